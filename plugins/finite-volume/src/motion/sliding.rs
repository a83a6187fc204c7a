//! Nodes that may move only within their patch's plane.

use std::collections::BTreeMap;

use graytwin_sdk::abi::{Patch, PatchRole};

use super::control::Motion;
use graytwin_mesh::{ControlVolumes, Geometry, Vector};

pub fn slides(patch: &Patch) -> bool {
    matches!(patch.role, PatchRole::Symmetry | PatchRole::Wedge)
}

/// For each such node, the directions in which it cannot move. They are orthonormal.
pub struct Sliding(BTreeMap<usize, Vec<Vector<f64>>>);

impl Sliding {
    pub fn new(mesh: &ControlVolumes, geometry: &Geometry<f64>) -> Self {
        let mut barred = BTreeMap::<usize, Vec<_>>::new();
        for face in mesh.patches.iter().filter(|patch| slides(patch)).flat_map(|patch| patch.faces.clone()) {
            for &node in &mesh.faces[face] {
                let normals = barred.entry(node).or_default();
                let new = geometry.faces[face].normal.without(normals);
                normals.extend((new.norm() > 1e-3).then(|| new / new.norm()));
            }
        }
        Self(barred)
    }

    /// Each node by its share of `direction`, as far as it may go that way.
    pub fn motion(&self, direction: Vector<f64>, shares: impl Iterator<Item = (usize, f64)>) -> Motion {
        let shift = |(node, share): (usize, f64)| {
            (node, (direction * share).without(self.0.get(&node).map_or(&[], Vec::as_slice)).parts)
        };
        shares.filter(|(_, share)| *share > 1e-9).map(shift).collect()
    }
}
