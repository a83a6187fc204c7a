//! Losses that lead a fit astray, in a twin whose state is the value of its one closure.

use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::Plugin;
use graytwin_engine::{Run, Trained, TrainingSettings, train};
use graytwin_sdk::{
    Argument, Breadth, ClosureSpec, Derived, Description, Inputs, LinearMethod, Loss, Manifest, Observed, Physics,
    Real, Result, Scheme, Setup, Solution, SolverOptions, Step,
};
use serde::{Deserialize, Serialize};

const POINTS: usize = 64;
/// The bits of the largest value that the closure has taken in [`Trap::Steep`]. Those of positive numbers sort as they do.
static LARGEST: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
enum Trap {
    /// The data is met at the base of 1, and the start loss leads to a local minimum near 4.
    WrongValley,
    /// No positive value meets the data, and zero comes nearest.
    Unreachable,
    /// The data is met at 1e-4.
    Small,
    /// The data is met at 20, for which a Gauss-Newton step from the base aims at e^19.
    Steep,
}

impl Physics for Trap {
    type Settings = Self;
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("trap", "1", "")
    }

    fn open(_: &Solution, trap: Self, _: &Setup) -> Result<(Self, Description)> {
        let (mut description, mut argument) = (Description::default(), Argument::covering("x", [0.0, 1.0]));
        argument.optional = true;
        description.closures = vec![ClosureSpec::positive("f", vec![argument], 1.0)];
        description.observed = vec![Observed::new("f", 1e-9)];
        (description.intervals, description.has_start) = (2, trap == Self::WrongValley);
        Ok((trap, description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        vec![Scheme::new("only", ())]
    }

    fn state_at<T: Real>(&self, _: &(), _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::zero(); POINTS]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(&self, _: Step<'_, ()>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let values = values(inputs);
        if *self == Self::Steep {
            LARGEST.fetch_max(values[0].value().to_bits(), Ordering::Relaxed);
        }
        new.iter().zip(values).map(|(&new, value)| new - value).collect()
    }

    fn solver(&self, _: Option<&()>) -> SolverOptions<'_, ()> {
        SolverOptions::implicit(LinearMethod::Direct)
    }

    fn misfit<T: Real>(&self, _: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        let gap = |&f: &T| match self {
            Self::WrongValley => (f - 1.0) * ((f - 4.0) * (f - 4.0) + 0.1),
            Self::Unreachable => f + 0.3,
            Self::Small => f - 1e-4,
            Self::Steep => f - 20.0,
        };
        vec![state.iter().map(gap).collect()]
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        _: Option<&()>,
        _: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        (loss == Loss::Start).then(|| vec![values(inputs).into_iter().map(|f| f - 4.0).collect()])
    }

    fn final_objective<T: Real>(&self, _: &(), _: &[T], _: &impl Inputs<T>) -> T {
        T::zero()
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

fn values<T: Real>(inputs: &impl Inputs<T>) -> Vec<T> {
    (0..POINTS).map(|at| inputs.closure(0, [T::from(at as f64 / (POINTS - 1) as f64)])).collect()
}

/// The trained twin, and its closure's value.
fn trained(trap: Trap) -> (Trained, f64) {
    let twin = Derived::<Trap>::PLUGIN.open(&Solution::default(), &Setup::new(serde_json::json!(trap))).unwrap();
    let trained = train(&[Run { twin: &*twin, weight: 1.0 }], &TrainingSettings::default(), None, &|_| ()).unwrap();
    let value = trained.closures[0].value(&[0.5]);
    (trained, value)
}

#[test]
fn training_that_ends_in_a_wrong_valley_goes_back_to_where_it_began() {
    let (trained, value) = trained(Trap::WrongValley);
    assert!(trained.history.iter().any(|stage| (0.29..0.31).contains(&stage.error)), "{:?}", trained.history);
    assert!((value - 1.0).abs() < 1e-12 && trained.figures.mismatch < Some(1e-11), "{value} {:?}", trained.figures);
}

#[test]
fn a_positive_closure_does_not_vanish_for_a_small_gain() {
    let (_, value) = trained(Trap::Unreachable);
    assert!((0.01..0.05).contains(&value), "{value}");
}

#[test]
fn a_positive_closure_gets_as_small_as_the_data_shows() {
    let (_, value) = trained(Trap::Small);
    assert!((value / 1e-4 - 1.0).abs() < 1e-5, "{value}");
}

#[test]
fn no_trial_that_takes_newtons_method_goes_far_beyond_the_last_twin() {
    let (_, value) = trained(Trap::Steep);
    let largest = f64::from_bits(LARGEST.load(Ordering::Relaxed));
    assert!((value - 20.0).abs() < 1e-8 && largest < 20.0 * 1f64.exp(), "{value} {largest}");
}
