//! The runs before the first step: at the start, for the proof of the input, and for controls that it seems to lack.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_engine::{Design, Feasible};
use graytwin_study::config::Config;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::study::Study;

use super::ensemble::Ensemble;
use super::history::RunRecord;
use super::model::Rerun;
use super::optimization::by_name;
use super::realization::Realization;
use super::{bounds, design};
use crate::simulator::{RunRequest, Simulator, idle};

/// Data counts as a run at the start if no control is further off, in its scale. Output often has single precision.
const SAME: f64 = 1e-6;
/// The share of their scales by which controls are moved to see whether they are idle.
const PROBE: f64 = 0.05;

/// The controls that may be chosen, and where the search starts: at the nearest of them to those given.
pub struct Start {
    pub names: Vec<String>,
    pub feasible: Feasible,
    pub design: Design,
    pub variables: Vec<f64>,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Start,
    Proof,
}

impl Start {
    /// The `held` ones stay at their values.
    pub fn new(config: &Config, controls: &[Control], held: &BTreeMap<String, f64>) -> Result<Self> {
        let mut feasible = bounds::feasible(config, controls)?;
        for (bounds, control) in feasible.bounds.iter_mut().zip(controls) {
            *bounds = held.get(&control.name).map_or(*bounds, |&value| (value, value));
        }
        let design = design::of(config, controls, &feasible)?;
        let given = design.variables(&Vec::from_iter(controls.iter().map(|control| control.value)));
        let variables = design.feasible.project(&given).map_err(|error| config.source.explain(error))?;
        let names = controls.iter().map(|control| control.name.clone()).collect();
        Ok(Self { names, feasible, values: design.controls(&variables), design, variables })
    }

    fn request(&self, member: &Realization) -> RunRequest {
        member.request(&by_name(&self.names, &self.values))
    }

    /// Runs the members that have no run at the start, and makes the users' runs again. Gives the records of the members
    /// that failed and are left out.
    pub fn run(&self, config: &Config, simulator: &Simulator, ensemble: &mut Ensemble) -> Result<Vec<RunRecord>> {
        let (members, mut wanted, mut requests) = (&mut ensemble.members, Vec::new(), Vec::new());
        members.iter().try_for_each(|member| simulator.vet(&self.request(member)))?;
        for (at, member) in members.iter().enumerate() {
            for (purpose, request) in self.requests(config, member)? {
                wanted.push((at, purpose));
                requests.push(request);
            }
        }
        let (mut failures, mut records) = (Vec::<(usize, String)>::new(), Vec::new());
        for ((at, purpose), outcome) in wanted.into_iter().zip(simulator.run(&requests)?) {
            let member = &mut members[at];
            match (&outcome, purpose) {
                _ if failures.last().is_some_and(|failure| failure.0 == at) => {}
                (Ok(run), Purpose::Start) => member.add(config, run, true),
                (Ok(run), Purpose::Proof) => {
                    let (of, origin) = (member.basis.runs[0].clone(), simulator.origin());
                    member.basis.rerun = Some(Rerun { of, run: run.clone(), origin });
                }
                (Err(failed), _) => {
                    records.push(RunRecord::new(config, member.name(), &outcome, Err(failed.clone())));
                    let place =
                        if matches!(purpose, Purpose::Start) { "start controls" } else { "controls of your run" };
                    failures.push((at, format!("at the {place}, {failed}")));
                }
            }
        }
        if ensemble.leave_out(&failures) { Ok(records) } else { Err(Failure::simulator(&failures[0].1)) }
    }

    /// The proof comes first. One run serves both where their controls are the same.
    fn requests(&self, config: &Config, member: &Realization) -> Result<Vec<(Purpose, RunRequest)>> {
        let start = self.request(member);
        if member.basis.runs.is_empty() {
            return Ok(vec![(Purpose::Start, start)]);
        }
        let study = Study::open_quietly(config.on(member.basis.runs[..1].to_vec())?)?;
        let own = &study.twin().description().controls;
        let is_near =
            |at: usize| (own[at].value - self.values[at]).abs() <= SAME * self.feasible.scales[at].min(own[at].scale);
        let is_at_start = own.len() == self.values.len() && (0..own.len()).all(is_near);
        let given = || member.request(&own.iter().map(|control| (control.name.clone(), control.value)).collect());
        let proof = config.simulator.proof.then(|| (Purpose::Proof, if is_at_start { start.clone() } else { given() }));
        // Data comes without the objective's file.
        let needs_start = !is_at_start || config.simulator.objective_file.is_some();
        Ok(proof.into_iter().chain(needs_start.then_some((Purpose::Start, start))).collect())
    }

    /// The free controls that the input does not hold, with their values, if a run confirms that they move nothing.
    pub fn idle_controls(
        &self,
        simulator: &Simulator,
        study: &Study,
        member: &Realization,
    ) -> Result<BTreeMap<String, f64>> {
        let (mut moved, mut names) = (self.request(member), BTreeMap::new());
        let unwritten = simulator.unwritten(&moved)?;
        for (at, name) in self.names.iter().enumerate().filter(|(_, name)| unwritten.contains(*name)) {
            let ((low, high), value, reach) =
                (self.feasible.bounds[at], self.values[at], PROBE * self.feasible.scales[at]);
            if low < high {
                let far = if high - value >= value - low { high.min(value + reach) } else { low.max(value - reach) };
                moved.values.insert(name.clone(), far);
                names.insert(name.clone(), value);
            }
        }
        if names.is_empty() || !idle::moves_nothing(simulator, study, &[self.request(member), moved])?.0 {
            return Ok(BTreeMap::new());
        }
        let said = idle::sentence(&Vec::from_iter(names.keys().cloned()));
        study.config.context.warn(format_args!("{said}, and will stay at the start. {}", idle::CURE));
        Ok(names)
    }
}
