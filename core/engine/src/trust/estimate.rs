//! From the signals of a gradient's error and its assumptions to one estimate, and the reasons in plain words.

use super::assumptions::{WeighedAssumption, percent, total_error};
use super::factors::Source;
use super::signals::Signals;
use super::verdict::TRUSTED_BELOW;
use crate::sorting::sorted_by;

/// A source of error is worth a word once it makes up this share of the estimate.
const WORTH_MENTION: f64 = 0.4;
/// One below this would only alarm.
const NEGLIGIBLE: f64 = 1e-4;
/// A mismatch of so many times the data's precision is its rounding.
const EXACT: f64 = 3.0;

pub(crate) struct Estimate {
    pub signals: Signals,
    /// The weightiest first.
    pub assumptions: Vec<WeighedAssumption>,
}

impl Estimate {
    /// The sources are taken as independent.
    pub fn error(&self) -> f64 {
        self.signals.sources().iter().fold(total_error(&self.assumptions), |sum, source| source.error.hypot(sum))
    }

    fn reason(&self, source: Source) -> String {
        let signals @ Signals { mismatch, precision, growth, .. } = &self.signals;
        match source {
            Source::SmoothDefect | Source::UnsizedDefect => format!(
                "The twin misses the data by {mismatch:.0e} in a pattern, where rounding explains {precision:.0e}: its \
                 scheme or its laws are not quite the simulator's."
            ),
            Source::LocalDefect => format!(
                "The twin misses the data by {mismatch:.0e}, and the cause lies {}. The simulator does something there that \
                 the twin lacks, such as a source, a resistance, a boundary condition or another treatment of a front, or it has \
                 not converged there.",
                signals.local_defect.as_deref().filter(|place| !place.is_empty()).unwrap_or("in a few cells")
            ),
            Source::EarlyStop => format!(
                "The run has not converged: it lies {mismatch:.0e} from the twin's solution, which the solver's tolerance \
                 explains. The gradient is that of the converged solution."
            ),
            Source::OtherScheme => format!(
                "The simulator's scheme may not be on offer: the misfit points toward \"{}\", which gives another gradient.",
                signals.indicated_scheme
            ),
            Source::RunnerUp => {
                format!("The scheme \"{}\" fits nearly as well, and gives another gradient.", signals.runner_up)
            }
            Source::Drift | Source::DriftAcrossKinks => format!(
                "The gradients along the data and along the twin's own run are {} apart.",
                percent(signals.drift)
            ),
            Source::Objective => format!("The twin's objective is {} from the output's.", percent(signals.objective)),
            Source::Folds => {
                format!("Trained without a fold of the data, the twin's gradient moves by {}.", percent(signals.folds))
            }
            Source::Draw => {
                format!("Closures that the data cannot tell apart give gradients {} apart.", percent(signals.draw))
            }
            Source::Extrapolation => format!(
                "The twin takes {} {} of its range beyond what the data covers.",
                signals.excursion_of,
                percent(signals.excursion)
            ),
            Source::Instability => format!(
                "The adjoint grows {growth:.0e} times on its way back, and so does any error: the twin may be unstable."
            ),
            Source::FailedAlternative => {
                "A twin very near this one does not converge, so a part of the estimate is missing.".into()
            }
            Source::UnsolvedSteps => format!(
                "Newton's method did not converge in {} of the twin's steps. They stand as roughly solved as a simulator \
                 leaves them.",
                signals.unsolved_steps
            ),
            Source::StalledSteps => format!(
                "Newton's method stalled above its tolerance in {} of the twin's steps, at residuals up to {:.0e}.",
                signals.stalled_steps, signals.stalled_residual
            ),
            Source::SteadyTolerance | Source::UnsteadyTolerance => {
                "A simulator that iterates stops at a tolerance, which limits how well its own gradient is defined."
                    .into()
            }
            Source::Arithmetic => "The twin's tables of its closures keep about seven digits of their slopes.".into(),
        }
    }

    /// Whether a source's reason would point the user the wrong way. It still counts in the estimate.
    fn misleads(&self, source: Source, is_trusted: bool) -> bool {
        use Source::*;
        // What a local fault leads to is no cause of its own, and a fit that is good enough needs no better scheme.
        let follows_from_misfit = matches!(source, OtherScheme | RunnerUp | Drift | DriftAcrossKinks | Instability);
        follows_from_misfit && self.signals.local_defect.is_some()
            || is_trusted && matches!(source, SmoothDefect | UnsizedDefect | LocalDefect | OtherScheme | RunnerUp)
    }

