//! The vectors that a round of GMRES builds, in two precisions.

use std::borrow::Cow;

use super::kernels::{add_scaled, dot};

/// So many entries of the newest vector stay in the cache while all earlier ones pass.
const STRETCH: usize = 2048;

/// The orthonormal vectors of a round.
pub(crate) trait Basis: Default {
    /// The least share of its residual that a round can leave.
    const DEEPEST: f64;

    fn add(&mut self, vector: &[f64], factor: f64);
    fn newest(&self) -> Cow<'_, [f64]>;
    /// Takes from `next` its part along each vector, and returns their sizes.
    fn orthogonalize(&self, next: &mut [f64]) -> Vec<f64>;
    /// `into -= Σ share × vector`.
    fn subtract(&self, into: &mut [f64], shares: &[f64]);
}

/// For short rounds, and equations that may be badly scaled.
#[derive(Default)]
pub(crate) struct Double(Vec<Vec<f64>>);

impl Basis for Double {
    const DEEPEST: f64 = 0.0;

    fn add(&mut self, vector: &[f64], factor: f64) {
        self.0.push(vector.iter().map(|entry| entry * factor).collect());
    }

    fn newest(&self) -> Cow<'_, [f64]> {
        Cow::Borrowed(&self.0[self.0.len() - 1])
    }

    fn orthogonalize(&self, next: &mut [f64]) -> Vec<f64> {
        let take = |vector: &Vec<f64>| {
            let share = dot(vector, next);
            add_scaled(next, -share, vector);
            share
        };
        self.0.iter().map(take).collect()
    }

    fn subtract(&self, into: &mut [f64], shares: &[f64]) {
        shares.iter().zip(&self.0).for_each(|(share, vector)| add_scaled(into, -share, vector));
    }
}

/// For long rounds, whose basis is most of the memory, and reading it much of the time.
#[derive(Default)]
pub(crate) struct Single(Vec<Vec<f32>>);

impl Basis for Single {
    const DEEPEST: f64 = 1e-6;

    fn add(&mut self, vector: &[f64], factor: f64) {
        self.0.push(vector.iter().map(|entry| (entry * factor) as f32).collect());
    }

    fn newest(&self) -> Cow<'_, [f64]> {
        self.0[self.0.len() - 1].iter().map(|&entry| f64::from(entry)).collect()
    }

    fn orthogonalize(&self, next: &mut [f64]) -> Vec<f64> {
        // Most of it lies along the last vector, and would drown the other parts in rounding.
        let last = self.0.len() - 1;
        let along_last = take_parts(next, &self.0[last..])[0];
        let mut shares = take_parts(next, &self.0);
        shares[last] += along_last;
        shares
    }

    fn subtract(&self, into: &mut [f64], shares: &[f64]) {
        subtract_all(into, shares, &self.0);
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

/// [`Basis::orthogonalize`] in two passes over `next`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn take_parts(next: &mut [f64], basis: &[Vec<f32>]) -> Vec<f64> {
    let mut shares = vec![0.0; basis.len()];
    for (next, start) in next.chunks(STRETCH).zip((0..).step_by(STRETCH)) {
        for (share, vector) in shares.iter_mut().zip(basis) {
            *share += mixed_dot(&vector[start..][..next.len()], next);
        }
    }
    subtract_all(next, &shares, basis);
    shares
}
