//! A run's folder under `OUT/runs`, and the record of how its tries ended.

use std::fs::{self, DirEntry, File, TryLockError};
use std::io;
use std::path::PathBuf;

use graytwin_study::config::{LOG_FILE, NOTES_FOLDER};
use graytwin_study::failure::{Failure, Result};
use graytwin_study::{Context, files};
use serde::{Deserialize, Serialize};

use crate::slurm::Queued;

const VERSION: u64 = 1;
const RECORD_FILE: &str = "run.json";

#[derive(Serialize, Deserialize)]
pub struct Record {
    version: u64,
    pub finished: bool,
    /// Why each try failed.
    pub failures: Vec<String>,
    /// The time limit and the resources under which they failed.
    pub limits: Vec<String>,
}

impl Record {
    pub fn new(limits: Vec<String>) -> Self {
        Self { version: VERSION, finished: false, failures: Vec::new(), limits }
    }
}

/// A run's folder, which no other process touches while this lives.
pub struct Entry {
    pub folder: PathBuf,
    pub notes: PathBuf,
    _lock: File,
}

impl Entry {
    pub fn claim(folder: PathBuf, context: &Context) -> Result<Self> {
        let notes = folder.join(NOTES_FOLDER);
        files::create_folder(&notes)?;
        let path = notes.join("lock");
        let lock = File::create(&path).map_err(|error| Failure::file("write", &path, error))?;
        // Any other error means a file system without locks, on which one graytwin alone still works.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            context.remark(format_args!("waiting for another graytwin to end its run in {}", folder.display()));
            lock.lock().map_err(|error| Failure::file("lock", &path, error))?;
        }
        Ok(Self { folder, notes, _lock: lock })
    }

    pub fn record(&self) -> Result<Option<Record>> {
        let path = self.notes.join(RECORD_FILE);
        if !path.try_exists().map_err(|error| Failure::file("read", &path, error))? {
            return Ok(None);
        }
        parse(&files::read(&path, 1)?).map(Some).map_err(|what| {
            Failure::failed(format!("{}: {what}; to run it anew, remove {}", path.display(), self.folder.display()))
        })
    }

    /// Also drops the notes on a failed job, so that no ending is counted twice.
    pub fn save(&self, record: &Record) -> Result<()> {
        // A kill between the two steps may cost a failed try again, but never a finished run.
        if !record.finished {
            Queued::forget(&self.notes)?;
        }
        let json = serde_json::to_vec_pretty(record).map_err(Failure::failed)?;
        files::write_atomically(&self.notes.join(RECORD_FILE), &json)
    }

    /// Removes what an earlier try left, which would pass for the next one's output. Its log joins the notes.
    pub fn empty(&self, failed_tries: usize) -> Result<()> {
        Queued::forget(&self.notes)?;
        let kept = self.notes.join(format!("try-{failed_tries}.log"));
        if failed_tries > 0 && !kept.exists() {
            let _ = fs::rename(self.folder.join(LOG_FILE), kept);
        }
        self.for_all_but_notes(|entry| match entry.file_type()?.is_dir() {
            true => fs::remove_dir_all(entry.path()),
            false => fs::remove_file(entry.path()),
        })
    }

    /// Moves what an earlier call left among the notes, since the user may have worked on it to find the fault.
    pub fn keep_leftovers(&self) -> Result<()> {
        let mut numbered = (1u64..).map(|number| self.notes.join(format!("earlier-{number}")));
        let kept = numbered.find(|folder| !folder.exists()).unwrap_or_default();
        self.for_all_but_notes(|entry| {
            fs::create_dir_all(&kept).and_then(|()| fs::rename(entry.path(), kept.join(entry.file_name())))
        })
    }

    fn for_all_but_notes(&self, clear: impl Fn(DirEntry) -> io::Result<()>) -> Result<()> {
        let clear = |entry: DirEntry| if entry.file_name() == NOTES_FOLDER { Ok(()) } else { clear(entry) };
        let cleared = fs::read_dir(&self.folder).and_then(|mut entries| entries.try_for_each(|entry| clear(entry?)));
        cleared.map_err(|error| Failure::file("empty", &self.folder, error))
    }
}

fn parse(bytes: &[u8]) -> std::result::Result<Record, String> {
    let damaged = |error| format!("it is damaged ({error})");
    let json: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
    match json["version"].as_u64() {
        Some(version) if version > VERSION => Err(format!("it has version {version}, which needs a newer graytwin")),
        _ => serde_json::from_value(json).map_err(damaged),
    }
}
