//! The distance to the wall: to the nearest face's centre, and from a cell that touches the wall to its nearest point.
//! That point is found once, and then moves with the mesh. On a median dual every node has the nearest point.

use graytwin_sdk::Real;

use crate::face::{edges, mean};
use crate::geometry::Geometry;
use crate::tree::Tree;
use crate::vector::Vector;
use crate::volumes::ControlVolumes;
use crate::wave;

/// A point of a wall face of the simulator's mesh: its centre, moved by shares of the way to two of its nodes.
#[derive(Clone, Copy)]
struct Foot {
    face: usize,
    toward: [(usize, f64); 2],
}

/// A median dual has no geometry of the simulator's faces, so there the mean of the corners stands in.
fn centre<T: Real>(face: usize, mesh: &ControlVolumes, geometry: &Geometry<T>, nodes: &[Vector<T>]) -> Vector<T> {
    if mesh.is_dual() { mean(&mesh.primal().faces[face], nodes) } else { geometry.faces[face].centre }
}

impl Foot {
    fn distance<T: Real>(
        &self,
        from: Vector<T>,
        mesh: &ControlVolumes,
        geometry: &Geometry<T>,
        nodes: &[Vector<T>],
    ) -> T {
        let centre = centre(self.face, mesh, geometry, nodes);
        let moves = self.toward.iter().filter(|(_, share)| *share != 0.0);
        moves.fold(centre - from, |gap, &(node, share)| gap + (nodes[node] - centre) * T::from(share)).norm()
    }
}

/// Where solvers with values in cells differ.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct DistanceRules {
    /// Whether a wall face has its cell's distance from the nearest wall that it touches, and not from its own patch.
    pub joins_walls: bool,
    /// Whether a cell that touches no wall has the face that a wave from the walls brings, and not the nearest.
    pub spreads: bool,
}

#[derive(Clone, Default)]
pub struct WallDistance {
    /// For each place.
    feet: Vec<Foot>,
    /// For each wall face, that of its cell.
    of_faces: Vec<(usize, Foot)>,
}

/// The points of a face among which the nearest to `point` is: in each triangle, and on each of its sides.
fn candidates(
    face: usize,
    point: Vector<f64>,
    mesh: &ControlVolumes,
    geometry: &Geometry<f64>,
    nodes: &[Vector<f64>],
) -> Vec<Foot> {
    let (corners, centre, mut feet) = (&mesh.primal().faces[face], centre(face, mesh, geometry, nodes), Vec::new());
    for [first, second] in edges(corners) {
        let (a, b, gap) = (nodes[first] - centre, nodes[second] - centre, point - centre);
        let along = |side: Vector<f64>, gap: Vector<f64>| (side.dot(gap) / side.dot(side)).clamp(0.0, 1.0);
        let on_edge = along(b - a, gap - a);
        let mut shares = vec![[along(a, gap), 0.0], [1.0 - on_edge, on_edge]];
        if mesh.dimensions == 3 {
            let determinant = a.dot(a) * b.dot(b) - a.dot(b).powi(2);
            let inside = [(a, b), (b, a)].map(|(a, b)| (b.dot(b) * a.dot(gap) - a.dot(b) * b.dot(gap)) / determinant);
            shares.extend((inside[0] >= 0.0 && inside[1] >= 0.0 && inside[0] + inside[1] <= 1.0).then_some(inside));
        }
        feet.extend(shares.into_iter().map(|shares| Foot { face, toward: [(first, shares[0]), (second, shares[1])] }));
    }
    feet
}

impl WallDistance {
    /// `None` if the mesh has no wall.
    pub fn new(mesh: &ControlVolumes, geometry: &Geometry<f64>) -> Option<Self> {
        Self::by_rules(mesh, geometry, DistanceRules::default())
    }

    pub fn by_rules(mesh: &ControlVolumes, geometry: &Geometry<f64>, rules: DistanceRules) -> Option<Self> {
        let (nodes, primal) = (mesh.nodes(), mesh.primal());
        let walls: Vec<usize> = primal.walls().flatten().collect();
        let mut around_nodes = vec![Vec::new(); nodes.len()];
        walls.iter().for_each(|&face| primal.faces[face].iter().for_each(|&node| around_nodes[node].push(face)));
        let around = |face: usize| primal.faces[face].iter().flat_map(|&node| around_nodes[node].iter().copied());
        let nearest_point = |place: usize, faces: &mut dyn Iterator<Item = usize>| {
            let centre = geometry.centres[place];
            let feet = faces.flat_map(|face| candidates(face, centre, mesh, geometry, &nodes));
            let measured = feet.map(|foot| (foot.distance(centre, mesh, geometry, &nodes), foot));
            measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, foot)| foot)
        };
        let centres = walls.iter().map(|&face| centre(face, mesh, geometry, &nodes));
        let centres = Tree::new(centres.collect(), Tree::LEAF_SIZE)?;
        if mesh.is_dual() {
            let foot =
                |place: usize| nearest_point(place, &mut around(walls[centres.nearest(geometry.centres[place])]));
            return Some(Self { feet: (0..mesh.places()).map(foot).collect::<Option<_>>()?, of_faces: Vec::new() });
        }
        let mut touched = vec![Vec::new(); mesh.places()];
        for face in 0..mesh.faces.len() {
            touched[mesh.owner[face]].extend(around(face));
            mesh.neighbour.get(face).into_iter().for_each(|&cell| touched[cell].extend(around(face)));
        }
        let brought = if rules.spreads { wave::spread(mesh, geometry, &walls) } else { Vec::new() };
        let foot = |(place, mut touched): (usize, Vec<usize>)| {
            touched.sort_unstable();
            touched.dedup();
            nearest_point(place, &mut touched.into_iter()).unwrap_or_else(|| Foot {
                face: brought
                    .get(place)
                    .copied()
                    .flatten()
                    .unwrap_or_else(|| walls[centres.nearest(geometry.centres[place])]),
                toward: [(0, 0.0); 2],
            })
        };
        let mut of_faces = Vec::new();
        for (face, patch) in mesh.walls().flat_map(|patch| patch.clone().map(move |face| (face, patch.clone()))) {
            let mut on_patch = around(face).filter(|other| rules.joins_walls || patch.contains(other));
            of_faces.push((face, nearest_point(mesh.owner[face], &mut on_patch)?));
        }
        Some(Self { feet: touched.into_iter().enumerate().map(foot).collect(), of_faces })
    }

    /// For each place. On a wall it is that of the face's cell, which the wall functions take.
    pub fn measure<T: Real>(&self, mesh: &ControlVolumes, geometry: &Geometry<T>, nodes: &[Vector<T>]) -> Vec<T> {
        let feet = self.feet.iter().zip(&geometry.centres);
        let mut distances: Vec<T> = feet.map(|(foot, &centre)| foot.distance(centre, mesh, geometry, nodes)).collect();
        for &(face, foot) in &self.of_faces {
            distances[mesh.place(face)] = foot.distance(geometry.centres[mesh.owner[face]], mesh, geometry, nodes);
        }
        // Rounding would leave these a distance with no direction.
        for face in mesh.walls().flatten().filter(|_| mesh.is_dual()) {
            (distances[mesh.owner[face]], distances[mesh.place(face)]) = (T::zero(), T::zero());
        }
        distances
    }
}
