//! The twin: what the sdk asks of a physics. Its state holds each field's cells, then the time and the speed that will set
//! the next step.

use std::sync::{Arc, OnceLock};

use graytwin_finite_volume::clock::{COURANT, Clock, Speed, StepContext, time_after};
use graytwin_sdk::abi::Twin;
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Error, Inputs, Kernels, Loss, Manifest, Physics, PrimalInputs, Real, Result, Safeguards,
    Scheme, Setup, Solution, SolverOptions, Step, derive_twin, read_settings,
};
use serde::Deserialize;

use crate::clocks::MOST_STEPS;
use crate::first_frame::SpinUp;
use crate::fluxes::Part;
use crate::kernels::{ExplicitStep, LineScheme, ReactionDiffusion, extremes};
use crate::method::{Clocked, Method};
use crate::problem::{OTHER_NODES, Problem};
use crate::profile::{GENERAL, Profile};
use crate::settings::Settings;
use crate::start::Start;
use crate::stepping::{Span, Stepper};
use crate::symbolic::Program;

pub struct Law {
    problem: Problem,
    start: OnceLock<Start>,
    /// The alternative [`OTHER_NODES`], whose values lie on nodes where these lie in cells, or the other way round.
    with_other_nodes: Option<Problem>,
}

/// A scheme's settings, and its programs or kernels once they are needed.
#[derive(Deserialize)]
#[serde(from = "Clocked")]
pub struct PreparedScheme {
    method: Method,
    clock: Clock,
    stepper: OnceLock<Stepper>,
    line: OnceLock<Option<LineScheme>>,
    reaction_diffusion: OnceLock<Option<ReactionDiffusion>>,
}

impl From<Clocked> for PreparedScheme {
    fn from(Clocked { method, clock }: Clocked) -> Self {
        Self { method, clock, stepper: OnceLock::new(), line: OnceLock::new(), reaction_diffusion: OnceLock::new() }
    }
}

impl PreparedScheme {
    fn clocked(&self) -> Clocked {
        Clocked { method: self.method, clock: self.clock }
    }

    fn stepper(&self, problem: &Problem) -> &Stepper {
        self.stepper.get_or_init(|| {
            let (clocked, conditions) = problem.interpret(self.clocked());
            Stepper::new(problem, clocked, conditions, Part::Whole)
        })
    }

    /// The scheme for the kernels of a scalar law, if they cover it.
    fn line(&self, problem: &Problem) -> Option<&LineScheme> {
        self.line.get_or_init(|| LineScheme::new(problem, self.clocked())).as_ref()
    }

    /// The cells after an explicit step of that length, and the largest speed at a face in it.
    fn advance<T: Real>(
        &self,
        problem: &Problem,
        cells: &[T],
        time: T,
        length: T,
        inputs: &impl Inputs<T>,
    ) -> (Vec<T>, T) {
        match self.line(problem) {
            Some(line) => line.advance(problem, cells, [time, length], inputs),
            None => self.stepper(problem).advance(&Span::new(problem, time, length, inputs), cells),
        }
    }

    /// The largest speed at a state's faces.
    fn face_speed<T: Real>(&self, problem: &Problem, cells: &[T], time: T, inputs: &impl Inputs<T>) -> T {
        match self.line(problem) {
            Some(line) => line.advance(problem, cells, [time, T::zero()], inputs).1,
            None => self.stepper(problem).rates(&Span::new(problem, time, T::zero(), inputs), None, cells, time).1,
        }
    }
}

/// The twin for a plugin that is a short form of this one, and that `restate`s the description. Behind this function the
/// twin's code is compiled only once.
#[inline(never)]
pub fn open_as(
    profile: &'static Profile,
    run: &Solution,
    setup: &Setup,
    restate: &dyn Fn(&mut Description),
) -> Result<Box<dyn Twin>> {
    let (problem, with_other_nodes, mut description) = crate::setup::open(run, read_settings(setup)?, setup, profile)?;
    restate(&mut description);
    derive_twin(Law::new(problem, with_other_nodes), description, setup)
}

impl Law {
    fn new(problem: Problem, with_other_nodes: Option<Problem>) -> Self {
        Self { problem, start: OnceLock::new(), with_other_nodes }
    }

    /// The number of steps of the spin-up with which an interval begins.
    fn spin_up_steps(&self, interval: usize) -> usize {
        self.problem.spin_up().filter(|_| interval == 0).map_or(0, |spin_up| self.problem.first_frame.steps(spin_up))
    }

