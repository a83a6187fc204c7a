//! Anderson's acceleration of an iteration with an inexact Jacobian. On linear equations it is GMRES.

use crate::linear::{add_scaled, dot};

/// Older secants are dropped, since on nonlinear equations they mislead.
const MOST: usize = 12;

/// Steps that were taken and the changes of the residual that they brought, recombined so that the changes are
/// orthonormal.
#[derive(Default)]
pub(crate) struct Secants {
    pairs: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Secants {
    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    /// Takes from `residual` all that the known steps can undo, and adds those steps to `step`.
    pub fn project(&self, step: &mut [f64], residual: &mut [f64]) {
        for (known_step, change) in &self.pairs {
            let share = dot(change, residual);
            add_scaled(residual, -share, change);
            add_scaled(step, -share, known_step);
        }
    }

    /// Notes that `step` took the residual from `before` to `after`.
    pub fn learn(&mut self, mut step: Vec<f64>, before: &[f64], after: &[f64]) {
        if self.pairs.len() == MOST {
            self.pairs.remove(0);
        }
        let mut change: Vec<f64> = after.iter().zip(before).map(|(after, before)| after - before).collect();
        let whole = dot(&change, &change).sqrt();
        self.project(&mut step, &mut change);
        let new = dot(&change, &change).sqrt();
        if new > 1e-6 * whole {
            step.iter_mut().chain(&mut change).for_each(|entry| *entry *= 1.0 / new);
            self.pairs.push((step, change));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_linear_equations_are_solved_by_three_secants_where_plain_iteration_diverges() {
        let rows = [[3.0, 1.0, 0.0], [-1.0, 4.0, 2.0], [0.5, 0.0, -2.0]];
        let residual = |x: &[f64]| rows.iter().map(|row| dot(row, x) - 1.0).collect::<Vec<f64>>();
        let (mut x, mut secants) = (vec![0.0; 3], Secants::default());
        for _ in 0..4 {
            let (before, mut step) = (residual(&x), vec![0.0; 3]);
            let mut left = before.clone();
            secants.project(&mut step, &mut left);
            add_scaled(&mut step, -1.0, &left);
            add_scaled(&mut x, 1.0, &step);
            secants.learn(step, &before, &residual(&x));
        }
        assert!(residual(&x).iter().all(|entry| entry.abs() < 1e-13), "{x:?}");
    }
}
