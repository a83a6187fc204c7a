//! Sets the twin up on a run with values on nodes.

use graytwin_mesh::{Geometry, Vector};
use graytwin_sdk::abi::{FieldRole, PatchRole};
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Description, Error, Observed, Result, Setup, Solution};

use super::conditions::Opening;
use super::flow::Flow;
use super::inference::Inference;
use super::nodal_flow::{Compared, NodalFlow};
use super::problem::{Given, PRESSURE, Problem};
use super::reading::{self, Run};
use super::scheme::Discretization;
use super::{density, output};
use crate::controls::{Controls, Site};
use crate::objective::{self, Objective, OnBoundary};
use crate::outliers::Outliers;
use crate::settings::{LinearSolver, Settings};
use crate::turbulence::Model;
use crate::{assumptions, names};

/// Schemes that leave smaller residuals give the same gradient.
const SCHEME_RESOLUTION: f64 = 1e-7;
/// From so many nodes on, a direct solver takes too much memory in two dimensions, and too long in three.
const LEAST_NODES_TO_ITERATE: [usize; 2] = [30_000, 2_000];

fn infer(run: &mut Run) -> Inference<'_> {
    let scheme = Discretization::hinted(&run.hints, run.problem.equations);
    Inference::run((&mut run.problem, &run.constants), scheme, &run.candidates, run.precision)
}

fn velocity_in(problem: &Problem, row: &[f64]) -> Vector<f64> {
    Vector::from_fn(problem.mesh.dimensions, |axis| row[1 + axis])
}

/// All walls move. The objective is the drag in a free stream, the flux where pressures drive it, and else their loss.
pub fn propose(solution: &Solution) -> Value {
    let Ok(mut run) = reading::read(solution, &Settings::default()) else { return json!({}) };
    let problem = &*infer(&mut run).problem;
    let (mesh, patches) = (&problem.mesh, 0..problem.patches.len());
    let walls = mesh.patches.iter().filter(|patch| patch.role == PatchRole::Wall && !patch.faces.is_empty());
    let walls = Vec::from_iter(walls.map(|patch| &patch.name));
    let with =
        |kinds: &[Opening]| patches.clone().find(|&at| problem.opening(at).is_some_and(|it| kinds.contains(&it)));
    let objective = match with(&[Opening::FarField, Opening::FreeStream]) {
        Some(far) => {
            let (stream, mut direction) = (velocity_in(problem, &problem.patches[far].held), [0.0; 3]);
            mesh.axes
                .iter()
                .zip((stream / stream.norm()).parts)
                .for_each(|(&axis, part)| direction[axis] = (part * 1e6).round() / 1e6);
            json!({"kind": "force", "patches": walls, "direction": direction})
        }
        None if with(&[Opening::Velocity, Opening::VelocityAndTemperature, Opening::Profile]).is_none() => {
            json!({"kind": "mass-flux"})
        }
        None => json!({"kind": "total-pressure-loss"}),
    };
    json!({"controls": {"walls": walls}, "objective": objective})
}

/// The fields in which twin and run are compared.
fn compared(problem: &Problem) -> Vec<Compared> {
    let one = |name, at: usize| {
        let size =
            problem.data[at..].iter().step_by(problem.width()).fold(0.0, |most: f64, value| most.max(value.abs()));
        Compared {
            name,
            columns: at..at + 1,
            variation: problem.ranges[at].max(1e-6 * size).max(f64::MIN_POSITIVE),
            size,
        }
    };
    let velocity =
        Compared { name: "velocity", columns: problem.velocity(), variation: problem.speed, size: problem.speed };
    let turbulence = problem.equations.model.fields().iter().zip(problem.turbulence());
    let others = problem.temperature().map(|at| one("temperature", at)).into_iter();
    [velocity, one("pressure", PRESSURE)]
        .into_iter()
        .chain(others)
        .chain(turbulence.map(|(&role, at)| one(names::of(role), at)))
        .collect()
}

