//! How a run ended, and the objective that it gives.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use graytwin_engine::Trained;
use graytwin_study::config::{CONTROLS_FILE, Config, LOG_FILE, RunEntry};
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files;
use graytwin_study::study::Study;
use serde::{Deserialize, Serialize};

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

impl Finished {
    pub fn entry(&self, config: &Config) -> RunEntry {
        RunEntry::new(self.folder.join(&config.simulator.output), Some(self.folder.join(CONTROLS_FILE)))
    }

    /// From `simulator.objective_file`, or else from the run's output.
    pub fn objective(&self, study: &Study, trained: &Trained) -> std::result::Result<f64, Failed> {
        match &study.config.simulator.objective_file {
            Some(name) => self.checked("objective_file", number_in(&self.folder.join(name))),
            None => self.in_output(study, trained),
        }
    }

    pub fn in_output(&self, study: &Study, trained: &Trained) -> std::result::Result<f64, Failed> {
        self.checked("output", study.objective_of(&self.entry(&study.config), trained))
    }

    fn checked(&self, key: &str, objective: Result<f64>) -> std::result::Result<f64, Failed> {
        let folder = &self.folder;
        let failed = |what: String| Failed {
            reason: format!(
                "ended well, but `simulator.{key}` gives no objective: {what}\n  To run it anew, remove {}",
                folder.display()
            ),
            log: folder.join(LOG_FILE),
        };
        match objective {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(value) => Err(failed(format!("it is {value}"))),
            Err(failure) => Err(failed(failure.to_string())),
        }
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
        let end = end_of(&self.log).unwrap_or_default();
        let last: Vec<&str> = end.lines().filter(|line| !line.trim().is_empty()).rev().take(8).collect();
        last.iter().rev().try_for_each(|line| write!(formatter, "\n  | {line}"))
    }
}

fn end_of(log: &Path) -> std::io::Result<String> {
    const BYTES: u64 = 2000;
    let (mut file, mut bytes) = (File::open(log)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(BYTES)))?;
    file.take(BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}
