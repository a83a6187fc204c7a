//! The twin: what the sdk asks of a physics. Its state holds each field's cells, then the time and the speed that will set
//! the next step.

use std::sync::{Arc, OnceLock};

use graytwin_finite_volume::clock::{Clock, Clocked, Stepping};
use graytwin_finite_volume::moment::{Moment, time_after};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Error, Inputs, Loss, Manifest, Physics, Real, Result, Scheme, Setup, Solution, Step,
};
use serde::Deserialize;

use crate::boundary::Given;
use crate::controls::Blocks;
use crate::ends::READINGS;
use crate::equations::Equations;
use crate::fluxes::{Faces, FlatRule, Part};
use crate::frames::Frames;
use crate::grid::Grid;
use crate::method::Method;
use crate::objective::Objective;
use crate::offer::Offer;
use crate::reacting::Reacting;
use crate::rows::extremes;
use crate::settings::Settings;
use crate::start::Start;
use crate::stepping::{Span, Stepper};
use crate::structure::Structure;
use crate::symbolic::Program;

/// The readings that follow those of the sides.
pub const OTHER_FLAT_RULE: usize = READINGS.len();
pub const OTHER_SOURCE_TIMING: usize = OTHER_FLAT_RULE + 1;
pub const OTHER_NODES: usize = OTHER_SOURCE_TIMING + 1;

#[derive(Clone)]
pub struct Law {
    pub grid: Grid,
    pub frames: Arc<Frames>,
    pub equations: Equations,
    pub structure: Structure,
    pub given: Given,
    pub blocks: Blocks,
    /// Pairs of a control and the entry of the first state that it is.
    pub initial: Vec<(usize, usize)>,
    pub objective: Objective,
    pub offer: Offer,
    pub sources: Arc<Program>,
    /// The derivative of each by each field.
    pub source_slopes: Arc<Program>,
    /// For each axis, the two of [`Faces::pace`].
    pub paces: Vec<Arc<Program>>,
    /// For each axis, each field's flux and then each field's diffusivity.
    pub terms: Vec<Arc<Program>>,
    pub start: Arc<OnceLock<Start>>,
    /// Which rival it is.
    pub reading: Option<usize>,
    /// The rival [`OTHER_NODES`], whose values lie on nodes where these lie in cells, or the other way round.
    pub with_other_nodes: Option<Arc<Law>>,
    /// The twin's solution, but for the frames.
    pub template: Solution,
}

/// A scheme's settings, and its programs once they are needed.
#[derive(Deserialize)]
pub struct Plan {
    #[serde(flatten)]
    clocked: Clocked<Method>,
    #[serde(skip)]
    stepper: OnceLock<Stepper>,
    #[serde(skip)]
    reacting: OnceLock<Option<Reacting>>,
}

impl Law {
    pub fn faces(&self, axis: usize, method: Method, spacing: Option<f64>) -> Faces<'_> {
        let flat_rule = if self.reading == Some(OTHER_FLAT_RULE) { FlatRule::LaxWendroff } else { FlatRule::Fromm };
        let (equations, frames, along) = (&self.equations, &*self.frames, &self.structure.axes[axis]);
        Faces { equations, frames, along, axis, spacing, flat_rule, method }
    }

    fn stepper<'a>(&self, plan: &'a Plan) -> &'a Stepper {
        plan.stepper.get_or_init(|| {
            let Clocked { mut method, clock } = plan.clocked;
            method.is_source_after ^=
                self.reading == Some(OTHER_SOURCE_TIMING) && !method.is_split && !method.is_implicit();
            let reading = self.reading.and_then(|reading| READINGS.get(reading));
            let taken = reading.map_or(method.ends, |&end| self.offer.evidence.read_as(&method.ends, end));
            Stepper::new(self, Clocked { method, clock }, &taken, Part::Whole)
        })
    }

    /// The index of the time in a state.
    fn size(&self) -> usize {
        self.frames.fields() * self.grid.cells
    }

    /// A number of steps is that of the longest interval, and shorter ones have steps as long.
    fn clock(&self, step: Step<'_, Plan>) -> Clock {
        let Clock::Steps(steps) = step.scheme.clocked.clock else { return step.scheme.clocked.clock };
        let share =
            (self.frames.times[step.interval + 1] - self.frames.times[step.interval]) / self.frames.longest_interval();
        Clock::Steps(((steps as f64 * share).round() as usize).max(1))
    }

    /// The hand-written kernels if they cover a step, and the time at its end.
    fn kernels<'a>(&self, step: Step<'a, Plan>, time: f64, inputs: &impl Inputs<f64>) -> Option<(&'a Reacting, f64)> {
        let Clock::Steps(steps) = self.clock(step) else { return None };
        let reacting = || Reacting::new(self.stepper(step.scheme), &Span::new(self, time, 0.0, inputs));
        let end = time_after(&self.frames.times, step, steps).min(self.frames.times[step.interval + 1]);
        Some((step.scheme.reacting.get_or_init(reacting).as_ref()?, end))
    }

    fn has_strayed(&self, state: &[f64]) -> bool {
        state.chunks_exact(self.grid.cells).take(self.frames.fields()).enumerate().any(|(field, values)| {
            let reach = 1e2 * (self.frames.variation(field) + self.frames.magnitude(field));
            !extremes(values).iter().all(|value| value.abs() < reach)
        })
    }
}

