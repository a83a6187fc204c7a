//! The entries that give a patch other values. They are appended to its field's file, where the last entry counts.

use std::path::Path;

use graytwin_abi::Result;

use super::dictionary::{Dictionary, Token};
use super::mesh::Patch;
use super::parser::Parser;
use super::scanner::{Layout, List};
use super::units;
use crate::source::{fault, listing, quoted};

/// The conditions that a control can set, each with the entries of which one holds its pressure, velocity or flow rate. Any
/// other would compute its `value` anew, and ignore the control.
const SETTABLE: [(&str, &[&str]); 13] = [
    ("fixedValue", &["value"]),
    ("uniformFixedValue", &["uniformValue"]),
    ("surfaceNormalFixedValue", &["refValue"]),
    ("uniformNormalFixedValue", &["uniformValue"]),
    ("flowRateInletVelocity", &["volumetricFlowRate", "massFlowRate", "meanVelocity"]),
    ("freestream", &["freestreamValue"]),
    ("freestreamVelocity", &["freestreamValue"]),
    ("freestreamPressure", &["freestreamValue"]),
    ("inletOutlet", &["inletValue"]),
    ("outletInlet", &["outletValue"]),
    ("totalPressure", &["p0"]),
    ("uniformTotalPressure", &["p0"]),
    ("fixedMean", &["meanValue"]),
];

/// A patch's numbers are multiplied by `factor`, and then raised by `rise`.
#[derive(Clone, Copy)]
pub struct Change {
    pub factor: f64,
    pub rise: f64,
}

/// Prints entries for a file of one layout. Each method gives `None` for what it cannot print.
#[derive(Clone, Copy)]
struct Printer(Option<Layout>);

fn spaced(parts: impl Iterator<Item = Option<Vec<u8>>>) -> Option<Vec<u8>> {
    Some(parts.collect::<Option<Vec<_>>>()?.join(&b' '))
}

fn between(open: &str, inner: Vec<u8>, close: &str) -> Vec<u8> {
    [open.as_bytes(), &inner, close.as_bytes()].concat()
}

impl Printer {
    fn list(self, list: &List, Change { factor, rise }: Change) -> Option<Vec<u8>> {
        let values: Vec<f64> = list.expanded().into_iter().map(|value| value * factor + rise).collect();
        let in_words = |item: &[f64]| match item {
            [x, y, z] => format!("({x:e} {y:e} {z:e})\n"),
            _ => format!("{:e}\n", item[0]),
        };
        let in_bytes = |value: f64, layout: Layout| {
            let mut bytes = if layout.scalar_bytes == 4 {
                (value as f32).to_le_bytes().to_vec()
            } else {
                value.to_le_bytes().to_vec()
            };
            if layout.is_big_endian {
                bytes.reverse();
            }
            bytes
        };
        let kind = [(1, "scalar"), (3, "vector")].iter().find(|kind| kind.0 == list.width)?.1;
        let items = match self.0 {
            None => values.chunks(list.width).flat_map(|item| in_words(item).into_bytes()).collect(),
            Some(layout) => values.into_iter().flat_map(|value| in_bytes(value, layout)).collect(),
        };
        Some(between(&format!("List<{kind}> {}(", list.count), items, ")"))
    }

    /// A token as it was.
    fn token(self, token: &Token) -> Option<Vec<u8>> {
        let all = |tokens: &[Token]| spaced(tokens.iter().map(|token| self.token(token)));
        match token {
            Token::Word(word) if word.is_empty() || word.contains([' ', '/', '$', '<']) => {
                Some(format!("\"{word}\"").into())
            }
            Token::Word(word) => Some(word.as_bytes().into()),
            Token::Unit(text) => Some(format!("[{text}]").into()),
            Token::Group(inner) => Some(between("(", all(inner)?, ")")),
            Token::List(list) => self.list(list, Change { factor: 1.0, rise: 0.0 }),
            Token::Dictionary(inner) => {
                let entries = inner.entries().map(|(key, tokens)| Some(entry(key, tokens, all(tokens)?)));
                Some(between("{ ", spaced(entries)?, " }"))
            }
            Token::Unresolved(_) => None,
        }
    }

    /// A number, a vector, or a list of those.
    fn numbers(self, token: &Token, change: Change) -> Option<Vec<u8>> {
        match token {
            Token::Group(inner) => Some(between("(", spaced(inner.iter().map(|it| self.numbers(it, change)))?, ")")),
            Token::List(list) => self.list(list, change),
            _ => Some(format!("{:e}", token.number()? * change.factor + change.rise).into()),
        }
    }

    /// The rows of a table in time, which may follow their count. The times stay.
    fn rows(self, tokens: &[Token], change: Change) -> Option<Vec<u8>> {
        let ([Token::Group(rows)] | [Token::Word(_), Token::Group(rows)]) = tokens else { return None };
        let row = |row: &Token| {
            let Token::Group(pair) = row else { return None };
            let [time, value] = &pair[..] else { return None };
            Some(between("(", spaced([self.token(time), self.numbers(value, change)].into_iter())?, ")"))
        };
        Some(between("(", spaced(rows.iter().map(row))?, ")"))
    }

