//! The gradient of the objective, by the twin's adjoint, with its error bars.

use graytwin_abi::{Assumption, Error, ErrorKind, Model, Query, Result, Sensitivity, Solution, Twin};

use super::assumptions::{WeighedAssumption, reading_weight};
use super::estimate::{Signals, Verdict};
use super::undetermined;
use crate::fitting::data::unless_diverged;
use crate::parallel;
use crate::sorting::sorted_by;
use crate::trained::{Alternative, AlternativeKind, Trained};

/// The objective and its gradient.
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    /// The twin's objective.
    pub objective: f64,
    /// Its derivative by each control.
    pub controls: Vec<f64>,
    /// An estimate of |gradient - true| / |true|.
    pub estimated_error: Option<f64>,
    /// Each control's share of that error, in the gradient's units; empty if there is no estimate.
    pub error_bars: Vec<f64>,
    /// What the estimate amounts to.
    pub verdict: Verdict,
    /// Why, in plain words, the weightiest first.
    pub reasons: Vec<String>,
    /// What the adapter and the plugin took for granted, the weightiest first.
    pub assumptions: Vec<WeighedAssumption>,
    /// What the estimate was made from.
    pub signals: Signals,
    /// The twin's solution, with any sensitivities that lie on the mesh.
    pub solution: Option<Solution>,
}

fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

fn finite(sensitivity: Sensitivity) -> Result<Sensitivity> {
    match norm(sensitivity.controls.iter().copied().chain([sensitivity.value])).is_finite() {
        true => Ok(sensitivity),
        false => Err(Error::diverged("the gradient is not finite; check the objective, and the twin's mismatch")),
    }
}

/// No relative error counts for more. It stands in where the other gradient is zero.
const LARGEST_DISTANCE: f64 = 10.0;
/// An alternative that does not converge is tried again at these shares of its distance from the twin.
const SHORTER_DISTANCES: [f64; 2] = [0.2, 0.02];

fn job(model: Model, anchored: bool, details: bool) -> (Model, Query) {
    let mut query = Query::default();
    (query.anchored, query.details, query.tolerates_unsolved) = (anchored, details, true);
    (model, query)
}

/// The adjoints of the twin, of each other reading of its assumptions, of each of `alternatives` and, unless the twin is
/// steady, of the twin anchored to the data.
fn adjoints(twin: &dyn Twin, trained: &Trained, alternatives: &[(usize, &Alternative)]) -> Vec<Result<Sensitivity>> {
    // The jobs of a group start from the solution of its first. `order` names the group of each answer.
    let mut groups = vec![vec![job(trained.model(), false, true)]];
    if twin.description().intervals > 1 {
        groups.push(vec![job(trained.model(), true, false)]);
    }
    let (shared, mut order) = (groups.len(), Vec::from_iter(0..groups.len()));
    let readings = twin.description().assumptions.iter().flat_map(|assumption| assumption.readings.clone());
    for (at, reading) in readings.enumerate() {
        let mut model = trained.model();
        model.reading = Some(reading);
        groups[at % shared].push(job(model, false, false));
        order.push(at % shared);
    }
    for &(at, alternative) in alternatives {
        let group = match alternative.kind {
            AlternativeKind::Fold | AlternativeKind::Draw => at % shared,
            // A steady twin's runner-up fits about as well, so its solution is near.
            AlternativeKind::Scheme if shared == 1 => 0,
            AlternativeKind::Scheme | AlternativeKind::Indicated => groups.len(),
        };
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(job(alternative.unknowns.model(), false, false));
        order.push(group);
    }
    let mut answers = parallel::map(&groups, |jobs| twin.adjoints(jobs).into_iter());
    let answer =
        |group: usize| answers[group].next().ok_or_else(|| Error::internal("the plugin left out an adjoint"))?;
    let mut outcomes: Vec<_> = order.into_iter().map(answer).map(|outcome| outcome.and_then(finite)).collect();
    outcomes[1..].rotate_left(shared - 1);
    outcomes
}

/// The largest of the adjoint's sizes, over its size near the last frame on which the objective depends.
///
/// Where controls fix the objective from some frame on, as a target for the oil rate does, a twin that `iterates` has an
/// adjoint of the size of its tolerance there, and then one leap.
fn growth(sizes: &[f64], iterates: bool) -> f64 {
    const LEAP: f64 = 1e6;
    let largest = |sizes: &[f64]| sizes.iter().fold(0.0, |a, &b| b.max(a));
    let mut end = sizes.iter().rposition(|&size| size != 0.0).map_or(0, |last| last + 1);
    if iterates {
        end = (1..end).rfind(|&at| sizes[at - 1] > LEAP * largest(&sizes[at..])).unwrap_or(end);
    }
    largest(sizes) / largest(&sizes[end.saturating_sub(2 + sizes.len() / 10)..end]).max(f64::MIN_POSITIVE)
}

