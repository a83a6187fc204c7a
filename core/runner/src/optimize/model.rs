//! One realization's twin, and the questions that an optimization puts to it.

use graytwin_abi::{ErrorKind, Query};
use graytwin_engine::Sample;
use graytwin_study::config::{Config, RunEntry};
use graytwin_study::failure::{Failure, FailureKind, Result};
use graytwin_study::study::{Fitted, Study};
use graytwin_study::times::Times;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::trust::Trust;
use crate::simulator::proof::Proof;
use crate::simulator::{Failed, Finished, Reading};

/// What a twin is made from.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Basis {
    /// The best run first.
    pub runs: Vec<RunEntry>,
    /// The best run, unless that is data which the config named.
    pub best: Option<Finished>,
    /// The last twin. Before the first training, perhaps another realization's to start from.
    pub twin: Option<Fitted>,
    /// For the proof of the input, unless that is waived or the user has no run.
    pub rerun: Option<Rerun>,
    /// Those that every run must cover, once the first training has read them.
    pub times: Option<Times>,
}

/// The user's run, made again from the written input.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rerun {
    pub of: RunEntry,
    pub run: Finished,
    /// What the input is made from.
    pub origin: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Question {
    /// The first training proves the input. In a later one the last twin stays if training fails.
    Train { is_later: bool },
    /// How far the gradients at the best run can be trusted.
    Judge,
    /// The simulator's quantities in a new run.
    Measure(Finished),
    /// The twin's quantities at these controls.
    Evaluate(Vec<f64>),
}

/// Quantities are the objective, and then those of the nonlinear constraints.
#[derive(Serialize, Deserialize)]
pub enum Reply {
    Trained(Box<Training>),
    Judged(Trust),
    Measured(std::result::Result<Vec<f64>, Failed>),
    /// `None` if the twin diverges.
    Evaluated(Option<Vec<Sample>>),
}

#[derive(Serialize, Deserialize)]
pub struct Training {
    pub twin: Fitted,
    pub controls: Vec<String>,
    /// The simulator's quantities in the best run. Reading them from fields can involve the closures.
    pub at_best: Vec<f64>,
    pub times: Times,
    pub warning: Option<String>,
}

/// For each quantity a study whose main run is the best one. They stay open from one question to the next.
#[derive(Default)]
pub struct Model(Vec<Study>);

/// The study whose objective is that of a nonlinear constraint.
pub fn of_constraint(config: &Config, index: usize, run: &RunEntry) -> Result<Study> {
    let mut own = config.on(vec![run.clone()])?;
    own.settings["objective"] = config.optimize.constraints[index].objective.clone().into();
    Study::open_quietly(own)
        .map_err(|failure| config.source.fault(&format!("optimize.constraints.{index}.objective"), failure))
}

impl Model {
    fn open(config: &Config, runs: &[RunEntry]) -> Result<Self> {
        let others = config.optimize.nonlinear().map(|(index, _)| of_constraint(config, index, &runs[0]));
        [Study::open_quietly(config.on(runs.to_vec())?)].into_iter().chain(others).collect::<Result<_>>().map(Self)
    }

    pub fn answer(&mut self, config: &Config, basis: &Basis, question: &Question) -> Result<Reply> {
        if let Question::Train { is_later } = *question {
            // A large run is not held twice.
            self.0.clear();
            *self = Self::open(config, &basis.runs)?;
            return Ok(Reply::Trained(Box::new(self.train(basis, is_later)?)));
        }
        if self.0.is_empty() {
            *self = Self::open(config, &basis.runs[..1])?;
        }
        let twin = basis.twin.as_ref().ok_or_else(|| Failure::failed("there is no twin yet"))?;
        Ok(match question {
            Question::Measure(run) => Reply::Measured(
                run.read_later(&self.0[0], basis.times.as_ref()).and_then(|reading| self.quantities(&reading, twin)),
            ),
            Question::Evaluate(controls) => Reply::Evaluated(self.evaluate(twin, controls)?),
            _ => Reply::Judged(self.judge(twin)?),
        })
    }

