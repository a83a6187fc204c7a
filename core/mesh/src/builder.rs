//! From a list of cells to faces and patches, in n log n time.

use std::ops::Range;

use graytwin_sdk::abi::{Patch, Polyhedra};

use crate::elements::{distinct, orient};
use crate::face::{mean, outline};
use crate::tree::Tree;
use crate::vector::Vector;

/// How far a boundary element's middle may lie from that of its face, as a share of its size.
pub const REACH: f64 = 0.02;

/// A mesh that has its inner faces, in the order of their owners and then their neighbours, and awaits its patches.
pub struct Builder {
    mesh: Polyhedra,
    nodes: Vec<Vector<f64>>,
    /// The corners and the cell of each boundary face.
    outer: Vec<(Vec<usize>, usize)>,
    middles: Tree,
    is_free: Vec<bool>,
}

/// A face as one cell has it.
struct Side {
    corners: Range<usize>,
    cell: usize,
}

/// Makes a cell's faces look outward. The error completes "cell N …".
fn turn_outward(faces: &mut [Vec<usize>], nodes: &[Vector<f64>], dimensions: usize) -> Result<(), &'static str> {
    if faces.iter().flatten().any(|&node| node >= nodes.len()) {
        return Err("names a point that does not exist");
    }
    if faces.len() <= dimensions || faces.iter().any(|face| (face.len() == 2) != (dimensions == 2) || face.len() < 2) {
        return Err("has too few corners or faces");
    }
    if dimensions == 3 && !orient(faces) {
        return Err("is not closed by its faces");
    }
    let outlines = faces.iter().map(|face| outline(face, nodes));
    let size: f64 = outlines.map(|[area, centre]| area.dot(centre - nodes[faces[0][0]])).sum();
    if size < 0.0 {
        faces.iter_mut().for_each(|face| face.reverse());
    }
    if size.is_normal() { Ok(()) } else { Err("has no volume, or a face with no area") }
}

/// Whether two cells run around a face in opposite senses, as they do if they lie on opposite sides of it.
fn are_opposite(one: &[usize], other: &[usize]) -> bool {
    let start = other.iter().position(|&node| node == one[0]).unwrap_or(0);
    let backward = other[..=start].iter().rev().chain(other[start + 1..].iter().rev());
    if one.len() == 2 { one != other } else { one.iter().eq(backward) }
}

impl Builder {
    /// Joins the cells, each given by its [faces](crate::Element::faces), where they have a face with the same corners.
    /// In two `dimensions` the points' third coordinate is not read. The error says which cells are at fault.
    pub fn new(
        dimensions: usize,
        points: Vec<[f64; 3]>,
        cells: &mut dyn Iterator<Item = Vec<Vec<usize>>>,
    ) -> Result<Self, String> {
        let nodes: Vec<_> = points.iter().map(|&point| Vector::constant(dimensions, point)).collect();
        let (mut mesh, mut sides, mut corners) = (Polyhedra::default(), Vec::new(), Vec::new());
        for (cell, mut faces) in cells.enumerate() {
            turn_outward(&mut faces, &nodes, dimensions).map_err(|flaw| format!("cell {cell} {flaw}"))?;
            for face in faces {
                sides.push(Side { corners: corners.len()..corners.len() + face.len(), cell });
                corners.extend(face);
            }
            mesh.cells += 1;
        }
        let mut keys = corners.clone();
        sides.iter().for_each(|side| keys[side.corners.clone()].sort_unstable());
        let (key, ring) = (|side: &Side| &keys[side.corners.clone()], |side: &Side| &corners[side.corners.clone()]);
        sides.sort_by(|a, b| key(a).cmp(key(b)));
        // The neighbour of a boundary face is `None`.
        let mut faces = Vec::new();
        for shared in sides.chunk_by(|a, b| key(a) == key(b)) {
            faces.push(match shared {
                [own, other] if own.cell < other.cell && are_opposite(ring(own), ring(other)) => {
                    (own, Some(other.cell))
                }
                [own, other] => {
                    let cells = format!("cells {} and {}", own.cell, other.cell);
                    return Err(format!("{cells} lie on the same side of a face, so one is inverted or they overlap"));
                }
                [a, b, c, ..] => return Err(format!("cells {}, {} and {} all share one face", a.cell, b.cell, c.cell)),
                _ => (&shared[0], None),
            });
        }
        faces.sort_by_key(|&(side, neighbour)| (side.cell, neighbour));
        let mut outer = Vec::new();
        for (side, neighbour) in faces {
            if let Some(neighbour) = neighbour {
                mesh.faces.push(ring(side).to_vec());
                mesh.owner.push(side.cell);
                mesh.neighbour.push(neighbour);
            } else {
                outer.push((ring(side).to_vec(), side.cell));
            }
        }
        mesh.points = points;
        let middles = Tree::new(outer.iter().map(|(corners, _)| mean(corners, &nodes)).collect(), Tree::LEAF_SIZE);
        let middles = middles.ok_or("it has no cells")?;
        Ok(Self { mesh, nodes, is_free: vec![true; outer.len()], outer, middles })
    }

    /// The boundary face that lies where an element does, and that no earlier element has taken. The element may have
    /// points of its own. In a plane it is an edge.
    pub fn take(&mut self, ring: Vec<usize>, points: &[[f64; 3]]) -> Option<usize> {
        let (dimensions, middles) = (self.nodes[0].dimensions, &self.middles);
        let corner = |node: usize| Some(Vector::constant(dimensions, *points.get(node)?));
        let corners: Vec<Vector<f64>> = distinct(ring).into_iter().map(corner).collect::<Option<_>>()?;
        let ring = Some(Vec::from_iter(0..corners.len())).filter(|ring| ring.len() >= dimensions)?;
        let size = corners.iter().map(|&corner| (corner - corners[0]).norm()).fold(0.0, f64::max);
        let (middle, [area, _]) = (mean(&ring, &corners), outline(&ring, &corners));
        let fits = |face: usize| self.is_free[face] && self.outer[face].0.len() == ring.len();
        let nearest = middles.nearest_among(middle, REACH * size, &fits)?;
        // The two sides of a thin wall lie in one place, and only the senses of their elements tell them apart.
        let faces_alike = |face: usize| fits(face) && outline(&self.outer[face].0, &self.nodes)[0].dot(area) > 0.0;
        let as_near = (middles.points[nearest] - middle).norm() + 1e-9 * size;
        let alike = (dimensions == 3).then(|| middles.nearest_among(middle, as_near, &faces_alike));
        let face = alike.flatten().unwrap_or(nearest);
        self.is_free[face] = false;
        Some(face)
    }

    /// Adds a patch of the faces that [`Self::take`] gave, in their order.
    pub fn add_patch(&mut self, name: &str, faces: &[usize]) {
        let start = self.mesh.faces.len();
        self.mesh.faces.extend(faces.iter().map(|&face| std::mem::take(&mut self.outer[face].0)));
        self.mesh.owner.extend(faces.iter().map(|&face| self.outer[face].1));
        self.mesh.patches.push(Patch::new(name, "", start..self.mesh.faces.len()));
    }

    /// The mesh, with a last patch `boundary` of the faces that no element took.
    pub fn finish(mut self) -> Polyhedra {
        let rest: Vec<usize> = (0..self.outer.len()).filter(|&face| self.is_free[face]).collect();
        if !rest.is_empty() {
            self.add_patch("boundary", &rest);
        }
        self.mesh
    }
}
