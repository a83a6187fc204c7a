//! A table of what was measured at the wells.

mod columns;
mod units;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use graytwin_abi::{Reservoir, Result, Well};

use super::sheet::{Row, Sheet, is_number};
use crate::ReadOptions;
use crate::number::Number;
use crate::source::{fault, file_name, listing, quoted};
use columns::{Column, PRESSURE, Role};

/// A row belongs to a restart that is within this share of the interval before it.
const NEAR: f64 = 1e-2;
const KNOWN: &str = "`oil`, `water`, `gas` and `bhp`";

/// Puts the table's measurements in place of the deck's, and gives notes on how. `times` are those of the frames.
pub fn read_history(path: &Path, options: &ReadOptions, times: &[f64], run: &mut Reservoir) -> Result<Vec<String>> {
    let names: BTreeSet<String> = run.wells.iter().flatten().map(|well| well.name.to_lowercase()).collect();
    // A well's name may start as a comment does.
    let starts_with_well =
        |line: &str| line.split([',', ';', '\t', '|', ' ']).next().is_some_and(|it| names.contains(&it.to_lowercase()));
    let sheet = Sheet::read_with(path, options, starts_with_well)?;
    let (header, mut columns) = find_header(&sheet, run)?;
    let body = sheet.body(&header)?;
    let first = body.first().map_or(header.line + 1, |row| row.line);
    let mut notes = columns::settle_units(&mut columns, &sheet, &header, first, &run.units)?;
    notes.extend(passed_over(&header, &columns, &body));
    notes.extend(check_widths(&sheet, &header, &columns, &body)?);

    run.wells.iter_mut().flatten().for_each(|well| well.measured = [None; 4]);
    let find =
        |role: Role| columns.iter().find(|column| column.role == role).ok_or_else(|| fault(path, "has no header"));
    let (time, owner) = (find(Role::Time)?, find(Role::Well)?);
    let (mut lines, mut zero_pressure) = (BTreeMap::new(), None);
    for row in body {
        let (when, name) = (value(&sheet, row, time)?, row.labels().into_iter().nth(owner.index).unwrap_or_default());
        let interval = interval_at(time.conversion.apply(when), times).map_err(|what| sheet.fault(row, what))?;
        let wells = run.wells.get_mut(interval).map_or(&mut [][..], |wells| wells);
        let Some(at) = wells.iter().position(|well| well.name.eq_ignore_ascii_case(&name)) else {
            let known = listing(wells.iter().map(|well| &well.name));
            return Err(sheet.fault(row, format!("names {}, but the wells at that time are {known}", quoted(&name))));
        };
        if let Some(first) = lines.insert((interval, at), row.line) {
            return Err(sheet.fault(row, format!("has the well and the time of line {first}. Remove one")));
        }
        if measure(&mut wells[at], &sheet, row, &columns)? {
            zero_pressure.get_or_insert(row.line);
        }
    }
    if run.wells.iter().flatten().all(|well| well.measured == [None; 4]) {
        return Err(fault(path, format!("has no value in any of {KNOWN}. Fill in what was measured")));
    }
    notes.extend(zero_pressure.map(|line| format!("A pressure of 0, as in line {line}, is taken for no measurement.")));
    Ok(notes.into_iter().map(|note| format!("{}: {note}", file_name(path))).chain(sheet.cut_note()).collect())
}

fn find_header(sheet: &Sheet, run: &Reservoir) -> Result<(Row, Vec<Column>)> {
    let named = sheet.header_candidates().into_iter().map(|row| (columns::named_by(&row, &run.units), row));
    let has = |columns: &[Column], role: Role| columns.iter().any(|column| column.role == role);
    let is_whole = |columns: &[Column]| has(columns, Role::Time) && has(columns, Role::Well) && columns.len() > 2;
    let wanted = format!("`time`, `well` and one of {KNOWN}");
    match named.rev().max_by_key(|(columns, _)| (is_whole(columns), columns.len())) {
        Some((columns, row)) if is_whole(&columns) => Ok((row, columns)),
        Some((columns, row)) if !columns.is_empty() => {
            let cure = "Rename them, with a row for each well and time, and count the time from the run's start";
            Err(sheet.fault(&row, format!("has the columns {}, but needs {wanted}. {cure}", listing(&row.cells))))
        }
        _ => Err(fault(&sheet.path, format!("has no header with {wanted}. Add one above the rows"))),
    }
}