    /// The weightiest first.
    pub fn reasons(&self) -> Vec<String> {
        let (Signals { mismatch, precision, .. }, estimate) = (&self.signals, self.error());
        let (least, is_trusted) = ((WORTH_MENTION * estimate).max(NEGLIGIBLE), estimate < TRUSTED_BELOW);
        let mut reasons: Vec<(f64, String)> = Vec::new();
        for term in self.signals.sources().into_iter().filter(|term| !self.misleads(term.source, is_trusted)) {
            let is_said = match term.source {
                // A solver that did not converge says so, however little it costs.
                Source::StalledSteps => true,
                // It speaks for the sources that follow from it.
                Source::LocalDefect => true,
                // A misfit that costs trust by itself is named beside whatever it leads to.
                Source::SmoothDefect | Source::UnsizedDefect => term.error >= least.min(TRUSTED_BELOW),
                _ => term.error >= least,
            };
            reasons.extend(is_said.then(|| (term.error, self.reason(term.source))));
        }
        // The user can act on an assumption, so one that costs trust by itself is named beside any larger source.
        let weighty = self.assumptions.iter().filter(|one| one.error >= least.min(TRUSTED_BELOW));
        reasons.extend(weighty.map(|one| (one.error, one.reason())));
        let reasons = sorted_by(reasons, |(size, _)| -size).into_iter().map(|(_, reason)| reason);

        let is_exact = *mismatch <= EXACT * precision && self.signals.unexplained < NEGLIGIBLE;
        let fit = match is_exact {
            true => "The twin matches the data as closely as its digits allow.".into(),
            false => format!("The twin matches the data to {mismatch:.0e} of its variation."),
        };
        if is_trusted {
            return [fit].into_iter().chain(reasons).collect();
        }
        let has_misfit = !is_exact && *mismatch > NEGLIGIBLE;
        let causes = self.assumptions.iter().filter(|one| has_misfit && one.is_left_to_the_fit());
        let causes = causes.map(|one| format!("A likely cause of the misfit: {}", one.reason()));
        // A perfect fit must not head the reasons of a gradient that is not trusted.
        reasons.chain(causes).chain(is_exact.then_some(fit)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clean() -> Signals {
        Signals { mismatch: 1e-7, precision: 1e-7, growth: 1.0, ..Signals::default() }
    }

    fn judged(signals: Signals) -> (bool, String) {
        let estimate = Estimate { signals, assumptions: Vec::new() };
        (estimate.error() < TRUSTED_BELOW, estimate.reasons().concat())
    }

    #[test]
    fn each_signal_alone_can_take_trust_away_and_is_then_named() {
        assert!(judged(clean()).0);
        let local_defect = Some("at the well I1".to_string());
        let spoilt = [
            (Signals { mismatch: 1e-2, unexplained: 1e-2, ..clean() }, "in a pattern"),
            (Signals { mismatch: 1e-3, unexplained: 1e-3, local_defect, ..clean() }, "lies at the well I1"),
            (Signals { drift: 0.02, ..clean() }, "along the data"),
            (Signals { objective: 0.1, ..clean() }, "objective is 10.0% from"),
            (Signals { folds: 0.02, ..clean() }, "without a fold"),
            (Signals { draw: 0.1, ..clean() }, "cannot tell apart"),
            (Signals { scheme: 0.1, ..clean() }, "nearly as well"),
            (Signals { mismatch: 1e-3, indicated: 0.02, ..clean() }, "not be on offer"),
            (Signals { mismatch: 0.1, unexplained: 0.1, is_unconverged: true, ..clean() }, "not converged"),
            (Signals { excursion: 10.0, ..clean() }, "beyond what the data covers"),
            (Signals { growth: 1e12, ..clean() }, "unstable"),
            (Signals { lacks_an_alternative: true, ..clean() }, "does not converge"),
            (Signals { stalled_steps: 100, stalled_residual: 1e-4, ..clean() }, "stalled above its tolerance"),
            (Signals { unsolved_steps: 1, ..clean() }, "did not converge in 1 of"),
        ];
        for (signals, words) in spoilt {
            let (is_trusted, reasons) = judged(signals);
            assert!(!is_trusted && reasons.contains(words), "{words}: {reasons}");
        }
    }

    #[test]
    fn a_trusted_gradient_is_not_told_that_its_scheme_is_wrong() {
        let (is_trusted, reasons) = judged(Signals {
            mismatch: 3e-4,
            unexplained: 3e-4,
            indicated: 1e-3,
            indicated_scheme: "other".into(),
            scheme: 3e-3,
            ..clean()
        });
        assert!(is_trusted && reasons == "The twin matches the data to 3e-4 of its variation.", "{reasons}");
    }

    #[test]
    fn a_local_fault_is_named_in_place_of_what_follows_from_it() {
        let poor = Signals { mismatch: 1e-2, unexplained: 1e-2, growth: 1e4, indicated: 0.3, ..clean() };
        assert!(judged(poor.clone()).1.contains("unstable"));
        let reasons = judged(Signals { local_defect: Some("at the well I1".into()), ..poor }).1;
        assert!(reasons.contains("I1") && !reasons.contains("unstable") && !reasons.contains("scheme"), "{reasons}");
    }
}
