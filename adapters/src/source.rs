//! The files at a path, and messages about them.

use std::fmt::Display;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Result, Solution};

use crate::limits;

/// What the user pointed at.
pub struct Source {
    /// The folder that holds the run.
    pub folder: PathBuf,
    /// The file, if the path named one.
    pub picked: Option<PathBuf>,
    /// The folder's visible files, sorted.
    pub files: Vec<PathBuf>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let is_folder = path.metadata().map_err(|error| unreadable(path, error))?.is_dir();
        let folder = if is_folder { path } else { folder_of(path) };
        let picked = path.file_name().filter(|_| !is_folder).map(|name| folder.join(name));
        let mut files: Vec<PathBuf> = picked.iter().cloned().collect();
        for (count, entry) in folder.read_dir().map_err(|error| unreadable(folder, error))?.enumerate() {
            if count == limits::FOLDER_ENTRIES {
                return Err(fault(folder, format!("holds over {count} entries. Give the run a folder of its own")));
            }
            let file = entry.map_err(|error| unreadable(folder, error))?.path();
            // Hidden files, and the lock files of spreadsheets.
            if !file_name(&file).starts_with(['.', '~']) && file.is_file() {
                files.push(file);
            }
        }
        files.sort();
        files.dedup();
        Ok(Self { folder: folder.to_owned(), picked, files })
    }

    /// The picked file or, with none, all files.
    pub fn candidates(&self) -> &[PathBuf] {
        self.picked.as_ref().map_or(&self.files, std::slice::from_ref)
    }
}

/// An error in a file as a whole.
pub fn fault(path: &Path, what: impl Display) -> Error {
    Error::data(format!("{}: {what}", path.display()))
}

/// An error in one line of a file.
pub fn fault_at(path: &Path, line: usize, what: impl Display) -> Error {
    Error::data(format!("{}, line {line}: {what}", path.display()))
}

/// Something that a key of `[data]` must settle.
pub fn unsettled(key: &str, path: &Path, what: impl Display) -> Error {
    Error::config(format!("data.{key}"), format!("{}: {what}", path.display()))
}

/// Refuses more values than a run may have.
pub fn check_count(values: usize, path: &Path) -> Result<()> {
    let too_many = || fault(path, format!("holds over {} values. Write fewer frames", limits::VALUES));
    if values > limits::VALUES { Err(too_many()) } else { Ok(()) }
}

/// Makes obstacles of the fields that could not be read, unless no other is left.
pub fn with_faults(mut solution: Solution, mut faults: Vec<Error>) -> Result<Solution> {
    if solution.fields.is_empty() && !faults.is_empty() {
        return Err(faults.swap_remove(0));
    }
    solution.obstacles.extend(faults.into_iter().map(|error| error.message));
    Ok(solution)
}

/// Runs another project's parser, which may panic on a damaged file.
pub fn shielded<T>(path: &Path, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(damaged(path, "its reader gave up")))
}

pub fn damaged(path: &Path, why: impl Display) -> Error {
    let why: String = why.to_string().chars().filter(|letter| !letter.is_control()).take(200).collect();
    fault(path, format!("is cut off or damaged ({why}). Wait for the simulator, or save it again"))
}

/// A file's first bytes; none if it cannot be read.
pub fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    // What has been read up to an error will do.
    let _ = open_within(path, u64::MAX).map(|(file, _)| file.take(4096).read_to_end(&mut bytes));
    bytes
}

pub fn unreadable(path: &Path, error: std::io::Error) -> Error {
    let is_too_large = error.kind() == ErrorKind::OutOfMemory;
    let cure =
        if is_too_large { "Allow more memory, or write fewer frames" } else { "Check the path and its permissions" };
    fault(path, format!("cannot be read: {error}. {cure}"))
}

/// A file and its length, unless it is larger than `limit`.
pub fn open_within(path: &Path, limit: u64) -> Result<(File, u64)> {
    let metadata = path.metadata().map_err(|error| unreadable(path, error))?;
    if !metadata.is_file() {
        return Err(fault(path, "is not a regular file. Name a file on disk"));
    }
    if metadata.len() > limit {
        return Err(fault(path, format!("is over the limit of {} MiB. Write fewer frames to a file", limit >> 20)));
    }
    Ok((File::open(path).map_err(|error| unreadable(path, error))?, metadata.len()))
}

/// A whole file, unless it is larger than `limit`.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_within(path, limit)?.0.read_to_end(&mut bytes).map_err(|error| unreadable(path, error))?;
    Ok(bytes)
}

/// The folder that holds a path, which for a bare name is the working directory.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

/// The first few of many names, for a message.
pub fn listing<T: Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut shown: Vec<_> = names.into_iter().take(13).map(|name| quoted(&name.to_string())).collect();
    if let Some(last) = shown.get_mut(12) {
        *last = "…".into();
    }
    shown.join(", ")
}

/// Text from a file, made short and harmless for a message.
pub fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{short}`")
}
