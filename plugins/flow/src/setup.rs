//! Sets the twin up on a run, and refuses one that it cannot model.

use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Assumption, ClosureSpec, Description, Error, Mesh, Result, Setup, Solution, Stake};

use crate::boundaries::{Reading, Rule};
use crate::controls::Controls;
use crate::equations::{Flow, Problem};
use crate::evidence::{self, Dictionaries, MEASURE};
use crate::gas::{self, Data, GasModel, Laws};
use crate::objective::Objective;
use crate::outliers::{CONVERGED, Outliers};
use crate::parameters::{Parameters, VISCOSITY};
use crate::run::Run;
use crate::scheme::{self, Convection, Discretization, Offer};
use crate::settings::{Law, Settings, TwinSettings};
use crate::turbulence::{AdvectedDistance, Model, learned};
use crate::twin::SteadyFlow;
use crate::{observed, output, scales, viscosity};
use graytwin_finite_volume::operators::Operators;
use graytwin_mesh::WallDistance;

/// About so many states show a report where the data lies.
const SAMPLES: usize = 4000;
/// Closures that fit so closely leave the gradient more digits than any solver's differences show.
const SUFFICIENT_ERROR: f64 = 1e-8;

/// The gas, if the fluid is one, and the boundaries.
fn read<'a>(run: &'a Run<'a>, parameters: &mut Parameters) -> Result<(Option<GasModel>, Reading<'a>)> {
    if !run.is_gas {
        let mut reading = Reading::new(run, 0)?;
        reading.boundaries.pressure = reading.rules("p");
        return Ok((None, reading.finish(&["U", "p"])?));
    }
    let data = Data::new(run)?;
    let laws = Laws::new(run.twin, &data)?;
    let mut reading = Reading::new(run, laws.closures())?;
    let (names, is_interior) = gas::read_boundaries(run, &data, &mut reading, parameters)?;
    Ok((Some(GasModel { data, laws, is_interior }), reading.finish(&names)?))
}

/// All walls move. The objective is the drag in a free stream, the flux where pressures drive it, and else their loss.
pub fn propose(solution: &Solution) -> Option<Value> {
    let has_cells = matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_) | Mesh::Counted { .. });
    solution.fields.iter().find(|field| has_cells && field.name == "U" && field.components > 1)?;
    let suited = |twin: &TwinSettings| -> Result<Value> {
        let run = Run::new(solution, twin)?;
        let (mesh, boundaries) = (&run.mesh, read(&run, &mut Parameters::new(&run)?)?.1.boundaries);
        let walls: Vec<&str> = boundaries.walls.iter().map(|&patch| mesh.patches[patch].name.as_str()).collect();
        let stream =
            run.patches().filter(|patch| patch.word("U").starts_with("freestream")).flat_map(|patch| patch.faces());
        let stream = stream.map(|face| boundaries.velocity[mesh.on_boundary(face)]).find_map(|rule| match rule {
            Rule::Stream(value) | Rule::Fixed(value) => Some(value),
            _ => None,
        });
        let is_free = |face: usize| matches!(boundaries.velocity[mesh.on_boundary(face)], Rule::Free | Rule::Normal);
        let objective = match stream {
            Some(stream) => {
                let mut direction = [0.0; 3];
                mesh.axes.iter().zip(stream).for_each(|(&axis, part)| direction[axis] = (part * 1e6).round() / 1e6);
                json!({"kind": "force", "patches": walls, "direction": direction})
            }
            None if mesh.open_faces(&run.flux, -1.0).into_iter().all(is_free) => json!({"kind": "mass-flux"}),
            None => json!({"kind": "total-pressure-loss"}),
        };
        Ok(json!({"controls": {"walls": walls}, "objective": objective}))
    };
    Some(suited(&TwinSettings::default()).unwrap_or_else(|_| json!({})))
}

