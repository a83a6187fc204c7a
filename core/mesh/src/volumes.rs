//! The control volumes of a plane or a solid mesh, and the faces between them.
//!
//! A field is a list over *places*: the cells, and then the boundary faces.

use std::ops::{Deref, Range};

use graytwin_sdk::abi::{PatchRole, Polyhedra};
use graytwin_sdk::{Error, Mesh, Result};

use crate::vector::Vector;

/// In two dimensions a face is an edge of unit depth, and the points lie at z = 0.
#[derive(Clone)]
pub struct ControlVolumes {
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
    /// For each boundary face of a periodic patch, the face on the other patch.
    partners: Vec<Option<usize>>,
}

impl Deref for ControlVolumes {
    type Target = Polyhedra;

    fn deref(&self) -> &Polyhedra {
        &self.lists
    }
}

impl ControlVolumes {
    /// The cells of the mesh themselves.
    pub fn cell_centred(mesh: &Mesh) -> Result<Self> {
        let (lists, plane) = match mesh {
            Mesh::Polyhedra(solid) => (solid.clone(), None),
            Mesh::Polygons(plane) => {
                let mut lists = Polyhedra::default();
                (lists.cells, lists.patches) = (plane.cells, plane.patches.clone());
                (lists.owner, lists.neighbour) = (plane.owner.clone(), plane.neighbour.clone());
                lists.points = plane.points.iter().map(|&[x, y]| [x, y, 0.0]).collect();
                lists.faces = plane.faces.iter().map(|ends| ends.to_vec()).collect();
                (lists, Some(plane))
            }
            _ => return Err(Error::data("the twin needs the mesh's faces; give output with polygons or polyhedra")),
        };
        let (dimensions, points) = (if plane.is_some() { 2 } else { 3 }, lists.points.len());
        let [first, second] = plane.and_then(|plane| plane.axes).unwrap_or([0, 1]);
        let is_right_handed = first < 3 && second == (first + 1) % 3;
        if !lists.holds_together() || lists.faces.iter().any(|face| face.len() < dimensions) || !is_right_handed {
            return Err(Error::data("the mesh's lists do not agree; check the mesh, and write it again"));
        }
        let mut partners = Vec::new();
        for patch in &lists.patches {
            let other =
                patch.partner.filter(|_| patch.role == PatchRole::Periodic).and_then(|at| lists.patches.get(at));
            match other.filter(|other| other.faces.len() == patch.faces.len()) {
                Some(other) => partners.extend(other.faces.clone().map(Some)),
                None => partners.extend(patch.faces.clone().map(|_| None)),
            }
        }
        let labels = plane.map(|plane| plane.point_labels.clone()).filter(|labels| labels.len() == points);
        Ok(Self {
            lists,
            dimensions,
            labels: labels.unwrap_or_else(|| (0..points).collect()),
            simulator_points: plane.map_or(points, |plane| plane.simulator_points.unwrap_or(2 * points)),
            depth: plane.map_or(1.0, |plane| plane.depth),
            axes: [first, second, (second + 1) % 3],
            partners,
        })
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

    /// Gives a patch the role that a plugin has found it to have. No faces are joined or parted by that.
    pub fn set_role(&mut self, patch: usize, role: PatchRole) {
        self.lists.patches[patch].role = role;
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

    /// The cell on the other side of a face from its owner, also through a periodic patch.
    pub fn across(&self, face: usize) -> Option<usize> {
        self.neighbour.get(face).copied().or_else(|| Some(self.owner[self.partner(face)?]))
    }

    /// That cell, or else the face's own place.
    pub fn beyond(&self, face: usize) -> usize {
        self.across(face).unwrap_or_else(|| self.place(face))
    }

    /// The faces of the patches that pass a marked share of a flux: outward for `sign` 1, inward for -1.
    pub fn open_faces(&self, flux: &[f64], sign: f64) -> Vec<usize> {
        let ends = self.patches.iter().filter(|patch| !matches!(patch.role, PatchRole::Periodic | PatchRole::Wedge));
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
        self.patches.iter().filter(|patch| patch.role == PatchRole::Wall).map(|patch| patch.faces.clone())
    }
}
