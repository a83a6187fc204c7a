//! One explicit step, as long as its clock says.

use graytwin_sdk::{Inputs, Real, Step};

use crate::clock::{COURANT, Clock, Clocked, FIRST_STEP, Stepping};

/// A Courant rule divides by no less.
pub const LEAST_SPEED: f64 = 1e-100;

/// The time at the end of one of `steps` equal steps.
pub fn time_after<S>(times: &[f64], step: Step<'_, S>, steps: usize) -> f64 {
    let (start, end) = (times[step.interval], times[step.interval + 1]);
    start + (end - start) * (step.index + 1) as f64 / steps as f64
}

/// The start of a step.
pub struct Moment<'a, S, T> {
    pub step: Step<'a, S>,
    /// Those of the frames.
    pub times: &'a [f64],
    pub time: T,
    /// The largest speed of the step before.
    pub lagged_speed: T,
    /// What a speed crosses in a step of Courant number 1.
    pub width: f64,
}

impl<S, T: Real> Moment<'_, S, T> {
    /// The cells after the step, then its end and its largest speed. `speed` gives that of the present state, and `advance`
    /// the cells after a step of some length with the largest speed in it.
    #[inline(always)]
    pub fn take_step(
        &self,
        scheme: &Clocked<impl Stepping>,
        inputs: &impl Inputs<T>,
        speed: impl FnOnce() -> T,
        advance: impl Fn(T) -> (Vec<T>, T),
    ) -> Vec<T> {
        let Self { step, time, width, .. } = *self;
        let frame_time = T::from(self.times[step.interval + 1]);
        let by_speed = |speed: T| time + inputs.parameter(COURANT) * width / speed.max(T::from(LEAST_SPEED));
        let (mut end, mut may_retake) = match scheme.clock {
            Clock::Steps(steps) => (T::from(time_after(self.times, step, steps)), false),
            Clock::Courant { lagged, first_step } => {
                let is_first = first_step && step.interval == 0 && step.index == 0;
                let speed = if lagged { self.lagged_speed } else { speed() };
                (if is_first { time + inputs.parameter(FIRST_STEP) } else { by_speed(speed) }, lagged)
            }
        };
        loop {
            end = frame_time.min(end);
            let (mut new, speed) = advance(end - time);
            // Clawpack takes a step again if its own speed shows that it was too long.
            if may_retake && speed.value() * (end - time).value() > scheme.method.courant_limit() * width {
                (end, may_retake) = (by_speed(speed), false);
                continue;
            }
            new.extend([end, speed]);
            return new;
        }
    }
}
