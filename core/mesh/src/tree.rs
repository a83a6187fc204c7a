//! A k-d tree with a sphere around each part, for searches and sums that need not visit them all.

use std::ops::Range;

use crate::vector::Vector;

/// A sphere around some of the points.
pub struct Cluster {
    pub centre: Vector<f64>,
    pub radius: f64,
    /// Its points, as a range of [`Tree::order`].
    pub members: Range<usize>,
    /// Its halves, which come before it among the clusters.
    pub halves: Option<[usize; 2]>,
}

pub struct Tree {
    pub points: Vec<Vector<f64>>,
    pub order: Vec<usize>,
    /// The last holds all points.
    pub clusters: Vec<Cluster>,
}

impl Tree {
    /// A good one for searches.
    pub const LEAF_SIZE: usize = 8;

    /// Halves the points along their widest axis until at most `leaf_size` are left. `None` if there are none.
    pub fn new(points: Vec<Vector<f64>>, leaf_size: usize) -> Option<Self> {
        let count = Some(points.len()).filter(|&count| count > 0)?;
        let mut tree = Self { points, order: (0..count).collect(), clusters: Vec::new() };
        tree.add(0..count, leaf_size.max(1));
        Some(tree)
    }

    fn add(&mut self, members: Range<usize>, leaf_size: usize) -> usize {
        let (points, own) = (&self.points, &mut self.order[members.clone()]);
        let dimensions = points[0].dimensions;
        let centre = own.iter().fold(Vector::zero(dimensions), |sum, &point| sum + points[point]) / own.len() as f64;
        let radius = own.iter().map(|&point| (points[point] - centre).norm()).fold(0.0, f64::max);
        let mut halves = None;
        if own.len() > leaf_size {
            let spread =
                |axis: usize| own.iter().map(|&at| (points[at] - centre).parts[axis].abs()).fold(0.0, f64::max);
            let axis = (0..dimensions).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
            let half = own.len() / 2;
            own.select_nth_unstable_by(half, |&a, &b| points[a].parts[axis].total_cmp(&points[b].parts[axis]));
            let middle = members.start + half;
            halves = Some([members.start..middle, middle..members.end].map(|half| self.add(half, leaf_size)));
        }
        self.clusters.push(Cluster { centre, radius, members, halves });
        self.clusters.len() - 1
    }

    pub fn root(&self) -> usize {
        self.clusters.len() - 1
    }

    /// The index of the nearest point; of several that are as near, the first.
    pub fn nearest(&self, place: Vector<f64>) -> usize {
        self.nearest_among(place, f64::INFINITY, &|_| true).unwrap_or(0)
    }

    /// The same among the points within `reach` that `counts` accepts.
    pub fn nearest_among(&self, place: Vector<f64>, reach: f64, counts: &dyn Fn(usize) -> bool) -> Option<usize> {
        let mut best = (reach * reach, usize::MAX);
        self.search(self.root(), place, counts, &mut best);
        Some(best.1).filter(|&point| point < self.points.len())
    }

    /// `best` is a squared distance and its point.
    fn search(&self, cluster: usize, place: Vector<f64>, counts: &dyn Fn(usize) -> bool, best: &mut (f64, usize)) {
        let Cluster { members, halves, .. } = &self.clusters[cluster];
        let Some(halves) = halves else {
            for &point in &self.order[members.clone()] {
                let gap = self.points[point] - place;
                if (gap.dot(gap), point) < *best && counts(point) {
                    *best = (gap.dot(gap), point);
                }
            }
            return;
        };
        let [first, second] = halves.map(|half| {
            let Cluster { centre, radius, .. } = self.clusters[half];
            // The margin keeps rounding from hiding a tie.
            ((centre - place).norm() * (1.0 - 1e-12) - radius, half)
        });
        for (gap, half) in if first < second { [first, second] } else { [second, first] } {
            if gap <= best.0.sqrt() {
                self.search(half, place, counts, best);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_point_is_that_of_a_full_scan_also_among_ties() {
        let lattice = |at: usize, step: f64| Vector::from_fn(3, |axis| step * (at / [1, 13, 169][axis] % 13) as f64);
        let walls: Vec<_> = (0..2197).map(|at| lattice(at, 1.0)).filter(|point| point.parts[1] % 12.0 == 0.0).collect();
        let tree = Tree::new(walls.clone(), 4).unwrap();
        for place in (0..2197).flat_map(|at| [lattice(at, 0.5), lattice(at, 1.37)]) {
            let squared = |at: usize| (walls[at] - place).dot(walls[at] - place);
            assert_eq!(Some(tree.nearest(place)), (0..walls.len()).min_by(|&a, &b| squared(a).total_cmp(&squared(b))));
        }
    }
}
