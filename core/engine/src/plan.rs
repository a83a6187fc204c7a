//! What training will do, derived once from the facts that the plugin states and from the config.

use std::ops::Range;

use graytwin_abi::{Description, Facts};

use crate::settings::{Dictionary, TrainingSettings};

/// Beyond so many updates of an unknown in an interval, two intervals are enough to compare schemes on.
const LARGE_INTERVAL: usize = 400_000;

/// The stages of training read this, and no [`Description`].
#[derive(Debug, PartialEq)]
pub(crate) struct Plan {
    /// Whether the twin is first tried with no training, as its closures' bases may be the simulator's laws.
    pub tries_untrained: bool,
    /// Whether the first guess is fitted to the plugin's rough residual.
    pub fits_start: bool,
    /// Whether each scheme is fitted, and none screened with another's closures: on few states, each has quite other ones.
    pub fits_every_scheme: bool,
    /// The intervals of the first run on which schemes are compared; `None` for all intervals of all runs.
    pub sample: Option<Vec<Range<usize>>>,
    /// Whether the likeliest scheme gets its dictionaries before it is compared with any other.
    pub defers_selection: bool,
    /// Whether schemes with closures of their own are tried if no listed one explains the data.
    pub learns_schemes: bool,
    pub fine_tunes: bool,
    /// Whether there is one state to fit.
    pub is_steady: bool,
    /// The truncation errors at which the dictionary stops growing, and at which scheme selection stops.
    pub target_error: f64,
    pub conclusive_error: f64,
    /// A truncation error below this is put down to a simulator that has not converged.
    pub solver_error: f64,
}

/// A few short windows spread over the run. They avoid its first interval, where simulators start up.
fn sample(intervals: usize, is_short: bool) -> Option<Vec<Range<usize>>> {
    if intervals > 2 && is_short {
        let start = (intervals * 3 / 5).min(intervals - 2);
        return Some(Vec::from_iter(std::iter::once(start..start + 2)));
    }
    (intervals > 6).then(|| (0..4).map(|quarter| 1 + quarter * (intervals - 2) / 3).map(|at| at..at + 1).collect())
}

impl Plan {
    /// `runs` describes the twin of each run. The facts are the first one's.
    pub fn new(runs: &[&Description], settings: &TrainingSettings) -> Self {
        let (first, facts) = (runs[0], runs[0].all_facts());
        let has_few_states = facts.distinct_states.is_some_and(|states| states < Facts::MANY_STATES);
        let (is_steady, is_adaptive) = (first.intervals == 1, settings.dictionary == Dictionary::Adaptive);
        // Rounds of the dictionary that take no solves are cheap, and make up for the fits of a deferred selection.
        let share = if facts.schemes_mimic_closures && facts.has_every_step { 0.5 } else { 1.0 };
        Self {
            tries_untrained: !first.has_start && !is_steady && facts.noise_floor > 0.0 && is_adaptive,
            fits_start: first.has_start,
            fits_every_scheme: has_few_states,
            sample: sample(first.intervals, has_few_states || facts.work_per_interval > LARGE_INTERVAL),
            defers_selection: facts.schemes_mimic_closures,
            learns_schemes: first.shapes_schemes,
            fine_tunes: settings.fine_tune && !facts.has_expensive_tangents,
            is_steady,
            target_error: share * facts.noise_floor,
            conclusive_error: facts.scheme_resolution,
            solver_error: runs.iter().map(|run| run.solver_error).fold(0.0, f64::max),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(state: impl FnOnce(&mut Description)) -> Plan {
        let mut description = Description::default();
        description.intervals = 20;
        state(&mut description);
        Plan::new(&[&description], &TrainingSettings::default())
    }

    #[test]
    #[allow(deprecated)]
    fn each_released_flag_gives_the_plan_of_its_fact() {
        let pairs = [
            (plan(|it| it.sufficient_error = 1e-3), plan(|it| it.facts.noise_floor = 1e-3)),
            (plan(|it| it.conclusive_error = 1e-6), plan(|it| it.facts.scheme_resolution = 1e-6)),
            (plan(|it| it.tangents_are_dear = true), plan(|it| it.facts.has_expensive_tangents = true)),
            (plan(|it| it.is_scarce = true), plan(|it| it.facts.distinct_states = Some(29))),
            (plan(|it| it.is_large = true), plan(|it| it.facts.work_per_interval = 500_000)),
            (plan(|it| it.defers_race = true), plan(|it| it.facts.schemes_mimic_closures = true)),
        ];
        for (by_flag, by_fact) in pairs {
            assert!(by_flag == by_fact && by_flag != plan(|_| ()), "{by_flag:?} {by_fact:?}");
        }
        assert_eq!(plan(|it| it.facts.distinct_states = Some(Facts::MANY_STATES)), plan(|_| ()));
    }

    #[test]
    fn only_cheap_rounds_before_a_deferred_selection_lower_the_target() {
        let target = |mimics, has_every_step| {
            let facts = |it: &mut Facts| {
                (it.noise_floor, it.schemes_mimic_closures, it.has_every_step) = (2.0, mimics, has_every_step)
            };
            plan(|it| facts(&mut it.facts)).target_error
        };
        assert_eq!([target(true, true), target(true, false), target(false, true)], [1.0, 2.0, 2.0]);
    }
}
