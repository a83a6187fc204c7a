//! The runs in a watched folder: which are at rest, what a child found in each, and their order.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use graytwin_study::config::Config;
use graytwin_study::files;
use serde::{Deserialize, Serialize};

use super::signature::{self, RUN_DEPTH, Signature};

/// The time that one poll may spend on old runs, which take turns. A cluster's file server is shared.
const SWEEP: Duration = Duration::from_millis(10);
/// A run that has not changed for this long is old, unless it is the latest or is not complete.
const YOUTH: Duration = Duration::from_secs(2);

/// What the watcher remembers of a complete run, also over a restart.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Known {
    signature: Signature,
    digest: String,
    /// When this content was first noticed, and the date of its files then. Touching changes neither.
    arrival: (u64, u64),
}

struct Run {
    signature: Signature,
    /// When the signature was first seen, by the wall clock and by the steady one.
    noticed: (u64, Instant),
    polled: Instant,
    lacks_marker: bool,
    /// Of the present files under the present config: the content's digest, or why it cannot be used.
    verdict: Option<Result<String, String>>,
}

#[derive(Default)]
pub struct Runs {
    /// By the subfolder's name, which is empty for the watched path itself.
    present: BTreeMap<PathBuf, Run>,
    pub known: BTreeMap<PathBuf, Known>,
    /// Why each run was last passed over, so that no reason is told twice.
    told: BTreeMap<PathBuf, String>,
}

/// What the choice of runs comes to.
pub enum Choice {
    /// This run must be read first.
    Unread(PathBuf, Signature),
    /// Names and digests, the latest first.
    Made(Vec<(PathBuf, String)>),
}

impl Run {
    fn is_at_rest(&self, quiet: Duration) -> bool {
        self.signature.files > 0 && self.polled >= self.noticed.1 + quiet
    }
}

pub fn path_of(config: &Config, name: &Path) -> PathBuf {
    let root = &config.runs[0].path;
    if name.as_os_str().is_empty() { root.clone() } else { root.join(name) }
}

impl Runs {
    pub fn poll(&mut self, config: &Config) {
        let (start, root) = (Instant::now(), &config.runs[0].path);
        let noticed = (signature::microseconds(SystemTime::now()), start);
        let out = config.out.canonicalize().ok();
        let is_ours = |folder: &Path| {
            folder.extension().is_some_and(|end| end == "graytwin")
                || (out.as_ref()).is_some_and(|out| {
                    out.file_name() == folder.file_name() && folder.canonicalize().is_ok_and(|path| path == *out)
                })
        };
        let is_one_run = graytwin_adapters::owns_its_folder(root, &config.read_options);
        let mut names = vec![PathBuf::new()];
        if !is_one_run {
            let name = |path: &Path| PathBuf::from(path.file_name().unwrap_or_default());
            let is_run = |path: &PathBuf| self.present.contains_key(&name(path)) || path.is_dir() && !is_ours(path);
            names.extend(signature::visible(root).filter(is_run).map(|path| name(&path)));
        }
        names.sort();
        self.present.retain(|name, _| names.binary_search(name).is_ok());
        self.told.retain(|name, _| self.present.contains_key(name));
        // A folder that seems empty may be a file server that is away, and the order of its runs is worth keeping.
        if names.len() > 1 {
            self.known.retain(|name, _| names.binary_search(name).is_ok());
        }

        let latest = self.ranked().next().cloned();
        let old_since = |name: &PathBuf| {
            let run = self.present.get(name).filter(|run| run.is_at_rest(config.watch.quiet.max(YOUTH)))?;
            (self.is_unchanged(name, run) && Some(name) != latest.as_ref()).then_some(run.polled)
        };
        let mut queue: Vec<_> = names.into_iter().map(|name| (old_since(&name), name)).collect();
        queue.sort();
        let mut sweep_end = None;
        for (old, name) in queue {
            if old.is_some() && Instant::now() > *sweep_end.get_or_insert_with(|| Instant::now() + SWEEP) {
                break;
            }
            let depth = if is_one_run || !name.as_os_str().is_empty() { RUN_DEPTH } else { 0 };
            let (signature, lacks_marker) = look_at(config, &path_of(config, &name), depth, &is_ours);
            match self.present.get_mut(&name) {
                Some(run) if run.signature == signature => (run.polled, run.lacks_marker) = (start, lacks_marker),
                _ => {
                    self.present.insert(name, Run { signature, noticed, polled: start, lacks_marker, verdict: None });
                }
            }
        }
    }

    fn is_unchanged(&self, name: &Path, run: &Run) -> bool {
        self.known.get(name).is_some_and(|known| known.signature == run.signature)
    }

