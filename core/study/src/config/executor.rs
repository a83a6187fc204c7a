//! The `[executor]` table.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::source::Source;
use crate::failure::Result;

const LIMIT_JOBS: usize = 1000;

/// Options of sbatch that would hide a job from us, or run it twice.
const OWN_OPTIONS: [&str; 7] = ["job-name", "array", "clusters", "wait", "wrap", "requeue", "test-only"];
const OWN_LETTERS: &str = "JaMW";
/// The short options that take no value, so that another may follow in the same word.
const FLAG_LETTERS: &str = "hHOQsuvV";

/// sbatch takes any beginning of a long option for the whole.
fn is_own(argument: &str) -> bool {
    match argument.strip_prefix("--") {
        Some(long) => OWN_OPTIONS.iter().any(|own| own.starts_with(long.split('=').next().unwrap_or(long))),
        None => argument
            .chars()
            .skip(1)
            .find(|&letter| !FLAG_LETTERS.contains(letter))
            .is_some_and(|it| OWN_LETTERS.contains(it)),
    }
}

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
    /// How long a job may wait for its start.
    pending_seconds: f64,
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
            pending_seconds: 604_800.0,
        }
    }
}

impl ExecutorTable {
    pub fn checked(self, source: &Source) -> Result<Self> {
        let are_few = self.jobs.is_none_or(|jobs| (1..=LIMIT_JOBS).contains(&jobs));
        source.require(are_few, "executor.jobs", &format!("must be from 1 to {LIMIT_JOBS}"))?;
        for (key, seconds, most) in [
            ("executor.poll_seconds", self.poll_seconds, 1e6),
            ("executor.patience_seconds", self.patience_seconds, 1e6),
            ("executor.pending_seconds", self.pending_seconds, 1e8),
        ] {
            source.require((0.01..=most).contains(&seconds), key, &format!("must be from 0.01 to {most:e}"))?;
        }
        for (index, argument) in self.arguments.iter().enumerate() {
            let key = &format!("executor.arguments.{index}");
            let cure = "write each option with its value in one piece, as in \"--cpus-per-task=4\"";
            source.require(argument.starts_with('-'), key, cure)?;
            source.require(!is_own(argument), key, "graytwin could not follow a job with this option; leave it out")?;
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

    pub fn longest_pending(&self) -> Duration {
        Duration::from_secs_f64(self.pending_seconds)
    }

    /// How long a job's last files may take to show, and how long a reason why it can never start must last.
    pub fn patience(&self) -> Duration {
        Duration::from_secs_f64(self.patience_seconds)
    }
}
