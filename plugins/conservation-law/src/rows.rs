//! The vector kernels of `reacting`: diffusion and cubic reactions in one pass over a row of cells.

use std::ops::Range;

use multiversion::target::target_cfg_f;

use crate::grid::Grid;
use crate::reaction::{Reaction, mul_add, within};

/// For each place along an axis, the weights in its rate of the value before, its own, and the one after. The axis is
/// taken as a ring.
pub struct Stencil {
    weights: Vec<[f64; 3]>,
    /// The same, one list for each of the three; `None` if all places but the ends have the same.
    uneven: Option<[Vec<f64>; 3]>,
}

impl Stencil {
    pub fn new(weights: Vec<[f64; 3]>) -> Self {
        let is_like = |own: &[f64; 3]| (0..3).all(|at| (own[at] - weights[1][at]).abs() <= 1e-13 * own[at].abs());
        let is_even = weights[1..weights.len() - 1].iter().all(is_like);
        let uneven = (!is_even).then(|| [0, 1, 2].map(|at| weights.iter().map(|own| own[at]).collect()));
        Self { weights, uneven }
    }

    pub fn transposed(&self) -> Self {
        let count = self.weights.len();
        let weight = |at: usize, side: usize| self.weights[(at + count - 1 + side) % count][2 - side];
        Self::new((0..count).map(|at| [0, 1, 2].map(|side| weight(at, side))).collect())
    }
}

/// One step of one field, or of its adjoint.
pub struct Pass<'a, R> {
    pub grid: &'a Grid,
    /// For each axis.
    pub stencils: &'a [Stencil],
    pub length: f64,
    pub field: &'a [f64],
    pub reaction: R,
}

/// One row of a pass, with `N` neighbours along the later axes.
struct Row<'a, R, const N: usize> {
    own: (f64, &'a [f64]),
    beside: ([f64; N], [&'a [f64]; N]),
    length: f64,
    reaction: R,
}

impl<R: Reaction, const N: usize> Row<'_, R, N> {
    /// Writes `count` cells from the second of three places on. `weights` gives those of the three for each cell.
    #[inline(always)]
    fn write_cells<const FUSED: bool>(
        &self,
        (places, count): ([usize; 3], usize),
        weights: impl Fn(usize) -> [f64; 3],
        into: &mut [f64],
    ) -> bool {
        let ((weight, row), first) = (self.own, places[1]);
        let along = [&row[places[0]..][..count], &row[first..][..count], &row[places[2]..][..count]];
        let (beside, reaction) = (within(self.beside.1, first, count), self.reaction.within(first, count));
        let (into, mut holds) = (&mut into[first..][..count], true);
        for at in 0..count {
            let [before, own, after] = weights(at);
            let mut rate = mul_add::<FUSED>(before, along[0][at], reaction.at::<FUSED>(at));
            rate = mul_add::<FUSED>(own + weight, along[1][at], mul_add::<FUSED>(after, along[2][at], rate));
            for (side, values) in beside.iter().enumerate() {
                rate = mul_add::<FUSED>(self.beside.0[side], values[at], rate);
            }
            into[at] = mul_add::<FUSED>(self.length, rate, along[1][at]);
            holds &= reaction.holds_for(along[1][at]);
        }
        holds
    }

    #[inline(always)]
    fn write<const FUSED: bool>(&self, stencil: &Stencil, into: &mut [f64]) -> bool {
        let (last, even) = (into.len() - 1, stencil.weights[1]);
        let inner = ([0, 1, 2], last - 1);
        let mut holds = if let Some([before, own, after]) = &stencil.uneven {
            let [before, own, after] = within([before, own, after], 1, last - 1);
            self.write_cells::<FUSED>(inner, |at| [before[at], own[at], after[at]], into)
        } else {
            self.write_cells::<FUSED>(inner, |_| even, into)
        };
        for places in [[last, 0, 1], [last - 1, last, 0]] {
            holds &= self.write_cells::<FUSED>((places, 1), |_| stencil.weights[places[1]], into);
        }
        holds
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2+fma"))]
fn write_rows<R: Reaction, const N: usize>(pass: &Pass<'_, R>, first: usize, into: &mut [f64]) -> bool {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let Pass { grid, stencils, length, field, reaction } = *pass;
    let (width, mut places, mut holds) = (grid.axes[0].len(), [0; 3], true);
    (1..=N / 2).for_each(|axis| places[axis] = grid.index(first, axis));
    for (into, first) in into.chunks_exact_mut(width).zip((first..).step_by(width)) {
        let (mut own, mut beside, mut carries) = ((0.0, &field[first..][..width]), ([0.0; N], [field; N]), true);
        for axis in 1..=N / 2 {
            let (at, last, stride) = (places[axis], grid.axes[axis].len() - 1, grid.axes[axis].stride);
            let (weights, after) = (stencils[axis].weights[at], if at == last { 0 } else { at + 1 });
            for (side, other) in [at.checked_sub(1).unwrap_or(last), after].into_iter().enumerate() {
                beside.0[2 * axis - 2 + side] = weights[2 * side];
                beside.1[2 * axis - 2 + side] = &field[first - at * stride + other * stride..][..width];
            }
            own.0 += weights[1];
            (places[axis], carries) = if carries { (after, after == 0) } else { (at, false) };
        }
        let row = Row { own, beside, length, reaction: reaction.within(first, width) };
        holds &= row.write::<FUSED>(&stencils[0], &mut into[..width]);
    }
    holds
}

impl<R: Reaction> Pass<'_, R> {
    /// Writes the new values of whole rows of `cells`, and returns whether the reaction holds in them.
    pub fn write(&self, cells: Range<usize>, into: &mut [f64]) -> bool {
        let write = [write_rows::<R, 0>, write_rows::<R, 2>, write_rows::<R, 4>][self.grid.axes.len() - 1];
        write(self, cells.start, &mut into[..cells.len()])
    }
}

/// The least and the greatest of some numbers, in the total order. As integers they are compared in vectors.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn extremes(values: &[f64]) -> [f64; 2] {
    let flipped = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let (mut least, mut most) = (i64::MAX, i64::MIN);
    for value in values {
        let key = flipped(value.to_bits() as i64);
        (least, most) = (least.min(key), most.max(key));
    }
    [least, most].map(|key| f64::from_bits(flipped(key) as u64))
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn sum(values: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    let (eights, rest) = values.as_chunks::<8>();
    eights.iter().for_each(|more| sums = std::array::from_fn(|lane| sums[lane] + more[lane]));
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest.iter().sum::<f64>()
}
