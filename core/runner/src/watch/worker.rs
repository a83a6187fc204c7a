//! What a child of the watcher does.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use graytwin_study::config::{Config, RunEntry};
use graytwin_study::failure::Result;
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{Context, Request, files, plugins};
use serde_json::Value;

use super::messages::{self, Outcome, Task};
use super::runs;

/// Computes and writes a gradient, and gives its summary and its JSON.
type Answer<'a> = &'a dyn Fn(&Study, &Fitted) -> Result<(String, Value)>;

/// The work of the child `watch-task`, whose order is on standard input. It is to print what this returns.
pub fn serve(context: &Context, answer: Answer<'_>) -> Result<String> {
    let (request, task) = messages::receive()?;
    messages::reply(&perform(&request, context, task, answer).unwrap_or_else(Outcome::Failed))
}

fn perform(request: &Request, context: &Context, task: Task, answer: Answer<'_>) -> Result<Outcome> {
    let config = Config::read(request, context)?;
    match task {
        Task::Check => config.check_settings(&plugins::find(&config)?.manifest).map(|()| Outcome::Done),
        Task::Read(name) => read(config, &name),
        Task::Gradient(chosen) => gradient(config, &chosen, answer),
        Task::After { twin, run, verdict, estimated_error } => after(&config, &twin, &run, &verdict, estimated_error),
    }
}

fn entry(config: &Config, name: &Path) -> RunEntry {
    let path = runs::path_of(config, name);
    let own = config.watch.controls.as_ref().map(|file| files::folder_of_run(&path).join(file));
    RunEntry::new(path, own.or(config.runs[0].controls.clone()))
}

fn read(mut config: Config, name: &Path) -> Result<Outcome> {
    config.runs = vec![entry(&config, name)];
    let study = Study::open_quietly(config)?;
    Ok(match study.unfinished().filter(|_| study.config.watch.marker.is_none()) {
        Some(reason) => Outcome::Unfinished { reason: reason.into() },
        None => Outcome::Complete { digest: study.contents()?.swap_remove(0) },
    })
}

fn gradient(mut config: Config, chosen: &[(PathBuf, String)], answer: Answer<'_>) -> Result<Outcome> {
    let entries: Vec<RunEntry> = chosen.iter().map(|(name, _)| entry(&config, name)).collect();
    config.runs.splice(..1, entries);
    let study = Study::open(config)?;
    if study.contents()?.iter().zip(chosen).any(|(found, (_, expected))| found != expected) {
        return Ok(Outcome::Outdated);
    }
    let (summary, json) = answer(&study, &study.stored_or_resumed()?)?;
    Ok(Outcome::Answer { summary, json })
}

fn after(config: &Config, twin: &Path, run: &Path, verdict: &str, estimated_error: Option<f64>) -> Result<Outcome> {
    let Some((program, arguments)) = config.watch.after.split_first() else { return Ok(Outcome::Done) };
    let attempt = || {
        let folder = std::path::absolute(files::folder_of(&config.source.path))?;
        let is_path = Path::new(program).components().count() > 1;
        let mut command = Command::new(if is_path { folder.join(program) } else { program.into() });
        let run = runs::path_of(config, run);
        let paths = [("TWIN", twin), ("RUN", &run), ("OUT", &config.out), ("CONFIG", &config.source.path)];
        for (name, path) in paths {
            command.env(format!("GRAYTWIN_{name}"), std::path::absolute(path)?);
        }
        command.env("GRAYTWIN_VERDICT", verdict);
        command.env("GRAYTWIN_ESTIMATED_ERROR", estimated_error.map(|error| format!("{error:e}")).unwrap_or_default());
        config.context.remark(format_args!("running {:?}", config.watch.after));
        command.args(arguments).current_dir(folder).stdin(Stdio::null()).stdout(io::stderr()).status()
    };
    let fault = |what: String| Err(config.source.fault("watch.after", what));
    match attempt() {
        Ok(status) if status.success() => Ok(Outcome::Done),
        Ok(status) => fault(format!("`{program}` failed ({status})")),
        Err(error) => fault(format!("cannot start `{program}`: {error}. Give the program, then each argument apart")),
    }
}
