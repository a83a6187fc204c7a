//! From the signals of a gradient's error to one estimate, a verdict, and the reasons in plain words.
//!
//! The constants were set on the setting half of the calibration study: see `docs/trust.md`.

use serde::{Deserialize, Serialize};

use super::assumptions::{WeighedAssumption, percent, total_error};
use crate::sorting::sorted_by;

/// How far a gradient can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The estimated error is under 1%.
    Trusted,
    /// Between the other two.
    Doubtful,
    /// The estimated error is over 30%, or no estimate can be made.
    Unusable,
}

const TRUSTED_BELOW: f64 = 0.01;
const UNUSABLE_ABOVE: f64 = 0.3;

impl Verdict {
    pub(crate) fn of(estimate: Option<f64>) -> Self {
        match estimate {
            Some(error) if error < TRUSTED_BELOW => Self::Trusted,
            Some(error) if error <= UNUSABLE_ABOVE => Self::Doubtful,
            _ => Self::Unusable,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Trusted => "trusted",
            Self::Doubtful => "doubtful",
            Self::Unusable => "unusable",
        })
    }
}

/// What is known of a gradient's error. Distances between gradients are shares of its norm.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Signals {
    /// The distance to the cross-validation twins' gradients.
    pub folds: f64,
    /// The distance to that of a twin which the data cannot tell from this one.
    pub draw: f64,
    /// The weighted distance to the runner-up scheme's.
    pub scheme: f64,
    /// The largest weighted distance to that of a scheme toward which the residuals point.
    #[serde(rename = "suspect")]
    pub indicated: f64,
    /// That scheme's name.
    #[serde(rename = "suspected")]
    pub indicated_scheme: String,
    /// Whether the simulator's stop short of convergence explains the misfit.
    pub is_unconverged: bool,
    /// The distance to the gradient along the data itself.
    pub anchored: f64,
    /// The mismatch.
    pub mismatch: f64,
    /// The part of it that is not noise.
    pub systematic: f64,
    /// The data's rounding.
    pub precision: f64,
    /// The mean mismatch under the adjoint's weights.
    pub weighted: f64,
    /// The adjoint's largest size, over its size near the end.
    pub growth: f64,
    /// How far the twin goes beyond the range of a closure's argument that the data covers, as a share of the range.
    pub excursion: f64,
    /// The closure and the argument.
    pub excursion_of: String,
    /// Whether the twin solves equations by iteration, and so presumably does the simulator.
    pub iterates: bool,
    /// The runner-up's name.
    pub runner_up: String,
    /// Whether a twin near this one did not converge, so that its distance is not known.
    #[serde(rename = "lacks_a_rival")]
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

/// What each of the [`Signals`] counts for in the estimate, as a factor on it unless noted.
mod factor {
    /// On the unexplained mismatch and on a stalled residual; and on the first if the run has not converged.
    pub const MISMATCH: f64 = 15.0;
    pub const UNCONVERGED: f64 = 0.2;
    pub const INDICATED: f64 = 4.0;
    pub const ANCHORED: f64 = 5.0;
    /// The most mismatches by which the gradient along the data differs if no state crosses a kink.
    pub const SMOOTH_DRIFT: f64 = 20.0;
    pub const FOLDS: f64 = 3.0;
    pub const DRAW: f64 = 0.6;
    pub const RUNNER_UP: f64 = 0.5;
    /// On the square of the excursion.
    pub const EXCURSION: f64 = 2e-4;
    /// The adjoint's growth beyond this is a factor on the mismatch.
    pub const HARMLESS_GROWTH: f64 = 100.0;
    /// On the root of the number of unsolved steps.
    pub const UNSOLVED: f64 = 0.05;
    /// Fixed errors: for an alternative model that does not converge, and for a simulator that iterates.
    pub const LOST_ALTERNATIVE: f64 = 0.03;
    pub const ITERATES: f64 = 1e-4;
}

/// A source of error is worth a word once it makes up this share of the estimate.
const WORTH_MENTION: f64 = 0.4;
/// One below this would only alarm.
const NEGLIGIBLE: f64 = 1e-4;

