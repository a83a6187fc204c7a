//! The usual measures of whether a mesh is fit to solve on.

use crate::geometry::Geometry;
use crate::volumes::ControlVolumes;

#[derive(Debug, Default)]
pub struct Quality {
    /// The sides of faces that look into their cell.
    pub inverted: usize,
    /// The largest angle, in degrees, between a face's normal and the line between its cells' centres.
    pub non_orthogonality: f64,
    /// The farthest that such a line passes from the face's centre, over the face's extent that way.
    pub skewness: f64,
}

impl Quality {
    pub fn of(mesh: &ControlVolumes) -> Self {
        let (nodes, mut quality) = (mesh.nodes(), Self::default());
        let Geometry { faces, centres, .. } = Geometry::new(mesh, &nodes);
        let heights = mesh.sides().map(|(at, cell, sign)| sign * faces[at].area.dot(faces[at].centre - centres[cell]));
        quality.inverted = heights.filter(|height| height.is_nan() || *height <= 0.0).count();
        for (at, face) in faces[mesh.inner_faces()].iter().enumerate() {
            let (outward, span) = (face.centre - centres[mesh.owner[at]], face.span);
            let cosine = face.normal.dot(span) / span.norm();
            quality.non_orthogonality = quality.non_orthogonality.max(cosine.clamp(-1.0, 1.0).acos().to_degrees());
            let aside = outward - span * (face.area.dot(outward) / face.area.dot(span));
            let extents = mesh.faces[at].iter().map(|&node| aside.dot(nodes[node] - face.centre).abs() / aside.norm());
            quality.skewness = quality.skewness.max(aside.norm() / extents.fold(0.2 * span.norm(), f64::max));
        }
        quality
    }
}
