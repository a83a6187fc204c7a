//! The arguments that all functions of the package take.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use graytwin::answer::Answer;
use graytwin_runner::{Host, OwnCommand};
use graytwin_study::{Context, Request, Result};
use pyo3::prelude::*;

use crate::arrays::{self, GivenRun};
use crate::worker::{Mailbox, Worker};

/// An answer's summary, its JSON, and its complaint.
pub type Said = (String, String, Option<String>);

pub fn said(answer: Answer) -> Said {
    (answer.summary, answer.json.to_string(), answer.complaint)
}

/// `graytwin._job.Job`.
#[derive(FromPyObject)]
pub struct Job {
    path: PathBuf,
    data: Option<PathBuf>,
    run: Option<GivenRun>,
    out: Option<PathBuf>,
    set: Vec<String>,
    memory: Option<usize>,
    threads: usize,
    time_limit: Option<f64>,
    draws_bars: bool,
    listener: Py<PyAny>,
    own_command: (PathBuf, Vec<OsString>),
    library_folder: PathBuf,
}

impl Job {
    pub fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Request, &Host) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.run_and_keep_worker(py, work).map(|(result, _)| result)
    }

    /// The worker serves later calls on what the work returns.
    pub fn run_and_keep_worker<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Request, &Host) -> Result<T> + Send + 'static,
    ) -> PyResult<(T, Worker)> {
        let mut request = Request::new(self.path);
        (request.data, request.out, request.set) = (self.data, self.out, self.set);
        request.time_limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        request.run = self.run.map(|run| Arc::new(arrays::solution(run)));
        let mailbox = Arc::new(Mailbox::new(self.draws_bars));
        let mut context = Context::new(mailbox.clone());
        (context.memory, context.library_folder) = (self.memory, Some(self.library_folder));
        let host =
            Host::new(OwnCommand { program: self.own_command.0, arguments: self.own_command.1 }, context.clone());
        let worker = Worker { mailbox, listener: self.listener, threads: self.threads };
        let result = worker.run(py, None, &|| context.stop(), move |_| work(&request, &host))?;
        Ok((result, worker))
    }
}
