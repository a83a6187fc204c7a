//! A config as the user wrote it: its values, and the line or flag that each came from.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use graytwin_abi::{Error, ErrorKind};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue};

use crate::failure::{Failure, Result, in_plain_words};
use crate::files;

const LIMIT_MEGABYTES: u64 = 1;
const LIMIT_DEPTH: usize = 16;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Source {
    /// The file, or the run if the config is implied.
    pub path: PathBuf,
    is_implied: bool,
    pub text: String,
    /// Each `--set`, as given.
    pub overrides: Vec<String>,
    /// The file's values with the overrides applied.
    pub values: Value,
    /// By dotted key, where it starts in `text`. An item of a list has its index for a key.
    offsets: BTreeMap<String, usize>,
    /// The dotted key of each override.
    overridden: Vec<String>,
}

impl Source {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        if path.is_dir() {
            let example = path.join("twin.toml");
            let (path, example) = (path.display(), example.display());
            return Err(Failure::usage(format!("{path} is a folder; name the config file, such as {example}")));
        }
        let bytes = files::read(path, LIMIT_MEGABYTES).map_err(Failure::usage)?;
        let text = graytwin_adapters::decode_text(&bytes, path).map_err(Failure::usage)?;
        Self::parse(path, text, overrides, false)
    }

    /// The config that the run at `path` implies. The paths in it are relative to the working directory.
    pub fn implied(path: &Path, text: String, overrides: &[String]) -> Result<Self> {
        Self::parse(path, text, overrides, true)
    }

    pub fn is_implied(&self) -> bool {
        self.is_implied
    }

    fn parse(path: &Path, text: String, overrides: &[String], is_implied: bool) -> Result<Self> {
        let mut source = Self {
            path: path.to_owned(),
            is_implied,
            text,
            overrides: overrides.to_vec(),
            values: Value::Null,
            offsets: BTreeMap::new(),
            overridden: Vec::new(),
        };
        let spanned = DeTable::parse(&source.text).map_err(|error| source.syntax_failure(&error))?;
        note_offsets(&DeValue::Table(spanned.into_inner()), "", &mut source.offsets);
        let table = source.text.parse().map_err(|error| source.syntax_failure(&error))?;
        source.values = source.convert(toml::Value::Table(table), "", 0)?;
        for assignment in overrides {
            source.apply(assignment)?;
        }
        Ok(source)
    }

    /// A path in a config is relative to that file.
    pub fn resolve(&self, path: PathBuf) -> PathBuf {
        self.path.parent().filter(|_| !self.is_implied).unwrap_or(Path::new("")).join(files::expanded(path))
    }

    /// A wrong value at a dotted key, with the line or the flag that set it.
    pub fn fault(&self, key: &str, message: impl Display) -> Failure {
        let place = self.place(key);
        Failure::usage(if key.is_empty() {
            format!("{place}: {message}")
        } else if self.is_implied && !place.starts_with("--set") {
            format!("{place}: {key}: {message}\n  Give it as --set KEY=VALUE, or put that key in a config")
        } else {
            format!("{place}: {key}: {message}")
        })
    }

    /// A [`Self::fault`] unless the condition holds.
    pub fn require(&self, holds: bool, key: &str, message: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.fault(key, message)) }
    }

    /// An error of a plugin, an adapter or the engine, with its line if it blames a key.
    pub fn explain(&self, error: Error) -> Failure {
        match &error.key {
            Some(key) => self.fault(key, in_plain_words(&error.message)),
            None if error.kind == ErrorKind::Config => self.fault("", &error.message),
            None => Failure::of(error),
        }
    }

    /// Reads `value`, which stands at `key`, as a `T`.
    pub fn typed<T: DeserializeOwned>(&self, key: &str, value: &Value) -> Result<T> {
        serde_path_to_error::deserialize(value).map_err(|error| {
            let key = error.path().iter().fold(key.to_owned(), |key, segment| match segment {
                serde_path_to_error::Segment::Seq { index } => join(&key, index),
                other => join(&key, other),
            });
            self.fault(&key, in_plain_words(error.inner()))
        })
    }

    fn place(&self, key: &str) -> String {
        let key = key.replace('[', ".").replace(']', "");
        let within = |inner: &str, outer: &str| inner == outer || inner.starts_with(&format!("{outer}."));
        let in_file = self.offsets.contains_key(&key);
        if let Some(last) = self.overridden.iter().rposition(|set| within(&key, set) || !in_file && within(set, &key)) {
            return format!("--set {}", self.overrides[last]);
        }
        // A key that is missing gets the line of the table that should hold it.
        let mut outward = std::iter::successors(Some(key.as_str()), |key| Some(key.rsplit_once('.')?.0));
        self.place_at(outward.find_map(|key| self.offsets.get(key).copied()))
    }

    fn place_at(&self, offset: Option<usize>) -> String {
        let line = |offset| 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        offset
            .filter(|_| !self.is_implied)
            .map_or(files::text(&self.path), |offset| format!("{}:{}", self.path.display(), line(offset)))
    }

    fn syntax_failure(&self, error: &toml::de::Error) -> Failure {
        let offset = error.span().map(|span| span.start);
        let before = offset.and_then(|offset| self.text.get(..offset)).unwrap_or_default();
        let line = self.text[before.rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
        let cure = if line.contains(['“', '”', '‘', '’']) {
            "; use straight quotes"
        } else if line.contains('\u{a0}') {
            "; replace the no-break space by a plain one"
        } else if line.contains('\\') {
            "; write a path with / or in 'single quotes'"
        } else {
            ""
        };
        let line: String = line.chars().take(120).collect();
        Failure::usage(format!("{}: not valid TOML: {}{cure}\n    {line}", self.place_at(offset), error.message()))
    }

    fn convert(&self, value: toml::Value, key: &str, depth: usize) -> Result<Value> {
        if depth > LIMIT_DEPTH {
            return Err(self.fault(key, format!("nested more than {LIMIT_DEPTH} deep")));
        }
        let inner = |name: &dyn Display, value| self.convert(value, &join(key, name), depth + 1);
        Ok(match value {
            toml::Value::String(text) if names_a_path(key) && text.contains(char::is_control) => {
                let cure = "In double quotes, \\r, \\n, \\t, \\b and \\f make one; write the path with / or in 'single quotes'";
                return Err(self.fault(key, format!("{text:?} holds a control character. {cure}")));
            }
            toml::Value::String(text) => text.into(),
            toml::Value::Integer(number) => number.into(),
            toml::Value::Float(number) if number.is_finite() => number.into(),
            toml::Value::Float(number) => return Err(self.fault(key, format!("{number} is not a finite number"))),
            toml::Value::Boolean(flag) => flag.into(),
            toml::Value::Datetime(time) => time.to_string().into(),
            toml::Value::Array(items) => {
                items.into_iter().enumerate().map(|(index, item)| inner(&index, item)).collect::<Result<_>>()?
            }
            toml::Value::Table(table) => {
                let entries = table.into_iter().map(|(name, item)| Ok((name.clone(), inner(&name, item)?)));
                Value::Object(entries.collect::<Result<_>>()?)
            }
        })
    }

    fn apply(&mut self, assignment: &str) -> Result<()> {
        let wrong = |message: &str| Failure::usage(format!("--set {assignment}: {message}"));
        let (key, text) = assignment.split_once('=').ok_or_else(|| wrong("write it as dotted.key=VALUE"))?;
        let names = split_key(key).ok_or_else(|| wrong("the part before = is not a dotted key"))?;
        let (key, text) = (names.join("."), text.trim());
        let value = match text.parse::<toml::Value>() {
            Ok(value) => value,
            Err(error) if text.starts_with(['[', '{', '"']) => return Err(wrong(error.message())),
            // The shell has eaten the quotes.
            Err(_) => text.into(),
        };
        self.overridden.push(key.clone());
        let value = self.convert(value, &key, names.len())?;
        let mut slot = &mut self.values;
        for name in names {
            slot = match slot {
                Value::Object(table) => table.entry(name).or_insert_with(|| Map::new().into()),
                Value::Array(items) => (name.parse().ok().and_then(|index: usize| items.get_mut(index)))
                    .ok_or_else(|| wrong(&format!("the list has no item `{name}`; items count from 0")))?,
                _ => return Err(wrong(&format!("what stands before `{name}` is not a table"))),
            };
        }
        *slot = value;
        Ok(())
    }
}

