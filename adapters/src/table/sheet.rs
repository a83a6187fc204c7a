//! Text to rows of cells: the separator, the decimal mark, comments and blank rows.

use std::path::{Path, PathBuf};

use csv::StringRecord;
use graytwin_abi::{Error, Result};

use super::workbook;
use crate::gridded::BLOWN_UP;
use crate::number::Number;
use crate::source::{fault, fault_at, file_name, quoted, unsettled};
use crate::text::read_text;
use crate::{ReadOptions, limits};

/// How many rows from the top show what kind of table a file is.
pub const SAMPLE: usize = 500;
const SPACES: u8 = b' ';

/// A row that is not blank, with trimmed cells and no empty ones at its end.
#[derive(Clone)]
pub struct Row {
    pub line: usize,
    pub cells: StringRecord,
    /// The number of cells as written, with the empty ones at its end.
    pub width: usize,
}

impl Row {
    pub fn new(line: usize, cells: StringRecord) -> Self {
        Self { line, width: cells.len(), cells }
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or("")
    }

    pub fn labels(&self) -> Vec<String> {
        // An apostrophe keeps a spreadsheet from running a label as a formula.
        let plain =
            |cell: &str| cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell).to_owned();
        self.cells.iter().map(plain).collect()
    }

    /// The row of these columns alone.
    pub fn select(&self, columns: impl IntoIterator<Item = usize>) -> Self {
        Self::new(self.line, columns.into_iter().map(|column| self.cell(column)).collect())
    }

    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell)).count()
    }
}

pub fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@'])
}

pub fn is_number(cell: &str) -> bool {
    Number::parse_any(cell).is_some() || ['.', ','].iter().any(|&mark| Number::parse_grouped(cell, mark).is_some())
}

/// A table file.
#[derive(Default)]
pub struct Sheet {
    pub path: PathBuf,
    pub rows: Vec<Row>,
    /// The line and the text of each comment, without its marker.
    pub comments: Vec<(usize, String)>,
    separator: u8,
    decimal: char,
    decimal_is_given: bool,
    /// Whether every number that has the decimal mark could also be one in thousands, like `1,234`.
    decimal_is_doubtful: bool,
    /// Whether nothing follows the last cell, not even a line end.
    ends_in_value: bool,
}