    /// A field's values, or a function of time that is a constant or a table. It is printed in SI units.
    fn value(self, tokens: &[Token], change: Change) -> Option<Vec<u8>> {
        let has_unit = tokens.iter().any(|token| matches!(token, Token::Unit(_)));
        let (tokens, size) = units::split(tokens).ok()?;
        let change = Change { factor: size * change.factor, ..change };
        match (tokens.first().and_then(Token::word), &tokens[..]) {
            // Its unit may be that of the times.
            (Some("table"), _) if has_unit => None,
            (Some("table"), [_, rows @ ..]) => Some(between("table ", self.rows(rows, change)?, "")),
            (Some(kind @ ("uniform" | "constant" | "nonuniform")), [_, value] | [_, Token::Word(_), value]) => {
                Some(between(&format!("{kind} "), self.numbers(value, change)?, ""))
            }
            (_, [Token::Dictionary(function)]) => self.coefficients(function.word("type")?, function, change),
            (_, [value]) => self.numbers(value, change),
            _ => None,
        }
    }

    /// The dictionary of a function of that kind. It is merged into the old one, whose other entries stay.
    fn coefficients(self, kind: &str, function: &Dictionary, change: Change) -> Option<Vec<u8>> {
        match kind {
            _ if function.get("units").is_some() || function.get("file").is_some() => None,
            "constant" | "uniform" => Some(between("{ value ", self.value(function.get("value")?, change)?, "; }")),
            "table" => Some(between("{ values ", self.rows(function.get("values")?, change)?, "; }")),
            _ => None,
        }
    }

    /// A changed entry. One that only names a kind of function has its numbers in `KEYCoeffs`.
    fn changed(self, entries: &Dictionary, key: &str, change: Change) -> Option<Vec<u8>> {
        let (old, beside) = (entries.get(key)?, format!("{key}Coeffs"));
        match (old, entries.child(&beside)) {
            ([kind @ Token::Word(name)], Some(function)) if kind.number().is_none() => {
                Some(between(&format!("{beside} "), self.coefficients(name, function, change)?, ""))
            }
            _ => Some(entry(key, old, self.value(old, change)?)),
        }
    }

    /// The entries that change a condition, or why there are none.
    fn condition(self, entries: &Dictionary, change: Change) -> std::result::Result<Vec<u8>, String> {
        let kind = entries.word("type").unwrap_or_default();
        let Some((_, keys)) = SETTABLE.iter().find(|known| known.0 == kind) else {
            return Err(format!("its condition {} has no plain value", quoted(kind)));
        };
        let Some(&key) = keys.iter().find(|key| entries.get(key).is_some()) else {
            return Err(format!("it has no plain value, since it lacks {}", listing(*keys)));
        };
        let changed = |key: &str| self.changed(entries, key, change);
        let held = changed(key)
            .ok_or_else(|| format!("its `{key}` is no plain value, nor a table that is written out in SI units"))?;
        // Beside another entry, `value` is only where the solver starts.
        Ok([held, changed("value").filter(|_| key != "value").unwrap_or_default()].join(&b' '))
    }
}

fn entry(key: &str, old: &[Token], new: Vec<u8>) -> Vec<u8> {
    between(&format!("{key} "), new, if Dictionary::of(old).is_some() { "" } else { ";" })
}

/// What to append to the field in `path`.
pub fn entries(path: &Path, case: &Path, changes: &[(&Patch, Change)]) -> Result<Vec<u8>> {
    let mut parser = Parser::open_for_a_run(path, case)?;
    let (field, printer, mut bytes) = (parser.dictionary()?, Printer(parser.scanner.layout), Vec::new());
    let none = Dictionary::default();
    let all = field.child("boundaryField").unwrap_or(&none);
    for (Patch { name, groups, .. }, change) in changes {
        let refusal = |why: &str| {
            let cure = "Leave the patch out of the controls, or write a template for this file";
            fault(path, format!("no control can be set on the patch {}: {why}. {cure}", quoted(name)))
        };
        let condition =
            all.find(name, groups).and_then(Dictionary::of).ok_or_else(|| refusal("it has no condition"))?;
        let mut blocks = vec![between("{ ", printer.condition(condition, *change).map_err(|why| refusal(&why))?, " }")];
        // A patch that shares a pattern's or a group's condition first gets one of its own.
        if all.get(name).is_none() {
            let own = printer.token(&Token::Dictionary(condition.clone()));
            blocks.insert(0, own.ok_or_else(|| refusal("it shares a condition that holds code"))?);
        }
        for block in blocks {
            bytes.extend(between(&format!("boundaryField {{ {name} "), block, " }\n"));
        }
    }
    Ok(bytes)
}
