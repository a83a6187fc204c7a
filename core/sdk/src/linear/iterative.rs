//! GMRES with a constrained pressure residual (CPR) preconditioner: multigrid on the pressure, and block ILU(0) on all.

use std::cell::OnceCell;

use super::blocks::{BlockMatrix, blocks, subtract};
use super::dense::invert;
use super::direct::Direct;
use super::ilu::{Compact, Incomplete};
use super::multigrid::{Multigrid, Scalar};
use crate::anderson::add_scaled;
use crate::kernels::dot;

const RESTART: usize = 40;
const MOST_RESTARTS: usize = 8;
/// A round that leaves more of its residual than this has stagnated.
const SLOWEST: f64 = 0.7;

/// The preconditioner of a matrix with blocks of `B`, whose first unknown is a pressure.
pub(crate) struct Preconditioner {
    incomplete: Incomplete,
    /// The first column of each of the matrix's blocks.
    by_pressure: Compact,
    /// For each block, the mix of its equations that is free of its other unknowns.
    mixes: Vec<f64>,
    /// For the matrix and for its transpose, each made when first needed.
    pressure: [OnceCell<Multigrid>; 2],
    /// The factors of [`Self::pressure_blocks`], if they take the multigrid's place.
    pub exact: OnceCell<Direct>,
}

/// `right -= A x`, or by Aᵀ.
fn subtract_product<const B: usize>(matrix: &BlockMatrix, right: &mut [f64], x: &[f64], transposed: bool) {
    let (pattern, right, x) = (&matrix.pattern, right.as_chunks_mut::<B>().0, x.as_chunks::<B>().0);
    for node in 0..pattern.nodes() {
        let row = pattern.row(node).iter().zip(&blocks::<B>(&matrix.values)[pattern.starts[node]..]);
        if transposed {
            row.for_each(|(&other, block)| subtract(&mut right[other], block, &x[node], true));
        } else {
            let mut own = right[node];
            row.for_each(|(&other, block)| subtract(&mut own, block, &x[other], false));
            right[node] = own;
        }
    }
}

impl Preconditioner {
    pub fn new<const B: usize>(matrix: &BlockMatrix) -> Self {
        let (pattern, values) = (&matrix.pattern, blocks::<B>(&matrix.values));
        let mut mixes = Vec::with_capacity(B * pattern.nodes());
        let mut by_pressure = Compact::with_capacity(pattern.nodes(), values.len(), B);
        for node in 0..pattern.nodes() {
            let mut inverse = values[pattern.index(node, node)];
            invert(inverse.as_flattened_mut(), &mut [0; B]);
            let largest = inverse[0].iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
            mixes.extend(inverse[0].map(|entry| entry / largest));
            for (&other, block) in pattern.row(node).iter().zip(&values[pattern.starts[node]..]) {
                by_pressure.push(other, block.iter().map(|row| row[0]));
            }
            by_pressure.end_row();
        }
        let (pressure, exact) = Default::default();
        Self { incomplete: Incomplete::new::<B>(matrix), by_pressure, mixes, pressure, exact }
    }

    /// The pressure's equations, as a matrix with blocks of 1.
    pub fn pressure_blocks(&self, matrix: &BlockMatrix) -> BlockMatrix {
        let (pattern, size, mut values) = (&matrix.pattern, matrix.size, Vec::new());
        for (node, mix) in self.mixes.chunks_exact(size).enumerate() {
            let entry =
                |block| mix.iter().zip(matrix.block(block).iter().step_by(size)).map(|(a, b)| a * b).sum::<f64>();
            values.extend((pattern.starts[node]..pattern.starts[node + 1]).map(entry));
        }
        BlockMatrix { pattern: pattern.clone(), size: 1, values }
    }

    fn pressure_matrix<const B: usize>(&self, matrix: &BlockMatrix, transposed: bool) -> Scalar {
        let (pattern, mut scalar) = (&matrix.pattern, Scalar::default());
        let entry = |node: usize, block: usize| {
            (0..B).map(|row| self.mixes[B * node + row] * blocks::<B>(&matrix.values)[block][row][0]).sum::<f64>()
        };
        for node in 0..pattern.nodes() {
            for (&other, block) in
                pattern.row(node).iter().zip(pattern.starts[node]..).filter(|(other, _)| **other != node)
            {
                let value = if transposed { entry(other, pattern.index(other, node)) } else { entry(node, block) };
                scalar.entries.extend((value != 0.0).then_some((other as u32, value)));
            }
            scalar.diagonal.push(entry(node, pattern.index(node, node)));
            scalar.ends.push(scalar.entries.len());
        }
        scalar
    }

    fn pressures<const B: usize>(&self, matrix: &BlockMatrix, right: &[f64], transposed: bool) -> Vec<f64> {
        if let Some(exact) = self.exact.get() {
            let mut pressures = right.to_vec();
            exact.solve(&mut pressures, 1, transposed);
            return pressures;
        }
        let multigrid = self.pressure[usize::from(transposed)]
            .get_or_init(|| Multigrid::new(self.pressure_matrix::<B>(matrix, transposed)));
        let mut pressures = vec![0.0; right.len()];
        multigrid.cycle(right, &mut pressures);
        pressures
    }

