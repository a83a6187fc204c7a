//! Centres, areas and volumes, as functions of the nodes.

use std::collections::BTreeMap;

use graytwin_sdk::Real;

use crate::dual;
use crate::face::{Face, outline};
use crate::vector::Vector;
use crate::volumes::ControlVolumes;

#[derive(Clone)]
pub struct Geometry<T> {
    pub faces: Vec<Face<T>>,
    /// Of each place.
    pub centres: Vec<Vector<T>>,
    pub volumes: Vec<T>,
}

impl<T: Real> Geometry<T> {
    pub fn new(mesh: &ControlVolumes, nodes: &[Vector<T>]) -> Self {
        if !mesh.is_dual() {
            return Self::of_cells(mesh, nodes);
        }
        let (faces, volumes) = dual::measure(mesh, mesh.primal(), nodes);
        let centres =
            nodes.iter().copied().chain(faces[mesh.boundary_faces()].iter().map(|face| face.centre)).collect();
        Self { faces, centres, volumes }
    }

    /// That of a cell-centred mesh, whose centres are centroids. Unlike [`Self::new`], it compiles no median dual for `T`.
    pub fn of_cells(mesh: &ControlVolumes, nodes: &[Vector<T>]) -> Self {
        let outlines: Vec<_> = mesh.faces.iter().map(|corners| outline(corners, nodes)).collect();
        let apexes = mesh.means_over_faces(|face| outlines[face][1]);
        // Each face is the base of a pyramid, or in the plane of a triangle.
        let order = mesh.dimensions as f64;
        let (mut volumes, mut moments) = (vec![T::zero(); mesh.cells], vec![Vector::zero(mesh.dimensions); mesh.cells]);
        for (face, cell, sign) in mesh.sides() {
            let height = outlines[face][1] - apexes[cell];
            let volume = outlines[face][0].dot(height) * (sign / order);
            volumes[cell] += volume;
            moments[cell] = moments[cell] + height * volume;
        }
        let centre = |cell: usize| apexes[cell] + moments[cell] / (volumes[cell] * (1.0 + 1.0 / order));
        let centres: Vec<_> =
            (0..mesh.cells).map(centre).chain(mesh.boundary_faces().map(|face| outlines[face][1])).collect();
        let face = |(face, &[area, centre]): (usize, &[Vector<T>; 2])| {
            let beyond = centres[mesh.beyond(face)];
            let beyond =
                mesh.partner(face).map_or(beyond, |partner| centre + mesh.turned(face, beyond - outlines[partner][1]));
            Face::new([area, centre], [centres[mesh.owner[face]], beyond], mesh.across(face).is_some())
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