impl Signals {
    /// The mismatch that neither noise nor rounding explains, counted more where the objective is sensitive to it.
    pub(crate) fn unexplained(&self) -> f64 {
        let beyond_rounding = (self.systematic.powi(2) - self.precision.powi(2)).max(0.0).sqrt();
        let emphasis =
            if self.weighted > 0.0 && self.mismatch > 0.0 { (self.weighted / self.mismatch).sqrt() } else { 1.0 };
        beyond_rounding * emphasis
    }

    /// Where a simulator that iterates has stated all its laws, the data is off by its tolerances. A distance far beyond
    /// the mismatch then comes from states that those put across a kink, and counts as it is.
    fn drift(&self) -> f64 {
        let smooth =
            if self.iterates && self.learned_nothing { factor::SMOOTH_DRIFT * self.mismatch } else { f64::INFINITY };
        (factor::ANCHORED * self.anchored.min(smooth)).max(self.anchored)
    }

    /// A residual that is left in a step counts as a mismatch of that size does.
    fn stalls(&self) -> Option<(f64, String)> {
        let Self { stalled_steps: steps, stalled_residual: residual, .. } = self;
        let reason = format!(
            "Newton's method stalled above its tolerance in {steps} of the twin's steps, at residuals up to {residual:.0e}."
        );
        (*steps > 0).then(|| (factor::MISMATCH * residual * (*steps as f64).sqrt(), reason))
    }

    /// Each other source of error, with its size and its reason.
    fn sources(&self) -> [(f64, String); 11] {
        let Self { mismatch, precision, growth, excursion_of, runner_up, indicated_scheme: indicated, .. } = self;
        [
            match self.is_unconverged {
                true => (
                    factor::UNCONVERGED * self.unexplained(),
                    format!(
                        "The run has not converged: it lies {mismatch:.0e} from the twin's solution, which the solver's \
                         tolerance explains. The gradient is that of the converged solution."
                    ),
                ),
                false => (
                    factor::MISMATCH * self.unexplained(),
                    format!(
                        "The twin misses the data by {mismatch:.0e} in a pattern, where rounding explains {precision:.0e}: \
                         its scheme or closures are not quite the simulator's."
                    ),
                ),
            },
            (
                factor::INDICATED * self.indicated,
                format!(
                    "The simulator's scheme may not be on offer: toward \"{indicated}\", a change as large as the \
                     residuals moves the gradient by {}.",
                    percent(self.indicated)
                ),
            ),
            (
                self.drift(),
                format!(
                    "Taken along the data instead of the twin's own run, the gradient moves by {}: the data is \
                     noisy, or the twin's scheme or closures are not quite the simulator's.",
                    percent(self.anchored)
                ),
            ),
            (
                factor::FOLDS * self.folds,
                format!("Trained without a fold of the data, the twin's gradient moves by {}.", percent(self.folds)),
            ),
            (
                factor::DRAW * self.draw,
                format!("Closures that the data cannot tell apart give gradients {} apart.", percent(self.draw)),
            ),
            (
                factor::RUNNER_UP * self.scheme,
                format!("The scheme \"{runner_up}\" fits nearly as well, and gives another gradient."),
            ),
            (
                factor::EXCURSION * self.excursion.powi(2),
                format!(
                    "The twin takes {excursion_of} {} of its range beyond what the data covers.",
                    percent(self.excursion)
                ),
            ),
            (
                self.mismatch * (growth - factor::HARMLESS_GROWTH).max(0.0),
                format!(
                    "The adjoint grows {growth:.0e} times on its way back, and so does any error: the twin may be unstable."
                ),
            ),
            (
                if self.lacks_an_alternative { factor::LOST_ALTERNATIVE } else { 0.0 },
                "A twin very near this one does not converge, so a part of the estimate is missing.".into(),
            ),
            (
                factor::UNSOLVED * (self.unsolved_steps as f64).sqrt(),
                format!(
                    "Newton's method did not converge in {} of the twin's steps. They stand as roughly solved as a \
                     simulator leaves them.",
                    self.unsolved_steps
                ),
            ),
            (
                if self.iterates { factor::ITERATES } else { 0.0 },
                "A simulator that iterates stops at a tolerance, which limits how well its own gradient is defined."
                    .into(),
            ),
        ]
    }

