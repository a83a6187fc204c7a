//! The equations that the solver left far from solved, as it does in a limit cycle.

use graytwin_sdk::{Assumption, Real, Stake};

use crate::equations::Problem;
use crate::observed::{self, FIELDS};

/// An equation is an outlier if its residual is so many times that of nine in ten, and at least `LEAST_OUTLIER`.
const OUTLIER: f64 = 30.0;
const LEAST_OUTLIER: f64 = 1e-4;
/// A run with no outliers has converged if the root mean square of its scaled residuals is no larger.
pub const CONVERGED: f64 = 2e-7;
/// A scheme that misses the data so many times more than the likeliest cannot be selected.
const FAR_WORSE: f64 = 1.5;

/// The default has none.
#[derive(Clone, Default)]
pub struct Outliers {
    /// For each equation, the scaled residual past which it is one.
    bounds: Vec<f64>,
    /// Whether they keep their residuals as sources.
    are_kept: bool,
    /// Whether all other equations do too.
    pub keeps_all: bool,
    /// The scaled residuals of a run that has converged. Taken as sources, they save a factorization.
    leftovers: Vec<f64>,
    /// The misfit of the likeliest scheme, where that is known before training.
    misfit: Option<f64>,
}

impl Outliers {
    /// From the data's scaled residuals.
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
        let assumption = Assumption::new(Stake::Bends, what, effect, Assumption::MEASURE);
        let mut outliers = Self { bounds, are_kept: count > 0, ..Self::default() };
        outliers.misfit = Some(outliers.misfit_of(&residuals));
        if outliers.has_converged() {
            outliers.leftovers = residuals;
        }
        (outliers, (count > 0).then_some(assumption))
    }

    /// Whether the likeliest scheme, with its constants as they are given, is known to solve the equations.
    pub fn has_converged(&self) -> bool {
        !self.are_kept && self.misfit.is_some_and(|misfit| misfit < CONVERGED)
    }

    fn misfit_of<T: Real>(&self, residuals: &[T]) -> f64 {
        let squares = residuals.iter().enumerate().map(|(at, gap)| self.robust(at, gap.value()).powi(2));
        (squares.sum::<f64>() / residuals.len() as f64).sqrt()
    }

    /// The source of each equation, or of none. `of_data` gives the data's residuals with the scheme of the moment.
    ///
    /// A scheme that fits far worse than the likeliest can only size the error. It keeps all its residuals, so that its gradient
    /// is taken at the data: to solve it may take a hundred factorizations, and then fail.
    pub fn sources<T: Real>(&self, is_likeliest: bool, of_data: impl FnOnce() -> Vec<T>) -> Vec<T> {
        let to_beat = self.misfit.filter(|_| !is_likeliest);
        let residuals = if self.are_kept || to_beat.is_some() { of_data() } else { Vec::new() };
        if self.keeps_all || to_beat.is_some_and(|misfit| self.misfit_of(&residuals) > FAR_WORSE * misfit) {
            return residuals;
        }
        if !self.are_kept {
            return T::constants(&self.leftovers);
        }
        let kept = |(gap, &bound): (T, &f64)| if gap.value().abs() > bound { gap } else { T::zero() };
        residuals.into_iter().zip(&self.bounds).map(kept).collect()
    }

    /// A scaled residual as it counts in the fit: an outlier by its logarithm.
    pub fn robust<T: Real>(&self, equation: usize, gap: T) -> T {
        self.bounds.get(equation).map_or(gap, |bound| {
            let ratio = gap.value() / bound;
            gap.chain(bound * ratio.asinh(), 1.0 / ratio.hypot(1.0))
        })
    }
}
