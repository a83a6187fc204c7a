//! Restarted GMRES, preconditioned from the right.

use crate::anderson::add_scaled;
use crate::kernels::dot;

/// A round that leaves more of its residual than this has stagnated.
const SLOWEST: f64 = 0.7;
/// A round cannot gain more digits than its basis has.
const DEEPEST: f64 = 1e-6;
/// So many entries of the newest vector stay in the cache while all earlier ones pass.
const STRETCH: usize = 2048;

/// How long GMRES may go on.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub round: usize,
    pub rounds: usize,
}

/// A system of equations A x = b with a preconditioner M.
pub(crate) trait System {
    /// M⁻¹ v.
    fn precondition(&self, v: &[f64]) -> Vec<f64>;
    /// A x.
    fn product(&self, x: &[f64]) -> Vec<f64>;
    /// A M⁻¹ v.
    fn preconditioned_product(&self, v: &[f64]) -> Vec<f64> {
        self.product(&self.precondition(v))
    }
}

#[inline(always)]
fn mixed_dot(single: &[f32], double: &[f64]) -> f64 {
    let ((singles, single_rest), (doubles, double_rest)) = (single.as_chunks::<8>(), double.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (single, double) in singles.iter().zip(doubles) {
        (0..8).for_each(|lane| sums[lane] += f64::from(single[lane]) * double[lane]);
    }
    sums.iter().sum::<f64>() + single_rest.iter().zip(double_rest).map(|(&a, b)| f64::from(a) * b).sum::<f64>()
}

/// `into -= Σ share × vector`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn subtract_all(into: &mut [f64], shares: &[f64], basis: &[Vec<f32>]) {
    for (into, start) in into.chunks_mut(STRETCH).zip((0..).step_by(STRETCH)) {
        for (share, vector) in shares.iter().zip(basis) {
            into.iter_mut().zip(&vector[start..]).for_each(|(into, &entry)| *into -= share * f64::from(entry));
        }
    }
}

/// Takes from `next` its parts along `basis`, and returns their sizes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn orthogonalize(next: &mut [f64], basis: &[Vec<f32>]) -> Vec<f64> {
    let mut shares = vec![0.0; basis.len()];
    for (next, start) in next.chunks(STRETCH).zip((0..).step_by(STRETCH)) {
        for (share, vector) in shares.iter_mut().zip(basis) {
            *share += mixed_dot(&vector[start..][..next.len()], next);
        }
    }
    subtract_all(next, &shares, basis);
    shares
}

/// The v for which A M⁻¹ v comes nearest to `residual`, or within `aim`, in at most `most` iterations; and how many it took.
///
/// The basis is most of the memory, and reading it much of the time, so it is kept in single precision.
fn round(system: &impl System, residual: &[f64], aim: f64, most: usize) -> (Vec<f64>, usize) {
    let scaled = |vector: &[f64], size: f64| {
        let factor = size.max(f64::MIN_POSITIVE).recip();
        vector.iter().map(|entry| (entry * factor) as f32).collect::<Vec<f32>>()
    };
    let size = dot(residual, residual).sqrt();
    let mut basis = vec![scaled(residual, size)];
    // The Hessenberg matrix's columns, made triangular by the rotations, and the rotated right-hand side.
    let (mut columns, mut rotations, mut rotated) = (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new(), vec![size]);
    while columns.len() < most && rotated[columns.len()].abs() > (0.9 * aim).max(DEEPEST * size) {
        let at = columns.len();
        let mut next = system.preconditioned_product(&basis[at].iter().map(|&entry| entry.into()).collect::<Vec<_>>());
        // Most of it lies along the last vector, and would drown the other parts in rounding.
        let along_last = orthogonalize(&mut next, &basis[at..])[0];
        let mut column = orthogonalize(&mut next, &basis);
        column[at] += along_last;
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
        basis.push(scaled(&next, length));
    }
    let (mut shares, mut combined) = (vec![0.0; columns.len()], vec![0.0; residual.len()]);
    for (at, column) in columns.iter().enumerate().rev() {
        shares[at] = -rotated[at] / column[at];
        add_scaled(&mut rotated[..at], shares[at], column);
    }
    subtract_all(&mut combined, &shares, &basis);
    (combined, columns.len())
}

/// The x that leaves at most the share `reduction` of `right` as its residual; `None` if GMRES does not get there. It adds
/// its `iterations`.
pub(crate) fn solve(
    system: &impl System,
    right: &[f64],
    reduction: f64,
    effort: Effort,
    iterations: &mut u64,
) -> Option<Vec<f64>> {
    let (mut x, mut residual, mut size) = (vec![0.0; right.len()], right.to_vec(), dot(right, right).sqrt());
    let aim = reduction * size;
    for _ in 0..effort.rounds {
        if size <= aim {
            break;
        }
        let (combined, taken) = round(system, &residual, aim, effort.round);
        *iterations += taken as u64;
        add_scaled(&mut x, 1.0, &system.precondition(&combined));
        residual.iter_mut().zip(right).zip(system.product(&x)).for_each(|((left, right), made)| *left = right - made);
        let before = std::mem::replace(&mut size, dot(&residual, &residual).sqrt());
        if size.is_nan() || size > SLOWEST * before {
            break;
        }
    }
    (size <= aim).then_some(x)
}
