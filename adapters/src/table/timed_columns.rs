//! Tables with a row for each cell, whose other columns each name a time: `t=0.5`, `u(t=0.5)` or `u (1) @ t=0.5`.

use std::collections::BTreeMap;

use graytwin_abi::Result;

use super::long::Samples;
use super::sheet::{Row, Sheet};
use crate::ReadOptions;
use crate::gridded::Gridded;
use crate::names;
use crate::number::Number;
use crate::source::listing;

/// The field's label, which may be empty, and the time as written and as a number.
fn split_label<'a>(label: &'a str, options: &ReadOptions) -> Option<(&'a str, &'a str, f64)> {
    let (before, after) = label.rsplit_once('=')?;
    let word = before.trim_end().rsplit([' ', '(', '[', '@', '_', ',']).next()?;
    let time = after.trim_start().split([' ', ')', ']']).next()?.trim_end_matches(char::is_alphabetic);
    let field = before.trim_end().strip_suffix(word)?.trim_end_matches([' ', '(', '[', '@', '_', ',']);
    let value = Number::parse_any(time).filter(|time| time.value.is_finite())?.value;
    (names::role(word, options) == Some(0)).then_some((field, time, value))
}

/// The first row that names x and several times.
pub fn header(sheet: &Sheet, options: &ReadOptions) -> Option<Row> {
    let fits = |row: &Row| {
        let has_times = row.cells.iter().filter(|label| split_label(label, options).is_some()).count() > 1;
        has_times && row.numbers() == 0 && names::coordinate(&row.labels(), 1, options).is_some()
    };
    sheet.header_candidates().into_iter().find(fits).filter(|_| options.columns.is_empty() && options.axes.is_empty())
}

pub fn read(sheet: &Sheet, header: &Row, options: &ReadOptions) -> Result<Gridded> {
    let (labels, body) = (header.labels(), sheet.body(header)?);
    let positions: Vec<usize> = (1..4).filter_map(|which| names::coordinate(&labels, which, options)).collect();
    let (mut frames, mut others) = (BTreeMap::<u64, (&str, Vec<(usize, &str)>)>::new(), Vec::new());
    for (column, label) in labels.iter().enumerate().filter(|(column, _)| !positions.contains(column)) {
        match split_label(label, options) {
            Some((field, time, value)) => {
                let field = if field.is_empty() { super::wide::UNNAMED } else { field };
                frames.entry(value.to_bits()).or_insert((time, Vec::new())).1.push((column, field));
            }
            None => others.extend((!label.is_empty()).then_some(label)),
        }
    }
    let mut samples = Samples::default();
    for (time, fields) in frames.into_values() {
        let columns = || positions.iter().copied().chain(fields.iter().map(|field| field.0));
        // Here a cell's fault is named by its own column.
        body.iter().try_for_each(|row| {
            columns().try_for_each(|column| sheet.number(row, column, &labels[column]).map(drop))
        })?;
        let names = positions.iter().map(|&column| labels[column].as_str()).chain(fields.iter().map(|field| field.1));
        let rows =
            [Row::new(header.line, names.collect())].into_iter().chain(body.iter().map(|row| row.select(columns())));
        samples.add(
            &sheet.with_rows(rows.collect(), vec![(0, format!("time = {time}"))]),
            None,
            &options.without_time_name(),
        )?;
    }
    let mut gridded = samples.into_gridded("table (wide form)")?;
    gridded.notes.extend(
        (!others.is_empty()).then(|| format!("Columns that name no time were passed over: {}.", listing(others))),
    );
    Ok(gridded)
}
