//! Splits a deck into keywords and records, through its included files, as a simulator's parser does.
//!
//! Once a keyword has all its [`Data`], the first word of a line is the next keyword, and the rest of that line a remark.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use graytwin_abi::Result;

use super::keywords::{self, Data, Section};
use super::record::{Record, repeated, words};
use crate::source::{fault, fault_at, file_name, quoted};
use crate::text::{decode_text, encoding_of};
use crate::{gzip, limits};

/// Files that one deck includes, and their bytes.
const MOST_FILES: usize = 10_000;
const MOST_BYTES: usize = 2 << 30;
/// Keywords, and items of those whose records are kept, with repeat counts written out.
const MOST_ITEMS: usize = 10_000_000;
/// The letters of a keyword that count.
const KEYWORD_LENGTH: usize = 8;
/// A TSTEP of a pinned copy that is no report step of the user's.
pub const MINISTEP: &str = "TSTEP -- a ministep";

#[derive(Clone, Debug, PartialEq)]
pub struct Keyword {
    pub name: String,
    pub section: Section,
    /// The report steps before it.
    pub step: usize,
    /// Whether it takes effect only when an ACTIONX runs.
    pub is_in_action: bool,
    /// The file's name and the line.
    pub place: String,
    /// Empty unless [`keywords::is_read`].
    pub records: Vec<Record>,
    /// Its lines and those up to the next keyword, if the scanner keeps them.
    pub text: String,
}

#[derive(Default)]
pub struct Scanner {
    pub keywords: Vec<Keyword>,
    /// Whether the deck is to be written again.
    keeps_text: bool,
    /// That of the last file with a name beyond ASCII.
    encoding: Option<&'static Encoding>,
    /// Where includes are sought: beside the main file and, if that is named by a link, beside the link.
    folders: Vec<PathBuf>,
    aliases: Vec<(String, String)>,
    /// The wells and groups so far, as keywords would be spelt.
    owners: BTreeSet<String>,
    section: Section,
    step: usize,
    is_in_action: bool,
    /// What the last keyword still awaits.
    awaited: Data,
    /// The record in hand, which holds items only if the keyword's are kept.
    record: Option<Record>,
    keeps_items: bool,
    /// The keyword up to which all is passed over.
    skips_to: Option<&'static str>,
    has_ended: bool,
    files: usize,
    bytes: usize,
    items: usize,
}

/// The keyword that a word would be.
fn name_of(word: &str) -> Option<String> {
    let is_name = word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-+".contains(&byte));
    is_name.then(|| word[..word.len().min(KEYWORD_LENGTH)].to_ascii_uppercase())
}

impl Scanner {
    pub fn for_writing() -> Self {
        Self { keeps_text: true, ..Self::default() }
    }

