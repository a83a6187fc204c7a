//! Cheap signs that files have changed: their names, sizes and dates. Dates are compared, never trusted as times.

use std::fs::{self, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// Deep enough for the mesh of one part of a run that was split over processors.
pub const RUN_DEPTH: usize = 3;
/// Also ends a walk through links that lead in a circle.
const LIMIT_FILES: usize = 1_000_000;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    hash: u64,
    pub files: usize,
    /// The latest date of any file, in microseconds since 1970.
    pub modified: u64,
}

impl Signature {
    /// Adds a file, if it exists. The order of the calls does not matter.
    pub fn add_file(&mut self, path: &Path) {
        if let Some(about) = fs::metadata(path).ok().filter(Metadata::is_file) {
            self.add(path, &about);
        }
    }

    /// Adds the files of a folder and of `depth` levels below it, but for what `is_ours` names.
    pub fn add_folder(&mut self, folder: &Path, depth: usize, is_ours: &dyn Fn(&Path) -> bool) {
        for path in visible(folder) {
            match fs::metadata(&path) {
                _ if self.files >= LIMIT_FILES => return,
                Ok(about) if about.is_file() => self.add(&path, &about),
                Ok(about) if about.is_dir() && depth > 0 && !is_ours(&path) => {
                    self.add_folder(&path, depth - 1, is_ours);
                }
                _ => {}
            }
        }
    }

    fn add(&mut self, path: &Path, about: &Metadata) {
        let (mut hasher, modified) = (DefaultHasher::new(), about.modified().map_or(0, microseconds));
        (path.file_name(), about.len(), modified).hash(&mut hasher);
        // A copy or a rename can bring other content with the same size and date.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            (about.ino(), about.ctime(), about.ctime_nsec()).hash(&mut hasher);
        }
        self.hash = self.hash.wrapping_add(hasher.finish());
        self.files += 1;
        self.modified = self.modified.max(modified);
    }
}

pub fn microseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_micros() as u64)
}

/// A folder's entries, without hidden ones and lock files, which no adapter reads.
pub fn visible(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().map_while(Result::ok);
    let is_visible = |entry: &fs::DirEntry| !entry.file_name().to_string_lossy().starts_with(['.', '~']);
    entries.filter(is_visible).map(|entry| entry.path())
}
