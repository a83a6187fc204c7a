//! Tables of names and values.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use graytwin_abi::{Error, Result};

use super::sheet::{Row, Sheet, is_number};
use crate::ReadOptions;
use crate::names::position;
use crate::number::Number;
use crate::source::{fault, quoted};

/// In words.
const LONGEST_NAME: usize = 8;

/// Reads a table with the columns `name` (or `control`) and `value`, in the file's order. Other columns are ignored.
/// If the names are `known`, that tells a name that starts with `#` from a row that is commented out.
pub fn read_named_values(path: &Path, known: Option<&[&str]>) -> Result<Vec<(String, f64)>> {
    let known: Option<BTreeSet<String>> = known.map(|names| names.iter().map(|name| name.to_lowercase()).collect());
    let sheet = Sheet::read_with(path, &ReadOptions::default(), |line| is_row(line, known.as_ref()))?;
    let columns = |row: Row| {
        let labels = row.labels();
        Some((position(&labels, "name").or_else(|| position(&labels, "control"))?, position(&labels, "value")?, row))
    };
    let (names, values, header) = (sheet.header_candidates().into_iter().find_map(columns))
        .ok_or_else(|| fault(path, "has no header with the columns `name` and `value`. Add one above the rows"))?;
    let (mut lines, mut found) = (BTreeMap::new(), Vec::new());
    let rows = sheet.below(header.line).iter().filter(|row| row.cells != header.cells);
    // A row of units has neither a name nor a number.
    for row in rows.skip_while(|row| row.cell(names).is_empty() && row.numbers() == 0) {
        let name = row.labels().into_iter().nth(names).unwrap_or_default();
        if name.is_empty() {
            return Err(sheet.fault(row, "has no name. Add it, or remove the row"));
        }
        if row.cells.len() > header.cells.len() {
            return Err(sheet.fault(row, "has more cells than the header. Write decimals with a point, or quote them"));
        }
        if let Some(first) = lines.insert(name.clone(), row.line) {
            return Err(sheet.fault(row, format!("{} stands in line {first} too. Remove one", quoted(&name))));
        }
        if Number::parse(row.cell(values)).is_some_and(|number| !number.value.is_finite()) {
            return Err(sheet.fault(row, format!("{} is {}. Give it a finite value", quoted(&name), row.cell(values))));
        }
        // `data.decimal` is about the simulator's output, so it is no cure here.
        let value = sheet.number(row, values, &name).map_err(|error| match error.key {
            None => error,
            Some(_) => ambiguous(&sheet, row, values),
        })?;
        found.push((name, value.value));
    }
    if found.is_empty() {
        return Err(fault(path, "has a header but no rows. Add a row for each value"));
    }
    Ok(found)
}

/// Whether a line that starts with a comment's marker is a row, whose name starts so.
fn is_row(line: &str, known: Option<&BTreeSet<String>>) -> bool {
    let is_separator = |letter: char| ",;\t| ".contains(letter);
    let (name, rest) = line.split_once(is_separator).unwrap_or((line, ""));
    let (name, value) = (name.to_lowercase(), rest.split(is_separator).find(|cell| !cell.is_empty()));
    let bare = name.trim_start_matches(['#', '%', '!', '/', '`']);
    let has_value = !bare.is_empty() && value.is_some_and(|cell| is_number(cell.trim_matches('"')));
    let Some(known) = known else { return has_value && (bare.contains('/') || !line.contains(' ')) };
    let mut ends = line.match_indices(is_separator).map(|(at, _)| at).take(LONGEST_NAME).chain([line.len()]);
    // A misspelt name is to get its error, and not to pass for a comment.
    let is_marker_used = || known.range(name[..1].to_owned()..).next().is_some_and(|next| next.starts_with(&name[..1]));
    ends.any(|end| known.contains(&line[..end].to_lowercase()))
        || has_value && !known.contains(bare) && is_marker_used()
}

fn ambiguous(sheet: &Sheet, row: &Row, column: usize) -> Error {
    let cure = "Use one mark throughout, no grouping, and a fourth decimal if all have three";
    sheet.fault(row, format!("the decimal mark of {} is ambiguous. {cure}", quoted(row.cell(column))))
}
