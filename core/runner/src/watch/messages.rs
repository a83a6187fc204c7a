//! What the watcher's threads and children tell each other. A child gets one line of JSON, and answers with one.

use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;

use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Context, Request};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::process_group;

/// Tells the outcome from whatever a plugin prints.
const MARK: &str = "graytwin-outcome ";
const LIMIT_LINE: u64 = 1 << 30;

/// All that wakes the main loop.
pub enum Event {
    /// Something may have changed on disk.
    Hint,
    /// A poll, a quiet time or a time limit is due.
    Tick,
    /// The child of the config with this index has ended, with an outcome unless it died.
    Ended(usize, Option<Outcome>),
    /// Ctrl-C or SIGTERM.
    Stop,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    /// Loads the plugin, so that a wrong config shows before any run has come.
    Check,
    /// Says whether the run of this name is complete and suits the plugin.
    Read(PathBuf),
    /// Gives the gradient from these runs, unless their digests have changed.
    Gradient(Vec<(PathBuf, String)>),
    /// Runs `watch.after`.
    After { twin: PathBuf, run: PathBuf, verdict: String, estimated_error: Option<f64> },
}

#[derive(Serialize, Deserialize)]
pub enum Outcome {
    Done,
    Complete {
        digest: String,
    },
    Unfinished {
        reason: String,
    },
    /// A run changed after it was read.
    Outdated,
    Answer {
        summary: String,
        json: Value,
    },
    Failed(Failure),
}

/// Reads to the end. Other lines are a plugin's, and go to the log.
pub fn outcome_in(output: impl Read, context: &Context) -> Option<Outcome> {
    let (mut output, mut line, mut outcome) = (BufReader::new(output), Vec::new(), None);
    while output.by_ref().take(LIMIT_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
        match line.strip_prefix(MARK.as_bytes()) {
            Some(json) => outcome = serde_json::from_slice(json).ok(),
            None if line.trim_ascii().is_empty() => {}
            None => context.remark(String::from_utf8_lossy(line.trim_ascii_end())),
        }
        line.clear();
    }
    outcome
}

/// In the child: takes the order, and then holds the lifeline, unless it is a job of Slurm.
pub fn receive() -> Result<(Request, Task)> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(Failure::failed)?;
    let order = serde_json::from_str(&line);
    let (request, task, is_queued): (_, _, bool) =
        order.map_err(|_| Failure::usage("only a `graytwin watch` of this version can start this; restart it"))?;
    if !is_queued {
        process_group::hold_lifeline();
    }
    Ok((request, task))
}

/// What the child is to print.
pub fn reply(outcome: &Outcome) -> Result<String> {
    Ok(format!("\n{MARK}{}", serde_json::to_string(outcome).map_err(Failure::failed)?))
}
