//! Runs work on a thread of its own while the caller's waits without the GIL.
//!
//! Only the caller's thread touches Python: it passes messages on, calls the user's objective, and looks for Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use graytwin::progress_bars::{self, Terminal};
use graytwin_abi::{Error, Field, Solution};
use graytwin_study::{Failure, FailureKind, Observer, Progress, Result};
use pyo3::prelude::*;

use crate::arrays::{self, GivenField};

const GLANCE: Duration = Duration::from_millis(50);
/// How long Ctrl-C waits for the work to end its children. A pass of the twin that takes longer ends unwatched.
const GRACE: Duration = Duration::from_secs(1);

/// Holds what the library says until the caller's thread collects it.
pub struct Mailbox {
    terminal: Option<Arc<Terminal>>,
    post: Mutex<Post>,
}

struct Post {
    /// Each line, and whether it is a warning.
    lines: Vec<(String, bool)>,
    progress: Option<Progress>,
    last_line: Instant,
}

impl Mailbox {
    pub fn new(draws_bars: bool) -> Self {
        let post = Mutex::new(Post { lines: Vec::new(), progress: None, last_line: Instant::now() });
        Self { terminal: draws_bars.then(|| Terminal::new(true)), post }
    }

    fn post(&self) -> MutexGuard<'_, Post> {
        self.post.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn collect(&self) -> Vec<(String, bool)> {
        let mut post = self.post();
        let due =
            post.progress.as_ref().and_then(|progress| progress_bars::heartbeat(progress, post.last_line.elapsed()));
        post.lines.extend(due.map(|line| (line, false)));
        if !post.lines.is_empty() {
            post.last_line = Instant::now();
        }
        std::mem::take(&mut post.lines)
    }
}

impl Observer for Mailbox {
    fn remark(&self, text: &str) {
        self.terminal.iter().for_each(|terminal| terminal.remark(text));
        self.post().lines.push((text.into(), false));
    }

    fn warning(&self, text: &str) {
        self.post().lines.push((text.into(), true));
    }

    fn begin(&self, progress: &Progress) {
        self.terminal.iter().for_each(|terminal| terminal.begin(progress));
        self.post().progress = Some(progress.clone());
    }

    fn stage(&self, progress: &Progress, text: &str) {
        self.remark(&progress_bars::timed(progress, text));
    }

    fn end(&self, progress: &Progress) {
        self.terminal.iter().for_each(|terminal| terminal.end(progress));
        self.post().progress = None;
    }
}

/// The value of the user's objective, and its derivatives by the fields.
type Measured = (f64, Vec<Field>);

enum Message<T> {
    Measure(Box<Solution>, Sender<Measured>),
    Done(Result<T>),
}

/// Calls the user's objective from any thread.
pub type Ask<'a> = &'a (dyn Fn(Solution) -> graytwin_abi::Result<Measured> + Sync);

pub struct Worker {
    pub mailbox: Arc<Mailbox>,
    /// Takes a line, and whether it is a warning.
    pub listener: Py<PyAny>,
    /// Zero means one a core.
    pub threads: usize,
}

impl Worker {
    /// `stop` is called if Python raises meanwhile, as it does on Ctrl-C.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        objective: Option<&Bound<'_, PyAny>>,
        stop: &dyn Fn(),
        work: impl FnOnce(Ask<'_>) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let ((sender, mut messages), threads) = (mpsc::channel(), self.threads);
        thread::Builder::new().spawn(move || {
            let ask = |solution| {
                let (reply, answer) = mpsc::channel();
                drop(sender.send(Message::Measure(Box::new(solution), reply)));
                answer.recv().map_err(|_| Error::internal("the objective has raised an exception"))
            };
            // A pool of its own, since a global one would be dead in a forked child.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(Failure::failed);
            drop(sender.send(Message::Done(pool.and_then(|pool| pool.install(|| work(&ask))))));
        })?;
        let outcome = self.attend(py, objective, &mut messages).inspect_err(|_| {
            stop();
            let deadline = Instant::now() + GRACE;
            let next = move || messages.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
            py.detach(move || std::iter::from_fn(next).any(|message| matches!(message, Message::Done(_))));
        });
        outcome?.map_err(|failure| exception(py, &failure))
    }

    fn attend<T: Send>(
        &self,
        py: Python<'_>,
        objective: Option<&Bound<'_, PyAny>>,
        messages: &mut Receiver<Message<T>>,
    ) -> PyResult<Result<T>> {
        loop {
            let own = &mut *messages;
            let message = py.detach(move || own.recv_timeout(GLANCE));
            py.check_signals()?;
            for line in self.mailbox.collect() {
                self.listener.call1(py, line)?;
            }
            match (message, objective) {
                (Ok(Message::Done(result)), _) => return Ok(result),
                (Ok(Message::Measure(solution, reply)), Some(objective)) => {
                    let frames = solution.times.len();
                    let answer = objective.call1((arrays::shown(py, *solution),))?;
                    let (value, fields): (f64, Vec<GivenField>) = answer.extract()?;
                    drop(reply.send((value, fields.into_iter().map(|given| arrays::field(given, frames)).collect())));
                }
                (Err(RecvTimeoutError::Disconnected), _) => return Ok(Err(Failure::failed("graytwin has panicked"))),
                _ => {}
            }
        }
    }
}

fn exception(py: Python<'_>, failure: &Failure) -> PyErr {
    let name = match failure.kind() {
        FailureKind::Usage => "ConfigError",
        FailureKind::Data => "DataError",
        FailureKind::Diverged => "DivergedError",
        FailureKind::File => "FileError",
        FailureKind::Simulator => "SimulatorError",
        _ => "GraytwinError",
    };
    let raised = py.import("graytwin._errors").and_then(|errors| errors.call_method1(name, (failure.to_string(),)));
    raised.map_or_else(|error| error, PyErr::from_value)
}
