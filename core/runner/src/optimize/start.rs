//! The first step: feasible controls, and a run and a twin of each realization there.

use graytwin_abi::Control;
use graytwin_engine::{Feasible, TrustRegion};
use graytwin_study::config::{Config, Goal};
use graytwin_study::control_values;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::study::Study;

use super::bounds;
use super::history::{History, RunRecord, Step, StepResult};
use super::optimization::{Optimization, by_name, trust_in};
use super::realization::{Member, Model};
use crate::host::Host;
use crate::simulator::Simulator;

/// Data counts as a run at the start if no control is further off, in its scale. Output often has single precision.
const SAME: f64 = 1e-6;

impl<'a> Optimization<'a> {
    pub fn start(config: &'a Config, host: &'a Host) -> Result<Self> {
        let (goal, mut simulator, mut members) = (goal(config)?, Simulator::new(config, host)?, Member::all(config));
        let controls = given_controls(config, &members, &mut simulator)?;
        let names: Vec<String> = controls.iter().map(|control| control.name.clone()).collect();
        let feasible = bounds::feasible(config, &controls)?;
        let given: Vec<f64> = controls.iter().map(|control| control.value).collect();
        let start = feasible.project(&given).map_err(|error| config.source.explain(error))?;
        let values = by_name(&names, &start);
        members.iter().try_for_each(|member| simulator.vet(&member.order(&values)))?;

        let mut lacking = Vec::new();
        for (at, member) in members.iter().enumerate() {
            if !has_run_at(config, member, &start, &feasible)? {
                lacking.push(at);
            }
        }
        let orders: Vec<_> = lacking.iter().map(|&at| members[at].order(&values)).collect();
        for (at, outcome) in lacking.into_iter().zip(simulator.run(&orders)?) {
            let run = outcome.map_err(|failed| Failure::simulator(format!("at the start controls, {failed}")))?;
            members[at].add(config, &run, true);
        }

        let mut models: Vec<Model> = Vec::new();
        let (mut runs, mut objective) = (Vec::new(), 0.0);
        for member in &members {
            // Realizations tend to share their scheme and their closures.
            let model = member.train(config, models.first())?;
            let own = model.measure_best(member)?;
            objective += member.share * own;
            runs.push(RunRecord::at_start(config, member, own));
            models.push(model);
        }
        // Only now are the controls' order and scales known, if a file gave the names.
        let mut known = models[0].study.twin().description().controls.clone();
        let given = by_name(&names, &given);
        for (member, model) in members.iter().zip(&models) {
            let own = &model.study.twin().description().controls;
            let is_same = |(own, known): (&Control, &Control)| own.name == known.name && given.contains_key(&own.name);
            if own.len() != given.len() || !own.iter().zip(&known).all(is_same) {
                return Err(other_controls(member, own, given.len()));
            }
        }
        known.iter_mut().for_each(|control| control.value = given[&control.name]);
        let feasible = bounds::feasible(config, &known)?;
        let start: Vec<f64> = known.iter().map(|control| values[&control.name]).collect();
        let names = known.into_iter().map(|control| control.name).collect();

        let mut history = History::new(goal, objective);
        let (result, objective) = (StepResult::Start, Some(objective));
        let trust = trust_in(&models)?;
        let step = Step { result, objective, predicted: None, radius: None, length: None, runs, trust: trust.clone() };
        history.push(step, &config.context);
        let region = TrustRegion { radius: config.optimize.radius, maximize: goal == Goal::Maximize };
        let (best, last_search, trust) = (start.clone(), None, Some(trust));
        Ok(Self {
            config,
            simulator,
            members,
            models,
            trust,
            feasible,
            region,
            last_search,
            names,
            best,
            start,
            history,
        })
    }
}

/// The controls with the values that the config gives for the start, which need not be feasible.
fn given_controls(config: &Config, members: &[Member], simulator: &mut Simulator) -> Result<Vec<Control>> {
    let file = config.optimize.start.as_deref();
    let mut lists = members.iter().map(|member| &member.runs).chain([&config.runs]);
    let Some(main) = lists.find_map(|runs| runs.first()) else {
        let cure = "missing; with no data, name a file with the value of every control here";
        let values = control_values::read_all(file.ok_or_else(|| config.source.fault("optimize.start", cure))?)?;
        return Ok(values.into_iter().map(|(name, value)| Control::new(name, value, 1.0)).collect());
    };
    let mut controls = Study::open(config.on(vec![main.clone()])?)?.twin().description().controls.clone();
    simulator.learn(&controls);
    if let Some(file) = file {
        let values = control_values::read(file, &controls)?;
        controls.iter_mut().for_each(|control| control.value = *values.get(&control.name).unwrap_or(&control.value));
    }
    Ok(controls)
}

fn has_run_at(config: &Config, member: &Member, start: &[f64], feasible: &Feasible) -> Result<bool> {
    // Data comes without the objective's file.
    if member.runs.is_empty() || config.simulator.objective_file.is_some() {
        return Ok(false);
    }
    let study = member.open(config)?;
    let own = &study.twin().description().controls;
    let is_near = |at: usize| (own[at].value - start[at]).abs() <= SAME * feasible.scales[at].min(own[at].scale);
    Ok(own.len() == start.len() && (0..own.len()).all(is_near))
}

fn other_controls(member: &Member, own: &[Control], given: usize) -> Failure {
    let (run, count) = (member.runs[0].path.display(), own.len());
    let example = own.first().map_or("", |control| &control.name);
    Failure::usage(format!(
        "the {count} controls of {run}, such as `{example}`, are not the {given} of the start. All realizations need \
         the same ones, and with no data `optimize.start` must spell out each"
    ))
}

fn goal(config: &Config) -> Result<Goal> {
    let cure = r#"missing; write goal = "minimize" or goal = "maximize" under [optimize]"#;
    config.optimize.goal.ok_or_else(|| config.source.fault("optimize.goal", cure))
}
