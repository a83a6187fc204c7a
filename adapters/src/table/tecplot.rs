//! Tecplot's ASCII files. Each ordered zone is a table of cells; zones of one time are parts of one frame.

use std::collections::BTreeMap;
use std::path::Path;

use graytwin_abi::{Result, Solution};

use super::long::Samples;
use super::sheet::{Row, Sheet, cut_note};
use crate::number::Number;
use crate::series::Series;
use crate::source::{Source, fault, fault_at, file_name, has_extension, head, listing, quoted};
use crate::text::{decode_text, read_text};
use crate::{ReadOptions, limits, names};

const CUT_OFF: &str = "Wait for the simulator, or write the file again";
const RECORDS: [&str; 8] =
    ["TITLE", "FILETYPE", "VARIABLES", "ZONE", "TEXT", "GEOMETRY", "DATASETAUXDATA", "VARAUXDATA"];

/// A word, a quoted text or what stands in brackets, with its line.
type Token<'a> = (usize, &'a str);

fn tokens(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, is_gap) = (Vec::new(), |letter: char| letter.is_whitespace() || letter == ',');
    let (mut rest, mut line, mut starts_line) = (text, 1, true);
    while let Some(first) = rest.chars().next() {
        // Only a list in brackets may run on into the next line.
        let closing = |marks: [char; 2]| {
            rest[1..].find(marks).map(|at| at + 1 + usize::from(rest[at + 1..].starts_with(marks[0])))
        };
        let is_comment = first == '#' && starts_line;
        let end = match first {
            _ if is_gap(first) => Some(first.len_utf8()),
            _ if is_comment => rest.find('\n'),
            '"' | '\'' => closing([first, '\n']),
            '(' => closing([')', '(']),
            '=' => Some(1),
            _ => rest.find(|letter| is_gap(letter) || letter == '='),
        };
        let (token, after) = rest.split_at(end.unwrap_or(rest.len()));
        if !is_gap(first) && !is_comment {
            tokens.push((line, token));
        }
        line += token.bytes().filter(|&byte| byte == b'\n').count();
        (rest, starts_line) = (after, first == '\n' || (starts_line && is_gap(first)));
    }
    tokens
}

fn is_tecplot(file: &Path) -> bool {
    let head = head(file);
    let text = decode_text(&head[..head.len() & !1], file).unwrap_or_default().to_uppercase();
    let mut lists = text.lines().filter_map(|line| line.trim_start().strip_prefix("VARIABLES"));
    lists.any(|rest| rest.trim_start().starts_with('=')) && (text.contains("ZONE") || text.contains('"'))
}

fn candidates(source: &Source) -> Vec<Series> {
    let mut all = Series::in_source(source, &|file| has_extension(file, &["dat", "tec", "plt", "tp"]));
    all.retain(|series| is_tecplot(&series.files[0]));
    all
}

pub fn claims(source: &Source, _: &ReadOptions) -> bool {
    !candidates(source).is_empty()
}

/// Each variable's values, and whether they lie in the cells.
type Zone<'a> = Vec<(Vec<Token<'a>>, bool)>;

struct Parser<'a> {
    rest: &'a [Token<'a>],
    path: &'a Path,
    variables: Vec<String>,
    zones: Vec<Zone<'a>>,
    /// How many more values the file may give, repeats and shared ones included.
    room: usize,
}

