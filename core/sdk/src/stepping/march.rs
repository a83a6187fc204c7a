//! Time marching, with tangents.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use graytwin_abi::{Array, Block, Error, Loss, Query, Result};

use super::defect::Defect;
use super::trajectory::{Event, Shared, Solved, StoredStep, Trajectory};
use crate::autodiff::{Dual, FEW_LANES};
use crate::inputs::{Batch, LocalInputs, PrimalInputs};
use crate::linear::{TANGENT_TOLERANCE, add_scaled, norm};
use crate::nonlinear::Newton;
use crate::physics::{Equations, Settings, Step, StepId};

/// A plugin that never ends an interval gets an error and not a hang.
const MOST_STEPS_AN_INTERVAL: usize = 1_000_000;

/// One forward run of a twin.
pub(crate) struct March<'a> {
    pub equations: &'a dyn Equations,
    pub settings: Settings<'a>,
    pub inputs: &'a PrimalInputs<'a>,
    pub query: &'a Query,
    /// Whether the twin is put back on the data at each frame.
    pub is_anchored: bool,
    pub defect: Option<&'a Defect>,
    /// Whether one iteration of Newton's method stands for a step's solution.
    pub is_first_order: bool,
    pub batches: &'a [Batch<'a>],
    pub newton: Newton<'a>,
    /// `Some` if events are kept.
    pub events: Option<Vec<Event>>,
    /// That of an earlier run, and this one's if it is to leave one.
    pub followed: &'a Trajectory,
    pub trajectory: Option<Trajectory>,
    pub blocks: Vec<Block>,
    /// An earlier run's solved steps, and this one's unless events are kept.
    pub warm_starts: Solved,
    pub solved: Solved,
    pub objective: f64,
    /// The bytes that the events may hold, and those that they do.
    pub memory: usize,
    pub kept: usize,
    /// The memory of spent states, of which an interval that is cheap to recompute needs one a step.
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

