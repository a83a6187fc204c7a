//! A step that has no solution, since its equation jumps where the solution would be.

use graytwin_abi::{Control, ErrorKind, Plugin, Query};
use graytwin_engine::{Gradient, Run, TrainingSettings, Verdict, gradient, train};
use graytwin_sdk::{
    Breadth, Derived, Description, Inputs, LinearMethod, Manifest, Observed, Physics, Real, Result, Scheme, Setup,
    Solution, SolverOptions, Step,
};
use serde_json::json;

const INTERVALS: usize = 4;

/// The level rises by the control in each step. In the second it meets a jump of this size.
struct Relay(f64);

impl Physics for Relay {
    type Settings = f64;
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("relay", "1", "")
    }

    fn open(_: &Solution, jump: f64, _: &Setup) -> Result<(Self, Description)> {
        let mut description = Description::default();
        description.controls = vec![Control::new("rise", 1.0, 1.0)];
        description.observed = vec![Observed::new("level", 1e-7)];
        (description.intervals, description.facts.noise_floor) = (INTERVALS, 1e-3);
        Ok((Self(jump), description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        vec![Scheme::new("only", ())]
    }

    fn state_at<T: Real>(&self, _: &(), frame: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::from(frame as f64)]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(&self, step: Step<'_, ()>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let jump = if step.interval == 1 { self.0.copysign(new[0].value() - 2.0) } else { 0.0 };
        vec![new[0] - old[0] - inputs.control(0) + jump]
    }

    fn solver(&self, _: Option<&()>) -> SolverOptions<'_, ()> {
        let mut options = SolverOptions::implicit(LinearMethod::Direct);
        options.newton.acceptable_residual = 1e-2;
        options
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        vec![vec![state[0] - frame as f64]]
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], _: &impl Inputs<T>) -> T {
        state[0]
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

/// The gradient, and whether the twin also answers a caller who does not expect an unsolved step.
fn outcome(jump: f64) -> Result<(Gradient, bool)> {
    let open = |jump: f64| Derived::<Relay>::PLUGIN.open(&Solution::default(), &Setup::new(json!(jump)));
    let (twin, near) = (open(jump)?, open(jump.min(1e-5))?);
    let trained = train(&[Run { twin: &*near, weight: 1.0 }], &TrainingSettings::default(), None, &|_| ())?;
    Ok((gradient(&*twin, &trained, &[])?, twin.adjoint(&trained.model(), &Query::default()).is_ok()))
}

#[test]
fn a_nearly_solved_step_gives_a_doubtful_gradient_that_says_so() {
    let (smooth, answers) = outcome(0.0).unwrap();
    assert!(answers && smooth.verdict == Verdict::Trusted, "{smooth:?}");
    let (rough, answers) = outcome(1e-5).unwrap();
    assert!(!answers && rough.verdict == Verdict::Doubtful, "{rough:?}");
    assert!(rough.reasons[0].contains("did not converge in 1 of"), "{:?}", rough.reasons);
    assert_eq!(rough.controls, [INTERVALS as f64]);
}

#[test]
fn a_stall_just_above_the_tolerance_is_reported_and_costs_no_trust() {
    let (stalled, answers) = outcome(1e-10).unwrap();
    assert!(answers && stalled.verdict == Verdict::Trusted, "{stalled:?}");
    assert_eq!((stalled.signals.stalled_steps, stalled.signals.unsolved_steps), (1, 0));
    assert!((1e-10..3e-10).contains(&stalled.signals.stalled_residual), "{stalled:?}");
    assert!(stalled.reasons.concat().contains("stalled above its tolerance in 1 of"), "{:?}", stalled.reasons);
    assert_eq!(outcome(0.0).unwrap().0.signals.stalled_steps, 0);
}

#[test]
fn a_step_that_is_far_from_solved_is_an_error_with_a_cure() {
    let error = outcome(0.1).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Diverged);
    assert!(["interval 1", "under [twin]"].iter().all(|part| error.message.contains(part)), "{error}");
}