/// The word that a list gives each of `count` variables: by their numbers from 1, as `([1-2,4]=A, [3]=B)` or `(3=B)`, or
/// in their order, as `(A, A, B)` or `(2*A B)`. `None` if it is neither.
fn by_variable(list: &str, count: usize) -> Option<Vec<Option<&str>>> {
    let (mut words, mut rest, mut next) = (vec![None; count], list.trim_matches(['(', ')']), 0);
    let is_gap = |letter: char| letter.is_whitespace() || letter == ',';
    loop {
        rest = rest.trim_start_matches(is_gap);
        if rest.is_empty() {
            return Some(words);
        }
        let end_of_word =
            |text: &str| text.find(|letter| is_gap(letter) || "[=".contains(letter)).unwrap_or(text.len());
        let is_set = rest.starts_with('[');
        let (first, after) = if is_set { rest[1..].split_once(']')? } else { rest.split_at(end_of_word(rest)) };
        let assigned = after.trim_start().strip_prefix('=').map(str::trim_start);
        if is_set || assigned.is_some() {
            let (word, after) = assigned.map_or(("", after), |text| text.split_at(end_of_word(text)));
            for range in first.split(',') {
                let (low, high) = range.split_once('-').unwrap_or((range, range));
                let (low, high) =
                    (low.trim().parse::<usize>().ok()?.checked_sub(1)?, high.trim().parse::<usize>().ok()?);
                words.get_mut(low..high.min(count)).unwrap_or_default().fill(Some(word));
            }
            rest = after;
        } else {
            let (times, word) =
                first.split_once('*').map_or(Some((1, first)), |(times, word)| Some((times.parse().ok()?, word)))?;
            words.get_mut(next..)?.get_mut(..times)?.fill(Some(word));
            (next, rest) = (next + times, after);
        }
    }
}

impl<'a> Parser<'a> {
    fn is_at_record(&self) -> bool {
        self.rest.first().is_some_and(|(_, word)| RECORDS.iter().any(|record| record.eq_ignore_ascii_case(word)))
    }

