//! The one place where bytes become text.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use graytwin_abi::{Error, Result};

use crate::source::{fault, fault_at};
use crate::{gzip, limits, signatures};

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252. The byte-order mark goes, and every line ends in `\n`.
pub fn decode_text(bytes: &[u8], path: &Path) -> Result<String> {
    decode(bytes, path, None)
}

/// Reads a text file; `encoding` is the config's `data.encoding`.
pub fn read_text(path: &Path, encoding: Option<&str>) -> Result<String> {
    let declared = encoding.map(encoding_named).transpose()?;
    decode(&gzip::read(path, limits::TEXT_BYTES)?, path, declared)
}

pub fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::config("data.encoding", format!("`{label}` is unknown. Use a name such as utf-8 or windows-1251"))
    })
}

/// The encoding in which [`decode_text`] reads these bytes.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    Encoding::for_bom(bytes).map_or_else(|| guess(bytes), |(encoding, _)| encoding)
}

fn decode(bytes: &[u8], path: &Path, declared: Option<&'static Encoding>) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (declared.unwrap_or_else(|| guess(bytes)), 0));
    let name = encoding.name();
    signatures::refuse(bytes, path)?;
    let (text, has_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let is_binary = |letter: char| letter < ' ' && !"\t\n\x0b\x0c\r\x1a\x1b".contains(letter);
    let start = || text.chars().take(4096);
    let lines_before = |at: usize| text[..at].bytes().filter(|&byte| byte == b'\n').count();
    match text.find('\0') {
        // A crash or a full disk leaves a stretch of zeros in a text.
        Some(at) if lines_before(at) > 2 && !text[..at].contains(is_binary) && !text.starts_with("%PDF") => {
            let cure = "It is damaged or partly binary: save it again as plain text";
            return Err(fault_at(path, lines_before(at) + 1, format!("has a NUL character. {cure}")));
        }
        Some(_) => return Err(signatures::unknown_binary(bytes, path)),
        None if 20 * start().filter(|&letter| is_binary(letter)).count() > start().count() => {
            return Err(signatures::unknown_binary(bytes, path));
        }
        None if has_errors => {
            return Err(fault(path, format!("is not valid {name}, or is cut off. Save it again as UTF-8")));
        }
        None => {}
    }
    // Joined files carry marks in the middle, and DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    Ok(if text.contains('\r') { text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |first| 4 * head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
