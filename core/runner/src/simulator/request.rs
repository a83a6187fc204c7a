//! A run that is wanted of the simulator.

use std::collections::BTreeMap;

/// A run to make.
#[derive(Clone, Default)]
pub struct RunRequest {
    /// The controls, by name.
    pub values: BTreeMap<String, f64>,
    pub realization: Option<String>,
    /// The realization's, for templates and the names of files.
    pub variables: BTreeMap<String, serde_json::Value>,
}
