//! The files under OUT/optimize, which are brought up to date after every step, once they are as far as an earlier call's.

use std::path::PathBuf;

use graytwin_study::config::Config;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::results::Results;
use graytwin_study::{export, files, text};

use super::earlier::Earlier;
use super::history::COLUMNS;
use super::optimization::{Limited, Optimization};
use super::tasks::Tasks;

const BEST: &str = "optimize/best.csv";
const INPUT: &str = "optimize/best-input";
const TABLE: &str = "optimize/history.csv";
const REPORT: &str = "optimize/report.html";
const HISTORY: &str = "optimize/history.json";
/// A smaller share of a limited quantity is worth no warning.
const SLIGHT_VIOLATION: f64 = 1e-3;

/// Refuses a config that reads from the best input, which the first step would take away.
pub fn refuse_own_outputs(config: &Config) -> Result<()> {
    let (table, input) = (&config.simulator, config.out.join(INPUT));
    let named = table.named_input().map(|(_, path)| path);
    let written = named.into_iter().chain(table.copy.values()).chain(table.templates.values());
    let of_realizations = config.optimize.realizations.iter().filter_map(|entry| entry.data.clone());
    let runs = config.runs.iter().map(|run| run.path.clone()).chain(of_realizations);
    let mut paths = written.map(|path| config.source.resolve(path.clone())).chain(runs).chain(config.named_files());
    match paths.find(|path| files::lies_in(files::folder_of_run(path), &input)) {
        Some(path) => Err(Failure::usage(format!(
            "{} lies in the folder that gets the new best input; copy it elsewhere, or give another --out",
            path.display()
        ))),
        None => Ok(()),
    }
}

impl Optimization<'_> {
    /// Steps until there is a reason to stop, and returns the files written. `report` draws the page.
    pub fn run(&mut self, report: fn(&Optimization<'_>) -> String) -> Result<Vec<PathBuf>> {
        let (mut earlier, mut input_step) = (Earlier::read(&self.config.out.join(HISTORY)), None);
        loop {
            let is_over = self.history.stop.is_some();
            if is_over || !earlier.as_ref().is_some_and(|earlier| earlier.is_ahead_of(&self.history)) {
                let results = Results::of(self.config)?;
                earlier.take().map_or(Ok(()), |earlier| self.keep_earlier(&results, &earlier))?;
                if input_step.replace(self.history.best_step) != Some(self.history.best_step) {
                    self.write_input(&results)?;
                }
                let files = self.write_outputs(&results, report)?;
                if is_over {
                    self.ensemble.tasks.iter().for_each(Tasks::clear);
                    return Ok(files);
                }
            }
            self.history.stop = self.step()?;
            if self.history.stop.is_some() {
                self.note_violations();
            }
        }
    }

    fn keep_earlier(&self, results: &Results, earlier: &Earlier) -> Result<()> {
        if !earlier.lives_on_in(&self.history) {
            // The history goes last, so that after a kill the next call moves the rest.
            let folder = results.keep(&[BEST, INPUT, TABLE, REPORT, HISTORY])?.join("optimize");
            let (objective, folder) = (text::number(earlier.best_objective), folder.display());
            let kept = format_args!("the earlier result, with the objective {objective}, is kept in {folder}");
            self.config.context.warn(kept);
        }
        Ok(())
    }

    fn note_violations(&mut self) {
        let limited = self.limited.iter().zip(&self.region.limits).zip(self.ensemble.at_best().split_off(1));
        for ((Limited { index, unit, .. }, limit), value) in limited {
            let violation = limit.violation(value);
            if violation > SLIGHT_VIOLATION * value.abs() {
                let (by, cure) =
                    (text::quantity(violation, unit), "Raise `optimize.max_runs`, or loosen it or the bounds");
                self.config
                    .context
                    .warn(format_args!("the best run misses `optimize.constraints.{index}` by {by}. {cure}"));
            }
            self.history.violations.push(violation);
        }
    }

    /// For each nonlinear constraint, a sentence on how the best run meets it.
    pub fn constraints_in_words(&self) -> Vec<String> {
        let limited = self.limited.iter().zip(&self.region.limits).zip(self.ensemble.at_best().split_off(1));
        let sentences = limited.map(|((Limited { index, name, unit }, limit), value)| {
            let said = |value| text::quantity(value, unit);
            let wanted = match (limit.lower, limit.upper) {
                (lower, upper) if lower == upper => said(lower),
                (f64::MIN, upper) => format!("at most {}", said(upper)),
                (lower, f64::MAX) => format!("at least {}", said(lower)),
                (lower, upper) => format!("from {} to {}", said(lower), said(upper)),
            };
            let ending = match limit.violation(value) {
                0.0 => "that is met".into(),
                violation => format!("that is missed by {}", said(violation)),
            };
            format!("{} ({name}); optimize.constraints.{index} asks for {wanted}, and {ending}", said(value))
        });
        sentences.collect()
    }

    fn write_outputs(&self, results: &Results, report: fn(&Optimization<'_>) -> String) -> Result<Vec<PathBuf>> {
        let rows = self.history.rows(|value| value.to_string());
        let table: String = [COLUMNS.map(String::from)].iter().chain(&rows).map(|row| row.join(",") + "\n").collect();
        let json = serde_json::to_string_pretty(&self.history).map_err(Failure::failed)? + "\n";
        let report = self.config.report.then(|| (REPORT, report(self)));
        let mut paths = vec![export::values(results, BEST, self.best_controls())?, self.config.out.join(INPUT)];
        for (name, text) in [(TABLE, table), (HISTORY, json)].into_iter().chain(report) {
            paths.push(results.write(name, text.as_bytes())?);
        }
        Ok(paths)
    }

    /// The simulator's input at the best controls.
    fn write_input(&self, results: &Results) -> Result<PathBuf> {
        results.write_folder(INPUT, |new| {
            self.requests(&self.best).iter().try_for_each(|request| {
                self.simulator
                    .write_input(&request.realization.as_ref().map_or(new.into(), |name| new.join(name)), request)
            })
        })
    }
}
