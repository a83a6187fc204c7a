//! One job of Slurm.
//!
//! A job has a folder among its work's notes, and bears that folder's name. The folder is made before sbatch is called,
//! so whenever graytwin is killed, the next one knows what to look for. No job number is needed. The tasks of an array
//! share one name.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use graytwin_study::config::ExecutorTable;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Context, files};

use super::client::{self, Client, Standing};
use super::script;
use crate::work::{Ending, Work, wait_until};

const PREFIX: &str = "graytwin-";
const CANCELLED_FILE: &str = "cancelled";
/// It holds the index in an array.
const TASK_FILE: &str = "task";
/// How many times its patience graytwin bears with a squeue that fails.
const OUTAGE: u32 = 10;
/// How often sbatch is called while the controller is busy.
const SUBMISSIONS: u32 = 6;

#[derive(Clone)]
pub struct Queued {
    pub name: String,
    pub place: PathBuf,
    task: Option<usize>,
    /// Whether an earlier graytwin submitted it.
    is_inherited: bool,
    client: Client,
}

fn name_in(notes: &Path) -> Option<String> {
    let mut names = fs::read_dir(notes).ok()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    names.find(|name| name.starts_with(PREFIX))
}

impl Queued {
    pub fn find(client: &Client, notes: &Path) -> Option<Self> {
        let name = name_in(notes)?;
        let task = fs::read_to_string(notes.join(&name).join(TASK_FILE)).ok().and_then(|text| text.parse().ok());
        Some(Self { place: notes.join(&name), name, task, is_inherited: true, client: client.clone() })
    }

    /// Drops the notes on jobs that have ended.
    pub fn forget(notes: &Path) -> Result<()> {
        while let Some(place) = name_in(notes).map(|name| notes.join(name)) {
            fs::remove_dir_all(&place).map_err(|error| Failure::file("remove", &place, error))?;
        }
        Ok(())
    }

    /// One job for each work. Several are the tasks of an array, or of shorter ones if the cluster asks for that.
    pub fn submit(client: &Client, table: &ExecutorTable, works: &[Work]) -> Result<Vec<Self>> {
        let (name, mut options, mut jobs) = (format!("{PREFIX}{:016x}", random()), table.sbatch_options(), Vec::new());
        for (index, work) in works.iter().enumerate() {
            Self::forget(&work.notes)?;
            let (place, task) = (work.notes.join(&name), (works.len() > 1).then_some(index));
            if task.is_some() {
                files::write_atomically(&place.join(TASK_FILE), index.to_string().as_bytes())?;
            }
            files::write_atomically(&place.join(script::FILE), &script::of(work, &place))?;
            jobs.push(Self { place, name: name.clone(), task, is_inherited: false, client: client.clone() });
        }
        let Some(first) = jobs.first() else { return Ok(jobs) };
        let mut path = first.place.join(script::FILE);
        if works.len() > 1 {
            path.set_file_name("array.sh");
            files::write_atomically(&path, &script::of_array(jobs.iter().map(|job| job.place.as_path())))?;
            options.push(format!("--array=0-{}", works.len() - 1));
        }
        if let Err(said) = first.hand_in(table, || client::submit(&name, &options, &path, &works[0].folder)) {
            works.iter().try_for_each(|work| Self::forget(&work.notes))?;
            if works.len() > 1 && client::is_too_long(&said) {
                let (front, back) = works.split_at(works.len() / 2);
                let front = Self::submit(client, table, front)?;
                let back = Self::submit(client, table, back).inspect_err(|_| front.iter().for_each(Self::cancel))?;
                return Ok([front, back].concat());
            }
            let cure = if client::may_pass(&said) {
                "Call again once Slurm answers"
            } else {
                "See that [executor] suits this cluster"
            };
            return Err(Failure::failed(format!("{said}\n  {cure}")));
        }
        Ok(jobs)
    }

    /// A busy controller may take the job and fail to say so. Should it take two, the second does nothing.
    fn hand_in(
        &self,
        table: &ExecutorTable,
        sbatch: impl Fn() -> std::result::Result<String, String>,
    ) -> std::result::Result<(), String> {
        let (context, mut tries) = (&self.client.context, 1);
        let is_taken = || {
            script::has_started(&self.place)
                || matches!(self.client.state(&self.name, self.task, Instant::now()), Ok(Some(_)))
        };
        loop {
            match sbatch() {
                Ok(number) => context.remark(format_args!("Slurm job {number} is {}", self.name)),
                Err(_) if is_taken() => {}
                Err(said) if tries == SUBMISSIONS || !client::may_pass(&said) => return Err(said),
                Err(said) => {
                    context.warn(format_args!("{said}; trying again unless the job shows"));
                    if wait_until(table.poll() * tries, &|| context.is_stopped()) {
                        return Err(said);
                    }
                    tries += 1;
                    if !is_taken() {
                        continue;
                    }
                }
            }
            return Ok(());
        }
    }

