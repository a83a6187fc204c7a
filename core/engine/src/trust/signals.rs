//! What is measured of a gradient's error.

use graytwin_abi::{Description, Sensitivity};
use serde::Serialize;

use super::adjoints::Adjoints;
use super::assumptions::LARGEST_DISTANCE;
use super::factors::{ErrorSource, Source};
use super::kinds::Norm;
use crate::trained::{AlternativeKind, Trained};

/// The most mismatches by which defect correction moves the gradient if no state crosses a kink.
const SMOOTH_DRIFT: f64 = 13.0;
/// An adjoint may grow so many times with no harm.
const HARMLESS_GROWTH: f64 = 100.0;
/// Another scheme that is hidden in the mismatch moves the gradient by at most so many times that.
const LARGEST_GAIN: f64 = 50.0;
/// An early stop leaves a mismatch of at most about so many times the solver's error, if its residuals are local.
const REACH_OF_A_STOP: f64 = 10.0;

/// Distances between gradients are shares of the norm of the twin's.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Signals {
    /// The distance to the cross-validation twins' gradients.
    pub folds: f64,
    /// The distance to that of a twin which the data cannot tell from this one.
    pub draw: f64,
    /// The weighted distance to the runner-up scheme's.
    pub scheme: f64,
    /// The runner-up's name.
    pub runner_up: String,
    /// The least weighted distance to that of a scheme toward which the residuals point.
    pub indicated: f64,
    /// That scheme's name; empty if there is none.
    pub indicated_scheme: String,
    /// The distance between the gradients with and without defect correction.
    pub drift: f64,
    /// The gap between their objectives, as a share of the objective or of what the controls can change it by.
    pub objective: f64,
    /// The mismatch.
    pub mismatch: f64,
    /// The part of it that neither noise nor rounding explains, counted more where the objective is sensitive to it.
    pub unexplained: f64,
    /// Whether the simulator's stop short of convergence explains the misfit.
    pub is_unconverged: bool,
    /// Where the defect lies, in words, if a few cells, patches or wells stand far out from the rest.
    pub local_defect: Option<String>,
    /// The data's rounding.
    pub precision: f64,
    /// The adjoint's largest size, over its size near the end.
    pub growth: f64,
    /// How far the twin goes beyond the range of a closure's argument that the data covers, as a share of the range.
    pub excursion: f64,
    /// The closure and the argument.
    pub excursion_of: String,
    /// Whether the twin solves equations by iteration, and so presumably does the simulator.
    pub iterates: bool,
    /// Whether it does so once, and not in each step.
    pub is_steady: bool,
    /// Whether a twin near this one did not converge, so that its distance is not known.
    pub lacks_an_alternative: bool,
    /// Whether the twin fits with no basis in any closure.
    pub learned_nothing: bool,
    /// The steps of the twin that Newton's method solved only roughly.
    pub unsolved_steps: u64,
    /// Those in which it stalled a little above its tolerance.
    pub stalled_steps: u64,
    /// The largest residual that it left in those.
    pub stalled_residual: f64,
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

/// The root of how much larger the twin's mismatch is under the adjoint's weights.
fn emphasis(own: &Sensitivity, mismatch: f64) -> f64 {
    let total: f64 = own.frames.iter().map(|frame| frame.size).sum();
    let weighted = own.frames.iter().map(|frame| frame.weighted_mismatch).sum::<f64>() / total;
    if weighted > 0.0 && mismatch > 0.0 { (weighted / mismatch).sqrt() } else { 1.0 }
}

impl Signals {
    /// Those that are the same for all controls.
    pub(crate) fn of_twin(
        description: &Description,
        trained: &Trained,
        adjoints: &Adjoints<'_>,
        local_defect: Option<String>,
    ) -> Self {
        let (own, figures) = (&adjoints.own, &trained.figures);
        let (mismatch, iterates) = (figures.mismatch.unwrap_or(1.0), own.work.factorizations > 0);
        // A corrected twin has no mismatch left to weigh.
        let emphasis = if trained.corrects_defect(description) { 1.0 } else { emphasis(own, mismatch) };
        let effects = Norm::of_effects(&description.controls);
        let reach = own.value.abs().max(effects.of(&own.controls)).max(f64::MIN_POSITIVE);
        let mut signals = Self {
            mismatch,
            unexplained: figures.unexplained() * emphasis,
            objective: adjoints.other_way.as_ref().map_or(0.0, |other| (other.objective - own.value).abs() / reach),
            is_unconverged: figures.truncation_error < description.solver_error
                && (local_defect.is_none() || mismatch < REACH_OF_A_STOP * description.solver_error),
            local_defect,
            iterates,
            is_steady: description.intervals == 1,
            unsolved_steps: own.work.unsolved_steps,
            stalled_steps: own.work.stalled_steps,
            stalled_residual: own.stalled_residual,
            learned_nothing: figures.bases == 0,
            lacks_an_alternative: adjoints.lacks_one,
            precision: figures.data_precision,
            growth: growth(&Vec::from_iter(own.frames.iter().map(|frame| frame.size)), iterates),
            ..Self::default()
        };
        for (closure, ranges) in trained.closures.iter().zip(&own.ranges) {
            for at in closure.arguments_used() {
                let (covered, Some(&(low, high))) = (&closure.spec.arguments[at], ranges.get(at)) else { continue };
                let span = closure.spans[at].1 - closure.spans[at].0;
                let excursion = (covered.low - low).max(high - covered.high) / span;
                if excursion > signals.excursion {
                    (signals.excursion, signals.excursion_of) =
                        (excursion, format!("{} in {}", covered.name, closure.spec.name));
                }
            }
        }
        signals
    }

