//! Centres, areas and volumes, as functions of the nodes.

use std::collections::BTreeMap;

use graytwin_sdk::Real;

use crate::vector::Vector;
use crate::volumes::ControlVolumes;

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

#[derive(Clone)]
pub struct Geometry<T> {
    pub faces: Vec<Face<T>>,
    /// Of each place.
    pub centres: Vec<Vector<T>>,
    pub volumes: Vec<T>,
}

/// A face's area and centre, from the triangles between its edges and the mean of its nodes.
fn outline<T: Real>(corners: &[usize], nodes: &[Vector<T>]) -> (Vector<T>, Vector<T>) {
    let mean =
        corners[1..].iter().fold(nodes[corners[0]], |sum, &node| sum + nodes[node]) / T::from(corners.len() as f64);
    if mean.dimensions == 2 {
        let [x, y, _] = (nodes[corners[1]] - nodes[corners[0]]).parts;
        return (Vector::from_fn(2, |axis| if axis == 0 { y } else { -x }), mean);
    }
    let (mut area, mut moment, mut size) = (Vector::zero(3), Vector::zero(3), T::zero());
    for (at, &node) in corners.iter().enumerate() {
        let (from, to) = (nodes[node] - mean, nodes[corners[(at + 1) % corners.len()]] - mean);
        let doubled = from.cross(to);
        let share = doubled.norm();
        (area, moment, size) = (area + doubled, moment + (from + to) * share, size + share);
    }
    (area * T::from(0.5), mean + moment / (size * 3.0))
}

impl<T: Real> Geometry<T> {
    pub fn new(mesh: &ControlVolumes, nodes: &[Vector<T>]) -> Self {
        let (outlines, zero): (Vec<_>, _) =
            (mesh.faces.iter().map(|corners| outline(corners, nodes)).collect(), Vector::zero(mesh.dimensions));
        let sides = || {
            let owned = mesh.owner.iter().enumerate().map(|(face, &cell)| (face, cell, 1.0));
            owned.chain(mesh.neighbour.iter().enumerate().map(|(face, &cell)| (face, cell, -1.0)))
        };
        let (mut apexes, mut counts) = (vec![zero; mesh.cells], vec![0.0; mesh.cells]);
        for (face, cell, _) in sides() {
            (apexes[cell], counts[cell]) = (apexes[cell] + outlines[face].1, counts[cell] + 1.0);
        }
        apexes.iter_mut().zip(counts).for_each(|(apex, count)| *apex = *apex / T::from(count));
        // Each face is the base of a pyramid, or in the plane of a triangle.
        let order = mesh.dimensions as f64;
        let (mut volumes, mut moments) = (vec![T::zero(); mesh.cells], vec![zero; mesh.cells]);
        for (face, cell, sign) in sides() {
            let height = outlines[face].1 - apexes[cell];
            let volume = outlines[face].0.dot(height) * (sign / order);
            volumes[cell] += volume;
            moments[cell] = moments[cell] + height * volume;
        }
        let centre = |cell: usize| apexes[cell] + moments[cell] / (volumes[cell] * (1.0 + 1.0 / order));
        let centres: Vec<_> =
            (0..mesh.cells).map(centre).chain(mesh.boundary_faces().map(|face| outlines[face].1)).collect();
        let face = |(face, &(area, centre)): (usize, &(Vector<T>, Vector<T>))| {
            let (size, beyond) = (area.norm(), centres[mesh.beyond(face)]);
            let beyond = mesh.partner(face).map_or(beyond, |partner| beyond + (centre - outlines[partner].1));
            let (normal, span) = (area / size, beyond - centres[mesh.owner[face]]);
            let (ahead, behind) = (normal.dot(beyond - centre).abs(), normal.dot(span - (beyond - centre)).abs());
            let inverse_distance = match mesh.across(face).is_some() {
                true => normal.dot(span).max(span.norm() * LEAST_COSINE).recip(),
                false => behind.recip(),
            };
            Face { area, size, normal, centre, span, inverse_distance, weight: ahead / (ahead + behind) }
        };
        Self { faces: outlines.iter().enumerate().map(face).collect(), centres, volumes }
    }

    /// That of a mesh which does not move.
    pub fn lifted(plain: &Geometry<f64>) -> Self {
        let face = |face: &Face<f64>| {
            let [area, normal, centre, span] = [face.area, face.normal, face.centre, face.span].map(Vector::lifted);
            let [size, inverse_distance, weight] = [face.size, face.inverse_distance, face.weight].map(T::from);
            Face { area, size, normal, centre, span, inverse_distance, weight }
        };
        let centres = plain.centres.iter().copied().map(Vector::lifted).collect();
        Self { faces: plain.faces.iter().map(face).collect(), centres, volumes: T::constants(&plain.volumes) }
    }
}

impl Geometry<f64> {
    /// For each node of some faces, its share of their areas.
    pub fn node_areas(
        &self,
        mesh: &ControlVolumes,
        faces: impl Iterator<Item = usize>,
    ) -> BTreeMap<usize, Vector<f64>> {
        let mut areas = BTreeMap::new();
        for (face, &node) in faces.flat_map(|face| mesh.faces[face].iter().map(move |node| (face, node))) {
            let area = areas.entry(node).or_insert(Vector::zero(mesh.dimensions));
            *area = *area + self.faces[face].area / mesh.faces[face].len() as f64;
        }
        areas
    }
}