fn problem(run: &Run<'_>, gas: Option<GasModel>, reading: &Reading<'_>) -> Result<Problem> {
    let (mesh, geometry, model) = (run.mesh.clone(), run.geometry.clone(), run.model);
    if model.fields().is_empty() && !run.twin.learn.is_empty() {
        return Err(Error::config("twin.learn", "needs a run with k and epsilon, k and omega, or nuTilda; remove it"));
    }
    let distance = match model.fields().is_empty() {
        true => WallDistance::default(),
        false => WallDistance::new(&mesh, &geometry)
            .ok_or_else(|| Error::data("the twin's turbulence models need a wall, and no patch is one"))?,
    };
    let earlier_closures = gas.as_ref().map_or(0, |gas| gas.laws.closures()) + reading.learned.len();
    Ok(Problem {
        distances: distance.measure(&mesh, &geometry, &mesh.nodes()),
        frozen: run.values("nut").filter(|_| model == Model::Frozen).unwrap_or_default().to_vec(),
        eddy_closure: run.twin.learn.contains(&Law::EddyViscosity).then_some(earlier_closures),
        boundaries: reading.boundaries.clone(),
        advected: None,
        mesh,
        geometry,
        distance,
        model,
        gas,
    })
}

/// The wall distance of `advectionDiffusion`, if the solver took that.
fn advected_distance(run: &Run<'_>, scheme: &Discretization, true_ones: &[f64]) -> Option<AdvectedDistance> {
    run.solution
        .settings
        .get("wallDist/method")
        .filter(|it| *it == "advectionDiffusion" && run.model.needs_distance())?;
    let transport = scheme::transport(&mut Dictionaries::of(run.solution), ["yPhi", "yWall"], Convection::Upwind);
    let operators = Operators {
        mesh: &run.mesh,
        geometry: run.geometry.clone(),
        correction: scheme.correction,
        correction_limit: scheme.correction_limit,
    };
    Some(AdvectedDistance::solve(&operators, transport, run.number("wallDist/epsilon").unwrap_or(0.1), true_ones))
}

/// The state that the data gives.
fn state(run: &Run<'_>, problem: &Problem) -> Vec<f64> {
    let (fields, mut state) = (run.model.fields(), Vec::new());
    let names = (!run.is_gas).then_some(&"p").into_iter().chain(fields).chain((!fields.is_empty()).then_some(&"nut"));
    let columns: Vec<&[f64]> = names.filter_map(|name| run.values(name)).collect();
    for cell in 0..run.mesh.cells {
        state.extend(&run.velocity_in(cell).parts[..run.mesh.dimensions]);
        state.extend(problem.gas.iter().flat_map(|gas| gas.data.unknowns(cell)));
        state.extend(columns.iter().map(|column| column[cell]));
        state.extend(problem.advected.as_ref().map(|distance| distance.in_run[cell]));
        state.resize(problem.width() * (cell + 1), 0.0);
    }
    [state, run.flux.clone()].concat()
}

/// What the twin takes for granted of the turbulence model and of the gas.
fn of_physics(run: &Run<'_>, problem: &Problem) -> Vec<Assumption> {
    let named = run.solution.settings.get("turbulence/model");
    let name = named.map_or("the run's".into(), |name| format!("`{name}`"));
    let of_model = match run.model {
        Model::Frozen => Some(Assumption::new(
            Stake::Bends,
            format!("The twin lacks {name} turbulence model or its fields, and holds the eddy viscosity as it is."),
            "That is often a fifth wrong, and can turn a control's sign.",
            MEASURE,
        )),
        model => named.filter(|named| *named != model.name()).map(|_| {
            let what = format!(
                "The twin lacks {name} turbulence model, and takes {} with a learned eddy viscosity.",
                model.name()
            );
            Assumption::new(Stake::Bends, what, "Its fields are transported otherwise.", MEASURE)
        }),
    };
    let of_gas = problem.gas.as_ref().filter(|gas| gas.data.pressure.is_none()).map(|_| {
        Assumption::new(
            Stake::ShowsInFit,
            "With no p and T, walls are taken as adiabatic, and each open patch has one fixed pressure, which is inferred.",
            "Other conditions make the twin miss the data.",
            "Write p and T too.",
        )
    });
    of_model.into_iter().chain(of_gas).collect()
}

