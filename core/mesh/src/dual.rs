//! The geometry of the median dual. Its surfaces join the middles of the primal mesh's edges, faces and cells.
//!
//! A node of the boundary lies on its own boundary faces. A scheme should set its value, or the flux through them: the
//! difference across such a face is only a penalty, over the distance to the middle of the primal cell.

use graytwin_sdk::Real;

use crate::face::{Face, edge_area, edges, mean};
use crate::vector::Vector;
use crate::volumes::ControlVolumes;

/// The faces of `mesh`, which is the dual of `primal`, and its volumes.
pub fn measure<T: Real>(mesh: &ControlVolumes, primal: &ControlVolumes, nodes: &[Vector<T>]) -> (Vec<Face<T>>, Vec<T>) {
    let (is_plane, order) = (mesh.dimensions == 2, mesh.dimensions as f64);
    let of_faces: Vec<_> = primal.faces.iter().map(|corners| mean(corners, nodes)).collect();
    let of_cells = primal.means_over_faces(|face| of_faces[face]);
    let mut areas = vec![Vector::zero(mesh.dimensions); mesh.neighbour.len()];
    for (face, cell, sign) in primal.sides() {
        for [from, to] in edges(&primal.faces[face]).take(if is_plane { 1 } else { usize::MAX }) {
            let middle = mean(&[from, to], nodes);
            let inward = of_cells[cell] - middle;
            let area = if is_plane { edge_area(inward) } else { inward.cross(of_faces[face] - middle) * T::from(0.5) };
            let ends = [from.min(to), from.max(to)];
            let edge = mesh.faces[mesh.inner_faces()].partition_point(|other| other[..] < ends[..]);
            areas[edge] = areas[edge] + area * T::from(if from < to { sign } else { -sign });
        }
    }
    let (mut faces, mut volumes) = (Vec::new(), vec![T::zero(); mesh.cells]);
    for (ends, area) in mesh.faces.iter().zip(areas) {
        let face = Face::new([area, mean(ends, nodes)], [nodes[ends[0]], nodes[ends[1]]], true);
        // All pieces of the face meet in the edge's middle, and those of the boundary in the node.
        ends.iter().for_each(|&node| volumes[node] += area.dot(face.span) * (0.5 / order));
        faces.push(face);
    }
    for face in primal.boundary_faces() {
        let (corners, middle) = (&primal.faces[face], of_faces[face]);
        for (at, &node) in corners.iter().enumerate() {
            let [next, last] = [1, corners.len() - 1].map(|step| nodes[corners[(at + step) % corners.len()]]);
            let area = match is_plane {
                true => edge_area(nodes[corners[1]] - nodes[corners[0]]) * T::from(0.5),
                false => (middle - nodes[node]).cross(last - next) * T::from(0.25),
            };
            // With the value at this point, Green-Gauss is exact for linear fields on triangles and tetrahedra.
            let span = (middle - nodes[node]) * T::from(0.5 * order / (order + 1.0));
            // With a weight of 1, the face adds nothing to a least-squares gradient.
            let in_primal = Face::new([area, middle], [of_cells[primal.owner[face]], middle], false);
            faces.push(Face { centre: nodes[node] + span, span, weight: T::from(1.0), ..in_primal });
        }
    }
    (faces, volumes)
}
