//! Meshes that are planar or one cell thick, as polygons with patches.

use graytwin_abi::{Patch, Polygons, Result, Solution};

use super::dataset::{CELLS, Cell, Geometry, kind};
use super::frame::Block;
use crate::plane_axes;
use crate::source::{fault, quoted};

/// A face, from its owner's point of view.
#[derive(Clone, Copy)]
struct Side {
    nodes: [usize; 2],
    cell: usize,
}

pub struct Plane {
    /// Its boundary faces come with [`Plane::add_patches`].
    pub mesh: Polygons,
    /// The plane's axes among x, y and z, and then its normal.
    pub axes: [usize; 3],
    /// How many points the file has, with those of a back plane.
    points: usize,
    outer: Vec<Side>,
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The nodes around a flat cell.
fn ring(cell: &Cell) -> Option<Vec<usize>> {
    match (cell.kind, &cell.nodes[..]) {
        (kind::PIXEL, &[a, b, c, d]) => Some(vec![a, b, d, c]),
        (kind::TRIANGLE | kind::QUAD | kind::POLYGON, nodes) => Some(nodes.to_vec()),
        _ => None,
    }
}

fn faces(cell: &Cell) -> Vec<Vec<usize>> {
    let nodes = match (cell.kind, &cell.nodes[..]) {
        (kind::VOXEL, &[a, b, c, d, e, f, g, h]) => vec![a, b, d, c, e, f, h, g],
        (kind::HEXAHEDRON | kind::WEDGE | kind::PENTAGONAL_PRISM | kind::HEXAGONAL_PRISM, nodes) => nodes.to_vec(),
        _ => return cell.faces.clone(),
    };
    let (low, high) = nodes.split_at(nodes.len() / 2);
    let side = |i: usize| vec![low[i], low[(i + 1) % low.len()], high[(i + 1) % low.len()], high[i]];
    (0..low.len()).map(side).chain([low.to_vec(), high.to_vec()]).collect()
}

/// The front face of a cell that is that face, extruded straight along the normal.
fn front_ring(
    cell: &Cell,
    points: &[[f64; 3]],
    [u, v, normal]: [usize; 3],
    [low, high]: [f64; 2],
) -> Option<Vec<usize>> {
    let faces = faces(cell);
    let face_at = |level: f64| {
        let is_there = |&node: &usize| (points[node][normal] - level).abs() <= 1e-4 * (high - low);
        let mut found = faces.iter().filter(|face| face.iter().all(is_there));
        found.next().filter(|_| found.next().is_none())
    };
    let (front, back) = (face_at(low)?, face_at(high)?);
    if front.len() != back.len() || cell.nodes.len() > 2 * front.len() || front.len() > crate::limits::FIELDS {
        return None;
    }
    let at = |node: usize| [points[node][u], points[node][v]];
    let size = front.iter().map(|&node| distance(at(node), at(front[0]))).fold(0.0, f64::max);
    let has_twin = |&node: &usize| back.iter().any(|&other| distance(at(node), at(other)) <= 1e-3 * size);
    front.iter().all(has_twin).then(|| front.clone())
}

impl Plane {
    pub fn new(geometry: &Geometry) -> Option<Self> {
        let (bounds, flat_axes) = (geometry.bounds(), geometry.flat_axes());
        [2, 1, 0].into_iter().find_map(|normal: usize| {
            let ([u, v], is_flat, ends) = (plane_axes::axes(normal), flat_axes[normal], bounds[normal]);
            let axes = [u, v, normal];
            let ring = |cell| if is_flat { ring(cell) } else { front_ring(cell, &geometry.points, axes, ends) };
            let rings = geometry.cells.iter().map(ring).collect::<Option<_>>()?;
            Self::of_rings(rings, &geometry.points, axes, if is_flat { 1.0 } else { ends[1] - ends[0] })
        })
    }

