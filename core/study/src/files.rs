//! Reading with a limit, and writing that leaves either the old file or the new one.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

pub use graytwin_adapters::folder_of;
use walkdir::WalkDir;

use crate::failure::{Failure, Result};

/// How the name of a file starts while it is written.
pub const PARTIAL: &str = ".partial-";

/// The bytes of a plain file of at most `megabytes`. A pipe or a device could block for ever, so it is refused.
pub fn read(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let attempt = || {
        let (about, limit) = (fs::metadata(path)?, megabytes << 20);
        if !about.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        }
        if about.len() > limit {
            return Err(io::Error::other(format!("it is larger than the limit of {megabytes} MiB")));
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    attempt().map_err(|error| Failure::file("read", path, error))
}

pub fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| Failure::file("create the folder", folder, error))
}

/// Writes beside `path` and renames, so that neither a crash nor a second process leaves half a file.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = folder_of(path);
    create_folder(folder)?;
    let attempt = || -> io::Result<()> {
        let mut builder = tempfile::Builder::new();
        // Let the umask decide, as for any other file: colleagues share these folders.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.prefix(PARTIAL).tempfile_in(folder)?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        sync_names(folder);
        Ok(())
    };
    attempt().map_err(|error| Failure::file("write", path, error))
}

/// Makes new names in a folder outlast a power cut, on the file systems that can.
pub fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Puts all that a folder holds on the disk. Links are not followed.
pub fn sync_folder(folder: &Path) -> Result<()> {
    for entry in WalkDir::new(folder) {
        let entry = entry.map_err(|error| Failure::file("write", folder, error))?;
        if entry.file_type().is_dir() {
            sync_names(entry.path());
        } else if let Some(file) = entry.file_type().is_file().then(|| File::open(entry.path()).ok()).flatten() {
            // Windows syncs only a file that is open for writing.
            let synced = file.sync_all().or_else(|error| if cfg!(unix) { Err(error) } else { Ok(()) });
            synced.map_err(|error| Failure::file("write", entry.path(), error))?;
        }
    }
    Ok(())
}

/// With the home folder in place of a `~` in front, as a shell would have it.
pub fn expanded(path: PathBuf) -> PathBuf {
    path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest))).unwrap_or(path)
}

/// Whether `path` is `folder` or lies in it. False if either does not exist.
pub fn lies_in(path: &Path, folder: &Path) -> bool {
    matches!((path.canonicalize(), folder.canonicalize()), (Ok(path), Ok(folder)) if path.starts_with(&folder))
}

/// The way from `folder` to `path`, which stays right when a project is moved as a whole.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    let (Ok(path), Ok(folder)) = (path.canonicalize(), folder.canonicalize()) else { return path.to_owned() };
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    folder.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared)).collect()
}

/// A path for JSON and summaries, which cannot hold bytes that are not Unicode.
pub fn text(path: &Path) -> String {
    path.display().to_string()
}

pub fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|error| Failure::file("find", path, error))
}

/// The folder of a run, whose path may name a file, or be the stem of several.
pub fn folder_of_run(path: &Path) -> &Path {
    if path.is_dir() { path } else { folder_of(path) }
}

/// Whether `path` exists, or is the name that files share before their extensions.
pub fn names_files(path: &Path) -> bool {
    let mut entries = fs::read_dir(folder_of(path)).into_iter().flatten().flatten();
    path.exists() || entries.any(|entry| entry.path().file_stem() == path.file_name() && entry.path().is_file())
}
