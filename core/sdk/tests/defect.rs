//! Defect correction, on twins whose equations lack a term that the data has.

use graytwin_sdk::abi::{Model, Plugin, Query, Twin};
use graytwin_sdk::*;

const CONTROL: f64 = 3.0;
/// The frames of the unsteady twin. The steady one has the first.
const DATA: [f64; 4] = [2.0, 1.5, 1.25, 1.0];

/// Steady, it solves u² = control. Unsteady, each interval is one step of u ← u + 0.1 (control - u²). The objective is u³.
struct Root<const IS_STEADY: bool>;

impl<const IS_STEADY: bool> Physics for Root<IS_STEADY> {
    type Settings = ();
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("root", "1", "")
    }

    fn open(_: &Solution, _: (), _: &Setup) -> Result<(Self, Description)> {
        let mut description = Description::default();
        description.controls = vec![Control::new("source", CONTROL, 1.0)];
        description.intervals = if IS_STEADY { 1 } else { DATA.len() - 1 };
        Ok((Self, description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        Vec::new()
    }

    fn state_at<T: Real>(&self, _: &(), frame: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::from(DATA[if IS_STEADY { 0 } else { frame }])]
    }

    fn continues(&self, step: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(step.index == 0)
    }

    fn advance<T: Real>(&self, _: Step<'_, ()>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        vec![if IS_STEADY { old[0] } else { old[0] + (inputs.control(0) - old[0].square()) * 0.1 }]
    }

    fn residual<T: Real>(&self, _: Step<'_, ()>, _: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        vec![new[0].square() - inputs.control(0)]
    }

    fn solver(&self, _: Option<&()>) -> SolverOptions<'_, ()> {
        let mut options = SolverOptions::explicit();
        (options.is_implicit, options.is_steady) = (IS_STEADY, IS_STEADY);
        options
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], inputs: &impl Inputs<T>) -> Vec<Vec<T>> {
        vec![vec![state[0] - self.state_at(&(), frame, None, inputs)[0]]]
    }

    fn final_objective<T: Real>(&self, _: &(), state: &[T], _: &impl Inputs<T>) -> T {
        state[0].square() * state[0]
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

fn twin<const IS_STEADY: bool>() -> Box<dyn Twin> {
    Derived::<Root<IS_STEADY>>::PLUGIN.open(&Solution::default(), &Setup::new(serde_json::Value::Null)).unwrap()
}

fn corrected(control: f64) -> Model {
    let mut model = Model::new(Scheme::new("own", ()), Vec::new());
    (model.corrects_defect, model.controls) = (true, Some(vec![control].into()));
    model
}

#[test]
fn a_steady_twin_takes_its_gradient_at_the_data_with_one_factorization() {
    let found = twin::<true>().adjoint(&corrected(CONTROL), &Query::default()).unwrap();
    // u² = control + 1, so the objective's slope is 1.5 u.
    assert_eq!((found.value, found.work.newton_iterations, found.work.factorizations), (8.0, 0, 1));
    assert!((found.controls[0] - 3.0).abs() < 1e-12);
    assert!((twin::<true>().simulate(&corrected(8.0)).unwrap().1 - 27.0).abs() < 1e-10);
}

#[test]
fn a_steady_twins_mismatch_is_that_of_one_newton_step() {
    let mismatch = |model: &Model| twin::<true>().evaluate(model, &Query::new(Loss::Mismatch, 0..1)).unwrap().blocks;
    let mut model = corrected(CONTROL);
    assert!((mismatch(&model)[0].residuals[0] + 0.25).abs() < 1e-12);
    model.corrects_defect = false;
    assert!((mismatch(&model)[0].residuals[0] - (CONTROL.sqrt() - 2.0)).abs() < 1e-12);
}

#[test]
fn an_unsteady_twin_takes_its_gradient_along_the_data() {
    let found = twin::<false>().adjoint(&corrected(CONTROL), &Query::default()).unwrap();
    let slope = DATA[..3].iter().fold(0.0, |slope, u| slope * (1.0 - 0.2 * u) + 0.1);
    let last = DATA[2] + 0.1 * (CONTROL - DATA[2].powi(2));
    assert!((found.controls[0] - 3.0 * last * last * slope).abs() < 1e-14);
}

#[test]
fn the_adjoint_passes_a_taylor_test_at_the_runs_controls_and_at_others() {
    for (twin, control) in [CONTROL, 3.5].into_iter().flat_map(|at| [(twin::<true>(), at), (twin::<false>(), at)]) {
        let slope = twin.adjoint(&corrected(control), &Query::default()).unwrap().controls;
        let objective = |step: f64| Ok(vec![twin.simulate(&corrected(control + step))?.1]);
        assert!(verify::taylor_order(1e-2, &slope, objective).unwrap() > 1.9);
    }
}
