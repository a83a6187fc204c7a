//! `graytwin init`

use std::path::Path;

use flate2::read::GzDecoder;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Context, files, implied_config, plugins};
use serde_json::json;

use crate::answer::Answer;
use crate::arguments;

pub struct Example {
    name: &'static str,
    /// Whether it is a small stand-in for the example of the same name, which `init` does not offer.
    is_coarse: bool,
    config: &'static str,
    /// The data and the simulator's input: each folder's name, and its content as a gzipped tar archive.
    folders: &'static [(&'static str, &'static [u8])],
}

/// Packed by build.rs, which says how to add one.
static EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// The cheapest example of a plugin.
pub fn smallest(name: &str) -> Option<&'static Example> {
    EXAMPLES.iter().filter(|example| example.name == name).max_by_key(|example| example.is_coarse)
}

pub fn run(name: &str, folder: &Path) -> Result<Answer> {
    let offered = || EXAMPLES.iter().filter(|example| !example.is_coarse);
    let example = plugins::named(name, offered(), |example| example.name).map_err(|best| {
        let all = Vec::from_iter(offered().map(|example| example.name)).join(", ");
        Failure::usage(format!("there is no example `{name}`; did you mean `{best}`? The examples are {all}"))
    })?;
    write(example, folder)
}

pub fn write(example: &Example, folder: &Path) -> Result<Answer> {
    let (config, data) = (folder.join("twin.toml"), folder.join(env!("EXAMPLE_DATA_FOLDER")));
    let folders: Vec<_> = example.folders.iter().map(|(name, _)| folder.join(name)).collect();
    [&config].into_iter().chain(&folders).try_for_each(|path| require_free(path))?;
    for (path, (_, content)) in folders.iter().zip(example.folders) {
        files::create_folder(path)?;
        let mut archive = tar::Archive::new(GzDecoder::new(*content));
        archive.set_preserve_mtime(false);
        archive.unpack(path).map_err(|error| Failure::file("write", path, error))?;
    }
    files::write_atomically(&config, example.config.as_bytes())?;

    let (config, data) = (files::text(&config), files::text(&data));
    let command = if example.config.contains("graytwin optimize THIS_FILE") { "optimize" } else { "gradient" };
    let next = format!("graytwin {command} {}", quoted(&config));
    let summary = format!("Wrote {config}, and a simulator's run in {data}. Next:\n  {next}");
    Ok(Answer::new(summary, json!({"config": config, "data": data})))
}

/// Writes the config that `graytwin gradient RUN` goes by.
pub fn from_run(run: &Path, folder: &Path, set: &[String], context: &Context) -> Result<Answer> {
    let (request, path) = (arguments::request(run, set), folder.join("twin.toml"));
    require_free(&path)?;
    if !implied_config::names_a_run(&request) {
        let (run, what) = (run.display(), if run.exists() { "is a config" } else { "does not exist" });
        return Err(Failure::usage(format!("{run} {what}; --from takes a folder or file of a simulator's output")));
    }
    let config = implied_config::load(&request, context)?;
    config.check_settings(&plugins::find(&config)?.manifest)?;
    files::create_folder(folder)?;
    files::write_atomically(&path, implied_config::text_for(&config, folder)?.as_bytes())?;
    let (path, data) = (files::text(&path), files::text(run));
    let summary = format!("Wrote {path}, for the run in {data}. Next:\n  graytwin gradient {}", quoted(&path));
    Ok(Answer::new(summary, json!({"config": path, "data": data})))
}

fn require_free(path: &Path) -> Result<()> {
    match path.symlink_metadata() {
        Ok(_) => Err(Failure::failed(format!("{} exists and is left as it is; name another folder", path.display()))),
        Err(_) => Ok(()),
    }
}

/// A word as it can be pasted into a shell.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
