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

/// What squeue says of a job, or of a task of an array.
#[derive(Clone)]
pub struct Standing {
    pub state: String,
    /// Why it waits.
    pub reason: String,
}

/// By the jobs' names, and their indices in an array.
type Queue = HashMap<(String, Option<usize>), Standing>;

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
    pub fn state(&self, name: &str, task: Option<usize>, since: Instant) -> Said<Option<Standing>> {
        let mut last = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(asked, _)| *asked < since);
        let (_, queue) = last.get_or_insert_with(|| (Instant::now(), queue()));
        let queue = queue.as_ref().map_err(String::clone)?;
        // Tasks that were cancelled before they started stay in one row.
        Ok([task, None].into_iter().find_map(|task| queue.get(&(name.to_owned(), task))).cloned())
    }
}

/// Gives the job's number.
pub fn submit(name: &str, options: &[String], script: &Path, folder: &Path) -> Said<String> {
    let mut command = command("sbatch");
    // The script opens its own log: Slurm would expand a % or drop a \ in the path.
    command.args(["--parsable", "--no-requeue", "--export=ALL", "--output=/dev/null"]);
    command.arg(format!("--job-name={name}")).args(options);
    output_of(command.current_dir(folder).stdin(File::open(script).map_err(|error| error.to_string())?))
}

pub fn cancel(name: &str) -> Said<()> {
    output_of(command("scancel").arg(format!("--name={name}"))).map(drop)
}

impl Standing {
    /// A state that is not known here counts as alive.
    pub fn has_ended(&self) -> bool {
        "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"
            .split(' ')
            .any(|end| end == self.state)
    }

    pub fn is_pending(&self) -> bool {
        self.state == "PENDING"
    }

    /// Whether it seems to ask for what no waiting will bring. Slurm also gives such reasons in passing.
    pub fn can_never_start(&self) -> bool {
        let lasting = "BadConstraints DependencyNeverSatisfied InvalidAccount InvalidQOS AccountNotAllowed QOSNotAllowed \
                       PartitionConfig PartitionTimeLimit";
        let is_beyond_limit = self.reason.contains("Max") && self.reason.contains("PerJob");
        self.is_pending() && (is_beyond_limit || lasting.split(' ').any(|reason| reason == self.reason))
    }
}

/// Whether a command failed only because the controller is busy or away.
pub fn may_pass(said: &str) -> bool {
    let signs = ["timed out", "unable to contact", "temporarily", "try again", "zero bytes", "connection"];
    signs.iter().any(|sign| said.to_lowercase().contains(sign))
}

/// Whether sbatch refused an array for its size, which MaxArraySize limits.
pub fn is_too_long(said: &str) -> bool {
    said.contains("Invalid job array specification")
}

/// Whether a command is missing, or does not know an option.
pub fn is_unsuited(said: &str) -> bool {
    ["cannot start", "unrecognized option", "invalid option"].iter().any(|sign| said.contains(sign))
}

fn queue() -> Said<Queue> {
    let mut command = command("squeue");
    // `--me` needs Slurm 20.02.
    #[cfg(unix)]
    command.arg(format!("--user={}", rustix::process::getuid().as_raw()));
    let listing = output_of(command.args(["--all", "--array", "--states=all", "--noheader", "--format=%T %j %r|%K"]))?;
    let row = |line: &str| {
        let (line, task) = line.rsplit_once('|').map_or((line, None), |(rest, task)| (rest, task.trim().parse().ok()));
        let mut words = line.trim().splitn(3, ' ').map(String::from);
        let (state, name) = (words.next()?, words.next()?);
        Some(((name, task), Standing { state, reason: words.next().unwrap_or_default() }))
    };
    let mut rows: Vec<_> = listing.lines().filter_map(row).collect();
    // A job that was submitted twice has two rows, of which the last is kept.
    rows.sort_by_key(|(_, it)| (!it.has_ended(), !it.is_pending(), it.state != "COMPLETED"));
    Ok(rows.into_iter().collect())
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // Defaults in a user's profile must not hide a job, multiply it, strip its environment, or make a command wait.
    let unwanted = ["SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_CLUSTERS", "SBATCH_EXPORT"];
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
