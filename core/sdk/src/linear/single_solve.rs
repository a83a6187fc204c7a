//! A solve for one right-hand side with a direct solver's factors, in either precision.

use super::fronts::{Front, extent};

/// `into += factor × matrix × x`, for a matrix stored by columns.
#[inline(always)]
fn add_product(into: &mut [f64], factor: f64, matrix: &[impl Into<f64> + Copy], x: &[f64]) {
    let height = into.len();
    let (threes, rest) = x.as_chunks::<3>();
    for (at, x) in threes.iter().enumerate() {
        let (a, b, c) = (factor * x[0], factor * x[1], factor * x[2]);
        let (first, later) = matrix[3 * at * height..][..3 * height].split_at(height);
        for (((into, &first), &second), &third) in into.iter_mut().zip(first).zip(later).zip(&later[height..]) {
            *into += a * first.into() + b * second.into() + c * third.into();
        }
    }
    for (at, x) in rest.iter().enumerate() {
        let column = &matrix[(3 * threes.len() + at) * height..];
        into.iter_mut().zip(column).for_each(|(into, &entry)| *into += factor * x * entry.into());
    }
}

/// The same for its transpose.
#[inline(always)]
fn add_transposed_product(into: &mut [f64], factor: f64, matrix: &[impl Into<f64> + Copy], x: &[f64]) {
    let (whole, rest) = x.as_chunks::<4>();
    for (at, into) in into.iter_mut().enumerate() {
        let (column, column_rest) = matrix[at * x.len()..][..x.len()].as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (entries, x) in column.iter().zip(whole) {
            for lane in 0..4 {
                sums[lane] += entries[lane].into() * x[lane];
            }
        }
        let tail: f64 = column_rest.iter().zip(rest).map(|(&entry, x)| entry.into() * x).sum();
        *into += factor * ((sums[0] + sums[2]) + (sums[1] + sums[3]) + tail);
    }
}

/// Solves for one right-hand side, in place.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn solve<T: Into<f64> + Copy>(
    fronts: &[Front],
    size: usize,
    factors: &[T],
    side: &mut [f64],
    transposed: bool,
) {
    let mut start = 0;
    let longest = size * fronts.iter().map(|front| front.nodes.len()).max().unwrap_or(0);
    let (mut local, mut spare) = (vec![0.0; longest], vec![0.0; longest]);
    let passes = fronts.iter().map(|front| (front, true)).chain(fronts.iter().rev().map(|front| (front, false)));
    for (front, is_forward) in passes {
        let (pivots, rest, length) = extent(front, size);
        start -= if is_forward { 0 } else { length };
        let (inverse, beside) = factors[start..][..length].split_at(pivots * pivots);
        let beside = &beside[if is_forward == transposed { rest * pivots } else { 0 }..];
        start += if is_forward { length } else { 0 };
        for (node, into) in front.nodes.iter().zip(local.chunks_exact_mut(size)) {
            into.iter_mut().zip(&side[node * size..]).for_each(|(into, from)| *into = *from);
        }
        let (own, others) = local[..pivots + rest].split_at_mut(pivots);
        if !is_forward {
            add_transposed_product(own, -1.0, beside, others);
        }
        if is_forward != transposed {
            spare.iter_mut().zip(&mut *own).for_each(|(spare, own)| *spare = std::mem::take(own));
            match transposed {
                true => add_transposed_product(own, 1.0, inverse, &spare[..pivots]),
                false => add_product(own, 1.0, inverse, &spare[..pivots]),
            }
        }
        if is_forward {
            add_product(others, -1.0, beside, own);
        }
        let changed = if is_forward { &front.nodes[..] } else { &front.nodes[..front.pivots] };
        for (node, from) in changed.iter().zip(local.chunks_exact(size)) {
            side[node * size..].iter_mut().zip(from).for_each(|(into, from)| *into = *from);
        }
    }
}
