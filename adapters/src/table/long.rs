//! Tables with a row for each cell and frame, in one file or in a file a frame.

use std::path::PathBuf;

use graytwin_abi::{Assumption, Error, Result};
use ndarray::{ArrayD, IxDyn};

use super::sheet::{Row, Sheet, is_number};
use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::gridded::{Block, Gridded, WRITTEN_TWICE};
use crate::names::{self, COORDINATES, split_unit};
use crate::number::{Number, Numbers};
use crate::series::Series;
use crate::source::{check_count, fault, fault_at, listing, quoted, unsettled};

/// The row that names the columns, one of them a position; or `data.columns` as such a row.
pub fn header(sheet: &Sheet, options: &ReadOptions) -> Option<Row> {
    let candidates = sheet.header_candidates();
    let is_values = |row: &&Row| row.cells.len() > 1 && 2 * row.numbers() > row.cells.len();
    if !options.columns.is_empty() {
        let first = sheet.rows.iter().find(|row| 2 * row.numbers() >= row.cells.len())?;
        return Some(Row::new(first.line - 1, options.columns.clone().into()));
    }
    let width_below = |row: &Row| sheet.below(row.line).iter().take(50).find(is_values).map(|row| row.cells.len());
    let names_x = |row: &Row| row.numbers() == 0 && names::coordinate(&row.labels(), 1, options).is_some();
    let likely: Vec<Row> = candidates.into_iter().filter(|row| row.cells.len() > 1 && names_x(row)).collect();
    if likely.is_empty() {
        return header_of_pairs(sheet, options);
    }
    // A title may mention x too. The header is the last such row above the values, and as wide as they are.
    let values = sheet.below(likely.first()?.line).iter().find(is_values).map_or(usize::MAX, |row| row.line);
    let is_row = |row: &Row| sheet.below(row.line.saturating_sub(1)).first().is_some_and(|own| own.line == row.line);
    let fit = |row: &Row| (width_below(row) == Some(row.cells.len()), is_row(row));
    likely.into_iter().filter(|row| row.line < values).max_by_key(fit)
}

/// For two columns with no names under a remark on their time, as gnuplot plots them.
fn header_of_pairs(sheet: &Sheet, options: &ReadOptions) -> Option<Row> {
    let first =
        sheet.rows.first().filter(|row| (row.cells.len(), row.numbers()) == (2, 2) && options.axes.is_empty())?;
    let stated = stated_times(sheet, options);
    let is_named =
        |row: Row| row.line + 1 == first.line && row.cells.len() == 2 && stated.iter().all(|it| it.0 != row.line);
    let is_timed = stated.first().is_some_and(|(line, _)| *line < first.line);
    (is_timed && !sheet.header_candidates().into_iter().any(is_named)).then(|| Row::new(0, vec!["x", "u"].into()))
}

pub fn has_time(sheet: &Sheet, header: &Row, options: &ReadOptions) -> bool {
    names::coordinate(&header.labels(), 0, options).is_some()
        || stated_times(sheet, options).iter().any(|(line, _)| *line != header.line)
}

/// The lines and values of remarks such as `# t = 0.25`.
fn stated_times(sheet: &Sheet, options: &ReadOptions) -> Vec<(usize, Number)> {
    let titles = sheet.rows.iter().filter(|row| row.cells.len() <= 4 && !is_number(row.cell(0)));
    let titles = titles.map(|row| (row.line, row.labels().join(" ")));
    let mut stated: Vec<_> = (sheet.comments.iter().cloned().chain(titles))
        .filter_map(|(line, text)| {
            // As in `time 0.5`, with no sign between.
            let text = match text.trim_start().split_once(' ') {
                Some((word, rest)) if !text.contains(['=', ':']) && word.len() > 1 => format!("{word}={rest}"),
                _ => text,
            };
            let mut parts = text.split(['=', ':']).peekable();
            while let (Some(before), Some(after)) = (parts.next(), parts.peek()) {
                let name = split_unit(before.trim()).0.rsplit([' ', ',', ';']).next()?;
                // A capital T is a temperature or an end time.
                if name != "T" && names::role(name, options) == Some(0) {
                    let word = after.split_whitespace().next()?.trim_end_matches([',', ';']);
                    return Number::parse_any(word).filter(|time| time.value.is_finite()).map(|time| (line, time));
                }
            }
            None
        })
        .collect();
    stated.sort_by_key(|(line, _)| *line);
    stated
}

