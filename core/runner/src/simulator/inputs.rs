//! The input of one run: its key, and its folder filled with copies, templates, an adapter's files and the request's own files.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use graytwin_abi::SimulatorInput;
use graytwin_study::config::{CONTROLS_FILE, Config, NOTES_FOLDER, REALIZATION_FILE, check_name_in_run};
use graytwin_study::digest::file_digest;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::request::RunRequest;
use super::template::{Template, filled};

/// Ends a circle of links.
const LIMIT_DEPTH: usize = 32;

#[derive(Default)]
pub struct Inputs {
    /// By name in the run's folder.
    items: BTreeMap<PathBuf, Item>,
    pub command: Vec<String>,
    pub environment: BTreeMap<String, String>,
    /// The controls that the templates look up.
    pub in_templates: BTreeSet<String>,
    /// What the adapter says of its part, without the files.
    pub written: SimulatorInput,
}

enum Item {
    Folder,
    Copy(PathBuf),
    /// With the template that gave it, if any.
    Text(Vec<u8>, Option<PathBuf>),
}

impl Inputs {
    pub fn new(config: &Config, request: &RunRequest) -> Result<Self> {
        if let Some((name, value)) = request.values.iter().find(|(_, value)| !value.is_finite()) {
            return Err(Failure::failed(format!("the simulator cannot be run with control `{name}` at {value}")));
        }
        files::create_folder(&config.out)?;
        let (command, environment) = (config.simulator.command.clone(), config.simulator.environment.clone());
        let mut inputs = Self { command, environment, ..Self::default() };
        for (table, entries) in [("copy", &config.simulator.copy), ("templates", &config.simulator.templates)] {
            for (written, path) in entries {
                let mut add = || {
                    let (name, path) = (filled(written, request)?, config.source.resolve(filled(path, request)?));
                    check_name_in_run(&name).map_err(Failure::usage)?;
                    let name = name.components().filter(|part| *part != Component::CurDir).collect();
                    if table == "templates" {
                        let (bytes, looked_up) = Template::read(&path)?.fill(request)?;
                        inputs.items.insert(name, Item::Text(bytes, Some(path)));
                        inputs.in_templates.extend(looked_up);
                        return Ok(());
                    }
                    inputs.add_copy(name, path, &config.out)
                };
                let key = format!("simulator.{table}.{}", written.display());
                add().map_err(|failure| config.source.fault(&key, failure))?;
            }
        }
        inputs.add_json(CONTROLS_FILE, &request.values)?;
        if request.realization.is_some() || !request.variables.is_empty() {
            let mut realization = json!({ "name": request.realization, "variables": request.variables });
            realization.sort_all_objects();
            inputs.add_json(REALIZATION_FILE, &realization)?;
        }
        Ok(inputs)
    }

    /// Adds what an adapter has written.
    pub fn add_written(&mut self, mut written: SimulatorInput, out: &Path) -> Result<()> {
        // A copy onto the run's folder itself could replace graytwin's own files.
        let is_barred = |name: &&PathBuf| name.file_name().is_none() || check_name_in_run(name).is_err();
        if let Some(name) = written.copies.keys().chain(written.files.keys()).find(is_barred) {
            let what = "which is not inside the run's folder or is one of graytwin's own files; mend the adapter";
            return Err(Failure::failed(format!("the adapter wants to write `{}`, {what}", name.display())));
        }
        take(&mut written.copies).into_iter().try_for_each(|(name, from)| self.add_copy(name, from, out))?;
        self.items.extend(take(&mut written.files).into_iter().map(|(name, bytes)| (name, Item::Text(bytes, None))));
        self.command.append(&mut written.command);
        written.environment.append(&mut self.environment);
        (self.environment, self.written) = (take(&mut written.environment), written);
        Ok(())
    }

    fn add_json(&mut self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        self.items.insert(name.into(), Item::Text(serde_json::to_vec_pretty(value).map_err(Failure::failed)?, None));
        Ok(())
    }

