//! The one place where the watcher starts anything.

use std::io::{self, Write};
use std::process;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::Sender;
use std::thread;

use graytwin_study::config::ExecutorKind;
use graytwin_study::failure::{Failure, Result};

use super::messages::{Event, Outcome, Task, outcome_in};
use super::setup::Setup;
use super::slurm_training::Training;
use crate::host::Host;
use crate::process_group;
use crate::work::GLANCE;

pub struct Launcher {
    pub host: Host,
    /// That of the watched config.
    pub index: usize,
    pub sender: Sender<Event>,
    /// How many trainings run, over all watched configs.
    pub trainings: Arc<AtomicUsize>,
}

pub struct Child {
    /// `None` for a job of Slurm.
    process: Option<process::Child>,
    is_unwanted: Arc<AtomicBool>,
    listener: Option<thread::JoinHandle<()>>,
}

/// Leave to train.
struct Turn<'a>(&'a AtomicUsize);

impl<'a> Turn<'a> {
    fn wait(trainings: &'a AtomicUsize, limit: usize, is_unwanted: &AtomicBool) -> Option<Self> {
        let join = |count| (count < limit).then_some(count + 1);
        while !is_unwanted.load(Ordering::Relaxed) {
            if trainings.fetch_update(Ordering::Relaxed, Ordering::Relaxed, join).is_ok() {
                return Some(Self(trainings));
            }
            thread::sleep(GLANCE);
        }
        None
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Sees a task through, on a thread of its own.
type Errand = Box<dyn FnOnce(&AtomicBool) -> Option<Outcome> + Send>;

impl Launcher {
    /// Starts a child, whose end comes as an [`Event::Ended`]. Only training goes by `[executor]`.
    pub fn start(&self, setup: &Setup, task: &Task) -> Result<Child> {
        let (table, is_training) = (&setup.config.executor, matches!(task, Task::Gradient(_)));
        let is_queued = is_training && table.kind == ExecutorKind::Slurm;
        let order = serde_json::to_string(&(&setup.request, task, is_queued));
        let order = order.map_err(|_| Failure::failed("a name in the path is not valid UTF-8; rename it"))? + "\n";
        let (process, errand): (_, Errand) = if is_queued {
            let training = Training::new(&setup.config, &self.host)?;
            let failed = |failure| Some(Outcome::Failed(failure));
            (None, Box::new(move |is_unwanted| training.run(&order, is_unwanted).unwrap_or_else(failed)))
        } else {
            let (process, errand) =
                self.spawn(order).map_err(|error| Failure::file("start", &self.host.own_command.program, error))?;
            (Some(process), errand)
        };
        let child = Child { process, is_unwanted: Arc::default(), listener: None };
        let (index, sender, is_unwanted) = (self.index, self.sender.clone(), child.is_unwanted.clone());
        let (limit, trainings) = (is_training.then(|| table.jobs.unwrap_or(usize::MAX)), self.trainings.clone());
        let listen = move || {
            let outcome = match limit {
                Some(limit) => Turn::wait(&trainings, limit, &is_unwanted).and_then(|_turn| errand(&is_unwanted)),
                None => errand(&is_unwanted),
            };
            drop(sender.send(Event::Ended(index, outcome)));
        };
        match thread::Builder::new().spawn(listen) {
            Ok(listener) => Ok(Child { listener: Some(listener), ..child }),
            Err(error) => {
                child.reap(false);
                Err(Failure::file("start", &self.host.own_command.program, error))
            }
        }
    }

    /// The child idles until the errand gives it its order.
    fn spawn(&self, order: String) -> io::Result<(process::Child, Errand)> {
        let threads = rayon::current_num_threads().min(1024).to_string();
        let mut process =
            process_group::spawn(self.host.own_command.command().args(["watch-task", "--threads", &threads]))?;
        let (mut lifeline, output) = (process.stdin.take(), process.stdout.take());
        let context = self.host.context.clone();
        let errand = move |_: &AtomicBool| {
            // A child that cannot take its order has died, which shows when its output ends.
            let _ = lifeline.as_mut().map(|input| input.write_all(order.as_bytes()));
            output.and_then(|output| outcome_in(output, &context))
        };
        Ok((process, Box::new(errand)))
    }
}

impl Child {
    /// Kills the child and all that it started.
    pub fn kill(&mut self) {
        self.is_unwanted.store(true, Ordering::Relaxed);
        self.process.iter_mut().for_each(process_group::kill);
    }

    /// Waits for a child whose output has ended, and says how it ended.
    pub fn reap(mut self, has_answered: bool) -> String {
        if !has_answered {
            // Before the wait, while the group's number cannot yet be anyone else's.
            self.kill();
        }
        // It has sent its last word. Until it is gone, the next one would need a stack and a heap of its own.
        drop(self.listener.take().map(thread::JoinHandle::join));
        let Some(process) = &mut self.process else { return "cancelled".into() };
        process.wait().map_or_else(|error| error.to_string(), |status| status.to_string())
    }
}
