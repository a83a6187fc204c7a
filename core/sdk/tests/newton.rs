//! Where Newton's method stops when its progress is slow near the tolerance.

use graytwin_sdk::abi::{Model, Plugin, Query, Sensitivity};
use graytwin_sdk::serde_json::json;
use graytwin_sdk::*;

/// An equation in one unknown. The objective is its residual.
#[derive(Clone, Copy, serde::Deserialize, schemars::JsonSchema)]
enum Equation {
    /// Each iteration gains only a fifth.
    Cusp,
    /// No floating-point number solves it to the tolerance.
    Steep,
    /// It leaps over zero, by a hundred tolerances.
    Jump,
}

impl Equation {
    fn of<T: Real>(self, x: T) -> T {
        match self {
            Self::Cusp => (x * x).powf(0.3) * x.value().signum(),
            Self::Steep => (x * x - 2.0) * 1e10,
            Self::Jump => x - 2.0 + 1e-5_f64.copysign(x.value() - 2.0),
        }
    }
}

impl Physics for Equation {
    type Settings = Self;
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("equation", "1", "")
    }

    fn open(_: &Solution, equation: Self, _: &Setup) -> Result<(Self, Description)> {
        let mut description = Description::default();
        description.intervals = 1;
        Ok((equation, description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        vec![Scheme::new("only", ())]
    }

    fn state_at<T: Real>(&self, _: &(), _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::from(if let Self::Cusp = self { 5e-7 } else { 1.0 })]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(&self, _: Step<'_, ()>, _: &[T], new: &[T], _: &impl Inputs<T>) -> Vec<T> {
        vec![self.of(new[0])]
    }

    fn solver(&self, _: Option<&()>) -> SolverOptions<'_, ()> {
        let mut options = SolverOptions::implicit(LinearMethod::Direct);
        options.newton.tolerance = 1e-7;
        options
    }

    fn misfit<T: Real>(&self, _: usize, _: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        Vec::new()
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], _: &impl Inputs<T>) -> T {
        self.of(state[0])
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

/// The adjoint, and the notes of a simulation.
fn solved(equation: &str) -> (Sensitivity, Vec<String>) {
    let twin = Derived::<Equation>::PLUGIN.open(&Solution::default(), &Setup::new(json!(equation))).unwrap();
    let model = Model::new(Scheme::new("only", ()), Vec::new());
    (twin.adjoint(&model, &Query::default()).unwrap(), twin.simulate(&model).unwrap().0.notes)
}

#[test]
fn slow_progress_goes_on_to_the_tolerance() {
    let (found, notes) = solved("Cusp");
    assert!(found.value.abs() <= 1e-7 && found.work.stalled_steps == 0 && notes.is_empty(), "{found:?}");
}

#[test]
fn rounding_is_no_stall() {
    let (found, notes) = solved("Steep");
    assert!((1e-7..1e-5).contains(&found.value.abs()), "{found:?}");
    assert!(found.work.stalled_steps == 0 && notes.is_empty(), "{found:?}");
}

#[test]
fn a_stall_is_counted_with_its_residual_and_ends_soon() {
    let (found, notes) = solved("Jump");
    assert_eq!((found.work.stalled_steps, found.stalled_residual), (1, found.value.abs()));
    assert!((1e-5..3e-5).contains(&found.stalled_residual) && found.work.factorizations <= 12, "{found:?}");
    assert!(notes[0].starts_with("Newton's method stalled in 1 steps"), "{notes:?}");
}
