//! The engine on the simplest twin: closures of three arguments whose values are observed directly.

mod misled;
mod unsolved;

use graytwin_abi::{Plugin, Twin};
use graytwin_engine::{Dictionary, Optimizer, Run, StageKind, Trained, TrainingSettings, train};
use graytwin_sdk::{
    Argument, Breadth, ClosureSpec, Derived, Description, Field, Inputs, Loss, Manifest, Mesh, Observed, Physics, Real,
    Result, Scheme, Setup, Solution, Step,
};
use serde_json::json;

const POINTS: usize = 200;
const INTERVALS: usize = 10;

fn point(interval: usize, row: usize) -> [f64; 3] {
    [0.8191725134, 0.6710436067, 0.5497004779].map(|stride| ((interval * POINTS + row) as f64 * stride).fract())
}

/// Each field of the solution is a measurement of the one closure.
struct Measurements(Vec<Field>);

impl Physics for Measurements {
    /// Whether the closure is kept positive, and rising in x.
    type Settings = (bool, bool);
    type Scheme = ();

    fn manifest() -> Manifest {
        Manifest::new("measurements", "1", "")
    }

    fn open(solution: &Solution, (positive, rising): (bool, bool), _: &Setup) -> Result<(Self, Description)> {
        let mut arguments = ["x", "y", "z"].map(|name| Argument::covering(name, [0.0, 1.0])).to_vec();
        (arguments[0].monotone, arguments[1].optional, arguments[2].optional) = (rising.into(), true, true);
        let mut description = Description::default();
        description.closures = vec![if positive {
            ClosureSpec::positive("f", arguments, 1.0)
        } else {
            ClosureSpec::new("f", arguments, 1.0)
        }];
        description.observed = solution.fields.iter().map(|field| Observed::new(&field.name, 1e-7)).collect();
        description.intervals = INTERVALS;
        Ok((Self(solution.fields.clone()), description))
    }

    fn schemes(&self, _: Breadth, _: Option<&()>, _: &impl Inputs<f64>) -> Vec<Scheme> {
        vec![Scheme::new("only", ())]
    }

    fn state_at<T: Real>(&self, _: &(), _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
        vec![T::zero()]
    }

    fn continues(&self, _: Step<'_, ()>, _: &[f64]) -> Result<bool> {
        Ok(false)
    }

    fn misfit<T: Real>(&self, frame: usize, _: &[T], inputs: &impl Inputs<T>) -> Vec<Vec<T>> {
        let gap = |(row, &measured): (usize, &f64)| inputs.closure(0, point(frame - 1, row).map(T::from)) - measured;
        self.0.iter().map(|field| field.frames[frame - 1].iter().enumerate().map(gap).collect()).collect()
    }

    fn data_residual<T: Real>(
        &self,
        _: Loss,
        _: Option<&()>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        Some(self.misfit(interval + 1, &[], inputs))
    }

    fn final_objective<T: Real>(&self, _: &(), _: &[T], _: &impl Inputs<T>) -> T {
        T::zero()
    }

    fn solution(&self, _: &(), _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        Solution::default()
    }
}

type Law = fn([f64; 3]) -> f64;

fn twin(laws: &[Law], positive: bool, rising: bool) -> Box<dyn Twin> {
    let mut solution = Solution::new("test", Mesh::None, Vec::new());
    for (law, name) in laws.iter().zip(["first", "second"]) {
        let frame = |interval| (0..POINTS).map(|row| law(point(interval, row))).collect();
        solution.fields.push(Field::new(name, (0..INTERVALS).map(frame).collect()));
    }
    Derived::<Measurements>::PLUGIN.open(&solution, &Setup::new(json!([positive, rising]))).unwrap()
}

fn trained(twin: &dyn Twin, settings: TrainingSettings) -> Trained {
    train(&[Run { twin, weight: 1.0 }], &settings, None, &|_| ()).unwrap()
}

fn worst_error(trained: &Trained, law: Law) -> f64 {
    let unseen = (0..POINTS).map(|row| point(2 * INTERVALS, row));
    unseen.map(|at| (trained.closures[0].value(&at) - law(at)).abs()).fold(0.0, f64::max)
}

