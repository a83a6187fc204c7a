//! Sets the twin up on a run, and refuses one that it cannot model.

use graytwin_mesh::WallDistance;
use graytwin_sdk::abi::FieldRole::{self, EddyViscosity, Pressure, Temperature, Velocity};
use graytwin_sdk::{Description, Error, Result, Setup, Solution};

use crate::boundaries::{Assembly, VelocityRule};
use crate::controls::Controls;
use crate::equations::{Anchor, Flow, Problem};
use crate::gas::{self, Data, GasModel, Laws};
use crate::habits::Habits;
use crate::inference::viscosity::Draft;
use crate::inference::{self, forms, selection, walls};
use crate::objective::{Objective, Site};
use crate::outliers::Outliers;
use crate::parameters::{self, Parameters, VISCOSITY};
use crate::patch::{passing, patches};
use crate::run::Run;
use crate::scalar::Scalar;
use crate::scheme::{self, Candidates, Convection, Discretization};
use crate::settings::{Law, Settings};
use crate::steady_flow::{Reading, SteadyFlow};
use crate::turbulence::{AdvectedDistance, Model, learned};
use crate::zones::Zones;
use crate::{assumptions, boundary_check, observed, output, reading, scales};

/// Closures that fit so closely leave the gradient more digits than any solver's differences show.
const NOISE_FLOOR: f64 = 1e-8;
/// A run with no outliers has converged if the root mean square of its scaled residuals is no larger.
const CONVERGED: f64 = 2e-7;
/// A pressure with no unit is not per density if the momentum needs a density above this.
const HEAVIEST_UNIT_DENSITY: f64 = 2.0;

/// What the fluid has beside its velocity, its pressure and its turbulence.
struct Contents {
    gas: Option<GasModel>,
    scalars: Vec<Scalar>,
    zones: Zones,
}

fn assemble<'a>(run: &'a Run<'a>, parameters: &mut Parameters) -> Result<(Contents, Assembly<'a>)> {
    let (gas, scalars, mut assembly) = if run.fluid.is_gas() {
        let data = Data::new(run)?;
        let laws = Laws::new(run.twin, &data)?;
        let mut assembly = Assembly::new(run, laws.closures());
        let (fields, is_interior) = gas::read_boundaries(run, &data, &mut assembly, parameters)?;
        (Some(GasModel { data, laws, is_interior }), Vec::new(), assembly.finish(&fields)?)
    } else {
        let mut assembly = Assembly::new(run, 0);
        assembly.boundaries.pressure = assembly.scalar_rules(Pressure);
        let scalars = run.scalars.iter().map(|&role| Scalar::new(run, role, assembly.scalar_rules(role))).collect();
        (None, scalars, assembly.finish(&[&[Velocity, Pressure], &run.scalars[..]].concat())?)
    };
    let zones = Zones::new(run, &mut assembly.boundaries)?;
    Ok((Contents { gas, scalars, zones }, assembly))
}

/// For each boundary face.
pub fn velocity_rules<'a>(run: &'a Run<'a>) -> Result<Vec<VelocityRule>> {
    Ok(assemble(run, &mut Parameters::new(run)?)?.1.boundaries.velocity)
}

/// With no word on the cell, it is the one whose pressure is nearest to zero.
fn anchor(run: &Run<'_>) -> Option<Anchor> {
    let (pressures, cells) = (run.values(Pressure)?, 0..run.mesh.cells);
    let named = run.hints.reference_cell.filter(|cell| cells.contains(cell));
    let cell = named.or_else(|| cells.min_by(|&a, &b| pressures[a].abs().total_cmp(&pressures[b].abs())))?;
    let size = run.geometry.volumes[cell].powf(1.0 - (run.mesh.dimensions as f64).recip());
    Some(Anchor { cell, pressure: pressures[cell], conductance: size / run.speed() })
}

fn draft<'a>(run: &'a Run<'a>) -> Result<(Draft, Assembly<'a>)> {
    let mut parameters = Parameters::new(run)?;
    let (contents, assembly) = assemble(run, &mut parameters)?;
    let candidates = Candidates::new(run, contents.gas.as_ref().is_some_and(|gas| gas.data.temperature.is_some()));
    let problem = problem(run, contents, &assembly, &candidates.likeliest)?;
    let wall_eddy = patches(run).flat_map(|it| it.faces().map(move |face| it.value(EddyViscosity, face)[0])).collect();
    Ok((Draft { state: state(run, &problem), problem, parameters, candidates, wall_eddy }, assembly))
}

/// For each boundary face, a scalar's value if the output has it there.
fn written_on_boundary(run: &Run<'_>, field: FieldRole) -> Vec<Option<f64>> {
    patches(run).flat_map(|it| it.faces().map(move |face| Some(it.written(field, face)?[0]))).collect()
}

