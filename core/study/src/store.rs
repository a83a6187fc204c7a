//! The trained twins under OUT/twins.
//!
//! A twin is one JSON file that appears by a rename and never changes. There is no index and no lock, so any number
//! of processes may share a store, and one that is killed leaves at most a hidden partial file.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use graytwin_engine::Trained;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::files;

const VERSION: u32 = 1;
const LIMIT_MEGABYTES: u64 = 256;
/// How much of the fingerprint stands in a file's name, so that a search opens only the likely files.
const NAME_DIGITS: usize = 16;
/// No write takes this long, so a partial file of this age is a killed process's.
const ABANDONED: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    /// Milliseconds since 1970.
    pub created: u64,
    /// The version of the command that trained it.
    pub graytwin: String,
    /// A digest of all that the training depended on.
    pub fingerprint: String,
    pub origin: Origin,
    pub trained: Trained,
}

impl Record {
    pub fn new(fingerprint: String, origin: Origin, trained: Trained) -> Self {
        let created = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64);
        Self { version: VERSION, created, graytwin: env!("CARGO_PKG_VERSION").into(), fingerprint, origin, trained }
    }
}

/// What a twin came from. Paths are relative to OUT.
#[derive(Clone, Serialize, Deserialize)]
pub struct Origin {
    pub plugin: String,
    pub plugin_version: String,
    /// SHA-256 of the plugin's library, unless it is built in.
    #[serde(default)]
    pub library_digest: Option<String>,
    /// A digest of the plugin and the settings that decide scheme and dictionary. Twins that share it may start from
    /// one another.
    #[serde(default)]
    pub recipe: String,
    /// The file name of the twin that training was given to start from.
    #[serde(default)]
    pub started_from: Option<String>,
    pub config_path: String,
    pub config_text: String,
    pub overrides: Vec<String>,
    pub runs: Vec<RunOrigin>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RunOrigin {
    pub path: String,
    pub format: String,
    /// SHA-256 of the Solution as read.
    pub digest: String,
    pub weight: f64,
    /// The control values that a file gave for the run.
    pub control_values: Value,
}

/// A record, and the file that holds it. The path is empty if no file does.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stored {
    pub path: PathBuf,
    pub record: Record,
}

impl Stored {
    /// Where the twin's own report is kept, for as long as the twin is.
    pub fn report_path(&self) -> PathBuf {
        let name = self.path.with_extension("html");
        files::folder_of(&self.path).with_file_name("reports").join(name.file_name().unwrap_or_default())
    }
}

pub struct Store {
    folder: PathBuf,
    context: Context,
}

impl Store {
    /// Creates the folder at once, so that one that cannot be made shows before a long training.
    pub fn open(out: &Path, context: &Context) -> Result<Self> {
        let store = Self::at(out, context);
        files::create_folder(&store.folder)?;
        Ok(store)
    }

    /// For reading only.
    pub fn at(out: &Path, context: &Context) -> Self {
        Self { folder: out.join("twins"), context: context.clone() }
    }

    pub fn add(&self, record: Record) -> Result<Stored> {
        let (created, fingerprint) = (record.created, &record.fingerprint);
        // The names give the order, also where the clocks of two machines disagree.
        let number = |path: &PathBuf| path.file_name()?.to_str()?.split_once('-')?.0.parse::<u64>().ok();
        let last = self.paths()?.iter().filter_map(number).filter(|&last| last < 9_999_999_999_999).max();
        let order = last.map_or(created, |last| created.max(last + 1));
        let name = format!("{order:013}-{}-{}.json", &fingerprint[..NAME_DIGITS], std::process::id());
        let path = self.folder.join(name);
        let bytes = serde_json::to_vec_pretty(&record).map_err(|error| Failure::file("write", &path, error))?;
        files::write_atomically(&path, &bytes)?;
        Ok(Stored { path, record })
    }

    /// The newest twin with this fingerprint.
    pub fn find(&self, fingerprint: &str) -> Result<Option<Stored>> {
        let mark = format!("-{}-", &fingerprint[..NAME_DIGITS]);
        let is_likely = |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().contains(&mark));
        let mut likely = self.paths()?.into_iter().rev().filter(is_likely).filter_map(|path| load(path, &self.context));
        Ok(likely.find(|stored| stored.record.fingerprint == fingerprint))
    }

    /// Every twin that can be read, the oldest first. Each is read when it is reached.
    pub fn all(&self) -> Result<impl DoubleEndedIterator<Item = Stored>> {
        Ok(self.paths()?.into_iter().filter_map(|path| load(path, &self.context)))
    }

    /// Removes all but the newest `keep` twins of the config that made `newest`. Other configs' twins stay, and so do
    /// files that cannot be read. A twin that was cut short displaces no finished one.
    pub fn retain(&self, keep: usize, newest: &Stored) -> Result<()> {
        let is_sibling = |stored: &Stored| {
            stored.record.origin.config_path == newest.record.origin.config_path
                && (stored.record.trained.is_cut_short || !newest.record.trained.is_cut_short)
        };
        for old in self.all()?.rev().filter(is_sibling).skip(keep).filter(|old| old.path < newest.path) {
            // Not every twin has a report.
            let _ = fs::remove_file(old.report_path());
            match fs::remove_file(&old.path) {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    return Err(Failure::file("remove", &old.path, error));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Removes what killed processes left half written, here and in OUT.
    pub fn sweep(&self) {
        let beside = ["reports", "closures", "simulation", "optimize"].map(|name| self.folder.with_file_name(name));
        let folders = self.folder.ancestors().take(2).map(Path::to_owned).chain(beside).flat_map(fs::read_dir);
        for entry in folders.flatten().map_while(std::result::Result::ok) {
            let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
            if entry.file_name().to_string_lossy().starts_with(files::PARTIAL) && age() > Some(ABANDONED) {
                // It harms nobody if it stays.
                let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
            }
        }
    }

    /// Every twin's file, the oldest first.
    fn paths(&self) -> Result<Vec<PathBuf>> {
        let entries = match fs::read_dir(&self.folder) {
            Ok(entries) => entries.filter_map(|entry| Some(entry.ok()?.path())),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            Err(error) => return Err(Failure::file("list", &self.folder, error)),
        };
        let mut paths: Vec<PathBuf> =
            entries.filter(|path| path.extension().is_some_and(|end| end == "json")).collect();
        paths.sort();
        Ok(paths)
    }
}

/// A file that cannot be read is reported, and left as it is.
fn load(path: PathBuf, context: &Context) -> Option<Stored> {
    match read(&path) {
        Ok(record) => return Some(Stored { path, record }),
        // Another process's retention has just removed it.
        Err(_) if !path.exists() => {}
        Err(failure) => context.warn(format_args!("passed over a stored twin: {failure}")),
    }
    None
}

fn read(path: &Path) -> Result<Record> {
    #[derive(Deserialize)]
    struct Head {
        version: u32,
    }
    let bytes = files::read(path, LIMIT_MEGABYTES)?;
    let damaged = |error| Failure::file("read", path, format!("it is damaged ({error})"));
    match serde_json::from_slice::<Head>(&bytes).map_err(damaged)?.version {
        VERSION => serde_json::from_slice(&bytes).map_err(damaged),
        other => Err(Failure::file("read", path, format!("it has format version {other}; use a newer graytwin"))),
    }
}
