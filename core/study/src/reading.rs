//! Reading a run, by a loaded adapter or else a built-in one.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use graytwin_abi::{Error, Kind, Location, Mesh, ReadRequest, Result, Solution};
use graytwin_adapters::ReadOptions;

use crate::config::{Config, RunEntry};
use crate::context::Context;
use crate::plugins::{Loaded, Search};
use crate::progress::Activity;
use crate::{failure, files};

/// Adapters do not say how far they have come, so the time to read goes by the size of the files.
const BYTES_A_SECOND: f64 = 1e8;
const MOST_FILES_SIZED: usize = 10_000;

/// One of the config's runs.
pub fn read(config: &Config, entry: &RunEntry) -> failure::Result<Arc<Solution>> {
    if let Some(solution) = &entry.solution {
        return Ok(solution.clone());
    }
    let (search, folder) = (Search::of(config)?, files::folder_of_run(&entry.path).to_owned());
    let _ongoing = config.context.begin(Activity::Reading, {
        let bytes = std::sync::LazyLock::new(move || size_of_folder(&folder));
        move |_| Some(Duration::from_secs_f64(*bytes as f64 / BYTES_A_SECOND))
    });
    let solution = read_path(&search, &entry.path, &config.read_options, &config.context);
    solution.map(Arc::new).map_err(|error| config.explain(error))
}

/// A copy with the typed descriptions that plugins read. The run itself stays as it was read, for its digest.
pub fn translated(solution: &Solution) -> Solution {
    let mut copy = solution.clone();
    graytwin_adapters::translate(&mut copy);
    copy
}

fn size_of_folder(folder: &Path) -> u64 {
    let (mut pending, mut bytes) = (vec![folder.to_owned()], 0);
    for _ in 0..MOST_FILES_SIZED {
        let Some(path) = pending.pop() else { break };
        match std::fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.flatten().take(MOST_FILES_SIZED).map(|entry| entry.path())),
            Err(_) => bytes += path.metadata().map_or(0, |about| about.len()),
        }
    }
    bytes
}

fn read_path(search: &Search, path: &Path, options: &ReadOptions, context: &Context) -> Result<Solution> {
    let mut request = ReadRequest::new(path);
    request.options = serde_json::to_value(options).unwrap_or_default();
    request.fields.clone_from(&options.wanted);
    let mut passed_over = Vec::new();
    for adapter in search.all(Kind::Adapter) {
        let name = &adapter.manifest.name;
        if passed_over.contains(name) {
            continue;
        }
        if options
            .format
            .as_ref()
            .map_or_else(|| claims(&adapter, &request, context), |named| named.eq_ignore_ascii_case(name))
        {
            return read_with(&adapter, &request);
        }
        passed_over.push(name.clone());
    }
    graytwin_adapters::read(path, options).map_err(|mut error| {
        if error.key.as_deref() == Some("data.format") {
            error.message.extend(passed_over.iter().map(|name| format!(", `{name}`")));
        }
        error
    })
}

/// One adapter's defect must not keep the others from their files.
fn claims(adapter: &Loaded, request: &ReadRequest, context: &Context) -> bool {
    adapter.connection.claims(request).unwrap_or_else(|error| {
        context.warn(format_args!("skipped {}: {error}", adapter.origin()));
        false
    })
}

fn read_with(adapter: &Loaded, request: &ReadRequest) -> Result<Solution> {
    let mut solution = adapter.connection.read(request)?;
    if let Some(flaw) = flaw(&solution) {
        let (path, name, origin) = (request.path.display(), &adapter.manifest.name, adapter.origin());
        return Err(Error::data(format!("{path}: {flaw}. Mend the files, or the adapter `{name}` ({origin})")));
    }
    if solution.format.is_empty() {
        solution.format.clone_from(&adapter.manifest.name);
    }
    Ok(solution)
}

/// What the built-in adapters promise, and plugins rely on.
pub fn flaw(solution: &Solution) -> Option<String> {
    let rises = |values: &[f64]| values.iter().all(|value| value.is_finite()) && values.is_sorted_by(|a, b| a < b);
    let (cells, frames) = (solution.mesh.cells(), solution.times.len());
    if frames == 0 || !rises(&solution.times) {
        return Some("the times are missing or do not rise".into());
    }
    match &solution.mesh {
        Mesh::Grid { edges } if edges.is_empty() || edges.iter().any(|axis| axis.len() < 2 || !rises(axis)) => {
            return Some("the grid's edges are missing or do not rise".into());
        }
        Mesh::Network { faces, .. } if faces.iter().flatten().any(|&cell| cell >= cells) => {
            return Some("a face joins a cell that does not exist".into());
        }
        _ => {}
    }
    solution.fields.iter().find_map(|field| {
        let (name, wanted) = (&field.name, cells.saturating_mul(field.components));
        if field.frames.len() != frames {
            return Some(format!("`{name}` has {} frames for {frames} times", field.frames.len()));
        }
        field.frames.iter().enumerate().find_map(|(index, frame)| {
            if field.location == Location::Cell && frame.len() != wanted {
                return Some(format!("frame {index} of `{name}` has {} values, not {wanted}", frame.len()));
            }
            frame.iter().any(|value| !value.is_finite()).then(|| format!("frame {index} of `{name}` is not finite"))
        })
    })
}
