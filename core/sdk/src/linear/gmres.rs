//! Restarted GMRES, preconditioned from the right. A *round* is the iterations between two restarts.

use std::cell::Cell;

use super::blocks::BlockMatrix;
use super::kernels::{add_scaled, dot};
use super::krylov_basis::Basis;
use super::solver::Preconditioner;

/// A round that leaves more of its residual than this has stagnated.
const SLOWEST: f64 = 0.7;
/// Up to so many iterations a round keeps what the preconditioner gave, and so needs no further call of it.
const SHORT_ROUND: usize = 12;
/// It gives up after so many restarts.
pub(super) const MOST_ROUNDS: usize = 8;

/// A system of equations A x = b with a preconditioner M.
pub(crate) trait System {
    /// A x.
    fn product(&self, x: &[f64]) -> Vec<f64>;
    /// M⁻¹ v and A M⁻¹ v.
    fn preconditioned_product(&self, v: &[f64]) -> [Vec<f64>; 2];
}

/// A matrix or its transpose, with its preconditioner.
pub(super) struct Preconditioned<'a> {
    pub matrix: &'a BlockMatrix,
    pub preconditioner: &'a dyn Preconditioner,
    pub transposed: bool,
}

impl System for Preconditioned<'_> {
    fn preconditioned_product(&self, v: &[f64]) -> [Vec<f64>; 2] {
        let x = self.preconditioner.apply(v.to_vec(), self.transposed);
        let product = self.product(&x);
        [x, product]
    }

    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.matrix.subtract_product(&mut product, x, self.transposed);
        product.iter_mut().for_each(|entry| *entry = -*entry);
        product
    }
}

/// The x for which A x comes nearest to `residual`, or within `aim`, in at most `most` iterations; and how many it took.
fn round<B: Basis>(system: &impl System, residual: &[f64], aim: f64, most: usize) -> (Vec<f64>, usize) {
    let size = dot(residual, residual).sqrt();
    let mut basis = B::default();
    let mut directions = Vec::new();
    basis.add(residual, size.recip());
    // The Hessenberg matrix's columns, made triangular by the rotations, and the rotated right-hand side.
    let (mut columns, mut rotations, mut rotated) = (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new(), vec![size]);
    while columns.len() < most && rotated[columns.len()].abs() > (0.9 * aim).max(B::DEEPEST * size) {
        let at = columns.len();
        let [direction, mut next] = system.preconditioned_product(&basis.newest());
        if at < SHORT_ROUND {
            directions.push(direction)
        } else {
            directions.clear()
        }
        let mut column = basis.orthogonalize(&mut next);
        let length = dot(&next, &next).sqrt();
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
        basis.add(&next, length.max(f64::MIN_POSITIVE).recip());
    }
    let (mut shares, mut combined) = (vec![0.0; columns.len()], vec![0.0; residual.len()]);
    for (at, column) in columns.iter().enumerate().rev() {
        shares[at] = -rotated[at] / column[at];
        add_scaled(&mut rotated[..at], shares[at], column);
    }
    if directions.is_empty() {
        basis.subtract(&mut combined, &shares);
        let [x, _] = system.preconditioned_product(&combined);
        return (x, columns.len());
    }
    shares.iter().zip(&directions).for_each(|(share, direction)| add_scaled(&mut combined, -share, direction));
    (combined, columns.len())
}

/// The x that leaves at most the share `tolerance` of `right` as its residual; `None` if so many `rounds` of `restart`
/// iterations do not get there. It adds those that it takes to `iterations`.
pub(crate) fn solve<B: Basis>(
    system: &impl System,
    right: &[f64],
    tolerance: f64,
    restart: usize,
    rounds: usize,
    iterations: &Cell<u64>,
) -> Option<Vec<f64>> {
    let (mut x, mut residual, mut size) = (vec![0.0; right.len()], right.to_vec(), dot(right, right).sqrt());
    let aim = tolerance * size;
    for _ in 0..rounds {
        if size <= aim {
            break;
        }
        let (change, taken) = round::<B>(system, &residual, aim, restart);
        iterations.update(|count| count + taken as u64);
        add_scaled(&mut x, 1.0, &change);
        residual.iter_mut().zip(right).zip(system.product(&x)).for_each(|((left, right), made)| *left = right - made);
        let before = std::mem::replace(&mut size, dot(&residual, &residual).sqrt());
        if size.is_nan() || size > SLOWEST * before {
            break;
        }
    }
    (size <= aim).then_some(x)
}
