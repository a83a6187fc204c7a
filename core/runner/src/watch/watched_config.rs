//! One watched config: which task comes next, and what follows from its outcome. It has one child at a time.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Request, files};

use super::child::{Child, Launcher};
use super::ledger::Ledger;
use super::messages::{Outcome, Task};
use super::notice::Notice;
use super::runs::{self, Choice, Runs};
use super::setup::{Change, Setup};
use super::signature::Signature;

/// Events cause no polls closer together than this.
const HINT_GAP: Duration = Duration::from_millis(100);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(600);

pub struct WatchedConfig<'a> {
    setup: Setup,
    runs: Runs,
    launcher: Launcher,
    listener: &'a dyn Fn(&Path, Notice<'_>),
    stage: Stage,
    running: Option<Running>,
    polled: Instant,
    next_poll: Instant,
    /// Since when a new choice of runs is wanted. A run that merely vanishes or starts to grow wants none.
    due: Option<Instant>,
    /// Whether any content is new since the last job.
    has_news: bool,
    /// The runs of the last job under the present setup, and whether it failed.
    tried: Vec<(PathBuf, String)>,
    has_failed: bool,
    /// No task starts before this time. The pause doubles while files cannot be written.
    resume: Instant,
    pause: Duration,
    /// The twin for which `watch.after` ran last, and the task for a newer one.
    announced: Option<PathBuf>,
    after: Option<Task>,
    is_ledger_stale: bool,
    last_error: String,
}

#[derive(PartialEq)]
enum Stage {
    Unchecked,
    Sound,
    /// Nothing runs until the setup changes.
    Broken,
}

struct Running {
    child: Child,
    task: Task,
    /// How the run looked when a [`Task::Read`] began.
    signature: Signature,
    deadline: Instant,
    killed: Option<Killed>,
}

#[derive(Clone, Copy, PartialEq)]
enum Killed {
    Late,
    Unwanted,
}