    fn of_rings(rings: Vec<Vec<usize>>, points: &[[f64; 3]], axes: [usize; 3], depth: f64) -> Option<Self> {
        let mut mesh = Polygons::default();
        (mesh.cells, mesh.depth, mesh.point_labels) = (rings.len(), depth, rings.concat());
        mesh.point_labels.sort_unstable();
        mesh.point_labels.dedup();
        mesh.points = mesh.point_labels.iter().map(|&label| [points[label][axes[0]], points[label][axes[1]]]).collect();

        let mut sides = Vec::new();
        for (cell, ring) in rings.iter().enumerate() {
            let ring: Vec<usize> = ring.iter().map(|label| mesh.point_labels.partition_point(|l| l < label)).collect();
            // A triangle may be stored as a quadrilateral with one node twice.
            let edges = || (0..ring.len()).map(|i| [ring[i], ring[(i + 1) % ring.len()]]).filter(|[a, b]| a != b);
            let at = |node: usize, axis: usize| mesh.points[node][axis] - mesh.points[ring[0]][axis];
            let area: f64 = edges().map(|[a, b]| at(a, 0) * at(b, 1) - at(a, 1) * at(b, 0)).sum();
            if area == 0.0 {
                return None;
            }
            sides.extend(edges().map(|[a, b]| Side { nodes: if area > 0.0 { [a, b] } else { [b, a] }, cell }));
        }
        let key = |side: &Side| (side.nodes[0].min(side.nodes[1]), side.nodes[0].max(side.nodes[1]));
        sides.sort_by_key(key);
        let (mut inner, mut outer) = (Vec::new(), Vec::new());
        for shared in sides.chunk_by(|a, b| key(a) == key(b)) {
            match *shared {
                [side] => outer.push(side),
                [own, other] if own.cell < other.cell && own.nodes != other.nodes => inner.push((own, other.cell)),
                _ => return None,
            }
        }
        inner.sort_by_key(|&(side, neighbour)| (side.cell, neighbour));
        outer.sort_by_key(|side| side.cell);
        for (side, neighbour) in inner {
            mesh.faces.push(side.nodes);
            mesh.owner.push(side.cell);
            mesh.neighbour.push(neighbour);
        }
        (mesh.cells > 0).then_some(Self { mesh, axes, points: points.len(), outer })
    }

    /// Tells how the plane lies in the file's own mesh.
    pub fn declare(&self, solution: &mut Solution) {
        plane_axes::declare(self.axes[2], solution);
        // A plugin expects a mesh that is one cell thick.
        if self.points != 2 * self.mesh.points.len() {
            solution.settings.insert("mesh/points".into(), self.points.to_string());
        }
    }

    /// Adds the boundary faces, and returns the block of each patch that has one. Other blocks get a note.
    pub fn add_patches<'a>(&mut self, blocks: &'a [Block], notes: &mut Vec<String>) -> Result<Vec<&'a Block>> {
        // Sorted along a direction that no straight wall is likely to be normal to.
        let along = |[x, y]: [f64; 2]| 0.8253 * x + 0.5646 * y;
        let middle = |[a, b]: [[f64; 2]; 2]| [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])];
        let centre = |side: &Side| middle(side.nodes.map(|node| self.mesh.points[node]));
        let mut sorted: Vec<([f64; 2], usize)> = self.outer.iter().map(centre).zip(0..).collect();
        sorted.sort_by(|a, b| along(a.0).total_cmp(&along(b.0)));

        let (mut free, mut used) = (vec![true; self.outer.len()], Vec::new());
        for block in blocks {
            let geometry = block.dataset.geometry.unstructured();
            let mut find = |cell: &Cell| {
                let corners = cell.nodes.iter().map(|&node| [0, 1].map(|a| geometry.points[node][self.axes[a]]));
                let first = corners.clone().next()?;
                let far = corners.clone().max_by(|a, b| distance(*a, first).total_cmp(&distance(*b, first)))?;
                let (wanted, reach) = (middle([first, far]), 0.02 * distance(first, far));
                if corners.clone().any(|corner| distance(corner, first).min(distance(corner, far)) > reach) {
                    return None;
                }
                let near = &sorted[sorted.partition_point(|side| along(side.0) < along(wanted) - reach)..];
                let near = near.iter().take_while(|side| along(side.0) <= along(wanted) + reach);
                let near = near.filter(|side| free[side.1] && distance(side.0, wanted) <= reach);
                let found = near.min_by(|a, b| distance(a.0, wanted).total_cmp(&distance(b.0, wanted)))?.1;
                free[found] = false;
                Some(found)
            };
            let sides: Vec<usize> = geometry.cells.iter().filter_map(&mut find).collect();
            let cells = block.dataset.geometry.counts()[CELLS];
            if sides.is_empty() {
                notes.push(format!("{} is not on the edge of the plane, and is passed over.", quoted(&block.name)));
            } else if sides.len() < cells {
                let what = format!("only {} of its {cells} faces lie on the boundary of the mesh", sides.len());
                return Err(fault(&block.path, format!("{what}. Write the mesh and its patches again together")));
            } else {
                self.add_patch(&block.name, &sides);
                used.push(block);
            }
        }
        let rest: Vec<usize> = (0..free.len()).filter(|&side| free[side]).collect();
        if !rest.is_empty() {
            self.add_patch("boundary", &rest);
        }
        Ok(used)
    }

    fn add_patch(&mut self, name: &str, sides: &[usize]) {
        let start = self.mesh.faces.len();
        self.mesh.faces.extend(sides.iter().map(|&side| self.outer[side].nodes));
        self.mesh.owner.extend(sides.iter().map(|&side| self.outer[side].cell));
        self.mesh.patches.push(Patch::new(name, "", start..self.mesh.faces.len()));
    }
}
