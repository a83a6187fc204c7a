//! One time step of a method, on one model of the equations.

use graytwin_finite_volume::clock::Speed;
use graytwin_finite_volume::runge_kutta::add_scaled;
use graytwin_sdk::{Inputs, Real};

use crate::boundary::Conditions;
use crate::cells::in_cells;
use crate::fluxes::Part;
use crate::method::{BoundaryKind, Clocked, Integrator, Method};
use crate::problem::Problem;
use crate::sweep::{Sweep, geometry};
use crate::symbolic::{Known, Program};

/// A method, made ready to run.
pub struct Stepper {
    method: Method,
    conditions: Conditions,
    geometries: Vec<[Vec<f64>; 5]>,
    /// For each axis, the fluxes; and the diffusive ones, if they are apart.
    fluxes: Vec<Program>,
    diffusion: Vec<Program>,
    has_speed: bool,
    /// See [`Problem::late_share`].
    late_share: f64,
}

/// A step's start and length, with the control's source in it.
pub struct Span<'a, T, I> {
    pub problem: &'a Problem,
    pub time: T,
    pub length: T,
    pub control: Vec<T>,
    pub inputs: &'a I,
}

impl<'a, T: Real, I: Inputs<T>> Span<'a, T, I> {
    #[inline(never)]
    pub fn new(problem: &'a Problem, time: T, length: T, inputs: &'a I) -> Self {
        Self { problem, time, length, control: problem.blocks.source(problem.grid.cells, time, length, inputs), inputs }
    }

    /// The equations' sources, with that share of the control's.
    fn sources(&self, state: &[T], time: T, share: f64) -> Vec<T> {
        let problem = self.problem;
        let mut rates = match problem.structure.has_source {
            true => in_cells(
                &problem.programs.sources,
                problem.frames.fields(),
                &problem.grid,
                state,
                &[],
                &[time],
                &Known(self.inputs),
            ),
            false => vec![T::zero(); state.len()],
        };
        rates[problem.blocks.field * problem.grid.cells..]
            .iter_mut()
            .zip(&self.control)
            .for_each(|(rate, &more)| *rate += more * share);
        rates
    }
}

impl Stepper {
    pub fn new(problem: &Problem, Clocked { method, clock }: Clocked, conditions: Conditions, part: Part) -> Self {
        let speed = clock.speed().filter(|&speed| speed != Speed::CELLS);
        let programs = |part: Part| {
            let program = |axis: usize| {
                let is_even = !conditions.is_on_face(axis, 0) && !conditions.is_on_face(axis, 1);
                problem.faces(axis, method, problem.grid.axes[axis].spacing().filter(|_| is_even)).program(part, speed)
            };
            (0..problem.grid.axes.len()).map(program).collect()
        };
        let (fluxes, diffusion) = match method.integrator {
            Integrator::ImplicitDiffusion => (programs(Part::Convection), programs(Part::Diffusion)),
            _ => (programs(part), Vec::new()),
        };
        let geometries =
            problem.grid.axes.iter().enumerate().map(|(at, axis)| geometry(axis, &conditions, at)).collect();
        let (has_speed, late_share) = (speed.is_some(), problem.late_share(method));
        Self { method, conditions, geometries, fluxes, diffusion, has_speed, late_share }
    }

    /// Whether a step is one stage of forward Euler, with the source in it, whose fluxes depend on nothing but the fields
    /// and the closures.
    pub fn is_plain_euler(&self) -> bool {
        let mut rules = self.conditions.rules.iter().flatten().flatten();
        let is_one_stage =
            self.method.integrator == Integrator::Euler && !self.method.is_split && self.late_share == 0.0;
        is_one_stage
            && !self.method.is_source_before
            && rules
                .all(|rule| matches!(rule.kind, BoundaryKind::Periodic | BoundaryKind::Outflow | BoundaryKind::Wall))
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
        let (Problem { grid, frames, .. }, Self { conditions, has_speed, .. }) = (span.problem, self);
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
        let mut rates = if self.method.is_source_after || self.method.is_source_before {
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
            self.conditions.constrain(&span.problem.grid, start, state, time_at(share), span.inputs);
        };
        let Some(integrator) = self.method.integrator.explicit() else { return (start.to_vec(), T::zero()) };
        let mut first_speed = None;
        let mut state = integrator.step(start, span.length, |stage, share| {
            if share > 0.0 {
                constrain(stage, share);
            }
            let (rates, speed) = self.rates(span, only, stage, time_at(share));
            first_speed.get_or_insert(speed);
            rates
        });
        constrain(&mut state, 1.0);
        (state, first_speed.unwrap_or(T::zero()))
    }

    /// The state after an explicit step, and the largest speed in it.
    pub fn advance<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, start: &[T]) -> (Vec<T>, T) {
        let with_source = self.method.is_source_before.then(|| {
            let mut state = start.to_vec();
            add_scaled(&mut state, span.length, &span.sources(start, span.time, 1.0));
            self.constrain(span, start, &mut state);
            state
        });
        let first = with_source.as_deref().unwrap_or(start);
        let (mut state, mut fastest) = self.integrate(span, self.method.is_split.then_some(0), first);
        for axis in (1..self.fluxes.len()).filter(|_| self.method.is_split) {
            let (next, speed) = self.integrate(span, Some(axis), &state);
            (state, fastest) = (next, fastest.max(speed));
        }
        if self.late_share > 0.0 {
            let problem = span.problem;
            if problem.structure.has_source {
                let rates = span.sources(&state, span.time, 1.0);
                add_scaled(&mut state, span.length, &rates);
            } else {
                add_scaled(
                    &mut state[problem.blocks.field * problem.grid.cells..],
                    span.length * self.late_share,
                    &span.control,
                );
            }
            self.conditions.constrain(&problem.grid, start, &mut state, span.time + span.length, span.inputs);
        }
        (state, fastest)
    }

    /// The state's rate of change at the span's start, with every term in it.
    #[inline(never)]
    pub fn whole_rates<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, state: &[T]) -> Vec<T> {
        let mut rates = span.sources(state, span.time, 1.0);
        let parts = if self.diffusion.is_empty() { &[Part::Whole][..] } else { &[Part::Whole, Part::Diffusion] };
        for &part in parts {
            self.transport(span, part, None, (state, span.time), &mut rates);
        }
        rates
    }

    /// Sets the cells that a side holds, as they are at the span's start.
    pub fn constrain<T: Real, I: Inputs<T>>(&self, span: &Span<'_, T, I>, old: &[T], new: &mut [T]) {
        self.conditions.constrain(&span.problem.grid, old, new, span.time, span.inputs);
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
        self.conditions.constrain(&span.problem.grid, old, &mut state, end, span.inputs);
        state
    }
}
