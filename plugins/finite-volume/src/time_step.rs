//! One explicit step, as long as its clock says.

use graytwin_sdk::Real;

use crate::clock::{COURANT, Clock, FIRST_STEP, Speed};

/// A Courant rule divides by no less.
pub const LEAST_SPEED: f64 = 1e-100;

/// The time at the end of the step numbered `index` of so many equal `steps` in an interval.
pub fn time_after([start, end]: [f64; 2], index: usize, steps: usize) -> f64 {
    start + (end - start) * (index + 1) as f64 / steps as f64
}

/// Where a step lies in the run, and the rule for its length. A speed is a Courant number in a unit of time.
#[derive(Clone, Copy)]
pub struct StepContext {
    pub clock: Clock,
    /// The times of the frames before and after it.
    pub interval: [f64; 2],
    /// The number of steps already taken in the interval.
    pub index: usize,
    /// Whether it is the very first of the run.
    pub is_first: bool,
    /// See [`crate::clock::Stepping::courant_limit`].
    pub courant_limit: f64,
}

impl StepContext {
    /// The cells after a step from `time`, then its end and its largest speed. `parameter` gives those of the clock, `speed`
    /// the speed that sets the step, and `advance` the cells after a step of some length with the largest speed in it.
    pub fn take_step<T: Real>(
        &self,
        time: T,
        parameter: impl Fn(usize) -> T,
        speed: impl FnOnce() -> T,
        advance: impl Fn(T) -> (Vec<T>, T),
    ) -> Vec<T> {
        let by_speed = |speed: T| time + parameter(COURANT) / speed.max(T::from(LEAST_SPEED));
        let mut end = match self.clock {
            Clock::Steps(steps) => T::from(time_after(self.interval, self.index, steps)),
            Clock::Courant { first_step: true, .. } if self.is_first => time + parameter(FIRST_STEP),
            Clock::Courant { .. } => by_speed(speed()),
        };
        let mut may_retake = self.clock.speed() == Some(Speed::Lagged);
        loop {
            end = T::from(self.interval[1]).min(end);
            let (mut new, speed) = advance(end - time);
            // A step is taken again if its own speed shows that it was too long.
            if may_retake && speed.value() * (end - time).value() > self.courant_limit {
                (end, may_retake) = (by_speed(speed), false);
                continue;
            }
            new.extend([end, speed]);
            return new;
        }
    }
}