/// The signals that the twin's own adjoint gives.
fn own_signals(twin: &dyn Twin, trained: &Trained, own: &Sensitivity) -> Signals {
    let mismatch = trained.figures.mismatch.unwrap_or(1.0);
    let sizes: Vec<f64> = own.frames.iter().map(|frame| frame.size).collect();
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let mut signals = Signals {
        mismatch,
        systematic: mismatch * trained.figures.systematic_share,
        is_unconverged: trained.figures.truncation_error < twin.description().solver_error,
        iterates: own.work.factorizations > 0,
        unsolved_steps: own.work.unsolved_steps,
        stalled_steps: own.work.stalled_steps,
        stalled_residual: own.stalled_residual,
        learned_nothing: trained.figures.bases == 0,
        precision: trained.figures.data_precision,
        weighted: own.frames.iter().map(|frame| frame.weighted_mismatch).sum::<f64>() / total,
        growth: growth(&sizes, own.work.factorizations > 0),
        ..Signals::default()
    };
    for (closure, ranges) in trained.closures.iter().zip(&own.ranges) {
        for at in closure.arguments_used() {
            let (covered, Some(&(low, high))) = (&closure.spec.arguments[at], ranges.get(at)) else { continue };
            let excursion = (covered.low - low).max(high - covered.high) / (closure.spans[at].1 - closure.spans[at].0);
            if excursion > signals.excursion {
                (signals.excursion, signals.excursion_of) =
                    (excursion, format!("{} in {}", covered.name, closure.spec.name));
            }
        }
    }
    signals
}

