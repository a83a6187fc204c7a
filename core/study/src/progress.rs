//! How far a long piece of work has come. An observer asks when it likes, so the work itself keeps no clock.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A kind of work that may take long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Reading a run.
    Reading,
    /// Training a twin.
    Training,
    /// The adjoints of the twin and its rivals.
    Adjoints,
    /// A batch of the simulator's runs.
    SimulatorRuns,
    /// The search for an optimizer's next step on the twins.
    Searching,
}

impl Display for Activity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Reading => "reading",
            Self::Training => "training",
            Self::Adjoints => "adjoints",
            Self::SimulatorRuns => "simulator runs",
            Self::Searching => "searching",
        })
    }
}

/// From the time spent so far, the time that all of the work is expected to take.
pub(crate) type Forecast = dyn Fn(Duration) -> Option<Duration> + Send + Sync;

/// A piece of work that has begun. Any thread may ask it how it stands.
#[derive(Clone)]
pub struct Progress {
    activity: Activity,
    start: Instant,
    forecast: Arc<Forecast>,
    status: Arc<Mutex<Option<String>>>,
}

impl Progress {
    pub(crate) fn new(activity: Activity, forecast: Arc<Forecast>) -> Self {
        Self { activity, start: Instant::now(), forecast, status: Arc::default() }
    }

    pub(crate) fn set_status(&self, text: String) {
        *self.status.lock().unwrap_or_else(PoisonError::into_inner) = Some(text);
    }

    /// How it stands, in words: for training, the present stage and the fit so far.
    pub fn status(&self) -> Option<String> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// What is being done.
    pub fn activity(&self) -> Activity {
        self.activity
    }

    /// The time since it began.
    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// An estimate of the time until it ends; `None` while there is nothing to go by, and once it is overdue. For training
    /// it is what is left of the time limit.
    pub fn time_left(&self) -> Option<Duration> {
        let elapsed = self.elapsed();
        (self.forecast)(elapsed)?.checked_sub(elapsed).filter(|left| !left.is_zero())
    }

    /// The time for all of the work, if `share` of it took `elapsed`.
    #[doc(hidden)]
    pub fn extrapolate(elapsed: Duration, share: f64) -> Option<Duration> {
        Duration::try_from_secs_f64(elapsed.as_secs_f64() / share.min(1.0)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_forecast_until_the_work_is_overdue() {
        let left = |total: Option<u64>| {
            let mut progress = Progress::new(Activity::Training, Arc::new(move |_| total.map(Duration::from_secs)));
            progress.start -= Duration::from_secs(100);
            progress.time_left().map(|left| (left.as_secs_f64() / 5.0).round() * 5.0)
        };
        assert_eq!([left(Some(400)), left(Some(50)), left(None)], [Some(300.0), None, None]);
        let second = Duration::from_secs(1);
        assert_eq!(
            [0.25, 7.0, 0.0].map(|share| Progress::extrapolate(second, share)),
            [Some(4 * second), Some(second), None]
        );
    }
}
