//! The times of a run's frames, and whether another run covers them.

use graytwin_abi::{Description, Solution};
use serde::{Deserialize, Serialize};

use crate::text::quantity;

/// Times that differ by less than this share of the run's length are the same. Output often has few digits.
const SAME: f64 = 1e-4;
/// Frames at times of their own may lie so much further apart than the furthest two of the other run.
const WIDEST_GAP: f64 = 1.9;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Times {
    /// Empty for a steady run, whose times only count iterations.
    pub(crate) values: Vec<f64>,
    pub unit: String,
}

impl Times {
    pub fn of(solution: &Solution, description: &Description) -> Self {
        let is_unsteady = solution.is_unsteady(description.intervals);
        Self { values: if is_unsteady { solution.times.clone() } else { Vec::new() }, unit: solution.time_unit.clone() }
    }

    /// How `other` fails to cover this run, which is called `name`, as the end of a sentence on `other`. It may have more
    /// frames, or frames at times of its own, as a simulator with adaptive steps does.
    pub fn uncovered(&self, other: &Self, name: &str) -> Option<String> {
        let (own, theirs) = (&self.values, &other.values);
        for (verb, &end, their_end) in [("starts", own.first()?, theirs.first()), ("ends", own.last()?, theirs.last())]
        {
            let Some(&their_end) = their_end else {
                return Some(format!("has one frame, and {name} has {}", own.len()));
            };
            if (their_end - end).abs() > self.slack() {
                let (frames, their_end, end) = (theirs.len(), self.said(their_end), self.said(end));
                return Some(format!("{verb} at time {their_end} with {frames} frames, and {name} {verb} at {end}"));
            }
        }
        let has_none_of_its_own = theirs.iter().all(|&time| self.frame_at(time).is_some());
        let widest = own.windows(2).fold(0.0, |widest: f64, pair| widest.max(pair[1] - pair[0]));
        let is_in_hole = |time: f64| {
            let after = theirs.partition_point(|&their| their < time).clamp(1, theirs.len() - 1);
            theirs[after] - theirs[after - 1] > WIDEST_GAP * widest
        };
        let is_missing = |&&time: &&f64| other.frame_at(time).is_none() && (has_none_of_its_own || is_in_hole(time));
        Some(format!("lacks the frame that {name} has at time {}", self.said(*own.iter().find(is_missing)?)))
    }

    /// The frame that is nearest to that time, if it counts as the same.
    pub(crate) fn frame_at(&self, time: f64) -> Option<usize> {
        let (after, gap) = (self.values.partition_point(|&own| own < time), |at: usize| (self.values[at] - time).abs());
        let around = after.saturating_sub(1)..self.values.len().min(after + 1);
        around.min_by(|&a, &b| gap(a).total_cmp(&gap(b))).filter(|&frame| gap(frame) <= self.slack())
    }

    pub(crate) fn said(&self, time: f64) -> String {
        quantity(time, &self.unit)
    }

    fn slack(&self) -> f64 {
        self.values.first().zip(self.values.last()).map_or(0.0, |(first, last)| SAME * (last - first))
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::Mesh;

    use super::*;

    #[test]
    fn the_frames_of_a_run_that_says_it_is_steady_have_no_times() {
        let mut solution = Solution::new("test", Mesh::Grid { edges: vec![vec![0.0, 1.0]] }, vec![100.0, 200.0]);
        assert_eq!(Times::of(&solution, &Description::default()).values, [100.0, 200.0]);
        solution.hints.get_or_insert_default().is_steady = Some(true);
        assert!(Times::of(&solution, &Description::default()).values.is_empty());
    }

    #[test]
    fn a_run_may_have_more_frames_or_its_own_but_no_other_ends_and_no_holes() {
        let times = |values: &[f64]| Times { values: values.into(), unit: "days".into() };
        let said =
            |values: &[f64]| times(&[0.0, 10.0, 20.0, 30.0]).uncovered(&times(values), "yours").unwrap_or_default();
        for covering in [&[0.0, 10.0, 20.0, 30.001][..], &[0.0, 5.0, 10.0, 20.0, 30.0], &[0.0, 14.0, 30.0]] {
            assert_eq!(said(covering), "");
        }
        assert_eq!(said(&[0.0, 10.0, 20.0]), "ends at time 20 days with 3 frames, and yours ends at 30 days");
        assert_eq!(said(&[0.0, 10.0, 20.0, 33.0]), "ends at time 33 days with 4 frames, and yours ends at 30 days");
        assert_eq!(said(&[10.0, 20.0, 30.0]), "starts at time 10 days with 3 frames, and yours starts at 0 days");
        assert_eq!(said(&[0.0, 10.0, 30.0]), "lacks the frame that yours has at time 20 days");
        assert_eq!(said(&[0.0, 3.0, 30.0]), "lacks the frame that yours has at time 10 days");
        assert_eq!(said(&[]), "has one frame, and yours has 4");
        assert_eq!(times(&[]).uncovered(&times(&[]), "yours"), None);
    }
}
