//! As much of a run as it takes to tell whether another one is the same run again.

use std::collections::BTreeMap;

use graytwin_abi::{Description, Field, Location, Solution};

use crate::text::{number, quantity};
use crate::times::Times;

/// A well's difference is measured against at least this share of the largest well's total.
const SMALLEST_WELL: f64 = 0.1;
const PHASES: [&str; 3] = ["oil", "water", "gas"];
/// Of each field, about so many values of the last frame are kept.
const SAMPLED: usize = 1000;
/// Fields may differ by this share of their range, as a root mean square. Other time steps move a front by a cell or so.
const SAME_FIELD: f64 = 0.05;

/// By well, the oil, water and gas that it has produced, less what it has injected.
type Totals = BTreeMap<String, [f64; 3]>;

#[derive(Default)]
pub struct Outline {
    pub times: Times,
    cells: usize,
    /// At each time but the first; empty unless the run is a reservoir's.
    totals: Vec<Totals>,
    /// For each phase.
    volume_units: [String; 3],
    /// By name, of the fields that the twin is fitted to: the width of the range, and a sample of the last frame.
    fields: BTreeMap<String, (f64, Vec<f64>)>,
}

impl Outline {
    pub fn of(solution: &Solution, description: &Description) -> Self {
        let mut outline =
            Self { times: Times::of(solution, description), cells: solution.mesh.cells(), ..Self::default() };
        if let Some(run) = &solution.reservoir {
            let wells = run.wells.iter().map(|wells| wells.iter().filter_map(|it| Some((it.name.clone(), it.totals?))));
            outline.totals.extend(wells.map(Totals::from_iter));
            outline.volume_units =
                [&run.units.surface_volume, &run.units.surface_volume, &run.units.gas_volume].map(Into::into);
        }
        let sampled = |field: &Field| {
            let ((low, high), last) = (field.range(), field.frames.last()?);
            let items = last.chunks(field.components.max(1)).step_by(last.len().div_ceil(SAMPLED) | 1);
            // A field that is uniform but for its last digits has no range to speak of.
            Some((field.name.clone(), ((high - low).max(1e-3 * high.abs()), items.flatten().copied().collect())))
        };
        let fitted = description.observed.iter().filter_map(|observed| solution.field(&observed.name));
        outline.fields.extend(fitted.filter(|field| field.location != Location::Face).filter_map(sampled));
        outline
    }

    /// The first place where `other` parts from this run, which is called `name`, as the end of a sentence on `other`.
    /// Wells' totals may differ by `tolerance`.
    pub fn parting(&self, other: &Self, name: &str, tolerance: f64) -> Option<String> {
        if other.cells != self.cells {
            return Some(format!("has {} cells, and {name} has {}", other.cells, self.cells));
        }
        let in_time = self.times.uncovered(&other.times, name);
        in_time.or_else(|| self.other_totals(other, name, tolerance)).or_else(|| self.other_field(other, name))
    }

    fn other_field(&self, other: &Self, name: &str) -> Option<String> {
        self.fields.iter().find_map(|(field, (range, own))| {
            let (their_range, theirs) = other.fields.get(field)?;
            let squares: f64 = own.iter().zip(theirs).map(|(own, theirs)| (own - theirs).powi(2)).sum();
            let gap = (squares / own.len() as f64).sqrt();
            (gap > SAME_FIELD * range.max(*their_range)).then(|| {
                let (gap, range) = (number(gap), number(*range));
                format!("ends with a field `{field}` that is typically {gap} off that of {name}, whose range is {range} wide")
            })
        })
    }

    fn other_totals(&self, other: &Self, name: &str, tolerance: f64) -> Option<String> {
        // Oil and water count together, or a trace of either would decide.
        let size =
            |totals: &[f64; 3], phase| if phase == 2 { totals[2].abs() } else { totals[0].abs() + totals[1].abs() };
        let mut sizes = BTreeMap::<&str, [f64; 3]>::new();
        for (well, totals) in self.totals.iter().chain(&other.totals).flatten() {
            let sizes = sizes.entry(well).or_default();
            (0..3).for_each(|phase| sizes[phase] = sizes[phase].max(size(totals, phase)));
        }
        let largest = [0, 1, 2].map(|phase| sizes.values().fold(0.0, |largest: f64, own| largest.max(own[phase])));
        self.totals.iter().zip(self.times.values.iter().skip(1)).find_map(|(own, &time)| {
            let theirs = other.totals.get(other.times.frame_at(time)?.checked_sub(1)?)?;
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
            let (phase, time) = (PHASES[phase], self.times.said(time));
            Some(format!("has well {well} {verb} {theirs} of {phase} by time {time}, and {name} has {own}"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(times: &[f64], totals: &[[[f64; 3]; 2]]) -> Outline {
        let named = |pair: &[[f64; 3]; 2]| ["I".to_owned(), "P".to_owned()].into_iter().zip(*pair).collect();
        let (totals, volume_units) = (totals.iter().map(named).collect(), ["sm3"; 3].map(String::from));
        Outline {
            times: Times { values: times.into(), unit: "days".into() },
            totals,
            volume_units,
            ..Outline::default()
        }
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
