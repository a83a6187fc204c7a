//! Polygons and polyhedra behind one type.
//!
//! A field is a list over *places*: the cells, and then the boundary faces.

use std::ops::{Deref, Range};

use graytwin_sdk::abi::Polyhedra;
use graytwin_sdk::{Error, Mesh, Result, Solution};

use super::vector::Vector;

/// The direct solver's memory grows faster than the mesh. For two and for three dimensions.
const MOST_CELLS: [usize; 2] = [100_000, 30_000];

/// In two dimensions a face is an edge of unit depth, and the points lie at z = 0.
#[derive(Clone)]
pub struct Cells {
    lists: Polyhedra,
    pub dimensions: usize,
    /// Each point's number in the simulator's mesh.
    pub labels: Vec<usize>,
    /// The simulator's depth of a plane mesh; 1 in three dimensions.
    pub depth: f64,
    /// The simulator's axis for each of ours.
    pub axes: [usize; 3],
}

impl Deref for Cells {
    type Target = Polyhedra;

    fn deref(&self) -> &Polyhedra {
        &self.lists
    }
}

/// The simulator's axes that the mesh's own stand for.
pub fn axes_of(solution: &Solution) -> [usize; 3] {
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
        if lists.cells > MOST_CELLS[dimensions - 2] {
            let (cells, most) = (lists.cells, MOST_CELLS[dimensions - 2]);
            return Err(Error::data(format!(
                "the mesh has {cells} cells, and in {dimensions}-D the twin takes {most}"
            )));
        }
        if labels.len() != lists.points.len() {
            labels = (0..lists.points.len()).collect();
        }
        Ok(Self { lists, dimensions, labels, depth, axes: axes_of(solution) })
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

    /// The place on the other side of a face from its owner.
    pub fn beyond(&self, face: usize) -> usize {
        self.neighbour.get(face).copied().unwrap_or_else(|| self.cells + face - self.neighbour.len())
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
