//! What the caller brings to a job besides its settings: an ear, a budget of memory, and a way to stop it.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::failure::{Failure, Result};
use crate::progress::{Activity, Progress};

/// Hears what a job has to say. Calls come from any thread. The text may hold names from the user's files.
#[allow(unused_variables)]
pub trait Observer: Send + Sync {
    /// Something worth knowing, such as how a run was read.
    fn remark(&self, text: &str) {}

    /// Something that went wrong, and did not end the job.
    fn warning(&self, text: &str) {}

    /// A long piece of work begins. The one before it has ended.
    fn begin(&self, progress: &Progress) {}

    /// It has reached a stage.
    fn stage(&self, progress: &Progress, text: &str) {}

    /// It has ended, well or not.
    fn end(&self, progress: &Progress) {}
}

/// The surroundings of a job. The default is silent. Clones share the observer, and are stopped together.
#[derive(Clone, Default)]
pub struct Context {
    /// The bytes that one adjoint may keep of its forward run; past them it takes steps again. `None` means 256 MiB.
    pub memory: Option<usize>,
    /// A folder whose libraries named `graytwin_*` are loaded as plugins, such as that of the command.
    pub library_folder: Option<PathBuf>,
    observer: Option<Arc<dyn Observer>>,
    is_stopped: Arc<AtomicBool>,
    warned: Arc<Mutex<BTreeSet<String>>>,
}

impl Context {
    /// A context whose jobs tell `observer` how they are doing.
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..Self::default() }
    }

    /// Makes its jobs fail as [`Interrupted`](crate::FailureKind::Interrupted), once the twin's present pass is over.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}

#[doc(hidden)]
impl Context {
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    pub fn go_on(&self) -> Result<()> {
        if self.is_stopped() { Err(Failure::interrupted()) } else { Ok(()) }
    }

    pub fn remark(&self, text: impl Display) {
        self.observer.iter().for_each(|observer| observer.remark(&text.to_string()));
    }

    pub fn warn(&self, text: impl Display) {
        self.observer.iter().for_each(|observer| observer.warning(&text.to_string()));
    }

    pub fn remark_once(&self, text: String) {
        if self.warned.lock().is_ok_and(|mut warned| warned.insert(text.clone())) {
            self.remark(text);
        }
    }

    pub fn warn_once(&self, text: String) {
        if self.warned.lock().is_ok_and(|mut warned| warned.insert(text.clone())) {
            self.warn(text);
        }
    }

    /// `forecast` gives the time that all of the work is expected to take, from the time spent so far.
    pub fn begin(
        &self,
        activity: Activity,
        forecast: impl Fn(Duration) -> Option<Duration> + Send + Sync + 'static,
    ) -> Ongoing<'_> {
        let (observer, progress) = (self.observer.as_deref(), Progress::new(activity, Arc::new(forecast)));
        observer.iter().for_each(|observer| observer.begin(&progress));
        Ongoing { observer, progress }
    }
}

/// Work that ends when this is dropped.
pub struct Ongoing<'a> {
    observer: Option<&'a dyn Observer>,
    pub progress: Progress,
}

impl Ongoing<'_> {
    pub fn stage(&self, text: &str) {
        self.observer.iter().for_each(|observer| observer.stage(&self.progress, text));
    }
}

impl Drop for Ongoing<'_> {
    fn drop(&mut self) {
        self.observer.iter().for_each(|observer| observer.end(&self.progress));
    }
}
