//! When a well is shut between two restarts: as the summary says, or else as its totals suggest.

use graytwin_sdk::abi::{Reservoir, Well};

use super::wells::holding;
use super::{Builder, TimeStep, flows, observed_rates};
use crate::assumptions::Reading;
use crate::fluids::{GAS, OIL, WATER};
use crate::wells::dot;
use crate::wells::limits::Measure;

#[derive(Clone, Default)]
pub struct Downtime {
    /// From when to when.
    pub spans: Vec<[f64; 2]>,
    /// Whether the summary does not tell.
    pub is_inferred: bool,
}

impl Downtime {
    /// Whether the well is shut as the step ends.
    pub fn holds(&self, step: &TimeStep) -> bool {
        let time = step.start + (1.0 - 1e-6) * step.length;
        self.spans.iter().any(|&[from, to]| from < time && time < to)
    }
}

/// The well at the start of an interval.
fn earlier<'a>(run: &'a Reservoir, interval: usize, well: &Well) -> Option<&'a Well> {
    let wells = interval.checked_sub(1).map_or(&run.earlier_wells, |before| &run.wells[before]);
    wells.iter().find(|other| other.name == well.name)
}

/// What has passed through a well in an interval, if the output says.
pub fn passed(run: &Reservoir, interval: usize, well: &Well) -> Option<[f64; 3]> {
    let is_start_known = interval > 0 || run.first_step == 0 || !run.earlier_wells.is_empty();
    let then = earlier(run, interval, well).map_or(is_start_known.then_some([0.0; 3]), |before| before.totals)?;
    let now = well.totals?;
    Some([OIL, WATER, GAS].map(|component| (now[component] - then[component]) / well.efficiency.unwrap_or(1.0)))
}

/// Whether a well that a surface rate holds has passed as much as that rate gives over `span`, or one that is shut nothing.
pub fn totals_agree(run: &Reservoir, interval: usize, well: &Well, span: f64) -> bool {
    let Some(passed) = passed(run, interval, well) else { return false };
    let (found, rate) = match (holding(well), observed_rates(well)) {
        _ if !flows(well) => return passed == [0.0; 3],
        (Some(Measure::Surface(component)), rates) => (passed[component], rates[component]),
        (Some(Measure::Liquid), rates) => (passed[OIL] + passed[WATER], rates[OIL] + rates[WATER]),
        _ => return true,
    };
    (found - rate * span).abs() <= 1e-3 * found.abs()
}

impl Builder<'_> {
    /// `None` if the well never flows in the interval.
    pub(super) fn downtime(&self, interval: usize, well: &Well) -> Option<Downtime> {
        let Some(spans) = well.downtime.clone() else {
            return if flows(well) { Some(Downtime::default()) } else { self.closing(interval, well) };
        };
        let stated = Downtime { spans, is_inferred: false };
        match self.steps[interval].iter().all(|step| stated.holds(step)) {
            // A well with a target of zero looks shut in the summary.
            true => flows(well).then(Downtime::default),
            false => (!well.completions.is_empty()).then_some(stated),
        }
    }

    /// A well that is shut at the interval's end, though fluid has passed, closed after as long as that took at the rate
    /// before.
    fn closing(&self, interval: usize, well: &Well) -> Option<Downtime> {
        let before = earlier(self.plan.run, interval, well);
        let passed = passed(self.plan.run, interval, well).filter(|_| !well.completions.is_empty())?;
        let volumes = self.plan.medium.scales.volumes;
        let (steps, volume) = (&self.steps[interval], dot(passed, volumes).abs());
        let span: f64 = steps.iter().map(|step| step.length).sum();
        let rate = before.map_or(0.0, |before| dot(observed_rates(before), volumes).abs());
        let time = steps[0].start + if rate > 0.0 { volume / rate } else { 0.0 };
        let end = |at: usize| steps[at].start + steps[at].length;
        let nearest = (0..steps.len()).min_by(|&a, &b| (end(a) - time).abs().total_cmp(&(end(b) - time).abs()))?;
        let last = match self.plan.reading {
            Some(Reading::EarlierClosing) => nearest.saturating_sub(1),
            Some(Reading::LaterClosing) => (nearest + 1).min(steps.len() - 1),
            _ => nearest,
        };
        let spans = vec![[end(last), f64::INFINITY]];
        (volume > 1e-6 * self.rate_scale * span).then_some(Downtime { spans, is_inferred: true })
    }
}