impl<'a> WatchedConfig<'a> {
    pub fn new(request: Request, launcher: Launcher, listener: &'a dyn Fn(&Path, Notice<'_>)) -> Result<Self> {
        let (setup, now) = (Setup::new(request, &launcher.host.context)?, Instant::now());
        files::create_folder(&setup.config.out)?;
        let (ledger, mut runs) = (Ledger::read(&setup.config), Runs::default());
        runs.known = ledger.runs;
        Ok(Self {
            setup,
            runs,
            launcher,
            listener,
            stage: Stage::Unchecked,
            running: None,
            polled: now,
            next_poll: now,
            due: None,
            has_news: false,
            tried: Vec::new(),
            has_failed: false,
            resume: now,
            pause: FIRST_RETRY,
            announced: ledger.announced,
            after: None,
            is_ledger_stale: false,
            last_error: String::new(),
        })
    }

    pub fn check_apart_from(&self, other: &Self) -> Result<()> {
        let (ours, theirs) = (&self.setup.config, &other.setup.config);
        if files::lies_in(&ours.out, &theirs.out) && files::lies_in(&theirs.out, &ours.out) {
            let (first, second, out) = (theirs.source.path.display(), ours.source.path.display(), ours.out.display());
            let cure = "give each its own output.dir";
            return Err(Failure::usage(format!(
                "{first} and {second} would both write their gradient to {out}; {cure}"
            )));
        }
        Ok(())
    }

    pub fn announce(&self) {
        self.tell(Notice::Watching { data: &self.setup.config.runs[0].path });
    }

    pub fn take_leave(&self) {
        self.tell(Notice::Stopped);
    }

    pub fn has_child(&self) -> bool {
        self.running.is_some()
    }

    /// The folders whose events are worth having. One that does not exist yet has its nearest ancestor stand in.
    pub fn busy_folders(&self) -> Vec<PathBuf> {
        let config = &self.setup.config;
        if !config.watch.events {
            return Vec::new();
        }
        let existing = |path: PathBuf| {
            let path = std::path::absolute(path).ok()?;
            path.ancestors().find(|folder| folder.is_dir()).map(Path::to_owned)
        };
        let busy = self.runs.busy().take(64).map(|name| runs::path_of(config, name));
        busy.chain([config.runs[0].path.clone()]).chain(self.setup.folders()).filter_map(existing).collect()
    }

    pub fn hint(&mut self) {
        if self.setup.config.watch.events {
            self.next_poll = self.next_poll.min(self.polled + HINT_GAP);
        }
    }

    pub fn wake_time(&self) -> Instant {
        let deadline = self.running.as_ref().filter(|running| running.killed.is_none()).map(|running| running.deadline);
        let waits = [Some(self.resume), self.hold()].into_iter().flatten().filter(|time| *time > Instant::now());
        waits.chain(deadline).fold(self.next_poll, Instant::min)
    }

    /// Runs that come in one burst make one job, but a simulator that writes all the time does not hold it up.
    fn hold(&self) -> Option<Instant> {
        let quiet = self.setup.config.watch.quiet;
        self.runs.next_rest(quiet).and(self.due).map(|since| since + quiet / 4)
    }

    /// Does whatever is due.
    pub fn advance(&mut self) {
        if Instant::now() >= self.next_poll {
            self.poll();
        }
        match &mut self.running {
            Some(running) if running.killed.is_none() && Instant::now() >= running.deadline => {
                running.child.kill();
                running.killed = Some(Killed::Late);
            }
            None if self.setup.changed.is_none() && Instant::now() >= self.resume => self.start_next(),
            _ => {}
        }
    }

    pub fn cancel(&mut self) {
        if let Some(running) = &mut self.running {
            running.child.kill();
            running.killed = Some(Killed::Unwanted);
        }
    }

    fn poll(&mut self) {
        let place = |setup: &Setup| (setup.config.runs[0].path.clone(), setup.config.out.clone());
        let before = place(&self.setup);
        match self.setup.poll() {
            Change::None => {}
            // The user's command does not depend on the setup, and may be what changes it.
            Change::Begun if matches!(self.running, Some(Running { task: Task::After { .. }, .. })) => {}
            Change::Begun => self.cancel(),
            Change::Ended(read) => {
                self.last_error.clear();
                self.stage = if read.is_ok() { Stage::Unchecked } else { Stage::Broken };
                read.unwrap_or_else(|failure| self.report(&failure));
                (self.tried, self.resume, self.pause) = (Vec::new(), Instant::now(), FIRST_RETRY);
                self.runs.forget_verdicts();
            }
        }
        if place(&self.setup) != before {
            self.runs = Runs::default();
            self.runs.known = Ledger::read(&self.setup.config).runs;
            self.announce();
        }
        self.runs.poll(&self.setup.config);
        // Removing the run that made a job fail is a cure.
        if self.has_failed && self.tried.iter().any(|(name, _)| !self.runs.is_present(name)) {
            (self.tried, self.due) = (Vec::new(), Some(Instant::now()));
        }
        let watch = &self.setup.config.watch;
        self.polled = Instant::now();
        let rests = [self.runs.next_rest(watch.quiet), self.setup.changed.map(|since| since + watch.quiet)];
        self.next_poll = rests.into_iter().flatten().fold(self.polled + watch.poll, Instant::min);
    }

    fn start_next(&mut self) {
        match self.stage {
            Stage::Broken => return,
            Stage::Unchecked => return self.start(Task::Check, Signature::default()),
            Stage::Sound => {}
        }
        if let Some(task) = self.after.take() {
            return self.start(task, Signature::default());
        }
        let chosen = match self.runs.choose(&self.setup.config) {
            Choice::Unread(name, signature) => return self.start(Task::Read(name), signature),
            Choice::Made(chosen) => chosen,
        };
        self.save_ledger();
        // While runs are touched one by one, those at rest would make a choice that nobody wants.
        let is_premature =
            !self.has_news && !self.tried.is_empty() && self.runs.any_is_in_doubt(self.setup.config.watch.quiet);
        if is_premature || self.hold().is_some_and(|until| Instant::now() < until) || self.due.take().is_none() {
            return;
        }
        self.has_news = false;
        if !chosen.is_empty() && !chosen.iter().map(|run| &run.1).eq(self.tried.iter().map(|run| &run.1)) {
            self.last_error.clear();
            self.tell(Notice::Started { runs: self.paths(&chosen) });
            (self.tried, self.has_failed) = (chosen.clone(), false);
            self.start(Task::Gradient(chosen), Signature::default());
        }
    }

    fn start(&mut self, task: Task, signature: Signature) {
        match self.launcher.start(&self.setup, &task) {
            Ok(child) => {
                let deadline = Instant::now() + self.setup.config.watch.timeout;
                self.running = Some(Running { child, task, signature, deadline, killed: None });
            }
            Err(failure) if failure.may_pass() => {
                self.report(&failure);
                self.retry_later();
            }
            Err(failure) => self.conclude(task, signature, Outcome::Failed(failure)),
        }
    }

    pub fn child_ended(&mut self, outcome: Option<Outcome>) {
        let Some(Running { child, task, signature, killed, .. }) = self.running.take() else { return };
        let status = child.reap(outcome.is_some());
        let who = match task {
            Task::Check => "loading the plugin",
            Task::Read(_) => "reading the run",
            Task::Gradient(_) => "the job",
            Task::After { .. } => "watch.after",
        };
        let seconds = self.setup.config.watch.timeout.as_secs_f64();
        let outcome = match (outcome, killed) {
            (_, Some(Killed::Unwanted)) => return,
            (Some(outcome), _) => outcome,
            (None, Some(Killed::Late)) => Outcome::Failed(Failure::failed(format!(
                "{who} took over {seconds} s and was ended; if it does not hang, raise watch.timeout_seconds"
            ))),
            (None, None) => Outcome::Failed(Failure::failed(format!(
                "{who} crashed ({status}); suspect the plugin's library or a lack of memory"
            ))),
        };
        // A child that met a half-written file has not found a fault.
        if matches!(outcome, Outcome::Failed(_) | Outcome::Outdated) && !matches!(task, Task::After { .. }) {
            self.poll();
            if self.setup.changed.is_some() {
                return;
            }
        }
        self.conclude(task, signature, outcome);
    }

    fn conclude(&mut self, task: Task, signature: Signature, outcome: Outcome) {
        match (task, outcome) {
            (Task::Check, Outcome::Failed(failure)) => {
                self.stage = Stage::Broken;
                self.report(&failure);
            }
            (Task::Check, _) => self.stage = Stage::Sound,

            (Task::Read(name), _) if !self.runs.has(&name, signature) => {}
            (Task::Read(name), Outcome::Complete { digest }) => {
                self.has_news |= self.runs.accept(&name, digest);
                self.is_ledger_stale = true;
                self.due.get_or_insert_with(Instant::now);
            }
            (Task::Read(name), Outcome::Failed(failure)) if failure.is_usage() => {
                self.runs.reject(&name, &failure.to_string());
                self.report(&failure);
            }
            (Task::Read(name), Outcome::Failed(failure)) => self.skip(&name, &failure.to_string()),
            (Task::Read(name), Outcome::Unfinished { reason }) => self.skip(&name, &reason),
            (Task::Read(name), _) => self.skip(&name, "graytwin has been replaced; restart the watcher"),

            (Task::Gradient(chosen), Outcome::Answer { summary, json }) => {
                let twin = PathBuf::from(json["twin"].as_str().unwrap_or_default());
                let (verdict, estimated_error) =
                    (json["verdict"].as_str().unwrap_or_default().into(), json["estimated_error"].as_f64());
                self.tell(Notice::Gradient { runs: self.paths(&chosen), summary, json });
                self.pause = FIRST_RETRY;
                let is_new = self.announced.as_deref() != twin.file_name().map(Path::new);
                if is_new && !self.setup.config.watch.after.is_empty() {
                    self.after = Some(Task::After { twin, run: chosen[0].0.clone(), verdict, estimated_error });
                }
            }
            (Task::Gradient(chosen), Outcome::Failed(failure))
                if chosen.iter().all(|(name, _)| self.runs.is_judged(name)) =>
            {
                self.has_failed = true;
                self.report(&failure);
                if failure.may_pass() {
                    self.retry_later();
                }
            }
            // A run changed under the job.
            (Task::Gradient(_), _) => {
                self.runs.forget_verdicts();
                self.retry_later();
            }

            (Task::After { twin, .. }, outcome) => {
                (self.announced, self.is_ledger_stale) = (twin.file_name().map(PathBuf::from), true);
                self.save_ledger();
                match outcome {
                    Outcome::Failed(failure) => self.report(&failure),
                    _ => self.tell(Notice::Ran),
                }
            }
        }
    }

    fn retry_later(&mut self) {
        (self.tried, self.due) = (Vec::new(), Some(Instant::now()));
        self.resume = Instant::now() + self.pause;
        self.pause = LONGEST_RETRY.min(2 * self.pause);
    }

    fn save_ledger(&mut self) {
        if std::mem::take(&mut self.is_ledger_stale) {
            Ledger::write(&self.setup.config, &self.runs.known, self.announced.as_deref());
        }
    }

    fn skip(&mut self, name: &Path, reason: &str) {
        if self.runs.reject(name, reason) {
            self.tell(Notice::Skipped { run: &runs::path_of(&self.setup.config, name), reason });
        }
    }

    /// A wrong key fails every run in the same words, which are told once.
    fn report(&mut self, failure: &Failure) {
        let message = failure.to_string();
        if message != self.last_error {
            self.tell(Notice::Error { message: &message });
            self.last_error = message;
        }
    }

    fn paths(&self, chosen: &[(PathBuf, String)]) -> Vec<String> {
        chosen.iter().map(|(name, _)| files::text(&runs::path_of(&self.setup.config, name))).collect()
    }

    fn tell(&self, notice: Notice) {
        (self.listener)(&self.setup.request.path, notice);
    }
}
