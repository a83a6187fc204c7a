//! The realizations as one model: their twins, wherever those run, and their mean.

use std::fmt::Display;

use graytwin_engine::Sample;
use graytwin_study::config::{Config, Goal};
use graytwin_study::failure::{Failure, Result};

use super::model::{Model, Question, Reply, Training};
use super::realization::Realization;
use super::tasks::Tasks;
use super::trust::Trust;
use crate::host::Host;
use crate::simulator::{Failed, Outcome};

pub struct Ensemble<'a> {
    config: &'a Config,
    /// Those that have not been left out.
    pub members: Vec<Realization>,
    pub left_out: Vec<String>,
    /// Whether any twin was trained in this call.
    pub has_trained: bool,
    /// Realizations are asked on the executor, and a lone model in this process.
    pub tasks: Option<Tasks<'a>>,
    model: Model,
}

fn mismatched() -> Failure {
    Failure::failed("a twin answered another question")
}

/// Each member's share in the mean over the worst `share` of the weights. Greater `losses` are worse.
fn shares(weights: &[f64], losses: &[f64], share: f64) -> Vec<f64> {
    let (whole, mut order) = (share * weights.iter().sum::<f64>(), Vec::from_iter(0..weights.len()));
    if share == 1.0 {
        return weights.iter().map(|weight| weight / whole).collect();
    }
    order.sort_by(|&a, &b| losses[b].total_cmp(&losses[a]));
    let (mut shares, mut left) = (vec![0.0; weights.len()], whole);
    for at in order {
        (shares[at], left) = (weights[at].min(left) / whole, (left - weights[at]).max(0.0));
    }
    shares
}

impl<'a> Ensemble<'a> {
    pub fn new(config: &'a Config, host: &'a Host) -> Self {
        let tasks = (!config.optimize.realizations.is_empty()).then(|| Tasks::new(config, host));
        let members = Realization::all(config);
        Self { config, members, left_out: Vec::new(), has_trained: false, tasks, model: Model::default() }
    }

    /// Each question goes to the member with that index.
    fn ask(&mut self, questions: &[(usize, &Question)]) -> Result<Vec<Result<Reply>>> {
        let basis = |at: usize| &self.members[questions[at].0].basis;
        match &self.tasks {
            Some(tasks) => tasks.executor.side_by_side(questions.len(), |at| tasks.ask(basis(at), questions[at].1)),
            None => {
                Ok((0..questions.len()).map(|at| self.model.answer(self.config, basis(at), questions[at].1)).collect())
            }
        }
    }

    fn ask_all(&mut self, question: &Question) -> Result<Vec<Reply>> {
        self.ask(&Vec::from_iter((0..self.members.len()).map(|at| (at, question))))?.into_iter().collect()
    }

    /// Leaves the members with these indices, which rise, out for good. False if more would fail than may.
    pub fn leave_out(&mut self, failures: &[(usize, impl Display)]) -> bool {
        let all = self.members.len() + self.left_out.len();
        let allowed = ((self.config.optimize.may_fail * all as f64 + 1e-9) as usize).min(all - 1);
        if self.left_out.len() + failures.len() > allowed {
            return false;
        }
        for (removed, (at, cause)) in failures.iter().enumerate() {
            let name = self.members.remove(at - removed).name().unwrap_or_default().to_owned();
            self.config.context.warn(format_args!("realization `{name}` is left out from now on: {cause}"));
            self.left_out.push(name);
        }
        true
    }

    /// Trains the first `most` of those that have new runs. Gives the names of each one's controls.
    pub fn train(&mut self, most: usize) -> Result<Vec<(String, Vec<String>)>> {
        let questions = [false, true].map(|is_later| Question::Train { is_later });
        let due = self.members.iter().enumerate().filter(|(_, member)| !member.is_trained).take(most);
        let due: Vec<_> = due.map(|(at, member)| (at, &questions[usize::from(!member.at_start.is_empty())])).collect();
        let (mut names, mut failures) = (Vec::new(), Vec::new());
        for (&(at, _), reply) in due.iter().zip(self.ask(&due)?) {
            let Training { twin, controls, at_best, times, warning } = match reply {
                Ok(Reply::Trained(training)) => *training,
                Ok(_) => return Err(mismatched()),
                Err(failure) if failure.is_usage() || failure.may_pass() => return Err(failure),
                Err(failure) => {
                    failures.push((at, failure));
                    continue;
                }
            };
            let member = &mut self.members[at];
            warning.iter().for_each(|warning| self.config.context.warn(warning));
            if member.at_start.is_empty() {
                member.at_start.clone_from(&at_best);
            }
            member.basis.times = Some(times);
            self.has_trained |= twin.is_new;
            (member.basis.twin, member.at_best, member.is_trained) = (Some(twin), at_best, true);
            names.push((member.basis.runs[0].path.display().to_string(), controls));
        }
        if self.leave_out(&failures) { Ok(names) } else { Err(failures.swap_remove(0).1) }
    }

