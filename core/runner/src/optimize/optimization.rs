//! The loop: retrain, propose a step, run the simulator, judge.

use std::collections::BTreeMap;
use std::time::Duration;

use graytwin_engine::{Feasible, Proposal, TrustRegion, Verdict};
use graytwin_study::Activity;
use graytwin_study::config::Config;
use graytwin_study::failure::Result;

use super::history::{History, RunRecord, Step, StepResult, Stop};
use super::realization::{Member, Model};
use super::trust::Trust;
use crate::simulator::{Order, Simulator};

const DEFAULT_RUNS_EACH: usize = 10;
/// After so many steps in a row that gain nothing, the region has shrunk over 700 times.
const MOST_REJECTIONS: usize = 6;
/// A smaller share of the objective is lost in rounding.
const ROUNDING: f64 = 1e-12;

pub struct Optimization<'a> {
    pub config: &'a Config,
    pub(super) simulator: Simulator<'a>,
    pub(super) members: Vec<Member>,
    /// One for each member.
    pub models: Vec<Model>,
    /// That of the models as they stand, once it has been needed.
    pub(super) trust: Option<Trust>,
    pub feasible: Feasible,
    pub(super) region: TrustRegion,
    /// How long the last search for a step took.
    pub(super) last_search: Option<Duration>,
    pub names: Vec<String>,
    pub start: Vec<f64>,
    pub best: Vec<f64>,
    pub history: History,
}

impl Optimization<'_> {
    pub fn best_controls(&self) -> impl Iterator<Item = (&String, f64)> {
        self.names.iter().zip(self.best.iter().copied())
    }

    /// Takes a step, or gives the reason to stop.
    pub(super) fn step(&mut self) -> Result<Option<Stop>> {
        let budget = self.config.optimize.max_runs.unwrap_or(DEFAULT_RUNS_EACH * self.members.len());
        if self.history.runs() + self.members.len() > budget {
            return Ok(Some(Stop::Budget));
        }
        if self.history.rejections() >= MOST_REJECTIONS {
            return Ok(Some(Stop::Stalled));
        }
        self.retrain()?;
        let proposal = self.search()?;
        let (first, best) = (self.history.start_objective, self.history.best_objective);
        if proposal.change.abs() <= self.config.optimize.tolerance * (best - first).abs() + ROUNDING * best.abs() {
            // A small gain that only the region keeps small is no sign of an optimum.
            let is_hemmed_in = proposal.length > 0.99 * self.region.radius;
            if !is_hemmed_in {
                return Ok(Some(Stop::Converged));
            } else if self.history.rejections() > 0 {
                return Ok(Some(Stop::Stalled));
            }
        }
        self.try_out(proposal)?;
        Ok(None)
    }

    fn search(&mut self) -> Result<Proposal> {
        let realizations: Vec<_> =
            self.models.iter().zip(&self.members).map(|(model, member)| model.realization(member.share)).collect();
        let expected = self.last_search;
        let ongoing = self.config.context.begin(Activity::Searching, move |_| expected);
        let proposal = self.region.propose(&realizations, &self.feasible, &self.best);
        self.last_search = Some(ongoing.progress.elapsed());
        proposal.map_err(|error| self.config.explain(error))
    }

    fn retrain(&mut self) -> Result<()> {
        for (member, model) in self.members.iter().zip(&mut self.models) {
            if member.runs.len() > model.study.config.runs.len() {
                (model.study, self.trust) = (member.open(self.config)?, None);
                match model.study.stored_or_trained_from(Some(&model.fitted.stored)) {
                    Ok(fitted) => model.fitted = fitted,
                    Err(failure) if failure.may_pass() => return Err(failure),
                    // It would fail again at every resumption, and the simulator still judges each step.
                    Err(failure) => {
                        self.config.context.warn(format_args!("kept the last twin, since training failed: {failure}"))
                    }
                }
            }
        }
        Ok(())
    }

    fn try_out(&mut self, proposal: Proposal) -> Result<()> {
        let (context, trust) = (&self.config.context, self.trust.take().map_or_else(|| trust_in(&self.models), Ok)?);
        self.trust = Some(trust.clone());
        if trust.verdict != Verdict::Trusted {
            context.warn(format_args!(
                "step {} is taken on a gradient that is {}; the simulator's run will judge it. {}",
                self.history.steps.len(),
                trust.verdict,
                trust.reasons.first().map_or("", String::as_str)
            ));
        }
        let outcomes = self.simulator.run(&self.orders(&proposal.controls))?;
        let (mut runs, mut objective, mut centre) = (Vec::new(), Some(0.0), 0.0);
        for ((member, model), outcome) in self.members.iter().zip(&self.models).zip(&outcomes) {
            let measured = model.measure(outcome);
            context.go_on()?;
            measured.as_ref().err().into_iter().for_each(|failed| context.warn(failed));
            objective = objective.zip(measured.as_ref().ok()).map(|(sum, own)| sum + member.share * own);
            // Reading an objective from fields can involve the closures, so the same twin reads both runs.
            centre += member.share * model.measure_best(member)?;
            runs.push(RunRecord::new(self.config, member.name(), outcome, measured));
        }
        let radius = self.region.radius;
        let is_gain = self.region.judge(&proposal, objective.map(|objective| objective - centre));
        for ((member, outcome), record) in self.members.iter_mut().zip(&outcomes).zip(&runs) {
            if let (Ok(run), Some(_)) = (outcome, record.objective) {
                member.add(self.config, run, is_gain);
            }
        }
        let result = match objective {
            None => StepResult::Failed,
            Some(_) if is_gain => StepResult::Accepted,
            Some(_) => StepResult::Rejected,
        };
        let (predicted, length) = (Some(centre + proposal.change), Some(proposal.length));
        self.history.push(Step { result, objective, predicted, radius: Some(radius), length, runs, trust }, context);
        if is_gain {
            self.best = proposal.controls;
        }
        Ok(())
    }

    pub(super) fn orders(&self, values: &[f64]) -> Vec<Order> {
        let values = by_name(&self.names, values);
        self.members.iter().map(|member| member.order(&values)).collect()
    }
}

pub(super) fn by_name(names: &[String], values: &[f64]) -> BTreeMap<String, f64> {
    names.iter().cloned().zip(values.iter().copied()).collect()
}

/// The least trust in any model's gradient.
pub(super) fn trust_in(models: &[Model]) -> Result<Trust> {
    let all = models.iter().map(Model::trust).collect::<Result<Vec<_>>>()?;
    Ok(Trust::worst(&all).cloned().unwrap_or_else(|| Trust::none("There is no twin.".into())))
}
