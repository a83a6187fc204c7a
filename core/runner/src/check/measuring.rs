//! The simulator's runs for a check, after the one at the centre.

use graytwin_engine::Trained;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::study::Study;
use graytwin_study::times::Times;

use super::finite_differences::{self, Comparison, Direction, Finding};
use super::steps::{FACTORS, Steps};
use super::{directions, suspects};
use crate::simulator::{Failed, Finished, RunRequest, Simulator, idle};

/// The most runs in the search for idle controls.
const MOST_PROBES: usize = 3;

pub struct Measuring<'a> {
    pub study: &'a Study,
    pub trained: &'a Trained,
    pub simulator: &'a Simulator<'a>,
    /// By the scaled controls.
    pub gradient: &'a [f64],
    /// The objective there.
    pub centre: f64,
    /// Those of the run there; `None` if runs leave only a file with the objective.
    pub times: Option<Times>,
    /// Those that have ended well so far.
    pub runs: Vec<Finished>,
}

impl Measuring<'_> {
    /// Takes the config's step along each direction, and further ones where that does not agree.
    pub fn compare(&mut self, directions: &[Direction]) -> Result<Vec<Comparison>> {
        let (first, tolerance) = (self.study.config.check.step, self.study.config.check.tolerance);
        let runs = self.simulator.run_all(&self.requests(directions.iter(), first))?;
        let objectives = runs.into_iter().map(|run| self.objective(run).map_err(Failure::simulator));
        let objectives = objectives.collect::<Result<Vec<f64>>>()?;
        let points = objectives.chunks_exact(2).map(|pair| [pair[0], self.centre, pair[1]]);
        let found = finite_differences::compare(
            self.gradient,
            &Vec::from_iter(directions.iter().zip(points)),
            first,
            tolerance,
        );
        let mut all: Vec<Steps> = found.into_iter().map(Steps::new).collect();
        for step in FACTORS.map(|factor| factor * first) {
            let open = directions.iter().zip(&mut all).filter(|(_, steps)| steps.wants(step, tolerance));
            self.add_step(open.collect(), step)?;
        }
        Ok(all.iter().map(|steps| steps.conclusion(tolerance)).collect())
    }

    /// The user did not ask for this step, so a run that fails at it only leaves its direction open.
    fn add_step(&mut self, open: Vec<(&Direction, &mut Steps)>, step: f64) -> Result<()> {
        if open.is_empty() {
            return Ok(());
        }
        let (config, mut objectives) = (&self.study.config, Vec::new());
        config.context.remark(format_args!("trying the step {step:.1e}, to tell noise from a wrong gradient"));
        for outcome in self.simulator.run(&self.requests(open.iter().map(|it| it.0), step))? {
            let objective = outcome.and_then(|run| self.objective(run));
            objectives.push(objective.inspect_err(|failed| config.context.warn(failed)).ok());
        }
        let whole = open.into_iter().zip(objectives.chunks_exact(2));
        let whole = whole
            .filter_map(|((direction, steps), pair)| Some(((direction, [pair[0]?, self.centre, pair[1]?]), steps)));
        let (lines, all): (Vec<_>, Vec<_>) = whole.unzip();
        let found = finite_differences::compare(self.gradient, &lines, step, config.check.tolerance);
        all.into_iter().zip(found).for_each(|(steps, comparison)| steps.add(comparison));
        Ok(())
    }

    /// Where a direction does not agree: the controls, by index, that change nothing when they alone are moved.
    pub fn idle_controls(
        &mut self,
        unmoved: &RunRequest,
        directions: &[Direction],
        found: &[Comparison],
    ) -> Result<Vec<usize>> {
        let (controls, mut idle) = (&self.study.twin().description().controls, Vec::new());
        if found.iter().all(|comparison| comparison.result == Finding::Agrees) {
            return Ok(idle);
        }
        let unwritten = self.simulator.unwritten(unmoved)?;
        let unwritten = Vec::from_iter((0..controls.len()).filter(|&at| unwritten.contains(&controls[at].name)));
        let mut unwritten = Some(unwritten).filter(|group| !group.is_empty());
        let (mut groups, mut gradient) =
            (suspects::groups(controls.iter().map(|it| it.name.as_str())), self.gradient.to_vec());
        let slopes = Vec::from_iter(directions.iter().zip(found.iter().map(|comparison| comparison.measured)));
        let step =
            found.iter().flat_map(|comparison| &comparison.steps).fold(0.0, |largest, step| step[0].max(largest));
        for _ in 0..MOST_PROBES {
            let Some(group) = unwritten.take().or_else(|| suspects::likeliest(&groups, &gradient, &slopes)) else {
                break;
            };
            // Uphill in each, so that no two cancel.
            let mut entries = vec![0.0; controls.len()];
            group.iter().for_each(|&at| entries[at] = self.gradient[at].signum());
            let requests = [unmoved.clone(), directions::request(controls, &entries, step)];
            let (is_idle, run) = idle::moves_nothing(self.simulator, self.study, &requests)?;
            self.runs.extend(run);
            groups.remove(&group);
            if is_idle {
                group.iter().for_each(|&at| gradient[at] = 0.0);
                idle.extend(group);
            }
        }
        idle.sort_unstable();
        idle.dedup();
        Ok(idle)
    }

    /// For each direction, a step back and a step forward.
    fn requests<'a>(&self, along: impl Iterator<Item = &'a Direction>, step: f64) -> Vec<RunRequest> {
        let controls = &self.study.twin().description().controls;
        along
            .flat_map(|direction| [-step, step].map(|step| directions::request(controls, &direction.entries, step)))
            .collect()
    }

    fn objective(&mut self, run: Finished) -> std::result::Result<f64, Failed> {
        let objective = run.read_later(self.study, self.times.as_ref())?.objective(self.study, self.trained);
        self.runs.push(run);
        objective
    }
}
