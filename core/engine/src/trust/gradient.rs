//! The gradient of the objective, by the twin's adjoint, with its error bars.

use graytwin_abi::{Assumption, Description, Error, ErrorKind, Query, Result, Solution, Stake, Twin};

use super::adjoints::{Adjoints, Other};
use super::assumptions::{LARGEST_DISTANCE, WeighedAssumption, percent, reading_weight};
use super::defect::POOR_FIT;
use super::estimate::Estimate;
use super::factors::ErrorSource;
use super::kinds::{self, KindEstimate, Norm};
use super::signals::Signals;
use super::undetermined;
use super::verdict::{SAFETY, Verdict};
use crate::diagnosis::{self, Diagnosis};
use crate::sorting::sorted_by;
use crate::trained::Trained;

/// An unknown that moves the gradient by less is not worth a word.
const HARMLESS: f64 = 1e-4;
/// A kind of control whose share of all effects is smaller, even with its error, is as good as zero, and has no say in the verdict.
const LEAST_SHARE: f64 = 0.01;

/// The objective and its gradient.
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    /// The twin's objective.
    pub objective: f64,
    /// Its derivative by each control.
    pub controls: Vec<f64>,
    /// An estimate of |gradient - true| / |true|, or that of a kind of control whose error it would hide.
    pub estimated_error: Option<f64>,
    /// Each control's share of the error, in the gradient's units; empty if there is no estimate.
    pub error_bars: Vec<f64>,
    /// What the estimate amounts to.
    pub verdict: Verdict,
    /// Why, in plain words, the weightiest first.
    pub reasons: Vec<String>,
    /// The estimate for each kind of control.
    pub kinds: Vec<KindEstimate>,
    /// What the adapter and the plugin took for granted, and what the data leaves open, the weightiest first.
    pub assumptions: Vec<WeighedAssumption>,
    /// The other terms of the estimate.
    pub sources: Vec<ErrorSource>,
    /// Where twin and data first part, if the fit is poor.
    pub diagnosis: Option<Diagnosis>,
    /// What the estimate was made from.
    pub signals: Signals,
    /// The twin's solution, with any sensitivities that lie on the mesh.
    pub solution: Option<Solution>,
}

/// All that an estimate is made from.
struct Evidence<'a> {
    description: &'a Description,
    of_adapter: &'a [Assumption],
    is_cut_short: bool,
    adjoints: Adjoints<'a>,
    /// What the data leaves undetermined, with its change of each entry.
    undetermined: Vec<(WeighedAssumption, Vec<f64>)>,
    /// With no distances.
    signals: Signals,
}

fn cut_short() -> Assumption {
    let effect = "Other twins may fit as well, with another gradient.";
    Assumption::new(Stake::Bends, "Training stopped at its time limit.", effect, "Raise --time-limit.")
}

impl Evidence<'_> {
    /// Each of the plugin's assumptions, with its readings' weight and their gradients.
    fn readings(&self) -> impl Iterator<Item = (&Assumption, f64, &[Option<Other>])> {
        self.description.assumptions.iter().scan(&self.adjoints.readings[..], |left, assumption| {
            let own = left.split_off(..assumption.readings.len())?;
            Some((assumption, reading_weight(assumption, self.signals.unexplained), own))
        })
    }

    fn estimate(&self, norm: &Norm) -> Estimate {
        let own = &self.adjoints.own.controls;
        let size = norm.of(own);
        let mut assumptions: Vec<_> = self.of_adapter.iter().map(|one| WeighedAssumption::new(one, &[])).collect();
        assumptions.extend(self.is_cut_short.then(|| WeighedAssumption::new(&cut_short(), &[])));
        for (assumption, weight, readings) in self.readings() {
            // If the other reading is the true one, the error is a share of its gradient.
            let distance = |other: &Other| {
                let smaller = size.min(norm.of(&other.controls)).max(f64::MIN_POSITIVE);
                weight * (norm.of(&other.gaps) / smaller).min(LARGEST_DISTANCE)
            };
            let distances = Vec::from_iter(readings.iter().map(|other| other.as_ref().map(distance)));
            assumptions.push(WeighedAssumption::new(assumption, &distances));
        }
        for (open, gaps) in &self.undetermined {
            let in_norm = norm.of(gaps) / Norm::Plain.of(gaps) * Norm::Plain.of(own) / size;
            let error = (open.error * in_norm).min(LARGEST_DISTANCE);
            assumptions.extend((open.error * in_norm > HARMLESS).then(|| WeighedAssumption { error, ..open.clone() }));
        }
        let signals = self.signals.clone().with_distances(&self.adjoints, norm);
        Estimate { signals, assumptions: sorted_by(assumptions, |one| -one.error) }
    }

    fn by_kind(&self) -> Vec<(KindEstimate, Estimate)> {
        let (own, controls) = (&self.adjoints.own.controls, &self.description.controls);
        let all = Norm::of_effects(controls).of(own);
        let of_kind = |(kind, members): (&str, Vec<(usize, f64)>)| {
            let (controls, norm) = (members.len(), Norm::Scaled(members));
            let (estimate, share) = (self.estimate(&norm), norm.of(own) / all.max(f64::MIN_POSITIVE));
            let estimated_error = Some(estimate.error()).filter(|error| error.is_finite() && share > 0.0);
            let verdict = Verdict::of(estimated_error);
            (KindEstimate { kind: kind.into(), controls, share, estimated_error, verdict }, estimate)
        };
        kinds::of(controls).into_iter().map(of_kind).collect()
    }

    /// For each control, the sum of the squares of the other gradients' weighted gaps.
    fn spreads(&self) -> Vec<f64> {
        let Adjoints { own, other_way, alternatives, .. } = &self.adjoints;
        let mut gaps = Vec::from_iter(alternatives.iter().map(|(_, weight, other)| (*weight, &other.gaps)));
        gaps.extend(other_way.iter().map(|other| (1.0, &other.gaps)));
        gaps.extend(self.undetermined.iter().map(|(_, gaps)| (1.0, gaps)));
        for (_, weight, readings) in self.readings() {
            gaps.extend(readings.iter().flatten().map(|other| (weight, &other.gaps)));
        }
        (0..own.controls.len()).map(|at| gaps.iter().map(|(weight, gaps)| (weight * gaps[at]).powi(2)).sum()).collect()
    }
}