    /// The sources are taken as independent.
    pub(crate) fn estimate(&self, assumptions: &[WeighedAssumption]) -> f64 {
        self.sources().into_iter().chain(self.stalls()).fold(total_error(assumptions), |sum, (size, _)| size.hypot(sum))
    }

    pub(crate) fn reasons(&self, assumptions: &[WeighedAssumption]) -> Vec<String> {
        let estimate = self.estimate(assumptions);
        let least = (WORTH_MENTION * estimate).max(NEGLIGIBLE);
        let mut sources: Vec<_> = self.sources().into_iter().filter(|(size, _)| *size >= least).collect();
        // A solver that did not converge says so, however little it costs.
        sources.extend(self.stalls());
        // The user can act on an assumption, so one that costs trust by itself is named beside any larger source.
        let weighty = assumptions.iter().filter(|one| one.error >= least.min(TRUSTED_BELOW));
        sources.extend(weighty.map(|one| (one.error, one.reason())));
        let sources = sorted_by(sources, |(size, _)| -size);
        let is_exact = self.mismatch <= 3.0 * self.precision;
        let fit = if is_exact {
            Some("The twin matches the data as closely as its digits allow.".to_string())
        } else {
            (estimate < TRUSTED_BELOW)
                .then(|| format!("The twin matches the data to {:.0e} of its variation.", self.mismatch))
        };
        let causes = assumptions.iter().filter(|one| one.is_left_to_the_fit() && fit.is_none());
        let causes: Vec<_> = causes.map(|one| format!("A likely cause of the misfit: {}", one.reason())).collect();
        // A perfect fit must not head the reasons of a gradient that is not trusted.
        let (first, last) = if estimate < TRUSTED_BELOW { (fit, None) } else { (None, fit) };
        first.into_iter().chain(sources.into_iter().map(|(_, reason)| reason)).chain(causes).chain(last).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drift_across_kinks_counts_once_only_if_nothing_was_learned() {
        let learned = Signals { mismatch: 1e-5, anchored: 4e-3, iterates: true, ..Signals::default() };
        let stated = Signals { learned_nothing: true, ..learned.clone() };
        assert_eq!([learned.drift(), stated.drift(), Signals { mismatch: 1e-3, ..stated }.drift()], [0.02, 4e-3, 0.02]);
    }

    #[test]
    fn each_signal_alone_can_take_trust_away_and_is_then_named() {
        let clean = Signals { mismatch: 1e-7, systematic: 5e-8, precision: 1e-7, growth: 1.0, ..Signals::default() };
        assert_eq!(Verdict::of(Some(clean.estimate(&[]))), Verdict::Trusted);
        let spoilt = [
            (Signals { mismatch: 2e-3, systematic: 1e-3, ..clean.clone() }, "in a pattern"),
            (Signals { anchored: 0.02, ..clean.clone() }, "along the data"),
            (Signals { folds: 0.02, ..clean.clone() }, "without a fold"),
            (Signals { draw: 0.1, ..clean.clone() }, "cannot tell apart"),
            (Signals { scheme: 0.1, ..clean.clone() }, "nearly as well"),
            (Signals { indicated: 0.02, ..clean.clone() }, "not be on offer"),
            (Signals { mismatch: 0.1, systematic: 0.1, is_unconverged: true, ..clean.clone() }, "not converged"),
            (Signals { excursion: 10.0, ..clean.clone() }, "beyond what the data covers"),
            (Signals { growth: 1e12, ..clean.clone() }, "unstable"),
            (Signals { lacks_an_alternative: true, ..clean.clone() }, "does not converge"),
            (Signals { stalled_steps: 100, stalled_residual: 1e-4, ..clean.clone() }, "stalled above its tolerance"),
            (Signals { unsolved_steps: 1, ..clean.clone() }, "did not converge in 1 of"),
        ];
        for (signals, words) in spoilt {
            assert_ne!(Verdict::of(Some(signals.estimate(&[]))), Verdict::Trusted, "{words}");
            assert!(signals.reasons(&[]).concat().contains(words), "{words}");
        }
    }
}
