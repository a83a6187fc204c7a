//! The bytes of one OpenFOAM file: words, strings and lists of numbers, in text or binary.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Result};

use crate::binary::Scalar;
use crate::gzip;
use crate::limits::BINARY_BYTES;
use crate::number::{DOUBLE, Number, Numbers};
use crate::source::{fault, fault_at, quoted};
use crate::text::decode_text;

/// The file of that name or, failing that, its gzipped form.
pub fn stored(path: &Path) -> Option<PathBuf> {
    let mut packed = path.as_os_str().to_owned();
    packed.push(".gz");
    [path.to_owned(), packed.into()].into_iter().find(|file| file.is_file())
}

/// How a binary file stores numbers.
#[derive(Clone, Copy)]
pub struct Layout {
    pub label_bytes: usize,
    pub scalar_bytes: usize,
    pub is_big_endian: bool,
}

/// What a list holds.
#[derive(Clone, Copy)]
pub enum Item {
    Label,
    /// So many scalars.
    Scalars(usize),
}

/// A list of numbers. `8{0}` is kept as one item, so that a count alone allocates nothing.
pub struct List {
    pub count: usize,
    pub width: usize,
    pub values: Vec<f64>,
    pub precision: f64,
}

impl List {
    /// The numbers of all items. The caller has checked `count`.
    pub fn expanded(&self) -> Vec<f64> {
        if self.values.len() == self.width { self.values.repeat(self.count) } else { self.values.clone() }
    }
}

pub struct Scanner {
    pub path: PathBuf,
    /// `None` for text.
    pub layout: Option<Layout>,
    bytes: Vec<u8>,
    at: usize,
}

impl Scanner {
    pub fn open(path: &Path) -> Result<Self> {
        let path = stored(path).ok_or_else(|| fault(path, "is missing. Restore it from the run"))?;
        let mut bytes = gzip::read(&path, BINARY_BYTES)?;
        // Editors touch only text, and a binary file's header is plain ASCII.
        let is_binary = bytes[..bytes.len().min(4096)].windows(7).any(|word| word == b"binary;");
        let is_odd = |byte: &u8| matches!(byte, 0 | b'\r' | 0x1a | 0x80..);
        if !is_binary && bytes.iter().any(is_odd) {
            if let Ok(text) = decode_text(&bytes, &path) {
                bytes = text.replace('\u{a0}', " ").into_bytes();
            }
        } else if bytes.starts_with(b"\xef\xbb\xbf") {
            bytes.drain(..3);
        }
        Ok(Self { path, layout: None, bytes, at: 0 })
    }

