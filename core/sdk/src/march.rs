//! Time marching, with tangents.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::{Array, Block, Error, Loss, Query, Result};

use crate::dual::{Dual, FEW_LANES};
use crate::inputs::Plain;
use crate::linear::FINE;
use crate::newton::{Newton, norm};
use crate::physics::{Physics, Step};
use crate::record::{Event, Footprint, Shared, Trail};
use crate::tangent::{Batch, Few};

/// A plugin that never ends an interval gets an error and not a hang.
const MOST_STEPS_AN_INTERVAL: usize = 1_000_000;

/// One forward run of a twin.
pub(crate) struct March<'a, P: Physics> {
    pub physics: &'a P,
    /// `None` only for [`Loss::Start`].
    pub scheme: Option<&'a P::Scheme>,
    pub plain: &'a Plain,
    pub query: &'a Query,
    pub batches: &'a [Batch<'a>],
    pub newton: Newton,
    /// `Some` if events are kept.
    pub events: Option<Vec<Event>>,
    /// That of an earlier run, and this one's if it is to leave one.
    pub followed: &'a Trail,
    pub trail: Option<Trail>,
    pub blocks: Vec<Block>,
    /// The states after implicit steps, by interval and index: an earlier run's, and this one's unless events are kept.
    pub rehearsed: BTreeMap<(usize, usize), Vec<f64>>,
    pub solved: Vec<((usize, usize), Vec<f64>)>,
    pub objective: f64,
    /// The bytes that the events may hold, and those that they do.
    pub memory: usize,
    pub kept: usize,
    /// The memory of spent states, of which an interval that is quick to take again needs one a step.
    pub spares: Vec<Vec<f64>>,
    pub most_spares: usize,
    /// The twin's count of intervals, for progress.
    pub crossed: &'a AtomicU64,
}

/// The twin's state, and the same with each batch's tangents.
struct State {
    values: Shared,
    tangents: Vec<Vec<Dual>>,
}

// Only a release build has a version for each vector width, since they triple the time to compile.
#[cfg_attr(
    not(debug_assertions),
    multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))
)]
fn advance_batch<P: Physics>(physics: &P, step: Step<'_, P::Scheme>, old: &[Dual], batch: &Batch<'_>) -> Vec<Dual> {
    physics.advance(step, old, batch)
}

#[cfg_attr(
    not(debug_assertions),
    multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))
)]
fn residual_batch<P: Physics>(
    physics: &P,
    step: Step<'_, P::Scheme>,
    old: &[Dual],
    new: &[Dual],
    batch: &Batch<'_>,
) -> Vec<Dual> {
    physics.residual(step, old, new, batch)
}

#[cfg_attr(
    not(debug_assertions),
    multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))
)]
fn data_batch<P: Physics>(
    physics: &P,
    loss: Loss,
    scheme: Option<&P::Scheme>,
    interval: usize,
    batch: &Batch<'_>,
) -> Option<Vec<Vec<Dual>>> {
    physics.data_residual(loss, scheme, interval, batch)
}

/// Thins each field's rows to about `most`. Short stretches stay together, so that noise can still be told from pattern.
pub(crate) fn thinned<T>(mut fields: Vec<Vec<T>>, most: usize) -> Vec<Vec<T>> {
    for rows in fields.iter_mut().filter(|rows| most > 0 && rows.len() > most) {
        let (share, mut row) = (most as f64 / rows.len() as f64, 0..);
        rows.retain(|_| {
            row.next().is_some_and(|row: usize| ((row / 8) as f64 * 0.618_033_988_749_895).fract() < share)
        });
        rows.shrink_to_fit();
    }
    fields
}

