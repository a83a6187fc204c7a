//! The adjoints of a twin and of all the alternatives with which its gradient is compared.

use graytwin_abi::{Error, Model, Query, Result, Sensitivity, Twin};

use super::kinds::Norm;
use crate::fitting::data::unless_diverged;
use crate::parallel;
use crate::trained::{Alternative, AlternativeKind, Trained};

/// An alternative that does not converge is tried again at these shares of its distance from the twin.
const SHORTER_DISTANCES: [f64; 2] = [0.2, 0.02];

/// Another gradient, and its gaps from the twin's own.
pub(crate) struct Other {
    pub controls: Vec<f64>,
    pub gaps: Vec<f64>,
    pub objective: f64,
}

pub(crate) struct Adjoints<'a> {
    /// With its details.
    pub own: Sensitivity,
    /// Of an unsteady twin: with defect correction if its own has none, and else without.
    pub other_way: Option<Other>,
    /// Of each reading of each of the plugin's assumptions; `None` where it does not converge.
    pub readings: Vec<Option<Other>>,
    /// Of the alternatives that converge, with their weights.
    pub alternatives: Vec<(&'a Alternative, f64, Other)>,
    /// Whether a twin near this one did not converge.
    pub lacks_one: bool,
}

fn finite(sensitivity: Sensitivity) -> Result<Sensitivity> {
    match (Norm::Plain.of(&sensitivity.controls) + sensitivity.value).is_finite() {
        true => Ok(sensitivity),
        false => Err(Error::diverged("the gradient is not finite; check the objective, and the twin's mismatch")),
    }
}

/// A library that is older than defect correction knows it as anchoring.
pub(super) fn job(model: Model, details: bool) -> (Model, Query) {
    let mut query = Query::default();
    (query.anchored, query.details, query.tolerates_unsolved) = (model.corrects_defect, details, true);
    (model, query)
}

/// The adjoints of the twin, of the same the other way unless it is steady, of each reading, and of each of `alternatives`.
fn outcomes(twin: &dyn Twin, trained: &Trained, alternatives: &[(usize, &Alternative)]) -> Vec<Result<Sensitivity>> {
    let (description, own) = (twin.description(), trained.model_for(twin.description()));
    // The jobs of a group start from the solution of its first. `order` names the group of each answer.
    let mut groups = vec![vec![job(own.clone(), true)]];
    if description.intervals > 1 {
        let mut other_way = own.clone();
        other_way.corrects_defect = !own.corrects_defect;
        groups.push(vec![job(other_way, false)]);
    }
    let (shared, mut order) = (groups.len(), Vec::from_iter(0..groups.len()));
    let readings = description.assumptions.iter().flat_map(|assumption| assumption.readings.clone());
    for (at, reading) in readings.enumerate() {
        let mut model = own.clone();
        model.reading = Some(reading);
        groups[at % shared].push(job(model, false));
        order.push(at % shared);
    }
    for &(at, alternative) in alternatives {
        let group = match alternative.kind {
            AlternativeKind::Fold | AlternativeKind::Draw => at % shared,
            // A steady twin's runner-up fits about as well, so its solution is near. A corrected one needs no start.
            AlternativeKind::Scheme if shared == 1 && !own.corrects_defect => 0,
            AlternativeKind::Scheme | AlternativeKind::Indicated => groups.len(),
        };
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(job(trained.model_like(&alternative.unknowns, description), false));
        order.push(group);
    }
    let mut answers = parallel::map(&groups, |jobs| twin.adjoints(jobs).into_iter());
    let answer =
        |group: usize| answers[group].next().ok_or_else(|| Error::internal("the plugin left out an adjoint"))?;
    order.into_iter().map(answer).map(|outcome| outcome.and_then(finite)).collect()
}

/// The adjoint of a twin on the way to an alternative that did not converge, and the weight that makes up for the shorter way.
fn nearer(twin: &dyn Twin, trained: &Trained, alternative: &Alternative) -> Result<Option<(Sensitivity, f64)>> {
    for share in SHORTER_DISTANCES {
        let model = trained.model_like(&trained.toward(&alternative.unknowns, share), twin.description());
        let (model, query) = job(model, false);
        if let Some(found) = unless_diverged(twin.adjoint(&model, &query).and_then(finite))? {
            return Ok(Some((found, alternative.weight / share)));
        }
    }
    Ok(None)
}

impl<'a> Adjoints<'a> {
    /// It fails with a divergence only if the twin's own adjoint does.
    pub fn of(twin: &dyn Twin, trained: &'a Trained) -> Result<Self> {
        // With nothing to fit, an alternative is the twin itself.
        let distinct: Vec<_> =
            trained.alternatives.iter().enumerate().filter(|(_, other)| other.unknowns != trained.unknowns).collect();
        let mut outcomes = outcomes(twin, trained, &distinct);
        let own = outcomes.remove(0)?;
        let mut outcomes = outcomes.into_iter().map(unless_diverged).collect::<Result<Vec<_>>>()?.into_iter();
        let other = |found: Sensitivity| Other {
            gaps: found.controls.iter().zip(own.controls.iter()).map(|(other, own)| other - own).collect(),
            controls: found.controls.0,
            objective: found.value,
        };
        let is_rough = |found: &Sensitivity| found.work.unsolved_steps > 0 && own.work.unsolved_steps == 0;

        let (description, mut lacks_one) = (twin.description(), false);
        let other_way = if description.intervals > 1 { outcomes.next() } else { None };
        lacks_one |= other_way.as_ref().is_some_and(|found| found.as_ref().is_none_or(is_rough));
        let other_way = other_way.flatten().map(other);
        let count = description.assumptions.iter().map(|assumption| assumption.readings.len()).sum();
        let readings = outcomes.by_ref().take(count).map(|found| found.map(other)).collect();
        let mut alternatives = Vec::new();
        for ((_, alternative), outcome) in distinct.into_iter().zip(outcomes) {
            let found = match (outcome, alternative.kind) {
                (Some(found), _) => Some((found, alternative.weight)),
                // A scheme that diverges is no alternative.
                (None, AlternativeKind::Scheme | AlternativeKind::Indicated) => continue,
                (None, _) => nearer(twin, trained, alternative)?,
            };
            lacks_one |= found.as_ref().is_none_or(|(found, _)| is_rough(found));
            alternatives.extend(found.map(|(found, weight)| (alternative, weight, other(found))));
        }
        Ok(Self { own, other_way, readings, alternatives, lacks_one })
    }
}
