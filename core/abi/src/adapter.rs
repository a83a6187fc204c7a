//! An adapter for an in-house format, which is loaded as a plugin is.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Control, Error, Manifest, Motion, Result, Solution};

/// One format, with no physics: it reads a run, and may say whether that is finished and write the simulator's input.
pub trait Adapter {
    /// Who it is. The name is the value of `data.format`.
    fn manifest() -> Manifest;

    /// Whether the files look like this format. It is asked about every run, so it must be quick and seldom say yes.
    fn claims(request: &ReadRequest) -> bool;

    /// Reads one run. A broken or unfinished one is an [`Error::data`](crate::Error::data) that names the file.
    fn read(request: &ReadRequest) -> Result<Solution>;

    /// Why the simulator seems to be still at work on a run that can be read, such as `run.log has no last line`.
    /// `watch` then waits, and `check` and `optimize` warn.
    fn unfinished(_request: &ReadRequest) -> Option<String> {
        None
    }

    /// The file or folder of the input that made a run, if [`Self::write_input`] can copy it. `command` is the config's
    /// `simulator.command`, and may be empty. Answer `None` for a command that makes its own input.
    fn find_input(_request: &ReadRequest, _command: &[String]) -> Option<PathBuf> {
        None
    }

    /// A copy of that input with other values of the controls. It must write no file itself. Runs are cached by this
    /// answer, so the same request must give the same bytes.
    fn write_input(_request: &InputRequest) -> Result<SimulatorInput> {
        Err(Error::internal("the adapter has `find_input`, but no `write_input`"))
    }
}

/// What an [`Adapter`] is asked to read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReadRequest {
    /// The run's folder, or one of its files.
    pub path: PathBuf,
    /// An object with the keys of the config's table `data` that say how to read, such as `names` and `times`.
    pub options: Value,
    /// The fields that the plugin reads, so that the rest may be passed over. Empty means all.
    pub fields: Vec<String>,
}

impl ReadRequest {
    /// A request for all fields, with no options.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }
}

/// The run for which an [`Adapter`] is to write the simulator's input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct InputRequest {
    /// The user's own input, from [`Adapter::find_input`].
    pub path: PathBuf,
    /// The controls, with their values in the user's run.
    pub controls: Vec<Control>,
    /// How those controls move the mesh's points.
    pub motions: Vec<Motion>,
    /// The values to set, by the control's name. Other controls stay as they are.
    pub values: BTreeMap<String, f64>,
    /// The config's `simulator.command`; empty if it gives none.
    pub command: Vec<String>,
    /// The config's `simulator.environment`.
    pub environment: BTreeMap<String, String>,
    /// The folder from which relative paths in the config count.
    pub config_folder: PathBuf,
    /// Where in the run's folder the output must appear.
    pub output: PathBuf,
    /// Whether the run is for finite differences, which need tight tolerances and the same time steps in all runs.
    pub is_for_differences: bool,
    /// For such a run, when each time step of the user's run ended; empty if its output does not tell.
    pub step_ends: Vec<f64>,
    /// The unit of those times.
    pub time_unit: String,
}

/// The files and the command of one run. Names are paths inside the run's folder, in which the command starts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SimulatorInput {
    /// By name, the content of each new or changed file.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    /// By name, the files or folders to copy as they are.
    pub copies: BTreeMap<PathBuf, PathBuf>,
    /// The program, if [`InputRequest::command`] is empty, and then the arguments to append to that.
    pub command: Vec<String>,
    /// Variables to set where the config does not.
    pub environment: BTreeMap<String, String>,
    /// Whether tolerances or time steps were changed for finite differences. The unchanged controls then get a run too.
    pub is_for_differences: bool,
    /// The controls that this input cannot set.
    pub unset: Vec<String>,
    /// What the user should know before the first run, such as why those are not set.
    pub warnings: Vec<String>,
    /// Why these values are not worth a run, such as a tangled mesh. It completes "the run was not started, since".
    pub refusal: Option<String>,
}
