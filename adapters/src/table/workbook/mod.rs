//! A sheet of a workbook as text, with tabs between its cells.

mod size;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use calamine::{Cell, Data, DataRef, Ods, Reader, Sheets, Xls, XlsError, XlsOptions, Xlsb, Xlsx};
use graytwin_abi::{Error, Result};

use crate::source::{damaged, fault, has_extension, head, listing, open_within, shielded, unsettled};
use crate::{ReadOptions, limits};
use size::Budget;

/// With row and column, in their order.
type Cells = Vec<((u32, u32), Data)>;
type Book = Sheets<BufReader<File>>;

const ZIP: &[u8] = b"PK";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub fn is_named_workbook(path: &Path) -> bool {
    has_extension(path, &["xlsx", "xlsm", "xlsb", "xls", "ods"])
}

/// Many programs export plain text under the name `.xls`.
pub fn is_workbook(path: &Path) -> bool {
    is_named_workbook(path) && [ZIP, COMPOUND_FILE].iter().any(|signature| head(path).starts_with(signature))
}

fn failure(path: &Path, error: impl std::fmt::Display) -> Error {
    match error.to_string() {
        why if why.contains("password") => fault(path, "has a password. Save a copy with none"),
        why => damaged(path, why),
    }
}

/// The content tells the kind, since people rename workbooks.
fn open(path: &Path) -> Result<(Book, Budget<'_>)> {
    let file = || open_within(path, limits::TEXT_BYTES).map(|(file, _)| BufReader::new(file));
    let length = open_within(path, limits::TEXT_BYTES)?.1;
    if head(path).starts_with(COMPOUND_FILE) {
        let mut parts = cfb::CompoundFile::open(file()?).map_err(|error| damaged(path, error))?;
        if parts.exists("EncryptedPackage") {
            return Err(failure(path, "password"));
        }
        let (mut budget, mut records, mut options) = (Budget::new(path, length), Vec::new(), XlsOptions::default());
        if let Ok(stream) = parts.open_stream("Workbook") {
            stream.take(length).read_to_end(&mut records).map_err(|error| damaged(path, error))?;
        }
        size::measure_xls(&records, &mut budget)?;
        options.max_cells = budget.most_spanned;
        let book = Xls::new_with_options(file()?, options).map_err(|error| match error {
            XlsError::CellLimitExceeded { .. } => budget.too_many_cells(),
            other => failure(path, other),
        })?;
        return Ok((Sheets::Xls(book), Budget::new(path, length)));
    }
    let mut archive = zip::ZipArchive::new(file()?).map_err(|error| damaged(path, error))?;
    let unpacked = size::unpacked_bytes(&mut archive, length, path)?;
    let part = |name: &str| archive.file_names().position(|own| own.is_ok_and(|own| own.eq_ignore_ascii_case(name)));
    let book = match (part("content.xml"), part("xl/workbook.bin")) {
        (Some(content), _) => {
            let content = archive.by_index(content).map_err(|error| damaged(path, error))?;
            size::measure_ods(content, &mut Budget::new(path, unpacked))?;
            Sheets::Ods(Ods::new(file()?).map_err(|error| failure(path, error))?)
        }
        (_, Some(_)) => Sheets::Xlsb(Xlsb::new(file()?).map_err(|error| failure(path, error))?),
        _ => Sheets::Xlsx(Xlsx::new(file()?).map_err(|error| failure(path, error))?),
    };
    Ok((book, Budget::new(path, unpacked)))
}

fn cells(book: &mut Book, name: &str, budget: &mut Budget<'_>, path: &Path) -> Result<Cells> {
    let mut cells = Cells::new();
    let mut keep = |place: (u32, u32), data: Data| {
        if data != Data::Empty {
            budget.spend(1, if let Data::String(text) = &data { text.len() } else { 0 })?;
            cells.push((place, data));
        }
        Ok::<_, Error>(())
    };
    let mut keep_cell = |cell: Cell<DataRef<'_>>| keep(cell.get_position(), cell.get_value().clone().into());
    // Cell by cell where that can be done: a stray one far away would make the rectangle of all cells huge.
    match book {
        Sheets::Xlsx(book) => {
            let mut reader = book.worksheet_cells_reader(name).map_err(|error| damaged(path, error))?;
            while let Some(cell) = reader.next_cell().map_err(|error| damaged(path, error))? {
                keep_cell(cell)?;
            }
        }
        Sheets::Xlsb(book) => {
            let mut reader = book.worksheet_cells_reader(name).map_err(|error| damaged(path, error))?;
            while let Some(cell) = reader.next_cell().map_err(|error| damaged(path, error))? {
                keep_cell(cell)?;
            }
        }
        _ => {
            let range = book.worksheet_range(name).map_err(|error| damaged(path, error))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                keep((top + row as u32, left + column as u32), data.clone())?;
            }
        }
    }
    cells.sort_by_key(|cell| cell.0);
    cells.dedup_by_key(|cell| cell.0);
    Ok(cells)
}

/// Its lines are the sheet's rows. Empty columns on the left are dropped.
fn lines(cells: &Cells, path: &Path) -> Result<String> {
    let left = cells.iter().map(|(place, _)| place.1).min().unwrap_or(0);
    let ends = cells.chunk_by(|a, b| a.0.0 == b.0.0).filter_map(<[_]>::last);
    let spanned = ends.map(|(place, _)| u64::from(place.1 - left)).sum::<u64>();
    if spanned + cells.last().map_or(0, |(place, _)| u64::from(place.0)) > limits::TABLE_CELLS as u64 {
        let what =
            format!("spans over the limit of {} cells. Remove what lies far from the table", limits::TABLE_CELLS);
        return Err(fault(path, what));
    }
    let (mut text, mut at) = (String::new(), (0, left));
    for &((row, column), ref data) in cells {
        let from = if row > at.0 { left } else { at.1 };
        text.extend((at.0..row).map(|_| '\n').chain((from..column).map(|_| '\t')));
        text += &match data {
            // Its digits are all that the sheet has.
            Data::Float(value) if value.fract() != 0.0 => format!("{value:e}"),
            other => other.to_string().replace(['\t', '\n', '\r', '"'], " "),
        };
        at = (row, column);
    }
    Ok(text + "\n")
}

/// The sheet that `data.sheet` names, or else the only one with a table of numbers.
pub fn text(path: &Path, options: &ReadOptions) -> Result<String> {
    shielded(path, || {
        let (mut book, mut budget) = open(path)?;
        let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let all: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
        let is_named = |name: &&String| {
            all.len() == 1 || options.sheet.as_ref().is_none_or(|named| named.eq_ignore_ascii_case(name))
        };
        let mut found = Vec::new();
        for name in all.iter().filter(is_named) {
            found.push(cells(&mut book, name, &mut budget, path)?);
        }
        if found.len() > 1 {
            found.retain(|cells| {
                cells.iter().filter(|(_, data)| matches!(data, Data::Float(_) | Data::Int(_))).count() > 1
            });
        }
        match &found[..] {
            [cells] => lines(cells, path),
            _ => Err(unsettled(
                "sheet",
                path,
                format!("has the sheets {}. Name the one that holds the table", listing(&all)),
            )),
        }
    })
}
