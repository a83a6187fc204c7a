//! Derivatives by the cells and by the ghost cells at both ends.

use multiversion::multiversion;

use super::line::LineScheme;
use crate::boundary::Line;
use crate::grid::Grid;
use crate::method::BoundaryKind;
use crate::symbolic::MARGIN;

/// The derivatives of something by the cells and by their ghosts. A place counts from the first ghost.
pub struct ByPadded<'a> {
    pub cells: &'a mut [f64],
    pub ghosts: [f64; 2 * MARGIN],
}

impl ByPadded<'_> {
    #[inline(always)]
    pub fn add(&mut self, place: usize, amount: f64) {
        let count = self.cells.len();
        match self.cells.get_mut(place.wrapping_sub(MARGIN)) {
            Some(cell) => *cell += amount,
            None => self.ghosts[if place < MARGIN { place } else { place - count }] += amount,
        }
    }
}

/// Adds `weights[face] × bands[band][face]` at the place `first + band + face`. No ghost may lie in all the bands.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn add_bands<const N: usize>(into: &mut ByPadded, first: usize, weights: &[f64], bands: [&[f64]; N]) {
    let inner = weights.len() + 1 - N;
    let mut factors = [(weights, weights); N];
    for band in 0..N {
        factors[band] = (&weights[N - 1 - band..][..inner], &bands[band][N - 1 - band..][..inner]);
    }
    for (at, sum) in (0..inner).zip(&mut into.cells[first + N - 1 - MARGIN..][..inner]) {
        for (weights, values) in factors {
            *sum += weights[at] * values[at];
        }
    }
    for (band, values) in bands.into_iter().enumerate() {
        for edge in 0..N - 1 {
            let face = if edge + band < N - 1 { edge } else { edge + inner };
            into.add(first + band + face, weights[face] * values[face]);
        }
    }
}

impl LineScheme {
    /// Moves the derivatives by the ghosts to the cells that they copy. Returns that by `time`, if it is given.
    #[inline]
    pub fn fold_ghosts(&self, grid: &Grid, by: &mut ByPadded<'_>, time: Option<f64>) -> f64 {
        let mut by_time = 0.0;
        for (side, ghosts) in std::mem::take(&mut by.ghosts).chunks_exact(MARGIN).enumerate() {
            let (rule, sum, count) = (&self.conditions.rules[0][side][0], ghosts.iter().sum::<f64>(), by.cells.len());
            match (rule.kind, time) {
                (BoundaryKind::Value, Some(time)) => {
                    by_time += sum * rule.rate(Line { grid, axis: 0, first: 0, time }, side)
                }
                (BoundaryKind::Value, None) => {}
                (BoundaryKind::Periodic, _) => {
                    (0..MARGIN).for_each(|at| by.cells[(1 - side) * (count - MARGIN) + at] += ghosts[at])
                }
                _ => by.cells[side * (count - 1)] += sum,
            }
        }
        by_time
    }
}
