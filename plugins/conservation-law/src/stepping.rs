//! One time step of a method, on one model of the equations.

use graytwin_finite_volume::clock::{Clock, Clocked, Stepping};
use graytwin_finite_volume::runge_kutta::{EULER, RECALLED_STAGE, SSP22, SSP33, SSP104};
use graytwin_sdk::{Inputs, Real};

use crate::boundary::Conditions;
use crate::fluxes::Part;
use crate::law::Law;
use crate::method::{End, Ends, Integrator, Method, Placement, Space};
use crate::sweep::{Sweep, geometry, in_cells};
use crate::symbolic::{Known, Program};

/// For each stage, how far into the step it looks along the slope of the stage before, and its weight.
const MIDPOINT: &[(f64, f64)] = &[(0.0, 0.0), (0.5, 1.0)];
const RK4: &[(f64, f64)] = &[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];

/// A method, made ready to run.
pub struct Stepper {
    method: Method,
    conditions: Conditions,
    geometries: Vec<[Vec<f64>; 5]>,
    /// For each axis, the fluxes; and the diffusive ones, if they are apart.
    fluxes: Vec<Program>,
    diffusion: Vec<Program>,
    has_speed: bool,
    /// The share of the control's source that acts after the step. An equation's own is never parted.
    late_share: f64,
}

/// A step's start and length, with the control's source in it.
pub struct Span<'a, T, I> {
    pub law: &'a Law,
    pub time: T,
    pub length: T,
    pub control: Vec<T>,
    pub inputs: &'a I,
}

impl<'a, T: Real, I: Inputs<T>> Span<'a, T, I> {
    pub fn new(law: &'a Law, time: T, length: T, inputs: &'a I) -> Self {
        Self { law, time, length, control: law.blocks.source(law.grid.cells, time, length, inputs), inputs }
    }

    /// The equations' sources, with that share of the control's.
    fn sources(&self, state: &[T], time: T, share: f64) -> Vec<T> {
        let law = self.law;
        let mut rates = match law.structure.has_source {
            true => in_cells(&law.sources, law.frames.fields(), &law.grid, state, &[], &[time], &Known(self.inputs)),
            false => vec![T::zero(); state.len()],
        };
        rates[law.blocks.field * law.grid.cells..]
            .iter_mut()
            .zip(&self.control)
            .for_each(|(rate, &more)| *rate += more * share);
        rates
    }
}

fn add_scaled<T: Real>(values: &mut [T], factor: T, rates: &[T]) {
    values.iter_mut().zip(rates).for_each(|(value, &rate)| *value += rate * factor);
}

impl Stepper {
    /// `taken` stand in for the method's own ends.
    pub fn new(law: &Law, Clocked { method, clock }: Clocked<Method>, taken: &Ends, part: Part) -> Self {
        let conditions = Conditions {
            rules: law.given.rules(&method.ends, clock.parameter_count(), taken),
            placement: method.placement.unwrap_or(Placement::Ghost),
            odd: law.structure.axes.iter().map(|along| along.odd).collect(),
        };
        let has_speed = matches!(clock, Clock::Courant { lagged: true, .. });
        let programs = |part: Part| {
            let program = |axis: usize| {
                let is_even = !conditions.is_on_face(axis, 0) && !conditions.is_on_face(axis, 1);
                law.faces(axis, method, law.grid.axes[axis].spacing().filter(|_| is_even)).program(part, has_speed)
            };
            (0..law.grid.axes.len()).map(program).collect()
        };
        let (fluxes, diffusion) = match method.integrator {
            Integrator::ImplicitDiffusion => (programs(Part::Convection), programs(Part::Diffusion)),
            _ => (programs(part), Vec::new()),
        };
        let geometries = law.grid.axes.iter().enumerate().map(|(at, axis)| geometry(axis, &conditions, at)).collect();
        // Codes with limited slopes add a source in their stages about as often as after them. Half of each halves the worst error.
        let is_hedged = method.space == Space::Slopes && !method.is_implicit() && law.offer.is_source_timing_open();
        let late_share = if method.is_source_after {
            1.0
        } else if is_hedged {
            0.5
        } else {
            0.0
        };
        Self { method, conditions, geometries, fluxes, diffusion, has_speed, late_share }
    }

    /// Whether a step is one stage of forward Euler, with the source in it, whose fluxes depend on nothing but the fields
    /// and the closures.
    pub fn is_plain_euler(&self) -> bool {
        let mut rules = self.conditions.rules.iter().flatten().flatten();
        let is_one_stage =
            self.method.integrator == Integrator::Euler && !self.method.is_split && self.late_share == 0.0;
        is_one_stage
            && rules.all(|rule| matches!(rule.end, End::Periodic | End::Outflow | End::Wall))
            && self.fluxes.iter().all(|program| !program.has_controls() && !program.has_uniforms())
    }

