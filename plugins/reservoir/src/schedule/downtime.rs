//! When a well is shut between two restarts: as the summary says, or else as its totals suggest.

use graytwin_sdk::abi::Well;

use super::builder::Builder;
use crate::alternative::Alternative;
use crate::fluids::dot;
use crate::observed::{earlier, flows, observed_rates, passed};
use crate::wells::well::Downtime;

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
        let volumes = self.plan.model.scales.volumes;
        let (steps, volume) = (&self.steps[interval], dot(passed, volumes).abs());
        let span: f64 = steps.iter().map(|step| step.length).sum();
        let rate = before.map_or(0.0, |before| dot(observed_rates(before), volumes).abs());
        let time = steps[0].start + if rate > 0.0 { volume / rate } else { 0.0 };
        let end = |at: usize| steps[at].start + steps[at].length;
        let nearest = (0..steps.len()).min_by(|&a, &b| (end(a) - time).abs().total_cmp(&(end(b) - time).abs()))?;
        let last = match self.plan.alternative {
            Some(Alternative::EarlierClosing) => nearest.saturating_sub(1),
            Some(Alternative::LaterClosing) => (nearest + 1).min(steps.len() - 1),
            _ => nearest,
        };
        let spans = vec![[end(last), f64::INFINITY]];
        (volume > 1e-6 * self.rate_scale * span).then_some(Downtime { spans, is_inferred: true })
    }
}
