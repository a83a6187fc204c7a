//! The clock of a training that has a time limit. With none, nothing reads the time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use graytwin_abi::Result;

use crate::parallel;

/// The search and the fits end at this share of the limit. The rest is for measuring the twin and finding its alternatives.
const SHARE_FOR_FITTING: f64 = 0.8;

pub(crate) struct Deadline {
    /// When training began, and how long it may take.
    limit: Option<(Instant, Duration)>,
    has_cut_short: AtomicBool,
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self { limit: limit.map(|limit| (Instant::now(), limit)), has_cut_short: AtomicBool::new(false) }
    }

    /// Whether the twin must stay as it is. Whoever asks leaves work undone if so.
    pub fn ends_fitting(&self) -> bool {
        let is_past = self.limit.is_some_and(|(start, limit)| start.elapsed() >= limit.mul_f64(SHARE_FOR_FITTING));
        self.has_cut_short.fetch_or(is_past, Ordering::Relaxed);
        is_past
    }

    /// The outcome of `job` for each item. Once fitting must end and one has an outcome, the others get none.
    pub fn try_each<I: Sync, T: Send>(
        &self,
        items: &[I],
        job: impl Fn(&I) -> Result<Option<T>> + Sync,
    ) -> Result<Vec<Option<T>>> {
        let has_one = AtomicBool::new(false);
        parallel::try_map(items, |item| {
            if has_one.load(Ordering::Relaxed) && self.ends_fitting() {
                return Ok(None);
            }
            job(item).inspect(|outcome| _ = has_one.fetch_or(outcome.is_some(), Ordering::Relaxed))
        })
    }

    /// Whether any work was left undone.
    pub fn has_cut_short(&self) -> bool {
        self.has_cut_short.load(Ordering::Relaxed)
    }
}
