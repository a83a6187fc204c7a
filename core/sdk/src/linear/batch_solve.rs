//! Forward and back substitution with a direct solver's factors, for a batch of right-hand sides at once.
//!
//! The sides lie in the lanes of the dual numbers that they come from, and are worked on in place. Most fronts are so
//! small that to copy their rows out for a library's product would take longer than the product.

use std::ops::Range;

use multiversion::target::target_cfg_f;

use super::fronts::{Front, extent};
use crate::autodiff::{LANES, Lanes};

/// So many rows of sums fill the vector registers.
const ROWS: usize = 3;

/// Adds to `sums` the products of each of `terms`: a factor for each sum, and lanes.
#[inline(always)]
fn add_products<'a, const R: usize, const FUSED: bool>(
    mut sums: [Lanes; R],
    terms: impl Iterator<Item = ([f64; R], &'a Lanes)>,
) -> [Lanes; R] {
    for (factors, lanes) in terms {
        for row in 0..R {
            for lane in 0..LANES {
                let (factor, sum) = (factors[row], sums[row][lane]);
                sums[row][lane] = if FUSED { factor.mul_add(lanes[lane], sum) } else { factor * lanes[lane] + sum };
            }
        }
    }
    sums
}

/// One front during a solve. `rows` are its unknowns, the pivots first.
struct Sweep<'a> {
    sides: &'a mut [Lanes],
    rows: &'a [usize],
    pivots: usize,
}

#[derive(Clone, Copy)]
enum Product<'a> {
    /// Of a matrix by columns with `height` rows, and these lanes.
    Plain { matrix: &'a [f64], height: usize, lanes: &'a [Lanes] },
    /// Of the transpose of a matrix by columns, and the front's unknowns that are no pivots.
    Transposed(&'a [f64]),
}

impl Sweep<'_> {
    /// Subtracts `R` rows of a product, from its row `at` on, from the front's rows from `first` on.
    #[inline(always)]
    fn subtract_rows<const R: usize, const FUSED: bool>(&mut self, first: usize, at: usize, product: Product<'_>) {
        let (zeros, sides) = ([[0.0; LANES]; R], &*self.sides);
        let sums = match product {
            Product::Plain { matrix, height, lanes } => {
                let factors = |column: usize| matrix[column * height + at..].first_chunk().map_or([0.0; R], |own| *own);
                add_products::<R, FUSED>(zeros, (0..lanes.len()).map(factors).zip(lanes))
            }
            Product::Transposed(matrix) => {
                let others = &self.rows[self.pivots..];
                let columns: [&[f64]; R] =
                    std::array::from_fn(|row| &matrix[(at + row) * others.len()..][..others.len()]);
                let term = |inner: usize| (std::array::from_fn(|row| columns[row][inner]), &sides[others[inner]]);
                add_products::<R, FUSED>(zeros, (0..others.len()).map(term))
            }
        };
        for (row, sums) in sums.iter().enumerate() {
            let side = &mut self.sides[self.rows[first + row]];
            (0..LANES).for_each(|lane| side[lane] -= sums[lane]);
        }
    }

    #[inline(always)]
    fn subtract<const FUSED: bool>(&mut self, rows: Range<usize>, product: Product<'_>) {
        let whole = rows.len() - rows.len() % ROWS;
        for at in (0..whole).step_by(ROWS) {
            self.subtract_rows::<ROWS, FUSED>(rows.start + at, at, product);
        }
        for at in whole..rows.len() {
            self.subtract_rows::<1, FUSED>(rows.start + at, at, product);
        }
    }
}

/// Solves in place. The factors are in the layout of [`super::direct::Direct`].
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2+fma"))]
pub(crate) fn solve_batch(fronts: &[Front], size: usize, factors: &[f64], sides: &mut [Lanes]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (mut rows, mut own, mut start) = (Vec::new(), Vec::new(), 0);
    let passes = fronts.iter().map(|front| (front, true)).chain(fronts.iter().rev().map(|front| (front, false)));
    for (front, is_forward) in passes {
        let (pivots, rest, length) = extent(front, size);
        start -= if is_forward { 0 } else { length };
        let (inverse, beside) = factors[start..][..length].split_at(pivots * pivots);
        start += if is_forward { length } else { 0 };
        rows.clear();
        front.nodes.iter().for_each(|node| rows.extend(size * node..size * (node + 1)));
        let mut sweep = Sweep { sides, rows: &rows, pivots };
        if !is_forward {
            sweep.subtract::<FUSED>(0..pivots, Product::Transposed(&beside[rest * pivots..]));
            continue;
        }
        own.clear();
        own.extend(rows[..pivots].iter().map(|&row| std::mem::take(&mut sweep.sides[row]).map(|entry| -entry)));
        sweep.subtract::<FUSED>(0..pivots, Product::Plain { matrix: inverse, height: pivots, lanes: &own });
        own.iter_mut().zip(&rows).for_each(|(own, &row)| *own = sweep.sides[row]);
        sweep.subtract::<FUSED>(pivots..pivots + rest, Product::Plain { matrix: beside, height: rest, lanes: &own });
    }
}