    fn is_at_value(&self) -> bool {
        self.rest
            .first()
            .is_some_and(|(_, word)| word.starts_with(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter)))
    }

    /// The pairs KEY=VALUE that come next, with the keys in capitals.
    fn settings(&mut self) -> BTreeMap<String, &'a str> {
        let mut settings = BTreeMap::new();
        while !self.is_at_record() {
            match self.rest {
                [(_, key), (_, "="), (_, value), rest @ ..] => {
                    settings.insert(key.to_uppercase(), value.trim_matches('"'));
                    self.rest = rest;
                }
                [(_, word), rest @ ..] if word.eq_ignore_ascii_case("AUXDATA") => self.rest = rest,
                _ => break,
            }
        }
        settings
    }

    /// The values up to the next record. `3*0.5` stands for three.
    fn values(&mut self) -> Result<Vec<Token<'a>>> {
        let mut values = Vec::new();
        while let Some(&(line, word)) = self.rest.first().filter(|_| !self.is_at_record()) {
            let (times, word) =
                word.split_once('*').and_then(|(times, word)| Some((times.parse().ok()?, word))).unwrap_or((1, word));
            self.spend(times)?;
            values.extend(std::iter::repeat_n((line, word), times));
            self.rest = &self.rest[1..];
        }
        Ok(values)
    }

    fn spend(&mut self, values: usize) -> Result<()> {
        let excess = || {
            fault(
                self.path,
                "repeats or shares too many values for its size. Write them out, with fewer zones to a file",
            )
        };
        self.room = self.room.checked_sub(values).ok_or_else(excess)?;
        Ok(())
    }

    /// The zone that starts in that line, as a table.
    fn zone(&mut self, line: usize, options: &ReadOptions) -> Result<Sheet> {
        let (settings, path) = (self.settings(), self.path);
        let setting = |keys: &[&str]| {
            keys.iter().find_map(|key| settings.get(*key)).map(|word| word.to_uppercase()).unwrap_or_default()
        };
        if setting(&["ZONETYPE", "F"]).starts_with("FE") || settings.contains_key("PASSIVEVARLIST") {
            return Err(fault_at(
                path,
                line,
                "the zone has finite elements or passive variables. Save it as VTK, as ParaView can",
            ));
        }
        let (values, count) = (self.values()?, self.variables.len());
        let length = |key: &str, usual: usize| {
            settings.get(key).map_or(Some(usual), |word| word.parse().ok().filter(|&length| length > 0))
        };
        let nodes =
            [length("I", values.len() / count.max(1)), length("J", 1), length("K", 1)].map(Option::unwrap_or_default);
        let cells = nodes.map(|length| length.saturating_sub(1).max(1));
        let size = |shape: [usize; 3]| shape.into_iter().fold(1, usize::saturating_mul);
        let unclear = |key: &str| {
            let cure = "Write it as VARLOCATION=([2-3]=CELLCENTERED) or VARSHARELIST=([1]=1)";
            fault_at(
                path,
                line,
                format!("{key}={} does not fit the {count} variables. {cure}", quoted(&setting(&[key]))),
            )
        };
        let (locations, shares) = (setting(&["VARLOCATION"]), setting(&["VARSHARELIST"]));
        let is_centre = |word: &str| word.replace(['_', '-'], "").starts_with("CELLCENT");
        let are_known =
            |words: &Vec<Option<&str>>| words.iter().flatten().all(|word| is_centre(word) || word.starts_with("NOD"));
        let locations = by_variable(&locations, count).filter(are_known).ok_or_else(|| unclear("VARLOCATION"))?;
        let mut shares = by_variable(&shares, count).ok_or_else(|| unclear("VARSHARELIST"))?;
        // Older files list the variables that are those of the zone before.
        for number in
            setting(&["D"]).split(|letter: char| !letter.is_ascii_digit()).filter_map(|it| it.parse::<usize>().ok())
        {
            *shares.get_mut(number.wrapping_sub(1)).ok_or_else(|| unclear("D"))? = Some("");
        }
        let own = Vec::from_iter((1..=count).filter(|&variable| shares[variable - 1].is_none()));
        let is_centred = |variable: usize| locations[variable - 1].is_some_and(is_centre);
        let expected =
            own.iter().map(|&it| size(if is_centred(it) { cells } else { nodes })).fold(0, usize::saturating_add);
        if values.len() != expected || size(nodes) == 0 || count == 0 {
            let is_cut = values.len() < expected && self.rest.is_empty();
            let cure = if is_cut { CUT_OFF } else { "Correct its I, J, K or VARLOCATION, or write the file again" };
            return Err(fault_at(
                path,
                line,
                format!("the zone has {} values, and its header announces {expected}. {cure}", values.len()),
            ));
        }
        let (is_block, mut left, mut zone) =
            (setting(&["DATAPACKING", "F"]) == "BLOCK" || (1..=count).any(is_centred), &values[..], Zone::new());
        for variable in 1..=count {
            let column = match (shares[variable - 1], own.binary_search(&variable)) {
                (None, Ok(at)) if !is_block => {
                    Some((values.iter().skip(at).step_by(own.len()).copied().collect(), false))
                }
                (None, _) => left
                    .split_off(..size(if is_centred(variable) { cells } else { nodes }))
                    .map(|it| (it.to_vec(), is_centred(variable))),
                (Some(from), _) => self
                    .zones
                    .get(from.parse().unwrap_or(self.zones.len()).wrapping_sub(1))
                    .and_then(|it| it.get(variable - 1))
                    .cloned(),
            };
            let column =
                column.filter(|(values, is_centred)| values.len() == size(if *is_centred { cells } else { nodes }));
            zone.push(column.ok_or_else(|| {
                fault_at(path, line, format!("the zone shares a variable that no earlier one has. {CUT_OFF}"))
            })?);
            self.spend(zone[variable - 1].0.len())?;
        }
        let rows = self.rows(&zone, nodes, cells, options)?;
        self.zones.push(zone);
        let remark = settings
            .get("SOLUTIONTIME")
            .map(|time| format!("time = {time}"))
            .or(settings.get("T").map(|title| title.to_string()));
        Ok(Sheet::of_rows(path, rows, Vec::from_iter(remark.map(|remark| (0, remark)))))
    }

    /// A header and a row a node or, if a variable lies in the cells, a row a cell with the middles of the positions.
    fn rows(&self, zone: &Zone<'a>, nodes: [usize; 3], cells: [usize; 3], options: &ReadOptions) -> Result<Vec<Row>> {
        let in_cells = zone.iter().any(|(_, is_centred)| *is_centred);
        let is_kept = |&at: &usize| !in_cells || zone[at].1 || names::role(&self.variables[at], options).is_some();
        let kept: Vec<usize> = (0..zone.len()).filter(is_kept).collect();
        let mut rows = vec![Row::new(1, kept.iter().map(|&at| &self.variables[at]).collect())];
        for item in 0..if in_cells { cells } else { nodes }.iter().product() {
            let corner =
                item % cells[0] + nodes[0] * (item / cells[0] % cells[1] + nodes[1] * (item / cells[0] / cells[1]));
            let across = usize::from(nodes[0] > 1)
                + nodes[0] * (usize::from(nodes[1] > 1) + nodes[1] * usize::from(nodes[2] > 1));
            let number = |(line, word): Token<'_>| {
                Number::parse(word)
                    .ok_or_else(|| fault_at(self.path, line, format!("{} is not a number. Correct it", quoted(word))))
            };
            let text = |at: &usize| match in_cells && !zone[*at].1 {
                true => Ok(format!(
                    "{:.8e}",
                    0.5 * (number(zone[*at].0[corner])?.value + number(zone[*at].0[corner + across])?.value)
                )),
                false => Ok(zone[*at].0[item].1.to_owned()),
            };
            rows.push(Row::new(zone[0].0[item].0.max(2), kept.iter().map(text).collect::<Result<Vec<_>>>()?.into()));
        }
        Ok(rows)
    }

    fn sheets(&mut self, options: &ReadOptions) -> Result<Vec<Sheet>> {
        let (mut sheets, mut follows_variables) = (Vec::new(), false);
        while let Some(&(line, word)) = self.rest.first() {
            let is_bare_zone = self.is_at_value() && follows_variables;
            follows_variables = word.eq_ignore_ascii_case("VARIABLES");
            self.rest = &self.rest[usize::from(!is_bare_zone)..];
            if is_bare_zone || word.eq_ignore_ascii_case("ZONE") {
                sheets.push(self.zone(line, options)?);
            } else if follows_variables {
                self.variables.clear();
                while let Some((_, name)) = self.rest.first().filter(|_| !self.is_at_record() && !self.is_at_value()) {
                    self.variables.extend((*name != "=").then(|| name.trim_matches(['"', '\'']).trim().to_owned()));
                    self.rest = &self.rest[1..];
                }
            }
        }
        if sheets.is_empty() { Err(fault(self.path, format!("holds no zone. {CUT_OFF}"))) } else { Ok(sheets) }
    }
}

