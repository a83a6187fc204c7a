//! Plane meshes, and those one cell thick that stand for them.

use graytwin_sdk::abi::{Polygons, Polyhedra};

/// How far a point may lie off its plane, as a share of the depth.
const FLATNESS: f64 = 1e-4;
/// How far a point of the back plane may lie beside its counterpart, as a share of their edge.
const STRAIGHTNESS: f64 = 1e-2;

/// The two axes of the plane that is normal to `normal`, right-handed.
pub fn axes(normal: usize) -> [usize; 2] {
    [(normal + 1) % 3, (normal + 2) % 3]
}

/// The points along those axes, with a third coordinate of 0.
pub fn project(points: &[[f64; 3]], normal: usize) -> Vec<[f64; 3]> {
    let [first, second] = axes(normal);
    points.iter().map(|point| [point[first], point[second], 0.0]).collect()
}

/// A mesh of edges between projected points as polygons, which keep only the points of these rising `labels`.
pub fn polygons(edges: Polyhedra, labels: Vec<usize>, depth: f64) -> Polygons {
    let mut mesh = Polygons::default();
    let node = |label: usize| labels.partition_point(|&other| other < label);
    mesh.faces = edges.faces.iter().map(|ends| [node(ends[0]), node(ends[1])]).collect();
    mesh.points = labels.iter().map(|&label| [edges.points[label][0], edges.points[label][1]]).collect();
    (mesh.cells, mesh.owner, mesh.neighbour, mesh.patches) = (edges.cells, edges.owner, edges.neighbour, edges.patches);
    (mesh.point_labels, mesh.depth) = (labels, depth);
    mesh
}

/// The two planes normal to an axis that enclose some points. The front has the lesser coordinate.
pub struct Slab<'a> {
    points: &'a [[f64; 3]],
    normal: usize,
    levels: [f64; 2],
}

impl<'a> Slab<'a> {
    pub fn new(points: &'a [[f64; 3]], normal: usize) -> Self {
        let widen = |[low, high]: [f64; 2], point: &[f64; 3]| [low.min(point[normal]), high.max(point[normal])];
        Self { points, normal, levels: points.iter().fold([f64::MAX, f64::MIN], widen) }
    }

    pub fn depth(&self) -> f64 {
        self.levels[1] - self.levels[0]
    }

    fn lie_at(&self, points: &[usize], level: f64) -> bool {
        points.iter().all(|&point| (self.points[point][self.normal] - level).abs() < FLATNESS * self.depth())
    }

    pub fn are_in_front(&self, points: &[usize]) -> bool {
        self.lie_at(points, self.levels[0])
    }

    pub fn are_behind(&self, points: &[usize]) -> bool {
        self.lie_at(points, self.levels[1])
    }

    /// The distance between two points, as seen along the normal.
    pub fn distance(&self, one: usize, other: usize) -> f64 {
        let [first, second] = axes(self.normal).map(|axis| self.points[one][axis] - self.points[other][axis]);
        first.hypot(second)
    }

    /// The corners of a face that is an edge of the front plane, extruded straight to the back, from that edge on. The
    /// edge has the face's owner on its left. A point may always lie `slack` beside its counterpart.
    pub fn side(&self, face: &[usize], slack: f64) -> Option<[usize; 4]> {
        let face = <[usize; 4]>::try_from(face).ok()?;
        (0..4).map(|turn| [0, 1, 2, 3].map(|corner| face[(turn + corner) % 4])).find(|&[a, b, behind_b, behind_a]| {
            self.are_in_front(&[a, b])
                && self.are_behind(&[behind_a, behind_b])
                && self.distance(a, behind_a).max(self.distance(b, behind_b))
                    < slack.max(STRAIGHTNESS * self.distance(a, b))
        })
    }
}
