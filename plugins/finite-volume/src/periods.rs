//! The equal periods of time on which a source is constant.

use graytwin_sdk::Real;

#[derive(Clone)]
pub struct Periods {
    pub count: usize,
    pub start: f64,
    /// That of one.
    pub duration: f64,
}

impl Periods {
    pub fn new(count: usize, times: &[f64]) -> Self {
        Self { count, start: times[0], duration: (times[times.len() - 1] - times[0]) / count as f64 }
    }

    /// Each period that a step touches, with the time spent in it, and the derivatives of that by the step's start and by
    /// its length.
    #[inline(always)]
    pub fn stays<T: Real>(&self, time: T, length: T) -> impl Iterator<Item = (usize, T, [f64; 2])> {
        let place = |time: f64| (time - self.start) / self.duration;
        // A step that ends on a period's edge must not reach into the next by rounding.
        let first = ((place(time.value()) + 1e-7) as usize).min(self.count - 1);
        let last = ((place(time.value() + length.value()) - 1e-7) as usize).clamp(first, self.count - 1);
        (first..last + 1).map(move |period| {
            let edge = |period: usize| -time + (self.start + period as f64 * self.duration);
            let begins = if period == first { T::zero() } else { edge(period) };
            let ends = if period == last { length } else { edge(period + 1) };
            (period, ends - begins, [f64::from(period == last) - f64::from(period == first), f64::from(period == last)])
        })
    }
}
