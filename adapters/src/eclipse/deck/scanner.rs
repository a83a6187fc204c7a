//! Splits a deck into keywords and records, through its included files.
//!
//! It has no table of each keyword's records. A keyword is a name that starts a line, outside any record, and that
//! either stands alone there or is known and has no `/` after it.

use std::path::{Path, PathBuf};

use graytwin_abi::Result;

use super::keywords::{self, Section};
use crate::limits;
use crate::number::Number;
use crate::source::{fault, fault_at, file_name, quoted};
use crate::text::read_text;

/// Files that one deck includes, and their bytes.
const MOST_FILES: usize = 10_000;
const MOST_BYTES: usize = 2 << 30;
/// Keywords, and items of those whose records are kept, with repeat counts written out.
const MOST_ITEMS: usize = 10_000_000;

/// The items up to a `/`; `None` is a default.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record(pub Vec<Option<String>>);

impl Record {
    /// An item, counted from 1 as in the manuals.
    pub fn text(&self, item: usize) -> Option<&str> {
        self.0.get(item - 1)?.as_deref()
    }

    pub fn word(&self, item: usize) -> String {
        self.text(item).unwrap_or_default().trim().to_ascii_uppercase()
    }

    pub fn number(&self, item: usize) -> Option<f64> {
        Some(Number::parse(self.text(item)?)?.value).filter(|value| value.is_finite())
    }

    /// With an item set, counted from 1.
    pub fn with(mut self, item: usize, value: impl ToString) -> Self {
        self.0.resize(self.0.len().max(item), None);
        self.0[item - 1] = Some(value.to_string());
        self
    }

    /// As a line of a deck.
    pub fn line(&self) -> String {
        let written = |item: usize| match (self.text(item), self.number(item)) {
            (None, _) => " 1*".into(),
            // A well may have a number for its name.
            (Some(text), Some(_)) if item > 1 => format!(" {text}"),
            (Some(text), _) => format!(" '{text}'"),
        };
        (1..=self.0.len()).map(written).collect::<String>() + " /\n"
    }

