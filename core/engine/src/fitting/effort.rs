//! The arithmetic that training has spent, and what it has gained by it.
//!
//! A cheap search goes on to its end, since the right scheme's error is a narrow dip with no slope toward it. An expensive
//! one must pay its way. Operations are counted and not timed, so results repeat.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use graytwin_abi::{Description, Scheme, Work};

use crate::sorting::sorted_by;

/// A search may spend so many operations with no gain, about ten seconds of one core; or so many typical runs, if that is more.
const PATIENCE: f64 = 1e10;
const PATIENCE_IN_RUNS: f64 = 150.0;
/// A gain brings the error below this share of what it was.
const GAIN: f64 = 0.75;
/// Tangents are taken in batches, and each costs as much as so many plain runs.
const TANGENTS_A_BATCH: usize = 16;
const RUNS_A_BATCH: usize = 12;
/// A gradient with its estimate costs hundreds of runs, so beyond these operations in a run, a scheme's cost counts.
const CHEAP_RUN: f64 = PATIENCE / 300.0;
/// With this power of the cost, a scheme that takes twice the steps must have a tenth less error.
const WEIGHT_OF_COST: f64 = 0.15;

#[derive(Default)]
pub(crate) struct Effort {
    since_last_gain: AtomicU64,
    /// By a scheme's name, the operations of a whole run at its highest rate so far.
    runs: Mutex<BTreeMap<String, u64>>,
}

impl Effort {
    /// Counts a call that covered so many `intervals` of a twin, with so many `tangents`.
    pub fn count(&self, twin: &Description, scheme: &Scheme, work: Work, intervals: usize, tangents: usize) {
        let operations = (work.steps + work.newton_iterations).saturating_mul(twin.facts.operations_per_step as u64);
        let passes = 1 + RUNS_A_BATCH * tangents.div_ceil(TANGENTS_A_BATCH);
        self.since_last_gain.fetch_add(operations.saturating_mul(passes as u64), Ordering::Relaxed);
        let mut runs = self.runs();
        let run = runs.entry(scheme.name.clone()).or_default();
        *run = (operations / intervals.max(1) as u64).saturating_mul(twin.intervals as u64).max(*run);
    }

    /// Hears how a part of the search has changed the error. Only the thread that leads training may tell.
    pub fn note(&self, before: f64, after: f64) {
        if after < GAIN * before {
            self.since_last_gain.store(0, Ordering::Relaxed);
        }
    }

    /// Whether the search has long gained nothing. Only the thread that leads training may ask.
    pub fn has_stalled(&self) -> bool {
        self.since_last_gain.load(Ordering::Relaxed) as f64 > PATIENCE.max(PATIENCE_IN_RUNS * self.typical_run())
    }

    /// Gives the factor on a scheme's error when it is compared with others: 1 unless its runs are expensive, and more so
    /// than most schemes'.
    pub fn handicaps(&self) -> impl Fn(&Scheme) -> f64 {
        let free = CHEAP_RUN.max(self.typical_run());
        move |scheme| {
            (self.runs().get(&scheme.name).map_or(0.0, |&run| run as f64) / free).max(1.0).powf(WEIGHT_OF_COST)
        }
    }

    fn runs(&self) -> MutexGuard<'_, BTreeMap<String, u64>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The median over the schemes so far.
    fn typical_run(&self) -> f64 {
        let runs = sorted_by(self.runs().values().map(|&run| run as f64).collect(), |&run| run);
        runs.get(runs.len() / 2).copied().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counts a whole run of so many steps.
    fn run(effort: &Effort, name: &str, steps: u64, operations_per_step: usize) {
        let (mut twin, mut work) = (Description::default(), Work::default());
        (twin.intervals, twin.facts.operations_per_step, work.steps) = (4, operations_per_step, steps);
        effort.count(&twin, &Scheme::new(name, ()), work, 4, 0);
    }

    #[test]
    fn a_search_stalls_after_many_runs_and_much_work_with_no_gain() {
        let runs_until_stalled = |operations_per_step: usize, gain: f64| {
            let effort = Effort::default();
            (1..=20_000).find(|_| {
                run(&effort, "only", 100, operations_per_step);
                effort.note(1.0, gain);
                effort.has_stalled()
            })
        };
        assert_eq!([0, 10_000, 10_000_000].map(|each| runs_until_stalled(each, 0.9)), [None, Some(10_001), Some(151)]);
        assert_eq!(runs_until_stalled(10_000_000, 0.5), None);
    }

    #[test]
    fn only_an_expensive_scheme_with_more_steps_than_most_has_a_handicap() {
        let handicaps = |operations_per_step: usize| {
            let (effort, schemes) = (Effort::default(), [("few", 10), ("usual", 100), ("many", 200)]);
            schemes.iter().for_each(|&(name, steps)| run(&effort, name, steps, operations_per_step));
            schemes.map(|(name, _)| (100.0 * effort.handicaps()(&Scheme::new(name, ()))).round())
        };
        assert_eq!([handicaps(1000), handicaps(1_000_000)], [[100.0; 3], [100.0, 100.0, 111.0]]);
    }
}
