//! The one trait that a plugin author implements.

use graytwin_abi::{Breadth, Description, Field, Loss, Manifest, Result, Scheme, Setup, Solution};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

use crate::dual::Local;
use crate::inputs::Inputs;
use crate::linear::{Blocks, Stage};
use crate::real::Real;

/// Which step the twin is taking. Interval `i` leads from frame `i` to frame `i + 1`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step<'a, S> {
    /// The scheme's settings.
    pub scheme: &'a S,
    /// The output interval.
    pub interval: usize,
    /// The number of steps already taken in it.
    pub index: usize,
    /// 1 for the true step. When Newton's method fails, it first solves easier problems with values between 0 and 1,
    /// such as a shorter time step, and starts from their results.
    pub continuation: f64,
}

impl<S> Clone for Step<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Step<'_, S> {}

/// A twin model set up on one run.
///
/// Its state is one vector, which may hold more than the frames show. A steady problem is one interval of one implicit
/// step. Generic methods must branch on values alone, so that every number type takes the same path; marking them and
/// their helpers `#[inline(always)]` lets the sdk compile them for the processor's widest vectors.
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

    /// The twin that takes one of [`Assumption::readings`](crate::Assumption::readings) in place of its own. It has the
    /// same closures and controls.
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

    /// A hand-written [`Self::advance`], for the steps that it covers.
    fn fast_advance(&self, step: Step<'_, Self::Scheme>, old: &[f64], inputs: &impl Inputs<f64>) -> Option<Vec<f64>> {
        None
    }

    /// The same into `new`, which may hold an earlier state, so that a large one need not be cleared first; false for a step
    /// that it does not cover.
    fn fast_advance_into(
        &self,
        step: Step<'_, Self::Scheme>,
        old: &[f64],
        new: &mut Vec<f64>,
        inputs: &impl Inputs<f64>,
    ) -> bool {
        self.fast_advance(step, old, inputs).map(|state| *new = state).is_some()
    }

    /// A hand-written adjoint of [`Self::advance`]; false for a step that it does not cover. It turns `adjoint` from the
    /// derivative of something by the new state into that by `old`, and adds that by the controls to `by_controls`.
    fn fast_adjoint(
        &self,
        step: Step<'_, Self::Scheme>,
        old: &[f64],
        adjoint: &mut [f64],
        by_controls: &mut [f64],
        inputs: &impl Inputs<f64>,
    ) -> bool {
        false
    }

    /// Whether to take the steps of an interval, of which this is the first, costs less than to store their states in new
    /// memory. The adjoint then takes them again, whatever memory it may use.
    fn is_quick_to_retake(&self, step: Step<'_, Self::Scheme>, inputs: &impl Inputs<f64>) -> bool {
        false
    }

    /// Whether the scheme's steps solve `residual = 0`.
    fn is_implicit(&self, scheme: &Self::Scheme) -> bool {
        false
    }

    /// The equations of an implicit step, entry `i` belonging to unknown `i`. Scale them so that 1 is a large error.
    fn residual<T: Real>(&self, step: Step<'_, Self::Scheme>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        Vec::new()
    }

    /// [`Self::residual`] without the terms that [`Self::add_local_jacobian`] covers; `None` if it covers none in this step.
    /// Only the derivatives by `new` are used.
    fn remainder<T: Real>(
        &self,
        step: Step<'_, Self::Scheme>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<T>> {
        None
    }

    /// Adds the derivatives by `new` of the terms that [`Self::remainder`] leaves out. For cells and faces this is several
    /// times faster than the tape from which the rest of the Jacobian is drawn.
    fn add_local_jacobian(
        &self,
        step: Step<'_, Self::Scheme>,
        old: &[f64],
        new: &[f64],
        inputs: &impl Inputs<Local>,
        jacobian: &mut Blocks<'_>,
    ) {
    }

    /// So many consecutive unknowns belong together, such as those of one cell. The linear solver may exchange their
    /// equations to avoid a zero on the diagonal, and does not promise to exchange others.
    fn block_size(&self) -> usize {
        1
    }

    /// Whether to solve by GMRES with a pressure preconditioner, which beats a direct solve on large 3-D grids. It needs
    /// blocks of 2 or 3 whose first unknown is a pressure, or else [`Self::stages`].
    fn solves_iteratively(&self) -> bool {
        false
    }

    /// For a twin that solves iteratively and whose unknowns are not all of one kind: each of them in one of some stages,
    /// which the preconditioner takes in turn.
    fn stages(&self) -> Vec<Stage> {
        Vec::new()
    }

    /// Simpler equations with the scale of [`Self::residual`], from which each of [`Self::stages`] gets its preconditioner,
    /// such as those of first order. Only their derivatives by the unknowns of the same stage are used.
    fn sketch<T: Real>(&self, step: Step<'_, Self::Scheme>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        self.residual(step, old, new, inputs)
    }

    /// For a twin with [`Self::stages`]: the tape covers one in so many of the unknowns, or of the controls and probes, at a
    /// time. That saves memory as far as neighbours in those lists are near each other, and takes as many passes.
    fn tape_parts(&self) -> usize {
        1
    }

    /// Newton's method stops once no residual is larger, or rounding explains what is left. A step that stalls within 1,000
    /// times this stands too, and is counted in [`graytwin_abi::Work::stalled_steps`].
    fn tolerance(&self) -> f64 {
        1e-12
    }

    /// The largest residual with which a simulator would let a step stand. A step that has no solution, as at a jump of the
    /// equations, then gives a doubtful gradient in place of an error.
    fn rough_tolerance(&self) -> f64 {
        0.0
    }

    /// Shortens a Newton update that would leave the physical range.
    fn limit_update(&self, state: &[f64], update: &mut [f64]) {}

    /// How many whole Newton steps in a row may fail to lower the least residual so far, before steps are shortened. Where
    /// [`Self::limit_update`] keeps them sound, as at moving fronts, a few save many short ones.
    fn patience(&self) -> usize {
        0
    }

    /// In so many of the first blocks, Newton's method holds back each unknown but the first that swings to and fro, as a
    /// saturation does across a kink.
    fn swinging_blocks(&self) -> usize {
        0
    }

    /// Starts on other branches of the equations, for a step that has no solution near the last one, as when a well dies.
    /// Newton's method tries them in turn once all else has failed.
    fn other_branches(&self, step: Step<'_, Self::Scheme>, old: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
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

    /// The number of further inputs, always zero, that follow the controls in [`Inputs::control`]. Add one to each mesh
    /// coordinate, say, and the adjoint gives the sensitivity to every node.
    fn probes(&self) -> usize {
        0
    }

    /// From the derivatives by the probes, those by the first controls, as far as they act only as probes do. These stay
    /// off the tape, where one that moves a whole mesh would undo [`Self::tape_parts`].
    fn through_probes(&self, derivatives: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The objective's derivatives by the probes, as fields to show with the twin's solution.
    fn sensitivity_fields(&self, derivatives: &[f64]) -> Vec<Field> {
        Vec::new()
    }

    /// The twin's states at all frames, in a form that [`Self::open`] takes as data.
    fn solution(&self, scheme: &Self::Scheme, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution;
}
