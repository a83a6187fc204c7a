//! Three-dimensional meshes.

use serde::{Deserialize, Serialize};

use crate::Patch;

/// Polyhedra, given by their faces. Cells, faces and points keep the simulator's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Polyhedra {
    /// The number of cells.
    pub cells: usize,
    /// The nodes.
    pub points: Vec<[f64; 3]>,
    /// Each face's nodes, counterclockwise as seen from outside its owner. The faces between cells come first, then
    /// those of each patch.
    pub faces: Vec<Vec<usize>>,
    /// Each face's cell.
    pub owner: Vec<usize>,
    /// The other cell of each face between cells.
    pub neighbour: Vec<usize>,
    /// The parts of the boundary, which together hold all other faces.
    pub patches: Vec<Patch>,
}

impl Polyhedra {
    /// Whether there are cells, every index is in range, and the patches hold the boundary faces in order.
    pub fn holds_together(&self) -> bool {
        let follow =
            |start, patch: &Patch| (patch.faces.start == start && patch.faces.end >= start).then_some(patch.faces.end);
        self.patches.iter().try_fold(self.neighbour.len(), follow) == Some(self.faces.len())
            && self.owner.len() == self.faces.len()
            && (1..=self.faces.len()).contains(&self.cells)
            && self.owner.iter().chain(&self.neighbour).all(|&cell| cell < self.cells)
            && self.faces.iter().flatten().all(|&node| node < self.points.len())
    }
}
