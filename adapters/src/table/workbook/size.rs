//! How much a workbook may hold once unpacked. calamine expands all of an `.ods` or `.xls` as it opens one, so those are
//! measured first.

use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use graytwin_abi::{Error, Result};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::limits::{
    TABLE_CELLS, TEXT_BYTES, WORKBOOK_FREE_BYTES, WORKBOOK_FREE_CELLS, WORKBOOK_FREE_SPAN, WORKBOOK_RATIO,
};
use crate::source::{damaged, fault};

/// The limits for a workbook of some size, and what has been used of them.
pub struct Budget<'a> {
    path: &'a Path,
    most_cells: usize,
    /// Of the rectangles around the sheets' cells, which one stray cell can make large.
    pub most_spanned: usize,
    cells: usize,
    letters: usize,
}

impl<'a> Budget<'a> {
    /// No format stores a cell in under 4 bytes, unless it repeats it.
    pub fn new(path: &'a Path, unpacked: u64) -> Self {
        let most_cells = (unpacked as usize / 4).clamp(WORKBOOK_FREE_CELLS, TABLE_CELLS);
        Self { path, most_cells, most_spanned: most_cells.max(WORKBOOK_FREE_SPAN), cells: 0, letters: 0 }
    }

    pub fn too_many_cells(&self) -> Error {
        let (cells, spanned) = (self.most_cells, self.most_spanned);
        let what = format!("unpacks to over the limit of {cells} cells, or {spanned} with the empty ones between them");
        fault(self.path, format!("{what}. Remove what lies far from the table, or save the sheet as CSV"))
    }

    pub fn spend(&mut self, cells: usize, letters: usize) -> Result<()> {
        (self.cells, self.letters) = (self.cells.saturating_add(cells), self.letters.saturating_add(letters));
        let most_letters = (32 * self.most_cells).min(TEXT_BYTES as usize);
        if self.cells > self.most_cells {
            Err(self.too_many_cells())
        } else if self.letters > most_letters {
            let what = format!("holds over the limit of {} MiB of text once unpacked", most_letters >> 20);
            Err(fault(self.path, format!("{what}. Save the sheet as CSV")))
        } else {
            Ok(())
        }
    }
}

/// An archive's own word on its sizes cannot be trusted, so it is unpacked once to see.
pub fn unpacked_bytes(archive: &mut ZipArchive<impl Read + Seek>, packed: u64, path: &Path) -> Result<u64> {
    let (most, mut total) = ((WORKBOOK_RATIO * packed).clamp(WORKBOOK_FREE_BYTES, TEXT_BYTES), 0);
    for index in 0..archive.len() {
        let (entry, room) = (archive.by_index(index).map_err(|error| damaged(path, error))?, most - total);
        let size =
            if entry.size() > room { Ok(entry.size()) } else { io::copy(&mut entry.take(room + 1), &mut io::sink()) };
        total = total.saturating_add(size.map_err(|error| damaged(path, error))?);
        if total > most {
            return Err(fault(path, format!("unpacks to over the limit of {} MiB. Save the sheet as CSV", most >> 20)));
        }
    }
    Ok(total)
}

/// Spends what the `content.xml` of an `.ods` stands for: each sheet up to its last row and column that hold something.
pub fn measure_ods(content: impl Read, budget: &mut Budget<'_>) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    (reader.config_mut().expand_empty_elements, reader.config_mut().check_end_names) = (true, false);
    measure_tables(&mut reader, budget)
}