fn problem(
    run: &Run<'_>,
    Contents { gas, scalars, zones }: Contents,
    assembly: &Assembly<'_>,
    scheme: &Discretization,
) -> Result<Problem> {
    let (mesh, geometry, model) = (run.mesh.clone(), run.geometry.clone(), run.model);
    if model.fields().is_empty() && !run.twin.learn.is_empty() {
        return Err(Error::config("twin.learn", "needs a run with the fields of a turbulence model; remove it"));
    }
    let distance = match model.fields().is_empty() {
        true => WallDistance::default(),
        false => WallDistance::new(&mesh, &geometry)
            .ok_or_else(|| Error::data("the twin's turbulence models need a wall, and no patch is one"))?,
    };
    let distances = distance.measure(&mesh, &geometry, &mesh.nodes());
    let advected = run.hints.wall_distance_diffusion.filter(|_| model.needs_distance()).map(|diffusion| {
        let transport = scheme::hinted_transport(&run.hints, FieldRole::WallDistance, Convection::Upwind);
        AdvectedDistance::solve(&scheme.operators(&mesh, geometry.clone()), transport, diffusion, &distances)
    });
    let earlier_closures = gas.as_ref().map_or(0, |gas| gas.laws.closures()) + assembly.learned.len();
    Ok(Problem {
        frozen: run.values(EddyViscosity).filter(|_| model == Model::Frozen).unwrap_or_default().to_vec(),
        eddy_closure: run.twin.learn.contains(&Law::EddyViscosity).then_some(earlier_closures),
        boundaries: assembly.boundaries.clone(),
        density: run.fluid.density(),
        correction: None,
        habits: Habits::default(),
        advected,
        mesh,
        geometry,
        distance,
        distances,
        model,
        gas,
        scalars,
        zones,
        buoyancy: run.buoyancy,
        anchor: assembly.boundaries.holds_no_pressure().then(|| anchor(run)).flatten(),
    })
}

/// The state that the data gives.
fn state(run: &Run<'_>, problem: &Problem) -> Vec<f64> {
    let (turbulent, mut state) = (run.model.fields(), Vec::new());
    let fields = problem.gas.is_none().then_some(&Pressure).into_iter().chain(turbulent);
    let fields = fields.chain((!turbulent.is_empty()).then_some(&EddyViscosity));
    let columns: Vec<&[f64]> = fields.filter_map(|&field| run.values(field)).collect();
    let scalars = Vec::from_iter(run.scalars.iter().filter_map(|&field| run.values(field)));
    for cell in 0..run.mesh.cells {
        state.extend(&run.velocity_in(cell).parts[..run.mesh.dimensions]);
        state.extend(problem.gas.iter().flat_map(|gas| gas.data.unknowns(cell)));
        state.extend(columns.iter().map(|column| column[cell]));
        state.extend(problem.advected.as_ref().map(|distance| distance.in_run[cell]));
        state.extend(scalars.iter().map(|column| column[cell]));
        state.resize(problem.width() * (cell + 1), 0.0);
    }
    [state, run.flux.clone()].concat()
}

/// Gives the walls whose laws the output does not name those that fit it. Returns whether there were any.
fn recognize_wall_laws(run: &mut Run<'_>) -> Result<bool> {
    if walls::unknown(run).is_empty() {
        return Ok(false);
    }
    let laws = walls::recognize(run, draft(run)?.0, parameters::known_viscosity(run));
    for (patch, law) in laws {
        run.conditions.entry((patch, EddyViscosity)).and_modify(|condition| condition.wall_law = Some(law));
    }
    Ok(true)
}

fn check_pressure_unit(run: &Run<'_>, draft: &Draft) -> Result<()> {
    let viscosity = draft.parameters.start::<f64>()[VISCOSITY];
    match assumptions::guesses_pressure_unit(run.solution, run.fluid).then(|| draft.pressure_scale(viscosity)).flatten()
    {
        Some(density) if density > HEAVIEST_UNIT_DENSITY => Err(assumptions::lacks_density(density, " or more")),
        _ => Ok(()),
    }
}

fn residuals(twin: &SteadyFlow) -> Vec<f64> {
    twin.equations(&twin.problem.as_run(&twin.candidates.likeliest, twin.parameters.start()), &twin.state)
}

fn is_solved(twin: &SteadyFlow, residuals: &[f64]) -> bool {
    let mean_square = residuals.iter().map(|gap| gap * gap).sum::<f64>() / residuals.len() as f64;
    mean_square.sqrt() < CONVERGED && Outliers::among(&twin.problem, residuals).count == 0
}