fn controls(
    flow: &Flow<'_, f64>,
    flux: &[f64],
    unit: &str,
    given: (&Settings, &Setup),
    to: &mut Description,
) -> Result<Controls> {
    let (problem, cells) = (flow.problem, flow.problem.mesh.primal());
    let speed = |row: &[f64]| velocity_in(problem, row).norm();
    let site = Site {
        mesh: cells,
        geometry: &Geometry::of_cells(cells, &cells.nodes()),
        inlet_nodes: problem.mesh.open_faces(flux, -1.0).into_iter().map(|face| problem.mesh.owner[face]).collect(),
        pressure_unit: unit,
        porous_zones: Vec::new(),
        pressure_spread: problem.ranges[PRESSURE],
        held_pressure: &|patch, _| {
            problem.opening(patch)?.holds_pressure().then(|| problem.patches[patch].held[PRESSURE])
        },
        held_speed: &|patch, face| match problem.opening(patch).filter(|kind| kind.holds_velocity())? {
            Opening::Profile => {
                let corners = &cells.faces[face];
                Some(corners.iter().map(|&node| speed(problem.row(node))).sum::<f64>() / corners.len() as f64)
            }
            _ => Some(speed(&problem.patches[patch].held)),
        },
    };
    Controls::on(&site, (&given.0.controls, given.1), to)
}

pub fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(NodalFlow, Description)> {
    // A feature that the twin lacks is a better reason than a field that it misses for that cause.
    let mut run = reading::read(solution, &settings)
        .map_err(|error| assumptions::refusal(solution, &settings.twin).unwrap_or(error))?;
    let (model, mut description) = (run.problem.equations.model, Description::default());
    let mut assumed = assumptions::of_features(solution, &settings.twin, (run.fluid, model), None)?;
    assumed.extend(assumptions::of_turbulence(&run.hints, &settings.twin, model));
    if assumptions::guesses_pressure_unit(solution, run.fluid) {
        density::suggested(&run.problem, &run.constants)
            .map_or(Ok(()), |it| Err(assumptions::lacks_density(it, "")))?;
    }
    assumed.extend(assumptions::of_fluid(solution, run.fluid, true));
    let found = infer(&mut run);
    assumed.extend(super::assumptions::of_files(solution, &settings.twin, found.problem));
    let readings = super::assumptions::add_open(&found, &mut assumed);
    let Inference { scheme, values, scales, .. } = found;
    let Run { problem, fluid, constants, precision, notes, .. } = run;

    let given = Given { scheme: &scheme, constants: values.clone(), changes: None };
    let (flow, mesh) = (Flow::new(&problem, &given, &problem.data), &problem.mesh);
    let flux = Vec::from_iter(
        (0..mesh.faces.len()).map(|face| if face < mesh.neighbour.len() { 0.0 } else { flow.mass(face) }),
    );
    let controls = controls(&flow, &flux, fluid.pressure_unit(), (&settings, setup), &mut description)?;
    let objective = Objective::new(
        &settings.objective,
        objective::Site { mesh, flux: &flux, has_temperature: fluid.is_gas(), spin: None },
    )?;
    if settings.objective.tracer()?.is_some() {
        return Err(Error::config("objective.field", "needs values in cells, and this run has them on nodes"));
    }
    (description.objective, description.objective_unit) = objective.describe(mesh.dimensions, fluid);

    let compared = compared(&problem);
    let fields =
        (0..scales.len()).map(|at| compared.iter().position(|it| it.columns.contains(&(at % problem.width()))));
    let outliers = Outliers::by_field(&Vec::from_iter(fields), &flow.residuals(&scales));
    let observed = |field: &Compared| Observed::rounded(field.name, precision, field.size, field.variation);
    (description.observed, description.intervals) = (compared.iter().map(observed).collect(), 1);
    (description.assumptions, description.notes, description.facts.has_expensive_tangents) = (assumed, notes, true);
    description.facts.scheme_resolution = SCHEME_RESOLUTION;
    let eddies = (model != Model::Laminar).then_some(&FieldRole::EddyViscosity);
    let template = output::template(solution, fluid, &Vec::from_iter(model.fields().iter().chain(eddies).copied()));
    let twin = NodalFlow {
        iterates: match settings.twin.linear_solver {
            LinearSolver::Auto => mesh.cells >= LEAST_NODES_TO_ITERATE[mesh.dimensions - 2],
            named => named == LinearSolver::Iterative,
        },
        problem,
        constants,
        likeliest: scheme,
        values,
        scales,
        outliers,
        compared,
        controls,
        objective,
        readings,
        imposed: None,
        template,
    };
    Ok((twin, description))
}
