//! One realization: its runs so far, and what is known of it.

use std::collections::BTreeMap;

use graytwin_study::config::{Config, RunEntry};

use super::model::Basis;
use crate::simulator::{Finished, RunRequest};

#[derive(Default)]
pub struct Realization {
    /// Names it, and holds no values.
    request: RunRequest,
    pub weight: f64,
    pub basis: Basis,
    /// Whether its twin has seen all its runs.
    pub is_trained: bool,
    /// The simulator's quantities in the first run and in the best.
    pub at_start: Vec<f64>,
    pub at_best: Vec<f64>,
}

impl Realization {
    /// The config's realizations, or else the one model that its data stands for.
    pub fn all(config: &Config) -> Vec<Self> {
        let with = |request, weight, runs| Self {
            request,
            weight,
            basis: Basis { runs, ..Basis::default() },
            ..Self::default()
        };
        if config.optimize.realizations.is_empty() {
            return vec![with(RunRequest::default(), 1.0, config.runs.clone())];
        }
        let members = config.optimize.realizations.iter().map(|entry| {
            let (realization, variables) = (Some(entry.name.clone()), entry.variables.clone());
            let runs = entry.data.clone().map(|path| RunEntry::new(path, entry.controls.clone()));
            with(RunRequest { realization, variables, ..RunRequest::default() }, entry.weight, Vec::from_iter(runs))
        });
        members.collect()
    }

    pub fn name(&self) -> Option<&str> {
        self.request.realization.as_deref()
    }

    pub fn request(&self, values: &BTreeMap<String, f64>) -> RunRequest {
        RunRequest { values: values.clone(), ..self.request.clone() }
    }

    pub fn add(&mut self, config: &Config, run: &Finished, is_best: bool) {
        self.basis.runs.insert(if is_best { 0 } else { self.basis.runs.len() }, run.entry(config));
        self.is_trained = false;
        if is_best {
            self.basis.best = Some(run.clone());
        }
    }
}