    /// The one in which the names have the bytes that the simulator sees.
    pub fn encoding(&self) -> &'static Encoding {
        self.encoding.unwrap_or(UTF_8)
    }

    pub fn has(&self, name: &str) -> bool {
        self.keywords.iter().any(|keyword| keyword.name == name)
    }

    fn keep(&mut self, line: &str) {
        if let Some(keyword) = self.keywords.last_mut().filter(|_| self.keeps_text) {
            keyword.text.extend([line, "\n"]);
        }
    }

    /// Reads as far as it can. The keywords so far stay in it after an error.
    pub fn scan(&mut self, path: &Path) -> Result<()> {
        let target = path.canonicalize().ok().filter(|_| path.is_symlink());
        self.folders = target.as_deref().into_iter().chain([path]).filter_map(Path::parent).map(Into::into).collect();
        self.file(path, 0)
    }

    fn file(&mut self, path: &Path, depth: usize) -> Result<()> {
        let (text, encoding) = {
            let bytes = gzip::read(path, limits::TEXT_BYTES)?;
            (decode_text(&bytes, path)?, encoding_of(&bytes))
        };
        (self.files, self.bytes) = (self.files + 1, self.bytes + text.len());
        if depth > limits::NESTING || self.files > MOST_FILES || self.bytes > MOST_BYTES {
            let limits = format!("{} levels, {MOST_FILES} files or {MOST_BYTES} bytes", limits::NESTING);
            return Err(fault(
                path,
                format!("takes the deck's includes past {limits}. Look for a file that includes itself"),
            ));
        }
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next().filter(|_| !self.has_ended) {
            // Most of a deck is the middle of a grid array.
            let is_plain = !line.contains('/') && !line.trim_start().starts_with(char::is_alphabetic);
            if self.record.is_some() && !self.keeps_items && is_plain {
                self.keep(line);
                continue;
            }
            let has_paths = self.awaited == Data::OneRecord && matches!(self.name(), "INCLUDE" | "GDFILE" | "IMPORT");
            let (words, is_closed) = words(line, has_paths);
            let first = words.first().and_then(|word| name_of(word));
            let place = || format!("{}, line {number}", file_name(path));
            if self.skips(first.as_deref(), place) {
                self.keep(line);
                continue;
            }
            let (mut included, is_flush) = (None, !line.starts_with(char::is_whitespace));
            match first.filter(|name| self.starts_keyword(name, words.len() == 1, is_flush, is_closed)) {
                Some(name) if name == "ENDINC" => break,
                Some(name) => {
                    let is_title = name == "TITLE";
                    self.begin(name, place());
                    self.keeps_items &= line != MINISTEP;
                    self.keep(line);
                    if is_title {
                        self.keep(lines.next().map_or("", |(title, _)| title));
                    }
                }
                None if self.is_data(&words) => {
                    if self.keeps_items && self.name().starts_with(['W', 'G']) && !words.iter().all(|w| w.is_ascii()) {
                        self.encoding = Some(encoding);
                    }
                    self.keep(line);
                    self.extend(&words);
                    included = is_closed.then(|| self.close()).flatten();
                }
                None => {
                    // Vectors must not go with an RPTONLY that a copy leaves out.
                    if self.section == Section::Summary && self.name() != "SUMMARY" {
                        self.begin("SUMMARY".into(), place());
                    }
                    self.keep(line);
                }
            }
            if self.items > MOST_ITEMS {
                let what = format!("takes the deck past {MOST_ITEMS} keywords and items. Check the repeat counts");
                return Err(fault_at(path, number, what));
            }
            if let Some(included) = included {
                if !included.is_file() {
                    let what = format!("includes {}, which is not there", quoted(&included.to_string_lossy()));
                    return Err(fault_at(path, number, what));
                }
                self.file(&included, depth + 1)?;
            }
        }
        Ok(())
    }

    fn name(&self) -> &str {
        self.keywords.last().map_or("", |keyword| &keyword.name)
    }

    /// Whether a line with that first word is passed over. SKIP acts anywhere, also between a keyword's records.
    fn skips(&mut self, first: Option<&str>, place: impl Fn() -> String) -> bool {
        if let Some(end) = self.skips_to {
            self.skips_to = Some(end).filter(|&end| first != Some(end));
            return true;
        }
        let is_marker = matches!(first, Some("SKIP" | "SKIP100" | "SKIP300" | "ENDSKIP"));
        if is_marker && self.awaited == Data::Nothing {
            self.begin("SKIP".into(), place());
        }
        self.skips_to = matches!(first, Some("SKIP" | "SKIP100")).then_some("ENDSKIP");
        is_marker
    }

    fn starts_keyword(&self, name: &str, is_alone: bool, is_flush: bool, is_closed: bool) -> bool {
        match (self.awaited, &self.record) {
            (Data::Nothing, _) if self.section == Section::Summary => keywords::counts_in_summary(name),
            (Data::Nothing | Data::Numbers, None) => true,
            (Data::Unknown, _) if self.owners.contains(name) => false,
            (Data::Unknown, None) if is_closed => is_flush && keywords::is_known(name) && !keywords::is_flag(name),
            (Data::Unknown, None) => is_alone || keywords::is_known(name),
            // What was taken for a record may have been another unknown keyword, with a remark.
            (Data::Unknown, Some(_)) => is_alone && is_flush && !is_closed && keywords::is_known(name),
            _ => false,
        }
    }

    /// Stray text, such as a row of stars, must not start a record and so hide the next keyword.
    fn is_data(&self, words: &[&str]) -> bool {
        let is_item = |word: &&str| *word == "*" || word.contains(|c: char| c.is_ascii_alphanumeric());
        match self.awaited {
            Data::Nothing => false,
            Data::Numbers | Data::Unknown => self.record.is_some() || words.first().is_none_or(is_item),
            Data::OneRecord | Data::List => true,
        }
    }

    fn begin(&mut self, name: String, place: String) {
        self.section = Section::named(&name).unwrap_or(self.section);
        self.has_ended = name == "END";
        self.skips_to = (name == "PYINPUT").then_some("PYEND");
        self.is_in_action = name == "ACTIONX" || (self.is_in_action && name != "ENDACTIO");
        self.keeps_items = keywords::is_read(&name) || (self.keeps_text && keywords::is_rewritten(&name, self.section));
        (self.awaited, self.record, self.items) = (keywords::data(&name), None, self.items + 1);
        let Self { section, step, is_in_action, .. } = *self;
        let (records, text) = Default::default();
        self.keywords.push(Keyword { name, section, step, is_in_action, place, records, text });
    }

    fn extend(&mut self, words: &[&str]) {
        let Some(first) = words.first() else { return };
        if self.awaited == Data::Unknown && self.record.is_none() && first.starts_with(|c: char| c.is_ascii_digit()) {
            self.awaited = Data::Numbers;
        }
        let items = &mut self.record.get_or_insert_default().0;
        for (count, value) in words.iter().filter(|_| self.keeps_items).map(|word| repeated(word)) {
            self.items = self.items.saturating_add(count);
            if self.items <= MOST_ITEMS {
                items.extend(std::iter::repeat_n(value.map(str::to_owned), count));
            }
        }
    }

    /// A file that the deck names, perhaps by way of a `$ALIAS` of PATHS.
    pub fn path(&self, named: &str) -> PathBuf {
        let expanded = named.split_once('$').and_then(|(before, rest)| {
            let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)).unwrap_or(rest.len());
            let (_, value) = self.aliases.iter().find(|(alias, _)| *alias == rest[..end])?;
            Some(format!("{before}{value}{}", &rest[end..]))
        });
        let relative = expanded.as_deref().unwrap_or(named).trim().replace('\\', "/");
        let mut places = self.folders.iter().map(|folder| folder.join(&relative));
        places.clone().find(|path| path.exists()).or_else(|| places.next()).unwrap_or_default()
    }

    /// Ends the record in hand, and returns the file that it includes.
    fn close(&mut self) -> Option<PathBuf> {
        self.awaited = match (self.awaited, &self.record) {
            (Data::OneRecord, _) | (Data::List, None) => Data::Nothing,
            (Data::Unknown, None) => Data::Numbers,
            (awaited, _) => awaited,
        };
        let record = self.record.take().unwrap_or_default();
        let keyword = self.keywords.last_mut().filter(|_| self.keeps_items)?;
        match &*keyword.name {
            "INCLUDE" => {
                self.keywords.pop();
                return Some(self.path(record.text(1)?));
            }
            "PATHS" => self.aliases.push((record.text(1)?.trim().into(), record.text(2)?.trim().into())),
            "TSTEP" | "DATES" => {
                self.step += if keyword.name == "TSTEP" { record.0.len() } else { record.0.len().min(1) };
                keyword.records.extend(self.keeps_text.then_some(record));
            }
            "WELSPECS" => {
                self.owners.extend([1, 2].into_iter().filter_map(|item| name_of(record.text(item)?.trim())));
                keyword.records.push(record);
            }
            _ => keyword.records.push(record),
        }
        self.items = self.items.saturating_add(1);
        None
    }
}
