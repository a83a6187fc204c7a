//! The training data: losses, tangents and adjoints summed over runs, in an order that no thread count changes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use faer::Mat;
use graytwin_abi::{Array, Block, Breadth, Direction, Error, Loss, Model, Query, Result, Scheme, Twin};

use super::deadline::Deadline;
use super::effort::Effort;
use super::incumbent::Incumbent;
use super::linearization::{Linearization, compress, stack};
use crate::closures::unknowns::{Column, Unknowns};
use crate::parallel;
use crate::plan::Plan;
use crate::settings::TrainingSettings;

/// A run's intervals are cut into this many calls, which threads share.
const CALLS_A_RUN: usize = 6;
/// Large data is thinned to about so many residuals, which pin a hundred coefficients down as well as all would.
const MOST_ROWS: usize = 200_000;
/// Neighbouring residuals are correlated, so they go into a fold together.
const ROWS_A_DRAW: usize = 8;
/// So many tangents cost about as much as the run itself.
const TANGENTS_A_RUN: usize = 2;
/// Within so many times the target error, further fits gain next to nothing.
pub(crate) const NEAR_TARGET: f64 = 2.0;

/// One simulator run to train on.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// The plugin's twin of it.
    pub twin: &'a dyn Twin,
    /// A factor on its squared residuals.
    pub weight: f64,
}

/// Some intervals of one run.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub run: usize,
    pub intervals: Range<usize>,
}

impl Window {
    /// Its pieces of at most `length` intervals.
    pub fn cut(&self, length: usize) -> impl Iterator<Item = Self> {
        let piece =
            move |start: usize| Self { run: self.run, intervals: start..self.intervals.end.min(start + length) };
        self.intervals.clone().step_by(length).map(piece)
    }
}

/// A loss over some windows.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub loss: Loss,
    pub windows: Vec<Window>,
}

impl Target {
    pub fn intervals(&self) -> usize {
        self.windows.iter().map(|window| window.intervals.len()).sum()
    }
}

/// A call's loss by its number, its run, the ends of its intervals, and its scheme's name.
type Call = (u8, usize, [usize; 2], String);

pub(crate) struct Data<'a> {
    pub runs: &'a [Run<'a>],
    pub settings: &'a TrainingSettings,
    pub plan: Plan,
    pub deadline: Deadline,
    pub effort: Effort,
    /// See [`Query::is_rehearsal`].
    precedes_adjoint: AtomicBool,
    /// For each run, the factor on each observed field's residuals.
    weights: Vec<Vec<f64>>,
    /// Newton's last results. Calls that run at the same time differ in their key, so results repeat.
    guesses: Mutex<BTreeMap<Call, Vec<Array>>>,
    /// Thousandths of a whole run.
    run_count: AtomicU64,
    /// The same, with tangents counted by what they cost.
    cost: AtomicU64,
    pub incumbent: Incumbent,
}