    /// Says why the job waits, and cancels one that will not start. It has seemed `hopeless` for so long.
    fn see_to_pending(
        &self,
        standing: &Standing,
        table: &ExecutorTable,
        waited: Duration,
        hopeless: Duration,
    ) -> Result<()> {
        let reason = if standing.reason.is_empty() { "Slurm gives no reason" } else { &standing.reason };
        let is_overdue = waited > table.longest_pending();
        let cure = if standing.can_never_start() && (is_overdue || hopeless >= table.patience()) {
            "can never start. Change what [executor] asks for"
        } else if is_overdue {
            "has not started in time. Change what [executor] asks for, or raise `executor.pending_seconds`"
        } else {
            if waited > table.poll() {
                self.client.context.remark_once(format!("Slurm job {} waits in the queue ({reason})", self.name));
            }
            return Ok(());
        };
        self.cancel();
        Err(Failure::failed(format!("Slurm job {} is pending ({reason}), and {cure}", self.name)))
    }

    /// Leaves alone a job that has its result.
    pub fn cancel(&self) {
        if script::has_status(&self.place) {
            return;
        }
        // First, so that what follows is not taken for the command's own failure.
        files::write_atomically(&self.place.join(CANCELLED_FILE), b"")
            .unwrap_or_else(|failure| self.client.context.warn(failure));
        if let Err(said) = client::cancel(&self.name) {
            self.client.context.warn(format_args!("{said}\n  End the job with: scancel --name={}", self.name));
        }
    }

    /// `None` if graytwin cancelled the job, now because of `is_unwanted` or earlier, or if it was lost unwatched.
    pub fn wait(&self, table: &ExecutorTable, work: &Work, is_unwanted: &dyn Fn() -> bool) -> Result<Option<Ending>> {
        let was_cancelled = self.place.join(CANCELLED_FILE).exists();
        let ending = || script::ending(work, &self.place).filter(|_| !was_cancelled);
        if was_cancelled {
            self.cancel();
        } else if self.is_inherited {
            self.client.context.remark(format_args!("rejoining Slurm job {}", self.name));
        }
        let (mut since, mut was_watched) = (Instant::now(), !self.is_inherited);
        let (began, mut gone_since, mut failing_since, mut hopeless_since) = (since, None, None, None);
        loop {
            if let Some(ending) = ending() {
                return Ok(Some(ending));
            }
            let state = self.client.state(&self.name, self.task, since);
            failing_since.take_if(|_| state.is_ok());
            match state {
                Ok(Some(standing)) if !standing.has_ended() => {
                    (gone_since, was_watched) = (None, true);
                    hopeless_since = standing.can_never_start().then(|| hopeless_since.unwrap_or_else(Instant::now));
                    if standing.is_pending() && !was_cancelled && !script::has_started(&self.place) {
                        let hopeless = hopeless_since.map_or(Duration::ZERO, |since: Instant| since.elapsed());
                        self.see_to_pending(&standing, table, began.elapsed(), hopeless)?;
                    }
                }
                Ok(_) if was_cancelled => return Ok(None),
                Ok(state) if gone_since.get_or_insert_with(Instant::now).elapsed() >= table.patience() => {
                    return Ok(
                        ending().or_else(|| was_watched.then(|| lost(state.as_ref().map(|it| it.state.as_str()))))
                    );
                }
                Ok(_) => {}
                Err(said) => bear_with(&self.client.context, &said, &mut failing_since, table.patience() * OUTAGE)?,
            }
            since = Instant::now();
            if wait_until(table.poll(), is_unwanted) {
                self.cancel();
                return Ok(None);
            }
        }
    }
}

fn bear_with(context: &Context, said: &str, failing_since: &mut Option<Instant>, limit: Duration) -> Result<()> {
    if client::is_unsuited(said) {
        let cure = "See that Slurm's own squeue is first on the PATH. The same command then finds the jobs again";
        return Err(Failure::failed(format!("{said}\n  {cure}")));
    }
    let since = failing_since.get_or_insert_with(|| {
        context.warn(format_args!("{said}; trying on for {} s", limit.as_secs_f64()));
        Instant::now()
    });
    if since.elapsed() < limit {
        return Ok(());
    }
    Err(Failure::failed(format!("{said}\n  The jobs stay with Slurm; the same command finds them again")))
}

fn lost(state: Option<&str>) -> Ending {
    let cure = match state {
        Some("TIMEOUT") => "; raise `executor.time`",
        Some("OUT_OF_MEMORY") => "; raise `executor.memory`",
        Some("COMPLETED" | "FAILED") | None => {
            "; see that the nodes can write to the output folder, or raise `executor.patience_seconds`"
        }
        Some(_) => "",
    };
    Ending::Failure(format!("left no exit status, and Slurm has its job as {}{cure}", state.unwrap_or("unknown")))
}

/// Seeded by the system, so that two processes do not draw alike.
fn random() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ())
}
