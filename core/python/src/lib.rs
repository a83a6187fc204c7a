//! The compiled part of the Python package, `graytwin._native`. The classes that users see are in `../graytwin`.
//!
//! Arrays cross as bytes, so the module is bound to no version of NumPy.
#![cfg(feature = "extension")]

mod arrays;
mod job;
mod twin;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use graytwin::commands;
use graytwin_runner::OwnCommand;
use graytwin_study::implied_config;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job::{Job, Said, said};
use crate::twin::Twin;

/// The command. `own_command` starts it again.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, own_command: (PathBuf, Vec<OsString>), folder: PathBuf) -> u8 {
    let own_command = OwnCommand { program: own_command.0, arguments: own_command.1 };
    py.detach(|| graytwin::main(arguments, own_command, Some(folder)))
}

#[pyfunction]
fn inspect(py: Python<'_>, job: Job) -> PyResult<Said> {
    job.run(py, |request, host| commands::inspect::run(request, &host.context).map(said))
}

#[pyfunction]
fn check(py: Python<'_>, job: Job) -> PyResult<Said> {
    job.run(py, |request, host| commands::check::run(request, host, |_, _| Ok(())).map(said))
}

#[pyfunction]
fn optimize(py: Python<'_>, job: Job) -> PyResult<Said> {
    job.run(py, |request, host| commands::optimize::run(request, host, |_, _| Ok(())).map(said))
}

/// A value in JSON, as `--set` takes it.
#[pyfunction]
fn as_toml(json: &str) -> PyResult<String> {
    let value = serde_json::from_str(json).ok().and_then(|value| implied_config::toml_value(&value));
    value.map(|value| value.to_string()).ok_or_else(|| PyValueError::new_err("TOML cannot hold it"))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(inspect, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)?;
    module.add_function(wrap_pyfunction!(optimize, module)?)?;
    module.add_function(wrap_pyfunction!(as_toml, module)?)?;
    module.add_class::<Twin>()
}