    /// The least trust in any member's gradients.
    pub fn trust(&mut self) -> Result<Trust> {
        let trust = |reply| if let Reply::Judged(trust) = reply { Ok(trust) } else { Err(mismatched()) };
        Ok(Trust::least_of(&self.ask_all(&Question::Judge)?.into_iter().map(trust).collect::<Result<Vec<_>>>()?))
    }

    /// The simulator's quantities in a run of each member.
    pub fn measure(&mut self, outcomes: &[Outcome]) -> Result<Vec<std::result::Result<Vec<f64>, Failed>>> {
        let questions: Vec<_> = outcomes.iter().map(|outcome| outcome.clone().ok().map(Question::Measure)).collect();
        let questions: Vec<_> = questions.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?))).collect();
        let mut replies = self.ask(&questions)?.into_iter();
        self.config.context.go_on()?;
        let measured = |outcome: &Outcome| match outcome {
            Err(failed) => Ok(Err(failed.clone())),
            Ok(_) => match replies.next().transpose()? {
                Some(Reply::Measured(measured)) => Ok(measured),
                _ => Err(mismatched()),
            },
        };
        outcomes.iter().map(measured).collect()
    }

    /// For each quantity, each member's share in it. The objective's mean may be over the worst members only.
    fn shares(&self, objectives: impl Iterator<Item = f64>) -> [Vec<f64>; 2] {
        let sign = if self.config.optimize.goal == Some(Goal::Maximize) { -1.0 } else { 1.0 };
        let weights: Vec<f64> = self.members.iter().map(|member| member.weight).collect();
        let losses: Vec<f64> = objectives.map(|objective| sign * objective).collect();
        [self.config.optimize.worst_share, 1.0].map(|share| shares(&weights, &losses, share))
    }

    /// The ensemble's quantities, from each member's.
    pub fn combined(&self, each: &[&[f64]]) -> Vec<f64> {
        let shares = self.shares(each.iter().map(|own| own[0]));
        (0..each[0].len())
            .map(|at| each.iter().zip(&shares[at.min(1)]).map(|(own, share)| share * own[at]).sum())
            .collect()
    }

    pub fn at_start(&self) -> Vec<f64> {
        self.combined(&Vec::from_iter(self.members.iter().map(|member| &member.at_start[..])))
    }

    pub fn at_best(&self) -> Vec<f64> {
        self.combined(&Vec::from_iter(self.members.iter().map(|member| &member.at_best[..])))
    }

    /// The twins' quantities with their gradients. `offsets` is empty in a call at the best controls, which fills it with
    /// what makes each twin agree with the simulator there.
    pub fn predict(&mut self, controls: &[f64], offsets: &mut Vec<Vec<f64>>) -> Result<Option<Vec<Sample>>> {
        let samples = |reply| if let Reply::Evaluated(samples) = reply { Ok(samples) } else { Err(mismatched()) };
        let replies = self.ask_all(&Question::Evaluate(controls.to_vec()))?;
        let Some(each) = replies.into_iter().map(samples).collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        if offsets.is_empty() {
            let gaps = |(member, own): (&Realization, &Vec<Sample>)| {
                member.at_best.iter().zip(own).map(|(a, b)| a - b.0).collect()
            };
            *offsets = self.members.iter().zip(&each).map(gaps).collect();
        }
        let shares = self.shares(each.iter().zip(&*offsets).map(|(own, offsets)| own[0].0 + offsets[0]));
        let mean = |at: usize| {
            let (mut value, mut gradient) = (0.0, vec![0.0; controls.len()]);
            for ((own, offsets), share) in each.iter().zip(&*offsets).zip(&shares[at.min(1)]) {
                value += share * (own[at].0 + offsets[at]);
                gradient.iter_mut().zip(&own[at].1).for_each(|(sum, slope)| *sum += share * slope);
            }
            (value, gradient)
        };
        Ok(Some((0..each[0].len()).map(mean).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::shares;

    #[test]
    fn the_worst_share_may_end_within_a_member() {
        let (weights, losses) = ([2.0, 1.0, 1.0], [5.0, 9.0, 1.0]);
        assert_eq!(
            [1.0, 0.5, 0.1].map(|it| shares(&weights, &losses, it)),
            [[0.5, 0.25, 0.25], [0.5, 0.5, 0.0], [0.0, 1.0, 0.0]]
        );
    }
}
