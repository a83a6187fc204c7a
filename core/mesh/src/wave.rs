//! A wave that carries the nearest wall face from faces to cells and back. A place keeps the one that it has unless another
//! is clearly nearer, so the result depends on the mesh's order.

use crate::geometry::Geometry;
use crate::vector::Vector;
use crate::volumes::ControlVolumes;

/// By this share of the squared distance.
const CLEARLY_NEARER: f64 = 0.01;

/// The cells or the faces.
struct Front {
    /// Each one's wall face, and the square of the distance to that.
    nearest: Vec<Option<(usize, f64)>>,
    /// Those that have changed since they last passed theirs on.
    changed: Vec<usize>,
    has_changed: Vec<bool>,
}

impl Front {
    fn new(count: usize) -> Self {
        Self { nearest: vec![None; count], changed: Vec::new(), has_changed: vec![false; count] }
    }

    fn offer(&mut self, item: usize, wall: usize, gap: Vector<f64>) {
        if self.nearest[item].is_none_or(|(_, known)| gap.dot(gap) < (1.0 - CLEARLY_NEARER) * known) {
            self.nearest[item] = Some((wall, gap.dot(gap)));
            self.changed.extend((!std::mem::replace(&mut self.has_changed[item], true)).then_some(item));
        }
    }

    /// Those that have changed, each with its wall face.
    fn news(&mut self) -> Vec<(usize, usize)> {
        self.changed.iter().for_each(|&item| self.has_changed[item] = false);
        self.changed.drain(..).filter_map(|item| Some((item, self.nearest[item]?.0))).collect()
    }
}

/// The wall face of each place that the wave reaches.
pub fn spread(mesh: &ControlVolumes, geometry: &Geometry<f64>, walls: &[usize]) -> Vec<Option<usize>> {
    let (mut cells, mut faces) = (Front::new(mesh.cells), Front::new(mesh.faces.len()));
    let mut sides = vec![Vec::new(); mesh.cells];
    mesh.sides().for_each(|(face, cell, _)| sides[cell].push(face));
    let centre = |face: usize| geometry.faces[face].centre;
    walls.iter().for_each(|&wall| faces.offer(wall, wall, Vector::zero(mesh.dimensions)));
    while !faces.changed.is_empty() {
        for (face, wall) in faces.news() {
            for &cell in [mesh.owner.get(face), mesh.neighbour.get(face)].into_iter().flatten() {
                cells.offer(cell, wall, geometry.centres[cell] - centre(wall));
            }
        }
        for (cell, wall) in cells.news() {
            sides[cell].iter().for_each(|&face| faces.offer(face, wall, centre(face) - centre(wall)));
        }
    }
    cells.nearest.iter().chain(&faces.nearest[mesh.boundary_faces()]).map(|found| Some(found.as_ref()?.0)).collect()
}
