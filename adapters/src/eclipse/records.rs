//! The container of every ECLIPSE file: a sequence of named arrays, in Fortran records or as text.

use std::cell::RefCell;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Result};

use crate::binary::{Scalar, first_not_finite};
use crate::limits;
use crate::number::{DOUBLE, Number, SINGLE};
use crate::source::{fault, quoted, unreadable};
use crate::text::{encoding_of, read_text};

/// The Fortran length marker around the 16 bytes of an array's header.
const HEADER_MARK: [u8; 4] = 16_u32.to_be_bytes();
const HEADER_BYTES: u64 = 24;
/// What a restart keeps of the name of a well or a group.
pub const NAME_BYTES: usize = 8;
const RUN_AGAIN: &str = "Copy the file again, or run the case again";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Integer,
    Logical,
    Single,
    Double,
    /// Words of this many characters.
    Text(usize),
    Message,
}

impl Kind {
    fn parse(code: &[u8]) -> Option<Self> {
        Some(match code {
            b"INTE" => Self::Integer,
            b"LOGI" => Self::Logical,
            b"REAL" => Self::Single,
            b"DOUB" => Self::Double,
            b"CHAR" => Self::Text(8),
            b"MESS" => Self::Message,
            [b'C', digits @ ..] => Self::Text(str::from_utf8(digits).ok()?.parse().ok().filter(|&width| width > 0)?),
            _ => return None,
        })
    }

    /// The bytes of an item, and the items of a full record.
    fn layout(self) -> (usize, usize) {
        match self {
            Self::Text(width) => (width, 105),
            Self::Double => (8, 1000),
            _ => (4, 1000),
        }
    }
}

/// Where one array lies.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub kind: Kind,
    pub count: usize,
    start: u64,
}

impl Entry {
    fn binary_length(&self) -> u64 {
        let (width, block) = self.kind.layout();
        self.count as u64 * width as u64 + 8 * self.count.div_ceil(block) as u64
    }
}

