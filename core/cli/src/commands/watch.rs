//! `graytwin watch`, and its children.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use graytwin_runner::Host;
use graytwin_runner::watch::{self, Notice, Watcher};
use graytwin_study::{Context, Request, Result, files, text};
use serde_json::json;

use super::gradient;
use crate::{console, signals};

/// Watches until a signal comes.
pub fn run(first: &Request, more: &[PathBuf], host: &Host, as_json: bool) -> Result<()> {
    let request = |path: &PathBuf| {
        let mut request = first.clone();
        request.path.clone_from(path);
        request
    };
    let watcher = Watcher::default();
    signals::stop_gracefully(watcher.stopper(), 2 * watch::GRACE)?;
    watcher.run([&first.path].into_iter().chain(more).map(request).collect(), host, &|config, notice| {
        tell(notice, config, as_json);
    })
}

pub fn serve(context: &Context) -> Result<()> {
    console::print(&watch::serve(context, &|study, fitted| {
        let answer = gradient::draft(study, study.twin().description(), fitted, &study.gradient(fitted)?)?.0.finish();
        Ok((answer.summary, answer.json))
    })?)
}

/// A line of JSON an event, or words for people.
fn tell(notice: Notice<'_>, config: &Path, as_json: bool) {
    let (event, words, mut json) = match notice {
        Notice::Watching { data } => {
            ("watching", format!("watching {}; Ctrl-C stops", data.display()), json!({"data": files::text(data)}))
        }
        Notice::Skipped { run, reason } => {
            let words = format!("passing over {} until it changes: {reason}", run.display());
            ("skipped", words, json!({"run": files::text(run), "message": reason}))
        }
        Notice::Started { runs } => {
            let others = if runs.len() > 1 { format!(" and {} more", runs.len() - 1) } else { String::new() };
            ("started", format!("working on {}{others}", runs[0]), json!({"runs": runs}))
        }
        Notice::Gradient { runs, summary, mut json } => {
            json["runs"] = json!(runs);
            ("gradient", format!("the gradient at {}\n{summary}\n", runs[0]), json)
        }
        Notice::Ran => ("ran", "watch.after has run".into(), json!({})),
        Notice::Error { message } => ("error", format!("error: {message}"), json!({"message": message})),
        Notice::Stopped => ("stopped", "stopped".into(), json!({})),
    };
    let time = text::date(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64));
    // A full disk under the log is no reason to stop watching.
    let _ = if as_json {
        (json["event"], json["time"], json["config"]) = (event.into(), time.into(), files::text(config).into());
        console::print(&json)
    } else {
        console::print(&format_args!("{time}  {}: {words}", config.display()))
    };
}