#[derive(Default)]
struct Column {
    name: String,
    unit: String,
    numbers: Numbers,
}

/// The rows of one or more files, as columns.
#[derive(Default)]
pub struct Samples {
    /// By [`COORDINATES`]. The time is the file's index where nothing tells it.
    coordinates: [Column; 4],
    /// For x, y and z, the lower and the upper edge of each row's cell, if the table has them.
    edges: [[Numbers; 2]; 3],
    frame_numbers: Numbers,
    fields: Vec<Column>,
    timed: bool,
    /// The files, and the blocks in them, that have come with no time.
    untimed_frames: usize,
    /// Of the fields that were left out, since they cannot be read.
    faults: Vec<Error>,
    /// See [`Coordinate::doubt`], for the time.
    doubt: Option<Assumption>,
    files: Vec<PathBuf>,
    /// The file and line of each row.
    places: Vec<(usize, usize)>,
    notes: Vec<String>,
}

impl Samples {
    /// Adds a file, which may be a member of a series.
    pub fn add(&mut self, sheet: &Sheet, member: Option<(&Series, usize)>, options: &ReadOptions) -> Result<()> {
        let header = header(sheet, options).ok_or_else(|| super::wide::no_header(sheet))?;
        let (labels, body) = (header.labels(), sheet.body(&header)?);
        let units = sheet.below(header.line).first().filter(|row| row.numbers() == 0 && row.cells.len() > 1);
        let unit = |column: usize| match split_unit(&labels[column]).1 {
            "" => units.map_or("", |row| row.cell(column).trim_matches(['[', ']', '(', ')'])).to_owned(),
            unit => unit.to_owned(),
        };
        let append = |column: usize, into: &mut Numbers| -> Result<()> {
            body.iter().try_for_each(|row| sheet.number(row, column, &labels[column]).map(|number| into.push(number)))
        };

        let coordinates = find_coordinates(sheet, &labels, &body, options)?;
        let mut taken: Vec<usize> = coordinates.iter().flatten().copied().collect();
        for (which, column) in coordinates.iter().enumerate().filter_map(|(which, column)| Some((which, (*column)?))) {
            append(column, &mut self.coordinates[which].numbers)?;
            self.coordinates[which].unit = unit(column);
            let edge = |side| names::position(&labels, &format!("{}_{side}", COORDINATES[which]));
            if let (1.., Some(low), Some(high)) = (which, edge("low"), edge("high")) {
                append(low, &mut self.edges[which - 1][0])?;
                append(high, &mut self.edges[which - 1][1])?;
                taken.extend([low, high]);
            }
        }
        if let Some(column) = names::position(&labels, "frame").filter(|column| !taken.contains(column)) {
            append(column, &mut self.frame_numbers)?;
            taken.push(column);
        }
        let timed = coordinates[0].is_some() || self.add_times(sheet, &body, &coordinates, member, options);

        let mut named =
            Vec::from_iter((0..labels.len()).filter(|column| !taken.contains(column) && !labels[*column].is_empty()));
        let only_counts = |&column: &usize| {
            let is_asked_for =
                options.names.values().chain(&options.wanted).any(|name| name.eq_ignore_ascii_case(&labels[column]));
            let are_whole = || body.iter().all(|row| row.cell(column).parse::<u64>().is_ok());
            names::counts_rows(&labels[column])
                && !is_asked_for
                && are_whole()
                && body.iter().any(|row| row.cell(column) != body[0].cell(column))
        };
        if !named.iter().all(only_counts) {
            named.retain(|column| !only_counts(column));
        }
        let (numeric, textual): (Vec<_>, Vec<_>) =
            named.into_iter().partition(|&column| body.iter().any(|row| is_number(row.cell(column))));
        let field_labels: Vec<String> = numeric.iter().map(|&column| labels[column].clone()).collect();
        let chosen = names::fields(&field_labels, options, &sheet.path)?;
        if self.files.is_empty() {
            let column = |(index, name): &(usize, String)| (name.clone(), unit(numeric[*index]));
            self.fields =
                chosen.iter().map(column).map(|(name, unit)| Column { name, unit, ..Column::default() }).collect();
            self.timed = timed;
            if !textual.is_empty() {
                let passed = listing(textual.iter().map(|&column| &labels[column]));
                self.notes.push(format!("Columns with no numbers were passed over: {passed}."));
            }
        }
        self.places.extend(body.iter().map(|row| (self.files.len(), row.line)));
        self.files.push(sheet.path.clone());
        let names: Vec<String> = chosen.iter().map(|(_, name)| name.clone()).collect();
        for mut field in std::mem::take(&mut self.fields) {
            let read = names::position(&names, &field.name)
                .map_or(Ok(()), |at| append(numeric[chosen[at].0], &mut field.numbers));
            self.fields.extend(options.forgive(read, &mut self.faults)?.map(|()| field));
        }
        let columns = self.coordinates.iter().chain(&self.fields).map(|column| &column.numbers);
        let mut lengths = columns.chain(self.edges.iter().flatten()).map(|numbers| numbers.values.len());
        if timed != self.timed || lengths.any(|length| length != 0 && length != self.places.len()) {
            let first = self.files[0].display();
            return Err(fault(
                &sheet.path,
                format!("differs from {first} in its columns or time. Write all frames alike"),
            ));
        }
        check_count(self.places.len() * self.fields.len(), &sheet.path)
    }

