//! The coarse calls that the engine makes on a twin.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Array, Closure, Description, Direction, Field, Place, Result, Scheme, Solution};

/// A plugin's model, set up on one [`Solution`]. Calls come from many threads. An earlier call may give a later one
/// the starts for its solver (see [`Query::is_rehearsal`]), and has no other effect on its result.
pub trait Twin: Send + Sync {
    /// The unknowns, controls and observations.
    fn description(&self) -> &Description;

    /// The schemes worth trying with these closures, the likeliest first. `model.scheme` is the best so far, or has
    /// an empty name if there is none yet.
    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>>;

    /// The residuals of a loss, and their tangents along `query.directions`.
    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation>;

    /// By the adjoint, the derivatives of a loss (its sum of squares) or, if `query.loss` is `None`, of the objective.
    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity>;

    /// [`Self::adjoint`] for several models of one scheme that differ little. The first one's work may serve the others.
    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        jobs.iter().map(|(model, query)| self.adjoint(model, query)).collect()
    }

    /// The twin's own solution, and its objective.
    fn simulate(&self, model: &Model) -> Result<(Solution, f64)>;

    /// Where some `rows` of a block lie, the worst first. The block is of [`Loss::Truncation`], and not thinned. `None` if
    /// the plugin cannot tell.
    fn locate(&self, _block: &Block, _rows: &[usize]) -> Result<Option<Place>> {
        Ok(None)
    }

    /// How many intervals all calls so far have crossed, forward and backward. It is asked while they run, to show progress.
    fn intervals_crossed(&self) -> u64 {
        0
    }
}

/// Everything that a twin needs to run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Model {
    /// The discretization.
    pub scheme: Scheme,
    /// One for each of [`Description::closures`], then of [`Scheme::closures`].
    pub closures: Vec<Closure>,
    /// One for each of [`Description::controls`]; `None` means those of the run.
    pub controls: Option<Array>,
    /// One of [`crate::Assumption::readings`], for the rival twin that takes it; `None` means the twin's own.
    pub reading: Option<usize>,
    /// Whether the twin solves R(u, c) = R(u_data, c₀), so that the data is its solution at the run's controls c₀: defect
    /// correction. In time, each interval then starts from the data, and its end is the twin's own.
    ///
    /// A loss measures the defect, and so is not corrected. But such a twin need not have a steady solution
    /// of its own, so its [`Loss::Mismatch`] is then that of one Newton step from the data, and has no derivatives.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub corrects_defect: bool,
}

impl Model {
    /// A model at the run's own controls.
    pub fn new(scheme: Scheme, closures: Vec<Closure>) -> Self {
        Self { scheme, closures, controls: None, reading: None, corrects_defect: false }
    }
}

/// How many schemes [`Twin::schemes`] should offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Breadth {
    /// All that the config allows, or a few of each [`Scheme::family`]. They are compared on a few intervals.
    All,
    /// The nearest other members of the given scheme's family. Scheme selection walks downhill through them.
    Family,
    /// Close relatives of the best so far, which only the whole run may tell apart.
    Near,
    /// A few with [`Scheme::closures`], for data that no listed scheme explains. See
    /// [`Description::shapes_schemes`].
    Shaped,
}

/// A way to compare a twin with the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Loss {
    /// A rough residual that needs no solve and no scheme, for a first guess at the closures.
    Start,
    /// The data put into the discrete equations or, where steps are hidden, the twin restarted from each frame.
    Truncation,
    /// The twin's own run against the data.
    Mismatch,
}