    fn quantities(&self, reading: &Reading, twin: &Fitted) -> std::result::Result<Vec<f64>, Failed> {
        let others = self.0[1..].iter().map(|study| reading.run.read(study, true)?.in_output(study, twin.trained()));
        [reading.objective(&self.0[0], twin.trained())].into_iter().chain(others).collect()
    }

    fn train(&self, basis: &Basis, is_later: bool) -> Result<Training> {
        let study = &self.0[0];
        let read = |run| Finished::read(run, study, true).map_err(Failure::simulator);
        let rerun = basis.rerun.as_ref().filter(|_| !is_later || basis.best.is_none());
        let reading = rerun.map(|rerun| read(&rerun.run)).transpose()?;
        let proof = rerun.zip(reading.as_ref()).filter(|_| !is_later).and_then(|(Rerun { of, origin, .. }, made)| {
            Some(Proof { study, given: study.runs().iter().find(|run| run.entry.path == of.path)?, made, origin })
        });
        proof.iter().try_for_each(Proof::compare_outlines)?;
        let of_best = &study.runs()[0].outline.times;
        let times = basis.times.as_ref().or(reading.as_ref().and_then(Reading::times)).unwrap_or(of_best).clone();
        basis.best.iter().try_for_each(|best| best.must_cover(&times, of_best)).map_err(Failure::simulator)?;
        let (twin, warning) =
            match (study.stored_or_trained_from(basis.twin.as_ref().map(|it| &it.stored)), &basis.twin) {
                // It would fail again at every resumption, and the simulator still judges each step.
                (Err(failure), Some(last)) if is_later && !failure.may_pass() => {
                    (last.clone(), Some(format!("kept the last twin, since training failed: {failure}")))
                }
                (outcome, _) => (outcome?, None),
            };
        proof.iter().try_for_each(|proof| proof.compare_objectives(twin.trained()))?;
        // A gain is measured from the written input's own run, so that no small difference from the user's passes for one.
        let made = match &basis.best {
            Some(best) => study.config.simulator.objective_file.as_ref().map(|_| read(best)).transpose()?,
            None => reading,
        };
        let at_best = match made {
            Some(made) => self.quantities(&made, &twin).map_err(Failure::simulator)?,
            None => self.0.iter().map(|study| study.measured_objective(&twin)).collect::<Result<_>>()?,
        };
        let controls = study.twin().description().controls.iter().map(|control| control.name.clone()).collect();
        Ok(Training { at_best, twin, controls, times, warning })
    }

    fn judge(&self, twin: &Fitted) -> Result<Trust> {
        let trust = |study: &Study| match study.gradient(twin) {
            Err(failure) if failure.kind() == FailureKind::Diverged => Ok(Trust::none(failure.to_string())),
            gradient => gradient.map(Trust::of),
        };
        Ok(Trust::least_of(&self.0.iter().map(trust).collect::<Result<Vec<_>>>()?))
    }

    fn evaluate(&self, twin: &Fitted, controls: &[f64]) -> Result<Option<Vec<Sample>>> {
        let adjoint = |study: &Study| {
            let mut model = twin.trained().model_for(study.twin().description());
            model.controls = Some(controls.to_vec().into());
            study.twin().adjoint(&model, &Query::default())
        };
        let sample = |study: &Study| match adjoint(study) {
            Err(error) if error.kind == ErrorKind::Diverged => Ok(None),
            Err(error) => Err(study.explain(error)),
            Ok(found) if !found.controls.iter().all(|it| it.is_finite()) || !found.value.is_finite() => Ok(None),
            Ok(found) => Ok(Some((found.value, found.controls.0))),
        };
        self.0.par_iter().map(sample).collect::<Vec<_>>().into_iter().collect()
    }
}
