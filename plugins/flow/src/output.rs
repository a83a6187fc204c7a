//! The twin's own solution and sensitivities, as fields on the mesh.

use graytwin_mesh::{ControlVolumes, Geometry, Vector};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{Boundary, BoundaryKind, Location};
use graytwin_sdk::{Field, Mesh, Solution};

use crate::boundaries::ScalarRule;
use crate::equations::{Flow, FlowInputs, Problem};
use crate::fluid::Fluid;
use crate::parameters::{RELAXATION, VISCOSITY};
use crate::patch::{Patch, patches};
use crate::run::Run;
use crate::turbulence::Model;
use crate::{names, settings};

/// A field's condition on a patch, with no values yet.
fn condition(patch: Patch<'_>, problem: &Problem, field: FieldRole) -> Boundary {
    let mut boundary = patch.stated(field).cloned().unwrap_or_default();
    let is_inferred = problem.gas.as_ref().is_some_and(|gas| gas.data.pressure.is_none());
    if is_inferred && matches!(field, Pressure | Enthalpy) {
        let rules = if field == Pressure { &problem.boundaries.pressure } else { &problem.boundaries.heat };
        let is_free = rules[patch.on_boundary()].iter().all(|&rule| rule == ScalarRule::ZeroGradient);
        let kind = if is_free { BoundaryKind::ZeroGradient } else { BoundaryKind::Value };
        (boundary.kind, boundary.condition) = (Some(kind), settings::Condition::name_of(kind).into());
    } else if let Some(own) =
        patch.condition(if field == Enthalpy && patch.run.has(Temperature) { Temperature } else { field })
    {
        (boundary.kind, boundary.wall_law, boundary.condition) = (Some(own.kind), own.wall_law, own.name.into());
    }
    boundary
}

/// A solution with the run's mesh, hints and conditions, whose fields are yet empty.
pub fn template(run: &Run<'_>, problem: &Problem) -> Solution {
    let mut template = Solution::new("return-bend twin", run.solution.mesh.clone(), vec![0.0]);
    (template.length_unit, template.settings) = ("m".into(), run.solution.settings.clone());
    template.zones.clone_from(&run.solution.zones);
    template.settings.remove(names::RESIDUAL);
    template.hints.insert(run.hints.clone()).final_residual = None;
    let is_kinematic = run.fluid == Fluid::Kinematic;
    let mut fields = vec![(Velocity, "m/s"), (Pressure, run.fluid.pressure_unit())];
    fields.extend((!is_kinematic).then_some((Density, "kg/m3")));
    if let Some(gas) = &problem.gas {
        fields.extend([(Enthalpy, "J/kg")].into_iter().chain(gas.laws.middle_temperature.map(|_| (Temperature, "K"))));
    }
    let turbulent = run
        .model
        .fields()
        .iter()
        .chain(&[EddyViscosity])
        .chain((problem.gas.is_some() || run.scalars.contains(&Temperature)).then_some(&EddyDiffusivity));
    let turbulent = turbulent.filter(|_| run.model != Model::Laminar);
    fields.extend(turbulent.filter_map(|&role| Some((role, run.field(role)?.unit.as_str()))));
    fields.extend(run.scalars.iter().filter_map(|&role| Some((role, run.field(role)?.unit.as_str()))));
    fields.push((MassFlux, if is_kinematic { "m^3/s" } else { "kg/s" }));
    for (role, unit) in fields {
        let mut field = Field::new(run.tracer.filter(|_| role == PassiveScalar).unwrap_or(names::of(role)), Vec::new());
        field.role = Some(match role {
            Pressure if is_kinematic => KinematicPressure,
            MassFlux if is_kinematic => VolumeFlux,
            _ => role,
        });
        (field.unit, field.components) = (unit.into(), if role == Velocity { run.mesh.dimensions } else { 1 });
        match role {
            MassFlux => field.location = Location::Face,
            _ => field.boundary = patches(run).map(|patch| condition(patch, problem, role)).collect(),
        }
        template.fields.push(field);
    }
    template
}

