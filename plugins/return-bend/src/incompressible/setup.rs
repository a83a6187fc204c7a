//! Sets the twin up on a run, and refuses one that it cannot model.

use graytwin_sdk::abi::Location;
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Assumption, Description, Error, Field, Observed, Parameter, Result, Setup, Solution, Stake};

use super::conditions::{Reader, Rule};
use super::controls::Controls;
use super::equations::{Flow, Givens, Problem, VISCOSITY};
use super::geometry::Geometry;
use super::mesh::Cells;
use super::objective::{Objective, open_faces};
use super::scheme::Discretization;
use super::turbulence::{Balance, Model, wall_laws};
use super::twin::{IncompressibleFlow, field_of};
use super::wall_distance::WallDistance;
use crate::evidence::{self, MEASURE};
use crate::settings::{SchemeChoice, Settings, TwinSettings};

const PATCH_KINDS: [&str; 5] = ["wall", "patch", "symmetry", "symmetryPlane", "mappedPatch"];
/// Training may take a constant this many times above or below its start.
const REACH: f64 = 3.0;
/// An equation is an outlier if its residual is so many times that of nine in ten, and at least `LEAST_OUTLIER`.
const OUTLIER: f64 = 30.0;
const LEAST_OUTLIER: f64 = 1e-4;
/// A run has converged if no scaled residual is larger.
const CONVERGED: f64 = 1e-7;

/// The run as the twin reads it.
struct Run<'a> {
    problem: Problem,
    geometry: Geometry<f64>,
    /// U, p, the model's fields and the eddy viscosity, as far as there are any.
    fields: Vec<&'a Field>,
    phi: &'a Field,
    flux: Vec<f64>,
    wall_eddy: Vec<f64>,
    assumptions: Vec<Assumption>,
}

fn field<'a>(solution: &'a Solution, mesh: &Cells, name: &str) -> std::result::Result<&'a Field, String> {
    let (location, length) = match name {
        "phi" => (Location::Face, mesh.faces.len()),
        "U" => (Location::Cell, mesh.dimensions * mesh.cells),
        _ => (Location::Cell, mesh.cells),
    };
    let fits =
        |field: &&Field| field.location == location && field.frames.last().is_some_and(|last| last.len() == length);
    let found = solution.fields.iter().filter(fits).find(|field| field.name == name);
    found
        .ok_or_else(|| format!("the run is incompressible, and its output lacks {name}; give the OpenFOAM case itself"))
}

fn frozen_turbulence(solution: &Solution) -> Assumption {
    let name = solution.settings.get("turbulence/model").map_or("the run's".into(), |name| format!("`{name}`"));
    let what = format!("The twin lacks {name} turbulence model or its fields, and holds the eddy viscosity as it is.");
    Assumption::new(Stake::Bends, what, "That is often a fifth wrong, and can turn a control's sign.", MEASURE)
}

