//! A field's file with other values on a patch. The new entries are appended, and OpenFOAM lets the last one count.

use std::path::Path;

use graytwin_abi::Result;

use super::dictionary::Token;
use super::parser::Parser;
use super::scanner::Layout;
use crate::source::{fault, quoted};

/// The entries in which conditions hold a pressure, a velocity or a flow rate.
const ENTRIES: [&str; 7] =
    ["value", "p0", "freestreamValue", "outletValue", "refValue", "volumetricFlowRate", "massFlowRate"];

/// A patch's numbers are multiplied by `factor`, and then raised by `rise`.
pub struct Change<'a> {
    pub patch: &'a str,
    pub factor: f64,
    pub rise: f64,
}

/// `None` for what is no plain value, such as a table in time.
fn printed(tokens: &[Token], change: &Change<'_>, layout: Option<Layout>) -> Option<Vec<u8>> {
    let changed = |value: f64| value * change.factor + change.rise;
    let in_brackets = |inner: Vec<u8>| [&b"("[..], &inner, b")"].concat();
    let print = |token: &Token| match (token, token.number()) {
        (_, Some(value)) => Some(format!("{:e}", changed(value)).into_bytes()),
        (Token::Word(word), _) if ["uniform", "nonuniform", "constant"].contains(&&**word) => {
            Some(word.as_bytes().into())
        }
        (Token::Group(inner), _) => printed(inner, change, layout).map(in_brackets),
        (Token::List(list), _) => {
            let values: Vec<f64> = list.expanded().into_iter().map(changed).collect();
            let in_words = |item: &[f64]| match item {
                [scalar] => format!("{scalar:e}\n"),
                _ => format!("({:e} {:e} {:e})\n", item[0], item[1], item[2]),
            };
            let items = match layout {
                None => values.chunks(list.width).flat_map(|item| in_words(item).into_bytes()).collect(),
                Some(Layout { scalar_bytes: 8, is_big_endian: false, .. }) => {
                    values.into_iter().flat_map(f64::to_le_bytes).collect()
                }
                Some(_) => return None,
            };
            let kind = if list.width == 1 { "scalar" } else { "vector" };
            Some([format!("List<{kind}> {}", list.count).into_bytes(), in_brackets(items)].concat())
        }
        _ => None,
    };
    Some(tokens.iter().map(print).collect::<Option<Vec<_>>>()?.join(&b' '))
}

pub fn changed(path: &Path, case: &Path, changes: &[Change<'_>]) -> Result<Vec<u8>> {
    let mut parser = Parser::open(path, case)?;
    let (entries, layout) = (parser.dictionary()?, parser.scanner.layout);
    let mut bytes = parser.scanner.into_bytes();
    for change in changes {
        let refusal = || {
            let patch = quoted(change.patch);
            fault(
                path,
                format!("has no plain value on {patch} that a control could set. Write a template for that file"),
            )
        };
        let patch = entries.child("boundaryField").and_then(|all| all.child(change.patch)).ok_or_else(refusal)?;
        for (key, tokens) in patch.entries().filter(|(key, _)| ENTRIES.contains(key)) {
            bytes.extend(format!("\nboundaryField {{ {} {{ {key} ", change.patch).bytes());
            bytes.extend(printed(tokens, change, layout).ok_or_else(refusal)?);
            bytes.extend(b"; } }\n");
        }
    }
    Ok(bytes)
}
