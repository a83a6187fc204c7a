//! An input file of the simulator, with the controls filled in.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use graytwin_study::failure::{Failure, Result, nearest};
use graytwin_study::files;
use minijinja::value::{Enumerator, Object, Rest, Value};
use minijinja::{AutoEscape, Environment, Error, ErrorKind, State, UndefinedBehavior};

use super::request::RunRequest;

const LIMIT_MEGABYTES: u64 = 256;
const LIMIT_INSTRUCTIONS: u64 = 50_000_000;

pub struct Template {
    path: PathBuf,
    text: String,
    /// Whether the file is in some code page. Each character then stands for a byte, so that none is guessed at.
    is_raw: bool,
}

impl Template {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = files::read(path, LIMIT_MEGABYTES)?;
        let is_marked = [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].iter().any(|mark| bytes.starts_with(mark));
        let is_raw = !is_marked && !bytes.contains(&0) && str::from_utf8(&bytes).is_err();
        let text = if is_raw {
            bytes.into_iter().map(char::from).collect()
        } else {
            graytwin_adapters::decode_text(&bytes, path).map_err(Failure::failed)?
        };
        if text.trim().is_empty() {
            return Err(Failure::usage(format!("{} is empty", path.display())));
        }
        Ok(Self { path: path.to_owned(), text, is_raw })
    }

    /// The name of a file, which is its own template.
    fn of_name(text: &str) -> Self {
        Self { path: text.into(), text: text.into(), is_raw: false }
    }

    /// The bytes, and the controls that it looked up.
    pub fn fill(&self, request: &RunRequest) -> Result<(Vec<u8>, BTreeSet<String>)> {
        let controls = Arc::new(Controls { values: request.values.clone(), ..Controls::default() });
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.set_keep_trailing_newline(true);
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        environment.set_fuel(Some(LIMIT_INSTRUCTIONS));
        environment.add_global("controls", Value::from_dyn_object(controls.clone()));
        environment.add_global("variables", Value::from_serialize(&request.variables));
        if let Some(name) = &request.realization {
            environment.add_global("realization", name.as_str());
        }
        environment.add_filter("format", strict_format);
        // Stopping at the next output gives the error a line.
        let watched = controls.clone();
        environment.set_formatter(move |output, state, value| {
            watched.all_known().and_then(|()| minijinja::escape_formatter(output, state, value))
        });
        let mut filled = Bounded(Vec::new());
        let template = environment.template_from_str(&self.text);
        let outcome = template.and_then(|template| template.render_captured_to((), &mut filled).map(drop));
        outcome.and_then(|()| controls.all_known()).map_err(|error| self.explain(&error, &controls))?;
        let looked_up = std::mem::take(&mut *controls.looked_up.lock().unwrap_or_else(PoisonError::into_inner));
        if !self.is_raw {
            return Ok((filled.0, looked_up));
        }
        let bytes: Option<_> =
            String::from_utf8_lossy(&filled.0).chars().map(|letter| u8::try_from(letter).ok()).collect();
        bytes.zip(Some(looked_up)).ok_or_else(|| {
            Failure::usage(format!("{}: its code page lacks a letter; save it as UTF-8", self.path.display()))
        })
    }

    fn explain(&self, error: &Error, controls: &Controls) -> Failure {
        let what = match (error.kind(), controls.unknown.get()) {
            (ErrorKind::OutOfFuel, _) => format!("it takes more than the limit of {LIMIT_INSTRUCTIONS} instructions"),
            (ErrorKind::WriteFailure, _) => format!("it grows past the limit of {LIMIT_MEGABYTES} MiB"),
            (_, Some(name)) => {
                let best = nearest(name, controls.values.keys().map(String::as_str)).unwrap_or_default();
                format!("there is no control `{name}`; the nearest is `{best}`")
            }
            (ErrorKind::UndefinedError, _) => {
                let names =
                    r#"{{ controls["NAME"] }} and, in a realization, {{ realization }} and {{ variables.NAME }}"#;
                format!("undefined name; there are {names}")
            }
            (kind, _) => error.detail().map_or(kind.to_string(), |detail| format!("{kind}: {detail}")),
        };
        let Some(number @ 1..) = error.line() else {
            return Failure::usage(format!("{}: {what}", self.path.display()));
        };
        let line: String = self.text.lines().nth(number - 1).unwrap_or_default().chars().take(120).collect();
        Failure::usage(format!("{}:{number}: {what}\n    {line}", self.path.display()))
    }
}

/// A name or a path of the config, with the realization filled in.
pub fn filled(path: &Path, request: &RunRequest) -> Result<PathBuf> {
    match path.to_str().filter(|text| text.contains("{{")) {
        Some(text) => Ok(String::from_utf8_lossy(&Template::of_name(text).fill(request)?.0).into_owned().into()),
        None => Ok(path.to_owned()),
    }
}

/// The values by name. It notes the first unknown name, since filters such as `sum` pass over what is undefined.
#[derive(Debug, Default)]
struct Controls {
    values: BTreeMap<String, f64>,
    unknown: OnceLock<String>,
    looked_up: Mutex<BTreeSet<String>>,
}

impl Controls {
    fn all_known(&self) -> std::result::Result<(), Error> {
        self.unknown.get().map_or(Ok(()), |_| Err(ErrorKind::UndefinedError.into()))
    }
}

impl Object for Controls {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let value = key.as_str().and_then(|name| self.values.get(name));
        if value.is_none() {
            self.unknown.get_or_init(|| key.to_string());
        }
        self.looked_up.lock().unwrap_or_else(PoisonError::into_inner).extend(key.as_str().map(String::from));
        value.copied().map(Value::from)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.values.keys().map(|name| name.as_str().into()).collect())
    }
}

/// The built-in filter prints nothing for an undefined value, and a deck would take its default there.
fn strict_format(state: &State, pattern: &Value, values: Rest<Value>) -> std::result::Result<Value, Error> {
    if values.iter().any(Value::is_undefined) {
        return Err(ErrorKind::UndefinedError.into());
    }
    minijinja::filters::format(state, pattern, values)
}

struct Bounded(Vec<u8>);

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if (self.0.len() + bytes.len()) as u64 > LIMIT_MEGABYTES << 20 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
