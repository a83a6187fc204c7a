//! One job of Slurm.
//!
//! A job has a folder among its work's notes, and bears that folder's name. The folder is made before sbatch is called,
//! so whenever graytwin is killed, the next one knows what to look for. No job number is needed.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, thread};

use graytwin_study::config::ExecutorTable;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Context, files};

use super::client::{self, Client};
use super::script;
use crate::work::{Ending, GLANCE, Work};

const PREFIX: &str = "graytwin-";
const CANCELLED_FILE: &str = "cancelled";
/// How many times its patience graytwin bears with a squeue that fails.
const OUTAGE: u32 = 10;

#[derive(Clone)]
pub struct Queued {
    pub name: String,
    place: PathBuf,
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
        Some(Self { place: notes.join(&name), name, is_inherited: true, client: client.clone() })
    }

    /// Drops the notes on jobs that have ended.
    pub fn forget(notes: &Path) -> Result<()> {
        while let Some(place) = name_in(notes).map(|name| notes.join(name)) {
            fs::remove_dir_all(&place).map_err(|error| Failure::file("remove", &place, error))?;
        }
        Ok(())
    }

    pub fn submit(client: &Client, table: &ExecutorTable, work: &Work) -> Result<Self> {
        Self::forget(&work.notes)?;
        let name = format!("{PREFIX}{:016x}", random());
        let job = Self { place: work.notes.join(&name), name, is_inherited: false, client: client.clone() };
        let path = job.place.join("job.sh");
        files::write_atomically(&path, &script::of(work, &job.place))?;
        match client::submit(&job.name, &table.sbatch_options(), &path, &work.folder) {
            Ok(number) => client.context.remark(format_args!("Slurm job {number} is {}", job.name)),
            // A busy controller may take the job and fail to say so.
            Err(_) if matches!(client.state(&job.name, Instant::now()), Ok(Some(_))) => {}
            Err(said) => {
                Self::forget(&work.notes)?;
                return Err(Failure::failed(format!("{said}\n  See that [executor] suits this cluster")));
            }
        }
        Ok(job)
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
        let (mut gone_since, mut failing_since) = (None, None);
        loop {
            if let Some(ending) = ending() {
                return Ok(Some(ending));
            }
            let state = self.client.state(&self.name, since);
            failing_since.take_if(|_| state.is_ok());
            match state {
                Ok(Some(state)) if !client::has_ended(&state) => (gone_since, was_watched) = (None, true),
                Ok(_) if was_cancelled => return Ok(None),
                Ok(state) if gone_since.get_or_insert_with(Instant::now).elapsed() >= table.patience() => {
                    return Ok(ending().or_else(|| was_watched.then(|| lost(state.as_deref()))));
                }
                Ok(_) => {}
                Err(said) => bear_with(&self.client.context, &said, &mut failing_since, table.patience() * OUTAGE)?,
            }
            since = Instant::now();
            while since.elapsed() < table.poll() {
                if is_unwanted() {
                    self.cancel();
                    return Ok(None);
                }
                thread::sleep(GLANCE.min(table.poll()));
            }
        }
    }
}

fn bear_with(context: &Context, said: &str, failing_since: &mut Option<Instant>, limit: Duration) -> Result<()> {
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
