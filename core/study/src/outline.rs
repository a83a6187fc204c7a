//! What two runs of one model must have in common: their times and, at the same controls, their wells' totals.

use std::collections::BTreeMap;

use graytwin_abi::{Description, Mesh, Solution};

use crate::text::quantity;

/// Times that differ by less than this share of the run's length are the same. Output often has few digits.
const SAME_TIME: f64 = 1e-4;
/// A well's difference is measured against at least this share of the largest well's total.
const SMALLEST_WELL: f64 = 0.1;
const PHASES: [&str; 3] = ["oil", "water", "gas"];

/// By well, the oil, water and gas that it has produced, less what it has injected.
type Totals = BTreeMap<String, [f64; 3]>;

pub struct Outline {
    cells: usize,
    /// Empty for a steady run, whose times only count iterations.
    times: Vec<f64>,
    time_unit: String,
    /// At each time but the first; empty unless the run is a reservoir's.
    totals: Vec<Totals>,
    /// For each phase.
    volume_units: [String; 3],
}

impl Outline {
    pub fn of(solution: &Solution, description: &Description) -> Self {
        // One interval is a steady problem's, or that of two frames in time. The twins on grids march in time.
        let is_on_grid = matches!(solution.mesh, Mesh::Grid { .. } | Mesh::Network { .. });
        let is_unsteady = description.intervals > 1 || is_on_grid && solution.times.len() > 1;
        let (mut totals, mut volume_units) = (Vec::new(), <[String; 3]>::default());
        if let Some(run) = &solution.reservoir {
            let wells = run.wells.iter().map(|wells| wells.iter().filter_map(|it| Some((it.name.clone(), it.totals?))));
            totals.extend(wells.map(Totals::from_iter));
            volume_units =
                [&run.units.surface_volume, &run.units.surface_volume, &run.units.gas_volume].map(Into::into);
        }
        let times = if is_unsteady { solution.times.clone() } else { Vec::new() };
        Self { cells: solution.mesh.cells(), times, time_unit: solution.time_unit.clone(), totals, volume_units }
    }

    /// How `other` fails to cover this run, which is called `name`, as the end of a sentence on `other`. It may have more
    /// frames, or frames at times of its own, as a simulator with adaptive steps does.
    pub fn uncovered(&self, other: &Self, name: &str) -> Option<String> {
        if other.cells != self.cells {
            return Some(format!("has {} cells, and {name} has {}", other.cells, self.cells));
        }
        let ends =
            [("starts", self.times.first()?, other.times.first()), ("ends", self.times.last()?, other.times.last())];
        for (verb, &own, theirs) in ends {
            let Some(&theirs) = theirs else {
                return Some(format!("has one frame, and {name} has {}", self.times.len()));
            };
            if (theirs - own).abs() > self.slack() {
                let (frames, theirs, own) = (other.times.len(), self.time(theirs), self.time(own));
                return Some(format!("{verb} at time {theirs} with {frames} frames, and {name} {verb} at {own}"));
            }
        }
        let has_none_of_its_own = other.times.iter().all(|&time| self.frame_at(time).is_some());
        let missing = self.times.iter().find(|&&time| has_none_of_its_own && other.frame_at(time).is_none())?;
        Some(format!("lacks the frame that {name} has at time {}", self.time(*missing)))
    }

    /// The first place where a well's total in `other` is off by more than `tolerance` of all that the well produces or
    /// injects, in the same form.
    pub fn other_totals(&self, other: &Self, name: &str, tolerance: f64) -> Option<String> {
        // Oil and water count together, or a trace of either would decide.
        let size =
            |totals: &[f64; 3], phase| if phase == 2 { totals[2].abs() } else { totals[0].abs() + totals[1].abs() };
        let mut sizes = BTreeMap::<&str, [f64; 3]>::new();
        for (well, totals) in self.totals.iter().chain(&other.totals).flatten() {
            let sizes = sizes.entry(well).or_default();
            (0..3).for_each(|phase| sizes[phase] = sizes[phase].max(size(totals, phase)));
        }
        let largest = [0, 1, 2].map(|phase| sizes.values().fold(0.0, |largest: f64, own| largest.max(own[phase])));
        self.totals.iter().zip(self.times.iter().skip(1)).find_map(|(own, &time)| {
            let theirs = other.totals.get(other.frame_at(time)?.checked_sub(1)?)?;
            // Some output holds no totals.
            let wells = sizes.iter().filter(|_| !own.is_empty() && !theirs.is_empty());
            let gaps = wells.flat_map(|(&well, sizes)| {
                let pair = [theirs, own].map(|totals| totals.get(well).copied().unwrap_or_default());
                let scale = move |phase: usize| sizes[phase].max(SMALLEST_WELL * largest[phase]).max(f64::MIN_POSITIVE);
                (0..3).map(move |phase| ((pair[0][phase] - pair[1][phase]).abs() / scale(phase), well, phase, pair))
            });
            let (_, well, phase, pair) = gaps.filter(|gap| gap.0 > tolerance).max_by(|a, b| a.0.total_cmp(&b.0))?;
            let sign = (pair[0][phase] + pair[1][phase]).signum();
            let verb = if sign < 0.0 { "inject" } else { "produce" };
            let [theirs, own] = pair.map(|totals| quantity(sign * totals[phase] + 0.0, &self.volume_units[phase]));
            let (phase, time) = (PHASES[phase], self.time(time));
            Some(format!("has well {well} {verb} {theirs} of {phase} by time {time}, and {name} has {own}"))
        })
    }

