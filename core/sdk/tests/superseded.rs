//! A plugin as it was written before `Physics::solver`, with names of its own that the sdk has since taken up.

use graytwin_sdk::abi::{Model, Plugin, Query, Sensitivity};
use graytwin_sdk::*;

const CELLS: usize = 8;

/// Hides the sdk's trait of that name.
type Kernels = usize;

/// Each unknown solves x³ + x = control, in one steady step.
#[derive(Clone, Copy, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
struct Cubic {
    iterates: bool,
    has_stages: bool,
    has_poor_sketch: bool,
    /// Whether the equations have no slope where Newton's method starts.
    starts_flat: bool,
}

impl Cubic {
    fn solver(&self) -> Kernels {
        2
    }
}

impl Physics for Cubic {
    type Settings = Self;
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("cubic", "1", "")
    }

    fn open(_: &Solution, cubic: Self, _: &Setup) -> Result<(Self, Description)> {
        let mut description = Description::default();
        (description.controls, description.intervals) = (vec![Control::new("right", 2.0, 1.0)], 1);
        Ok((cubic, description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        Vec::new()
    }

    fn state_at<T: Real>(&self, _: &(), _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::from(if self.starts_flat { -1.0 } else { 0.5 }); CELLS]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn residual<T: Real>(&self, _: Step<'_, ()>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        new.iter().map(|x| x.max(T::zero())).map(|x| x * x * x + x - inputs.control(0)).collect()
    }

    fn misfit<T: Real>(&self, _: usize, _: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        Vec::new()
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], _: &impl Inputs<T>) -> T {
        state[0]
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }

    fn is_implicit(&self, _: &()) -> bool {
        true
    }

    fn block_size(&self) -> usize {
        self.solver()
    }

    fn solves_iteratively(&self) -> bool {
        self.iterates
    }

    fn stages(&self) -> Vec<Stage> {
        Vec::from_iter(self.has_stages.then(|| Stage::new((0..CELLS).collect(), 2)))
    }

    fn sketch<T: Real>(&self, step: Step<'_, ()>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let scale = |at: usize| if self.has_poor_sketch { 1.0 + at as f64 } else { 1.0 };
        self.residual(step, old, new, inputs).into_iter().enumerate().map(|(at, row)| row * scale(at)).collect()
    }

    fn tape_parts(&self) -> usize {
        3
    }

    fn tolerance(&self) -> f64 {
        1e-11
    }

    fn rough_tolerance(&self) -> f64 {
        1e-3
    }

    fn patience(&self) -> usize {
        5
    }

    fn swinging_blocks(&self) -> usize {
        4
    }

    fn other_branches(&self, _: Step<'_, ()>, _: &[f64]) -> Vec<Vec<f64>> {
        vec![vec![2.0; CELLS]]
    }
}

/// The adjoint, once its gradient has proved right, and whether the twin says that its tangents are expensive.
fn solved(settings: serde_json::Value) -> (Sensitivity, bool) {
    let twin = Derived::<Cubic>::PLUGIN.open(&Solution::default(), &Setup::new(settings)).unwrap();
    let found = twin.adjoint(&Model::new(Scheme::new("only", ()), Vec::new()), &Query::default()).unwrap();
    assert!((found.value - 1.0).abs() < 1e-11 && (found.controls[0] - 0.25).abs() < 1e-6, "{found:?}");
    (found, twin.description().all_facts().has_expensive_tangents)
}

#[test]
fn each_switch_becomes_its_option() {
    let cubic = Cubic::default();
    let SolverOptions { is_implicit, linear, newton, .. } = Physics::solver(&cubic, Some(&()));
    assert_eq!((is_implicit, linear.block_size, linear.tape_parts), (true, 2, 3));
    assert_eq!((newton.tolerance, newton.acceptable_residual), (1e-11, 1e-3));
    assert_eq!((newton.non_monotone_steps, newton.damped_blocks), (5, 4));
}

#[test]
fn the_switches_choose_the_linear_solver_and_the_sketch_its_preconditioner() {
    let [direct, cpr, split, misled] = [
        serde_json::json!({}),
        serde_json::json!({"iterates": true}),
        serde_json::json!({"iterates": true, "has_stages": true}),
        serde_json::json!({"iterates": true, "has_stages": true, "has_poor_sketch": true}),
    ]
    .map(solved)
    .map(|(found, is_expensive)| (found.work.linear_iterations, is_expensive));
    assert_eq!(direct, (0, false));
    assert!(cpr.0 > 0 && cpr.1 && split.0 > 0 && misled.0 > 2 * split.0, "{cpr:?} {split:?} {misled:?}");
}

#[test]
fn another_branch_is_tried_once_all_else_has_failed() {
    let (found, _) = solved(serde_json::json!({"starts_flat": true}));
    assert_eq!(found.work.unsolved_steps, 0);
}
