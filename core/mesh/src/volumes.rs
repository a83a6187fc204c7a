//! The control volumes of a plane or a solid mesh, and the faces between them.
//!
//! A field is a list over *places*: the cells, and then the boundary faces.

use std::ops::{Deref, Range};

use graytwin_sdk::abi::{Patch, PatchRole, Polyhedra};
use graytwin_sdk::{Error, Mesh, Real, Result};

use crate::face::{edges, outline};
use crate::turn::Turn;
use crate::vector::Vector;

/// `cells` counts the control volumes, which are the mesh's cells or those of its median dual.
///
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
    /// For the same faces, the rotation from that patch to their own. It is empty if there is none.
    turns: Vec<Option<Turn>>,
    /// The mesh of which this is the median dual.
    primal: Option<Box<Self>>,
}

impl Deref for ControlVolumes {
    type Target = Polyhedra;

    fn deref(&self) -> &Polyhedra {
        &self.lists
    }
}

/// A node whose edges do not lead in all directions, so that they give it no gradient.
fn no_corner(nodes: &[Vector<f64>], edges: &[[usize; 2]]) -> Option<usize> {
    let mut bases = vec![Vec::new(); nodes.len()];
    for (node, other) in edges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        let edge = nodes[other] - nodes[node];
        let new = edge.without(&bases[node]);
        bases[node].extend((new.norm() > 1e-6 * edge.norm()).then(|| new / new.norm()));
    }
    bases.iter().zip(nodes).position(|(basis, node)| basis.len() < node.dimensions)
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
        let mut volumes = Self {
            lists,
            dimensions,
            labels: labels.unwrap_or_else(|| (0..points).collect()),
            simulator_points: plane.map_or(points, |plane| plane.simulator_points.unwrap_or(2 * points)),
            depth: plane.map(|plane| plane.depth).filter(|&depth| depth > 0.0).unwrap_or(1.0),
            axes: [first, second, (second + 1) % 3],
            partners,
            turns: Vec::new(),
            primal: None,
        };
        volumes.find_turns();
        Ok(volumes)
    }

    fn find_turns(&mut self) {
        let periodic =
            self.patches.iter().filter(|patch| !patch.faces.is_empty() && self.partner(patch.faces.start).is_some());
        for faces in Vec::from_iter(periodic.map(|patch| patch.faces.clone())) {
            let nodes = self.nodes();
            let outline = |face: usize| outline(&self.faces[face], &nodes);
            let other = Vec::from_iter(faces.clone().filter_map(|face| self.partner(face)).map(outline));
            if let Some(turn) = Turn::between(&Vec::from_iter(faces.clone().map(outline)), &other) {
                let own = self.on_boundary(faces.start)..self.on_boundary(faces.end);
                self.turns.resize(self.partners.len(), None);
                self.turns[own].fill(Some(turn));
            }
        }
    }

    /// A control volume around each node, with the node's number and with the node as its centre.
    ///
    /// An inner face stands for an edge of the mesh, and lists its two nodes. A boundary face stands for one corner's
    /// part of a face of the mesh, and lists that node.
    pub fn median_dual(mesh: &Mesh) -> Result<Self> {
        Self::cell_centred(mesh)?.into_dual()
    }

    /// The [median dual](Self::median_dual) of these cells.
    pub fn into_dual(self) -> Result<Self> {
        let primal = self;
        if let Some(patch) = primal.patches.iter().find(|patch| patch.role == PatchRole::Periodic) {
            return Err(Error::data(format!("patch `{}` is periodic, which needs values in cells", patch.name)));
        }
        let mut ends: Vec<_> =
            primal.faces.iter().flat_map(|face| edges(face)).map(|[a, b]| [a.min(b), a.max(b)]).collect();
        ends.sort_unstable();
        ends.dedup();
        if let Some(node) = no_corner(&primal.nodes(), &ends) {
            let cure = "write linear cells, and only their corners";
            return Err(Error::data(format!("point {node} is no cell's corner; {cure}")));
        }
        let mut lists = Polyhedra::default();
        (lists.cells, lists.points, lists.patches) =
            (primal.points.len(), primal.points.clone(), primal.patches.clone());
        (lists.faces, lists.neighbour) = ends.into_iter().map(|ends| (ends.to_vec(), ends[1])).unzip();
        for patch in &mut lists.patches {
            let start = lists.faces.len();
            lists.faces.extend(primal.faces[patch.faces.clone()].iter().flatten().map(|&node| vec![node]));
            patch.faces = start..lists.faces.len();
        }
        lists.owner = lists.faces.iter().map(|face| face[0]).collect();
        let (partners, labels) = (vec![None; lists.faces.len() - lists.neighbour.len()], primal.labels.clone());
        let Self { dimensions, simulator_points, depth, axes, .. } = primal;
        Ok(Self {
            lists,
            dimensions,
            labels,
            simulator_points,
            depth,
            axes,
            partners,
            turns: Vec::new(),
            primal: Some(Box::new(primal)),
        })
    }

    pub fn is_dual(&self) -> bool {
        self.primal.is_some()
    }

    /// The simulator's own cells, on the same nodes and with the same patches.
    pub fn primal(&self) -> &Self {
        self.primal.as_deref().unwrap_or(self)
    }

    /// Each face with its owner and 1, and then each inner face with its neighbour and -1.
    pub fn sides(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let owned = self.owner.iter().enumerate().map(|(face, &cell)| (face, cell, 1.0));
        owned.chain(self.neighbour.iter().enumerate().map(|(face, &cell)| (face, cell, -1.0)))
    }

    /// For each cell, the mean of a point of each of its faces.
    pub(crate) fn means_over_faces<T: Real>(&self, point: impl Fn(usize) -> Vector<T>) -> Vec<Vector<T>> {
        let (mut sums, mut counts) = (vec![Vector::zero(self.dimensions); self.cells], vec![0.0; self.cells]);
        for (face, cell, _) in self.sides() {
            (sums[cell], counts[cell]) = (sums[cell] + point(face), counts[cell] + 1.0);
        }
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum = *sum / T::from(count));
        sums
    }

    /// The same mesh on other points, given as the simulator numbers them and along its axes.
    pub fn on(&self, points: &[f64]) -> Option<Self> {
        let point = |label: &usize| {
            let given = points.get(3 * label..3 * label + 3)?;
            Some(Vector::from_fn(self.dimensions, |axis| given[self.axes[axis]]).parts)
        };
        let mut moved = self.clone();
        moved.lists.points = self.labels.iter().map(point).collect::<Option<_>>()?;
        moved.primal.iter_mut().for_each(|primal| primal.lists.points.clone_from(&moved.lists.points));
        Some(moved)
    }

    /// Gives a patch the role that a plugin has found it to have. No faces are joined or parted by that.
    pub fn set_role(&mut self, patch: usize, role: PatchRole) {
        self.lists.patches[patch].role = role;
        self.primal.iter_mut().for_each(|primal| primal.set_role(patch, role));
    }

    /// Puts other patches in place of the mesh's own, each with its faces. They must hold every boundary face once, and none
    /// may be periodic.
    pub fn regroup(&mut self, groups: Vec<(Patch, Vec<usize>)>) {
        let inner = self.neighbour.len();
        let (mut faces, owners) = (self.lists.faces.split_off(inner), self.lists.owner.split_off(inner));
        self.lists.patches.clear();
        for (mut patch, members) in groups {
            patch.faces = self.faces.len()..self.faces.len() + members.len();
            self.lists.faces.extend(members.iter().map(|face| std::mem::take(&mut faces[face - inner])));
            self.lists.owner.extend(members.iter().map(|face| owners[face - inner]));
            self.lists.patches.push(patch);
        }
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

    /// The owner and the neighbour of each inner face. On a median dual they are the two nodes of an edge.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        self.owner.iter().zip(&self.neighbour).map(|(&owner, &neighbour)| [owner, neighbour])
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

    /// The rotation that brings a vector from the cell [across](Self::across) a face to this side, if there is one.
    #[inline]
    pub fn turn(&self, face: usize) -> Option<&Turn> {
        self.turns.get(face.checked_sub(self.neighbour.len())?)?.as_ref()
    }

    pub fn has_turns(&self) -> bool {
        !self.turns.is_empty()
    }

    /// A vector of the cell across a face, as it appears on this side.
    #[inline]
    pub fn turned<T: Real>(&self, face: usize, vector: Vector<T>) -> Vector<T> {
        self.turn(face).map_or(vector, |turn| turn.of(vector))
    }

    /// A vector along the simulator's axes, along ours.
    pub fn along_own_axes(&self, vector: [f64; 3]) -> [f64; 3] {
        self.axes.map(|axis| vector[axis])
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