    /// Gives rows with no time column the time of the remark above them, or of the file's name; says if there was one.
    fn add_times(
        &mut self,
        sheet: &Sheet,
        body: &[&Row],
        coordinates: &[Option<usize>; 4],
        member: Option<(&Series, usize)>,
        options: &ReadOptions,
    ) -> bool {
        let stated = stated_times(sheet, options);
        let member = member.filter(|(series, _)| stated.is_empty() && series.is_timed(options));
        let named = member.and_then(|(series, i)| Number::parse(&series.numbers[i]));
        self.doubt = member.and_then(|(series, _)| series.doubt());
        let place = |row: &'_ Row| coordinates.map(|column| column.map(|column| row.cell(column).to_owned()));
        let mut index = None;
        for (at, row) in body.iter().enumerate() {
            // After a blank line the first cell comes again.
            if at == 0 || (row.line > body[at - 1].line + 1 && place(row) == place(body[0])) {
                index = Number::parse(&self.untimed_frames.to_string());
                self.untimed_frames += 1;
            }
            let above = stated.get(stated.partition_point(|(line, _)| *line < row.line).saturating_sub(1));
            if let Some(time) = above.map(|(_, time)| *time).or(named).or(index) {
                self.coordinates[0].numbers.push(time);
            }
        }
        !stated.is_empty() || named.is_some()
    }

    pub fn is_timed(&self) -> bool {
        self.timed
    }

    pub fn spans_several_frames(&self) -> bool {
        self.coordinates[0].numbers.values.windows(2).any(|pair| pair[0] != pair[1])
    }

    pub fn into_gridded(self, format: &'static str) -> Result<Gridded> {
        let mut levels: Vec<Vec<f64>> =
            self.coordinates.iter().map(|column| distinct(&column.numbers.values)).collect();
        // Writers of 3-D points give a 1-D run a constant y and z.
        while levels.len() > 2
            && levels[levels.len() - 1].len() < 2
            && self.edges[levels.len() - 2][0].values.is_empty()
        {
            levels.pop();
        }
        if let Some(absent) = levels.iter().position(Vec::is_empty) {
            let name = COORDINATES[absent];
            return Err(unsettled(&format!("names.{name}"), &self.files[0], format!("has no column {name}. Name it")));
        }
        let order = self.grid_order(&levels)?;
        let notes =
            self.notes.iter().cloned().chain((order.len() < self.places.len()).then(|| WRITTEN_TWICE.into())).collect();
        let shape = IxDyn(&levels.iter().map(Vec::len).collect::<Vec<_>>());
        let frames = distinct(&self.frame_numbers.values);
        let numbered = frames.len() == levels[0].len() && frames.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
        let mut gridded = Gridded { format, numbered, notes, faults: self.faults, ..Gridded::default() };
        for (which, (mut values, column)) in levels.into_iter().zip(self.coordinates).enumerate() {
            let mut precision = column.numbers.precision();
            if let Some([low, high]) =
                which.checked_sub(1).map(|axis| &self.edges[axis]).filter(|[low, _]| !low.values.is_empty())
            {
                let edges = [distinct(&low.values), distinct(&high.values).pop().into_iter().collect()].concat();
                if edges.len() != values.len() + 1 {
                    return Err(fault(&self.files[0], "a cell's edges differ between its rows. Write one fixed grid"));
                }
                (values, precision) = (edges, low.precision());
            }
            let doubt = self.doubt.clone().filter(|_| which == 0);
            gridded.coordinates[which] =
                (which > 0 || self.timed).then_some(Coordinate { values, precision, unit: column.unit, doubt });
        }
        for Column { name, unit, numbers } in self.fields {
            let mut values = ArrayD::zeros(shape.clone());
            values.iter_mut().zip(&order).for_each(|(value, &row)| *value = numbers.values[row]);
            gridded.blocks.push(Block { name, unit, values, precision: numbers.precision() });
        }
        Ok(gridded)
    }

