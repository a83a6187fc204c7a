//! The sources of a gradient's error, and the factor by which each one's signal counts in the estimate.
//!
//! `scripts/calibration/main.py` fits the factors to real runs, and prints them for this table. `docs/trust.md` says what
//! each signal is.

use serde::Serialize;

/// A source of error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Source {
    SmoothDefect,
    UnsizedDefect,
    LocalDefect,
    EarlyStop,
    OtherScheme,
    RunnerUp,
    Drift,
    DriftAcrossKinks,
    Objective,
    Folds,
    Draw,
    Extrapolation,
    Instability,
    FailedAlternative,
    UnsolvedSteps,
    StalledSteps,
    SteadyTolerance,
    UnsteadyTolerance,
    Arithmetic,
}

impl Source {
    pub fn factor(self) -> f64 {
        match self {
            Self::SmoothDefect => 2.5,
            Self::UnsizedDefect => 8.7,
            Self::LocalDefect => 10.0,
            Self::EarlyStop => 0.13,
            Self::OtherScheme => 2.1,
            Self::RunnerUp => 0.41,
            Self::Drift => 7.4,
            Self::DriftAcrossKinks => 1.0,
            Self::Objective => 1.2,
            Self::Folds => 1.8,
            Self::Draw => 0.6,
            Self::Extrapolation => 2e-4,
            Self::Instability => 1.0,
            Self::FailedAlternative => 0.03,
            Self::UnsolvedSteps => 0.05,
            Self::StalledSteps => 15.0,
            Self::SteadyTolerance => 1.3e-4,
            Self::UnsteadyTolerance => 7e-4,
            Self::Arithmetic => 1.6e-7,
        }
    }
}

/// One term of an error estimate. The terms add as independent errors, along with the assumptions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ErrorSource {
    pub(crate) source: Source,
    /// What was measured.
    pub signal: f64,
    /// What it counts for, as a share of the gradient.
    pub error: f64,
}

impl ErrorSource {
    pub(crate) fn new(source: Source, signal: f64) -> Self {
        Self { source, signal, error: source.factor() * signal }
    }
}
