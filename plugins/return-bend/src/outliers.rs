//! The equations that the solver left far from solved, as it does in a limit cycle.

use graytwin_sdk::{Assumption, Real, Stake};

use crate::equations::Problem;
use crate::evidence::MEASURE;
use crate::observed::{self, FIELDS};

/// An equation is an outlier if its residual is so many times that of nine in ten, and at least `LEAST_OUTLIER`.
const OUTLIER: f64 = 30.0;
const LEAST_OUTLIER: f64 = 1e-4;
/// A run has converged if no scaled residual is larger.
const CONVERGED: f64 = 1e-7;

/// The default has none.
#[derive(Clone, Default)]
pub struct Outliers {
    /// For each equation, the scaled residual past which it is one.
    bounds: Vec<f64>,
    /// Whether they keep their residuals as sources.
    pub are_kept: bool,
    /// The scaled residuals of a run that has converged. Taken as sources, they save a factorization.
    leftovers: Vec<f64>,
}

impl Outliers {
    /// From the data's scaled residuals. The assumption's other reading, 0, keeps none.
    pub fn among(problem: &Problem, residuals: Vec<f64>) -> (Self, Option<Assumption>) {
        let by_field: [f64; FIELDS] = std::array::from_fn(|field| {
            let own = observed::fields(problem, true).zip(&residuals).filter(|(of, _)| *of == Some(field));
            let mut gaps: Vec<f64> = own.map(|(_, gap)| gap.abs()).chain([0.0]).collect();
            let at = gaps.len() * 9 / 10;
            (OUTLIER * *gaps.select_nth_unstable_by(at, f64::total_cmp).1).max(LEAST_OUTLIER)
        });
        let bounds: Vec<f64> =
            observed::fields(problem, true).map(|field| field.map_or(1.0, |field| by_field[field])).collect();
        let count = residuals.iter().zip(&bounds).filter(|(gap, bound)| gap.abs() > **bound).count();
        let what = format!(
            "The output is far from solving {count} of the twin's {} equations, as in a limit cycle. These keep their residuals as sources.",
            residuals.len()
        );
        let effect = "The mean of a cycle may respond otherwise than one of its states.";
        let mut assumption = Assumption::new(Stake::Bends, what, effect, MEASURE);
        assumption.readings.push(0);
        let leftovers = if residuals.iter().all(|gap| gap.abs() < CONVERGED) { residuals } else { Vec::new() };
        (Self { bounds, are_kept: count > 0, leftovers }, (count > 0).then_some(assumption))
    }

    /// The source of each equation, or of none. `of_data` gives the data's residuals with the parameters of the moment.
    pub fn sources<T: Real>(&self, of_data: impl FnOnce() -> Vec<T>) -> Vec<T> {
        if !self.are_kept {
            return T::constants(&self.leftovers);
        }
        let kept = |(gap, &bound): (T, &f64)| if gap.value().abs() > bound { gap } else { T::zero() };
        of_data().into_iter().zip(&self.bounds).map(kept).collect()
    }

    /// A scaled residual as it counts in the fit: an outlier by its logarithm.
    pub fn tempered<T: Real>(&self, equation: usize, gap: T) -> T {
        self.bounds.get(equation).map_or(gap, |bound| {
            let ratio = gap.value() / bound;
            gap.chain(bound * ratio.asinh(), 1.0 / ratio.hypot(1.0))
        })
    }
}
