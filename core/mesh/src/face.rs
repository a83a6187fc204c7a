//! The geometry of one face.

use graytwin_sdk::Real;

use crate::vector::Vector;

/// The distance along a face's normal counts as at least this share of the whole distance.
const LEAST_COSINE: f64 = 0.05;

#[derive(Clone)]
pub struct Face<T> {
    /// It points out of the owner.
    pub area: Vector<T>,
    pub size: T,
    pub normal: Vector<T>,
    pub centre: Vector<T>,
    /// From the owner's centre to that of the place beyond.
    pub span: Vector<T>,
    /// One over the part of `span` along the normal.
    pub inverse_distance: T,
    /// The owner's share in a linear interpolation.
    pub weight: T,
}

impl<T: Real> Face<T> {
    /// `beyond` is the centre of the other control volume if the face `is_inner`, and else the face's own.
    pub(crate) fn new([area, centre]: [Vector<T>; 2], [owner, beyond]: [Vector<T>; 2], is_inner: bool) -> Self {
        let size = area.norm();
        let (normal, span) = (area / size, beyond - owner);
        let (ahead, behind) = (normal.dot(beyond - centre).abs(), normal.dot(span - (beyond - centre)).abs());
        let distance = if is_inner { normal.dot(span).max(span.norm() * LEAST_COSINE) } else { behind };
        Self { area, size, normal, centre, span, inverse_distance: distance.recip(), weight: ahead / (ahead + behind) }
    }
}

/// The mean of some nodes.
pub fn mean<T: Real>(corners: &[usize], nodes: &[Vector<T>]) -> Vector<T> {
    corners[1..].iter().fold(nodes[corners[0]], |sum, &node| sum + nodes[node]) / T::from(corners.len() as f64)
}

/// The area of an edge of unit depth. It points to the right.
pub fn edge_area<T: Real>(edge: Vector<T>) -> Vector<T> {
    Vector::from_fn(2, |axis| if axis == 0 { edge.parts[1] } else { -edge.parts[0] })
}

/// A face's area and centroid, from the triangles between its edges and the mean of its nodes.
pub fn outline<T: Real>(corners: &[usize], nodes: &[Vector<T>]) -> [Vector<T>; 2] {
    let mean = mean(corners, nodes);
    if mean.dimensions == 2 {
        return [edge_area(nodes[corners[1]] - nodes[corners[0]]), mean];
    }
    let (mut area, mut moment, mut size) = (Vector::zero(3), Vector::zero(3), T::zero());
    for [from, to] in edges(corners) {
        let (from, to) = (nodes[from] - mean, nodes[to] - mean);
        let doubled = from.cross(to);
        let share = doubled.norm();
        (area, moment, size) = (area + doubled, moment + (from + to) * share, size + share);
    }
    [area * T::from(0.5), mean + moment / (size * 3.0)]
}

/// Each node of a ring with the next.
pub fn edges(ring: &[usize]) -> impl Iterator<Item = [usize; 2]> {
    (0..ring.len()).map(|at| [ring[at], ring[(at + 1) % ring.len()]])
}
