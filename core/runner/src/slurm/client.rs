//! Slurm's commands. None of them needs accounting.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use graytwin_study::Context;

/// An error is what the command said.
type Said<T> = Result<T, String>;

/// By a job's name, its state.
type Queue = HashMap<String, String>;

/// When squeue was asked, and what it said.
type Listing = (Instant, Said<Queue>);

#[derive(Clone)]
pub struct Client {
    pub context: Context,
    /// The last one. All jobs share it, which spares the controller.
    listing: Arc<Mutex<Option<Listing>>>,
}

impl Client {
    pub fn new(context: &Context) -> Self {
        Self { context: context.clone(), listing: Arc::default() }
    }

    /// A job's state at some time after `since`; `None` if Slurm does not know the job.
    pub fn state(&self, name: &str, since: Instant) -> Said<Option<String>> {
        let mut last = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(asked, _)| *asked < since);
        let (_, queue) = last.get_or_insert_with(|| (Instant::now(), queue()));
        queue.as_ref().map(|queue| queue.get(name).cloned()).map_err(String::clone)
    }
}

/// Gives the job's number.
pub fn submit(name: &str, options: &[String], script: &Path, folder: &Path) -> Said<String> {
    let mut command = command("sbatch");
    // The script opens its own log: Slurm would expand a % or drop a \ in the path.
    command.args(["--parsable", "--no-requeue", "--output=/dev/null", &format!("--job-name={name}")]).args(options);
    output_of(command.current_dir(folder).stdin(File::open(script).map_err(|error| error.to_string())?))
}

pub fn cancel(name: &str) -> Said<()> {
    output_of(command("scancel").arg(format!("--name={name}"))).map(drop)
}

/// A state that is not known here counts as alive.
pub fn has_ended(state: &str) -> bool {
    "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"
        .split(' ')
        .any(|end| end == state)
}

fn queue() -> Said<Queue> {
    let listing = output_of(command("squeue").args(["--me", "--all", "--states=all", "--noheader", "--format=%T %j"]))?;
    let rows = listing.lines().filter_map(|line| line.trim().split_once(' '));
    Ok(rows.map(|(state, name)| (name.into(), state.into())).collect())
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // Defaults in a user's profile must not hide a job, multiply it, or make a command wait.
    let unwanted = ["SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_CLUSTERS"];
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|name| unwanted.iter().any(|start| name.starts_with(start))) {
            command.env_remove(name);
        }
    }
    // Out of reach of Ctrl-C, which would leave it open whether a job was submitted.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.stdin(Stdio::null());
    command
}

fn output_of(command: &mut Command) -> Said<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("cannot start {program}: {error}"))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        return Ok(text(&output.stdout));
    }
    Err(format!("{program} failed ({}): {}", output.status, text(&output.stderr)))
}
