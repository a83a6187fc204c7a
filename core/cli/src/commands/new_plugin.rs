//! `graytwin new-plugin`

use std::path::Path;
use std::{fs, io};

use graytwin_study::{Context, Failure, Result, plugins};
use serde_json::json;

use crate::answer::Answer;

/// The new crate's files, by their paths in it. build.rs gathers them.
static FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/new_plugin.rs"));

/// Stands for the plugin's name in the templates.
const PLACEHOLDER: &str = "my-physics";
const LONGEST_NAME: usize = 50;

pub fn run(name: &str, context: &Context) -> Result<Answer> {
    check(name, context)?;
    let folder = Path::new(name);
    fs::create_dir(folder).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => Failure::failed(format!(
            "{name} exists and is left as it is; choose another name, or another folder to work in"
        )),
        _ => Failure::file("create the folder", folder, error),
    })?;
    for (path, text) in FILES {
        let path = folder.join(path);
        let written = fs::create_dir_all(path.parent().unwrap_or(folder));
        if let Err(error) = written.and_then(|()| fs::write(&path, text.replace(PLACEHOLDER, name))) {
            // Half a crate would stand in the way of the next try.
            let _ = fs::remove_dir_all(folder);
            return Err(Failure::file("write", &path, error));
        }
    }
    let next = "cargo test\n  cargo build --release\n  graytwin gradient twin.toml";
    let summary = format!("Wrote the crate {name}, with its physics in src/lib.rs. Next:\n  cd {name}\n  {next}");
    Ok(Answer::new(summary, json!({"crate": name, "config": format!("{name}/twin.toml")})))
}

fn check(name: &str, context: &Context) -> Result<()> {
    let is_allowed = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || "-_".contains(letter);
    let starts_well = name.starts_with(|letter: char| letter.is_ascii_lowercase());
    if !starts_well || !name.chars().all(is_allowed) || name.len() > LONGEST_NAME {
        return Err(Failure::usage(format!(
            "`{name}` cannot name a plugin; use up to {LONGEST_NAME} of a-z, 0-9, - and _, starting with a letter, \
             such as `my-model`. The crate is written into the working directory"
        )));
    }
    if plugins::built_in(context).any(|plugin| plugin.manifest.name == name) {
        return Err(Failure::usage(format!("`{name}` is built in, and a new one would hide it; choose another name")));
    }
    Ok(())
}