pub fn move_points(mesh: &mut Mesh, nodes: &[Vector<f64>]) {
    match mesh {
        Mesh::Polygons(plane) => plane.points = nodes.iter().map(|node| [node.parts[0], node.parts[1]]).collect(),
        Mesh::Polyhedra(solid) => solid.points = nodes.iter().map(|node| node.parts).collect(),
        _ => {}
    }
}

pub fn solution(mut solution: Solution, problem: &Problem, given: &FlowInputs<'_, f64>, state: &[f64]) -> Solution {
    let (mesh, flow, thermo) = (&problem.mesh, Flow::new(problem, given, state), problem.thermo(given));
    given.nodes.iter().for_each(|nodes| move_points(&mut solution.mesh, nodes));
    let (relaxation, hints) = (given.parameters[RELAXATION], solution.hints.get_or_insert_default());
    (hints.is_relaxed, hints.velocity_relaxation) = (Some(given.scheme.relaxed), Some(relaxation));
    let relaxation = if given.scheme.relaxed { relaxation.to_string() } else { "none".into() };
    solution.settings.insert(names::RELAXATION.into(), relaxation);
    if thermo.is_none() {
        hints.kinematic_viscosity = Some(given.parameters[VISCOSITY]);
        solution.settings.insert(names::VISCOSITY.into(), given.parameters[VISCOSITY].to_string());
    }
    let resistances = solution.zones.iter_mut().filter_map(|zone| zone.resistance.as_mut());
    for (resistance, factor) in resistances.zip(&given.resistance_factors) {
        resistance.tensors.iter_mut().flatten().flatten().flatten().for_each(|entry| *entry *= factor);
    }
    for field in &mut solution.fields {
        if field.location == Location::Face {
            field.frames = vec![flow.flux.iter().map(|flux| flux * mesh.depth).collect()];
            continue;
        }
        let role = field.role.unwrap_or_default();
        let transported = problem.model.fields().iter().position(|other| *other == role);
        let value = |place: usize, axis: usize| match (role, transported) {
            (_, Some(at)) => flow.fields[at].values[place],
            (Velocity, _) => flow.velocity[axis].values[place],
            (Pressure | KinematicPressure, _) => flow.pressure_at(place),
            (Density, _) => flow.density[place],
            (Enthalpy, _) => flow.gas[place].enthalpy,
            (Temperature | PassiveScalar, _) => flow.scalar_at(place, role),
            (EddyDiffusivity, _) if thermo.is_none() => flow.eddy_part(&problem.scalars[0], place, flow.eddy[place]),
            (EddyDiffusivity, _) => flow.eddy_diffusivity(place),
            _ => flow.eddy[place],
        };
        let at = |place: usize| (0..field.components).map(move |axis| value(place, axis));
        field.frames = vec![(0..mesh.cells).flat_map(at).collect()];
        for (on, patch) in field.boundary.iter_mut().zip(&mesh.patches) {
            on.values = patch.faces.clone().flat_map(|face| at(mesh.place(face))).collect();
        }
    }
    solution
}

/// From the derivatives by each coordinate of each node.
pub fn sensitivities(mesh: &ControlVolumes, geometry: &Geometry<f64>, derivatives: &[f64]) -> Vec<Field> {
    let dimensions = mesh.dimensions;
    let mut on_walls = vec![0.0; mesh.points.len()];
    for (node, area) in geometry.node_areas(mesh, mesh.walls().flatten()) {
        let by_node = Vector::from_fn(dimensions, |axis| derivatives[dimensions * node + axis]);
        on_walls[node] = area.dot(by_node) / area.dot(area).max(1e-300);
    }
    let mut fields = vec![
        Field::new("node_sensitivity", vec![derivatives.to_vec()]),
        Field::new("wall_sensitivity", vec![on_walls]),
    ];
    fields.iter_mut().for_each(|field| field.location = Location::Point);
    fields[0].components = dimensions;
    fields
}