    /// With the distances to the other gradients in that norm.
    pub(crate) fn with_distances(mut self, adjoints: &Adjoints<'_>, norm: &Norm) -> Self {
        let (size, mut indicated) = (norm.of(&adjoints.own.controls), Vec::new());
        self.drift = adjoints.other_way.as_ref().map_or(0.0, |other| norm.of(&other.gaps) / size);
        for (alternative, weight, other) in &adjoints.alternatives {
            let (distance, name) = (norm.of(&other.gaps) / size, &alternative.unknowns.scheme.name);
            match alternative.kind {
                AlternativeKind::Fold => self.folds = self.folds.hypot(weight * distance),
                AlternativeKind::Draw => self.draw = self.draw.hypot(weight * distance),
                AlternativeKind::Scheme => {
                    (self.scheme, self.runner_up) = (weight * distance.min(LARGEST_DISTANCE), name.clone())
                }
                // Such a scheme is unstable on this run.
                _ if Norm::Plain.of(&other.gaps) > LARGEST_DISTANCE * Norm::Plain.of(&adjoints.own.controls) => {}
                // The weight scales the scheme's difference down to the defect. A defect is less regular than such a
                // difference, and moves the gradient more than that would say.
                AlternativeKind::Indicated => indicated.push((weight.sqrt() * distance, name)),
            }
        }
        if let Some((distance, name)) = indicated.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            (self.indicated, self.indicated_scheme) = (distance, name.clone());
        }
        self
    }

    /// The terms of the estimate that are not zero.
    pub(crate) fn sources(&self) -> Vec<ErrorSource> {
        let defect = match self.local_defect {
            _ if self.is_unconverged => (Source::EarlyStop, self.unexplained),
            // A fault in one cell shares nothing with its neighbours, and still is no noise.
            Some(_) => (Source::LocalDefect, self.mismatch),
            None if self.indicated_scheme.is_empty() => (Source::UnsizedDefect, self.unexplained),
            None => (Source::SmoothDefect, self.unexplained),
        };
        // Where a simulator that iterates has stated all its laws, the data is off by its tolerances. A drift far beyond the
        // mismatch then comes from states that those put across a kink.
        let smooth = if self.iterates && self.learned_nothing { SMOOTH_DRIFT * self.mismatch } else { f64::INFINITY };
        let signals = [
            defect,
            (Source::OtherScheme, self.indicated.min(LARGEST_GAIN * self.mismatch)),
            (Source::RunnerUp, self.scheme),
            match Source::DriftAcrossKinks.factor() * self.drift > Source::Drift.factor() * smooth {
                true => (Source::DriftAcrossKinks, self.drift),
                false => (Source::Drift, self.drift.min(smooth)),
            },
            (Source::Objective, self.objective),
            (Source::Folds, self.folds),
            (Source::Draw, self.draw),
            (Source::Extrapolation, self.excursion.powi(2)),
            (Source::Instability, self.mismatch * (self.growth - HARMLESS_GROWTH).max(0.0)),
            (Source::FailedAlternative, f64::from(self.lacks_an_alternative)),
            (Source::UnsolvedSteps, (self.unsolved_steps as f64).sqrt()),
            (Source::StalledSteps, self.stalled_residual * (self.stalled_steps as f64).sqrt()),
            (
                if self.is_steady { Source::SteadyTolerance } else { Source::UnsteadyTolerance },
                f64::from(self.iterates),
            ),
            (Source::Arithmetic, 1.0),
        ];
        let sources = signals.into_iter().filter(|&(_, signal)| signal != 0.0);
        sources.map(|(source, signal)| ErrorSource::new(source, signal)).collect()
    }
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

    #[test]
    fn drift_is_put_down_to_kinks_only_if_nothing_was_learned() {
        let learned = Signals { mismatch: 1e-5, drift: 4e-3, iterates: true, ..Signals::default() };
        let stated = Signals { learned_nothing: true, ..learned.clone() };
        let has_kinks = |signals: &Signals| signals.sources().iter().any(|it| it.source == Source::DriftAcrossKinks);
        assert!(!has_kinks(&learned) && has_kinks(&stated) && !has_kinks(&Signals { mismatch: 1e-3, ..stated }));
    }
}
