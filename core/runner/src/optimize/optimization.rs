//! The loop: retrain, propose a step, run the simulator, judge.

use std::collections::BTreeMap;
use std::time::Duration;

use graytwin_abi::Error;
use graytwin_engine::{Design, Feasible, Proposal, TrustRegion, Verdict};
use graytwin_study::Activity;
use graytwin_study::config::Config;
use graytwin_study::failure::Result;
use graytwin_study::study::{Curve, Study};

use super::ensemble::Ensemble;
use super::history::{History, RunRecord, Step, StepResult, Stop};
use super::trust::Trust;
use crate::simulator::{Finished, RunRequest, Simulator, idle};

const DEFAULT_RUNS_EACH: usize = 10;
/// After so many steps in a row that gain nothing, the region has shrunk over 700 times.
const MOST_REJECTIONS: usize = 6;
/// A gain of so many times the predicted one may come from another model, and not from the step.
const WINDFALL: f64 = 2.0;
/// A smaller share of the objective is lost in rounding.
const ROUNDING: f64 = 1e-12;

pub struct Optimization<'a> {
    pub config: &'a Config,
    pub(super) simulator: Simulator<'a>,
    pub(super) ensemble: Ensemble<'a>,
    /// On the first run of the first realization.
    pub study: Study,
    /// Those of that realization's best run.
    pub best_curves: Vec<Curve>,
    /// That of the twins as they stand, once it has been needed.
    pub(super) trust: Option<Trust>,
    pub feasible: Feasible,
    pub(super) design: Design,
    pub(super) region: TrustRegion,
    /// How long the last search for a step took.
    pub(super) last_search: Option<Duration>,
    pub names: Vec<String>,
    pub start: Vec<f64>,
    pub best: Vec<f64>,
    /// The design's variables that give `best`.
    pub(super) variables: Vec<f64>,
    pub history: History,
    pub(super) limited: Vec<Limited>,
}

/// The quantity of a nonlinear constraint.
pub(super) struct Limited {
    /// In `optimize.constraints`.
    pub index: usize,
    pub name: String,
    pub unit: String,
}

