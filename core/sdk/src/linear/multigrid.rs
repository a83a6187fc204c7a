//! Algebraic multigrid by aggregation, for the pressure stage of the preconditioner.

use super::dense::invert_in_vectors;
use crate::kernels::dot;

/// A level this small is solved exactly.
const COARSEST: usize = 100;

/// A sparse matrix by rows, with its diagonal apart.
#[derive(Default)]
pub(crate) struct Scalar {
    pub diagonal: Vec<f64>,
    pub ends: Vec<usize>,
    pub entries: Vec<(u32, f64)>,
}

impl Scalar {
    fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    fn off_diagonal(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).iter().map(|&(column, value)| value * x[column as usize]).sum()
    }

    /// Pairs each row with its strongest free neighbour, if that is nearly its strongest of all.
    fn pairs(&self) -> (Vec<u32>, usize) {
        let (mut groups, mut count) = (vec![u32::MAX; self.diagonal.len()], 0);
        for row in 0..groups.len() {
            if groups[row] == u32::MAX {
                let by_size = |a: &&(u32, f64), b: &&(u32, f64)| a.1.abs().total_cmp(&b.1.abs());
                let strongest = self.row(row).iter().max_by(by_size).copied().unwrap_or((row as u32, 0.0));
                let free = self.row(row).iter().filter(|entry| groups[entry.0 as usize] == u32::MAX).max_by(by_size);
                match free.filter(|entry| entry.1.abs() >= 0.25 * strongest.1.abs()) {
                    Some(&(partner, _)) => (groups[row], groups[partner as usize], count) = (count, count, count + 1),
                    None if strongest.1 != 0.0 => groups[row] = groups[strongest.0 as usize],
                    None => (groups[row], count) = (count, count + 1),
                }
            }
        }
        (groups, count as usize)
    }

    /// The sums over each pair of groups.
    fn merged(&self, groups: &[u32], count: usize) -> Self {
        let mut rows: Vec<usize> = (0..groups.len()).collect();
        rows.sort_by_key(|&row| groups[row]);
        let (mut merged, mut places) = (Self::default(), vec![usize::MAX; count]);
        for members in rows.chunk_by(|&a, &b| groups[a] == groups[b]) {
            let (group, start) = (groups[members[0]], merged.entries.len());
            let mut diagonal: f64 = members.iter().map(|&row| self.diagonal[row]).sum();
            for &(column, value) in members.iter().flat_map(|&row| self.row(row)) {
                let other = groups[column as usize];
                match places[other as usize] {
                    _ if other == group => diagonal += value,
                    place if (start..merged.entries.len()).contains(&place) => merged.entries[place].1 += value,
                    _ => {
                        places[other as usize] = merged.entries.len();
                        merged.entries.push((other, value));
                    }
                }
            }
            merged.diagonal.push(diagonal);
            merged.ends.push(merged.entries.len());
        }
        merged
    }

    /// Each row's group, which is a pair of pairs, and the matrix of those.
    pub fn in_fours(&self) -> (Vec<u32>, Self) {
        let (first, halves) = self.pairs();
        let halved = self.merged(&first, halves);
        let (second, count) = halved.pairs();
        (first.iter().map(|&half| second[half as usize]).collect(), halved.merged(&second, count))
    }
}

pub(crate) enum Multigrid {
    /// The inverse, by rows.
    Exact(Vec<f64>),
    /// The matrix, and unless it would not coarsen, each row's group and the level of the groups.
    Level(Scalar, Option<(Vec<u32>, usize, Box<Multigrid>)>),
}

impl Multigrid {
    pub fn new(matrix: Scalar) -> Self {
        let size = matrix.diagonal.len();
        if size <= COARSEST {
            let mut dense = vec![0.0; size * size];
            for (row, entries) in dense.chunks_exact_mut(size.max(1)).enumerate() {
                entries[row] = matrix.diagonal[row];
                matrix.row(row).iter().for_each(|&(column, value)| entries[column as usize] = value);
            }
            invert_in_vectors(&mut dense, &mut vec![0; size]);
            return Self::Exact(dense);
        }
        let (groups, merged) = matrix.in_fours();
        let count = merged.diagonal.len();
        let coarse = (5 * count < 2 * size).then(|| (groups, count, Box::new(Self::new(merged))));
        Self::Level(matrix, coarse)
    }

    /// Improves `x` by one W-cycle with Gauss-Seidel sweeps.
    pub fn cycle(&self, right: &[f64], x: &mut [f64]) {
        let (matrix, coarse) = match self {
            Self::Exact(inverse) => {
                let rows = inverse.chunks_exact(right.len().max(1));
                return x.iter_mut().zip(rows).for_each(|(entry, row)| *entry = dot(row, right));
            }
            Self::Level(matrix, coarse) => (matrix, coarse),
        };
        let relax =
            |row: usize, x: &mut [f64]| x[row] = (right[row] - matrix.off_diagonal(row, x)) / matrix.diagonal[row];
        (0..x.len()).for_each(|row| relax(row, x));
        if let Some((groups, count, coarse)) = coarse {
            let (mut residual, mut change) = (vec![0.0; *count], vec![0.0; *count]);
            for (row, &group) in groups.iter().enumerate() {
                residual[group as usize] += right[row] - matrix.diagonal[row] * x[row] - matrix.off_diagonal(row, x);
            }
            (0..if matches!(**coarse, Self::Exact(_)) { 1 } else { 2 })
                .for_each(|_| coarse.cycle(&residual, &mut change));
            // Constants on groups are too stiff, so their correction falls short.
            x.iter_mut().zip(groups).for_each(|(entry, &group)| *entry += 1.4 * change[group as usize]);
        }
        (0..x.len()).rev().for_each(|row| relax(row, x));
    }
}