    /// The names of the runs that have been complete, the latest first.
    fn ranked(&self) -> impl Iterator<Item = &PathBuf> {
        let mut known: Vec<_> = self.known.iter().collect();
        known.sort_by_key(|(name, known)| (known.arrival, name.as_os_str().len(), *name));
        known.into_iter().rev().map(|(name, _)| name)
    }

    /// Those in which a simulator may be at work.
    pub fn busy(&self) -> impl Iterator<Item = &PathBuf> {
        let changed = self.present.iter().filter(|(name, run)| !self.is_unchanged(name, run));
        changed.map(|(name, _)| name).chain(self.ranked().take(1))
    }

    /// When the next run will have been quiet for long enough, if any is not yet.
    pub fn next_rest(&self, quiet: Duration) -> Option<Instant> {
        let restless = self.present.values().filter(|run| run.signature.files > 0 && !run.is_at_rest(quiet));
        restless.map(|run| run.noticed.1 + quiet).min()
    }

    pub fn forget_verdicts(&mut self) {
        self.present.values_mut().for_each(|run| run.verdict = None);
    }

    /// Whether the run still looks as it did.
    pub fn has(&self, name: &Path, signature: Signature) -> bool {
        self.present.get(name).is_some_and(|run| run.signature == signature)
    }

    pub fn is_present(&self, name: &Path) -> bool {
        self.present.contains_key(name)
    }

    /// Whether the run has a verdict that no change of its files has overtaken.
    pub fn is_judged(&self, name: &Path) -> bool {
        self.present.get(name).is_some_and(|run| run.verdict.is_some())
    }

    /// Whether a run that has been complete is changing, or only being touched.
    pub fn any_is_in_doubt(&self, quiet: Duration) -> bool {
        let is_restless = |run: &Run| run.signature.files > 0 && !run.is_at_rest(quiet);
        self.known.keys().filter_map(|name| self.present.get(name)).any(is_restless)
    }

    /// Returns whether the content is news.
    pub fn accept(&mut self, name: &Path, digest: String) -> bool {
        let Some(run) = self.present.get_mut(name) else { return false };
        let same = self.known.get(name).filter(|known| known.digest == digest || known.signature == run.signature);
        let is_news = same.is_none();
        let arrival = same.map_or((run.noticed.0, run.signature.modified), |known| known.arrival);
        self.known.insert(name.into(), Known { signature: run.signature, digest: digest.clone(), arrival });
        self.told.remove(name);
        run.verdict = Some(Ok(digest));
        is_news
    }

    /// Returns whether the reason is news.
    pub fn reject(&mut self, name: &Path, reason: &str) -> bool {
        let Some(run) = self.present.get_mut(name) else { return false };
        run.verdict = Some(Err(reason.into()));
        self.told.insert(name.into(), reason.into()).as_deref() != Some(reason)
    }

    /// A changed run is read before all else, since only its content tells its place. Others are read when needed.
    pub fn choose(&self, config: &Config) -> Choice {
        let is_ready = |run: &Run| run.is_at_rest(config.watch.quiet) && !run.lacks_marker;
        let is_unread =
            |name: &Path, run: &Run| is_ready(run) && run.verdict.is_none() && !self.is_unchanged(name, run);
        if let Some((name, run)) = self.present.iter().find(|(name, run)| is_unread(name, run)) {
            return Choice::Unread(name.clone(), run.signature);
        }
        let mut chosen: Vec<(PathBuf, String)> = Vec::new();
        for (name, run) in self.ranked().filter_map(|name| self.present.get_key_value(name)) {
            match &run.verdict {
                _ if chosen.len() == config.watch.runs => break,
                _ if !is_ready(run) => {}
                None => return Choice::Unread(name.clone(), run.signature),
                // A copy of a run, or a link such as `latest`, is no second run.
                Some(Ok(digest)) if chosen.iter().all(|other| other.1 != *digest) => {
                    chosen.push((name.clone(), digest.clone()));
                }
                Some(_) => {}
            }
        }
        Choice::Made(chosen)
    }
}

/// A run's signature, and whether its marker is missing.
fn look_at(config: &Config, path: &Path, depth: usize, is_ours: &dyn Fn(&Path) -> bool) -> (Signature, bool) {
    let (mut signature, folder) = (Signature::default(), files::folder_of_run(path));
    if path.exists() {
        // A file stands for its series.
        signature.add_folder(folder, depth, is_ours);
    } else {
        let is_of_case = |file: &PathBuf| file.file_stem() == path.file_name() && *file != config.source.path;
        signature::visible(folder).filter(is_of_case).for_each(|file| signature.add_file(&file));
    }
    let watch = &config.watch;
    if signature.files > 0 {
        // These may be hidden files.
        watch.marker.iter().chain(&watch.controls).for_each(|name| signature.add_file(&folder.join(name)));
    }
    (signature, watch.marker.as_ref().is_some_and(|marker| !folder.join(marker).exists()))
}