impl<'a, P: Physics> March<'a, P> {
    pub fn scheme(&self) -> Result<&'a P::Scheme> {
        self.scheme.ok_or_else(|| Error::internal("the twin cannot run with no scheme"))
    }

    pub fn weight(&self, field: usize) -> f64 {
        self.query.weights.get(field).copied().unwrap_or(1.0)
    }

    fn record(&mut self, event: impl FnOnce() -> Event) {
        if let Some(events) = &mut self.events {
            events.push(event());
        }
    }

    /// Runs over `intervals`, and leaves the residuals in `blocks` or, with no loss, the objective in `objective`.
    pub fn run(&mut self, intervals: Range<usize>, has_memory: bool) -> Result<()> {
        let restarts = matches!(self.query.loss, Some(Loss::Start | Loss::Truncation));
        // One interval ahead gives a scheme with memory nearly its true hidden state.
        let first = if restarts { intervals.start.saturating_sub(usize::from(has_memory)) } else { 0 };
        let mut reached: Option<State> = None;
        for interval in first..intervals.end {
            let counts = interval >= intervals.start;
            if restarts && self.compare_data(interval, counts) {
                reached = None;
                continue;
            }
            let mut state = match reached.take() {
                Some(state) if !restarts && !self.query.anchored => state,
                reached => self.start(interval, reached)?,
            };
            let first_step = Step { scheme: self.scheme()?, interval, index: 0, continuation: 1.0 };
            let is_quick = interval + 1 < intervals.end && self.physics.is_quick_to_retake(first_step, self.plain);
            let keeps_steps = self.kept <= self.memory && !is_quick;
            if !keeps_steps {
                self.record(|| Event::Checkpoint { interval, old: state.values.clone() });
            }
            self.cross(interval, &mut state, keeps_steps)?;
            self.crossed.fetch_add(1, Ordering::Relaxed);
            self.record(|| Event::Frame { interval, state: state.values.clone(), counts });
            if counts && self.query.loss.is_some() {
                let physics = self.physics;
                let misfit = |(state, batch): (&Vec<Dual>, &Batch<'_>)| {
                    (physics.misfit(interval + 1, state, batch), batch.directions)
                };
                let tangents = state.tangents.iter().zip(self.batches).map(misfit);
                self.push_blocks(interval, self.physics.misfit(interval + 1, &state.values, self.plain), tangents);
            }
            reached = Some(state);
        }
        if let (None, Some(state)) = (self.query.loss, reached) {
            self.objective += self.physics.final_objective(self.scheme()?, &state.values, self.plain);
        }
        Ok(())
    }

    /// Whether the interval's loss follows from the data.
    fn compare_data(&mut self, interval: usize, counts: bool) -> bool {
        let (physics, scheme, Some(loss)) = (self.physics, self.scheme, self.query.loss) else { return false };
        let Some(values) = physics.data_residual::<f64>(loss, scheme, interval, self.plain) else { return false };
        if !counts {
            return true;
        }
        let is_lean = physics.tape_parts() > 1 || self.query.directions.len() <= FEW_LANES;
        if physics.solves_iteratively() && is_lean {
            let cut =
                |batch: &'a Batch<'a>| (0..batch.directions).step_by(FEW_LANES).map(move |first| Few { batch, first });
            let of_few = |few: Few<'_>| Some((physics.data_residual(loss, scheme, interval, &few)?, few.directions()));
            self.push_blocks(interval, values, self.batches.iter().flat_map(cut).filter_map(of_few));
        } else {
            let of_batch =
                |batch: &Batch<'_>| Some((data_batch(physics, loss, scheme, interval, batch)?, batch.directions));
            self.push_blocks(interval, values, self.batches.iter().filter_map(of_batch));
        }
        self.record(|| Event::DataResidual { interval });
        true
    }

    fn start(&mut self, frame: usize, reached: Option<State>) -> Result<State> {
        let (physics, scheme) = (self.physics, self.scheme()?);
        let values = physics.state_at(scheme, frame, reached.as_ref().map(|state| &state.values[..]), self.plain);
        let tangents = self.batches.iter().enumerate().map(|(at, batch)| {
            physics.state_at(scheme, frame, reached.as_ref().map(|state| &state.tangents[at][..]), batch)
        });
        let tangents = tangents.collect();
        self.record(|| Event::Start { frame, reached: reached.map(|state| state.values) });
        Ok(State { values: values.into(), tangents })
    }

    /// Takes a checkpointed interval's steps again, and adds them to the events.
    pub fn retake(&mut self, interval: usize, old: Shared) -> Result<()> {
        let objective = self.objective;
        self.cross(interval, &mut State { values: old, tangents: Vec::new() }, true)?;
        self.objective = objective;
        Ok(())
    }

    fn cross(&mut self, interval: usize, state: &mut State, keeps_steps: bool) -> Result<()> {
        let (physics, scheme) = (self.physics, self.scheme()?);
        for index in 0..MOST_STEPS_AN_INTERVAL {
            let step = Step { scheme, interval, index, continuation: 1.0 };
            let is_over = !physics.continues(step, &state.values)?;
            // A blow-up lasts, so a look now and then finds it.
            if (is_over || index % 16 == 15)
                && !state.values.iter().fold(true, |all, value| all & (value.abs() < 1e100))
            {
                return Err(Error::diverged(format!("the twin blew up by step {index} of interval {interval}")));
            }
            if is_over {
                self.most_spares =
                    if physics.is_quick_to_retake(Step { index: 0, ..step }, self.plain) { index } else { 0 };
                return Ok(());
            }
            self.newton.work.steps += 1;
            let mut new =
                if physics.is_implicit(scheme) { self.solve(step, state)? } else { self.advance(step, state) };
            let measures = self.query.anchored && self.events.is_none();
            if measures && !physics.continues(Step { index: index + 1, ..step }, &new)? {
                new = physics.state_at(scheme, interval + 1, Some(&new), self.plain);
            }
            if self.query.loss.is_none() {
                self.objective += physics.running_objective(step, &state.values, &new, self.plain).unwrap_or(0.0);
            }
            let old = std::mem::replace(&mut state.values, new.into());
            if keeps_steps && self.events.is_some() {
                self.keep_step(step, old, &state.values);
            } else {
                self.recycle(old);
            }
        }
        Err(Error::diverged(format!("interval {interval} takes over {MOST_STEPS_AN_INTERVAL} steps")))
    }

    fn keep_step(&mut self, Step { interval, index, .. }: Step<'_, P::Scheme>, old: Shared, new: &Shared) {
        // Factors save less time for their size than states do, so they leave some of the memory.
        let room = (self.memory / 4 * 3).saturating_sub(self.kept);
        let (factors, bytes) = self.newton.factors.as_ref().and_then(|factors| factors.to_keep(room)).unzip();
        let bytes = size_of_val(&old[..]) + bytes.unwrap_or(0);
        if let Some(trail) = &mut self.trail {
            let footprint = Footprint { states: [old.clone(), new.clone()], factors: factors.clone() };
            trail.steps.insert((interval, index), footprint);
            trail.bytes += bytes;
        }
        self.kept += bytes;
        // Each frame of a run along the data would otherwise cost two states.
        let is_restart = self.restart().is_some();
        self.record(|| Event::Step { interval, index, old: (!is_restart).then_some(old), factors });
    }

    /// If the last event put the twin back on the data: the frame, and the state that it had reached.
    fn restart(&self) -> Option<(usize, &[f64])> {
        match self.events.as_ref()?.last()? {
            Event::Start { frame, reached: Some(reached) } => Some((*frame, reached)),
            _ => None,
        }
    }

    /// The state that such an event gave.
    pub fn restarted(&self) -> Result<Shared> {
        let (frame, reached) = self.restart().ok_or_else(|| Error::internal("a step has lost its first state"))?;
        Ok(self.physics.state_at(self.scheme()?, frame, Some(reached), self.plain).into())
    }

    fn advance(&mut self, step: Step<'_, P::Scheme>, state: &mut State) -> Vec<f64> {
        for (tangents, batch) in state.tangents.iter_mut().zip(self.batches) {
            *tangents = advance_batch(self.physics, step, tangents, batch);
        }
        if let Some(duals) = state.tangents.first() {
            return duals.iter().map(|dual| dual.value).collect();
        }
        let mut new = self.spares.pop().unwrap_or_default();
        let is_covered = self.physics.fast_advance_into(step, &state.values, &mut new, self.plain);
        if is_covered { new } else { self.physics.advance(step, &state.values, self.plain) }
    }

    /// Keeps the memory of a state that is done with for a later step.
    pub fn recycle(&mut self, state: Shared) {
        if self.spares.len() < self.most_spares {
            self.spares.extend(Shared::into_inner(state));
        }
    }

    /// An implicit step. Its tangents solve (∂R/∂new) δnew = -δR, where δR is the residual's change at fixed `new`.
    fn solve(&mut self, step: Step<'_, P::Scheme>, state: &mut State) -> Result<Vec<f64>> {
        let is_usable = |guess: &&Array| guess.len() == state.values.len() && self.events.is_none();
        let guess = self.query.guesses.get(self.solved.len()).filter(is_usable);
        let mut guess = guess.map(|guess| guess.to_vec());
        if let Some(Footprint { states: [before, after], factors }) =
            self.followed.steps.get(&(step.interval, step.index))
        {
            let followed: Vec<f64> = (0..state.values.len().min(before.len()))
                .map(|at| state.values[at] + (after[at] - before[at]))
                .collect();
            let gap = |new: &[f64]| norm(&self.physics.residual(step, &state.values, new, self.plain));
            // A rival may have other steps, or be solved by the data. Beside an iterative solve it costs little to look.
            let misleads = self.physics.solves_iteratively()
                && gap(&self.physics.advance(step, &state.values, self.plain)) < gap(&followed);
            guess = (!misleads).then_some(followed);
            self.newton.factors.clone_from(factors);
        }
        let guess = self.rehearsed.remove(&(step.interval, step.index)).or(guess);
        let new = self.newton.solve(self.physics, step, &state.values, guess, self.plain)?;
        if self.events.is_none() {
            self.solved.push(((step.interval, step.index), new.clone()));
        }
        if self.batches.is_empty() {
            return Ok(new);
        }
        let fixed: Vec<Dual> = new.iter().map(|&value| Dual::from(value)).collect();
        let factors = self.newton.factorize(self.physics, step, &state.values, &new, self.plain)?;
        for (duals, batch) in state.tangents.iter_mut().zip(self.batches) {
            let changes = residual_batch(self.physics, step, duals, &fixed, batch);
            let changes = changes.into_iter().map(|dual| dual.tangents.map(|tangent| -tangent)).collect();
            let solved = factors.solve_batch(changes, batch.directions, FINE)?;
            duals.clear();
            duals.extend(solved.into_iter().zip(&new).map(|(tangents, &value)| Dual { tangents, value }));
        }
        self.newton.factors = Some(factors);
        Ok(new)
    }

    /// `tangents` yields the fields and the number of directions for one batch after another, so that only one is held at a time.
    fn push_blocks<const N: usize>(
        &mut self,
        interval: usize,
        fields: Vec<Vec<f64>>,
        tangents: impl Iterator<Item = (Vec<Vec<Dual<N>>>, usize)>,
    ) {
        let (first, most) = (self.blocks.len(), self.query.most_rows);
        for (field, values) in thinned(fields, most).into_iter().enumerate() {
            let (weight, mut block) = (self.weight(field), Block::default());
            (block.interval, block.field) = (interval, field);
            block.tangents.reserve_exact(values.len() * self.query.directions.len());
            block.residuals = values.into_iter().map(|value| weight * value).collect();
            self.blocks.push(block);
        }
        for (fields, directions) in tangents {
            for (field, duals) in thinned(fields, most).into_iter().enumerate() {
                let weight = self.weight(field);
                for lane in 0..directions {
                    self.blocks[first + field].tangents.extend(duals.iter().map(|dual| weight * dual.tangents[lane]));
                }
            }
        }
    }
}
