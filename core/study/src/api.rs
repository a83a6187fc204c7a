//! The whole job in one call.

use graytwin_abi::Control;
use graytwin_engine::Verdict;
pub use graytwin_engine::WeighedAssumption;

use crate::context::Context;
use crate::failure::Result;
use crate::request::Request;
use crate::study::Study;

/// A gradient, and how far it can be trusted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GradientResult {
    /// The twin's objective.
    pub objective: f64,
    /// The controls, with the values at which the run was made.
    pub controls: Vec<Control>,
    /// The objective's derivative by each control.
    pub gradient: Vec<f64>,
    /// Each entry's error bar, in its unit; empty if there is no estimate.
    pub error_bars: Vec<f64>,
    /// An estimate of |gradient - true| / |true|.
    pub estimated_error: Option<f64>,
    /// What the estimate amounts to.
    pub verdict: Verdict,
    /// Why, in plain words, the weightiest first.
    pub reasons: Vec<String>,
    /// What the twin takes for granted, the weightiest first.
    pub assumptions: Vec<WeighedAssumption>,
    /// If the fit is poor, a sentence on the field, the place and the time at which twin and data first part.
    pub diagnosis: Option<String>,
}

/// The gradient at the controls of the request's run. It trains and stores a twin unless a stored one fits, and writes
/// no other file.
pub fn gradient(request: &Request, context: &Context) -> Result<GradientResult> {
    let study = Study::of(request, context)?;
    let gradient = study.gradient(&study.stored_or_trained()?)?;
    Ok(GradientResult {
        objective: gradient.objective,
        controls: study.twin().description().controls.clone(),
        gradient: gradient.controls,
        error_bars: gradient.error_bars,
        estimated_error: gradient.estimated_error,
        verdict: gradient.verdict,
        reasons: gradient.reasons,
        assumptions: gradient.assumptions,
        diagnosis: gradient.diagnosis.map(|diagnosis| diagnosis.sentence),
    })
}
