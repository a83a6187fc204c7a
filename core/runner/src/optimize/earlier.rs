//! The result that an earlier call left in OUT/optimize.

use std::path::Path;

use graytwin_study::files;
use serde::Deserialize;
use serde_json::{Value, json};

use super::history::{History, Step};

const LIMIT_MEGABYTES: u64 = 1024;

#[derive(Deserialize)]
pub struct Earlier {
    pub best_objective: f64,
    best_step: usize,
    steps: Vec<Value>,
}

impl Earlier {
    /// `None` if there is no history, or none with a gain.
    pub fn read(path: &Path) -> Option<Self> {
        let earlier: Self = serde_json::from_slice(&files::read(path, LIMIT_MEGABYTES).ok()?).ok()?;
        (earlier.best_step > 0).then_some(earlier)
    }

    pub fn is_ahead_of(&self, history: &History) -> bool {
        history.best_step < self.best_step || history.steps.len() < self.steps.len()
    }

    /// Whether `history` has all of its runs and their objectives, so that nothing is lost with it.
    pub fn lives_on_in(&self, history: &History) -> bool {
        let is_same = |(earlier, step): (&Value, &Step)| earlier["runs"] == json!(step.runs);
        !self.is_ahead_of(history) && self.steps.iter().zip(&history.steps).all(is_same)
    }
}