fn measure_tables(reader: &mut quick_xml::Reader<impl BufRead>, budget: &mut Budget<'_>) -> Result<()> {
    let count = |tag: &BytesStart<'_>, key: &str| {
        let found = tag.try_get_attribute(key).ok().flatten();
        found.map_or(1, |it| it.unescape_value().ok().and_then(|text| text.parse().ok()).unwrap_or(usize::MAX))
    };
    // The rows and columns up to the present cell's last repeat, the repeats of each, and the sheet's filled extent.
    let ([mut rows, mut columns], [mut down, mut across], mut extent) = ([0_usize; 2], [1_usize; 2], [0_usize; 2]);
    let (mut buffer, mut spanned, mut is_counted) = (Vec::new(), 0_usize, false);
    loop {
        buffer.clear();
        let letters = match reader.read_event_into(&mut buffer).map_err(|error| damaged(budget.path, error))? {
            Event::Eof => return Ok(()),
            Event::Start(tag) => match tag.name().as_ref() {
                b"table:table" => {
                    (rows, columns, extent) = (0, 0, [0; 2]);
                    0
                }
                b"table:table-row" => {
                    down = count(&tag, "table:number-rows-repeated");
                    (rows, columns) = (rows.saturating_add(down), 0);
                    0
                }
                b"table:table-cell" | b"table:covered-table-cell" => {
                    across = count(&tag, "table:number-columns-repeated");
                    (columns, is_counted) = (columns.saturating_add(across), false);
                    let own = tag.attributes().with_checks(false).flatten().collect::<Vec<_>>();
                    let values = own.iter().filter(|it| it.key.0.ends_with(b"value") || it.key.0 == b"table:formula");
                    let is_text = own.iter().any(|it| it.key.0 == b"office:value-type");
                    values.map(|it| it.value.len()).sum::<usize>().max(usize::from(is_text))
                }
                b"text:s" => count(&tag, "text:c"),
                _ => 0,
            },
            Event::Text(text) => text.trim_ascii().len(),
            Event::CData(text) => text.len(),
            _ => 0,
        };
        if letters > 0 && columns > 0 {
            let before = extent[0] * extent[1];
            extent = [rows, extent[1].max(columns)];
            spanned = spanned.saturating_add(extent[0].saturating_mul(extent[1]) - before);
            if spanned > budget.most_spanned {
                return Err(budget.too_many_cells());
            }
            let repeats = down.saturating_mul(across);
            budget.spend(if is_counted { 0 } else { repeats }, letters.saturating_mul(repeats))?;
            is_counted = true;
        }
    }
}

/// Spends the text of an `.xls`, whose cells each get a copy of one of its shared strings. `stream` holds its records.
pub fn measure_xls(mut stream: &[u8], budget: &mut Budget<'_>) -> Result<()> {
    const SHARED_STRINGS: u16 = 0xfc;
    const CONTINUE: u16 = 0x3c;
    const CELL_OF_SHARED_STRING: u16 = 0xfd;
    let mut records = std::iter::from_fn(|| {
        let (kind, length) = (number::<2>(&mut stream)? as u16, number::<2>(&mut stream)?);
        Some((kind, stream.split_off(..length)?))
    })
    .peekable();
    let mut lengths = Vec::new();
    while let Some((kind, content)) = records.next() {
        if kind == SHARED_STRINGS {
            let later = std::iter::from_fn(|| records.next_if(|next| next.0 == CONTINUE).map(|next| next.1));
            let (mut rest, mut later) = (content.get(8..).unwrap_or_default(), later.fuse());
            lengths = std::iter::from_fn(|| shared_string(&mut rest, &mut later)).collect();
        } else if kind == CELL_OF_SHARED_STRING {
            let index = content.get(6..).and_then(|mut rest| number::<4>(&mut rest));
            budget.spend(0, index.and_then(|index| lengths.get(index)).copied().unwrap_or(0))?;
        }
    }
    Ok(())
}

fn number<const BYTES: usize>(bytes: &mut &[u8]) -> Option<usize> {
    Some(bytes.split_off(..BYTES)?.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte)))
}

/// Passes one string, which may run on into `later` records, and gives its length.
fn shared_string<'a>(rest: &mut &'a [u8], later: &mut impl Iterator<Item = &'a [u8]>) -> Option<usize> {
    if rest.is_empty() {
        *rest = later.next()?;
    }
    let (length, mut flags) = (number::<2>(rest)?, number::<1>(rest)?);
    let formatting = if flags & 8 == 0 { 0 } else { 4 * number::<2>(rest)? };
    let (mut extra, mut left) = (formatting + if flags & 4 == 0 { 0 } else { number::<4>(rest)? }, length);
    loop {
        let width = 1 + (flags & 1);
        let here = left.min(rest.len() / width);
        (*rest, left) = (&rest[here * width..], left - here);
        if left == 0 {
            break;
        }
        // Each record says anew whether letters take one byte or two.
        *rest = later.next()?;
        flags = number::<1>(rest)?;
    }
    while extra > rest.len() {
        (extra, *rest) = (extra - rest.len(), later.next()?);
    }
    *rest = &rest[extra..];
    Some(length)
}
