//! The map from the controls onto the mesh's nodes.

use std::collections::{BTreeMap, BTreeSet};

use graytwin_sdk::abi::{Patch, Polygons};
use graytwin_sdk::{Control, Error, Inputs, Real, Result};

use crate::boundaries::Side;
use crate::geometry::{Vector, area};
use crate::settings::ControlSettings;
use crate::spline;

/// How far each node moves when a control grows by one.
pub type Motion = Vec<(usize, [f64; 2])>;

/// A control with its motion, and its place in a picture.
pub struct ShapeControl {
    pub control: Control,
    pub motion: Motion,
    pub position: [f64; 2],
    pub direction: [f64; 2],
}

/// The shape controls, which come first among the controls, each with its value in the run.
#[derive(Clone)]
pub struct Shape {
    pub motions: Vec<(f64, Motion)>,
    /// The index of the first probe. There are two a node.
    pub first_probe: usize,
}

pub fn patch_named(patches: &[Patch], key: &str, name: &str) -> Result<usize> {
    patches.iter().position(|patch| patch.name == name).ok_or_else(|| {
        let names: Vec<&str> = patches.iter().map(|patch| patch.name.as_str()).collect();
        Error::config(key, format!("the mesh has no patch `{name}`; it has {}", names.join(", ")))
    })
}

/// For each node of some faces, the unit normal out of the fluid and the length of wall that it stands for.
pub fn normals(mesh: &Polygons, faces: impl Iterator<Item = usize>) -> BTreeMap<usize, ([f64; 2], f64)> {
    let mut sums = BTreeMap::<usize, [f64; 2]>::new();
    for [from, to] in faces.map(|face| mesh.faces[face]) {
        let [x, y] = area(mesh.points[from], mesh.points[to]);
        for node in [from, to] {
            let sum = sums.entry(node).or_default();
            *sum = [sum[0] + x, sum[1] + y];
        }
    }
    let unit = |[x, y]: [f64; 2]| ([x, y].map(|part| part / x.hypot(y).max(1e-300)), 0.5 * x.hypot(y));
    sums.into_iter().map(|(node, sum)| (node, unit(sum))).collect()
}

pub fn controls(
    mesh: &Polygons,
    sides: &[Side],
    volumes: &[f64],
    settings: &ControlSettings,
) -> Result<Vec<ShapeControl>> {
    let walls: Vec<usize> =
        settings.walls.iter().map(|name| patch_named(&mesh.patches, "controls.walls", name)).collect::<Result<_>>()?;
    if walls.iter().collect::<BTreeSet<_>>().len() < walls.len() {
        return Err(Error::config("controls.walls", "names a patch twice"));
    }
    if let Some(cells) = settings.cells {
        let walls =
            walls.try_into().map_err(|_| Error::config("controls.walls", "must name the channel's two walls"))?;
        let inlets = sides.iter().filter(|side| side.direction < 0).flat_map(|side| side.faces.clone());
        let inlet: BTreeSet<usize> = inlets.flat_map(|face| mesh.faces[face]).collect();
        return spline::controls(mesh, walls, cells, settings.points, |node| inlet.contains(&node));
    }
    let mut controls = Vec::new();
    for patch in walls.into_iter().map(|wall| &mesh.patches[wall]) {
        let height = |face: usize| {
            let [x, y] = area(mesh.points[mesh.faces[face][0]], mesh.points[mesh.faces[face][1]]);
            volumes[mesh.owner[face]] / x.hypot(y)
        };
        let thinnest = patch.faces.clone().map(height).fold(f64::INFINITY, f64::min);
        for (node, (normal, _)) in normals(mesh, patch.faces.clone()) {
            let mut control =
                Control::new(format!("{}/{}", patch.name, mesh.point_labels.get(node).unwrap_or(&node)), 0.0, thinnest);
            control.unit = "m".into();
            controls.push(ShapeControl {
                control,
                motion: vec![(node, normal)],
                position: mesh.points[node],
                direction: normal,
            });
        }
    }
    Ok(controls)
}

impl Shape {
    pub fn nodes<T: Real>(&self, mesh: &Polygons, inputs: &impl Inputs<T>) -> Vec<Vector<T>> {
        let mut nodes = Vec::with_capacity(mesh.points.len());
        for (node, point) in mesh.points.iter().enumerate() {
            nodes.push([0, 1].map(|axis| inputs.control(self.first_probe + 2 * node + axis) + point[axis]));
        }
        for (index, (in_run, motion)) in self.motions.iter().enumerate() {
            let change = inputs.control(index) - *in_run;
            for &(node, shift) in motion {
                (0..2).filter(|&axis| shift[axis] != 0.0).for_each(|axis| nodes[node][axis] += change * shift[axis]);
            }
        }
        nodes
    }
}
