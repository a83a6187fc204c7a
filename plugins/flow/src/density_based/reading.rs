//! From a solution and a config to the problem, or to the reason why the twin refuses it.

use graytwin_mesh::{ControlVolumes, Geometry, Vector, WallDistance};
use graytwin_sdk::abi::FieldRole::*;
use graytwin_sdk::abi::{self, Hints, PatchRole};
use graytwin_sdk::{Error, Result, Solution};

use super::classification::{self, PatchFlux};
use super::conditions::{Condition, Patch};
use super::constants::{Constants, Known};
use super::fields::{Gas, USUAL_GAS_CONSTANT, mean, on_nodes, range, values};
use super::problem::Problem;
use super::refusals;
use super::scheme::Equations;
use super::stated::stated;
use crate::fluid::Fluid;
use crate::reading::LARGEST;
use crate::settings::{Settings, TwinSettings};
use crate::turbulence::Model;

/// A solver's floor on k or ν̃ is below this share of the field's mean.
const FLOOR: f64 = 1e-7;

pub struct Run {
    pub problem: Problem,
    pub fluid: Fluid,
    pub hints: Hints,
    pub constants: Constants,
    /// For each patch, the conditions that it may have.
    pub candidates: Vec<Vec<Condition>>,
    /// The share of a value that its rounding is.
    pub precision: f64,
    pub notes: Vec<String>,
}

/// The entries of k or ν̃ that are as good as zero, off the walls.
fn clipped(problem: &Problem) -> Vec<usize> {
    let (column, off_walls) =
        (problem.turbulence().start, (0..problem.mesh.cells).filter(|&node| !problem.is_on_wall[node]));
    let entries = off_walls.map(|node| problem.width() * node + column);
    entries.filter(|&at| problem.data[at].abs() < FLOOR * problem.means[column]).collect()
}

/// Measures the distances from the no-slip walls.
fn add_distances(problem: &mut Problem) -> Result<()> {
    let (mut walled, mesh) = (problem.mesh.clone(), &problem.mesh);
    for (at, patch) in problem.patches.iter().enumerate() {
        walled.set_role(
            at,
            if matches!(patch.condition, Condition::NoSlip(_)) { PatchRole::Wall } else { PatchRole::Open },
        );
    }
    let no_wall = || Error::data("the twin's turbulence models need a no-slip wall, and no patch is one");
    problem.distance = WallDistance::new(&walled, &problem.geometry).ok_or_else(no_wall)?;
    problem.distances = problem.distance.measure(mesh, &problem.geometry, &mesh.nodes());
    Ok(())
}

/// Splits the patches of which nothing is stated and that are walls only in part. Returns a note on that.
fn split(
    solution: &Solution,
    twin: &TwinSettings,
    cells: &mut ControlVolumes,
    velocities: &[Vector<f64>],
) -> Option<String> {
    let is_unnamed = |(at, patch): (usize, &abi::Patch)| {
        patch.role == PatchRole::Unknown && stated(solution, twin, at, &patch.name)[0].is_none()
    };
    let unnamed = Vec::from_iter(cells.patches.iter().enumerate().map(is_unnamed));
    let parts = classification::split(cells, velocities, &unnamed).join(", ");
    (!parts.is_empty())
        .then(|| format!("A patch is a wall only in part, so its other parts get names of their own: {parts}."))
}

/// Each patch with the likeliest of its conditions, and all that it may have. The mesh's patches get their roles.
fn classify(
    (solution, twin): (&Solution, &TwinSettings),
    (mesh, geometry): (&mut ControlVolumes, &Geometry<f64>),
    (velocities, speed): (&[Vector<f64>], f64),
    fluid: Fluid,
) -> Result<(Vec<Patch>, Vec<Vec<Condition>>)> {
    for name in twin.boundaries.keys() {
        mesh.patch_named(&format!("twin.boundaries.{name}"), name)?;
    }
    let (mut patches, mut candidates) = (Vec::new(), Vec::new());
    for (at, vertices) in classification::vertices(mesh, geometry).into_iter().enumerate() {
        let (patch, flux) = (&mesh.patches[at], PatchFlux::new(&vertices, geometry, velocities, speed));
        let found =
            classification::candidates(stated(solution, twin, at, &patch.name), patch.role, &flux, fluid.is_gas());
        let role = match found[0] {
            Condition::Open { .. } => PatchRole::Open,
            Condition::Slip { is_symmetry: true } if patch.role != PatchRole::Wall => PatchRole::Symmetry,
            _ => PatchRole::Wall,
        };
        mesh.set_role(at, role);
        patches.push(Patch { vertices, condition: found[0], held: Vec::new() });
        candidates.push(found);
    }
    match patches.iter().any(|patch| matches!(patch.condition, Condition::Open { .. })) {
        true => Ok((patches, candidates)),
        false => {
            Err(Error::data("no fluid enters or leaves the mesh, and for values on nodes the twin needs an opening"))
        }
    }
}

