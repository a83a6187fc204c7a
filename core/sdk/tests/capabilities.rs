//! Each capability in the solver's options is used, and gives what the method that it has replaced gives.

use std::collections::BTreeSet;
use std::sync::Mutex;

use graytwin_sdk::abi::{Direction, Model, Plugin, Query};
use graytwin_sdk::*;

const CELLS: usize = 6;
const STEP: f64 = 0.1;

/// What has been called, each with whether that was on the physics that has options.
static CALLED: Mutex<BTreeSet<(bool, &str)>> = Mutex::new(BTreeSet::new());

/// u' = control + probe - u² in each cell, by Euler's method. The scheme says whether that is implicit.
struct Decay<const HAS_OPTIONS: bool>;

impl<const HAS_OPTIONS: bool> Decay<HAS_OPTIONS> {
    fn note(&self, what: &'static str) {
        CALLED.lock().unwrap().insert((HAS_OPTIONS, what));
    }

    fn equations<T: Real>(&self, old: &[T], new: &[T], inputs: &impl Inputs<T>, is_whole: bool) -> Vec<T> {
        let source = |cell: usize| inputs.control(0) + inputs.control(1 + cell);
        let local = |cell: usize| if is_whole { new[cell].square() } else { T::zero() };
        (0..CELLS).map(|cell| new[cell] - old[cell] + (local(cell) - source(cell)) * STEP).collect()
    }
}

impl<const HAS_OPTIONS: bool> Safeguards<bool> for Decay<HAS_OPTIONS> {
    fn limit(&self, _: &[f64], update: &mut [f64]) {
        self.note("limit");
        update.iter_mut().for_each(|change| *change = change.clamp(-0.05, 0.05));
    }
}

impl<const HAS_OPTIONS: bool> LocalJacobian<bool> for Decay<HAS_OPTIONS> {
    fn add_terms(&self, _: Step<'_, bool>, _: &[f64], new: &[f64], _: &LocalInputs<'_>, to: &mut Blocks<'_>) {
        self.add_squares(new, to);
    }
}

impl<const HAS_OPTIONS: bool> Decay<HAS_OPTIONS> {
    fn add_squares(&self, new: &[f64], to: &mut Blocks<'_>) {
        self.note("local Jacobian");
        for (block, pair) in Local::unknowns(new, 2).chunks(2).enumerate() {
            to.add(block, block, &[pair[0].square(), pair[1].square()], STEP);
        }
    }

    fn undo(&self, old: &[f64], adjoint: &mut [f64], by_controls: &mut [f64]) -> bool {
        self.note("backward");
        for (cell, entry) in adjoint.iter_mut().enumerate() {
            [0, 1 + cell].into_iter().for_each(|control| by_controls[control] += STEP * *entry);
            *entry *= 1.0 - 2.0 * STEP * old[cell];
        }
        true
    }
}

impl Kernels<bool> for Decay<true> {
    fn forward(&self, step: Step<'_, bool>, old: &[f64], new: &mut Vec<f64>, inputs: &PrimalInputs<'_>) -> bool {
        self.note("forward");
        *new = self.advance(step, old, inputs);
        true
    }

    fn backward(&self, _: Step<'_, bool>, old: &[f64], of: &mut [f64], by: &mut [f64], _: &PrimalInputs<'_>) -> bool {
        self.undo(old, of, by)
    }

    fn is_cheap_to_recompute(&self, _: Step<'_, bool>, _: &PrimalInputs<'_>) -> bool {
        self.note("recompute");
        true
    }
}

impl<const HAS_OPTIONS: bool> Probes for Decay<HAS_OPTIONS> {
    fn probe_count(&self) -> usize {
        CELLS
    }

    fn probe_fields(&self, by_probes: &[f64]) -> Vec<Field> {
        vec![Field::new("sensitivity", vec![by_probes.to_vec()])]
    }

    fn control_derivatives(&self, by_probes: &[f64]) -> Vec<f64> {
        self.note("control derivatives");
        vec![by_probes.iter().sum()]
    }
}

macro_rules! common {
    () => {
        type Settings = ();
        type Scheme = bool;

        fn manifest() -> Manifest {
            Manifest::new("decay", "1", "")
        }

        fn open(_: &Solution, _: (), _: &Setup) -> Result<(Self, Description)> {
            let mut description = Description::default();
            (description.controls, description.intervals) = (vec![Control::new("source", 0.3, 1.0)], 2);
            Ok((Self, description))
        }

        fn schemes(&self, _: Breadth, _: Option<&bool>, _: &impl Inputs<f64>) -> Vec<Scheme> {
            Vec::new()
        }

        fn state_at<T: Real>(&self, _: &bool, _: usize, _: Option<&[T]>, _: &impl Inputs<T>) -> Vec<T> {
            (0..CELLS).map(|cell| T::from(0.3 * cell as f64)).collect()
        }

        fn continues(&self, step: Step<'_, bool>, _: &[f64]) -> Result<bool> {
            Ok(step.index < 3)
        }

        fn advance<T: Real>(&self, _: Step<'_, bool>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
            old.iter().zip(self.equations(old, old, inputs, true)).map(|(&u, change)| u - change).collect()
        }

        fn misfit<T: Real>(&self, _: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
            vec![state.to_vec()]
        }

        fn data_residual<T: Real>(
            &self,
            _: Loss,
            _: Option<&bool>,
            _: usize,
            inputs: &impl Inputs<T>,
        ) -> Option<Vec<Vec<T>>> {
            self.note(if size_of::<T>() == size_of::<Local>() { "narrow tangents" } else { "data residual" });
            Some(vec![vec![inputs.control(0).square()]])
        }

        fn final_objective<T: Real>(&self, _: &bool, state: &[T], _: &impl Inputs<T>) -> T {
            state.iter().fold(T::zero(), |sum, u| sum + u.square())
        }

        fn solution(&self, _: &bool, _: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
            Solution::default()
        }
    };
}

