//! What a caller asks for: a config or a run, and changes to it.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use graytwin_abi::Solution;
use serde::{Deserialize, Serialize};

/// A config or a run, with changes to its settings.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// A config, or a folder or file of a simulator's output.
    #[serde(rename = "config")]
    pub path: PathBuf,
    /// The simulator's output, in place of `data.path`.
    pub data: Option<PathBuf>,
    /// Where twins and results go, in place of `output.dir`.
    pub out: Option<PathBuf>,
    /// Changes to the config, each as `dotted.key=VALUE` with the value in TOML.
    pub set: Vec<String>,
    /// Each training ends after so long, with its best twin so far. Results then depend on the machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_limit: Option<Duration>,
    /// A run in memory, in place of `data`.
    #[serde(skip)]
    pub run: Option<Arc<Solution>>,
}

impl Request {
    /// A config as it stands in its file, or a run with the settings that its plugin proposes.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: crate::files::expanded(path.into()), ..Self::default() }
    }

    /// A run in memory, with the settings that its plugin proposes. No file is written unless `out` is given.
    pub fn in_memory(run: Solution) -> Self {
        Self { run: Some(Arc::new(run)), ..Self::default() }
    }

    /// Changes a key of the config. A value that is not TOML is taken as text.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.set.push(format!("{key}={value}"));
        self
    }
}