impl Sheet {
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::read_with(path, options, |_| false)
    }

    /// `is_row` is asked about each line that starts as a comment does.
    pub fn read_with(path: &Path, options: &ReadOptions, is_row: impl Fn(&str) -> bool) -> Result<Self> {
        let is_workbook = workbook::is_workbook(path);
        let (text, mut declared) = match is_workbook {
            true => (workbook::text(path, options)?, Some(b'\t')),
            false => (read_text(path, options.encoding.as_deref())?, None),
        };
        if text.trim_start().is_empty() {
            return Err(fault(path, "is empty. Wait for what writes it, or save it again"));
        }
        if text.bytes().filter(|byte| matches!(byte, b',' | b';' | b'\n')).count() > 2 * limits::TABLE_CELLS {
            return Err(too_large(path));
        }
        let (mut body, mut comments) = (String::with_capacity(text.len()), Vec::new());
        for (index, line) in text.lines().enumerate() {
            let start = line.trim_start();
            if let (0, [b's', b'e', b'p', b'=', separator]) = (index, line.trim_matches('"').as_bytes()) {
                declared = Some(*separator);
            } else if is_comment(start) && !is_row(start) {
                comments.push((index + 1, start.trim_start_matches(['#', '%', '!', '/']).to_owned()));
            } else {
                body.push_str(line);
            }
            body.push('\n');
        }
        let separator = declared.unwrap_or_else(|| find_separator(&body, options.decimal));
        let mut rows = split(&body, separator).ok_or_else(|| too_large(path))?;
        // A sheet's rows have no end.
        rows.iter_mut().filter(|_| is_workbook).for_each(|row| row.width = usize::MAX);
        let ends_in_value = rows.last().is_some_and(|row| {
            text.ends_with(row.cell(row.cells.len() - 1))
                && body.trim_end().ends_with(text.lines().next_back().unwrap_or_default())
        });
        let marked = |mark: char| {
            let cells = rows.iter().flat_map(|row| &row.cells);
            cells.filter(move |cell| cell.contains(mark) && Number::parse_with(cell, mark).is_some()).take(10_000)
        };
        let decimal =
            options.decimal.unwrap_or_else(|| if marked(',').count() > marked('.').count() { ',' } else { '.' });
        let other = if decimal == ',' { '.' } else { ',' };
        let decimal_is_doubtful = options.decimal.is_none()
            && (decimal == ',' || separator == b';')
            && marked(decimal).all(|cell| Number::parse_grouped(cell, other).is_some());
        Ok(Self {
            path: path.to_owned(),
            rows,
            comments,
            separator,
            decimal,
            decimal_is_given: options.decimal.is_some(),
            decimal_is_doubtful,
            ends_in_value,
        })
    }

    /// A table that was no text of its own, with a point for the decimal mark.
    pub fn of_rows(path: &Path, rows: Vec<Row>, comments: Vec<(usize, String)>) -> Self {
        let (separator, decimal, path) = (SPACES, '.', path.to_owned());
        Self { path, rows, comments, separator, decimal, decimal_is_given: true, ..Self::default() }
    }

    /// Other rows, whose numbers are written as this table's are.
    pub fn with_rows(&self, rows: Vec<Row>, comments: Vec<(usize, String)>) -> Self {
        Self { path: self.path.clone(), rows, comments, ends_in_value: false, ..*self }
    }

    /// The rows and comments near the top that may be the header, in the file's order.
    pub fn header_candidates(&self) -> Vec<Row> {
        let rows = self.rows.iter().take(SAMPLE).cloned();
        let comments = self.comments.iter().take(SAMPLE).filter_map(|(line, text)| {
            let separator =
                [self.separator, b','].into_iter().find(|&mark| mark != SPACES && text.contains(mark as char));
            Some(Row { line: *line, ..split(text, separator.unwrap_or(SPACES))?.pop()? })
        });
        let mut candidates: Vec<Row> = rows.chain(comments).collect();
        candidates.sort_by_key(|row| row.line);
        candidates
    }

    /// The rows after a line.
    pub fn below(&self, line: usize) -> &[Row] {
        &self.rows[self.rows.partition_point(|row| row.line <= line)..]
    }

    /// The rows of values under a header, without units, repeated headers and closing remarks.
    pub fn body(&self, header: &Row) -> Result<Vec<&Row>> {
        let rows = self.below(header.line);
        let has_number = |row: &Row| row.cells.iter().any(is_number);
        let (Some(first), Some(last)) = (rows.iter().position(has_number), rows.iter().rposition(has_number)) else {
            return Err(fault(&self.path, "holds no rows of numbers. Wait for the simulator, or name another file"));
        };
        let is_remark = |row: &Row| row.cells.len() == 1 && header.cells.len() > 1 && row.cell(0).contains('=');
        let is_value = |row: &&Row| row.cells != header.cells && !is_remark(row);
        let body: Vec<&Row> = rows[first..=last].iter().filter(is_value).collect();
        if let Some(row) = body.iter().find(|row| row.cells.len() > header.cells.len()) {
            let (found, named) = (row.cells.len(), header.cells.len());
            let cure = "Name every column, and do not use the separator as the decimal mark";
            return Err(self.fault(row, format!("has {found} cells, but the table has {named} columns. {cure}")));
        }
        self.check_last_value(&body)?;
        Ok(body)
    }

    /// Among values of one width, a shorter one at the very end of the file has lost digits or its exponent.
    fn check_last_value(&self, body: &[&Row]) -> Result<()> {
        let Some((last, before)) = body.split_last().filter(|_| self.ends_in_value && body.len() > 10) else {
            return Ok(());
        };
        let width = |row: &Row| row.cell(last.cells.len() - 1).trim_start_matches('-').len();
        if width(last) < width(before[0])
            && width(before[0]) > 6
            && before.iter().all(|row| width(row) == width(before[0]))
        {
            return Err(
                self.fault(last, "is cut off within its last value. Wait for the simulator, or remove the frame")
            );
        }
        Ok(())
    }

    /// A note if the file may be cut off within its last number.
    pub fn cut_note(&self) -> Option<String> {
        let (last, before) = self.rows.split_last().filter(|_| self.ends_in_value)?;
        let column = last.cells.len() - 1;
        cut_note(&self.path, last.line, last.cell(column), before.iter().rev().map(|row| row.cell(column)))
    }

    /// The finite number in a cell; `label` names its column.
    pub fn number(&self, row: &Row, column: usize, label: &str) -> Result<Number> {
        let cell = row.cell(column);
        let grouped = || {
            Number::parse_grouped(cell, self.decimal).filter(|_| self.decimal_is_given || cell.contains(self.decimal))
        };
        let doubt = || {
            let cure = "Set data.decimal to \".\" or \",\", or save the numbers without grouping";
            let what = format!("in line {}, the decimal mark of {} is ambiguous. {cure}", row.line, quoted(cell));
            unsettled("decimal", &self.path, what)
        };
        let problem = match Number::parse_with(cell, self.decimal).or_else(grouped) {
            Some(_) if self.decimal_is_doubtful && cell.contains(self.decimal) => return Err(doubt()),
            Some(number) if number.value.is_finite() => return Ok(number),
            Some(number) => format!("is {}. {BLOWN_UP}", number.value),
            None if is_number(cell) => return Err(doubt()),
            None if cell.is_empty() => "has no value: the row is cut off or the cell is empty. Complete it".to_owned(),
            None => format!("is {}, which is not a number. Correct it, or start the line with #", quoted(cell)),
        };
        Err(self.fault(row, format!("{} {problem}", quoted(label))))
    }

    pub fn fault(&self, row: &Row, what: impl std::fmt::Display) -> Error {
        fault_at(&self.path, row.line, what)
    }
}