/// Names the columns that are not read, unless they hold nothing.
fn passed_over(header: &Row, columns: &[Column], body: &[&Row]) -> Option<String> {
    let is_unread = |&index: &usize| {
        columns.iter().all(|it| it.index != index) && body.iter().any(|row| !row.cell(index).is_empty())
    };
    let label = |index: usize| match header.cell(index) {
        "" => format!("column {}", index + 1),
        label => label.to_owned(),
    };
    let unread: Vec<String> = (0..header.cells.len()).filter(is_unread).map(label).collect();
    let read = listing(columns.iter().filter(|it| matches!(it.role, Role::Measured(..))).map(|it| &it.label));
    let cure = format!("To match another, give it one of the names {KNOWN}");
    (!unread.is_empty())
        .then(|| format!("Columns that were passed over: {}. Only {read} count. {cure}.", listing(unread)))
}

/// A row with too few cells does not say which is missing. It passes, with a note, if it lacks only last ones of remarks.
fn check_widths(sheet: &Sheet, header: &Row, columns: &[Column], body: &[&Row]) -> Result<Option<String>> {
    let holds_values = |&index: &usize| {
        columns.iter().any(|it| it.index == index) || body.iter().any(|row| is_number(row.cell(index)))
    };
    let (all, short) = (header.cells.len(), |width: usize| body.iter().find(|row| row.width < width));
    if let Some(row) = short((0..all).rfind(holds_values).map_or(0, |last| last + 1)) {
        let cure = "Complete the row, with commas or tabs around an empty cell for what was not measured";
        return Err(sheet.fault(row, format!("has {} cells, but the table has {all} columns. {cure}", row.width)));
    }
    Ok(short(all).map(|row| format!("Short rows, such as line {}, are taken to lack their last cells.", row.line)))
}

fn interval_at(time: f64, times: &[f64]) -> std::result::Result<usize, String> {
    times.windows(2).position(|ends| (time - ends[1]).abs() <= NEAR * (ends[1] - ends[0])).ok_or_else(|| {
        let ends = listing(times.iter().skip(1));
        format!("has the time {time}, at which the run has no restart that ends a report step. Use one of {ends}")
    })
}

fn value(sheet: &Sheet, row: &Row, column: &Column) -> Result<f64> {
    let cell = row.cell(column.index);
    if column.role != Role::Time && (!is_number(cell) || Number::parse(cell).is_some_and(|it| !it.value.is_finite())) {
        let cure = "Correct it or, if nothing was measured, leave the cell empty";
        return Err(
            sheet.fault(row, format!("{} is {}, which is not a number. {cure}", quoted(&column.label), quoted(cell)))
        );
    }
    Ok(sheet.number(row, column.index, &column.label)?.value)
}

/// Gives the well a row's values. Says whether its pressure is 0, which stands for none in a deck too.
fn measure(well: &mut Well, sheet: &Sheet, row: &Row, columns: &[Column]) -> Result<bool> {
    let mut has_zero_pressure = false;
    for column in columns.iter().filter(|column| !row.cell(column.index).is_empty()) {
        let Role::Measured(slot, injects) = column.role else { continue };
        let (value, label) = (value(sheet, row, column)?, || quoted(&column.label));
        if value < 0.0 {
            let cure = "Write injection as positive too, and leave a cell empty if nothing was measured";
            return Err(sheet.fault(row, format!("has a negative {}. {cure}", label())));
        } else if injects.is_some_and(|injects| injects != well.is_injector) {
            if value > 0.0 {
                let kind = if well.is_injector { "an injector" } else { "a producer" };
                let what = format!("has a {} for {}, which is {kind} at that time", label(), quoted(&well.name));
                return Err(sheet.fault(row, format!("{what}. Correct the row, or the deck")));
            }
        } else if slot == PRESSURE && value == 0.0 {
            has_zero_pressure = true;
        } else {
            well.measured[slot] = Some(column.conversion.apply(value));
        }
    }
    Ok(has_zero_pressure)
}
