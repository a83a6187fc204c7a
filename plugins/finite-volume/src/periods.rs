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

    /// The first and the last period that a step touches.
    #[inline]
    pub fn touched(&self, from: f64, to: f64) -> (usize, usize) {
        // A step that ends on a period's edge must not reach into the next by rounding.
        let first = (((from - self.start) / self.duration + 1e-7) as usize).min(self.count - 1);
        (first, (((to - self.start) / self.duration - 1e-7) as usize).clamp(first, self.count - 1))
    }

    /// Each period that a step touches, with its share of the step unless it has all.
    #[inline(always)]
    pub fn shares<T: Real>(&self, time: T, step: T) -> impl Iterator<Item = (usize, Option<T>)> {
        let (from, to) = ((time - self.start) / self.duration, (time + step - self.start) / self.duration);
        let (first, last) = self.touched(time.value(), (time + step).value());
        (first..=last).map(move |period| {
            let begins = if period == first { from } else { T::from(period as f64) };
            let ends = if period == last { to } else { T::from(period as f64 + 1.0) };
            (period, (first != last).then(|| (ends - begins) / (to - from)))
        })
    }
}
