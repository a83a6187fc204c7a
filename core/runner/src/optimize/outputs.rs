//! The files under OUT/optimize, which are brought up to date after every step.

use std::fs;
use std::path::{Path, PathBuf};

use graytwin_study::failure::{Failure, Result};
use graytwin_study::{export, files};

use super::history::COLUMNS;
use super::optimization::Optimization;
use super::tasks::Tasks;

/// A smaller share of a limited quantity is worth no warning.
const SLIGHT_VIOLATION: f64 = 1e-3;

impl Optimization<'_> {
    /// Steps until there is a reason to stop, and returns the files written. `report` draws the page.
    pub fn run(&mut self, report: fn(&Optimization<'_>) -> String) -> Result<Vec<PathBuf>> {
        loop {
            let files = self.write_outputs(report)?;
            if self.history.stop.is_some() {
                self.ensemble.tasks.iter().for_each(Tasks::clear);
                return Ok(files);
            }
            self.history.stop = self.step()?;
            if self.history.stop.is_some() {
                self.note_violations();
            }
        }
    }

    fn note_violations(&mut self) {
        let limited =
            self.config.optimize.nonlinear().zip(&self.region.limits).zip(self.ensemble.at_best().split_off(1));
        for (((index, _), limit), value) in limited {
            let violation = limit.violation(value);
            if violation > SLIGHT_VIOLATION * value.abs() {
                let cure = "Raise `optimize.max_runs`, or loosen it or the bounds";
                self.config.context.warn(format_args!(
                    "the best run misses `optimize.constraints.{index}` by {violation:.3e}. {cure}"
                ));
            }
            self.history.violations.push(violation);
        }
    }

    fn write_outputs(&self, report: fn(&Optimization<'_>) -> String) -> Result<Vec<PathBuf>> {
        let folder = self.config.out.join("optimize");
        let rows = self.history.rows(|value| value.to_string());
        let table: String = [COLUMNS.map(String::from)].iter().chain(&rows).map(|row| row.join(",") + "\n").collect();
        let json = serde_json::to_string_pretty(&self.history).map_err(Failure::failed)? + "\n";
        let report = self.config.report.then(|| ("report.html", report(self)));
        let mut paths =
            vec![export::values(folder.join("best.csv"), self.best_controls())?, self.write_input(&folder)?];
        for (name, text) in [("history.csv", table), ("history.json", json)].into_iter().chain(report) {
            files::write_atomically(&folder.join(name), text.as_bytes())?;
            paths.push(folder.join(name));
        }
        Ok(paths)
    }

    /// The simulator's input at the best controls. It is filled elsewhere and renamed, so it is never half there.
    fn write_input(&self, folder: &Path) -> Result<PathBuf> {
        let path = folder.join("best-input");
        if self.history.stop.is_some() || self.history.rejections() > 0 {
            return Ok(path);
        }
        let failed = |error| Failure::file("write", &path, error);
        let scratch = tempfile::Builder::new().prefix(files::PARTIAL).tempdir_in(folder).map_err(failed)?;
        let new = scratch.path().join("new");
        for order in self.orders(&self.best) {
            let own = order.realization.as_ref().map_or(new.clone(), |name| new.join(name));
            self.simulator.write_input(&own, &order)?;
        }
        if path.exists() {
            fs::rename(&path, scratch.path().join("old")).map_err(failed)?;
        }
        fs::rename(new, &path).map_err(failed)?;
        Ok(path)
    }
}