    /// The spin-up, if the step is one of its own.
    fn spin_up(&self, step: Step<'_, PreparedScheme>) -> Option<SpinUp> {
        self.problem.spin_up().filter(|_| step.index < self.spin_up_steps(step.interval))
    }

    /// What a backward Euler step of the spin-up makes of the cells `old`, if it ends in `new`. A long step's change is
    /// scaled down to that of one interval, which leaves its solution as it is.
    #[inline(never)]
    fn spun_up<T: Real>(
        &self,
        step: Step<'_, PreparedScheme>,
        spin_up: SpinUp,
        [old, new]: [&[T]; 2],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let (problem, StepContext { clock, interval: [start, end], .. }) = (&self.problem, self.context(step));
        let first = T::constants(&problem.frames.states[0]);
        // Some fluxes depend on the length of the scheme's own steps.
        let own_length = match clock {
            Clock::Steps(steps) => T::from((end - start) / steps as f64),
            _ => (inputs.parameter(COURANT)
                / problem.cell_speed(&first, T::from(start), inputs).0.max(T::from(1e-100)))
            .min(T::from(end - start)),
        };
        let (stepper, span) = (step.scheme.stepper(problem), Span::new(problem, T::from(start), own_length, inputs));
        let defect: Vec<f64> = match spin_up {
            SpinUp::Steady => vec![0.0; first.len()],
            SpinUp::Linearized => stepper.whole_rates(&span, &first).iter().map(|rate| rate.value()).collect(),
        };
        let whole_length = problem.first_frame.step_length(spin_up, &problem.grid, &problem.frames, &defect);
        let length = whole_length.powf(step.continuation) * own_length.value().powf(1.0 - step.continuation);
        let (weight, mut state) = (((end - start) / length).min(1.0), stepper.whole_rates(&span, new));
        for (at, entry) in state.iter_mut().enumerate() {
            *entry = new[at] + (old[at] - new[at] + (*entry - defect[at]) * length) * weight;
        }
        stepper.constrain(&span, old, &mut state);
        state
    }

    fn context(&self, Step { scheme, interval, index, .. }: Step<'_, PreparedScheme>) -> StepContext {
        let index = index.saturating_sub(self.spin_up_steps(interval));
        let (frames, is_first) = (&self.problem.frames, interval == 0 && index == 0);
        let interval @ [start, end] = frames.interval(interval);
        let clock = match scheme.clock {
            // The number is that of the longest interval, and shorter ones have steps as long.
            Clock::Steps(steps) if !scheme.method.has_same_step_count => {
                Clock::Steps(((steps as f64 * ((end - start) / frames.longest_interval)).round() as usize).max(1))
            }
            clock => clock,
        };
        StepContext { clock, interval, index, is_first, courant_limit: scheme.method.courant_limit() }
    }

    /// The kernels for reaction and diffusion if they cover a step, and the time at its end.
    fn reaction_diffusion<'a>(
        &self,
        step: Step<'a, PreparedScheme>,
        time: f64,
        inputs: &impl Inputs<f64>,
    ) -> Option<(&'a ReactionDiffusion, f64)> {
        let StepContext { clock: Clock::Steps(steps), interval, index, .. } = self.context(step) else { return None };
        let build =
            || ReactionDiffusion::new(step.scheme.stepper(&self.problem), &Span::new(&self.problem, time, 0.0, inputs));
        Some((
            step.scheme.reaction_diffusion.get_or_init(build).as_ref()?,
            time_after(interval, index, steps).min(interval[1]),
        ))
    }

    fn has_strayed(&self, state: &[f64]) -> bool {
        let frames = &self.problem.frames;
        state.chunks_exact(frames.cells).take(frames.fields()).enumerate().any(|(field, values)| {
            let reach = 1e2 * (frames.variation(field) + frames.magnitude(field));
            !extremes(values).iter().all(|value| value.abs() < reach)
        })
    }
}

impl Physics for Law {
    type Settings = Settings;
    type Scheme = PreparedScheme;

    fn manifest() -> Manifest {
        let summary = "Systems of conservation laws on grids, written as formulas with unknown functions and constants";
        Manifest::new(GENERAL.name, env!("CARGO_PKG_VERSION"), summary)
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        let (problem, with_other_nodes, description) = crate::setup::open(solution, settings, setup, &GENERAL)?;
        Ok((Self::new(problem, with_other_nodes), description))
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::setup::propose(solution)
    }