/// For a number that ends a file with no line end after it: a note if it is shorter than most of those before it.
pub fn cut_note<'a>(path: &Path, line: usize, last: &str, before: impl Iterator<Item = &'a str>) -> Option<String> {
    let width = |cell: &str| cell.trim_start_matches(['-', '+']).len();
    let widths: Vec<usize> = before.take(SAMPLE).filter(|cell| is_number(cell)).map(width).collect();
    let is_short = 2 * widths.iter().filter(|&&other| other > width(last)).count() > widths.len();
    (is_short && is_number(last)).then(|| {
        let (name, last) = (file_name(path), quoted(last));
        format!("{name} may be cut off: it ends in line {line} with {last}, shorter than the values before it, and no line end.")
    })
}

/// A spreadsheet's error value is a broken cell, and no comment.
fn is_comment(line: &str) -> bool {
    let is_error =
        ["#N/A", "#DIV/0!", "#NUM!", "#VALUE!", "#REF!", "#NAME?"].iter().any(|error| line.starts_with(error));
    ["#", "%", "!", "//", "```"].iter().any(|marker| line.starts_with(marker)) && !is_error
}

fn too_large(path: &Path) -> Error {
    fault(path, format!("has over {} cells. Write a file a frame, or NumPy arrays", limits::TABLE_CELLS))
}

/// The separator that makes the most cells numbers; of equals, the one least likely to stand within a cell.
fn find_separator(body: &str, decimal: Option<char>) -> u8 {
    let lines: Vec<&str> = body.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE / 5).collect();
    let score = |separator: u8| -> f64 {
        let share = |line: &&str| {
            let row = split(line, separator)?.pop().filter(|row| row.cells.len() > 1)?;
            let splits_decimals = separator == b',' && (line.contains([';', '\t']) || decimal == Some(','));
            let weight = if splits_decimals && !line.contains('"') { 0.01 } else { 1.0 };
            Some(weight * row.numbers() as f64 / row.cells.iter().filter(|cell| !cell.is_empty()).count() as f64)
        };
        let is_marked = |line: &&&str| line.contains(separator as char) && separator != SPACES && separator != b',';
        lines.iter().filter_map(share).sum::<f64>() * if lines.iter().all(|line| is_marked(&line)) { 4.0 } else { 1.0 }
    };
    let scores = [b';', b'\t', b'|', b',', SPACES].map(|separator| (separator, score(separator)));
    // With no numbers to go by, any separator that occurs is better than spaces.
    let occurring = [b';', b'\t', b','].into_iter().find(|&mark| lines.iter().all(|line| line.contains(mark as char)));
    let fallback = occurring.filter(|&mark| decimal != Some(mark as char)).unwrap_or(SPACES);
    scores.into_iter().fold((fallback, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0
}

/// The rows of a text; `None` past the limit on cells.
fn split(text: &str, separator: u8) -> Option<Vec<Row>> {
    let (mut rows, mut total) = (Vec::new(), 0);
    let mut keep = |line: usize, cells: Vec<&str>| {
        total += cells.len();
        if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
            rows.push(Row { line, cells: StringRecord::from(&cells[..=last]), width: cells.len() });
        }
        (total <= limits::TABLE_CELLS).then_some(())
    };
    if separator == SPACES {
        text.lines().enumerate().try_for_each(|(index, line)| keep(index + 1, words(line)))?;
        return Some(rows);
    }
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    while reader.read_record(&mut record).ok()? {
        // A record's position lies before the blank lines that precede it.
        let position = record.position()?;
        let blank = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        keep(position.line() as usize + blank, record.iter().map(|cell| unquoted(cell.trim())).collect())?;
    }
    Some(rows)
}

fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

/// Splits at white space, but keeps quoted text whole and a unit with its name.
fn words(line: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), line.trim());
    while !rest.is_empty() {
        let closing = rest.strip_prefix('"').and_then(|inner| inner.find('"')).map(|quote| quote + 2);
        let mut end = closing.or_else(|| rest.find(char::is_whitespace)).unwrap_or(rest.len());
        let after = rest[end..].trim_start();
        if after.starts_with(['[', '(']) && rest.starts_with(char::is_alphabetic) {
            let unit = after.bytes().take(40).position(|byte| matches!(byte, b']' | b')'));
            end = unit.map_or(end, |close| rest.len() - after.len() + close + 1);
        }
        // COMSOL writes `u (1) @ t=0.5`.
        if let Some(time) = rest[end..].strip_prefix(" @ ") {
            end = rest.len() - time.len() + time.find(char::is_whitespace).unwrap_or(time.len());
        }
        words.push(unquoted(&rest[..end]));
        rest = rest[end..].trim_start();
    }
    words
}
