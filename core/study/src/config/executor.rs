//! The `[executor]` table.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::source::Source;
use crate::failure::Result;

const LIMIT_JOBS: usize = 1000;

/// Options of sbatch that would hide a job from us, or run it twice.
const OWN_OPTIONS: [&str; 10] =
    ["-J", "--job-name", "-a", "--array", "-M", "--clusters", "-W", "--wait", "--wrap", "--requeue"];

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ExecutorKind {
    Local,
    Slurm,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct ExecutorTable {
    pub kind: ExecutorKind,
    /// How many at once.
    pub jobs: Option<usize>,
    partition: Option<String>,
    account: Option<String>,
    time: Option<String>,
    memory: Option<String>,
    /// Further arguments of sbatch.
    arguments: Vec<String>,
    poll_seconds: f64,
    patience_seconds: f64,
}

impl Default for ExecutorTable {
    fn default() -> Self {
        Self {
            kind: ExecutorKind::Local,
            jobs: None,
            partition: None,
            account: None,
            time: None,
            memory: None,
            arguments: Vec::new(),
            poll_seconds: 10.0,
            // NFS may go on saying for 60 s that a file is missing.
            patience_seconds: 90.0,
        }
    }
}

impl ExecutorTable {
    pub fn checked(self, source: &Source) -> Result<Self> {
        if self.jobs.is_some_and(|jobs| !(1..=LIMIT_JOBS).contains(&jobs)) {
            return Err(source.fault("executor.jobs", format!("must be from 1 to {LIMIT_JOBS}")));
        }
        for (key, seconds) in [("poll_seconds", self.poll_seconds), ("patience_seconds", self.patience_seconds)] {
            if !(0.01..=1e6).contains(&seconds) {
                return Err(source.fault(&format!("executor.{key}"), "must be from 0.01 to 1e6"));
            }
        }
        for (index, argument) in self.arguments.iter().enumerate() {
            let fault = |message| Err(source.fault(&format!("executor.arguments.{index}"), message));
            let option = if argument.starts_with("--") { argument.split('=').next() } else { argument.get(..2) };
            if !argument.starts_with('-') {
                return fault("write each option with its value in one piece, as in \"--cpus-per-task=4\"");
            }
            if option.is_some_and(|option| OWN_OPTIONS.contains(&option)) {
                return fault("graytwin could not follow a job with this option; leave it out");
            }
        }
        Ok(self)
    }

    /// What the config asks of sbatch; nothing for local jobs.
    pub fn sbatch_options(&self) -> Vec<String> {
        let named =
            [("partition", &self.partition), ("account", &self.account), ("time", &self.time), ("mem", &self.memory)];
        let named = named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        named.chain(self.arguments.iter().cloned()).filter(|_| self.kind == ExecutorKind::Slurm).collect()
    }

    pub fn runs_at_once(&self) -> usize {
        self.jobs.unwrap_or(if self.kind == ExecutorKind::Slurm { 100 } else { 1 })
    }

    pub fn poll(&self) -> Duration {
        Duration::from_secs_f64(self.poll_seconds)
    }

    /// How long a job's last files may take to show.
    pub fn patience(&self) -> Duration {
        Duration::from_secs_f64(self.patience_seconds)
    }
}
