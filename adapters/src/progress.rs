//! A simulator's log, which tells whether a run is still going on.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::source::open_within;

/// So much of a log's end holds a simulator's last words.
pub const LAST_WORDS: u64 = 16 << 10;

/// The last bytes of a log, which may be huge; empty if it cannot be read.
pub fn end_of_log(path: &Path, most: u64) -> String {
    let Ok((mut file, length)) = open_within(path, u64::MAX) else { return String::new() };
    let mut bytes = Vec::new();
    let _ =
        file.seek(SeekFrom::Start(length.saturating_sub(most))).and_then(|_| file.take(most).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into()
}
