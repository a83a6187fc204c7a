//! Files that may be gzipped.

use std::io::{ErrorKind, Read};
use std::path::Path;

use graytwin_abi::Result;

use crate::limits::{GZIP_FREE_BYTES, GZIP_RATIO};
use crate::source::{fault, read_bytes, unreadable};

/// A whole file, unpacked, unless it is larger than `limit`.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let bytes = read_bytes(path, limit)?;
    if bytes.starts_with(&[0x1f, 0x8b]) { gunzip(&bytes, path, limit) } else { Ok(bytes) }
}

fn gunzip(packed: &[u8], path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |error: std::io::Error| match error.kind() {
        ErrorKind::OutOfMemory => unreadable(path, error),
        _ => fault(path, format!("is cut off or damaged ({error}). Write it again")),
    };
    let (mut decoder, mut plain) = (flate2::bufread::MultiGzDecoder::new(packed), Vec::new());
    while decoder.by_ref().take(1 << 20).read_to_end(&mut plain).map_err(failed)? > 0 {
        let (used, made) = ((packed.len() - decoder.get_ref().len()) as u64, plain.len() as u64);
        if made > limit {
            return Err(fault(
                path,
                format!("is over the limit of {} MiB once unpacked. Write fewer cells to a file", limit >> 20),
            ));
        }
        if made > GZIP_FREE_BYTES.max(GZIP_RATIO * used) {
            let what = format!("unpacks to over the limit of {GZIP_RATIO} times its size. If it is sound, gunzip it");
            return Err(fault(path, what));
        }
    }
    Ok(plain)
}