impl<'a> March<'a> {
    fn weight(&self, field: usize) -> f64 {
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
                Some(state) if !restarts && !self.is_anchored => state,
                reached => self.start(interval, reached)?,
            };
            if let Some(jump) = self.defect.and_then(|defect| defect.jump_before(interval)) {
                add_scaled(Shared::make_mut(&mut state.values).as_mut_slice(), 1.0, jump);
            }
            let first_step = StepId::new(interval, 0);
            let is_cheap =
                interval + 1 < intervals.end && self.equations.is_cheap_to_recompute(first_step, self.inputs);
            let keeps_steps = self.kept <= self.memory && !is_cheap;
            if !keeps_steps {
                self.record(|| Event::Checkpoint { interval, old: state.values.clone() });
            }
            self.run_interval(interval, &mut state, keeps_steps)?;
            self.crossed.fetch_add(1, Ordering::Relaxed);
            self.record(|| Event::Frame { interval, state: state.values.clone(), counts });
            if counts && self.query.loss.is_some() {
                let equations = self.equations;
                let misfit = |(state, batch): (&Vec<Dual>, &Batch<'_>)| {
                    (equations.misfit(interval + 1, state, batch), batch.directions)
                };
                let tangents = state.tangents.iter().zip(self.batches).map(misfit);
                self.push_blocks(interval, self.equations.misfit(interval + 1, &state.values, self.inputs), tangents);
            }
            reached = Some(state);
        }
        if let (None, Some(state)) = (self.query.loss, reached) {
            self.objective += self.equations.final_objective(&state.values, self.inputs);
        }
        Ok(())
    }

    /// Whether the interval's loss follows from the data.
    fn compare_data(&mut self, interval: usize, counts: bool) -> bool {
        let (equations, Some(loss)) = (self.equations, self.query.loss) else { return false };
        let Some(values) = equations.data_residual(loss, interval, self.inputs) else { return false };
        if !counts {
            return true;
        }
        let is_narrow = self.settings.linear.tape_parts > 1 || self.query.directions.len() <= FEW_LANES;
        if self.settings.has_narrow_tangents && is_narrow {
            let cut = |batch: &'a Batch<'a>| (0..batch.directions).step_by(FEW_LANES).map(move |first| (batch, first));
            let of_lanes = |(batch, first): (&'a Batch<'a>, usize)| {
                let inputs = LocalInputs { values: batch.values, lanes: Some((batch, first)) };
                Some((equations.narrow_residual(loss, interval, &inputs)?, FEW_LANES.min(batch.directions - first)))
            };
            self.push_blocks(interval, values, self.batches.iter().flat_map(cut).filter_map(of_lanes));
        } else {
            let of_batch =
                |batch: &Batch<'_>| Some((equations.data_residual(loss, interval, batch)?, batch.directions));
            self.push_blocks(interval, values, self.batches.iter().filter_map(of_batch));
        }
        self.record(|| Event::DataResidual { interval });
        true
    }

    fn start(&mut self, frame: usize, reached: Option<State>) -> Result<State> {
        if !self.settings.has_scheme {
            return Err(Error::internal("the twin cannot run with no scheme"));
        }
        let values = self.equations.state_at(frame, reached.as_ref().map(|state| &state.values[..]), self.inputs);
        let tangents = self.batches.iter().enumerate().map(|(at, batch)| {
            self.equations.state_at(frame, reached.as_ref().map(|state| &state.tangents[at][..]), batch)
        });
        let tangents = tangents.collect();
        self.record(|| Event::Start { frame, reached: reached.map(|state| state.values) });
        Ok(State { values: values.into(), tangents })
    }

    /// Takes a checkpointed interval's steps again, and adds them to the events.
    pub fn recompute(&mut self, interval: usize, old: Shared) -> Result<()> {
        let objective = self.objective;
        self.run_interval(interval, &mut State { values: old, tangents: Vec::new() }, true)?;
        self.objective = objective;
        Ok(())
    }

    fn run_interval(&mut self, interval: usize, state: &mut State, keeps_steps: bool) -> Result<()> {
        let equations = self.equations;
        for index in 0..MOST_STEPS_AN_INTERVAL {
            let step = StepId::new(interval, index);
            let is_over = !equations.continues(step, &state.values)?;
            // A blow-up lasts, so a look now and then finds it.
            if (is_over || index % 16 == 15)
                && !state.values.iter().fold(true, |all, value| all & (value.abs() < 1e100))
            {
                return Err(Error::diverged(format!("the twin blew up by step {index} of interval {interval}")));
            }
            if is_over {
                self.most_spares =
                    if equations.is_cheap_to_recompute(Step { index: 0, ..step }, self.inputs) { index } else { 0 };
                return Ok(());
            }
            self.newton.work.steps += 1;
            let mut new = if self.settings.is_implicit { self.solve(step, state)? } else { self.advance(step, state) };
            let measures = self.query.anchored && self.events.is_none();
            if measures && !equations.continues(Step { index: index + 1, ..step }, &new)? {
                new = equations.state_at(interval + 1, Some(&new), self.inputs);
            }
            if self.query.loss.is_none() {
                self.objective += equations.running_objective(step, &state.values, &new, self.inputs).unwrap_or(0.0);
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

    fn keep_step(&mut self, Step { interval, index, .. }: StepId, old: Shared, new: &Shared) {
        // Factors save less time for their size than states do, so they leave some of the memory.
        let available = (self.memory / 4 * 3).saturating_sub(self.kept);
        let (factors, bytes) = self.newton.factors.as_ref().and_then(|factors| factors.to_keep(available)).unzip();
        let bytes = size_of_val(&old[..]) + bytes.unwrap_or(0);
        if let Some(trajectory) = &mut self.trajectory {
            let stored = StoredStep { states: [old.clone(), new.clone()], factors: factors.clone() };
            trajectory.steps.insert((interval, index), stored);
            trajectory.bytes += bytes;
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
        Ok(self.equations.state_at(frame, Some(reached), self.inputs).into())
    }

    fn advance(&mut self, step: StepId, state: &mut State) -> Vec<f64> {
        for (tangents, batch) in state.tangents.iter_mut().zip(self.batches) {
            *tangents = self.equations.advance(step, tangents, batch);
        }
        if let Some(duals) = state.tangents.first() {
            return duals.iter().map(|dual| dual.value).collect();
        }
        let mut new = self.spares.pop().unwrap_or_default();
        let is_covered = self.equations.forward(step, &state.values, &mut new, self.inputs);
        if is_covered { new } else { self.equations.advance(step, &state.values, self.inputs) }
    }

    /// Keeps the memory of a state that is done with for a later step.
    pub fn recycle(&mut self, state: Shared) {
        if self.spares.len() < self.most_spares {
            self.spares.extend(Shared::into_inner(state));
        }
    }

    /// An implicit step. Its tangents solve (∂R/∂new) δnew = -δR, where δR is the residual's change at fixed `new`.
    fn solve(&mut self, step: StepId, state: &mut State) -> Result<Vec<f64>> {
        if self.is_first_order {
            return self.newton.first_iterate(step, &state.values);
        }
        let is_usable = |guess: &&Array| guess.len() == state.values.len() && self.events.is_none();
        let mut guess = self.query.guesses.get(self.solved.len()).filter(is_usable).map(|guess| guess.to_vec());
        if let Some(StoredStep { states: [before, after], factors }) =
            self.followed.steps.get(&(step.interval, step.index))
        {
            let followed: Vec<f64> = (0..state.values.len().min(before.len()))
                .map(|at| state.values[at] + (after[at] - before[at]))
                .collect();
            let gap = |new: &[f64]| norm(&self.equations.residual(step, &state.values, new, self.inputs));
            // Another model may have other steps, or be solved by the data. Beside a new Jacobian it costs little to look.
            let misleads = !self.settings.linear.reuses_factors
                && gap(&self.equations.advance(step, &state.values, self.inputs)) < gap(&followed);
            guess = (!misleads).then_some(followed);
            self.newton.factors.clone_from(factors);
        }
        let guess = self.warm_starts.remove(&(step.interval, step.index)).or(guess);
        // The data solves a corrected steady twin, or nearly does.
        let guess = guess.filter(|_| self.newton.defect.is_empty());
        let new = self.newton.solve(step, &state.values, guess)?;
        if self.events.is_none() {
            self.solved.insert((step.interval, step.index), new.clone());
        }
        if self.batches.is_empty() {
            return Ok(new);
        }
        let fixed: Vec<Dual> = new.iter().map(|&value| Dual::from(value)).collect();
        let factors = self.newton.factorize(step, &state.values, &new)?;
        for (duals, batch) in state.tangents.iter_mut().zip(self.batches) {
            let changes = self.equations.residual(step, duals, &fixed, batch);
            let changes = changes.into_iter().map(|dual| dual.tangents.map(|tangent| -tangent)).collect();
            let solved = factors.solve_batch(changes, batch.directions, TANGENT_TOLERANCE)?;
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
