//! Questions to a realization's twin, answered by a child on the executor. They travel as files in `OUT/optimize/tasks`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use graytwin_study::config::{Config, Source};
use graytwin_study::digest::digest;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::files::{self, absolute};
use graytwin_study::{Context, Request};
use serde::{Deserialize, Serialize};

use super::model::{Basis, Model, Question, Reply};
use crate::executor::Executor;
use crate::host::{Host, OwnCommand};
use crate::simulator::Entry;
use crate::work::{Ending, Work, wait_until};

const TASK_FILE: &str = "task.json";
const REPLY_FILE: &str = "reply.json";
const LIMIT_MEGABYTES: u64 = 4096;

#[derive(Serialize, Deserialize)]
struct Task {
    /// Of the graytwin that wrote it. No other reads it.
    version: String,
    source: Source,
    out: PathBuf,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    time_limit: Option<Duration>,
    basis: Basis,
    question: Question,
}

pub struct Tasks<'a> {
    config: &'a Config,
    pub executor: Executor<'a>,
    /// The folders of those that were answered. A resumed optimization finds the replies there.
    answered: Mutex<BTreeSet<PathBuf>>,
}

fn read<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&files::read(path, LIMIT_MEGABYTES)?).map_err(|error| Failure::file("read", path, error))
}

/// The work of the child `twin-task`.
pub fn serve(folder: &Path, context: &Context) -> Result<()> {
    let Task { version, source, out, time_limit, basis, question } = read(&folder.join(TASK_FILE))?;
    if version != env!("CARGO_PKG_VERSION") {
        return Err(Failure::usage(format!("graytwin {version} wrote this task; give the nodes the same version")));
    }
    let mut request = Request::new(&source.path);
    (request.out, request.data) = (Some(out), basis.runs.first().map(|run| run.path.clone()));
    request.time_limit = time_limit;
    let reply =
        Config::of(source, &request, context).and_then(|config| Model::default().answer(&config, &basis, &question));
    files::write_atomically(&folder.join(REPLY_FILE), &serde_json::to_vec(&reply).map_err(Failure::failed)?)
}

impl<'a> Tasks<'a> {
    pub fn new(config: &'a Config, host: &'a Host) -> Self {
        Self { config, executor: Executor::new(config, host), answered: Mutex::default() }
    }

    /// The outer error is the executor's, and the inner the twin's or its child's.
    pub fn ask(&self, basis: &Basis, question: &Question) -> Result<Result<Reply>> {
        let (config, version) = (self.config, env!("CARGO_PKG_VERSION").into());
        let mut basis = basis.clone();
        // What differs only in how it was come by must have the same key.
        let reruns = basis.rerun.iter_mut().map(|rerun| &mut rerun.run);
        basis.best.iter_mut().chain(reruns).for_each(|run| run.was_cached = false);
        basis.twin.iter_mut().for_each(|twin| twin.is_new = false);
        let mut question = question.clone();
        if let Question::Measure(run) = &mut question {
            run.was_cached = false;
        }
        let (source, out, time_limit) = (config.source.clone(), config.out.clone(), config.training.time_limit);
        let task = Task { version, source, out, time_limit, basis, question };
        let json = serde_json::to_string(&task).map_err(Failure::failed)?;
        let entry = Entry::claim(config.out.join("optimize/tasks").join(&digest(&json)?[..24]), &config.context)?;
        let (work, path) = (self.work(&entry)?, entry.folder.join(REPLY_FILE));
        let mut ending = self.executor.rejoin(&work)?;
        // Only the store knows whether the data and the plugin are still those of an earlier training.
        let stands = ending.is_some() || !matches!(task.question, Question::Train { .. });
        let mut reply = read::<Result<Reply>>(&path).ok().filter(|reply| stands && reply.is_ok());
        for _ in 0..=config.simulator.retries {
            if reply.is_none() {
                entry.empty(0)?;
                files::write_atomically(&entry.folder.join(TASK_FILE), json.as_bytes())?;
                ending = Some(self.executor.run(&work)?);
                reply = matches!(ending, Some(Ending::Success)).then(|| self.awaited(&path)).flatten();
            }
        }
        let what = match (reply, ending) {
            (Some(reply), _) => {
                self.answered.lock().unwrap_or_else(PoisonError::into_inner).insert(entry.folder.clone());
                return Ok(reply);
            }
            (_, Some(Ending::Failure(reason))) => reason,
            (_, Some(Ending::TimedOut)) => "took too long; raise `simulator.timeout_seconds`".into(),
            _ => "left no reply".into(),
        };
        Ok(Err(Failure::failed(format!("a twin's job {what}\n  Its log is {}", work.log.display()))))
    }

    /// A shared file system may show the job's status before its reply.
    fn awaited(&self, path: &Path) -> Option<Result<Reply>> {
        wait_until(self.config.executor.patience(), &|| path.exists() || self.config.context.is_stopped());
        read(path).ok()
    }

    fn work(&self, entry: &Entry) -> Result<Work> {
        let (OwnCommand { program, mut arguments }, folder) =
            (self.executor.host.own_command.clone(), absolute(&entry.folder)?);
        arguments.extend(["twin-task".into(), folder.clone().into_os_string()]);
        arguments.extend(self.config.context.memory.map(|bytes| format!("--memory={}", bytes >> 20).into()));
        Ok(Work {
            program,
            arguments,
            environment: Default::default(),
            // The config's paths are relative to it.
            folder: absolute(Path::new("."))?,
            log: folder.join("task.log"),
            notes: absolute(&entry.notes)?,
            timeout: Duration::from_secs_f64(self.config.simulator.timeout_seconds.max(86_400.0)),
        })
    }

    /// Removes the folders of those that were answered.
    pub fn clear(&self) {
        // What stays harms nobody.
        for folder in std::mem::take(&mut *self.answered.lock().unwrap_or_else(PoisonError::into_inner)) {
            let _ = fs::remove_dir_all(folder);
        }
        let _ = fs::remove_dir(self.config.out.join("optimize/tasks"));
    }
}