    fn add_copy(&mut self, name: PathBuf, from: PathBuf, out: &Path) -> Result<()> {
        if files::lies_in(out, &from) {
            return Err(Failure::usage(format!("{} holds the runs themselves; give another --out", from.display())));
        }
        self.add_tree(name, from, 0)
    }

    /// Follows links, so that no run can write through one into the user's own files.
    fn add_tree(&mut self, name: PathBuf, from: PathBuf, depth: usize) -> Result<()> {
        let failed = |error: io::Error| Failure::file("read", &from, error);
        if depth > LIMIT_DEPTH {
            let cause = format!("it lies more than {LIMIT_DEPTH} folders deep; is a link circular?");
            return Err(failed(io::Error::other(cause)));
        }
        // The copy of an earlier run must not bring that run's record along.
        if name == Path::new(NOTES_FOLDER) {
            return Ok(());
        }
        let about = fs::metadata(&from).map_err(failed)?;
        if about.is_dir() {
            for entry in fs::read_dir(&from).map_err(failed)? {
                let inner = entry.map_err(failed)?.file_name();
                self.add_tree(name.join(&inner), from.join(inner), depth + 1)?;
            }
        } else if !about.is_file() {
            return Err(failed(io::Error::other("it is not a plain file")));
        }
        self.items.insert(name, if about.is_dir() { Item::Folder } else { Item::Copy(from) });
        Ok(())
    }

    /// Names the run by content alone, so that a project can move. A change here empties every user's cache.
    pub fn key(&self, program: Option<&Path>) -> Result<String> {
        let program = program.filter(|path| path.is_absolute() && path.is_file()).map(file_digest).transpose()?;
        let mut hasher = Sha256::new();
        hasher.update(json!([self.command, self.environment.iter().collect::<Vec<_>>(), program]).to_string());
        for (name, item) in &self.items {
            let content = match item {
                Item::Folder => "folder".into(),
                Item::Copy(path) => file_digest(path)?,
                Item::Text(bytes, _) => format!("{:x}", Sha256::digest(bytes)),
            };
            hasher.update([b"\0", name.as_os_str().as_encoded_bytes(), b"\0", content.as_bytes()].concat());
        }
        Ok(format!("{:.24x}", hasher.finalize()))
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        self.items.iter().try_for_each(|(name, item)| {
            let path = folder.join(name);
            files::create_folder(files::folder_of(&path))?;
            match item {
                Item::Folder => fs::create_dir_all(&path),
                Item::Copy(from) => fs::copy(from, &path).and_then(|_| inherit_mode(from, &path)),
                Item::Text(bytes, None) => fs::write(&path, bytes),
                Item::Text(bytes, Some(from)) => fs::write(&path, bytes).and_then(|()| inherit_mode(from, &path)),
            }
            .map_err(|error| Failure::file("write", &path, error))
        })
    }
}

/// A script stays executable, and the copy of a read-only file can be written.
#[cfg(unix)]
fn inherit_mode(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    fs::set_permissions(to, fs::Permissions::from_mode(fs::metadata(from)?.permissions().mode() & 0o777 | 0o200))
}

#[cfg(not(unix))]
fn inherit_mode(_: &Path, _: &Path) -> io::Result<()> {
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapter_writes_only_inside_the_run_and_copies_no_folder_that_holds_the_runs() {
        let copy = |name: &str, from: &str| {
            let mut written = SimulatorInput::default();
            written.copies.insert(name.into(), from.into());
            Inputs::default().add_written(written, Path::new("src/simulator")).map_err(|failure| failure.to_string())
        };
        assert_eq!(copy("./input/check", "src/check"), Ok(()));
        for name in ["", ".", "../input", "input/../..", "/input", "./controls.json", ".graytwin/run.json"] {
            assert!(copy(name, "src/check").unwrap_err().contains("mend the adapter"), "{name}");
        }
        assert!(copy("input", "src").unwrap_err().contains("holds the runs themselves"));
    }
}