/// Looks for what the data's residuals point to, and marks the equations that the run then leaves far from solved.
fn explain_residuals(twin: &mut SteadyFlow, run: &Run<'_>, description: &mut Description) {
    let mut residuals = residuals(twin);
    if !is_solved(twin, &residuals) {
        selection::try_habits(twin);
        inference::zones::infer(twin, run);
        residuals = self::residuals(twin);
    }
    twin.outliers = Outliers::among(&twin.problem, &residuals);
    if is_solved(twin, &residuals) {
        // What is left is the solver's tolerance, which neither other constants nor another scheme should fit.
        twin.candidates.fits = false;
        description.solver_error = description.solver_error.max(2.0 * CONVERGED);
    }
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(SteadyFlow, Description)> {
    let run = reading::read(solution, &settings);
    // A feature that the twin lacks is a better reason than a field that it misses for that cause.
    let mut run = run.map_err(|error| assumptions::refusal(solution, &settings.twin).unwrap_or(error))?;
    let of_features = assumptions::of_features(solution, run.twin, (run.fluid, run.model), Some(&run))?;
    let has_recognized = recognize_wall_laws(&mut run)?;
    let (mut draft, assembly) = draft(&run)?;
    let viscosity = parameters::known_viscosity(&run).or_else(|| {
        // A learned law of the wall fits with any viscosity.
        let is_told = !has_recognized || assembly.learned.is_empty();
        draft.guess().filter(|_| is_told).map(|guess| if has_recognized { draft.refined(guess) } else { guess })
    });
    draft.parameters.set_viscosity(&run, viscosity)?;
    check_pressure_unit(&run, &draft)?;
    let Draft { mut problem, parameters, candidates, state, .. } = draft;
    problem.scalars.iter_mut().for_each(|scalar| scalar.set_viscosity(&run, parameters.start()[VISCOSITY]));

    let (mut description, speed) = (Description::default(), run.speed());
    let given = problem.as_run(&candidates.likeliest, parameters.start());
    let flow = Flow::new(&problem, &given, &state);
    if let Some(gas) = &problem.gas {
        gas.describe(given.parameters[VISCOSITY], speed, &mut description);
    }
    let first_closure = description.closures.len();
    description.closures.extend(learned::specs(run.model, &flow.mean_flow(), &assembly.learned, first_closure));
    let (scales, (variations, observed)) = (scales::of(&flow, speed)?, observed::describe(&run, &problem, &state));
    let has_temperature = run.scalars.contains(&Temperature) || run.fluid.is_gas();
    let site = Site { mesh: &run.mesh, flux: &passing(&run), has_temperature, spin: problem.zones.spin() };
    let objective = Objective::new(&settings.objective, site)?;
    (description.objective, description.objective_unit) = objective.describe(run.mesh.dimensions, run.fluid);
    (description.observed, description.intervals) = (observed, 1);
    description.facts.has_expensive_tangents = !run.is_plane_laminar_gas() || run.iterates();
    description.facts.noise_floor = if run.is_plane_laminar_gas() { 0.0 } else { NOISE_FLOOR };

    let mut twin = SteadyFlow {
        template: output::template(&run, &problem),
        problem,
        controls: Controls::default(),
        objective,
        state,
        iterates: run.iterates(),
        has_flux: run.has_flux,
        wall_eddy: written_on_boundary(&run, EddyViscosity),
        scales,
        variations,
        outliers: Outliers::default(),
        readings: Vec::new(),
        candidates,
        parameters,
    };
    let mut assumed = Vec::new();
    for (assumption, alternatives) in assembly.assumptions {
        assumed.push(twin.sized(assumption, alternatives.into_iter().map(Reading::Boundary)));
    }
    if !run.fluid.is_gas() {
        selection::try_other_models(&mut twin, &run);
    }
    let reads_pressure = twin.problem.gas.as_ref().is_none_or(|gas| gas.data.pressure.is_some());
    assumed.extend(assumptions::of_turbulence(&run.hints, run.twin, twin.candidates.likeliest.model_for(run.model)));
    assumed.extend(assumptions::of_fluid(solution, run.fluid, reads_pressure).filter(|_| run.buoyancy.is_none()));
    assumed.extend(of_features);
    description.solver_error = assumptions::of_convergence(&run, &mut assumed);
    assumed.extend(twin.problem.advected.as_ref().map(|_| AdvectedDistance::assumption()));
    // A gas's residuals mean little before its closures are trained.
    if !run.fluid.is_gas() {
        // Other forms would hide what a closure is to learn.
        let may_have_other_forms = !run.hints.interpolates_linearly
            && run.twin.learn.is_empty()
            && !run.mesh.has_turns()
            && run.buoyancy.is_none();
        if may_have_other_forms {
            forms::try_automatic_wall(&mut twin);
        }
        if !run.has_flux || run.hints.equations.is_empty() {
            assumed.extend(selection::select(&mut twin, &run));
        }
        if may_have_other_forms && run.has_flux {
            forms::try_other_forms(&mut twin, &run);
        }
        assumed.extend(inference::scalars::infer(&mut twin, &run));
        explain_residuals(&mut twin, &run, &mut description);
        assumed.extend(inference::zones::assumptions(&twin, &run));
        assumed.extend(boundary_check::of_objective(&twin, &run));
        assumed.extend(boundary_check::of_pressure_level(&twin, &run));
    } else if twin.problem.gas.as_ref().is_some_and(|gas| gas.data.pressure.is_some()) && run.has_flux {
        selection::try_habits(&mut twin);
    }
    // Last, since a zone that only the residuals show can be a control.
    let spread = twin.variations[observed::PRESSURE].unwrap_or(1.0);
    twin.controls = Controls::new((&run, &twin.problem), (&settings.controls, setup), spread, &mut description)?;
    description.assumptions = assumed;
    Ok((twin, description))
}