impl Physics for Decay<true> {
    common!();

    fn residual<T: Real>(&self, step: Step<'_, bool>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        self.equations(old, new, inputs, step.part != ResidualPart::NonLocal)
    }

    fn solver(&self, scheme: Option<&bool>) -> SolverOptions<'_, bool> {
        let mut options = SolverOptions::implicit(LinearMethod::Cpr);
        (options.is_implicit, options.linear.block_size) = (scheme == Some(&true), 2);
        options.safeguards = Some(self);
        options.local_jacobian = Some(self);
        options.kernels = Some(self);
        options.probes = Some(self);
        options.narrow_tangents = Some(self);
        options
    }
}

impl Physics for Decay<false> {
    common!();

    fn residual<T: Real>(&self, _: Step<'_, bool>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        self.equations(old, new, inputs, true)
    }

    fn remainder<T: Real>(&self, _: Step<'_, bool>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Option<Vec<T>> {
        Some(self.equations(old, new, inputs, false))
    }

    fn add_local_jacobian(
        &self,
        _: Step<'_, bool>,
        _: &[f64],
        new: &[f64],
        _: &impl Inputs<Local>,
        to: &mut Blocks<'_>,
    ) {
        self.add_squares(new, to);
    }

    fn is_implicit(&self, scheme: &bool) -> bool {
        *scheme
    }

    fn block_size(&self) -> usize {
        2
    }

    fn solves_iteratively(&self) -> bool {
        true
    }

    fn limit_update(&self, state: &[f64], update: &mut [f64]) {
        self.limit(state, update);
    }

    fn fast_advance(&self, step: Step<'_, bool>, old: &[f64], inputs: &impl Inputs<f64>) -> Option<Vec<f64>> {
        self.note("forward");
        Some(self.advance(step, old, inputs))
    }

    fn fast_adjoint(
        &self,
        _: Step<'_, bool>,
        old: &[f64],
        of: &mut [f64],
        by: &mut [f64],
        _: &impl Inputs<f64>,
    ) -> bool {
        self.undo(old, of, by)
    }

    fn is_quick_to_retake(&self, _: Step<'_, bool>, _: &impl Inputs<f64>) -> bool {
        self.note("recompute");
        true
    }

    fn probes(&self) -> usize {
        CELLS
    }

    fn through_probes(&self, by_probes: &[f64]) -> Vec<f64> {
        self.control_derivatives(by_probes)
    }

    fn sensitivity_fields(&self, by_probes: &[f64]) -> Vec<Field> {
        self.probe_fields(by_probes)
    }
}

#[test]
fn options_and_superseded_methods_give_the_same_right_answers() {
    let (run, setup) = (Solution::default(), Setup::new(serde_json::Value::Null));
    let new = Derived::<Decay<true>>::PLUGIN.open(&run, &setup).unwrap();
    let old = Derived::<Decay<false>>::PLUGIN.open(&run, &setup).unwrap();
    let (mut objective, mut loss) = (Query::default(), Query::new(Loss::Truncation, 0..0));
    (objective.details, loss.directions) = (true, vec![Direction::Controls(vec![1.0].into())]);
    for is_implicit in [false, true] {
        let model = Model::new(Scheme::new("Euler", is_implicit), Vec::new());
        let found = new.adjoint(&model, &objective).unwrap();
        assert_eq!(found, old.adjoint(&model, &objective).unwrap());
        assert_eq!(new.evaluate(&model, &loss), old.evaluate(&model, &loss));
        assert_eq!(found.work.linear_iterations > 0, is_implicit);
        assert_eq!(found.solution.unwrap().fields[0].frames[0].len(), CELLS);
        let moved = |step: f64| {
            let mut model = model.clone();
            model.controls = Some(vec![0.3 + step].into());
            Ok(vec![new.simulate(&model)?.1])
        };
        assert!(verify::taylor_order(1e-2, &found.controls, moved).unwrap() > 1.9);
    }
    let used = [
        "backward",
        "control derivatives",
        "data residual",
        "forward",
        "limit",
        "local Jacobian",
        "narrow tangents",
        "recompute",
    ];
    assert_eq!(
        *CALLED.lock().unwrap(),
        [false, true].into_iter().flat_map(|way| used.map(|what| (way, what))).collect()
    );
}
