//! Tables with a row a frame and a column a cell, or the other way round.

use graytwin_abi::{Error, Result};
use ndarray::Array2;

use super::sheet::{Row, Sheet, is_number};
use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::gridded::{Block, Gridded};
use crate::names::{self, split_unit};
use crate::number::{Number, Numbers};
use crate::source::{fault, listing, quoted, unsettled};

/// The name of the field where the table gives none.
pub const UNNAMED: &str = "u";

/// Parts a column's label, such as `0.25`, `x=0.25` or `u_3`, into a name and a number.
fn split_label(label: &str) -> Option<(&str, Number)> {
    let label = label.trim_end_matches([')', ']']);
    let (name, number) = label.split_at(label.find(|c: char| c.is_ascii_digit() || "+-−.".contains(c))?);
    let name = name.trim_end_matches(['=', '_', ' ', '(', '[', '@']);
    Some((name, Number::parse_any(number)?))
}

/// A row of one corner cell and then labels that differ only in a number.
pub fn header(sheet: &Sheet, options: &ReadOptions) -> Option<Row> {
    if !options.columns.is_empty() {
        return None;
    }
    let widest = sheet.rows.iter().take(super::sheet::SAMPLE).filter(|row| 2 * row.numbers() > row.cells.len());
    let first = widest.rev().max_by_key(|row| row.cells.len())?;
    sheet
        .header_candidates()
        .into_iter()
        .take_while(|row| row.line <= first.line)
        .filter(|row| {
            let name = |label| split_label(label).map(|(name, _)| name);
            let are_alike =
                || row.cells.iter().skip(1).all(|label| name(label).is_some() && name(label) == name(row.cell(1)));
            let has_labelled_rows = || sheet.below(row.line).iter().take(3).any(|row| is_number(row.cell(0)));
            row.cells.len() > 2 && !is_number(row.cell(0)) && are_alike() && has_labelled_rows()
        })
        .last()
}

/// The table without a first column that counts the rows and last ones of remarks, if only those keep it from the wide form.
pub fn without_idle_columns(sheet: &Sheet, options: &ReadOptions) -> Option<Sheet> {
    let is_corner = |row: &Row, column: usize| {
        names::role(row.cell(column), options).is_some_and(|which| which < 2)
            && split_label(row.cell(column + 1)).is_some()
    };
    let corner = |row: &Row| {
        (0..2).find(|&column| is_corner(row, column)).filter(|&column| column == 0 || names::counts_rows(row.cell(0)))
    };
    let (header, first) = sheet.rows.iter().take(super::sheet::SAMPLE).find_map(|row| Some((row, corner(row)?)))?;
    let has_numbers = |&column: &usize| sheet.below(header.line).iter().any(|row| is_number(row.cell(column)));
    let last = (first..header.cells.len())
        .rfind(|column| split_label(header.cell(*column)).is_some() || has_numbers(column))?;
    if (first, last + 1) == (0, header.cells.len()) {
        return None;
    }
    let rows = sheet.below(header.line - 1).iter().map(|row| row.select(first..=last)).collect();
    Some(sheet.with_rows(rows, Vec::new())).filter(|narrow| {
        self::header(narrow, options).is_some()
            && last > first + 1
            && names::coordinate(&header.labels(), 1 - names::role(header.cell(first), options).unwrap_or(0), options)
                .is_none()
    })
}

/// Whether a header's labels are like `t=0.25`.
pub fn labels_times(header: &Row, options: &ReadOptions) -> bool {
    split_label(header.cell(1)).is_some_and(|(name, _)| names::role(name, options) == Some(0))
}