    /// Adds to `rates` what that part of the fluxes gives along one axis or all, and returns the largest speed.
    pub fn transport<T: Real, I: Inputs<T>>(
        &self,
        span: &Span<'_, T, I>,
        part: Part,
        only: Option<usize>,
        (state, time): (&[T], T),
        rates: &mut [T],
    ) -> T {
        let (Law { grid, frames, .. }, Self { conditions, has_speed, .. }) = (span.law, self);
        let (programs, mut fastest) = (if part == Part::Diffusion { &self.diffusion } else { &self.fluxes }, T::zero());
        for (axis, program) in programs.iter().enumerate().filter(|(axis, _)| only.is_none_or(|only| only == *axis)) {
            let geometry = &self.geometries[axis];
            let sweep = Sweep { grid, frames, conditions, axis, geometry, program, part, has_speed: *has_speed };
            fastest = fastest.max(sweep.add_rates(state, &[time, span.length], rates, span.inputs));
        }
        fastest
    }

    /// The state's rate of change along one axis or all, and the largest speed.
    pub fn rates<T: Real, I: Inputs<T>>(
        &self,
        span: &Span<'_, T, I>,
        only: Option<usize>,
        state: &[T],
        time: T,
    ) -> (Vec<T>, T) {
        let mut rates = if self.method.is_source_after {
            vec![T::zero(); state.len()]
        } else {
            span.sources(state, time, 1.0 - self.late_share)
        };
        let fastest = self.transport(span, Part::Whole, only, (state, time), &mut rates);
        (rates, fastest)
    }

    /// The state after the integrator's stages, and the largest speed in the first.
    fn integrate<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, only: Option<usize>, start: &[T]) -> (Vec<T>, T) {
        let time_at = |share: f64| span.time + span.length * share;
        let constrain = |state: &mut [T], share: f64| {
            self.conditions.constrain(&span.law.grid, start, state, time_at(share), span.inputs);
        };
        let (mut state, mut speeds) = (Vec::with_capacity(start.len() + 2), Vec::new());
        state.extend_from_slice(start);
        let (stages, looks): (&[_], &[_]) = match self.method.integrator {
            Integrator::Ssp22 => (SSP22, &[]),
            Integrator::Ssp33 => (SSP33, &[]),
            Integrator::Ssp104 => (SSP104, &[]),
            Integrator::Midpoint => (&[], MIDPOINT),
            Integrator::Rk4 => (&[], RK4),
            _ => (EULER, &[]),
        };
        let mut recalled = Vec::new();
        for (index, stage) in stages.iter().enumerate() {
            if index > 0 {
                constrain(&mut state, stage.time);
            }
            let (rates, speed) = self.rates(span, only, &state, time_at(stage.time));
            add_scaled(&mut state, span.length * stage.share, &rates);
            stage.blend(&mut state, start, &recalled);
            speeds.push(speed);
            if index == RECALLED_STAGE {
                recalled.clone_from(&state);
            }
        }
        let mut slope = Vec::new();
        for &(share, weight) in looks {
            let mut ahead = start.to_vec();
            if share > 0.0 {
                add_scaled(&mut ahead, span.length * share, &slope);
                constrain(&mut ahead, share);
            }
            let (rates, speed) = self.rates(span, only, &ahead, time_at(share));
            add_scaled(&mut state, span.length * weight, &rates);
            slope = rates;
            speeds.push(speed);
        }
        constrain(&mut state, 1.0);
        (state, speeds[0])
    }

    /// The state after an explicit step, and the largest speed in it.
    pub fn advance<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, start: &[T]) -> (Vec<T>, T) {
        let (mut state, mut fastest) = self.integrate(span, self.method.is_split.then_some(0), start);
        for axis in (1..self.fluxes.len()).filter(|_| self.method.is_split) {
            let (next, speed) = self.integrate(span, Some(axis), &state);
            (state, fastest) = (next, fastest.max(speed));
        }
        if self.late_share > 0.0 {
            let law = span.law;
            if law.structure.has_source {
                let rates = span.sources(&state, span.time, 1.0);
                add_scaled(&mut state, span.length, &rates);
            } else {
                add_scaled(
                    &mut state[law.blocks.field * law.grid.cells..],
                    span.length * self.late_share,
                    &span.control,
                );
            }
            self.conditions.constrain(&law.grid, start, &mut state, span.time + span.length, span.inputs);
        }
        (state, fastest)
    }

    /// What an implicit step makes of `old`, if it ends in `new`.
    pub fn implied<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, old: &[T], new: &[T]) -> Vec<T> {
        let (mut state, end) = (old.to_vec(), span.time + span.length);
        let [early, late] = match self.method.integrator {
            Integrator::CrankNicolson => [0.5, 0.5],
            Integrator::ImplicitDiffusion => [1.0, 0.0],
            _ => [0.0, 1.0],
        };
        for (share, at, time) in
            [(early, old, span.time), (late, new, end)].into_iter().filter(|(share, ..)| *share > 0.0)
        {
            add_scaled(&mut state, span.length * share, &self.rates(span, None, at, time).0);
        }
        if !self.diffusion.is_empty() {
            let mut rates = vec![T::zero(); old.len()];
            self.transport(span, Part::Diffusion, None, (new, end), &mut rates);
            add_scaled(&mut state, span.length, &rates);
        }
        self.conditions.constrain(&span.law.grid, old, &mut state, end, span.inputs);
        state
    }
}