thread_local! {
    /// A few records at a time, which stay in the cache.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// The index of a file's whole arrays. Values are read on demand.
#[derive(Default)]
pub struct Records {
    pub path: PathBuf,
    /// The arrays of the main grid.
    pub entries: Vec<Entry>,
    /// Whether the file ends inside an array.
    pub is_cut: bool,
    /// Whether arrays of local grids were left out.
    pub has_local_grids: bool,
    is_in_local_grid: bool,
    /// The contents of a formatted file.
    text: Option<Vec<u8>>,
}

impl Records {
    pub fn open(path: &Path) -> Result<Self> {
        let mut records = Self { path: path.to_owned(), ..Self::default() };
        let failed = |error| unreadable(path, error);
        let mut file = File::open(path).map_err(failed)?;
        let mut first = [0];
        // Text starts with a blank, a quote or a byte-order mark.
        if file.read(&mut first).map_err(failed)? == 1 && b" \t\r\n'\xef\xfe\xff".contains(&first[0]) {
            let text = read_text(path, None)?.into_bytes();
            records.index_text(&text)?;
            records.text = Some(text);
        } else {
            records.index_binary(&mut file)?;
        }
        Ok(records)
    }

    /// Opens a file that is of no use unless it is whole.
    pub fn open_whole(path: &Path) -> Result<Self> {
        let records = Self::open(path)?;
        if records.is_cut || records.entries.is_empty() {
            return Err(fault(path, format!("is cut off after {} arrays. {RUN_AGAIN}", records.entries.len())));
        }
        Ok(records)
    }

    fn damaged(&self, at: u64, what: &str) -> Error {
        fault(&self.path, format!("{what} at byte {at}. {RUN_AGAIN}"))
    }

    fn entry(&self, name: &[u8], count: i64, code: &[u8], at: u64, start: u64) -> Result<Entry> {
        let name = word(name);
        // X231 announces an array of 2^31 items or more.
        if code == b"X231" || count > limits::VALUES as i64 {
            let what = format!("{} claims over the limit of {} items", quoted(&name), limits::VALUES);
            return Err(self.damaged(at, &what));
        }
        match (Kind::parse(code), usize::try_from(count)) {
            (Some(kind), Ok(count)) => Ok(Entry { name, kind, count, start }),
            _ => Err(self.damaged(at, &format!("{} has an unknown type or a negative length", quoted(&name)))),
        }
    }

    fn push(&mut self, entry: Entry) -> Result<()> {
        match entry.name.as_str() {
            "LGR" => (self.has_local_grids, self.is_in_local_grid) = (true, true),
            "ENDLGR" | "LGRSGONE" => self.is_in_local_grid = false,
            _ if self.is_in_local_grid => {}
            _ if self.entries.len() == limits::ARRAYS => {
                return Err(fault(&self.path, format!("holds over {} arrays. Write fewer steps", limits::ARRAYS)));
            }
            _ => self.entries.push(entry),
        }
        Ok(())
    }

    fn index_binary(&mut self, file: &mut File) -> Result<()> {
        let length = file.metadata().map_err(|error| unreadable(&self.path, error))?.len();
        let (mut at, mut header) = (0, [0; HEADER_BYTES as usize]);
        while at + HEADER_BYTES <= length {
            self.fill(file, at, &mut header)?;
            if header[..4] != HEADER_MARK || header[20..] != HEADER_MARK {
                return Err(self.damaged(at, "has no big-endian ECLIPSE array header"));
            }
            let count = i32::from_be_bytes([header[12], header[13], header[14], header[15]]);
            let entry = self.entry(&header[4..12], count.into(), &header[16..20], at, at + HEADER_BYTES)?;
            at = entry.start + entry.binary_length();
            if at <= length {
                self.push(entry)?;
            }
        }
        self.is_cut = at != length;
        Ok(())
    }

    fn index_text(&mut self, text: &[u8]) -> Result<()> {
        let mut tokens = Tokens { text, at: 0 };
        while !text[tokens.at..].trim_ascii_start().is_empty() {
            let at = tokens.at as u64;
            self.is_cut = true;
            let (Some(name), Some(count), Some(code)) = (tokens.next(), tokens.next(), tokens.next()) else { break };
            let count = word(count).parse().map_err(|_| self.damaged(at, "has no ECLIPSE array header"))?;
            let entry = self.entry(name, count, code, at, tokens.at as u64)?;
            if tokens.by_ref().take(entry.count).count() < entry.count {
                break;
            }
            self.is_cut = false;
            self.push(entry)?;
        }
        Ok(())
    }

    fn fill(&self, file: &mut File, at: u64, bytes: &mut [u8]) -> Result<()> {
        let filled = file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(bytes));
        filled.map_err(|error| unreadable(&self.path, error))
    }

    /// Hands each record of a binary array to `take`.
    fn each_record(&self, entry: &Entry, mut take: impl FnMut(&[u8])) -> Result<()> {
        let mut file = File::open(&self.path).map_err(|error| unreadable(&self.path, error))?;
        let (width, block) = entry.kind.layout();
        let (full, end) = (width * block + 8, entry.start + entry.binary_length());
        let mut buffer = BUFFER.take();
        buffer.resize(buffer.len().max(entry.binary_length().min(32 * full as u64) as usize), 0);
        for at in (entry.start..end).step_by(32 * full) {
            let bytes = &mut buffer[..(end - at).min(32 * full as u64) as usize];
            self.fill(&mut file, at, bytes)?;
            for record in bytes.chunks(full) {
                let length = record.len() - 8;
                let mark = (length as u32).to_be_bytes();
                if !record.starts_with(&mark) || !record.ends_with(&mark) {
                    return Err(self.damaged(at, &format!("{} has a broken record", quoted(&entry.name))));
                }
                take(&record[4..][..length]);
            }
        }
        BUFFER.set(buffer);
        Ok(())
    }

    /// An array of any type but text. True is 1.
    pub fn numbers(&self, entry: &Entry) -> Result<Vec<f64>> {
        let wrong = || self.damaged(entry.start, &format!("{} holds something that is no number", quoted(&entry.name)));
        if matches!(entry.kind, Kind::Text(_)) {
            return Err(wrong());
        }
        if let Some(text) = &self.text {
            let parse = |token: &[u8]| match token {
                b"T" => Some(1.0),
                b"F" => Some(0.0),
                _ => Some(Number::parse(str::from_utf8(token).ok()?)?.value),
            };
            let tokens = Tokens { text, at: entry.start as usize };
            return tokens.take(entry.count).map(parse).collect::<Option<_>>().ok_or_else(wrong);
        }
        let mut values = Vec::with_capacity(entry.count);
        self.each_record(entry, |bytes| match entry.kind {
            Kind::Double => Scalar::Float(8).append(bytes, true, &mut values),
            Kind::Single => Scalar::Float(4).append(bytes, true, &mut values),
            Kind::Logical => values.extend(bytes.as_chunks().0.iter().map(|item| f64::from(*item != [0; 4]))),
            _ => Scalar::Signed(4).append(bytes, true, &mut values),
        })?;
        Ok(values)
    }

    /// An array of text, without its padding.
    pub fn words(&self, entry: &Entry) -> Result<Vec<String>> {
        let Kind::Text(width) = entry.kind else {
            return Err(self.damaged(entry.start, &format!("{} holds no text", quoted(&entry.name))));
        };
        if let Some(text) = &self.text {
            return Ok(Tokens { text, at: entry.start as usize }.take(entry.count).map(name).collect());
        }
        let mut words = Vec::new();
        self.each_record(entry, |bytes| words.extend(bytes.chunks(width).map(name)))?;
        Ok(words)
    }

    pub fn is_formatted(&self) -> bool {
        self.text.is_some()
    }

    /// The rounding of an array's values. Text has 8 or 14 digits.
    pub fn precision(&self, entry: &Entry) -> f64 {
        let (stored, printed) = if entry.kind == Kind::Double { (DOUBLE, 5e-14) } else { (SINGLE, 5e-8) };
        if self.is_formatted() { stored + printed } else { stored }
    }

    pub fn all(&self) -> Section<'_> {
        Section { records: self, entries: &self.entries }
    }
}