/// Whether text under that dotted key is a path.
fn names_a_path(key: &str) -> bool {
    let own = [
        "path",
        "dir",
        "data",
        "controls",
        "deck",
        "case",
        "history",
        "start",
        "output",
        "objective_file",
        "motions",
        "marker",
    ];
    let lists = ["plugin_dirs.", "check.directions.", "simulator.copy.", "simulator.templates."];
    let is_free_text = ["twin.", "data.names.", "simulator.environment."].iter().any(|table| key.starts_with(table))
        || key.contains(".variables.");
    !is_free_text
        && (key.rsplit('.').next().is_some_and(|last| own.contains(&last))
            || lists.iter().any(|list| key.starts_with(list)))
}

pub fn join(key: &str, name: impl Display) -> String {
    if key.is_empty() { name.to_string() } else { format!("{key}.{name}") }
}

/// The parts of a dotted key, by TOML's own rules for quoting.
fn split_key(key: &str) -> Option<Vec<String>> {
    let mut value = toml::Value::Table(format!("{key} = 0").parse().ok()?);
    let mut names = Vec::new();
    while let toml::Value::Table(table) = value {
        let (name, inner) = table.into_iter().next()?;
        names.push(name);
        value = inner;
    }
    Some(names)
}

fn note_offsets(value: &DeValue, key: &str, offsets: &mut BTreeMap<String, usize>) {
    let mut note = |key: String, offset: usize, value: &DeValue| {
        note_offsets(value, &key, offsets);
        offsets.insert(key, offset);
    };
    match value {
        DeValue::Table(table) => {
            table.iter().for_each(|(name, item)| note(join(key, name.get_ref()), name.span().start, item.get_ref()));
        }
        DeValue::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(index, item)| note(join(key, index), item.span().start, item.get_ref()));
        }
        _ => {}
    }
}
