//! Polygons and polyhedra behind one type.
//!
//! A field is a list over *places*: the cells, and then the boundary faces.

mod geometry;
mod tree;
mod vector;
mod wall_distance;

use std::ops::{Deref, Range};

pub use geometry::Geometry;
use graytwin_sdk::abi::Polyhedra;
use graytwin_sdk::{Error, Mesh, Result, Solution};
pub use tree::Tree;
pub use vector::{Vector, sum};
pub use wall_distance::WallDistance;

/// In two dimensions a face is an edge of unit depth, and the points lie at z = 0.
#[derive(Clone)]
pub struct Cells {
    lists: Polyhedra,
    pub dimensions: usize,
    /// Each point's number in the simulator's mesh.
    pub labels: Vec<usize>,
    /// How many points that has.
    pub simulator_points: usize,
    /// The simulator's depth of a plane mesh; 1 in three dimensions.
    pub depth: f64,
    /// The simulator's axis for each of ours.
    pub axes: [usize; 3],
    /// For each boundary face of a cyclic patch, the face on the other patch.
    partners: Vec<Option<usize>>,
}

impl Deref for Cells {
    type Target = Polyhedra;

    fn deref(&self) -> &Polyhedra {
        &self.lists
    }
}

/// The simulator's axes that the mesh's own stand for.
fn axes_of(solution: &Solution) -> [usize; 3] {
    match solution.settings.get("mesh/normal").map(String::as_str) {
        Some("x") => [1, 2, 0],
        Some("y") => [2, 0, 1],
        _ => [0, 1, 2],
    }
}

impl Cells {
    pub fn of(solution: &Solution) -> Result<Self> {
        let (lists, dimensions, mut labels, depth) = match &solution.mesh {
            Mesh::Polyhedra(solid) => (solid.clone(), 3, Vec::new(), 1.0),
            Mesh::Polygons(plane) => {
                let mut lists = Polyhedra::default();
                (lists.cells, lists.patches) = (plane.cells, plane.patches.clone());
                (lists.owner, lists.neighbour) = (plane.owner.clone(), plane.neighbour.clone());
                lists.points = plane.points.iter().map(|&[x, y]| [x, y, 0.0]).collect();
                lists.faces = plane.faces.iter().map(|ends| ends.to_vec()).collect();
                (lists, 2, plane.point_labels.clone(), plane.depth)
            }
            _ => return Err(Error::data("the twin needs the mesh's faces; give the OpenFOAM case itself")),
        };
        if !lists.holds_together() || lists.faces.iter().any(|face| face.len() < dimensions) {
            return Err(Error::data("the mesh's lists do not agree; run checkMesh"));
        }
        if labels.len() != lists.points.len() {
            labels = (0..lists.points.len()).collect();
        }
        let mut partners = Vec::new();
        for patch in &lists.patches {
            let name = solution.settings.get(&format!("patch/{}/neighbourPatch", patch.name));
            let other = lists.patches.iter().find(|other| Some(&other.name) == name && patch.kind == "cyclic");
            match other.filter(|other| other.faces.len() == patch.faces.len()) {
                Some(other) => partners.extend(other.faces.clone().map(Some)),
                None => partners.extend(patch.faces.clone().map(|_| None)),
            }
        }
        // Unless the adapter counts them, a plane mesh is one cell thick and has each point twice.
        let counted = solution.settings.get("mesh/points").and_then(|count| count.parse().ok());
        let simulator_points = counted.unwrap_or(if dimensions == 2 { 2 * labels.len() } else { labels.len() });
        Ok(Self { lists, dimensions, labels, simulator_points, depth, axes: axes_of(solution), partners })
    }

    /// The same mesh on other points, given as the simulator numbers them and along its axes.
    pub fn on(&self, points: &[f64]) -> Option<Self> {
        let point = |label: &usize| {
            let given = points.get(3 * label..3 * label + 3)?;
            Some(Vector::from_fn(self.dimensions, |axis| given[self.axes[axis]]).parts)
        };
        let mut moved = self.clone();
        moved.lists.points = self.labels.iter().map(point).collect::<Option<_>>()?;
        Some(moved)
    }

    /// The index of the patch that the config's `key` names.
    pub fn patch_named(&self, key: &str, name: &str) -> Result<usize> {
        self.patches.iter().position(|patch| patch.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.patches.iter().map(|patch| patch.name.as_str()).collect();
            Error::config(key, format!("the mesh has no patch `{name}`; it has {}", names.join(", ")))
        })
    }

    pub fn inner_faces(&self) -> Range<usize> {
        0..self.neighbour.len()
    }

    pub fn boundary_faces(&self) -> Range<usize> {
        self.neighbour.len()..self.faces.len()
    }

    pub fn places(&self) -> usize {
        self.cells + self.boundary_faces().len()
    }

    /// A boundary face's index in the lists over those faces.
    pub fn on_boundary(&self, face: usize) -> usize {
        face - self.neighbour.len()
    }

    /// The place of a boundary face.
    pub fn place(&self, face: usize) -> usize {
        self.cells + self.on_boundary(face)
    }

    pub fn partner(&self, face: usize) -> Option<usize> {
        self.partners[face.checked_sub(self.neighbour.len())?]
    }

    /// The cell on the other side of a face from its owner, also through a cyclic patch.
    pub fn across(&self, face: usize) -> Option<usize> {
        self.neighbour.get(face).copied().or_else(|| Some(self.owner[self.partner(face)?]))
    }

    /// That cell, or else the face's own place.
    pub fn beyond(&self, face: usize) -> usize {
        self.across(face).unwrap_or_else(|| self.place(face))
    }

    /// The faces of the patches that pass a marked share of the flow: outward for `sign` 1, inward for -1.
    pub fn open_faces(&self, flux: &[f64], sign: f64) -> Vec<usize> {
        let ends = self.patches.iter().filter(|patch| !["cyclic", "wedge"].contains(&patch.kind.as_str()));
        let ends = ends.map(|patch| patch.faces.clone());
        let passing: f64 = ends.clone().flatten().map(|face| flux[face].abs()).sum();
        ends.filter(|faces| sign * flux[faces.clone()].iter().sum::<f64>() > 1e-3 * passing).flatten().collect()
    }

    /// The boundary face of a place that is no cell.
    pub fn face_at(&self, place: usize) -> usize {
        place - self.cells + self.neighbour.len()
    }

    pub fn nodes(&self) -> Vec<Vector<f64>> {
        self.points.iter().map(|&point| Vector::constant(self.dimensions, point)).collect()
    }

    pub fn walls(&self) -> impl Iterator<Item = Range<usize>> {
        self.patches.iter().filter(|patch| patch.kind == "wall").map(|patch| patch.faces.clone())
    }
}
