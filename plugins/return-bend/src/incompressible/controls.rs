//! The controls of an incompressible flow: wall nodes, the user's own motions of the mesh, and fixed pressures.

use std::collections::BTreeMap;
use std::ops::Range;

use graytwin_sdk::{Control, Description, Drawing, Error, Inputs, Mark, Real, Result, Setup, View};

use super::conditions::Rule;
use super::equations::{Givens, Problem};
use super::geometry::Geometry;
use super::mesh::Cells;
use super::vector::Vector;
use crate::motions::{self, Motion};
use crate::settings::ControlSettings;
use crate::shape::patch_named;

/// The motions come first among the controls, then the pressures, then a probe for each coordinate of each node.
#[derive(Clone)]
pub struct Controls {
    motions: Vec<Motion>,
    pressures: Vec<Range<usize>>,
    in_run: Vec<f64>,
}

/// For each node of some faces, its share of their areas.
pub fn node_areas(
    mesh: &Cells,
    geometry: &Geometry<f64>,
    faces: impl Iterator<Item = usize>,
) -> BTreeMap<usize, Vector<f64>> {
    let mut areas = BTreeMap::new();
    for (face, &node) in faces.flat_map(|face| mesh.faces[face].iter().map(move |node| (face, node))) {
        let area = areas.entry(node).or_insert(Vector::zero(mesh.dimensions));
        *area = *area + geometry.faces[face].area / mesh.faces[face].len() as f64;
    }
    areas
}

impl Controls {
    /// Adds them to the description. `spread` is that of the pressure.
    pub fn new(
        (problem, geometry): (&Problem, &Geometry<f64>),
        (settings, setup): (&ControlSettings, &Setup),
        spread: f64,
        description: &mut Description,
    ) -> Result<Self> {
        let (mesh, offered, mut motions) = (&problem.mesh, &mut description.controls, Vec::new());
        if settings.cells.is_some() {
            let message = "is for a compressible channel; give the spline's motions of the mesh in controls.motions";
            return Err(Error::config("controls.cells", message));
        }
        let thinnest = |faces: Range<usize>| {
            geometry.faces[faces].iter().fold(f64::MAX, |least, face| least.min(2.0 / face.nearness))
        };
        let mut view = View::new(Drawing::Arrows, "Wall shape", &[("x", "m"), ("y", "m")]);
        for (at, name) in settings.walls.iter().enumerate() {
            let faces = mesh.patches[patch_named(&mesh.patches, "controls.walls", name)?].faces.clone();
            if settings.walls[..at].contains(name) {
                return Err(Error::config("controls.walls", "names a patch twice"));
            }
            let scale = thinnest(faces.clone());
            for (node, area) in node_areas(mesh, geometry, faces) {
                let (normal, [x, y, _]) = ((area / area.norm().max(1e-300)).parts, mesh.points[node]);
                let mut mark = Mark::new(offered.len(), [x, y]);
                mark.direction = [normal[0], normal[1]];
                view.marks.push(mark);
                offered.push(motions::in_metres(format!("{name}/{}", mesh.labels[node]), scale));
                motions.push(vec![(node, normal)]);
            }
        }
        description.views.extend((mesh.dimensions == 2 && !view.marks.is_empty()).then_some(view));
        for (control, motion) in
            motions::read(settings, setup, (&mesh.labels, mesh.dimensions, mesh.axes), thinnest(mesh.boundary_faces()))?
        {
            offered.push(control);
            motions.push(motion);
        }
        let mut pressures = Vec::new();
        for name in &settings.pressures {
            let faces = mesh.patches[patch_named(&mesh.patches, "controls.pressures", name)?].faces.clone();
            let value = |face: usize| match problem.rules[1][face - mesh.neighbour.len()] {
                Rule::Fixed([value, ..]) | Rule::Total(value) => Some(value / faces.len() as f64),
                _ => None,
            };
            let refusal =
                || Error::config("controls.pressures", format!("the output shows no fixed pressure on `{name}`"));
            let mut control = Control::new(
                format!("{name}/p"),
                faces.clone().map(value).sum::<Option<f64>>().ok_or_else(refusal)?,
                0.2 * spread,
            );
            control.unit = "m^2/s^2".into();
            offered.push(control);
            pressures.push(faces);
        }
        if offered.is_empty() {
            return Err(Error::config("controls", "offers no control; name `walls`, `motions` or `pressures`"));
        }
        setup.assign(offered)?;
        Ok(Self { motions, pressures, in_run: offered.iter().map(|control| control.value).collect() })
    }

    pub fn givens<T: Real>(&self, mesh: &Cells, parameters: usize, inputs: &impl Inputs<T>) -> Givens<T> {
        let change = |control: usize| inputs.control(control) - self.in_run[control];
        let probe = |node: usize, axis: usize| inputs.control(self.in_run.len() + mesh.dimensions * node + axis);
        let node = |(node, point): (usize, &[f64; 3])| {
            Vector::from_fn(mesh.dimensions, |axis| probe(node, axis) + point[axis])
        };
        let mut nodes: Vec<_> = mesh.points.iter().enumerate().map(node).collect();
        for (control, motion) in self.motions.iter().enumerate() {
            let change = change(control);
            motion.iter().for_each(|&(node, shift)| {
                nodes[node] = nodes[node] + Vector::constant(mesh.dimensions, shift) * change
            });
        }
        let rises =
            (self.motions.len()..).zip(&self.pressures).map(|(control, faces)| (faces.clone(), change(control)));
        let pressure_rises = rises.flat_map(|(faces, rise)| faces.map(move |face| (face, rise))).collect();
        Givens { nodes, parameters: (0..parameters).map(|index| inputs.parameter(index)).collect(), pressure_rises }
    }
}