    fn slack(&self) -> f64 {
        self.times.first().zip(self.times.last()).map_or(0.0, |(first, last)| SAME_TIME * (last - first))
    }

    /// The frame that is nearest to that time, if it counts as the same.
    fn frame_at(&self, time: f64) -> Option<usize> {
        let (after, gap) =
            (self.times.partition_point(|&own| own < time), |frame: usize| (self.times[frame] - time).abs());
        let around = after.saturating_sub(1)..self.times.len().min(after + 1);
        around.min_by(|&a, &b| gap(a).total_cmp(&gap(b))).filter(|&frame| gap(frame) <= self.slack())
    }

    fn time(&self, time: f64) -> String {
        quantity(time, &self.time_unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(times: &[f64], totals: &[[[f64; 3]; 2]]) -> Outline {
        let named = |pair: &[[f64; 3]; 2]| ["I".to_owned(), "P".to_owned()].into_iter().zip(*pair).collect();
        let (totals, volume_units) = (totals.iter().map(named).collect(), ["sm3"; 3].map(String::from));
        Outline { cells: 1, times: times.into(), time_unit: "days".into(), totals, volume_units }
    }

    #[test]
    fn a_run_may_have_more_frames_or_its_own_but_no_other_ends_and_no_holes() {
        let start = outline(&[0.0, 10.0, 20.0, 30.0], &[]);
        let said = |times: &[f64]| start.uncovered(&outline(times, &[]), "yours").unwrap_or_default();
        for covering in [&[0.0, 10.0, 20.0, 30.001][..], &[0.0, 5.0, 10.0, 20.0, 30.0], &[0.0, 14.0, 30.0]] {
            assert_eq!(said(covering), "");
        }
        assert_eq!(said(&[0.0, 10.0, 20.0]), "ends at time 20 days with 3 frames, and yours ends at 30 days");
        assert_eq!(said(&[0.0, 10.0, 20.0, 33.0]), "ends at time 33 days with 4 frames, and yours ends at 30 days");
        assert_eq!(said(&[10.0, 20.0, 30.0]), "starts at time 10 days with 3 frames, and yours starts at 0 days");
        assert_eq!(said(&[0.0, 10.0, 30.0]), "lacks the frame that yours has at time 20 days");
        assert_eq!(said(&[]), "has one frame, and yours has 4");
        assert_eq!(outline(&[], &[]).uncovered(&outline(&[], &[]), "yours"), None);
    }

    #[test]
    fn the_first_total_that_differs_is_named_and_a_trace_of_water_is_not() {
        let at = |injected: f64, oil: f64, water: f64| [[0.0, -injected, 0.0], [oil, water, 0.0]];
        let own = outline(&[0.0, 20.0, 30.0], &[at(200.0, 190.0, 0.01), at(300.0, 280.0, 1.0)]);
        let said = |injected: f64| {
            let totals = [at(100.0, 95.0, 0.0), at(injected, 190.0, 0.03), at(300.0, 281.0, 2.0)];
            own.other_totals(&outline(&[0.0, 10.0, 20.0, 30.0], &totals), "yours", 0.01)
        };
        assert_eq!(said(201.0), None);
        assert_eq!(said(210.0).unwrap(), "has well I inject 210 sm3 of water by time 20 days, and yours has 200 sm3");
    }
}