/// What [`Twin::evaluate`] or [`Twin::adjoint`] should compute.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Query {
    /// The loss, or `None` for the objective.
    pub loss: Option<Loss>,
    /// The output intervals that count. Empty means all.
    pub intervals: Range<usize>,
    /// A factor on the residuals of each of [`Description::observed`]. Empty means ones.
    pub weights: Vec<f64>,
    /// The directions along which derivatives are wanted.
    pub directions: Vec<Direction>,
    /// [`Evaluation::guesses`] of an earlier call with the same loss, intervals and scheme.
    pub guesses: Vec<Array>,
    /// For the objective: whether the twin is put back on the data at each frame. To the adjoint that is a fixed forcing,
    /// so at the run's controls it is the same as [`Model::corrects_defect`].
    /// [`Twin::evaluate`] then gives the simulator's own objective, with the twin standing in only between frames.
    pub anchored: bool,
    /// For the objective's adjoint: whether [`Sensitivity::solution`] and [`Sensitivity::frames`] are wanted.
    pub details: bool,
    /// If not zero, a block of residuals is thinned to about so many, the same ones in every call.
    pub most_rows: usize,
    /// For the adjoint of the caller's own objective, in place of the plugin's: its derivatives by some fields of the twin's
    /// solution, laid out as those are. [`Sensitivity::value`] is then zero.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_fields: Vec<Field>,
    /// Whether the adjoint of the same model is likely to follow. The twin may then keep its steps for that, in place of
    /// returning [`Evaluation::guesses`].
    pub is_rehearsal: bool,
    /// Whether a few steps may stand that are solved only as far as a simulator would solve them. The caller must then
    /// heed [`Work::unsolved_steps`].
    pub tolerates_unsolved: bool,
}

impl Query {
    /// A loss over some intervals, with no directions.
    pub fn new(loss: Loss, intervals: Range<usize>) -> Self {
        Self { loss: Some(loss), intervals, ..Self::default() }
    }
}

/// A run of residuals that belong to one interval and one observed field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Block {
    /// The output interval.
    pub interval: usize,
    /// The index into [`Description::observed`].
    pub field: usize,
    /// Twin minus simulator, scaled so that 1 is about the field's whole variation.
    pub residuals: Array,
    /// The tangents of `residuals`: all of the first direction, then all of the second, and so on.
    pub tangents: Array,
}

/// The answer of [`Twin::evaluate`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Evaluation {
    /// The residuals, by interval and then by field.
    pub blocks: Vec<Block>,
    /// The objective, if the query names no loss.
    pub objective: f64,
    /// The result of each implicit step, from which Newton's method starts well next time.
    pub guesses: Vec<Array>,
    /// What it cost.
    pub work: Work,
}

/// The answer of [`Twin::adjoint`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The objective or the loss.
    pub value: f64,
    /// Its derivative by each control.
    pub controls: Array,
    /// Its derivative along each of [`Query::directions`].
    pub directions: Vec<f64>,
    /// The twin's solution, with any sensitivities that lie on the mesh as further fields.
    pub solution: Option<Solution>,
    /// For the objective: the adjoint at the end of each interval, first to last.
    pub frames: Vec<FrameAdjoint>,
    /// For each closure and argument, the least and the greatest value that the twin met.
    pub ranges: Vec<Vec<(f64, f64)>>,
    /// Whether it follows [`Query::by_fields`], which an older library passes over.
    pub is_by_fields: bool,
    /// The largest residual that is left in any of [`Work::stalled_steps`].
    pub stalled_residual: f64,
    /// What it cost.
    pub work: Work,
}

/// The size of the adjoint at one frame, with the state in the scaled units of the residuals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FrameAdjoint {
    /// Σ |adjoint|.
    pub size: f64,
    /// Σ |adjoint| × |twin - data|.
    pub weighted_mismatch: f64,
}

/// Counts of work, which show a slowdown with no timing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Work {
    /// Time steps taken forward.
    pub steps: u64,
    /// Iterations of Newton's method.
    pub newton_iterations: u64,
    /// Matrices factorized.
    pub factorizations: u64,
    /// Steps that stand though Newton's method only came near their solution. See [`Query::tolerates_unsolved`].
    pub unsolved_steps: u64,
    /// Steps that stand though Newton's method stalled a little above its tolerance, and not from rounding.
    pub stalled_steps: u64,
    /// Iterations of an iterative linear solver.
    pub linear_iterations: u64,
}