pub fn no_header(sheet: &Sheet) -> Error {
    let is_axis = |row: &&Row| names::role(row.cell(0), &ReadOptions::default()).is_some();
    if let Some(row) = sheet.rows.iter().take(super::sheet::SAMPLE).find(|row| is_axis(row) && row.numbers() > 1)
        && let Some(column) =
            (1..row.cells.len()).find(|&column| split_label(row.cell(column)).is_none_or(|(name, _)| !name.is_empty()))
    {
        let label = quoted(row.cell(column));
        return sheet
            .fault(row, format!("the label {label} of column {} is no position or time. Correct it", column + 1));
    }
    let Some(first) = sheet.rows.iter().position(|row| 2 * row.numbers() > row.cells.len()) else {
        return fault(&sheet.path, "holds no table of numbers, nor any other known format. See `graytwin plugins`");
    };
    match sheet.rows[..first].last().filter(|row| row.cells.len() == sheet.rows[first].cells.len()) {
        Some(row) => {
            let what =
                format!("has no column for x. Name one of {}, and the time in data.names.time", listing(&row.cells));
            unsettled("names.x", &sheet.path, what)
        }
        None => unsettled(
            "columns",
            &sheet.path,
            "has no header that names x. Set data.columns = [\"time\", \"x\", \"u\"] or, for a matrix of values, \
             data.axes = [\"time\", \"x\"] (rows first)",
        ),
    }
}

pub fn read(sheet: &Sheet, options: &ReadOptions) -> Result<Gridded> {
    let given = names::axis_order(options, 2, &sheet.path)?.map(|order| order[0]);
    let mut gridded = Gridded { format: "table (wide form)", ..Gridded::default() };
    let mut label = UNNAMED.to_owned();
    let (body, columns, along_rows) = if let Some(header) = header(sheet, options) {
        let corner = header.cell(0).split('\\').next().unwrap_or_default();
        let name = split_label(header.cell(1)).map_or("", |(name, _)| name);
        let role = |label: &str| names::role(label, options).filter(|&which| which < 2);
        let stated = role(corner).or_else(|| role(corner.split('/').next()?)).or(role(name).map(|which| 1 - which));
        let along_rows = match (stated, given) {
            (Some(stated), Some(given)) if stated != given => {
                return Err(unsettled("axes", &sheet.path, "its header gives the other order. Remove data.axes"));
            }
            (Some(which), _) | (_, Some(which)) => which,
            (None, None) => {
                let cure = "Set data.axes = [\"time\", \"x\"] if a row is a frame, else [\"x\", \"time\"]";
                let cause = format!("the corner cell {} is neither time nor x", quoted(corner));
                return Err(unsettled(
                    "axes",
                    &sheet.path,
                    format!("{cause}, so the order of the axes is ambiguous. {cure}"),
                ));
            }
        };
        let body = sheet.body(&header)?;
        let down = body.iter().map(|row| sheet.number(row, 0, corner)).collect::<Result<_>>()?;
        gridded.coordinates[along_rows] = Some(Coordinate::printed(down, split_unit(corner).1));
        let across: Numbers = header.cells.iter().skip(1).filter_map(|label| Some(split_label(label)?.1)).collect();
        let names_field = !name.is_empty() && role(name).is_none();
        // The numbers of u0, u1, u2 count the columns, and say nothing of where they lie.
        let counts = names_field && across.values.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
        gridded.coordinates[1 - along_rows] = (!counts).then(|| Coordinate::printed(across, ""));
        if names_field {
            label = name.to_owned();
        }
        (body, 1..header.cells.len(), along_rows)
    } else {
        let first = sheet.rows.iter().find(|row| 2 * row.numbers() > row.cells.len());
        let (along_rows, first) = given.zip(first).ok_or_else(|| no_header(sheet))?;
        let blank = Row::new(first.line - 1, vec![""; first.cells.len()].into());
        (sheet.body(&blank)?, 0..first.cells.len(), along_rows)
    };

    let mut numbers = Numbers::default();
    for row in &body {
        for column in columns.clone() {
            numbers.push(sheet.number(row, column, &format!("column {}", column + 1))?);
        }
    }
    let matrix = Array2::from_shape_fn((body.len(), columns.len()), |(i, j)| numbers.values[i * columns.len() + j]);
    let values = if along_rows == 0 { matrix } else { matrix.reversed_axes() };
    if columns.start == 0
        && values.column(0).first() == options.times.first()
        && values.column(0).last() == options.times.last()
    {
        return Err(fault(&sheet.path, "its first cell holds the times, not values. Add a header: time, then each x"));
    }
    let (_, name) = names::fields(&[label], options, &sheet.path)?.swap_remove(0);
    gridded.blocks.push(Block { name, unit: String::new(), values: values.into_dyn(), precision: numbers.precision() });
    Ok(gridded)
}
