//! Time-step control. A clock is the rule for the length of each step: equal steps, or a Courant number.

use graytwin_sdk::Real;
use serde::{Deserialize, Serialize};

/// The indices of a Courant rule's parameters, which are a scheme's first.
pub const COURANT: usize = 0;
pub const FIRST_STEP: usize = 1;
/// A Courant rule divides by no less.
pub const LEAST_SPEED: f64 = 1e-100;

/// How the time steps are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// So many equal steps an interval.
    Steps(usize),
    /// By a Courant number, cut short to land on each frame. The first two fields are its [`Speed`].
    Courant {
        lagged: bool,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        by_shocks: bool,
        /// Whether the very first step has a length of its own.
        first_step: bool,
    },
}

/// The wave speed that a Courant rule divides by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed {
    /// Whether it is the largest at any face in the step before, as in classic Clawpack.
    pub lagged: bool,
    /// Whether it is taken at the faces, and is a single field's shock speed whatever the Riemann solver.
    pub by_shocks: bool,
}

impl Speed {
    /// The largest characteristic speed in the present state's cells.
    pub const CELLS: Self = Self { lagged: false, by_shocks: false };
}

impl Clock {
    pub fn parameter_count(self) -> usize {
        if let Self::Courant { first_step, .. } = self { 1 + usize::from(first_step) } else { 0 }
    }

    pub fn courant(Speed { lagged, by_shocks }: Speed, first_step: bool) -> Self {
        Self::Courant { lagged, by_shocks, first_step }
    }

    /// `None` for equal steps.
    #[inline]
    pub fn speed(self) -> Option<Speed> {
        if let Self::Courant { lagged, by_shocks, .. } = self { Some(Speed { lagged, by_shocks }) } else { None }
    }

    #[inline]
    pub fn is_lagged(self) -> bool {
        matches!(self, Self::Courant { lagged: true, .. })
    }
}

/// The time at the end of the step numbered `index` of so many equal `steps` in an interval.
#[inline]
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
    /// The Courant number above which a step is rejected.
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
        let mut may_retake = self.clock.is_lagged();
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The end of a step from `time`, under a Courant number of 0.5 and a first step of 0.01.
    fn end(clock: Clock, index: usize, time: f64, [speed_before, own_speed]: [f64; 2]) -> f64 {
        let context = StepContext { clock, interval: [0.0, 1.0], index, is_first: index == 0, courant_limit: 1.0 };
        context.take_step(time, |index| [0.5, 0.01][index], || speed_before, |_| (Vec::new(), own_speed))[0]
    }

    #[test]
    fn equal_steps_end_on_the_frame() {
        assert_eq!([0, 3].map(|index| end(Clock::Steps(4), index, 0.0, [9.0; 2])), [0.25, 1.0]);
    }

    #[test]
    fn a_courant_step_is_cut_short_at_the_frame() {
        let clock = Clock::courant(Speed::CELLS, false);
        assert_eq!([0.5, 0.9].map(|time| end(clock, 1, time, [4.0; 2])), [0.625, 1.0]);
        assert_eq!(end(clock, 1, 0.5, [0.0; 2]), 1.0);
    }

    #[test]
    fn only_the_first_step_has_a_length_of_its_own() {
        let clock = Clock::courant(Speed { lagged: false, by_shocks: true }, true);
        assert_eq!([0, 1].map(|index| end(clock, index, 0.0, [4.0; 2])), [0.01, 0.125]);
    }

    #[test]
    fn a_lagged_step_that_proves_too_long_is_taken_again() {
        let clock = Clock::courant(Speed { lagged: true, by_shocks: false }, false);
        assert_eq!([3.0, 8.0].map(|own_speed| end(clock, 1, 0.0, [2.0, own_speed])), [0.25, 0.0625]);
    }

    #[test]
    fn a_clock_that_was_stored_with_no_word_on_shocks_takes_the_speed_in_cells() {
        let stored = graytwin_sdk::serde_json::json!({"courant": {"lagged": false, "first_step": true}});
        assert_eq!(Clock::deserialize(&stored).unwrap(), Clock::courant(Speed::CELLS, true));
    }
}