/// A twin that diverges has most often been told something that is not true of the run.
fn with_cure(mut error: Error, trained: &Trained) -> Error {
    if error.kind == ErrorKind::Diverged {
        error.message = format!(
            "the twin has no gradient: {}. It fits the data to {:.0e}; if that is poor, compare the constants and \
             boundaries under [twin] with the simulator's input, or leave them out",
            error.message, trained.figures.truncation_error
        );
    }
    error
}

/// The reasons of a gradient that has no estimate.
fn without_estimate(is_zero: bool, assumptions: &[WeighedAssumption]) -> Vec<String> {
    let cause = match is_zero {
        true => "The gradient is zero, so it has no relative error. Check the objective and the controls.",
        false => "The twin has no alternative models to compare with. Train it again.",
    };
    let weighty = assumptions.iter().filter(|one| one.error > 0.0);
    [cause.into()].into_iter().chain(weighty.map(WeighedAssumption::reason)).collect()
}

/// The gradient at the controls of the twin's run. It takes no further run of the simulator.
///
/// `of_adapter` are the [`Solution::assumptions`] of that run.
pub fn gradient(twin: &dyn Twin, trained: &Trained, of_adapter: &[Assumption]) -> Result<Gradient> {
    let adjoints =
        Adjoints::of(twin, trained).map_err(|error| diagnosis::added_to(with_cure(error, trained), twin, trained))?;
    let (description, diagnosis) = (twin.description(), diagnosis::of_poor_fit(twin, trained)?);
    let local_defect = diagnosis.as_ref().filter(|found| found.stands_out).map(|found| found.place.clone());
    let signals = Signals::of_twin(description, trained, &adjoints, local_defect);
    let undetermined = undetermined::weigh(twin, trained, &adjoints.own)?;
    let evidence =
        Evidence { description, of_adapter, is_cut_short: trained.is_cut_short, adjoints, undetermined, signals };

    let (mut estimate, size) = (evidence.estimate(&Norm::Plain), Norm::Plain.of(&evidence.adjoints.own.controls));
    let mut estimated_error =
        Some(estimate.error()).filter(|error| error.is_finite() && size > 0.0 && !trained.alternatives.is_empty());
    let mut reasons = if estimated_error.is_some() {
        estimate.reasons()
    } else {
        without_estimate(size == 0.0, &estimate.assumptions)
    };
    let bars = |error: f64| error_bars(&evidence.adjoints.own.controls, &evidence.spreads(), error * size);
    let error_bars = estimated_error.map(bars).unwrap_or_default();

    let mut kinds = Vec::new();
    for (kind, of_kind) in evidence.by_kind() {
        if let Some((error, before)) = kind.estimated_error.zip(estimated_error)
            && kind.share * error.max(1.0) >= LEAST_SHARE
            && kind.verdict > Verdict::of(Some(before))
            && error > SAFETY * before
        {
            let (name, error) = (&kind.kind, percent(error));
            let lead = format!("The controls of the kind `{name}` may be off by {error}, which larger entries hide.");
            reasons = [lead].into_iter().chain(of_kind.reasons()).collect();
            (estimated_error, estimate) = (kind.estimated_error, of_kind);
        }
        kinds.push(kind);
    }
    let (own, verdict) = (evidence.adjoints.own, Verdict::of(estimated_error));
    let is_poor = estimate.signals.mismatch > POOR_FIT && !estimate.signals.is_unconverged;
    Ok(Gradient {
        objective: own.value,
        controls: own.controls.0,
        estimated_error,
        error_bars,
        verdict,
        reasons,
        kinds,
        sources: estimate.signals.sources(),
        assumptions: estimate.assumptions,
        diagnosis: diagnosis.filter(|_| verdict != Verdict::Trusted || is_poor),
        signals: estimate.signals,
        solution: own.solution,
    })
}

/// The objective of the twin's run, as the simulator computed it: from the data, and from the twin only between frames.
pub fn measured_objective(twin: &dyn Twin, trained: &Trained) -> Result<f64> {
    let mut query = Query::default();
    (query.anchored, query.tolerates_unsolved) = (true, true);
    Ok(twin.evaluate(&trained.model(), &query)?.objective)
}

/// Bars of the norm `total`. Half its square goes where the alternatives disagree, and the rest by each entry's size and evenly,
/// since a few alternatives agree on some entries by chance.
fn error_bars(gradient: &[f64], spreads: &[f64], total: f64) -> Vec<f64> {
    let (squares, spread) = (Norm::Plain.of(gradient).powi(2), spreads.iter().sum::<f64>());
    let bar = |(entry, own): (&f64, &f64)| {
        let by_size = entry * entry / squares;
        let by_spread = if spread > 0.0 && spread.is_finite() { own / spread } else { by_size };
        total * (0.5 * by_spread + 0.4 * by_size + 0.1 / gradient.len() as f64).sqrt()
    };
    gradient.iter().zip(spreads).map(bar).collect()
}