/// The gradient of a twin on the way to an alternative that did not converge, and the weight that makes up for the shorter way.
fn nearer(twin: &dyn Twin, trained: &Trained, alternative: &Alternative) -> Result<Option<(Sensitivity, f64)>> {
    for share in SHORTER_DISTANCES {
        let (model, query) = job(trained.toward(&alternative.unknowns, share).model(), false, false);
        if let Some(found) = unless_diverged(twin.adjoint(&model, &query).and_then(finite))? {
            return Ok(Some((found, alternative.weight / share)));
        }
    }
    Ok(None)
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

/// The gradient at the controls of the twin's run. It takes no further run of the simulator.
///
/// `of_adapter` are the [`Solution::assumptions`] of that run.
pub fn gradient(twin: &dyn Twin, trained: &Trained, of_adapter: &[Assumption]) -> Result<Gradient> {
    // With nothing to fit, an alternative is the twin itself.
    let alternatives: Vec<_> =
        trained.alternatives.iter().enumerate().filter(|(_, other)| other.unknowns != trained.unknowns).collect();
    let mut outcomes = adjoints(twin, trained, &alternatives);
    let own = outcomes.remove(0).map_err(|error| with_cure(error, trained))?;
    let mut outcomes = outcomes.into_iter();
    let size = norm(own.controls.iter().copied());

    let mut spreads = vec![0.0; own.controls.len()];
    let (open, gaps): (Vec<_>, Vec<_>) = undetermined::weigh(twin, trained, &own)?.into_iter().unzip();
    gaps.iter().for_each(|gaps| spreads.iter_mut().zip(gaps).for_each(|(spread, gap)| *spread += gap * gap));
    let mut gap_to = |other: &Sensitivity, weight: f64| {
        let gaps = || other.controls.iter().zip(own.controls.iter()).map(|(other, own)| weight * (other - own));
        spreads.iter_mut().zip(gaps()).for_each(|(spread, gap)| *spread += gap * gap);
        norm(gaps())
    };
    let mut signals = own_signals(twin, trained, &own);
    let mut assumptions: Vec<_> = of_adapter.iter().map(|one| WeighedAssumption::new(one, &[])).chain(open).collect();
    for assumption in &twin.description().assumptions {
        let (mut distances, weight) = (Vec::new(), reading_weight(assumption, signals.unexplained()));
        for outcome in outcomes.by_ref().take(assumption.readings.len()) {
            // If the other reading is the true one, the error is a share of its gradient.
            distances.push(unless_diverged(outcome)?.map(|other| {
                let smaller = size.min(norm(other.controls.iter().copied()));
                (gap_to(&other, weight) / smaller.max(f64::MIN_POSITIVE)).min(weight * LARGEST_DISTANCE)
            }));
        }
        assumptions.push(WeighedAssumption::new(assumption, &distances));
    }
    let assumptions = sorted_by(assumptions, |one| -one.error);

    for (at, outcome) in outcomes.enumerate() {
        let alternative = alternatives.get(at).map(|&(_, alternative)| alternative);
        let other = match (unless_diverged(outcome)?, alternative) {
            (Some(other), _) => Some((other, alternative.map_or(1.0, |alternative| alternative.weight))),
            // A scheme that diverges is no alternative.
            (None, Some(Alternative { kind: AlternativeKind::Scheme | AlternativeKind::Indicated, .. })) => continue,
            (None, Some(alternative)) => nearer(twin, trained, alternative)?,
            (None, None) => None,
        };
        let Some((other, weight)) = other else {
            signals.lacks_an_alternative = true;
            continue;
        };
        signals.lacks_an_alternative |= other.work.unsolved_steps > 0 && signals.unsolved_steps == 0;
        let distance = gap_to(&other, weight) / size;
        let signal = match alternative.map(|alternative| (alternative.kind, &alternative.unknowns.scheme.name)) {
            Some((AlternativeKind::Fold, _)) => &mut signals.folds,
            Some((AlternativeKind::Draw, _)) => &mut signals.draw,
            Some((AlternativeKind::Scheme, name)) => {
                signals.runner_up = name.clone();
                &mut signals.scheme
            }
            Some((AlternativeKind::Indicated, name)) => {
                // One that is unstable here says no more than that its gradient is another.
                let distance = distance.min(weight);
                if distance > signals.indicated {
                    (signals.indicated, signals.indicated_scheme) = (distance, name.clone());
                }
                continue;
            }
            None => &mut signals.anchored,
        };
        *signal = signal.hypot(distance);
    }

    let estimated_error = Some(signals.estimate(&assumptions))
        .filter(|error| error.is_finite() && size > 0.0 && !trained.alternatives.is_empty());
    let reasons = if estimated_error.is_some() {
        signals.reasons(&assumptions)
    } else {
        let cause = match size == 0.0 {
            true => "The gradient is zero, so it has no relative error. Check the objective and the controls.",
            false => "The twin has no alternative models to compare with. Train it again.",
        };
        let weighty = assumptions.iter().filter(|one| one.error > 0.0);
        [cause.into()].into_iter().chain(weighty.map(WeighedAssumption::reason)).collect()
    };
    let error_bars = estimated_error.map(|error| error_bars(&own.controls, &spreads, error * size)).unwrap_or_default();
    let (objective, verdict) = (own.value, Verdict::of(estimated_error));
    Ok(Gradient {
        objective,
        controls: own.controls.0,
        estimated_error,
        error_bars,
        verdict,
        reasons,
        assumptions,
        signals,
        solution: own.solution,
    })
}

/// The objective of the twin's run, as the simulator computed it: from the data, and from the twin only between frames.
pub fn measured_objective(twin: &dyn Twin, trained: &Trained) -> Result<f64> {
    let (model, query) = job(trained.model(), true, false);
    Ok(twin.evaluate(&model, &query)?.objective)
}

/// Bars of the norm `total`. Half its square goes where the alternatives disagree, and the rest by each entry's size and evenly,
/// since a few alternatives agree on some entries by chance.
fn error_bars(gradient: &[f64], spreads: &[f64], total: f64) -> Vec<f64> {
    let (squares, spread) = (norm(gradient.iter().copied()).powi(2), spreads.iter().sum::<f64>());
    let bar = |(entry, own): (&f64, &f64)| {
        let by_size = entry * entry / squares;
        let by_spread = if spread > 0.0 { own / spread } else { by_size };
        total * (0.5 * by_spread + 0.4 * by_size + 0.1 / gradient.len() as f64).sqrt()
    };
    gradient.iter().zip(spreads).map(bar).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adjoint_that_starts_late_has_not_grown() {
        let late = [4.0, 2.0, 1.0, 1e-10, 3e-11, 0.0];
        assert!(growth(&late, true) == 2.0 && growth(&late, false) > 1e10);
        assert_eq!(growth(&[1e9, 1e6, 1e3, 1.0], true), 1e6);
    }
}
