//! The results in OUT, which later calls replace. Only what graytwin wrote, and nobody has changed since, is ever
//! replaced or removed. Anything else in the way moves to `OUT/kept/N`.
//!
//! Before a file appears it gets a receipt: an empty file in `OUT/.written`, named by a digest of its path and content.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use walkdir::WalkDir;

use crate::config::Config;
use crate::context::Context;
use crate::digest::{digest, file_digest};
use crate::failure::{Failure, Result};
use crate::files;

const RECEIPTS: &str = ".written";
const KEPT: &str = "kept";

/// Names are paths within OUT. No other process changes the results while this lives.
pub struct Results<'a> {
    out: &'a Path,
    context: &'a Context,
    _lock: File,
}

impl<'a> Results<'a> {
    pub fn of(config: &'a Config) -> Result<Self> {
        files::create_folder(&config.out.join(RECEIPTS))?;
        let path = config.out.join(RECEIPTS).join("lock");
        // A colleague's lock may be open for reading only.
        let lock = File::create(&path).or_else(|_| File::open(&path));
        let lock = lock.map_err(|error| Failure::file("write", &path, error))?;
        // With no locks, two processes may at worst keep a result that they could have replaced.
        let _ = lock.lock();
        Ok(Self { out: &config.out, context: &config.context, _lock: lock })
    }

    /// Returns the file's path.
    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<PathBuf> {
        let scratch = scratch(files::folder_of(&self.out.join(&name)))?;
        let new = scratch.path().join("new");
        files::write_atomically(&new, bytes)?;
        self.put(&new, name.as_ref())
    }

    /// Lets `write` make files in an empty folder and list them, and moves them to `folder`. Returns their paths.
    pub fn write_files(&self, folder: &str, write: impl FnOnce(&Path) -> Result<Vec<PathBuf>>) -> Result<Vec<PathBuf>> {
        let scratch = scratch(&self.out.join(folder))?;
        let put = |new: &PathBuf| self.put(new, &Path::new(folder).join(new.file_name().unwrap_or_default()));
        write(scratch.path())?.iter().map(put).collect()
    }

    /// Removes graytwin's own files in `folder` that `is_outdated` picks by their paths.
    pub fn remove(&self, folder: &str, is_outdated: impl Fn(&PathBuf) -> bool) -> Result<()> {
        for entry in fs::read_dir(self.out.join(folder)).into_iter().flatten().flatten() {
            let name = Path::new(folder).join(entry.file_name());
            let path = self.out.join(&name);
            if let Some(receipt) = is_outdated(&path).then(|| self.receipt_held(&name)).flatten() {
                fs::remove_file(&path).map_err(|error| Failure::file("remove", &path, error))?;
                let _ = fs::remove_file(receipt);
            }
        }
        Ok(())
    }

    /// Replaces a folder as a whole by the one that `fill` makes, so it is never half there. If the user has worked in
    /// the old one, all of it is kept, since their output belongs with its input.
    pub fn write_folder(&self, name: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let (scratch, name) = (scratch(files::folder_of(&self.out.join(name)))?, Path::new(name));
        let (new, path) = (scratch.path().join("new"), self.out.join(name));
        let failed = |error| Failure::file("write", &path, error);
        fill(&new)?;
        let receipt = |inner: &PathBuf| self.receipt(&name.join(inner), &new.join(inner));
        let receipts = files_in(&new).map_err(failed)?.iter().map(receipt).collect::<Result<Vec<_>>>()?;
        let old = if path.is_dir() { files_in(&path).map_err(failed)? } else { Vec::new() };
        let held: Vec<PathBuf> = old.iter().filter_map(|inner| self.receipt_held(&name.join(inner))).collect();
        if held == receipts {
            return Ok(path);
        }
        if path.symlink_metadata().is_ok_and(|about| !about.is_dir()) || held.len() < old.len() {
            self.keep_users(name)?;
        } else if path.exists() {
            fs::rename(&path, scratch.path().join("old")).map_err(failed)?;
        }
        held.iter().for_each(|receipt| drop(fs::remove_file(receipt)));
        receipts.iter().try_for_each(|receipt| fs::write(receipt, "")).map_err(failed)?;
        fs::rename(new, &path).map_err(failed)?;
        Ok(path)
    }

    /// Moves those of `names` that exist to the last folder under `OUT/kept`, or a new one if a name is taken there. Returns it.
    pub fn keep(&self, names: &[impl AsRef<Path>]) -> Result<PathBuf> {
        let numbered = |number: u64| self.out.join(KEPT).join(number.to_string());
        let last = (1..).find(|&number| !numbered(number + 1).exists()).unwrap_or(1);
        let is_taken = names.iter().any(|name| numbered(last).join(name).symlink_metadata().is_ok());
        let folder = numbered(if is_taken { last + 1 } else { last });
        for name in names.iter().filter(|name| self.out.join(name).symlink_metadata().is_ok()) {
            let (from, to) = (self.out.join(name), folder.join(name));
            files::create_folder(files::folder_of(&to))?;
            fs::rename(&from, to).map_err(|error| Failure::file("move", &from, error))?;
        }
        Ok(folder)
    }

    /// Moves what is in the way and has no receipt, with a warning.
    pub fn keep_users(&self, name: &Path) -> Result<()> {
        let (from, to) = (self.out.join(name), self.keep(&[name])?.join(name));
        let (from, to) = (from.display(), to.display());
        self.context.warn(format_args!("{from} may hold your own work, so it is kept as {to}"));
        Ok(())
    }

    fn put(&self, new: &Path, name: &Path) -> Result<PathBuf> {
        let (path, receipt) = (self.out.join(name), self.receipt(name, new)?);
        let failed = |error| Failure::file("write", &path, error);
        if !receipt.exists() {
            fs::write(&receipt, "").map_err(failed)?;
        }
        let held = self.receipt_held(name);
        if held.is_none() && path.symlink_metadata().is_ok_and(|about| !about.is_dir()) {
            self.keep_users(name)?;
        }
        fs::rename(new, &path).map_err(failed)?;
        files::sync_names(files::folder_of(&path));
        held.filter(|held| *held != receipt).map(fs::remove_file);
        Ok(path)
    }

    /// The receipt that `content` would have under that name.
    fn receipt(&self, name: &Path, content: &Path) -> Result<PathBuf> {
        Ok(self.out.join(RECEIPTS).join(digest(&(files::text(name), file_digest(content)?))?))
    }

    /// `None` unless the file is as graytwin wrote it.
    fn receipt_held(&self, name: &Path) -> Option<PathBuf> {
        let path = Some(self.out.join(name)).filter(|path| path.symlink_metadata().is_ok_and(|it| it.is_file()))?;
        self.receipt(name, &path).ok().filter(|receipt| receipt.exists())
    }
}

/// It lies beside its target, which a link may have put on another disk.
fn scratch(folder: &Path) -> Result<TempDir> {
    files::create_folder(folder)?;
    let made = tempfile::Builder::new().prefix(files::PARTIAL).tempdir_in(folder);
    made.map_err(|error| Failure::file("write in", folder, error))
}

/// All in a folder and below that is no folder, sorted, by its path from there. Links are not followed.
fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let all = WalkDir::new(folder).min_depth(1).sort_by_file_name().into_iter().collect::<walkdir::Result<Vec<_>>>()?;
    let files = all.iter().filter(|entry| !entry.file_type().is_dir());
    Ok(files.flat_map(|entry| entry.path().strip_prefix(folder)).map(Path::to_owned).collect())
}