    fn rival(&self, reading: usize) -> Option<Self> {
        let problem = match reading {
            OTHER_NODES => self.with_other_nodes.clone(),
            _ => (reading < OTHER_NODES).then(|| Problem { reading: Some(reading), ..self.problem.clone() }),
        };
        Some(Self::new(problem?, None))
    }

    fn schemes(&self, breadth: Breadth, best: Option<&PreparedScheme>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        self.problem.schemes(breadth, best.map(PreparedScheme::clocked), inputs)
    }

    fn state_at<T: Real>(
        &self,
        scheme: &PreparedScheme,
        frame: usize,
        reached: Option<&[T]>,
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let (mut state, time) =
            (T::constants(&self.problem.frames.states[frame]), T::from(self.problem.frames.times[frame]));
        self.problem
            .initial
            .iter()
            .filter(|_| frame == 0)
            .for_each(|&(control, entry)| state[entry] = inputs.control(control));
        let speed = match reached {
            _ if !scheme.clock.is_lagged() => T::zero(),
            Some(reached) => reached[self.problem.size() + 1],
            None => scheme.face_speed(&self.problem, &state, time, inputs),
        };
        state.extend([time, speed]);
        state
    }

    fn continues(&self, step: Step<'_, PreparedScheme>, state: &[f64]) -> Result<bool> {
        let context = self.context(step);
        let (continues, is_endless) = match context.clock {
            Clock::Steps(steps) => (context.index < steps, false),
            // Waves that cross the grid so many times between two frames come from wild closures. Kernels can afford to
            // follow them.
            Clock::Courant { .. } => {
                let longest = self.problem.grid.axes.iter().map(|axis| axis.len()).max().unwrap_or(0);
                let most = (200 + 20 * longest).max(step.scheme.line(&self.problem).map_or(0, |_| MOST_STEPS));
                (state[self.problem.size()] < context.interval[1], step.index > most)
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

    fn advance<T: Real>(&self, step: Step<'_, PreparedScheme>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        if step.scheme.method.is_implicit() || self.spin_up(step).is_some() {
            return old.to_vec();
        }
        let (problem, scheme, size) = (&self.problem, step.scheme, self.problem.size());
        let (cells, time) = (&old[..size], old[size]);
        let speed = || match scheme.clock.speed() {
            Some(Speed::CELLS) => problem.cell_speed(cells, time, inputs).0,
            Some(Speed { lagged: false, .. }) => scheme.face_speed(problem, cells, time, inputs),
            _ => old[size + 1],
        };
        let advance = |length| scheme.advance(problem, cells, time, length, inputs);
        self.context(step).take_step(time, |index| inputs.parameter(index), speed, advance)
    }

    fn solver(&self, scheme: Option<&PreparedScheme>) -> SolverOptions<'_, PreparedScheme> {
        let mut options = SolverOptions::explicit();
        // A spin-up is implicit, so an explicit scheme's steps then pass for equations that their guess solves.
        options.is_implicit =
            scheme.is_some_and(|scheme| scheme.method.is_implicit() || self.problem.spin_up().is_some());
        options.safeguards = Some(self);
        options.kernels = Some(self);
        options.places = Some(&self.problem);
        options
    }

    fn residual<T: Real>(
        &self,
        step: Step<'_, PreparedScheme>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let (problem, size, context) = (&self.problem, self.problem.size(), self.context(step));
        let steps = if let Clock::Steps(steps) = context.clock { steps } else { 1 };
        let (time, end) = (old[size], T::from(time_after(context.interval, context.index, steps)));
        let (length, old_cells, cells) = ((end - time) * step.continuation, &old[..size], &new[..size]);
        let (mut residual, clock) = match self.spin_up(step) {
            Some(spin_up) => (self.spun_up(step, spin_up, [old_cells, cells], inputs), [old[size], old[size + 1]]),
            None if !step.scheme.method.is_implicit() => {
                let mut state = self.advance(step, old, inputs);
                let clock = [state[size], state[size + 1]];
                state.truncate(size);
                (state, clock)
            }
            None => {
                let state = match step.scheme.line(problem) {
                    Some(line) => line.implied(problem, old_cells, cells, [time, length], inputs),
                    None => step.scheme.stepper(problem).implied(
                        &Span::new(problem, time, length, inputs),
                        old_cells,
                        cells,
                    ),
                };
                (state, [end, T::zero()])
            }
        };
        for (field, (residual, new)) in
            residual.chunks_exact_mut(self.problem.grid.cells).zip(new.chunks(self.problem.grid.cells)).enumerate()
        {
            let per_unit = self.problem.frames.magnitude(field).recip();
            residual.iter_mut().zip(new).for_each(|(implied, &new)| *implied = (new - *implied) * per_unit);
        }
        residual.extend([(new[size] - clock[0]) / (end - time).value(), new[size + 1] - clock[1]]);
        residual
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        let of_field = |(field, twin): (usize, &[T])| {
            let per_unit = self.problem.frames.variation(field).recip();
            twin.iter()
                .zip(self.problem.frames.field(frame, field))
                .map(|(&twin, &data)| (twin - data) * per_unit)
                .collect()
        };
        state[..self.problem.size()].chunks_exact(self.problem.grid.cells).enumerate().map(of_field).collect()
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        _: Option<&PreparedScheme>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        (loss == Loss::Start)
            .then(|| self.start.get_or_init(|| Start::new(&self.problem)).residuals(&self.problem, interval, inputs))
    }

    /// The trapezoidal rule over the step.
    #[inline]
    fn running_objective<T: Real>(
        &self,
        _: Step<'_, PreparedScheme>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<T> {
        let (program, size) = (self.problem.objective.over_time.as_ref()?, self.problem.size());
        let Span { length, control, .. } = Span::new(&self.problem, old[size], new[size] - old[size], inputs);
        let integral = |state: &[T]| {
            self.problem.objective.integral(program, &self.problem.grid, &state[..=size], &control, inputs)
        };
        Some((integral(old) + integral(new)) * length * 0.5)
    }

    fn final_objective<T: Real>(&self, _: &PreparedScheme, state: &[T], inputs: &impl Inputs<T>) -> T {
        let integral = |program: &Arc<Program>| {
            self.problem.objective.integral(program, &self.problem.grid, &state[..=self.problem.size()], &[], inputs)
        };
        self.problem.objective.at_end.as_ref().map_or(T::zero(), integral)
    }

    fn solution(&self, _: &PreparedScheme, states: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        let (mut solution, cells) = (self.problem.template.clone(), self.problem.grid.cells);
        for (index, field) in solution.fields.iter_mut().enumerate() {
            field.frames = states.iter().map(|state| state[index * cells..][..cells].to_vec().into()).collect();
        }
        solution
    }
}

impl Safeguards<PreparedScheme> for Law {
    fn limit(&self, _: &[f64], update: &mut [f64]) {
        for (field, changes) in update[..self.problem.size()].chunks_exact_mut(self.problem.grid.cells).enumerate() {
            let most = 0.5 * self.problem.frames.variation(field);
            changes.iter_mut().for_each(|change| *change = change.clamp(-most, most));
        }
    }
}

impl Kernels<PreparedScheme> for Law {
    fn forward(
        &self,
        step: Step<'_, PreparedScheme>,
        old: &[f64],
        new: &mut Vec<f64>,
        inputs: &PrimalInputs<'_>,
    ) -> bool {
        let (problem, size) = (&self.problem, self.problem.size());
        if let Some(line) = step.scheme.line(problem) {
            *new = ExplicitStep { problem, line, context: self.context(step), old, inputs }.advance();
            return true;
        }
        let Some((kernels, end)) = self.reaction_diffusion(step, old[size], inputs) else { return false };
        old.clone_into(new);
        new[size] = end;
        kernels.advance(problem, [old[size], end - old[size]], &old[..size], &mut new[..size], inputs);
        true
    }

    fn backward(
        &self,
        step: Step<'_, PreparedScheme>,
        old: &[f64],
        adjoint: &mut [f64],
        by_controls: &mut [f64],
        inputs: &PrimalInputs<'_>,
    ) -> bool {
        let (problem, size) = (&self.problem, self.problem.size());
        if let Some(line) = step.scheme.line(problem) {
            ExplicitStep { problem, line, context: self.context(step), old, inputs }.adjoint(adjoint, by_controls);
            return true;
        }
        let Some((kernels, end)) = self.reaction_diffusion(step, old[size], inputs) else { return false };
        // No control moves the times of fixed steps.
        let (of_cells, of_clock) = adjoint.split_at_mut(size);
        of_clock.fill(0.0);
        kernels.adjoint(problem, [old[size], end - old[size]], &old[..size], (of_cells, by_controls), inputs);
        true
    }
}