fn read(solution: &Solution) -> Result<Run<'_>> {
    let (mesh, model) = (Cells::of(solution)?, Model::of(solution));
    let strange = mesh.patches.iter().filter(|patch| {
        !patch.faces.is_empty() && !patch.kind.is_empty() && !PATCH_KINDS.contains(&patch.kind.as_str())
    });
    let mut refusals: Vec<String> = strange
        .map(|patch| format!("patch `{}` is of type `{}`, which the twin lacks", patch.name, patch.kind))
        .collect();
    let names = ["phi", "U", "p"].iter().chain(model.fields()).chain((model != Model::Laminar).then_some(&"nut"));
    let mut fields: Vec<_> =
        names.filter_map(|name| field(solution, &mesh, name).map_err(|why| refusals.push(why)).ok()).collect();
    let geometry = Geometry::new(&mesh, &mesh.nodes());
    let collapsed = geometry.volumes.iter().position(|&volume| volume.is_nan() || volume <= 0.0);
    refusals.extend(collapsed.map(|cell| format!("cell {cell} has no positive volume; run checkMesh")));
    if !refusals.is_empty() {
        return Err(Error::data(refusals.join("\n")));
    }
    let (phi, mut lacking) = (fields.remove(0), Vec::new());
    let flux: Vec<f64> = phi.frames[phi.frames.len() - 1].iter().map(|flux| flux / mesh.depth).collect();
    if flux.iter().all(|&flux| flux == 0.0) {
        return Err(Error::data("the fluid is at rest; give the output of a finished run, not its start"));
    }
    let reader = Reader { mesh: &mesh, geometry: &geometry, flux: &flux, velocity: fields[0] };
    let transported = 2 + model.fields().len();
    let mut rules: Vec<Vec<Rule>> = fields[..2].iter().map(|field| reader.rules(field, &mut lacking)).collect();
    let decisive = lacking.len();
    rules.extend(fields[2..transported].iter().map(|field| reader.rules(field, &mut lacking)));
    let eddy = fields.get(transported);
    let held: Vec<Rule> = match eddy {
        Some(eddy) => (0..mesh.patches.len()).flat_map(|patch| reader.held(eddy, patch)).collect(),
        None => vec![Rule::Free; mesh.boundary_faces().len()],
    };
    let wall_eddy = held.iter().map(|rule| if let Rule::Fixed([value, ..]) = rule { *value } else { 0.0 }).collect();
    rules.push(eddy.filter(|_| model != Model::Frozen).map_or(held, |eddy| reader.rules(eddy, &mut lacking)));
    if !rules[1].iter().any(|rule| matches!(rule, Rule::Fixed(_) | Rule::Total(_) | Rule::Stream(_))) {
        return Err(Error::data("no patch fixes the pressure, and the twin knows only flows in which one does"));
    }

    let lacks = |(at, condition): (usize, String)| {
        let what = format!("The twin lacks the condition {condition}, and holds the values that the output has.");
        let stake = if at < decisive { Stake::Decides } else { Stake::Bends };
        Assumption::new(stake, what, "That fits as well, and responds otherwise to the controls.", MEASURE)
    };
    let mut assumptions: Vec<_> = lacking.into_iter().enumerate().map(lacks).collect();
    assumptions.extend((model == Model::Frozen).then(|| frozen_turbulence(solution)));
    let each_face = |test: &dyn Fn(usize) -> bool| -> Vec<bool> {
        mesh.patches.iter().enumerate().flat_map(|(at, patch)| vec![test(at); patch.faces.len()]).collect()
    };
    let dissipation = fields.get(3).filter(|_| model.fields().len() == 2);
    let sets_cell = each_face(&|at| {
        dissipation.and_then(|it| it.boundary.get(at)).is_some_and(|on| on.condition.ends_with("WallFunction"))
    });
    let is_symmetry = each_face(&|at| mesh.patches[at].kind.starts_with("symmetry"));
    let distance = match model.fields().is_empty() {
        true => WallDistance::default(),
        false => WallDistance::new(&mesh, &geometry)
            .ok_or_else(|| Error::data("the twin's turbulence models need a wall, and no patch is one"))?,
    };
    let needs_k = rules[transported].contains(&Rule::LogLaw);
    if needs_k && model == Model::SpalartAllmaras {
        return Err(Error::data("nut has `nutkWallFunction`, but the run's model has no k"));
    }
    let frozen = eddy.map_or(vec![0.0; mesh.cells], |eddy| eddy.frames[eddy.frames.len() - 1].to_vec());
    let problem = Problem { mesh, model, distance, rules, sets_cell, is_symmetry, frozen };
    Ok(Run { problem, geometry, fields, phi, flux, wall_eddy, assumptions })
}

/// All walls move. The objective is the drag in a free stream, the flux where pressures drive it, and else their loss.
pub fn propose(solution: &Solution) -> Value {
    let Ok(Run { problem: Problem { mesh, rules, .. }, flux, .. }) = read(solution) else { return json!({}) };
    let walls = mesh.patches.iter().filter(|patch| patch.kind == "wall" && !patch.faces.is_empty());
    let walls: Vec<&str> = walls.map(|patch| patch.name.as_str()).collect();
    let stream = rules[0].iter().find_map(|rule| if let Rule::Stream(value) = rule { Some(value) } else { None });
    let is_driven = open_faces(&mesh, &flux, -1.0)
        .iter()
        .all(|face| matches!(rules[0][face - mesh.neighbour.len()], Rule::Free | Rule::Normal));
    let objective = match stream {
        Some(stream) => {
            let mut direction = [0.0; 3];
            mesh.axes.iter().zip(stream).for_each(|(&axis, part)| direction[axis] = (part * 1e6).round() / 1e6);
            json!({"kind": "force", "patches": walls, "direction": direction})
        }
        None => json!({"kind": if is_driven { "mass-flux" } else { "total-pressure-loss" }}),
    };
    json!({"controls": {"walls": walls}, "objective": objective})
}