    /// The file, unpacked.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// An error at the present place.
    pub fn fault(&self, what: impl Display) -> Error {
        match self.layout {
            Some(_) => fault(&self.path, format!("at byte {}: {what}", self.at)),
            None => fault_at(&self.path, 1 + self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n').count(), what),
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        let rest = &self.bytes[self.at..];
        match String::from_utf8_lossy(&rest[..rest.len().min(24)]).split_whitespace().next() {
            Some(found) => self.fault(format!("{what} must stand where {} does. Correct the file", quoted(found))),
            None => self.fault(format!("is cut off before {what}. Write it again")),
        }
    }

    /// Whether `text` comes next.
    pub fn sees(&mut self, text: &str) -> bool {
        self.peek();
        self.bytes[self.at..].starts_with(text.as_bytes())
    }

    /// Whether nothing is left but a start of `text`.
    pub fn ends_within(&mut self, text: &str) -> bool {
        self.peek();
        text.as_bytes().starts_with(&self.bytes[self.at..])
    }

    /// Moves past the next `end`, or to the end of the file.
    pub fn skip_past(&mut self, end: &[u8]) {
        let found = self.bytes[self.at..].windows(end.len()).position(|window| window == end);
        self.at = found.map_or(self.bytes.len(), |offset| self.at + offset + end.len());
    }

    /// Moves past the braces that come next, whatever code they hold.
    pub fn skip_braces(&mut self) -> Result<()> {
        let mut depth = 0_usize;
        while let Some(byte) = self.peek() {
            self.at += 1;
            match byte {
                b'{' => depth += 1,
                b'}' if depth <= 1 => return Ok(()),
                b'}' => depth -= 1,
                _ => {}
            }
        }
        self.expect(b'}')
    }

    /// The next byte that is no space and no comment.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.bytes[self.at..] {
                [byte, ..] if byte.is_ascii_whitespace() => self.at += 1,
                [b'/', b'/', ..] => self.skip_past(b"\n"),
                [b'/', b'*', ..] => {
                    self.at += 2;
                    self.skip_past(b"*/");
                }
                _ => return self.bytes.get(self.at).copied(),
            }
        }
    }

    pub fn takes(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.takes(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    /// Where the next word ends. `div(phi,U)` and `${a}` are one word each; `3(` is not.
    fn word_end(&mut self) -> usize {
        let nests = !matches!(self.peek(), Some(b'0'..=b'9' | b'-' | b'+' | b'.' | b'('));
        let (mut end, mut depth) = (self.at, 0_usize);
        loop {
            match self.bytes[end..] {
                [b'$', b'{', ..] => (end, depth) = (end + 1, depth + 1),
                [b'(', ..] if nests => depth += 1,
                [b')' | b'}', ..] if depth > 0 => depth -= 1,
                [] | [..=b' ' | b';' | b'"' | b'{' | b'}' | b'(' | b')' | b'[' | b']', ..] => return end,
                [b'/', b'/' | b'*', ..] => return end,
                _ => {}
            }
            end += 1;
        }
    }

    pub fn word(&mut self) -> Result<String> {
        let end = self.word_end();
        if end == self.at {
            return Err(self.expected("a word"));
        }
        let start = std::mem::replace(&mut self.at, end);
        Ok(String::from_utf8_lossy(&self.bytes[start..end]).into_owned())
    }

    /// A string in double quotes.
    pub fn string(&mut self) -> Result<String> {
        self.expect(b'"')?;
        let start = self.at;
        loop {
            match self.bytes[self.at..] {
                [] => return Err(self.expected("a closing quote")),
                [b'"', ..] => break,
                [b'\\', _, ..] => self.at += 2,
                _ => self.at += 1,
            }
        }
        self.at += 1;
        Ok(String::from_utf8_lossy(&self.bytes[start..self.at - 1]).into_owned())
    }

    /// The text up to the closing bracket. A unit such as `[kg/(m s)]` has a syntax of its own.
    pub fn in_square_brackets(&mut self) -> Result<String> {
        self.expect(b'[')?;
        let start = self.at;
        self.at += self.bytes[start..].iter().take_while(|byte| !matches!(byte, b']' | b';')).count();
        let text = String::from_utf8_lossy(&self.bytes[start..self.at]).into_owned();
        self.expect(b']').map(|()| text)
    }

    fn parsed<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let end = self.word_end();
        let value = str::from_utf8(&self.bytes[self.at..end]).ok().and_then(parse);
        let value = value.ok_or_else(|| self.expected(what))?;
        self.at = end;
        Ok(value)
    }

    pub fn count(&mut self) -> Result<usize> {
        self.parsed("a count", |text| text.parse().ok())
    }

    /// Moves past a count and so many bytes in brackets, and tells where those lie.
    pub fn block(&mut self) -> Result<std::ops::Range<usize>> {
        let count = self.count()?;
        self.expect(b'(')?;
        let block = self.at..self.at.saturating_add(count);
        if self.bytes.get(block.end) != Some(&b')') {
            return Err(
                self.fault(format!("a processor's block does not end after its {count} bytes. Write the file again"))
            );
        }
        self.at = block.end + 1;
        Ok(block)
    }

    /// Drops all from `end` on, and goes on at `start`.
    pub fn narrow(&mut self, end: usize, start: usize) {
        self.bytes.truncate(end);
        self.at = start.min(self.bytes.len());
    }

    fn text_item(&mut self, width: usize, numbers: &mut Numbers) -> Result<()> {
        let is_wrapped = width > 1 || self.peek() == Some(b'(');
        if is_wrapped {
            self.expect(b'(')?;
        }
        for _ in 0..width {
            numbers.push(self.parsed("a number", Number::parse)?);
        }
        if is_wrapped { self.expect(b')') } else { Ok(()) }
    }

    /// Reads `3(1 2 3)`, `(1 2 3)`, `3{1}`, or a count and a binary block.
    pub fn list(&mut self, item: Item) -> Result<List> {
        let width = if let Item::Scalars(width) = item { width } else { 1 };
        let claimed = if self.peek() == Some(b'(') { None } else { Some(self.count()?) };
        let mut numbers = Numbers::default();
        let count = match (claimed, self.layout) {
            (Some(0), Some(_)) if self.peek() != Some(b'(') => 0,
            (Some(count), _) if self.takes(b'{') => {
                self.text_item(width, &mut numbers)?;
                self.expect(b'}')?;
                return Ok(List { count, width, values: numbers.values, precision: DOUBLE });
            }
            (Some(count), Some(layout)) => return self.binary_list(count, width, item, layout),
            _ => {
                self.expect(b'(')?;
                while !self.takes(b')') {
                    self.text_item(width, &mut numbers)?;
                }
                numbers.values.len() / width
            }
        };
        if let Some(claimed) = claimed.filter(|&claimed| claimed != count) {
            return Err(self.fault(format!("a list of {claimed} items holds {count}. Write the file again")));
        }
        Ok(List { count, width, precision: numbers.precision(), values: numbers.values })
    }

    fn binary_list(&mut self, count: usize, width: usize, item: Item, layout: Layout) -> Result<List> {
        self.expect(b'(')?;
        let size = if let Item::Label = item { layout.label_bytes } else { layout.scalar_bytes };
        let end = count.saturating_mul(width * size).saturating_add(self.at);
        if self.bytes.get(end) != Some(&b')') {
            let what = "It is cut off, or `arch` in its header is wrong. Write it again";
            return Err(self.fault(format!("a binary list does not end after its {count} items. {what}")));
        }
        let scalar = if let Item::Label = item { Scalar::Signed(size) } else { Scalar::Float(size) };
        let values = scalar.decode(&self.bytes[self.at..end], layout.is_big_endian).map_err(|what| self.fault(what))?;
        self.at = end + 1;
        Ok(List { count, width, values, precision: Scalar::Float(size).precision() })
    }
}
