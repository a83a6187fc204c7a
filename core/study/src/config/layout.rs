//! The tables of a config file, as they are written.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use graytwin_abi::Solution;
use graytwin_adapters::ReadOptions;
use graytwin_engine::TrainingSettings;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::executor::ExecutorTable;
use super::keys;
use super::optimize::{OptimizeTable, full_weight};
use super::simulator::{CheckTable, SimulatorTable};
use super::source::Source;
use super::watch::WatchTable;
use crate::failure::Result;

/// The tables that go whole to the plugin.
pub const PLUGIN_TABLES: [&str; 3] = ["twin", "controls", "objective"];

pub type Table = Map<String, Value>;

/// The file's layout. Unknown keys are found from its schema, which gives better messages than serde does.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Layout {
    pub plugin: Option<String>,
    pub plugin_dirs: Vec<PathBuf>,
    pub data: DataTable,
    pub twin: Table,
    pub controls: Table,
    pub objective: Table,
    pub training: TrainingSettings,
    pub simulate: Simulate,
    pub simulator: SimulatorTable,
    pub executor: ExecutorTable,
    pub check: CheckTable,
    pub optimize: OptimizeTable,
    pub watch: WatchTable,
    pub output: OutputTable,
}

impl Layout {
    pub fn of(source: &Source) -> Result<Self> {
        keys::check(source, &source.values, schemars::schema_for!(Self).as_value())?;
        source.typed("", &source.values)
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct DataTable {
    pub path: Option<PathBuf>,
    pub controls: Option<PathBuf>,
    pub more: Vec<RunEntry>,
    /// Read in a second step, since serde loses the key of an error in a flattened struct.
    #[serde(flatten)]
    #[schemars(with = "ReadOptions")]
    pub options: Table,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct OutputTable {
    pub dir: Option<PathBuf>,
    pub keep_twins: Option<usize>,
    pub report: Option<bool>,
}

/// One simulator run to train on.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(expecting = "a table")]
pub struct RunEntry {
    pub path: PathBuf,
    #[serde(default = "full_weight")]
    pub weight: f64,
    /// The file with the control values at which the run was made.
    pub controls: Option<PathBuf>,
    /// The run itself, if it need not be read.
    #[serde(skip)]
    pub solution: Option<Arc<Solution>>,
    /// The digest of that, once it has its typed descriptions.
    #[serde(skip)]
    pub digest: Option<String>,
}

impl RunEntry {
    pub fn new(path: PathBuf, controls: Option<PathBuf>) -> Self {
        Self { path, weight: full_weight(), controls, solution: None, digest: None }
    }
}

/// The `[simulate]` table.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct Simulate {
    pub controls: Option<PathBuf>,
    /// Formulas, by the closure's name.
    pub closures: BTreeMap<String, String>,
}
