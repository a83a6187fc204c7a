//! The twin's own solution and sensitivities, as fields on the mesh.

use graytwin_sdk::abi::{Boundary, Location};
use graytwin_sdk::{Field, Mesh, Solution};

use crate::boundaries::{PatchReader, Rule};
use crate::equations::{Flow, Givens, Problem};
use crate::parameters::{RELAXATION, VISCOSITY};
use crate::run::Run;
use crate::turbulence::Model;
use graytwin_mesh::Vector;

/// A solution with the run's mesh, settings and conditions, whose fields are yet empty.
pub fn template(run: &Run<'_>, problem: &Problem) -> Solution {
    let mut template = Solution::new("return-bend twin", run.solution.mesh.clone(), vec![0.0]);
    (template.length_unit, template.settings) = ("m".into(), run.solution.settings.clone());
    template.settings.remove("residual");
    let mut names = vec![("U", "m/s"), ("p", if run.is_gas { "Pa" } else { "m^2/s^2" })];
    if let Some(gas) = &problem.gas {
        names.extend(
            [("rho", "kg/m3"), ("h", "J/kg")].into_iter().chain(gas.laws.middle_temperature.map(|_| ("T", "K"))),
        );
    }
    let turbulent = run.model.fields().iter().chain(&["nut", "alphat"]).filter(|_| run.model != Model::Laminar);
    let turbulent = turbulent.filter(|&&name| run.is_gas || name != "alphat");
    names.extend(turbulent.filter_map(|&name| Some((name, run.field(name)?.unit.as_str()))));
    let reads_pressure = problem.gas.as_ref().is_none_or(|gas| gas.data.pressure.is_some());
    for (name, unit) in names {
        let condition = |patch: PatchReader<'_>| {
            let rules = if name == "p" { &problem.boundaries.pressure } else { &problem.boundaries.heat };
            let is_free = || patch.faces().all(|face| rules[run.mesh.on_boundary(face)] == Rule::Free);
            let word = match name {
                "rho" => "calculated",
                "p" | "h" if !reads_pressure => ["fixedValue", "zeroGradient"][usize::from(is_free())],
                "h" if run.field("T").is_some() => patch.word("T"),
                _ => patch.word(name),
            };
            Boundary::new(word, Vec::new())
        };
        let mut field = Field::new(name, Vec::new());
        (field.unit, field.boundary) = (unit.into(), run.patches().map(condition).collect());
        field.components = if name == "U" { run.mesh.dimensions } else { 1 };
        template.fields.push(field);
    }
    template
}

pub fn solution(mut solution: Solution, problem: &Problem, givens: &Givens<'_, f64>, state: &[f64]) -> Solution {
    let (mesh, flow, fluid) = (&problem.mesh, Flow::new(problem, givens, state), problem.fluid(givens));
    match (&mut solution.mesh, &givens.nodes) {
        (Mesh::Polygons(plane), Some(nodes)) => {
            plane.points = nodes.iter().map(|node| [node.parts[0], node.parts[1]]).collect()
        }
        (Mesh::Polyhedra(solid), Some(nodes)) => solid.points = nodes.iter().map(|node| node.parts).collect(),
        _ => {}
    }
    let relaxation = if givens.scheme.relaxed { givens.parameters[RELAXATION].to_string() } else { "none".into() };
    solution.settings.insert("relaxation/U".into(), relaxation);
    solution.settings.extend(fluid.is_none().then(|| ("fluid/nu".into(), givens.parameters[VISCOSITY].to_string())));
    for field in &mut solution.fields {
        let transported = problem.model.fields().iter().position(|name| *name == field.name);
        let value = |place: usize, axis: usize| match (field.name.as_str(), transported) {
            (_, Some(at)) => flow.fields[at].values[place],
            ("U", _) => flow.velocity[axis].values[place],
            ("p", _) => flow.pressure_at(place),
            ("rho", _) => flow.density[place],
            ("h", _) => flow.gas[place].enthalpy,
            ("T", _) => fluid.as_ref().and_then(|fluid| fluid.temperature(&flow.gas[place])).unwrap_or_default(),
            ("alphat", _) => flow.eddy_diffusivity(place),
            _ => flow.eddy[place],
        };
        let at = |place: usize| (0..field.components).map(move |axis| value(place, axis));
        field.frames = vec![(0..mesh.cells).flat_map(at).collect()];
        for (on, patch) in field.boundary.iter_mut().zip(&mesh.patches) {
            on.values = patch.faces.clone().flat_map(|face| at(mesh.place(face))).collect();
        }
    }
    let mut phi = Field::new("phi", vec![flow.flux.iter().map(|flux| flux * mesh.depth).collect()]);
    (phi.unit, phi.location) = (if fluid.is_some() { "kg/s" } else { "m^3/s" }.into(), Location::Face);
    solution.fields.push(phi);
    solution
}

/// From the derivatives by each coordinate of each node.
pub fn sensitivities(problem: &Problem, derivatives: &[f64]) -> Vec<Field> {
    let (mesh, dimensions) = (&problem.mesh, problem.mesh.dimensions);
    let walls = problem.boundaries.walls.iter().flat_map(|&patch| mesh.patches[patch].faces.clone());
    let mut on_walls = vec![0.0; mesh.points.len()];
    for (node, area) in problem.geometry.node_areas(mesh, walls) {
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