    /// All items; `None` if one is a default or no number.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        (1..=self.0.len()).map(|item| self.number(item)).collect()
    }

    /// The rows of a table whose first column rises. A default in a later column is interpolated.
    pub fn rows<const COLUMNS: usize>(&self) -> Option<Vec<[f64; COLUMNS]>> {
        let count = Some(self.0.len() / COLUMNS).filter(|&count| count > 0 && count * COLUMNS == self.0.len())?;
        let mut rows = vec![[0.0; COLUMNS]; count];
        for column in 0..COLUMNS {
            let mut known: Option<usize> = None;
            for row in (0..count).filter(|row| self.0[row * COLUMNS + column].is_some()) {
                rows[row][column] = self.number(row * COLUMNS + column + 1)?;
                for between in known.map_or(0, |known| known + 1)..row {
                    let (low, high) = (rows[known.filter(|_| column > 0)?], rows[row]);
                    let share = (rows[between][0] - low[0]) / (high[0] - low[0]);
                    rows[between][column] = low[column] + share * (high[column] - low[column]);
                }
                known = Some(row);
            }
            known.filter(|last| last + 1 == count)?;
        }
        rows.is_sorted_by(|a, b| a[0] < b[0]).then_some(rows)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Keyword {
    pub name: String,
    pub section: Section,
    /// The report steps before it.
    pub step: usize,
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
    /// The main file's, against which all includes are taken.
    folder: PathBuf,
    aliases: Vec<(String, String)>,
    section: Section,
    step: usize,
    /// The record in hand, which holds items only if the keyword's are kept.
    record: Option<Record>,
    keeps_items: bool,
    /// Whether the last keyword must have a record, and has none yet.
    awaits_record: bool,
    /// The keyword up to which all is passed over.
    skips_to: Option<&'static str>,
    has_ended: bool,
    files: usize,
    bytes: usize,
    items: usize,
}

/// The words of a line up to a comment, and whether a `/` ends them. An unquoted path may hold slashes.
fn words(line: &str, has_paths: bool) -> (Vec<&str>, bool) {
    let (mut words, mut rest) = (Vec::new(), line);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        let starts_path = has_paths && words.is_empty() && rest.chars().nth(1).is_some_and(char::is_alphanumeric);
        if rest.is_empty() || rest.starts_with("--") || (rest.starts_with('/') && !starts_path) {
            return (words, rest.starts_with('/'));
        }
        let mut quote = None;
        let ends_word = |&(at, c): &(usize, char)| match quote {
            Some(open) => {
                quote = quote.filter(|_| c != open);
                false
            }
            None if c == '\'' || c == '"' => {
                quote = Some(c);
                false
            }
            None if c == '/' && has_paths => at > 0 && rest[at + 1..].chars().next().is_none_or(char::is_whitespace),
            None => c.is_whitespace() || c == ',' || c == '/' || rest[at..].starts_with("--"),
        };
        let end = rest.char_indices().find(ends_word).map_or(rest.len(), |(at, _)| at);
        words.push(&rest[..end]);
        rest = &rest[end..];
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-+".contains(&byte))
}

impl Scanner {
    pub fn for_writing() -> Self {
        Self { keeps_text: true, ..Self::default() }
    }

    fn keep(&mut self, line: &str) {
        if let Some(keyword) = self.keywords.last_mut().filter(|_| self.keeps_text) {
            keyword.text.extend([line, "\n"]);
        }
    }

    /// Reads as far as it can. The keywords so far stay in it after an error.
    pub fn scan(&mut self, path: &Path) -> Result<()> {
        self.folder = path.parent().unwrap_or(Path::new("")).to_owned();
        self.file(path, 0)
    }

    fn file(&mut self, path: &Path, depth: usize) -> Result<()> {
        let text = read_text(path, None)?;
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
            if self.record.is_some() && !self.keeps_items && !line.contains('/') {
                self.keep(line);
                continue;
            }
            let has_paths =
                self.keeps_items && matches!(self.name(), "INCLUDE" | "GDFILE" | "IMPORT") && self.awaits_record;
            let (words, is_closed) = words(line, has_paths);
            let first = words.first().filter(|word| is_name(word)).map(|word| word.to_ascii_uppercase());
            if let Some(end) = self.skips_to {
                self.skips_to = Some(end).filter(|&end| first.as_deref() != Some(end));
                self.keep(line);
                continue;
            }
            match first.filter(|name| self.starts_keyword(name, line, words.len(), is_closed)) {
                Some(name) if name == "ENDINC" => break,
                Some(name) if name == "TITLE" => {
                    self.keep(line);
                    self.keep(lines.next().map_or("", |(title, _)| title));
                    continue;
                }
                Some(name) => self.begin(name, format!("{}, line {number}", file_name(path))),
                None => self.extend(&words),
            }
            self.keep(line);
            if self.items > MOST_ITEMS {
                let what = format!("takes the deck past {MOST_ITEMS} keywords and items. Check the repeat counts");
                return Err(fault_at(path, number, what));
            }
            if let Some(included) = is_closed.then(|| self.close()).flatten() {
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

    fn starts_keyword(&self, name: &str, line: &str, words: usize, is_closed: bool) -> bool {
        if self.section == Section::Summary && self.name() != "INCLUDE" {
            return !is_closed && keywords::counts_in_summary(name);
        }
        let is_flush = !line.starts_with(char::is_whitespace);
        let may_start = self.record.is_none() && !self.awaits_record && !is_closed;
        may_start && (words == 1 || (is_flush && keywords::is_known(name)))
    }

    fn begin(&mut self, name: String, place: String) {
        self.section = Section::named(&name).unwrap_or(self.section);
        self.has_ended = name == "END";
        self.skips_to = match &*name {
            "SKIP" | "SKIP100" => Some("ENDSKIP"),
            "PYINPUT" => Some("PYEND"),
            _ => None,
        };
        let is_rewritten = self.keeps_text && keywords::is_rewritten(&name);
        (self.record, self.keeps_items) = (None, is_rewritten || keywords::is_read(&name));
        (self.awaits_record, self.items) = (is_rewritten || keywords::has_record(&name), self.items + 1);
        let (section, step) = (self.section, self.step);
        self.keywords.push(Keyword { name, section, step, place, records: Vec::new(), text: String::new() });
    }

    fn extend(&mut self, words: &[&str]) {
        // Summary vectors have no closing slash, and a stray word after a keyword with no data must not hide the next.
        if words.is_empty()
            || (!self.keeps_items && (self.section == Section::Summary || keywords::is_flag(self.name())))
        {
            return;
        }
        let items = &mut self.record.get_or_insert_default().0;
        for word in words.iter().filter(|_| self.keeps_items) {
            let repeated = word.split_once('*').and_then(|(count, value)| Some((count.parse().ok()?, value)));
            let (count, value): (usize, &str) = repeated.unwrap_or((1, word));
            self.items = self.items.saturating_add(count);
            if self.items <= MOST_ITEMS {
                let value = (!value.is_empty()).then(|| value.trim_matches(['\'', '"']).to_owned());
                items.extend(std::iter::repeat_n(value, count));
            }
        }
    }

    /// A file that the deck names.
    pub fn path(&self, named: &str) -> PathBuf {
        let expand =
            |path: String, (alias, value): &(String, String)| path.replace(&format!("${alias}/"), &format!("{value}/"));
        self.folder.join(self.aliases.iter().fold(named.trim().replace('\\', "/"), expand))
    }

    /// Ends the record in hand, and returns the file that it includes.
    fn close(&mut self) -> Option<PathBuf> {
        let record = self.record.take().unwrap_or_default();
        self.awaits_record = false;
        let keyword = self.keywords.last_mut().filter(|_| self.keeps_items)?;
        match &*keyword.name {
            "INCLUDE" => {
                self.keywords.pop();
                self.keeps_items = false;
                return Some(self.path(record.text(1)?));
            }
            "PATHS" => self.aliases.push((record.text(1)?.into(), record.text(2)?.replace('\\', "/"))),
            "TSTEP" | "DATES" => {
                self.step += if keyword.name == "TSTEP" { record.0.len() } else { record.0.len().min(1) };
                keyword.records.extend(self.keeps_text.then_some(record));
            }
            _ => keyword.records.push(record),
        }
        self.items += 1;
        None
    }
}