impl Physics for Law {
    type Settings = Settings;
    type Scheme = Plan;

    fn manifest() -> Manifest {
        let summary = "Systems of conservation laws on grids, written as formulas with unknown functions and constants";
        Manifest::new("conservation-law", env!("CARGO_PKG_VERSION"), summary)
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::setup::propose(solution)
    }

    fn rival(&self, reading: usize) -> Option<Self> {
        match reading {
            OTHER_NODES => self.with_other_nodes.as_deref().cloned(),
            _ => (reading < OTHER_NODES).then(|| Self { reading: Some(reading), ..self.clone() }),
        }
    }

    fn schemes(&self, breadth: Breadth, best: Option<&Plan>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let parameters = best.map(|best| best.clocked.clock.parameters(inputs)).unwrap_or_default();
        let mut schemes =
            self.offer.schemes(breadth, &self.rates(inputs), best.map(|best| (best.clocked, &parameters[..])));
        self.add_amounts(&mut schemes, best.map(|best| best.clocked), inputs);
        schemes
    }

    fn state_at<T: Real>(&self, plan: &Plan, frame: usize, reached: Option<&[T]>, inputs: &impl Inputs<T>) -> Vec<T> {
        let (mut state, time) = (T::constants(&self.frames.states[frame]), T::from(self.frames.times[frame]));
        self.initial.iter().filter(|_| frame == 0).for_each(|&(control, entry)| state[entry] = inputs.control(control));
        let speed = match reached {
            _ if !plan.clocked.clock.is_lagged() => T::zero(),
            Some(reached) => reached[self.size() + 1],
            None => self.stepper(plan).rates(&Span::new(self, time, T::zero(), inputs), None, &state, time).1,
        };
        state.extend([time, speed]);
        state
    }

    fn continues(&self, step: Step<'_, Plan>, state: &[f64]) -> Result<bool> {
        let (continues, is_endless) = match self.clock(step) {
            Clock::Steps(steps) => (step.index < steps, false),
            // No simulator's waves cross the grid so many times between two frames that a twin could follow.
            Clock::Courant { .. } => {
                let longest = self.grid.axes.iter().map(|axis| axis.len()).max().unwrap_or(0);
                (state[self.size()] < self.frames.times[step.interval + 1], step.index > 200 + 20 * longest)
            }
        };
        if is_endless || (!continues || step.index % 8 == 7) && self.has_strayed(state) {
            return Err(Error::diverged(format!(
                "the scheme is unstable in interval {}; take more steps",
                step.interval
            )));
        }
        Ok(continues)
    }

