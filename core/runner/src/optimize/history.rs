//! What happened in each step. As JSON it is OUT/optimize/history.json.

use std::path::Path;

use graytwin_study::config::{Config, Goal};
use graytwin_study::{Context, files, text};
use serde::Serialize;

use super::realization::Realization;
use super::trust::Trust;
use crate::simulator::{Failed, Outcome};

const VERSION: u32 = 1;

#[derive(Serialize)]
pub struct History {
    version: u32,
    pub goal: Goal,
    /// `None` while it goes on.
    pub stop: Option<Stop>,
    pub start_objective: f64,
    pub best_objective: f64,
    pub best_step: usize,
    /// The realizations that failed. The two objectives above are those of the rest.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
    /// The controls that stay at the start, since they move nothing in the simulator.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub idle_controls: Vec<String>,
    /// For each nonlinear constraint, how far the best run lies outside it. It is set at the end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub violations: Vec<f64>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Converged,
    Budget,
    Stalled,
}

#[derive(Serialize)]
pub struct Step {
    pub result: StepResult,
    /// The simulator's, as the weighted mean over the realizations.
    pub objective: Option<f64>,
    /// The same of each nonlinear constraint's quantity.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<f64>,
    /// What the prior holds against the controls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub penalty: Option<f64>,
    pub predicted: Option<f64>,
    pub radius: Option<f64>,
    /// The largest move of a control, in its scale.
    pub length: Option<f64>,
    pub runs: Vec<RunRecord>,
    /// That of the gradient which led to the step; of several realizations the worst. The start has that of its own run.
    #[serde(flatten)]
    pub trust: Trust,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StepResult {
    Start,
    Accepted,
    Rejected,
    Failed,
}

/// Paths are relative to OUT.
#[derive(Default, Serialize)]
pub struct RunRecord {
    pub realization: Option<String>,
    pub folder: String,
    pub objective: Option<f64>,
    pub failure: Option<String>,
    pub log: Option<String>,
    /// Whether this call made it. Left out of the file, which is then the same after an interruption.
    #[serde(skip)]
    pub is_new: bool,
}

impl Step {
    /// As at the start. `quantities` are the objective and those of the constraints.
    pub(super) fn of(quantities: Option<&[f64]>, runs: Vec<RunRecord>, trust: Trust) -> Self {
        let (objective, constraints) =
            (quantities.map(|all| all[0]), quantities.map_or(Vec::new(), |all| all[1..].to_vec()));
        Self {
            result: StepResult::Start,
            objective,
            constraints,
            penalty: None,
            predicted: None,
            radius: None,
            length: None,
            runs,
            trust,
        }
    }
}

impl History {
    pub fn new(goal: Goal, objective: f64, left_out: Vec<String>) -> Self {
        let (start_objective, best_objective) = (objective, objective);
        Self {
            version: VERSION,
            goal,
            stop: None,
            start_objective,
            best_objective,
            best_step: 0,
            left_out,
            idle_controls: Vec::new(),
            violations: Vec::new(),
            steps: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, step: Step, context: &Context) {
        if let (StepResult::Accepted, Some(objective)) = (step.result, step.objective) {
            (self.best_objective, self.best_step) = (objective, self.steps.len());
        }
        let said = |label: &str, value: Option<f64>| value.map(|value| format!(", {label} {}", text::number(value)));
        let figures = [said("objective", step.objective), said("predicted", step.predicted)];
        let constraints = step.constraints.iter().map(|&value| said("constraint", Some(value)));
        let figures: String = figures.into_iter().chain(constraints).flatten().collect();
        context.remark(format_args!("step {}: {}{figures}", self.steps.len(), step.result.word()));
        self.steps.push(step);
    }

    /// The least trusted gradient among the steps'.
    pub fn trust(&self) -> Option<&Trust> {
        Trust::worst(self.steps.iter().map(|step| &step.trust))
    }

    pub fn all_runs(&self) -> impl Iterator<Item = &RunRecord> {
        self.steps.iter().flat_map(|step| &step.runs)
    }

    pub fn runs(&self) -> usize {
        self.all_runs().count()
    }

    /// The steps since the best one.
    pub fn rejections(&self) -> usize {
        self.steps.len() - 1 - self.best_step
    }

    /// For each step: its number, the runs up to its end, its result, objective, prediction, radius and verdict.
    pub fn rows(&self, number: fn(f64) -> String) -> Vec<[String; 7]> {
        let (mut runs, cell) = (0, |value: Option<f64>| value.map(number).unwrap_or_default());
        let row = |(index, step): (usize, &Step)| {
            runs += step.runs.len();
            let (objective, predicted, radius) = (cell(step.objective), cell(step.predicted), cell(step.radius));
            let (result, verdict) = (step.result.word().into(), step.trust.verdict.to_string());
            [index.to_string(), runs.to_string(), result, objective, predicted, radius, verdict]
        };
        self.steps.iter().enumerate().map(row).collect()
    }

    pub fn ending(&self) -> &'static str {
        match self.stop {
            None => "not yet: more steps are to come",
            Some(Stop::Converged) => "converged: the twin sees no gain above `optimize.tolerance`",
            Some(Stop::Budget) => "the budget of runs is spent; raise `optimize.max_runs` and call again to go on",
            Some(Stop::Stalled) => {
                "stalled: the simulator confirms no further step, so this may be no optimum. Try `graytwin check`"
            }
        }
    }
}

pub const COLUMNS: [&str; 7] = ["step", "runs", "result", "objective", "predicted", "radius", "verdict"];

impl StepResult {
    fn word(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Accepted => "accepted",
            Self::Rejected => "rejected",
            Self::Failed => "failed",
        }
    }
}

impl RunRecord {
    pub(super) fn new(config: &Config, name: Option<&str>, outcome: &Outcome, measured: Result<f64, Failed>) -> Self {
        let (folder, is_new) = match outcome {
            Ok(run) => (run.folder.as_path(), !run.was_cached),
            Err(failed) => (files::folder_of(&failed.log), false),
        };
        let record =
            Self { realization: name.map(Into::into), folder: from_out(config, folder), is_new, ..Self::default() };
        match measured {
            Ok(objective) => Self { objective: Some(objective), ..record },
            Err(Failed { reason, log, .. }) => {
                Self { failure: Some(reason), log: Some(from_out(config, &log)), ..record }
            }
        }
    }

    pub(super) fn at_start(config: &Config, member: &Realization) -> Self {
        let (best, objective) = (member.basis.best.as_ref(), member.at_start[0]);
        let folder = from_out(config, best.map_or(&member.basis.runs[0].path, |run| &run.folder));
        let is_new = best.is_some_and(|run| !run.was_cached);
        let realization = member.name().map(Into::into);
        Self { realization, folder, objective: Some(objective), is_new, ..Self::default() }
    }
}

fn from_out(config: &Config, path: &Path) -> String {
    files::text(&files::relative(path, &config.out))
}