/// SplitMix64's finalizer: seeded draws that need no state.
pub(crate) fn draw(seed: u64, keys: &[usize]) -> u64 {
    keys.iter().fold(seed, |state, &key| {
        let z = (state ^ key as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}

/// A draw between -1 and 1.
pub(crate) fn uniform(seed: u64, keys: &[usize]) -> f64 {
    (draw(seed, keys) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

pub(crate) fn sum_of_squares(blocks: &[Block]) -> f64 {
    blocks.iter().flat_map(|block| block.residuals.iter()).map(|residual| residual * residual).sum()
}

pub(crate) fn root_mean_square(blocks: &[Block]) -> f64 {
    (sum_of_squares(blocks) / blocks.iter().map(|block| block.residuals.len()).sum::<usize>().max(1) as f64).sqrt()
}

/// The part of the sum of squares that residuals share with their neighbours: in the list, or in the interval before.
/// For noise it is near zero.
fn shared_squares(blocks: &[Block]) -> f64 {
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>().abs();
    let shared = |(at, block): (usize, &Block)| {
        let own = &block.residuals[..];
        let before = blocks[..at].iter().rev().find(|other| other.field == block.field);
        let others = [own.get(1..), own.get(2..), before.map(|before| &before.residuals[..])];
        let chance = 2.0 * product(own, own) / (own.len().max(1) as f64).sqrt();
        others.into_iter().flatten().map(|other| product(own, other) - chance).fold(0.0, f64::max)
    };
    blocks.iter().enumerate().map(shared).sum()
}

/// The share of the residuals that is not noise.
pub(crate) fn systematic_share(blocks: &[Block]) -> f64 {
    share(shared_squares(blocks), sum_of_squares(blocks))
}

/// The root of the ratio of two sums of squares, at most 1.
fn share(part: f64, whole: f64) -> f64 {
    (part / whole).min(1.0).sqrt()
}

impl<'a> Data<'a> {
    pub fn new(runs: &'a [Run<'a>], settings: &'a TrainingSettings) -> Result<Self> {
        let first = runs.first().ok_or_else(|| Error::config("data", "there is no run to train on"))?;
        let names: Vec<&str> = first.twin.description().observed.iter().map(|field| field.name.as_str()).collect();
        if let Some(name) = settings.weights.keys().find(|name| !names.contains(&name.as_str())) {
            let message = format!("the twin has no such field; it compares {}", names.join(", "));
            return Err(Error::config(format!("training.weights.{name}"), message));
        }
        let weights_of = |run: &Run<'_>| -> Vec<f64> {
            let fields = run.twin.description().observed.iter();
            fields.map(|field| (run.weight * settings.weights.get(&field.name).unwrap_or(&1.0)).sqrt()).collect()
        };
        let weights: Vec<Vec<f64>> = runs.iter().map(weights_of).collect();
        if weights.iter().flatten().any(|weight| !weight.is_finite()) || weights[0].iter().all(|&w| w == 0.0) {
            return Err(Error::config("training.weights", "weights must not be negative, nor all be zero"));
        }
        Ok(Self {
            runs,
            settings,
            plan: Plan::new(&Vec::from_iter(runs.iter().map(|run| run.twin.description())), settings),
            deadline: Deadline::after(settings.time_limit),
            effort: Effort::default(),
            precedes_adjoint: AtomicBool::new(false),
            weights,
            guesses: Mutex::default(),
            run_count: AtomicU64::new(0),
            cost: AtomicU64::new(0),
            incumbent: Incumbent::default(),
        })
    }

    /// The schemes that the plugin offers for these closures.
    pub fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        self.runs[0].twin.schemes(model, breadth)
    }

    /// The work so far, in whole runs of a twin with or without tangents.
    pub fn twin_solves(&self) -> f64 {
        self.run_count.load(Ordering::Relaxed) as f64 / 1000.0
    }

    /// Whether training has used up its budget of work or of time. Only the thread that leads it may ask, so that results
    /// repeat.
    pub fn is_over_budget(&self) -> bool {
        self.cost.load(Ordering::Relaxed) as f64 / 1000.0 > self.settings.budget * self.runs.len() as f64
            || self.deadline.ends_fitting()
    }

    /// Whether no more schemes are to be looked for. Only the thread that leads training may ask.
    pub fn ends_search(&self) -> bool {
        self.effort.has_stalled() || self.is_over_budget()
    }

    /// The root mean square of the residuals that rounding alone would leave.
    pub fn precision(&self) -> f64 {
        let fields =
            self.runs.iter().zip(&self.weights).flat_map(|(run, w)| run.twin.description().observed.iter().zip(w));
        let squares: Vec<f64> = fields.map(|(field, weight)| (field.precision * weight).powi(2)).collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    }

    /// Whether the truncation error has been seen to take Newton's method, and so a linear solve for each tangent, with
    /// the scheme of this name or else with any. That depends on the scheme, so it is no part of the plan.
    fn has_implicit_truncation(&self, scheme: Option<&str>) -> bool {
        let guesses = self.guesses.lock().unwrap_or_else(PoisonError::into_inner);
        guesses.keys().any(|call| call.0 == Loss::Truncation as u8 && scheme.is_none_or(|name| call.3 == name))
    }

    /// The same for one scheme. Fits of others may run at the same time, and must not change the answer.
    pub fn takes_solves(&self, scheme: &Scheme) -> bool {
        self.has_implicit_truncation(Some(&scheme.name))
    }

    /// Whether an error is near the target, in a twin that takes such solves to lower it.
    pub fn is_not_worth_lowering(&self, error: f64) -> bool {
        error < NEAR_TARGET * self.plan.target_error && self.has_implicit_truncation(None)
    }

    /// Whether the dictionary is best begun on the sample: it is at most half the data, and tangents take solves.
    pub fn sample_saves_solves(&self) -> bool {
        let is_small = 2 * self.sample().intervals() <= self.whole(Loss::Truncation).intervals();
        is_small && self.plan.target_error > 0.0 && self.has_implicit_truncation(None)
    }

    /// The truncation error on which schemes are compared.
    pub fn sample(&self) -> Target {
        let Some(sample) = self.plan.sample.clone() else { return self.whole(Loss::Truncation) };
        let windows = sample.into_iter().map(|intervals| Window { run: 0, intervals }).collect();
        Target { loss: Loss::Truncation, windows }
    }

    /// Does `job` with queries that tell the twin that an adjoint follows. Only the thread that leads training may ask.
    pub fn before_adjoint<T>(&self, job: impl FnOnce() -> T) -> T {
        self.precedes_adjoint.store(true, Ordering::Relaxed);
        let outcome = job();
        self.precedes_adjoint.store(false, Ordering::Relaxed);
        outcome
    }

    /// A loss over all intervals of all runs.
    pub fn whole(&self, loss: Loss) -> Target {
        let window = |(run, held): (usize, &Run<'_>)| Window { run, intervals: 0..held.twin.description().intervals };
        Target { loss, windows: self.runs.iter().enumerate().map(window).collect() }
    }

    fn calls(&self, model: &Model, target: &Target) -> Vec<Window> {
        if target.loss == Loss::Mismatch || model.scheme.has_memory {
            return target.windows.clone();
        }
        let length = |run: usize| self.runs[run].twin.description().intervals.div_ceil(CALLS_A_RUN).max(1);
        target.windows.iter().flat_map(|window| window.cut(length(window.run))).collect()
    }

    fn query(&self, loss: Loss, window: &Window, directions: &[Direction]) -> Query {
        let share = 1000 * window.intervals.len() / self.runs[window.run].twin.description().intervals.max(1);
        self.run_count.fetch_add(share as u64, Ordering::Relaxed);
        self.cost.fetch_add((share * (TANGENTS_A_RUN + directions.len()) / TANGENTS_A_RUN) as u64, Ordering::Relaxed);
        let mut query = Query::new(loss, window.intervals.clone());
        query.tolerates_unsolved = true;
        query.weights = self.weights[window.run].clone();
        (query.directions, query.is_rehearsal) = (directions.to_vec(), self.precedes_adjoint.load(Ordering::Relaxed));
        let blocks: usize =
            self.runs.iter().map(|run| run.twin.description()).map(|of| of.intervals * of.observed.len()).sum();
        query.most_rows = (MOST_ROWS / blocks.max(1)).max(1000);
        query
    }

    fn call(&self, model: &Model, loss: Loss, window: &Window, directions: &[Direction]) -> Result<Vec<Block>> {
        let key = (loss as u8, window.run, [window.intervals.start, window.intervals.end], model.scheme.name.clone());
        let guesses = || self.guesses.lock().unwrap_or_else(PoisonError::into_inner);
        let mut query = self.query(loss, window, directions);
        query.guesses = guesses().get(&key).cloned().unwrap_or_default();
        let evaluation = self.runs[window.run].twin.evaluate(model, &query)?;
        let twin = self.runs[window.run].twin.description();
        self.effort.count(twin, &model.scheme, evaluation.work, window.intervals.len(), directions.len());
        let fits = |block: &Block| block.tangents.len() == block.residuals.len() * directions.len();
        if !evaluation.blocks.iter().all(fits) {
            return Err(Error::internal("the plugin returned tangents of the wrong size"));
        }
        let is_finite = |array: &Array| array.iter().fold(true, |all, x| all & (x.abs() < 1e100));
        if !evaluation.blocks.iter().all(|block| is_finite(&block.residuals) && is_finite(&block.tangents)) {
            return Err(Error::diverged(match model.scheme.name.as_str() {
                "" => "the twin's equations overflow on the data itself; look for a fill value or a run that blew up, \
                       and check the constants under [twin]"
                    .into(),
                scheme => format!("the twin blew up with the scheme \"{scheme}\""),
            }));
        }
        if !evaluation.guesses.is_empty() {
            guesses().insert(key, evaluation.guesses);
        }
        Ok(evaluation.blocks)
    }

    pub fn blocks(&self, model: &Model, target: &Target, directions: &[Direction]) -> Result<Vec<Block>> {
        let call = |window: &Window| self.call(model, target.loss, window, directions);
        Ok(parallel::try_map(&self.calls(model, target), call)?.into_iter().flatten().collect())
    }

    /// The residuals with no tangents; `None` if the twin diverges.
    pub fn residuals(&self, model: &Model, target: &Target) -> Result<Option<Vec<Block>>> {
        unless_diverged(self.blocks(model, target, &[]))
    }

    /// The sum of squared residuals; infinite if the twin diverges.
    pub fn loss(&self, unknowns: &Unknowns, target: &Target) -> Result<f64> {
        Ok(self.residuals(&unknowns.model(), target)?.map_or(f64::INFINITY, |blocks| sum_of_squares(&blocks)))
    }

    /// The sum of squared residuals and its gradient, by the adjoint.
    pub fn slope(&self, unknowns: &Unknowns, target: &Target, directions: &[Direction]) -> Result<(f64, Vec<f64>)> {
        let model = unknowns.model();
        let parts = parallel::try_map(&self.calls(&model, target), |window| {
            self.runs[window.run].twin.adjoint(&model, &self.query(target.loss, window, directions))
        })?;
        let total = |index: usize| parts.iter().map(|part| part.directions.get(index).unwrap_or(&f64::NAN)).sum();
        Ok((parts.iter().map(|part| part.value).sum(), (0..directions.len()).map(total).collect()))
    }

    /// Residuals and Jacobian, split into the folds and compressed.
    pub fn linearize(&self, unknowns: &Unknowns, target: &Target, columns: Vec<Column>) -> Result<Linearization> {
        let (model, directions) = (unknowns.model(), unknowns.directions(&columns));
        let folds: Vec<usize> = (0..self.settings.folds).collect();
        let parts = parallel::try_map(&self.calls(&model, target), |window| {
            let blocks = self.call(&model, target.loss, window, &directions)?;
            let rows: usize = blocks.iter().map(|block| block.residuals.len()).sum();
            let fold = |&fold: &usize| compress(self.fold_matrix(window.run, &blocks, fold, columns.len()));
            Ok((parallel::map(&folds, fold), rows, sum_of_squares(&blocks), shared_squares(&blocks)))
        })?;
        let merged = |&fold: &usize| compress(stack(parts.iter().map(|part| part.0[fold].as_ref())));
        Ok(Linearization {
            at: unknowns.values(&columns),
            columns,
            kind: target.loss,
            systematic_share: share(parts.iter().map(|part| part.3).sum(), parts.iter().map(|part| part.2).sum()),
            folds: parallel::map(&folds, merged),
            rows: parts.iter().map(|part| part.1).sum(),
            loss: parts.iter().map(|part| part.2).sum(),
        })
    }

    /// One fold's rows of the Jacobian, with the residual as the last column.
    fn fold_matrix(&self, run: usize, blocks: &[Block], fold: usize, columns: usize) -> Mat<f64> {
        let mut stretches: Vec<(&Block, Range<usize>)> = Vec::new();
        for block in blocks {
            let rows = block.residuals.len();
            for start in (0..rows).step_by(ROWS_A_DRAW) {
                let drawn = draw(self.settings.seed, &[run, block.interval, block.field, start]);
                if drawn % self.settings.folds as u64 == fold as u64 {
                    stretches.push((block, start..rows.min(start + ROWS_A_DRAW)));
                }
            }
        }
        let mut matrix = Mat::zeros(stretches.iter().map(|(_, rows)| rows.len()).sum(), columns + 1);
        for column in 0..=columns {
            let (into, mut filled) = (matrix.col_as_slice_mut(column), 0);
            for (block, rows) in &stretches {
                let from = match column < columns {
                    true => &block.tangents[column * block.residuals.len()..],
                    false => &block.residuals[..],
                };
                into[filled..filled + rows.len()].copy_from_slice(&from[rows.clone()]);
                filled += rows.len();
            }
        }
        matrix
    }
}

/// Turns a diverged twin into `None`, and keeps every other error.
pub(crate) fn unless_diverged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind == graytwin_abi::ErrorKind::Diverged => Ok(None),
        other => other.map(Some),
    }
}