    /// The rows sorted by time, x, y, z, which must name every cell of every frame once.
    fn grid_order(&self, levels: &[Vec<f64>]) -> Result<Vec<usize>> {
        let key = |row: usize| -> [usize; 4] {
            let level =
                |which: usize| levels[which].partition_point(|&at| at < self.coordinates[which].numbers.values[row]);
            std::array::from_fn(|which| if which < levels.len() { level(which) } else { 0 })
        };
        let describe = |key: [usize; 4]| {
            let parts = levels.iter().enumerate().skip(usize::from(!self.timed));
            parts
                .map(|(which, at)| format!("{} = {}", COORDINATES[which], at[key[which]]))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let mut keyed: Vec<_> = (0..self.places.len()).map(|row| (key(row), row)).collect();
        keyed.sort_unstable();
        let is_same =
            |a: usize, b: usize| self.fields.iter().all(|field| field.numbers.values[a] == field.numbers.values[b]);
        keyed.dedup_by(|later, earlier| self.timed && later.0 == earlier.0 && is_same(later.1, earlier.1));
        if let Some(pair) = keyed.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let ((first_file, first_line), (file, line)) = (self.places[pair[0].1], self.places[pair[1].1]);
            let first = format!("line {first_line} of {}", crate::source::file_name(&self.files[first_file]));
            let cure = "Remove one, print more digits, or name the time column in data.names.time";
            return Err(fault_at(
                &self.files[file],
                line,
                format!("repeats {} from {first}. {cure}", describe(pair[0].0)),
            ));
        }
        let mut expected = [0; 4];
        for position in 0.. {
            if expected[0] == levels[0].len() {
                break;
            }
            if keyed.get(position).is_none_or(|(key, _)| *key != expected) {
                let row = keyed[keyed.partition_point(|(key, _)| key[0] < expected[0])].1;
                let cure = "The frame is cut off, or the grid changes or is not rectilinear: write every cell of one such grid in every frame";
                return Err(fault(
                    &self.files[self.places[row].0],
                    format!("has no row for {}. {cure}", describe(expected)),
                ));
            }
            for which in (0..levels.len()).rev() {
                expected[which] += 1;
                if which == 0 || expected[which] < levels[which].len() {
                    break;
                }
                expected[which] = 0;
            }
        }
        Ok(keyed.into_iter().map(|(_, row)| row).collect())
    }
}

/// The column of each of [`COORDINATES`].
fn find_coordinates(
    sheet: &Sheet,
    labels: &[String],
    body: &[&Row],
    options: &ReadOptions,
) -> Result<[Option<usize>; 4]> {
    let mut found: [_; 4] = std::array::from_fn(|which| names::coordinate(labels, which, options));
    for (which, name) in COORDINATES.into_iter().enumerate() {
        let is_mapped = options.names.contains_key(name);
        let Some(column) = found[which] else {
            if which == 1 || (is_mapped && (which > 0 || stated_times(sheet, options).is_empty())) {
                let what = format!("has no column for {name}. Name one of {}", listing(labels));
                return Err(unsettled(&format!("names.{name}"), &sheet.path, what));
            }
            continue;
        };
        if labels.iter().filter(|label| **label == labels[column]).count() > 1 {
            return Err(fault(&sheet.path, format!("has two columns named {}. Rename one", quoted(&labels[column]))));
        }
        // A temperature T and a value y only look like coordinates: no field would be left, or they never repeat.
        let is_last = found.iter().flatten().count() == labels.len() && found[which + 1..].iter().all(Option::is_none);
        let varies = || {
            let cells: std::collections::BTreeSet<&str> = body.iter().map(|row| row.cell(column)).collect();
            2 * cells.len() > body.len() && body.len() > 1
        };
        let is_temperature = which == 0 && split_unit(&labels[column]).0 == "T" && (labels.len() == 2 || varies());
        if !is_mapped && (is_temperature || (which > 1 && is_last)) {
            found[which] = None;
        }
    }
    Ok(found)
}

fn distinct(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    sorted
}