#[test]
fn the_dictionary_finds_which_arguments_matter() {
    let law: Law = |[x, _, z]| (2.0 * x).sin() * (1.0 + 0.5 * z * z) + 2.0;
    for positive in [false, true] {
        let trained = trained(&*twin(&[law], positive, false), TrainingSettings::default());
        assert_eq!(trained.closures[0].arguments_used(), [0, 2]);
        assert!(worst_error(&trained, law) < 1e-5, "{:e}", worst_error(&trained, law));
    }
}

#[test]
fn cross_validation_keeps_noise_out_of_the_dictionary() {
    let noisy: Law = |[x, y, z]| x * x + 0.01 * (1e6 * (y + z)).sin();
    let trained = trained(&*twin(&[noisy], false, false), TrainingSettings { folds: 5, ..Default::default() });
    assert_eq!(trained.closures[0].arguments_used(), [0], "the noise is a function of y and z");
    assert!(2 * trained.figures.bases < trained.history[0].bases, "{:?}", trained.closures[0]);
    assert!(worst_error(&trained, |[x, ..]| x * x) < 3e-3);
}

#[test]
fn a_rising_closure_does_not_follow_a_dip() {
    let dipping: Law = |[x, ..]| x - 0.15 * (-((x - 0.5) / 0.07).powi(2)).exp();
    let steepest_fall = |rising: bool| {
        let trained = trained(&*twin(&[dipping], false, rising), TrainingSettings::default());
        let value = |at: i32| trained.closures[0].value(&[f64::from(at) / 32.0, 0.5, 0.5]);
        (0..32).map(|at| value(at) - value(at + 1)).fold(0.0, f64::max)
    };
    assert!(steepest_fall(false) > 0.02);
    assert!(steepest_fall(true) < 1e-4, "{}", steepest_fall(true));
}

#[test]
fn weights_decide_between_fields_that_disagree() {
    let settings = TrainingSettings { weights: [("second".into(), 3.0)].into(), ..Default::default() };
    let trained = trained(&*twin(&[|_| 0.0, |_| 1.0], false, false), settings);
    assert!(worst_error(&trained, |_| 0.75) < 1e-2);
}

#[test]
fn every_optimizer_fits_a_fixed_dictionary() {
    let law: Law = |[x, ..]| 1.0 + (3.0 * x).sin().powi(2);
    for (optimizer, limit) in [(Optimizer::LevenbergMarquardt, 3e-3), (Optimizer::LBfgs, 3e-3), (Optimizer::Sgd, 3e-3)]
    {
        let settings = TrainingSettings {
            dictionary: Dictionary::Fixed,
            resolution: 3,
            optimizer,
            fine_tune: false,
            ..Default::default()
        };
        let error = worst_error(&trained(&*twin(&[law], false, false), settings), law);
        assert!(error < limit, "{optimizer:?}: {error:e}");
    }
}

#[test]
fn l1_leaves_few_coefficients() {
    let law: Law = |[x, ..]| 1.0 / (1.0 + (-8.0 * (2.0 * x - 1.25)).exp()) + 0.01 * x * x;
    let large = |l1: f64| {
        let settings = TrainingSettings { dictionary: Dictionary::Fixed, resolution: 3, l1, ..Default::default() };
        let trained = trained(&*twin(&[law], false, false), settings);
        assert!(worst_error(&trained, law) < 0.02);
        trained.closures[0].coefficients.iter().filter(|coefficient| coefficient.abs() > 1e-4).count()
    };
    assert!(2 * large(1e-4) < large(0.0), "{} and {}", large(1e-4), large(0.0));
}

#[test]
fn retraining_starts_afresh_once_the_error_has_doubled_in_small_steps() {
    fn noisy<const LEVEL: i32>([x, y, z]: [f64; 3]) -> f64 {
        x * x + 1e-3 * 1.35f64.powi(LEVEL) * (1e6 * (y + z)).sin()
    }
    let laws: [Law; 5] = [noisy::<0>, noisy::<1>, noisy::<2>, noisy::<3>, noisy::<4>];
    let (mut last, mut selected) = (None, Vec::new());
    for law in laws {
        let runs = [Run { twin: &*twin(&[law], false, false), weight: 1.0 }];
        let trained = train(&runs, &TrainingSettings::default(), last.as_ref(), &|_| ()).unwrap();
        selected.push(trained.history.iter().any(|stage| stage.kind == StageKind::SchemeSelection));
        last = Some(trained);
    }
    assert_eq!(selected, [true, false, false, true, false]);
}
