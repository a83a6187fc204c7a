//! The verdict on the gradient that a step was taken on.

use graytwin_engine::{Diagnosis, Gradient, Picture, Verdict, WeighedAssumption};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Trust {
    pub verdict: Verdict,
    pub estimated_error: Option<f64>,
    pub reasons: Vec<String>,
    pub assumptions: Vec<WeighedAssumption>,
    #[serde(default)]
    pub diagnosis: Option<Box<Diagnosis>>,
}

impl Trust {
    pub fn of(Gradient { verdict, estimated_error, reasons, assumptions, diagnosis, .. }: Gradient) -> Self {
        // A map of the mesh for each step would add up.
        let diagnosis = diagnosis.map(|diagnosis| Box::new(Diagnosis { picture: Picture::default(), ..diagnosis }));
        Self { verdict, estimated_error, reasons, assumptions, diagnosis }
    }

    pub(super) fn none(reason: String) -> Self {
        Self {
            verdict: Verdict::Unusable,
            estimated_error: None,
            reasons: vec![reason],
            assumptions: Vec::new(),
            diagnosis: None,
        }
    }

    pub(super) fn least_of(all: &[Self]) -> Self {
        Self::worst(all).cloned().unwrap_or_else(|| Self::none("There is no twin.".into()))
    }

    /// The least trusted of them.
    pub(super) fn worst<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        let error = |trust: &Self| trust.estimated_error.unwrap_or(f64::INFINITY);
        all.into_iter().max_by(|a, b| a.verdict.cmp(&b.verdict).then(error(a).total_cmp(&error(b))))
    }
}
