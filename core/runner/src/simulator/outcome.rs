//! How a run ended, and the objective that it gives.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use graytwin_engine::Trained;
use graytwin_study::config::{CONTROLS_FILE, Config, LOG_FILE, RunEntry};
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files;
use graytwin_study::study::{OpenRun, Study};
use graytwin_study::times::Times;
use serde::{Deserialize, Serialize};

use super::log;

/// A run whose command ended well.
#[derive(Clone, Serialize, Deserialize)]
pub struct Finished {
    pub folder: PathBuf,
    pub was_cached: bool,
}

/// A run that failed at every try.
#[derive(Clone, Serialize, Deserialize)]
pub struct Failed {
    /// Completes the sentence "the simulator ...".
    pub reason: String,
    pub log: PathBuf,
}

pub type Outcome = std::result::Result<Finished, Failed>;

/// What a finished run has left: its output, the number in `simulator.objective_file`, or both.
pub struct Reading<'a> {
    pub run: &'a Finished,
    pub output: Option<OpenRun>,
    in_file: Option<f64>,
}

impl Finished {
    pub fn entry(&self, config: &Config) -> RunEntry {
        RunEntry::new(self.folder.join(&config.simulator.output), Some(self.folder.join(CONTROLS_FILE)))
    }

    /// Without `needs_output`, output that cannot be read is passed over if a file gives the objective.
    pub fn read(&self, study: &Study, needs_output: bool) -> std::result::Result<Reading<'_>, Failed> {
        let in_file = study.config.simulator.objective_file.as_ref().map(|name| number_in(&self.folder.join(name)));
        let in_file = in_file.map(|number| self.checked("objective_file", number)).transpose()?;
        let output = match study.open_other(&self.entry(&study.config)) {
            Err(_) if in_file.is_some() && !needs_output => None,
            output => Some(output.map_err(|failure| self.no_objective("output", failure))?),
        };
        Ok(Reading { run: self, output, in_file })
    }

    /// Fails a run that does not cover the `first` run's times, since their objectives cannot be compared.
    pub fn must_cover(&self, first: &Times, own: &Times) -> std::result::Result<(), Failed> {
        first.uncovered(own, "the first run").map_or(Ok(()), |what| Err(self.failed(format!("its output {what}"))))
    }

    /// As [`Self::read`], for a run that must cover the `first` run's times. `None` stands for runs with no output.
    pub fn read_later(&self, study: &Study, first: Option<&Times>) -> std::result::Result<Reading<'_>, Failed> {
        let reading = self.read(study, first.is_some())?;
        first.zip(reading.times()).map_or(Ok(()), |(first, own)| self.must_cover(first, own))?;
        Ok(reading)
    }

    fn checked(&self, key: &str, objective: Result<f64>) -> std::result::Result<f64, Failed> {
        match objective {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(value) => Err(self.no_objective(key, format!("it is {value}"))),
            Err(failure) => Err(self.no_objective(key, failure)),
        }
    }

    fn no_objective(&self, key: &str, why: impl Display) -> Failed {
        self.failed(format!("`simulator.{key}` gives no objective: {why}"))
    }

    fn failed(&self, what: String) -> Failed {
        let reason = format!("ended well, but {what}\n  To run it anew, remove {}", self.folder.display());
        Failed { reason, log: self.folder.join(LOG_FILE) }
    }
}

impl Reading<'_> {
    /// From `simulator.objective_file`, or else from the run's output.
    pub fn objective(&self, study: &Study, trained: &Trained) -> std::result::Result<f64, Failed> {
        self.in_file.map_or_else(|| self.in_output(study, trained), Ok)
    }

    pub fn in_output(&self, study: &Study, trained: &Trained) -> std::result::Result<f64, Failed> {
        let output = self.output.as_ref().ok_or_else(|| Failure::failed("it cannot be read"));
        self.run.checked("output", output.and_then(|output| study.objective_in(output, trained)))
    }

    pub fn times(&self) -> Option<&Times> {
        self.output.as_ref().map(|output| &output.outline.times)
    }

    /// The same for two runs between which the simulator changed nothing.
    pub fn content(&self) -> (Option<String>, Option<f64>) {
        (self.output.as_ref().map(|output| output.digest.clone()), self.in_file)
    }
}

fn number_in(path: &Path) -> Result<f64> {
    let text = graytwin_adapters::decode_text(&files::read(path, 1)?, path).map_err(Failure::failed)?;
    // Fortran writes 1.5D-03.
    text.trim().replace(['D', 'd'], "e").parse().map_err(|_| {
        let start: String = text.trim().chars().take(40).collect();
        Failure::failed(format!("{} holds `{start}`; write one number there, such as 1.5e-3", path.display()))
    })
}

impl Display for Failed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the simulator {}\n  Its log is {}", self.reason, self.log.display())?;
        log::excerpt(&self.log).iter().try_for_each(|line| write!(formatter, "\n  | {line}"))
    }
}
