//! One time step: its length, and the Runge-Kutta stages.
//!
//! The state holds the cells, then the time and the speed that will set the next step.

use graytwin_finite_volume::clock::Clock;
use graytwin_finite_volume::moment::{Moment, time_after};
use graytwin_finite_volume::runge_kutta::{EULER, RECALLED_STAGE, SSP22, SSP33, SSP104, Stage};
use graytwin_sdk::{Inputs, Real, Step};

use crate::fluxes::{Fluxes, GHOSTS};
use crate::law::ScalarLaw;
use crate::scheme::{Discretization, Method};
use crate::settings::Integrator;

pub fn stages_of(method: Method) -> &'static [Stage] {
    match method.integrator {
        None => EULER,
        Some(Integrator::Ssp22) => SSP22,
        Some(Integrator::Ssp33) => SSP33,
        Some(Integrator::Ssp104) => SSP104,
    }
}

impl ScalarLaw {
    /// The cells that a ghost copies, at the left end and at the right.
    #[inline(always)]
    pub fn origins(&self, ghost: usize) -> [usize; 2] {
        if self.periodic { [self.cells - GHOSTS + ghost, ghost] } else { [0, self.cells - 1] }
    }

    #[inline(always)]
    pub fn fill_ghosts<T: Real>(&self, padded: &mut [T], time: T) {
        for (end, first) in [0, GHOSTS + self.cells].into_iter().enumerate() {
            let inflow = self.inflow[end].as_ref().map(|formula| formula.evaluate(&[time]));
            for ghost in 0..GHOSTS {
                padded[first + ghost] = inflow.unwrap_or(padded[GHOSTS + self.origins(ghost)[end]]);
            }
        }
    }

    /// The cells with ghost cells at both ends.
    #[inline(always)]
    pub fn padded<T: Real>(&self, cells: &[T], time: T) -> Vec<T> {
        let ghosts = [T::zero(); GHOSTS];
        let mut padded = [&ghosts[..], cells, &ghosts].concat();
        self.fill_ghosts(&mut padded, time);
        padded
    }

    /// Jumps below this are lost in rounding.
    pub fn flat(&self) -> f64 {
        1e-7 * self.variation
    }

    pub fn fluxes<'a, I>(&self, method: Method, wants_speed: bool, inputs: &'a I) -> Fluxes<'a, I> {
        Fluxes { method, inputs, flat: self.flat(), wants_speed }
    }

    /// The largest shock speed of a state.
    pub fn speed<T: Real>(&self, method: Method, cells: &[T], time: T, inputs: &impl Inputs<T>) -> T {
        self.fluxes(method, true, inputs).faces(&self.padded(cells, time), T::zero()).1
    }

    /// The cells after a step of the given length, and the largest speed in its first stage.
    #[inline(always)]
    fn stages<T: Real>(
        &self,
        scheme: &Discretization,
        start: &[T],
        time: T,
        length: T,
        inputs: &impl Inputs<T>,
    ) -> (Vec<T>, T) {
        let fluxes = self.fluxes(scheme.method, matches!(scheme.clock, Clock::Courant { lagged: true, .. }), inputs);
        let (ratio, source) = (length / self.width, self.blocks.source(start.len(), time, length, inputs));
        let (mut cells, mut fifth, mut speed) = (Vec::with_capacity(start.len() + 2), Vec::<T>::new(), T::zero());
        cells.extend_from_slice(start);
        for (index, stage) in stages_of(scheme.method).iter().enumerate() {
            let (faces, fastest) = fluxes.faces(&self.padded(&cells, time + length * stage.time), ratio);
            let share = length * stage.share;
            for ((cell, faces), &source) in cells.iter_mut().zip(faces.windows(2)).zip(&source) {
                *cell += (source - (faces[1] - faces[0]) * (1.0 / self.width)) * share;
            }
            stage.blend(&mut cells, start, &fifth);
            match index {
                0 => speed = fastest,
                RECALLED_STAGE => fifth.clone_from(&cells),
                _ => {}
            }
        }
        (cells, speed)
    }

    /// The state after an explicit step.
    #[inline(always)]
    pub fn explicit_step<T: Real>(&self, step: Step<'_, Discretization>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        let (cells, time) = (&old[..self.cells], old[self.cells]);
        let (method, lagged_speed) = (step.scheme.method, old[self.cells + 1]);
        let moment = Moment { step, times: &self.times, time, lagged_speed, width: self.width };
        moment.take_step(
            step.scheme,
            inputs,
            #[inline(always)]
            || self.speed(method, cells, time, inputs),
            #[inline(always)]
            |length| self.stages(step.scheme, cells, time, length, inputs),
        )
    }

    /// The equations of a backward Euler step.
    pub fn implicit_residual<T: Real>(
        &self,
        step: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let steps = if let Clock::Steps(steps) = step.scheme.clock { steps } else { 1 };
        let (time, end) = (old[self.cells], T::from(time_after(&self.times, step, steps)));
        let length = (end - time) * step.continuation;
        let padded = self.padded(&new[..self.cells], time + length);
        let (faces, _) = self.fluxes(step.scheme.method, false, inputs).faces(&padded, T::zero());
        let source = self.blocks.source(self.cells, time, end - time, inputs);
        let balance = |cell: usize| {
            (new[cell] - old[cell] + ((faces[cell + 1] - faces[cell]) / self.width - source[cell]) * length)
                / self.magnitude
        };
        (0..self.cells)
            .map(balance)
            .chain([(new[self.cells] - end) / (end - time).value(), new[self.cells + 1]])
            .collect()
    }
}
