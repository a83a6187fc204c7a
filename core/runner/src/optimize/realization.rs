//! One realization: its runs so far, and the twin that is trained on them.

use std::collections::BTreeMap;

use graytwin_engine::Run;
use graytwin_study::config::{CONTROLS_FILE, Config, RunEntry};
use graytwin_study::failure::{Failure, FailureKind, Result};
use graytwin_study::study::{Fitted, Study};

use super::trust::Trust;
use crate::simulator::{Failed, Finished, Order, Outcome};

pub struct Member {
    /// Names the realization, and holds no values.
    order: Order,
    /// Its share in the mean.
    pub share: f64,
    /// The best run first.
    pub runs: Vec<RunEntry>,
    /// The best run, unless that is data which the config named.
    pub best: Option<Finished>,
}

/// A member's twin, set up on its best run.
pub struct Model {
    pub study: Study,
    pub fitted: Fitted,
}

impl Member {
    /// The config's realizations, or else the one model that its data stands for.
    pub fn all(config: &Config) -> Vec<Self> {
        let entries = &config.optimize.realizations;
        if entries.is_empty() {
            return vec![Self { order: Order::default(), share: 1.0, runs: config.runs.clone(), best: None }];
        }
        let total: f64 = entries.iter().map(|entry| entry.weight).sum();
        let members = entries.iter().map(|entry| {
            let (realization, variables) = (Some(entry.name.clone()), entry.variables.clone());
            let run = |path| RunEntry::new(path, entry.controls.clone());
            let runs = entry.data.clone().map(run).into_iter().collect();
            let order = Order { realization, variables, ..Order::default() };
            Self { order, share: entry.weight / total, runs, best: None }
        });
        members.collect()
    }

    pub fn name(&self) -> Option<&str> {
        self.order.realization.as_deref()
    }

    pub fn order(&self, values: &BTreeMap<String, f64>) -> Order {
        Order { values: values.clone(), ..self.order.clone() }
    }

    pub fn add(&mut self, config: &Config, run: &Finished, is_best: bool) {
        let (path, controls) = (run.folder.join(&config.simulator.output), Some(run.folder.join(CONTROLS_FILE)));
        self.runs.insert(if is_best { 0 } else { self.runs.len() }, RunEntry::new(path, controls));
        if is_best {
            self.best = Some(run.clone());
        }
    }

    pub fn open(&self, config: &Config) -> Result<Study> {
        Study::open_quietly(config.on(self.runs.clone())?)
    }

    /// A stored twin that fits the runs, or else one trained from `earlier`.
    pub fn train(&self, config: &Config, earlier: Option<&Model>) -> Result<Model> {
        let study = self.open(config)?;
        let fitted = study.stored_or_trained_from(earlier.map(|model| &model.fitted.stored))?;
        Ok(Model { study, fitted })
    }
}

impl Model {
    pub fn realization(&self, weight: f64) -> graytwin_engine::Realization<'_> {
        (Run { twin: self.study.twin(), weight }, self.fitted.trained())
    }

    /// How far the gradient at the member's best run can be trusted.
    pub fn trust(&self) -> Result<Trust> {
        match self.study.gradient(&self.fitted) {
            Err(failure) if failure.kind() == FailureKind::Diverged => Ok(Trust::none(failure.to_string())),
            gradient => gradient.map(Trust::of),
        }
    }

    /// The simulator's objective in a run.
    pub fn measure(&self, outcome: &Outcome) -> std::result::Result<f64, Failed> {
        outcome.as_ref().map_err(Clone::clone)?.objective(&self.study, self.fitted.trained())
    }

    /// The simulator's objective in the member's best run.
    pub fn measure_best(&self, member: &Member) -> Result<f64> {
        match &member.best {
            Some(run) => run.objective(&self.study, self.fitted.trained()).map_err(Failure::simulator),
            None => self.study.measured_objective(&self.fitted),
        }
    }
}