/// The relaxation, the viscosity and the model's constants; and whether there is any relaxation.
fn parameters(solution: &Solution, twin: &TwinSettings, model: Model) -> Result<(Vec<Parameter>, bool)> {
    let (relaxation, relaxed) = crate::scheme::relaxation(twin, solution)?;
    let written =
        |name: &str| solution.settings.get(name)?.parse::<f64>().ok().filter(|value| value.is_normal() && *value > 0.0);
    let free = |name: &str, value: f64| Parameter::new(name, value, value / REACH, value * REACH);
    let viscosity = match (twin.viscosity, written("fluid/nu")) {
        (Some(known), _) if known > 0.0 => Parameter::new("viscosity", known, known, known),
        (None, Some(written)) => free("viscosity", written),
        _ => return Err(Error::config("twin.viscosity", "is needed: the kinematic viscosity in m^2/s, above 0")),
    };
    let constants = wall_laws::CONSTANTS.iter().chain(model.constants()).filter(|_| !model.fields().is_empty());
    let constants = constants.map(|&(name, usual)| free(name, written(&format!("turbulence/{name}")).unwrap_or(usual)));
    Ok(([relaxation, viscosity].into_iter().chain(constants).collect(), relaxed))
}

/// The size of each equation's terms in the data.
fn scales(problem: &Problem, flow: &Flow<'_, f64>, speed: f64) -> Vec<f64> {
    let (mesh, geometry, width) = (&problem.mesh, &flow.operators.geometry, problem.width());
    let (mut exchanges, mut sizes) = (vec![0.0; mesh.cells], vec![0.0; mesh.cells]);
    for (face, shape) in geometry.faces.iter().enumerate() {
        let viscosity = flow.viscosity_at(mesh.owner[face]).max(flow.viscosity_at(mesh.beyond(face)));
        for &cell in [mesh.owner.get(face), mesh.neighbour.get(face)].into_iter().flatten() {
            exchanges[cell] += 0.5 * flow.flux[face].abs() + viscosity * shape.size * shape.nearness;
            sizes[cell] += 0.25 * shape.size;
        }
    }
    let (balances, mut scales) = (flow.gaps().turbulence, vec![1.0; width * mesh.cells]);
    let floors: Vec<f64> =
        flow.fields.iter().map(|field| 1e-6 * field.values.iter().sum::<f64>() / mesh.cells as f64).collect();
    for (cell, row) in scales.chunks_exact_mut(width).enumerate() {
        row[..mesh.dimensions].fill(speed * (exchanges[cell] + 0.01 * speed * sizes[cell]));
        row[mesh.dimensions] = speed * sizes[cell];
        for (at, field) in flow.fields.iter().enumerate() {
            let rate = match balances[at][cell] {
                Balance::Transported(_, sink) => sink.abs() + exchanges[cell] / geometry.volumes[cell],
                Balance::Set(_) => 1.0,
            };
            row[mesh.dimensions + 1 + at] = rate * field.values[cell].max(floors[at]);
            row[problem.unknowns() - 1] = flow.viscosity_at(cell);
        }
    }
    scales.extend(geometry.faces.iter().map(|face| speed * face.size));
    scales
}

/// For each unknown, `measure` of all the values of its field.
fn per_field(problem: &Problem, values: &[f64], measure: impl Fn(Vec<f64>) -> f64) -> Vec<f64> {
    let of = |field: usize| values.iter().enumerate().filter(move |(at, _)| field_of(problem, *at) == Some(field));
    let count = problem.unknowns() + 2 - problem.mesh.dimensions;
    let measures: Vec<f64> = (0..count).map(|field| measure(of(field).map(|(_, &value)| value).collect())).collect();
    (0..values.len()).map(|at| field_of(problem, at).map_or(1.0, |field| measures[field])).collect()
}

