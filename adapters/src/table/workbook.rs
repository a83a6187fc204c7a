//! A sheet of a workbook as text, with tabs between its cells.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{Data, Reader, Sheets};
use graytwin_abi::Result;

use crate::source::{damaged, fault, has_extension, listing, open_within, shielded, unsettled};
use crate::{ReadOptions, limits};

/// By row and column.
type Cells = BTreeMap<(u32, u32), Data>;

pub fn is_workbook(path: &Path) -> bool {
    has_extension(path, &["xlsx", "xlsm", "xlsb", "xls", "ods"])
}

/// An archive's own word on its sizes cannot be trusted, so it is unpacked once to see.
fn check_size(path: &Path) -> Result<()> {
    let Ok(mut archive) = zip::ZipArchive::new(BufReader::new(open_within(path, limits::TEXT_BYTES)?.0)) else {
        return Ok(());
    };
    let mut room = limits::TEXT_BYTES;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|error| damaged(path, error))?;
        let size =
            if entry.size() > room { Ok(entry.size()) } else { io::copy(&mut entry.take(room + 1), &mut io::sink()) };
        let excess = || fault(path, format!("unpacks to over {} MiB. Save the sheet as CSV", limits::TEXT_BYTES >> 20));
        room = room.checked_sub(size.map_err(|error| damaged(path, error))?).ok_or_else(excess)?;
    }
    Ok(())
}

fn cells(book: &mut Sheets<BufReader<std::fs::File>>, name: &str) -> std::result::Result<Cells, calamine::Error> {
    let mut cells = Cells::new();
    // A stray cell far away would make the rectangle of all cells huge.
    if let Sheets::Xlsx(book) = book {
        let mut reader = book.worksheet_cells_reader(name)?;
        while let Some(cell) = reader.next_cell()? {
            cells.insert(cell.get_position(), cell.get_value().clone().into());
        }
    } else {
        let range = book.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(
            range.used_cells().map(|(row, column, data)| ((top + row as u32, left + column as u32), data.clone())),
        );
    }
    cells.retain(|_, data| *data != Data::Empty);
    Ok(cells)
}

/// Its lines are the sheet's rows. Empty columns on the left are dropped.
fn lines(cells: &Cells, path: &Path) -> Result<String> {
    let (mut text, left) = (String::new(), cells.keys().map(|place| place.1).min().unwrap_or(0));
    let mut at = (0, left);
    for (&(row, column), data) in cells {
        let from = if row > at.0 { left } else { at.1 };
        if text.len() as u64 + u64::from(row - at.0) + u64::from(column - from) > limits::TABLE_CELLS as u64 * 8 {
            return Err(fault(
                path,
                format!("spans over {} cells. Remove what lies far from the table", limits::TABLE_CELLS),
            ));
        }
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
    check_size(path)?;
    shielded(path, || {
        let mut book = calamine::open_workbook_auto(path).map_err(|error| match error.to_string() {
            why if why.contains("password") => fault(path, "has a password. Save a copy with none"),
            why => damaged(path, why),
        })?;
        let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let all: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
        let is_named = |name: &&String| {
            all.len() == 1 || options.sheet.as_ref().is_none_or(|named| named.eq_ignore_ascii_case(name))
        };
        let mut found = Vec::new();
        for name in all.iter().filter(is_named) {
            found.push((name, cells(&mut book, name).map_err(|error| damaged(path, error))?));
        }
        if found.len() > 1 {
            found.retain(|(_, cells)| {
                cells.values().filter(|data| matches!(data, Data::Float(_) | Data::Int(_))).count() > 1
            });
        }
        match &found[..] {
            [(_, cells)] => lines(cells, path),
            _ => Err(unsettled(
                "sheet",
                path,
                format!("has the sheets {}. Name the one that holds the table", listing(&all)),
            )),
        }
    })
}
