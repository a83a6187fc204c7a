//! The result that an earlier call left in OUT/optimize.

use std::path::Path;

use graytwin_study::files;
use serde::Deserialize;

use super::history::History;

const LIMIT_MEGABYTES: u64 = 1024;

#[derive(Deserialize)]
pub struct Earlier {
    pub best_objective: f64,
    best_step: usize,
    steps: Vec<EarlierStep>,
}

#[derive(Deserialize)]
struct EarlierStep {
    runs: Vec<EarlierRun>,
}

#[derive(Deserialize)]
struct EarlierRun {
    folder: String,
    objective: Option<f64>,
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
        let earlier = self.steps.iter().flat_map(|step| &step.runs);
        let mut pairs = earlier.zip(history.all_runs());
        !self.is_ahead_of(history) && pairs.all(|(old, new)| old.folder == new.folder && old.objective == new.objective)
    }
}