impl Optimization<'_> {
    pub fn best_controls(&self) -> impl Iterator<Item = (&String, f64)> {
        self.names.iter().zip(self.best.iter().copied())
    }

    /// Whether any twin was trained in this call.
    pub fn has_trained(&self) -> bool {
        self.ensemble.has_trained
    }

    /// Takes a step, or gives the reason to stop.
    pub(super) fn step(&mut self) -> Result<Option<Stop>> {
        let budget =
            self.config.optimize.max_runs.unwrap_or(DEFAULT_RUNS_EACH * self.config.optimize.realizations.len().max(1));
        if self.history.runs() + self.ensemble.members.len() > budget {
            return Ok(Some(Stop::Budget));
        }
        if self.history.rejections() >= MOST_REJECTIONS {
            return Ok(Some(Stop::Stalled));
        }
        let left_out = self.ensemble.left_out.len();
        self.trust.take_if(|_| self.ensemble.members.iter().any(|member| !member.is_trained));
        self.ensemble.train(usize::MAX)?;
        self.restate_if_more_than(left_out);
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

    /// A gain is that of the realizations which are left.
    fn restate_if_more_than(&mut self, left_out: usize) {
        if self.ensemble.left_out.len() > left_out {
            self.history.left_out.clone_from(&self.ensemble.left_out);
            (self.history.start_objective, self.history.best_objective) =
                (self.ensemble.at_start()[0], self.ensemble.at_best()[0]);
        }
    }

    fn search(&mut self) -> Result<Proposal> {
        let (expected, mut offsets, mut failure) = (self.last_search, Vec::new(), None);
        let ongoing = self.config.context.begin(Activity::Searching, move |_| expected);
        let twins = |controls: &[f64]| {
            self.ensemble
                .predict(controls, &mut offsets)
                .map_err(|cause| Error::internal(failure.insert(cause).to_string()))
        };
        let proposal = self.region.propose(twins, &self.design, &self.variables);
        self.last_search = Some(ongoing.progress.elapsed());
        proposal.map_err(|error| failure.unwrap_or_else(|| self.config.explain(error)))
    }

    fn trust(&mut self) -> Result<Trust> {
        let trust = self.trust.take().map_or_else(|| self.ensemble.trust(), Ok)?;
        if trust.verdict != Verdict::Trusted {
            self.config.context.warn(format_args!(
                "step {} is taken on a gradient that is {}; the simulator's run will judge it. {}",
                self.history.steps.len(),
                trust.verdict,
                trust.reasons.first().map_or("", String::as_str)
            ));
        }
        Ok(self.trust.insert(trust).clone())
    }

    fn try_out(&mut self, proposal: Proposal) -> Result<()> {
        let (config, trust, controls) = (self.config, self.trust()?, self.design.controls(&proposal.variables));
        let outcomes = self.simulator.run(&self.requests(&controls))?;
        let (mut runs, mut failures, mut successes) = (Vec::new(), Vec::new(), Vec::new());
        for (at, (measured, outcome)) in self.ensemble.measure(&outcomes)?.into_iter().zip(&outcomes).enumerate() {
            runs.push(RunRecord::new(
                config,
                self.ensemble.members[at].name(),
                outcome,
                measured.clone().map(|it| it[0]),
            ));
            match outcome.clone().and_then(|run| Ok((run, measured?))) {
                Ok(success) => successes.push(success),
                Err(failed) => failures.push((at, failed)),
            }
        }
        let left_out = self.ensemble.left_out.len();
        let is_whole = self.ensemble.leave_out(&failures);
        failures.iter().filter(|_| !is_whole).for_each(|(_, failed)| config.context.warn(failed));
        self.restate_if_more_than(left_out);

        let found = is_whole.then(|| self.ensemble.combined(&Vec::from_iter(successes.iter().map(|it| &it.1[..]))));
        if found.as_ref() == Some(&self.ensemble.at_best()) {
            self.name_idle_controls(&controls)?;
        }
        let (radius, centre) =
            (self.region.radius, self.region.merit(&self.design, &self.variables, &self.ensemble.at_best()));
        let change = found.as_ref().map(|found| self.region.merit(&self.design, &proposal.variables, found) - centre);
        let is_gain = self.region.judge(&proposal, change);
        if let Some(times) = change.map(|change| change / proposal.change).filter(|&times| is_gain && times > WINDFALL)
        {
            config.context.warn(format_args!(
                "step {} gains {times:.1} times what the twin predicted. If the simulator, or a file that it reads from \
                 outside its folder, has changed since the earlier runs, that gain is false: remove {}, and call again",
                self.history.steps.len(),
                config.out.join("runs").display()
            ));
        }
        let has_run = |at: &usize| is_whole || failures.iter().all(|failure| failure.0 != *at);
        for (at, (run, quantities)) in (0..self.ensemble.members.len()).filter(has_run).zip(successes) {
            self.keep(at, &run, is_gain.then_some(quantities));
        }
        let result = match found {
            None => StepResult::Failed,
            Some(_) if is_gain => StepResult::Accepted,
            Some(_) => StepResult::Rejected,
        };
        let (predicted, radius, length) = (Some(proposal.objective), Some(radius), Some(proposal.length));
        let penalty = self.design.has_prior().then(|| self.design.penalty(&proposal.variables));
        let step = Step { result, predicted, radius, length, penalty, ..Step::of(found.as_deref(), runs, trust) };
        self.history.push(step, &config.context);
        if is_gain {
            (self.best, self.variables) = (controls, proposal.variables);
            if !self.best_curves.is_empty() {
                let run = self.ensemble.members[0].basis.runs[0].clone();
                self.best_curves = Study::open_quietly(config.on(vec![run])?)?.curves().to_vec();
            }
        }
        Ok(())
    }

    /// For a step that left every quantity exactly as it was.
    fn name_idle_controls(&self, controls: &[f64]) -> Result<()> {
        let requests = [&self.best[..], controls].map(|values| self.requests(values).swap_remove(0));
        if idle::moves_nothing(&self.simulator, &self.study, &requests)?.0 {
            let moved =
                (0..controls.len()).filter(|&at| controls[at] != self.best[at]).map(|at| self.names[at].clone());
            let (step, said) = (self.history.steps.len(), idle::sentence(&Vec::from_iter(moved)));
            self.config.context.warn(format_args!("in step {step}, {said}. {}", idle::CURE));
        }
        Ok(())
    }

    /// Gives a member its new run, which comes with its quantities if it is the best. A dear twin trains on that alone.
    fn keep(&mut self, at: usize, run: &Finished, as_best: Option<Vec<f64>>) {
        let (member, is_expensive) =
            (&mut self.ensemble.members[at], self.study.twin().description().all_facts().has_expensive_tangents);
        if as_best.is_some() || !is_expensive {
            member.add(self.config, run, as_best.is_some());
        }
        member.basis.runs.truncate(if is_expensive { 1 } else { usize::MAX });
        if let Some(quantities) = as_best {
            member.at_best = quantities;
        }
    }

    pub(super) fn requests(&self, values: &[f64]) -> Vec<RunRequest> {
        let values = by_name(&self.names, values);
        self.ensemble.members.iter().map(|member| member.request(&values)).collect()
    }
}

pub(super) fn by_name(names: &[String], values: &[f64]) -> BTreeMap<String, f64> {
    names.iter().cloned().zip(values.iter().copied()).collect()
}
