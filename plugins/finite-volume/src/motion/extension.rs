//! Extends heights from the boundary's nodes to the inner ones, by inverse distance weighting.
//!
//! On a large boundary, far nodes act in clusters, as in Barnes and Hut's method. A cluster fades into its halves as it comes
//! nearer: a sudden switch would put a step into the motion, which thin cells do not survive.

use std::collections::BTreeMap;

use graytwin_mesh::{Tree, Vector};

/// Up to so many nodes of the boundary all act singly.
const MOST_SINGLE: usize = 1000;
/// The distances, in a cluster's radii, between which it takes over from its halves.
const FADE: [f64; 2] = [2.0, 3.5];

/// A node of the boundary, or a cluster of them at their centroid.
struct Source {
    place: Vector<f64>,
    area: f64,
    /// Each bump that moves it, with the mean height.
    heights: Vec<(usize, f64)>,
}

impl Source {
    fn merged<'a>(parts: impl Iterator<Item = &'a Self>, dimensions: usize) -> Self {
        let (mut moment, mut area, mut volumes) = (Vector::zero(dimensions), f64::MIN_POSITIVE, BTreeMap::new());
        for part in parts {
            (moment, area) = (moment + part.place * part.area, area + part.area);
            part.heights.iter().for_each(|&(bump, height)| *volumes.entry(bump).or_insert(0.0) += part.area * height);
        }
        let heights = volumes.into_iter().map(|(bump, volume)| (bump, volume / area)).collect();
        Self { place: moment / area, area, heights }
    }
}

struct Sources {
    tree: Tree,
    nodes: Vec<Source>,
    clusters: Vec<Source>,
}

impl Sources {
    fn new(nodes: Vec<Source>, leaf_size: usize) -> Option<Self> {
        let tree = Tree::new(nodes.iter().map(|node| node.place).collect(), leaf_size)?;
        let mut clusters = Vec::new();
        for cluster in &tree.clusters {
            let dimensions = cluster.centre.dimensions;
            clusters.push(match cluster.halves {
                Some(halves) => Source::merged(halves.iter().map(|&half| &clusters[half]), dimensions),
                None => Source::merged(tree.order[cluster.members.clone()].iter().map(|&at| &nodes[at]), dimensions),
            });
        }
        Some(Self { tree, nodes, clusters })
    }

    /// Calls `act` with each source that stands for a part of the cluster at `place`, and the share that it counts for.
    fn visit(&self, index: usize, place: Vector<f64>, share: f64, act: &mut impl FnMut(&Source, f64)) {
        let cluster = &self.tree.clusters[index];
        let radii = (cluster.centre - place).norm() / cluster.radius.max(f64::MIN_POSITIVE);
        let far = ((radii - FADE[0]) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        let whole = far * far * (3.0 - 2.0 * far);
        if whole > 0.0 {
            act(&self.clusters[index], share * whole);
        }
        let rest = share * (1.0 - whole);
        match cluster.halves {
            _ if rest == 0.0 => {}
            Some(halves) => halves.into_iter().for_each(|half| self.visit(half, place, rest, act)),
            None => self.tree.order[cluster.members.clone()].iter().for_each(|&at| act(&self.nodes[at], rest)),
        }
    }

    fn heights_at(&self, place: Vector<f64>, bumps: usize) -> Vec<f64> {
        let (mut total, mut sums) = (0.0, vec![0.0; bumps]);
        self.visit(self.tree.root(), place, 1.0, &mut |source, share| {
            let gap = source.place - place;
            let squared = gap.dot(gap).max(1e-60);
            let weight = share * source.area / (squared * if place.dimensions == 3 { squared } else { squared.sqrt() });
            total += weight;
            source.heights.iter().for_each(|&(bump, height)| sums[bump] += weight * height);
        });
        sums.iter_mut().for_each(|sum| *sum /= total);
        sums
    }
}

/// Fills in each bump's `heights` at the nodes that are not in `boundary`, which gives the area around each of its own.
pub fn extend(nodes: &[Vector<f64>], boundary: &BTreeMap<usize, f64>, heights: &mut [Vec<f64>]) {
    let source = |(&node, &area): (&usize, &f64)| {
        let heights = heights.iter().map(|of| of[node]).enumerate().filter(|it| it.1 > 0.0).collect();
        Source { place: nodes[node], area, heights }
    };
    let leaf_size = if boundary.len() <= MOST_SINGLE { MOST_SINGLE } else { Tree::LEAF_SIZE };
    let Some(sources) = Sources::new(boundary.iter().map(source).collect(), leaf_size) else { return };
    for (node, &place) in nodes.iter().enumerate().filter(|(node, _)| !boundary.contains_key(node)) {
        let found = sources.heights_at(place, heights.len());
        heights.iter_mut().zip(found).for_each(|(of, height)| of[node] = height);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The two walls of a unit channel, with so many nodes along each side. The lower has a bump of height 1.
    fn walls(side: usize, leaf_size: usize) -> Sources {
        let source = |at: usize| {
            let [x, y] = [at % side, at / side % side].map(|index| index as f64 / (side - 1) as f64);
            let z = (at / side / side) as f64;
            let height = (1.0 - z) * (-20.0 * ((x - 0.5).powi(2) + (y - 0.5).powi(2))).exp();
            Source { place: Vector::constant(3, [x, y, 0.5 * z]), area: 1.0, heights: vec![(0, height)] }
        };
        Sources::new((0..2 * side * side).map(source).collect(), leaf_size).unwrap()
    }

    #[test]
    fn clusters_give_nearly_the_full_sum_and_no_step() {
        let (clustered, single) = (walls(60, Tree::LEAF_SIZE), walls(60, usize::MAX));
        let along = |sources: &Sources, count: usize| -> Vec<f64> {
            let place = |at: usize| Vector::constant(3, [0.2 + 0.4 * at as f64 / count as f64, 0.47, 0.1]);
            (0..count).map(|at| sources.heights_at(place(at), 1)[0]).collect()
        };
        let gap = along(&clustered, 50).iter().zip(along(&single, 50)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let bend = along(&clustered, 4000).windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).abs()).fold(0.0, f64::max);
        assert!(gap < 2e-2 && bend < 1e-6, "{gap:e} {bend:e}");
    }

    #[test]
    fn the_work_for_a_node_hardly_grows_with_the_boundary() {
        let terms = [100, 400].map(|side| {
            let (sources, mut terms) = (walls(side, Tree::LEAF_SIZE), 0);
            sources.visit(sources.tree.root(), Vector::constant(3, [0.4, 0.5, 0.01]), 1.0, &mut |_, _| terms += 1);
            terms
        });
        assert!(2 * terms[1] < 3 * terms[0] && terms[1] < 500, "{terms:?}");
    }
}