/// Arrays that belong together, such as those of one report step.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    pub records: &'a Records,
    pub entries: &'a [Entry],
}

impl<'a> Section<'a> {
    pub fn find(&self, name: &str) -> Option<&'a Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The first array of that name; empty if there is none.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.find(name).map_or(Ok(Vec::new()), |entry| self.records.numbers(entry))
    }

    /// As [`Self::numbers`], refusing NaN and infinity.
    pub fn finite(&self, name: &str) -> Result<Vec<f64>> {
        let values = self.numbers(name)?;
        match first_not_finite(&values) {
            Some(at) => Err(self.fault(format!("item {} of {name} is {}", at + 1, values[at]))),
            None => Ok(values),
        }
    }

    pub fn words(&self, name: &str) -> Result<Vec<String>> {
        self.find(name).map_or(Ok(Vec::new()), |entry| self.records.words(entry))
    }

    /// An error for contents that no simulator writes.
    pub fn fault(&self, what: impl std::fmt::Display) -> Error {
        fault(&self.records.path, format!("{what}. {RUN_AGAIN}"))
    }
}

/// An item of a header as a count. What is absent or negative, as "undefined" is, gives 0.
pub fn count(header: &[f64], at: usize) -> usize {
    header.get(at).map_or(0, |&value| value as u32 as usize)
}

fn word(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.trim_ascii()).replace(char::is_control, "?")
}

/// An item of text, which has the deck's bytes and so is decoded as a deck is.
pub fn name(bytes: &[u8]) -> String {
    let bytes: Vec<u8> =
        bytes.trim_ascii().iter().map(|&byte| if byte.is_ascii_control() { b'?' } else { byte }).collect();
    encoding_of(&bytes).decode(&bytes).0.replace(char::is_control, "?")
}

/// The words and quoted strings of a formatted file. One that the file's end may have cut short is left out.
struct Tokens<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.text[self.at..].trim_ascii_start();
        let (rest, length) = match rest.strip_prefix(b"'") {
            Some(inner) => (inner, inner.iter().position(|&byte| byte == b'\'')?),
            None => (rest, rest.iter().position(u8::is_ascii_whitespace)?),
        };
        self.at = self.text.len() - rest.len() + length + 1;
        Some(&rest[..length])
    }
}