/// The closures of the gas and of its turbulence, with where the gas's data lies.
fn describe_closures(
    flow: &Flow<'_, f64>,
    walls: &[&str],
    [viscosity, speed]: [f64; 2],
    description: &mut Description,
) {
    if let Some(GasModel { data, laws, .. }) = &flow.problem.gas {
        description.closures = laws.specs(data, viscosity, 0.5 * speed * speed);
        let samples = |spec: &ClosureSpec| {
            let samples = (0..data.density.len()).step_by((data.density.len() / SAMPLES) | 1);
            samples
                .flat_map(|at| spec.arguments.iter().filter_map(move |argument| data.named(&argument.name, at)))
                .collect()
        };
        (description.samples, description.has_start) = (description.closures.iter().map(samples).collect(), true);
    }
    description.closures.extend(learned::specs(
        flow.problem.model,
        &flow.for_model(),
        walls,
        description.closures.len(),
    ));
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(SteadyFlow, Description)> {
    let run = Run::new(solution, &settings.twin)?;
    run.check_solver()?;
    let mut parameters = Parameters::new(&run)?;
    let (gas, reading) = read(&run, &mut parameters)?;
    let has_temperature = gas.as_ref().is_some_and(|gas| gas.data.temperature.is_some());
    let (mut problem, (offer, lacking)) =
        (problem(&run, gas, &reading)?, Offer::new(&run, parameters.relaxed, has_temperature));
    problem.advected = advected_distance(&run, &offer.named, &problem.distances);
    let (state, speed) = (state(&run, &problem), run.speed());
    let wall_eddy: Vec<f64> =
        run.patches().flat_map(|patch| patch.faces().map(move |face| patch.value("nut", face)[0])).collect();
    parameters
        .set_viscosity(&run, |parameters| viscosity::guess(&problem, &offer.named, parameters, (&state, &wall_eddy)))?;

    let mut description = Description::default();
    let givens = problem.as_run(&offer.named, parameters.start());
    let flow = Flow::new(&problem, &givens, &state);
    describe_closures(&flow, &reading.learned, [givens.parameters[VISCOSITY], speed], &mut description);
    let (scales, (variations, observed)) = (scales::of(&flow, speed)?, observed::describe(&run, &problem, &state));
    let spread = variations[observed::PRESSURE].unwrap_or(1.0);
    let controls = Controls::new((&run, &problem), (&settings.controls, setup), spread, &mut description)?;
    let objective = Objective::new(&settings.objective, &run)?;
    (description.objective, description.objective_unit) = objective.describe(&run);
    (description.observed, description.intervals, description.tangents_are_dear) =
        (observed, 1, !run.is_plane_laminar_gas());
    description.assumptions = [reading.assumptions, of_physics(&run, &problem), lacking].concat();
    description.solver_error = evidence::of_solver(solution, &mut description.assumptions);
    description.assumptions.extend(problem.advected.as_ref().map(|_| AdvectedDistance::assumption()));
    description.sufficient_error = if run.is_plane_laminar_gas() { 0.0 } else { SUFFICIENT_ERROR };

    let (template, outliers, other_boundaries) =
        (output::template(&run, &problem), Outliers::default(), reading.others);
    let mut twin = SteadyFlow {
        problem,
        controls,
        objective,
        state,
        iterates: run.iterates(),
        has_flux: run.has_flux,
        wall_eddy,
        scales,
        variations,
        outliers,
        other_boundaries,
        offer,
        parameters,
        template,
    };
    // A gas's residuals mean nothing before its closures are trained.
    if !run.is_gas {
        let givens = twin.problem.as_run(&twin.offer.named, twin.parameters.start());
        let (outliers, assumption) = Outliers::among(&twin.problem, twin.equations(&givens, &twin.state));
        if outliers.has_converged() {
            // What is left is the solver's tolerance, which neither other constants nor another scheme should fit.
            twin.offer.fits = false;
            description.solver_error = description.solver_error.max(2.0 * CONVERGED);
        }
        twin.outliers = outliers;
        description.assumptions.extend(assumption);
    }
    Ok((twin, description))
}
