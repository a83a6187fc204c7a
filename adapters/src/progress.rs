//! A simulator's log, which tells whether a run is still going on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

const END_BYTES: u64 = 16 << 10;

/// The start and the end of a log, which may be huge.
pub(crate) fn ends_of(path: &Path) -> Option<(String, String)> {
    let length = path.metadata().ok().filter(|about| about.is_file())?.len();
    let mut file = File::open(path).ok()?;
    let mut part = |start: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start)).ok()?;
        file.by_ref().take(END_BYTES).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    };
    Some((part(0)?, part(length.saturating_sub(END_BYTES))?))
}