/// Finds the equations that the solver left far from solved, as it does in a limit cycle.
fn allow_for_outliers(twin: &mut IncompressibleFlow) -> Option<Assumption> {
    let residuals = twin.of_data(&twin.named, twin.parameters.iter().map(|parameter| parameter.value).collect());
    twin.outliers = per_field(&twin.problem, &residuals, |mut gaps| {
        let at = gaps.len() * 9 / 10;
        (OUTLIER * gaps.select_nth_unstable_by(at, |a, b| a.abs().total_cmp(&b.abs())).1.abs()).max(LEAST_OUTLIER)
    });
    let count = residuals.iter().zip(&twin.outliers).filter(|(gap, bound)| gap.abs() > **bound).count();
    let has_converged = residuals.iter().all(|gap| gap.abs() < CONVERGED);
    twin.keeps_outliers = count > 0;
    twin.leftovers = if has_converged { residuals.clone() } else { vec![0.0; residuals.len()] };
    let what = format!(
        "The output is far from solving {count} of the twin's {} equations, as in a limit cycle. These keep their residuals as sources.",
        residuals.len()
    );
    let mut assumption = Assumption::new(
        Stake::Bends,
        what,
        "The mean of a cycle may respond otherwise than one of its states.",
        MEASURE,
    );
    assumption.readings.push(0);
    twin.keeps_outliers.then_some(assumption)
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(IncompressibleFlow, Description)> {
    let Settings { twin, controls, objective } = settings;
    if !twin.boundaries.is_empty() {
        return Err(Error::config("twin.boundaries", "is for compressible flow; remove it"));
    }
    let Run { problem, geometry, mut fields, phi, flux, wall_eddy, mut assumptions } = read(solution)?;
    let (mesh, model, width) = (&problem.mesh, problem.model, problem.width());
    let (parameters, relaxed) = parameters(solution, &twin, model)?;
    let (named, lacking) = Discretization::named(solution, &twin, model.fields(), relaxed);
    assumptions.extend(lacking);
    let solver_error = evidence::of_solver(solution, &mut assumptions);

    let solved = if model == Model::Frozen { &fields[..2] } else { &fields[..] };
    let mut state = Vec::new();
    for cell in 0..mesh.cells {
        solved.iter().for_each(|field| {
            state.extend(&field.frames[field.frames.len() - 1][field.components * cell..][..field.components])
        });
        state.resize(width * (cell + 1), 0.0);
    }
    state.extend(&flux);
    let values = parameters.iter().map(|parameter| parameter.value).collect();
    let givens = Givens { nodes: mesh.nodes(), parameters: values, pressure_rises: Vec::new() };
    let flow = Flow::new(&problem, &named, &givens, &state);
    let speed = (0..mesh.cells).map(|cell| flow.velocity_at(cell).norm()).fold(0.0, f64::max);
    let scales = scales(&problem, &flow, speed);
    if let Some(at) = scales.iter().position(|scale| !scale.is_normal() || *scale < 0.0) {
        return Err(Error::data(format!(
            "the flow or its turbulence vanishes in cell {}; give the output of a finished run",
            at / width
        )));
    }
    let mut variations = per_field(&problem, &state, |values| {
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        (high - low).max(1e-3 * high.abs()).max(f64::MIN_POSITIVE)
    });
    variations[width * mesh.cells..].copy_from_slice(&scales[width * mesh.cells..]);

    let mut description = Description::default();
    let controls =
        Controls::new((&problem, &geometry), (&controls, setup), variations[mesh.dimensions], &mut description)?;
    let objective = Objective::new(&objective, mesh, &flux)?;
    (description.objective, description.objective_unit) = objective.describe(mesh.dimensions);
    let names =
        ["velocity", "pressure"].into_iter().chain(solved[2..].iter().map(|field| field.name.as_str())).chain(["flux"]);
    description.observed = names.map(|name| Observed::new(name, 0.3 * fields[0].precision)).collect();
    (description.intervals, description.tangents_are_dear, description.solver_error) = (1, true, solver_error);

    let mut template = Solution::new("return-bend twin", solution.mesh.clone(), vec![0.0]);
    (template.length_unit, template.settings) = ("m".into(), solution.settings.clone());
    template.settings.remove("residual");
    template.settings.insert("fluid/nu".into(), parameters[VISCOSITY].value.to_string());
    fields.push(phi);
    for field in fields {
        let mut own = Field::new(&field.name, Vec::new());
        (own.unit, own.location, own.components) = (field.unit.clone(), field.location, field.components);
        own.boundary = field.boundary.iter().filter(|_| field.location == Location::Cell).cloned().collect();
        template.fields.push(own);
    }
    // On a mesh that is nearly orthogonal the data cannot tell the corrections apart, and the dictionary can.
    let names_correction = solution.settings.keys().any(|key| key.starts_with("laplacianSchemes/"));
    let open_choices =
        (twin.scheme.is_none_or(|choice| choice == SchemeChoice::Auto), twin.correction.is_none() && !names_correction);
    let mut twin = IncompressibleFlow {
        problem,
        controls,
        objective,
        state,
        wall_eddy,
        scales,
        variations,
        outliers: Vec::new(),
        keeps_outliers: false,
        leftovers: Vec::new(),
        named,
        open_choices,
        parameters,
        template,
    };
    assumptions.extend(allow_for_outliers(&mut twin));
    description.assumptions = assumptions;
    Ok((twin, description))
}
