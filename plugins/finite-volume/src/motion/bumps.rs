//! Smooth bumps that cover the walls evenly. The inner nodes follow by inverse distance weighting.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use graytwin_sdk::{Error, Result};

use super::control::{ShapeControl, control};
use super::extension::extend;
use super::sliding::{Sliding, slides};
use graytwin_mesh::{ControlVolumes, Geometry, Vector};

const MOST_BUMPS: usize = 500;
/// A bump's radius, in the distances from the point that lies farthest from any centre. Its height is then a half there.
const OVERLAP: f64 = 3.0;
/// Distances that differ by less than this share are a tie. Rounding would else decide it, and move a bump with the case.
const TIE: f64 = 1e-4;

/// Wendland's function, which falls from 1 to 0 at 1 with two continuous derivatives.
fn bump(distance: f64) -> f64 {
    (1.0 - distance.min(1.0)).powi(4) * (4.0 * distance.min(1.0) + 1.0)
}

/// The edges of the walls that move.
struct Surface(Vec<Vec<(usize, f64)>>);

impl Surface {
    fn new(mesh: &ControlVolumes, nodes: &[Vector<f64>], faces: impl Iterator<Item = usize>) -> Self {
        let mut edges = vec![Vec::new(); nodes.len()];
        for corners in faces.map(|face| &mesh.faces[face]) {
            // Diagonals too, or distances on quadrilaterals would be those of a taxi.
            for &from in corners {
                edges[from].extend(corners.iter().map(|&to| (to, (nodes[to] - nodes[from]).norm())));
            }
        }
        Self(edges)
    }

    /// Along the walls, so that one side of a thin body can move alone. Infinite for all other nodes.
    fn distances_from(&self, sources: impl IntoIterator<Item = usize>) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.0.len()];
        // The bits of positive numbers sort as those do.
        let mut front: BinaryHeap<_> = sources.into_iter().map(|node| Reverse((0, node))).collect();
        while let Some(Reverse((bits, node))) = front.pop() {
            let distance = f64::from_bits(bits);
            if distance < distances[node] {
                distances[node] = distance;
                front.extend(self.0[node].iter().map(|&(to, length)| Reverse(((distance + length).to_bits(), to))));
            }
        }
        distances
    }

    /// Each centre lies as far as it can from the rim and the earlier ones. Also gives how far the next would lie.
    fn centres(&self, among: &[usize], from_rim: &[f64], count: usize) -> Option<(Vec<usize>, f64)> {
        let (mut centres, mut nearest) = (Vec::new(), from_rim.to_vec());
        loop {
            let gap = among.iter().map(|&node| nearest[node]).fold(0.0, f64::max);
            if centres.len() == count || gap == 0.0 {
                return gap.is_normal().then_some((centres, gap));
            }
            let farthest = *among.iter().rfind(|&&node| nearest[node] >= (1.0 - TIE) * gap)?;
            centres.push(farthest);
            nearest.iter_mut().zip(self.distances_from([farthest])).for_each(|(least, new)| *least = least.min(new));
        }
    }
}

/// `count` bumps on each wall. Each moves its nodes along the normal at its centre, out of the domain, and leaves the other
/// patches where they are.
pub fn controls(
    mesh: &ControlVolumes,
    geometry: &Geometry<f64>,
    walls: &[usize],
    count: usize,
) -> Result<Vec<ShapeControl>> {
    if !(1..=MOST_BUMPS).contains(&count.saturating_mul(walls.len())) {
        return Err(Error::config("controls.bumps", format!("must give from 1 to {MOST_BUMPS} bumps on all walls")));
    }
    let (nodes, faces_of) = (mesh.nodes(), |patch: usize| mesh.patches[patch].faces.clone());
    let others = || (0..mesh.patches.len()).filter(|patch| !walls.contains(patch) && !slides(&mesh.patches[*patch]));
    let surface = Surface::new(mesh, &nodes, walls.iter().copied().flat_map(faces_of));
    let held: BTreeSet<usize> = others().flat_map(faces_of).flat_map(|face| mesh.faces[face].clone()).collect();
    let from_rim = surface.distances_from(held);
    let (mut placed, mut heights) = (Vec::new(), Vec::new());
    for &wall in walls {
        let (name, areas) = (&mesh.patches[wall].name, geometry.node_areas(mesh, faces_of(wall)));
        let (centres, gap) =
            surface.centres(&Vec::from_iter(areas.keys().copied()), &from_rim, count).ok_or_else(|| {
                Error::config(
                    "controls.bumps",
                    format!("`{name}` has too few free nodes, or more pieces than bumps; change it"),
                )
            })?;
        for (number, centre) in centres.into_iter().enumerate() {
            let height =
                |(distance, rim): (f64, &f64)| bump(distance / (OVERLAP * gap)) * (1.0 - bump(rim / (OVERLAP * gap)));
            heights.push(surface.distances_from([centre]).into_iter().zip(&from_rim).map(height).collect::<Vec<_>>());
            let control = control(format!("{name}/bump/{number}"), 0.0, 0.3 * gap, "m");
            placed.push((control, nodes[centre].parts, areas[&centre] / areas[&centre].norm().max(1e-300)));
        }
    }
    let mut boundary = BTreeMap::new();
    for face in walls.iter().copied().chain(others()).flat_map(faces_of) {
        mesh.faces[face].iter().for_each(|&node| *boundary.entry(node).or_default() += geometry.faces[face].size);
    }
    extend(&nodes, &boundary, &mut heights);
    let sliding = Sliding::new(mesh, geometry);
    let shape = |((control, [x, y, _], normal), heights): ((_, [f64; 3], Vector<f64>), Vec<f64>)| ShapeControl {
        control,
        motion: sliding.motion(normal, heights.into_iter().enumerate()),
        position: [x, y],
        direction: [normal.parts[0], normal.parts[1]],
    };
    Ok(placed.into_iter().zip(heights).map(shape).collect())
}