    fn advance<T: Real>(&self, step: Step<'_, Plan>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        if self.is_implicit(step.scheme) {
            return old.to_vec();
        }
        let (cells, time, stepper) = (&old[..self.size()], old[self.size()], self.stepper(step.scheme));
        let moment = Moment { step, times: &self.frames.times, time, lagged_speed: old[self.size() + 1], width: 1.0 };
        moment.take_step(
            &Clocked { method: step.scheme.clocked.method, clock: self.clock(step) },
            inputs,
            || self.pace(cells, time, inputs).0,
            |length| stepper.advance(&Span::new(self, time, length, inputs), cells),
        )
    }

    fn fast_advance_into(
        &self,
        step: Step<'_, Plan>,
        old: &[f64],
        new: &mut Vec<f64>,
        inputs: &impl Inputs<f64>,
    ) -> bool {
        let (cells, time) = (&old[..self.size()], old[self.size()]);
        let Some((kernels, end)) = self.kernels(step, time, inputs) else { return false };
        new.resize(old.len(), 0.0);
        let (of_cells, of_clock) = new.split_at_mut(self.size());
        of_clock.copy_from_slice(&[end, 0.0]);
        kernels.advance(self, [time, end - time], cells, of_cells, inputs);
        true
    }

    fn fast_adjoint(
        &self,
        step: Step<'_, Plan>,
        old: &[f64],
        adjoint: &mut [f64],
        by_controls: &mut [f64],
        inputs: &impl Inputs<f64>,
    ) -> bool {
        let (cells, time) = (&old[..self.size()], old[self.size()]);
        let Some((kernels, end)) = self.kernels(step, time, inputs) else { return false };
        // No control moves the times of fixed steps.
        let (of_cells, of_clock) = adjoint.split_at_mut(self.size());
        of_clock.fill(0.0);
        kernels.undo(self, [time, end - time], cells, (of_cells, by_controls), inputs);
        true
    }

    fn is_quick_to_retake(&self, step: Step<'_, Plan>, inputs: &impl Inputs<f64>) -> bool {
        let kernels = self.kernels(step, self.frames.times[step.interval], inputs);
        kernels.is_some_and(|(kernels, _)| kernels.has_cubics())
    }

    fn is_implicit(&self, plan: &Plan) -> bool {
        plan.clocked.method.is_implicit()
    }

    fn residual<T: Real>(&self, step: Step<'_, Plan>, old: &[T], new: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let (size, steps) = (self.size(), if let Clock::Steps(steps) = self.clock(step) { steps } else { 1 });
        let (time, end) = (old[size], T::from(time_after(&self.frames.times, step, steps)));
        let span = Span::new(self, time, (end - time) * step.continuation, inputs);
        let mut residual = self.stepper(step.scheme).implied(&span, &old[..size], &new[..size]);
        for (field, (residual, new)) in
            residual.chunks_exact_mut(self.grid.cells).zip(new.chunks(self.grid.cells)).enumerate()
        {
            let per_unit = self.frames.magnitude(field).recip();
            residual.iter_mut().zip(new).for_each(|(implied, &new)| *implied = (new - *implied) * per_unit);
        }
        residual.extend([(new[size] - end) / (end - time).value(), new[size + 1]]);
        residual
    }

    fn limit_update(&self, _: &[f64], update: &mut [f64]) {
        for (field, changes) in update[..self.size()].chunks_exact_mut(self.grid.cells).enumerate() {
            let most = 0.5 * self.frames.variation(field);
            changes.iter_mut().for_each(|change| *change = change.clamp(-most, most));
        }
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        let of_field = |(field, twin): (usize, &[T])| {
            let per_unit = self.frames.variation(field).recip();
            twin.iter().zip(self.frames.field(frame, field)).map(|(&twin, &data)| (twin - data) * per_unit).collect()
        };
        state[..self.size()].chunks_exact(self.grid.cells).enumerate().map(of_field).collect()
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        _: Option<&Plan>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        (loss == Loss::Start).then(|| self.start.get_or_init(|| Start::new(self)).residuals(self, interval, inputs))
    }

    /// The trapezoidal rule over the step.
    fn running_objective<T: Real>(
        &self,
        _: Step<'_, Plan>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<T> {
        let (program, size) = (self.objective.over_time.as_ref()?, self.size());
        let Span { length, control, .. } = Span::new(self, old[size], new[size] - old[size], inputs);
        let integral = |state: &[T]| self.objective.integral(program, &self.grid, &state[..=size], &control, inputs);
        Some((integral(old) + integral(new)) * length * 0.5)
    }

    fn final_objective<T: Real>(&self, _: &Plan, state: &[T], inputs: &impl Inputs<T>) -> T {
        let integral =
            |program: &Arc<Program>| self.objective.integral(program, &self.grid, &state[..=self.size()], &[], inputs);
        self.objective.at_end.as_ref().map_or(T::zero(), integral)
    }

    fn solution(&self, _: &Plan, states: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        let (mut solution, cells) = (self.template.clone(), self.grid.cells);
        for (index, field) in solution.fields.iter_mut().enumerate() {
            field.frames = states.iter().map(|state| state[index * cells..][..cells].to_vec().into()).collect();
        }
        solution
    }
}