/// Sets `note` if the last number may be cut off.
fn sheets(path: &Path, options: &ReadOptions, note: &mut Option<String>) -> Result<Vec<Sheet>> {
    let text = read_text(path, options.encoding.as_deref())?;
    let (tokens, room) = (tokens(&text), (4 * text.len()).clamp(1 << 20, 2 * limits::TABLE_CELLS));
    if let Some(((line, last), before)) = tokens.split_last().filter(|((_, last), _)| text.ends_with(last)) {
        *note = cut_note(path, *line, last, before.iter().rev().take(20).map(|token| token.1)).or(note.take());
    }
    Parser { rest: &tokens, path, variables: Vec::new(), zones: Vec::new(), room }.sheets(options)
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let all = candidates(source);
    let [series] = &all[..] else {
        let found = listing(all.iter().map(|series| file_name(&series.files[0])));
        return Err(fault(
            &source.folder,
            format!("holds not one Tecplot run, but [{found}]. Name the file of the run"),
        ));
    };
    let (mut samples, named) = (Samples::default(), source.picked.as_ref().unwrap_or(&series.files[0]));
    let member = |file| series.files.iter().position(|other| other == file).map(|index| (series, index));
    let mut cut = None;
    sheets(named, options, &mut cut)?.iter().try_for_each(|sheet| samples.add(sheet, member(named), options))?;
    if series.files.len() > 1 && !samples.spans_several_frames() {
        samples = Samples::default();
        for (index, file) in series.files.iter().enumerate() {
            sheets(file, options, &mut cut)?
                .iter()
                .try_for_each(|sheet| samples.add(sheet, Some((series, index)), options))?;
        }
        series.check_complete().or_else(|gap| if samples.is_timed() { Ok(()) } else { Err(gap) })?;
    } else if series.files.len() > 1 && source.picked.is_none() {
        return Err(super::several_runs(source, series.files.iter().map(|file| file_name(file))));
    }
    let mut gridded = samples.into_gridded("Tecplot")?;
    gridded.notes.extend(cut);
    gridded.into_solution(options, named)
}