/// The dynamic viscosity of the config, or else of the run's files. A flow that `must_be_viscous` cannot have none.
fn known_viscosity(twin: &TwinSettings, hints: &Hints, fluid: Fluid, must_be_viscous: bool) -> Result<Option<f64>> {
    let written = hints.dynamic_viscosity.or(hints.kinematic_viscosity.map(|it| it * fluid.density()));
    let cure = match twin.viscosity.map(|given| given * fluid.density()).or(written) {
        Some(viscosity) if !(0.0..LARGEST).contains(&viscosity) => "must be above 0, or 0 for an inviscid flow",
        Some(0.0) if must_be_viscous => "must be above 0, since the run has no-slip walls or turbulence",
        known => return Ok(known),
    };
    Err(Error::config("twin.viscosity", cure))
}

pub fn read(solution: &Solution, settings: &Settings) -> Result<Run> {
    let (mut cells, twin) = (ControlVolumes::cell_centred(&solution.mesh)?, &settings.twin);
    refusals::of_keys(twin)?;
    refusals::of_mesh(&cells)?;
    let (hints, dimensions) = (solution.hints.clone().unwrap_or_default(), cells.dimensions);
    let velocities = values(solution, &cells, Velocity)?.chunks(dimensions);
    let velocities = Vec::from_iter(velocities.map(|parts| Vector::from_fn(dimensions, |axis| parts[axis])));
    let speed = velocities.iter().map(|velocity| velocity.norm()).fold(0.0, f64::max);
    if speed == 0.0 {
        return Err(Error::data("the fluid is at rest; give the output of a finished run, not its start"));
    }
    let notes = Vec::from_iter(split(solution, twin, &mut cells, &velocities));
    let mut mesh = cells.into_dual()?;
    let geometry = Geometry::new(&mesh, &mesh.nodes());
    if let Some(node) = geometry.volumes.iter().position(|&volume| volume.is_nan() || volume <= 0.0) {
        return Err(Error::data(format!("the cells around node {node} have no positive volume; check the mesh")));
    }
    let fluid = Fluid::by_density(solution, twin, false)?;
    let model = match twin.turbulence.unwrap_or_else(|| Model::of(solution)) {
        // They need wall functions.
        Model::KEpsilon | Model::RealizableKEpsilon | Model::RngKEpsilon => Model::Frozen,
        Model::KOmega => Model::KOmegaSst,
        model => model,
    };
    let (patches, candidates) = classify((solution, twin), (&mut mesh, &geometry), (&velocities, speed), fluid)?;

    let gas = fluid.is_gas().then(|| Gas::read(solution, &mesh, &velocities)).transpose()?;
    let mut columns = vec![match &gas {
        Some(gas) => gas.pressure.clone(),
        None => values(solution, &mesh, Pressure)?.to_vec(),
    }];
    columns.extend((0..dimensions).map(|axis| velocities.iter().map(|velocity| velocity.parts[axis]).collect()));
    columns.extend(gas.as_ref().map(|gas| gas.pressure.iter().zip(&gas.density).map(|(p, rho)| p / rho).collect()));
    for &role in model.fields() {
        columns.push(values(solution, &mesh, role)?.to_vec());
    }
    let mut is_on_wall = vec![false; mesh.cells];
    let walls = patches.iter().filter(|patch| matches!(patch.condition, Condition::NoSlip(_)));
    walls.flat_map(|patch| &patch.vertices).for_each(|vertex| is_on_wall[vertex.node] = true);
    let must_be_viscous = is_on_wall.contains(&true) || model != Model::Laminar;
    let viscosity = known_viscosity(twin, &hints, fluid, must_be_viscous)?;

    let extent = (0..dimensions).map(|axis| range(&Vec::from_iter(mesh.points.iter().map(|point| point[axis]))));
    let density = gas.as_ref().map_or(fluid.density(), |gas| mean(gas.density.iter().copied()));
    let known = Known {
        viscosity,
        prandtl: twin.prandtl.or(hints.prandtl),
        heat_ratio: gas.as_ref().and_then(|gas| gas.heat_ratio),
        creeping_viscosity: density * speed * extent.fold(0.0, f64::max),
    };
    let written = |name: &str| hints.turbulence.as_ref()?.constants.get(name).copied();
    let of_model = model.published_constants().map(|(name, usual)| (name, written(name).unwrap_or(usual)));
    let constants = Constants::new(&known, of_model);

    let is_viscous = viscosity.map_or(must_be_viscous, |viscosity| viscosity > 0.0);
    let mut problem = Problem {
        equations: Equations { is_gas: fluid.is_gas(), is_viscous, model },
        density,
        data: (0..mesh.cells).flat_map(|node| columns.iter().map(move |column| column[node])).collect(),
        means: columns.iter().map(|column| mean(column.iter().copied())).collect(),
        ranges: columns.iter().map(|column| range(column)).collect(),
        frozen: if model == Model::Frozen { values(solution, &mesh, EddyViscosity)?.to_vec() } else { Vec::new() },
        distance: WallDistance::default(),
        distances: Vec::new(),
        clipped: Vec::new(),
        fastest: velocities.iter().position(|velocity| velocity.norm() == speed),
        gas_constant: gas.map_or(USUAL_GAS_CONSTANT, |gas| gas.constant),
        is_on_wall,
        speed,
        patches,
        mesh,
        geometry,
    };
    if model.needs_distance() {
        add_distances(&mut problem)?;
        problem.clipped = clipped(&problem);
    }
    let precision = on_nodes(solution, Velocity).map_or(0.0, |field| field.precision);
    Ok(Run { problem, fluid, hints, constants, candidates, precision, notes })
}
