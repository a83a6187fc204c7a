//! Files of control values: a table of names and values, JSON, Dakota's parameters, or a NumPy array in the controls' order.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::path::Path;

use graytwin_abi::Control;
use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::failure::{Failure, Result, in_plain_words, nearest};
use crate::{dakota, files};

const LIMIT_MEGABYTES: u64 = 256;
const NPY_MAGIC: &[u8] = b"\x93NUMPY";

type Pairs = Vec<(String, f64)>;

/// The values that the file gives, by name. Each is finite and belongs to one of `controls`.
pub fn read(path: &Path, controls: &[Control]) -> Result<BTreeMap<String, f64>> {
    by_name(pairs(path, Some(controls))?, controls).map_err(|message| wrong(path, message))
}

/// The values of a file that alone says which controls there are.
pub fn read_all(path: &Path) -> Result<BTreeMap<String, f64>> {
    let pairs = pairs(path, None)?;
    let controls: Vec<Control> = pairs.iter().map(|(name, value)| Control::new(name.trim(), *value, 1.0)).collect();
    by_name(pairs, &controls).map_err(|message| wrong(path, message))
}

fn wrong(path: &Path, message: String) -> Failure {
    Failure::data(format!("{}: {message}", path.display()))
}

fn pairs(path: &Path, controls: Option<&[Control]>) -> Result<Pairs> {
    let wrong = |message| wrong(path, message);
    let bytes = files::read(path, LIMIT_MEGABYTES)?;
    let ends_in = |extension| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension));
    if bytes.starts_with(NPY_MAGIC) || ends_in("npy") {
        let controls = controls.ok_or_else(|| wrong("an array has no names; give a table or JSON".into()))?;
        let (shape, values) = graytwin_adapters::read_array(path).map_err(Failure::data)?;
        from_array(&shape, values, controls).map_err(wrong)
    } else {
        let text = graytwin_adapters::decode_text(&bytes, path).map_err(Failure::data)?;
        if let Some(parameters) = dakota::parse(&text) {
            Ok(parameters.map_err(wrong)?.variables)
        } else if text.trim_start().starts_with('{') || ends_in("json") {
            from_json(&text).map_err(wrong)
        } else {
            let names: Option<Vec<&str>> = controls.map(|all| all.iter().map(|one| one.name.as_str()).collect());
            graytwin_adapters::read_named_values(path, names.as_deref()).map_err(Failure::data)
        }
    }
}

/// The shape of the controls as an array: a grid if they are `prefix/I/J` in row-major order, or else a list.
pub fn shape(controls: &[Control]) -> Vec<usize> {
    let grid = || {
        let (prefix, last) = controls.last()?.name.split_once('/')?;
        let shape =
            last.split('/').map(|index| index.parse::<usize>().ok()?.checked_add(1)).collect::<Option<Vec<_>>>()?;
        let count = shape.iter().try_fold(1, |count: usize, &length| count.checked_mul(length))?;
        let name = |flat: usize| {
            let index = |axis: usize| flat / shape[axis + 1..].iter().product::<usize>() % shape[axis];
            (0..shape.len()).fold(prefix.to_owned(), |name, axis| format!("{name}/{}", index(axis)))
        };
        let in_order = || controls.iter().enumerate().all(|(flat, control)| control.name == name(flat));
        (count == controls.len() && in_order()).then_some(shape)
    };
    grid().unwrap_or_else(|| vec![controls.len()])
}

fn by_name(pairs: Pairs, controls: &[Control]) -> std::result::Result<BTreeMap<String, f64>, String> {
    let names = || controls.iter().map(|control| control.name.as_str());
    let known: HashSet<&str> = names().collect();
    // Letter case may differ, unless it is all that tells two controls apart.
    let mut folded = BTreeMap::new();
    for name in names() {
        folded.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name));
    }
    let mut values = BTreeMap::new();
    for (given, value) in pairs {
        let Some(name) = known.get(given.trim()).copied().or_else(|| *folded.get(&given.trim().to_lowercase())?) else {
            let best = nearest(&given, names()).unwrap_or_default();
            return Err(format!(
                "there is no control `{given}`; the nearest is `{best}`. See [controls] in the config"
            ));
        };
        if !value.is_finite() {
            return Err(format!("control `{name}` is {value}; give it a finite value"));
        }
        if values.insert(name.to_owned(), value).is_some() {
            return Err(format!("control `{name}` stands twice; keep one"));
        }
    }
    if values.is_empty() { Err("it holds no control values".into()) } else { Ok(values) }
}

fn from_json(text: &str) -> std::result::Result<Pairs, String> {
    serde_json::from_str(text).map(|Json(pairs)| pairs).map_err(|error| {
        if error.is_data() {
            return in_plain_words(&error);
        }
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let found: String = line.chars().skip(error.column().saturating_sub(1)).take(20).collect();
        format!("not valid JSON: {error}, at `{found}`. Write finite numbers only, and no comments")
    })
}

fn from_array(given: &[usize], values: Vec<f64>, controls: &[Control]) -> std::result::Result<Pairs, String> {
    let (wanted, count) = (shape(controls), controls.len());
    let long_axes = |shape: &[usize]| shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>();
    if long_axes(given) != long_axes(&wanted) && long_axes(given) != [count] {
        return Err(format!("the array has shape {given:?}, but the {count} controls have shape {wanted:?}"));
    }
    Ok(controls.iter().map(|control| control.name.clone()).zip(values).collect())
}

/// `{"name": value}` or the output of `gradient --json`. Read by hand, since a map would hide a repeated name.
struct Json(Pairs);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Json(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Json {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(r#"{"NAME": VALUE, ...} or {"controls": [{"name": "NAME", "value": VALUE}, ...]}"#)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        #[derive(serde::Deserialize)]
        struct Entry {
            name: String,
            value: f64,
        }
        let mut not_a_number = None;
        while let Some(name) = map.next_key::<String>()? {
            if name == "controls" {
                let entries: Vec<Entry> = map.next_value()?;
                while map.next_entry::<IgnoredAny, IgnoredAny>()?.is_some() {}
                return Ok(Self(entries.into_iter().map(|entry| (entry.name, entry.value)).collect()));
            }
            match map.next_value::<serde_json::Value>()?.as_f64() {
                Some(value) => self.0.push((name, value)),
                None => not_a_number = not_a_number.or(Some(name)),
            }
        }
        not_a_number.map_or(Ok(self), |name| {
            Err(de::Error::custom(format!("`{name}` is not a number, in the object that ends")))
        })
    }
}