    /// Both stages; for the transpose in the opposite order, which makes it this preconditioner's own transpose.
    fn apply<const B: usize>(&self, matrix: &BlockMatrix, right: &[f64], transposed: bool) -> Vec<f64> {
        let (mut x, mixes, right) = (right.to_vec(), self.mixes.as_chunks::<B>().0, right.as_chunks::<B>().0);
        if transposed {
            self.incomplete.solve::<B>(&mut x, true);
            let mut left: Vec<f64> = right.iter().map(|own| own[0]).collect();
            for (node, own) in x.as_chunks::<B>().0.iter().enumerate() {
                for (other, [column]) in self.by_pressure.row::<1, B>(node) {
                    left[other] -= (0..B).map(|at| f64::from(column[at]) * own[at]).sum::<f64>();
                }
            }
            let pressures = self.pressures::<B>(matrix, &left, true);
            for ((own, mix), pressure) in x.as_chunks_mut::<B>().0.iter_mut().zip(mixes).zip(pressures) {
                (0..B).for_each(|at| own[at] += mix[at] * pressure);
            }
        } else {
            let mixed = |(mix, own): (&[f64; B], &[f64; B])| (0..B).map(|at| mix[at] * own[at]).sum();
            let pressures = self.pressures::<B>(matrix, &mixes.iter().zip(right).map(mixed).collect::<Vec<_>>(), false);
            for (node, own) in x.as_chunks_mut::<B>().0.iter_mut().enumerate() {
                for (other, [column]) in self.by_pressure.row::<1, B>(node) {
                    (0..B).for_each(|at| own[at] -= f64::from(column[at]) * pressures[other]);
                }
            }
            self.incomplete.solve::<B>(&mut x, false);
            x.as_chunks_mut::<B>().0.iter_mut().zip(pressures).for_each(|(own, pressure)| own[0] += pressure);
        }
        x
    }

    /// The x that leaves at most the share `reduction` of `right` as its residual; `None` if GMRES does not get there.
    pub fn solve<const B: usize>(
        &self,
        matrix: &BlockMatrix,
        right: &[f64],
        reduction: f64,
        transposed: bool,
    ) -> Option<Vec<f64>> {
        let (mut x, aim) = (vec![0.0; right.len()], reduction * dot(right, right).sqrt());
        let (mut residual, mut last_size) = (right.to_vec(), f64::INFINITY);
        for _ in 0..MOST_RESTARTS {
            let size = dot(&residual, &residual).sqrt();
            if size <= aim {
                return Some(x);
            }
            if size > SLOWEST * std::mem::replace(&mut last_size, size) {
                return None;
            }
            let mut basis = vec![residual.iter().map(|entry| entry / size).collect::<Vec<f64>>()];
            // The Hessenberg matrix's columns, made triangular by the rotations, and the rotated right-hand side.
            let (mut columns, mut rotations, mut rotated) =
                (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new(), vec![size]);
            while columns.len() < RESTART && rotated[columns.len()].abs() > 0.9 * aim {
                let (at, mut next) = (columns.len(), vec![0.0; x.len()]);
                subtract_product::<B>(matrix, &mut next, &self.apply::<B>(matrix, &basis[at], transposed), transposed);
                let mut column = Vec::with_capacity(at + 1);
                for earlier in &basis {
                    column.push(dot(earlier, &next));
                    add_scaled(&mut next, -column[column.len() - 1], earlier);
                }
                let length = dot(&next, &next).sqrt();
                next.iter_mut().for_each(|entry| *entry /= length.max(f64::MIN_POSITIVE));
                for (row, &(cos, sin)) in rotations.iter().enumerate() {
                    (column[row], column[row + 1]) =
                        (cos * column[row] + sin * column[row + 1], cos * column[row + 1] - sin * column[row]);
                }
                let radius = column[at].hypot(length);
                rotations.push((column[at] / radius, length / radius));
                column[at] = radius;
                rotated.push(-rotations[at].1 * rotated[at]);
                rotated[at] *= rotations[at].0;
                columns.push(column);
                basis.push(next);
            }
            // The columns are those of -A, hence the sign.
            let mut combined = vec![0.0; x.len()];
            for (at, column) in columns.iter().enumerate().rev() {
                let share = rotated[at] / column[at];
                add_scaled(&mut rotated[..at], -share, column);
                add_scaled(&mut combined, -share, &basis[at]);
            }
            add_scaled(&mut x, 1.0, &self.apply::<B>(matrix, &combined, transposed));
            residual.copy_from_slice(right);
            subtract_product::<B>(matrix, &mut residual, &x, transposed);
        }
        (dot(&residual, &residual).sqrt() <= aim).then_some(x)
    }
}
