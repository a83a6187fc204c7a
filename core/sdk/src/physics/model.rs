//! The one trait that a plugin author implements.

use graytwin_abi::{Breadth, Description, Field, Loss, Manifest, Result, Scheme, Setup, Solution};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

use super::options::{NarrowTangents, SolverOptions};
use super::step::Step;
use crate::autodiff::{Local, Real};
use crate::inputs::{Inputs, LocalInputs};
use crate::linear::{Blocks, LinearMethod, Stage};

/// The methods that [`Physics::solver`] has replaced. Plugins that implement them work as they did.
macro_rules! superseded {
    ($($(#[$more:meta])? fn $name:ident $(<$T:ident: $bound:ident>)? ($($inputs:tt)*) $(-> $output:ty)? $body:block)*) => {$(
        #[doc(hidden)]
        #[deprecated(note = "use `Physics::solver`")]
        $(#[$more])?
        fn $name $(<$T: $bound>)? ($($inputs)*) $(-> $output)? $body
    )*};
}

/// A twin model set up on one run.
///
/// Its state is one vector, which may hold more than the frames show. A steady problem is one interval of one implicit
/// step. Generic methods must branch on values alone, so that every number type takes the same path. Marking a small hot
/// one and its helpers `#[inline(always)]` lets the sdk compile its tangents for AVX2 too.
#[allow(unused_variables)]
pub trait Physics: Send + Sync + Sized + 'static {
    /// The config's tables `twin`, `controls` and `objective`, as a struct with those fields.
    type Settings: DeserializeOwned + JsonSchema;
    /// The type that [`Scheme::settings`] holds.
    type Scheme: DeserializeOwned;

    /// Who the plugin is.
    fn manifest() -> Manifest;

    /// Sets the twin up on a run, and describes it.
    fn open(solution: &Solution, settings: Self::Settings, setup: &Setup) -> Result<(Self, Description)>;

    /// The config's tables `twin`, `controls` and `objective` that suit a run for which there is no config; `None` if
    /// the run is not of this physics. [`Self::open`] may still refuse it, with one cause a line.
    fn propose(solution: &Solution) -> Option<serde_json::Value> {
        None
    }

    /// The alternative twin that assumes otherwise, in the way that one of
    /// [`Assumption::readings`](crate::Assumption::readings) stands for. It has the same closures and controls.
    fn rival(&self, reading: usize) -> Option<Self> {
        None
    }

    /// The schemes worth trying with the closures in `inputs`, the likeliest first. `best` is the best so far.
    fn schemes(&self, breadth: Breadth, best: Option<&Self::Scheme>, inputs: &impl Inputs<f64>) -> Vec<Scheme>;

    /// The state at a frame, from the data. When the twin is restarted it gets its own state there as `reached`, and
    /// may keep what the frames do not show.
    fn state_at<T: Real>(
        &self,
        scheme: &Self::Scheme,
        frame: usize,
        reached: Option<&[T]>,
        inputs: &impl Inputs<T>,
    ) -> Vec<T>;

    /// Whether `step` is still to be taken from `state`, or its interval is over.
    fn continues(&self, step: Step<'_, Self::Scheme>, state: &[f64]) -> Result<bool>;

    /// The state after an explicit step; for an implicit one, a guess at it.
    fn advance<T: Real>(&self, step: Step<'_, Self::Scheme>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        old.to_vec()
    }

    /// The equations of an implicit step, entry `i` belonging to unknown `i`. Scale them so that 1 is a large error.
    fn residual<T: Real>(&self, step: Step<'_, Self::Scheme>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        Vec::new()
    }

    /// How the steps of a scheme are solved and differentiated. By default they are explicit. `scheme` is `None` before
    /// one is chosen. The sdk asks once in each call from the engine.
    #[allow(deprecated)]
    fn solver(&self, scheme: Option<&Self::Scheme>) -> SolverOptions<'_, Self::Scheme> {
        let (iterates, block_size, stages) = (self.solves_iteratively(), self.block_size(), self.stages());
        let mut options = SolverOptions::implicit(match block_size {
            _ if !stages.is_empty() => LinearMethod::FieldSplit(stages),
            2 | 3 if iterates => LinearMethod::Cpr,
            _ => LinearMethod::Direct,
        });
        options.is_implicit = scheme.is_some_and(|scheme| self.is_implicit(scheme));
        (options.linear.block_size, options.linear.tape_parts) = (block_size, self.tape_parts());
        options.linear.reuses_factors = !iterates;
        (options.newton.tolerance, options.newton.acceptable_residual) = (self.tolerance(), self.rough_tolerance());
        (options.newton.non_monotone_steps, options.newton.damped_blocks) = (self.patience(), self.swinging_blocks());
        options.narrow_tangents = iterates.then_some(self);
        options
    }

    /// Twin minus data at a frame: a list for each observed field, scaled so that 1 is about its whole variation.
    fn misfit<T: Real>(&self, frame: usize, state: &[T], inputs: &impl Inputs<T>) -> Vec<Vec<T>>;

    /// One interval's [`Loss::Start`] (with no scheme) or [`Loss::Truncation`], if it follows from the data with no
    /// solve. It has the shape and scale of [`Self::misfit`]. With `None` the twin is restarted from the frame.
    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        scheme: Option<&Self::Scheme>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        None
    }

    /// What one step adds to the objective.
    fn running_objective<T: Real>(
        &self,
        step: Step<'_, Self::Scheme>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<T> {
        None
    }

    /// What the last state adds to the objective.
    fn final_objective<T: Real>(&self, scheme: &Self::Scheme, state: &[T], inputs: &impl Inputs<T>) -> T;

    /// The twin's states at all frames, in a form that [`Self::open`] takes as data.
    fn solution(&self, scheme: &Self::Scheme, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution;

    superseded! {
        fn is_implicit(&self, scheme: &Self::Scheme) -> bool { false }
        fn block_size(&self) -> usize { 1 }
        fn solves_iteratively(&self) -> bool { false }
        fn stages(&self) -> Vec<Stage> { Vec::new() }
        fn tape_parts(&self) -> usize { 1 }
        fn tolerance(&self) -> f64 { 1e-12 }
        fn rough_tolerance(&self) -> f64 { 0.0 }
        fn patience(&self) -> usize { 0 }
        fn swinging_blocks(&self) -> usize { 0 }
        fn limit_update(&self, state: &[f64], update: &mut [f64]) {}
        fn other_branches(&self, step: Step<'_, Self::Scheme>, old: &[f64]) -> Vec<Vec<f64>> { Vec::new() }
        fn probes(&self) -> usize { 0 }
        fn through_probes(&self, derivatives: &[f64]) -> Vec<f64> { Vec::new() }
        fn sensitivity_fields(&self, derivatives: &[f64]) -> Vec<Field> { Vec::new() }
        fn is_quick_to_retake(&self, step: Step<'_, Self::Scheme>, inputs: &impl Inputs<f64>) -> bool { false }
        fn fast_advance(
            &self, step: Step<'_, Self::Scheme>, old: &[f64], inputs: &impl Inputs<f64>,
        ) -> Option<Vec<f64>> { None }
        #[allow(deprecated)]
        fn fast_advance_into(
            &self, step: Step<'_, Self::Scheme>, old: &[f64], new: &mut Vec<f64>, inputs: &impl Inputs<f64>,
        ) -> bool { self.fast_advance(step, old, inputs).map(|state| *new = state).is_some() }
        fn fast_adjoint(
            &self, step: Step<'_, Self::Scheme>, old: &[f64], adjoint: &mut [f64], by_controls: &mut [f64],
            inputs: &impl Inputs<f64>,
        ) -> bool { false }
        fn remainder<T: Real>(
            &self, step: Step<'_, Self::Scheme>, old: &[T], new: &[T], inputs: &impl Inputs<T>,
        ) -> Option<Vec<T>> { None }
        fn add_local_jacobian(
            &self, step: Step<'_, Self::Scheme>, old: &[f64], new: &[f64], inputs: &impl Inputs<Local>,
            jacobian: &mut Blocks<'_>,
        ) {}
        fn sketch<T: Real>(
            &self, step: Step<'_, Self::Scheme>, old: &[T], new: &[T], inputs: &impl Inputs<T>,
        ) -> Vec<T> { residual_of(self, step, old, new, inputs) }
    }
}

/// All calls of a residual go through here, so that it is compiled once even if the plugin inlines it.
#[inline(never)]
pub(super) fn residual_of<P: Physics, T: Real, I: Inputs<T>>(
    physics: &P,
    step: Step<'_, P::Scheme>,
    old: &[T],
    new: &[T],
    inputs: &I,
) -> Vec<T> {
    I::vectorized(
        #[inline(always)]
        || physics.residual(step, old, new, inputs),
    )
}

impl<P: Physics> NarrowTangents<P::Scheme> for P {
    fn narrow_residual(
        &self,
        loss: Loss,
        scheme: Option<&P::Scheme>,
        interval: usize,
        inputs: &LocalInputs<'_>,
    ) -> Option<Vec<Vec<Local>>> {
        self.data_residual(loss, scheme, interval, inputs)
    }
}
