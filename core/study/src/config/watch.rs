//! The `[watch]` table.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::simulator::is_inside;
use super::source::Source;
use crate::failure::Result;

const SHORTEST_SECONDS: f64 = 0.01;
const LONGEST_SECONDS: f64 = 1e8;

#[derive(Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct WatchTable {
    runs: Value,
    marker: Option<PathBuf>,
    controls: Option<PathBuf>,
    after: Vec<String>,
    events: bool,
    poll_seconds: f64,
    quiet_seconds: f64,
    timeout_seconds: f64,
}

impl Default for WatchTable {
    fn default() -> Self {
        Self {
            runs: "latest".into(),
            marker: None,
            controls: None,
            after: Vec::new(),
            events: true,
            poll_seconds: 0.5,
            quiet_seconds: 1.0,
            timeout_seconds: 86_400.0,
        }
    }
}

pub struct Watch {
    /// How many of the latest runs to train on.
    pub runs: usize,
    /// The file in a run's folder that says that it is complete.
    pub marker: Option<PathBuf>,
    /// The file in a run's folder with its control values.
    pub controls: Option<PathBuf>,
    /// A program and its arguments.
    pub after: Vec<String>,
    pub events: bool,
    pub poll: Duration,
    pub quiet: Duration,
    pub timeout: Duration,
}

impl WatchTable {
    pub fn checked(self, source: &Source) -> Result<Watch> {
        let runs = match (self.runs.as_str(), self.runs.as_u64()) {
            (Some("latest"), _) => 1,
            (Some("all"), _) => usize::MAX,
            (_, Some(count @ 1..)) => count.try_into().unwrap_or(usize::MAX),
            _ => return Err(source.fault("watch.runs", "must be \"latest\", \"all\" or a whole number from 1")),
        };
        for (key, path) in [("watch.marker", &self.marker), ("watch.controls", &self.controls)] {
            let is_in_run = path.as_ref().is_none_or(|path| path.file_name().is_some() && is_inside(path));
            source.require(is_in_run, key, "must name a file inside each run's folder")?;
        }
        let time = |key: &str, seconds: f64| match seconds {
            SHORTEST_SECONDS..=LONGEST_SECONDS => Ok(Duration::from_secs_f64(seconds)),
            _ => Err(source.fault(key, format!("must be from {SHORTEST_SECONDS} to {LONGEST_SECONDS:e}"))),
        };
        Ok(Watch {
            runs,
            poll: time("watch.poll_seconds", self.poll_seconds)?,
            quiet: time("watch.quiet_seconds", self.quiet_seconds)?,
            timeout: time("watch.timeout_seconds", self.timeout_seconds)?,
            marker: self.marker,
            controls: self.controls,
            after: self.after,
            events: self.events,
        })
    }
}
