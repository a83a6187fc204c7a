//! A command that an executor is to run, and how it ended.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// How often a wait looks whether it is still wanted.
pub const GLANCE: Duration = Duration::from_millis(50);

/// Whether the condition has come to hold within the limit.
pub fn wait_until(limit: Duration, holds: &dyn Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < limit {
        if holds() {
            return true;
        }
        std::thread::sleep(GLANCE.min(limit));
    }
    false
}

/// A command to run. Its paths are absolute.
#[derive(Clone)]
pub struct Work {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    pub environment: BTreeMap<String, String>,
    /// The working directory.
    pub folder: PathBuf,
    /// Gets all that the command prints.
    pub log: PathBuf,
    /// A folder for this work alone, in which a job is found again after a restart.
    pub notes: PathBuf,
    /// Time in a queue does not count.
    pub timeout: Duration,
}

pub enum Ending {
    Success,
    TimedOut,
    /// Completes the sentence "the command ...".
    Failure(String),
}
