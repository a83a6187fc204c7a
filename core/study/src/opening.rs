//! Setting a plugin's twin up on a run.

use std::collections::BTreeMap;

use graytwin_abi::{ErrorKind, Plugin, Setup, Solution, Twin};
use graytwin_adapters::REST_FILE;

use crate::config::{Config, RunEntry};
use crate::control_values;
use crate::failure::{Failure, Result};
use crate::plugins::Loaded;

pub fn refuse_obstacles(entry: &RunEntry, solution: &Solution) -> Result<()> {
    if solution.obstacles.is_empty() {
        return Ok(());
    }
    let (place, obstacles) = (entry.path.display(), solution.obstacles.join("\n  "));
    Err(Failure::data(format!("{place} holds what no twin can model:\n  {obstacles}")))
}

/// The twin, and the control values that a file gave for the run.
pub fn open_twin(
    config: &Config,
    plugin: &Loaded,
    entry: &RunEntry,
    solution: &Solution,
) -> Result<(Box<dyn Twin>, BTreeMap<String, f64>)> {
    // A plugin does not know where its data came from, and with several runs the user cannot guess.
    let open = |setup: &Setup| {
        plugin.connection.open(solution, setup).map_err(|mut error| {
            if error.kind == ErrorKind::Data || config.runs.len() > 1 {
                error.message = format!("{}: {}", entry.path.display(), error.message);
            }
            config.explain(error)
        })
    };
    let mut setup = Setup::new(config.settings.clone());
    setup.memory = config.context.memory;
    // A plugin reads no file.
    let beside_controls = entry.controls.as_ref().map(|path| path.with_file_name(REST_FILE));
    let at_rest = beside_controls.filter(|path| path.is_file()).map(|path| (Setup::POINTS_AT_REST.into(), path));
    for (key, path) in config.array_files().chain(at_rest) {
        let (shape, values) = graytwin_adapters::read_array(&path).map_err(|error| config.explain(error))?;
        setup.arrays.insert(key, (shape, values.into()));
    }
    let mut twin = open(&setup)?;
    if let Some(path) = &entry.controls {
        // Only a twin knows the controls' names and order, so it is opened once without their values.
        setup.control_values = control_values::read(path, &twin.description().controls)?;
        twin = open(&setup)?;
    }
    Ok((twin, setup.control_values))
}
