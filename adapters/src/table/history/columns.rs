//! What each column of a history table holds, and in which unit.

use graytwin_abi::{Result, Units};

use super::units::{Conversion, Dimension};
use crate::names::split_unit;
use crate::source::quoted;
use crate::table::sheet::{Row, Sheet};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Well,
    Time,
    /// An index into a well's measurements, and whether the column is only the injectors' or only the producers'.
    Measured(usize, Option<bool>),
}

pub const PRESSURE: usize = 3;

/// In lower case, with the words joined. The first name of each is the manual's.
const NAMES: [(Role, &[&str]); 11] = [
    (Role::Well, &["well", "wellname", "wellid", "wname", "name"]),
    (Role::Time, &["time", "t", "elapsedtime", "days", "day"]),
    (Role::Measured(0, None), &["oil", "oilrate", "orat", "qo", "qoil"]),
    (Role::Measured(1, None), &["water", "waterrate", "wrat", "qw", "qwater"]),
    (Role::Measured(2, None), &["gas", "gasrate", "grat", "qg", "qgas"]),
    (Role::Measured(PRESSURE, None), &["bhp", "wbhp", "wbhph", "bottomholepressure", "pwf"]),
    (Role::Measured(0, Some(false)), &["wopr", "woprh", "oilproductionrate", "oilprodrate"]),
    (Role::Measured(1, Some(false)), &["wwpr", "wwprh", "waterproductionrate", "waterprodrate"]),
    (Role::Measured(2, Some(false)), &["wgpr", "wgprh", "gasproductionrate", "gasprodrate"]),
    (Role::Measured(1, Some(true)), &["wwir", "wwirh", "waterinjectionrate", "waterinjrate"]),
    (Role::Measured(2, Some(true)), &["wgir", "wgirh", "gasinjectionrate", "gasinjrate"]),
];
/// Words that change nothing in a label.
const IDLE_WORDS: [&str; 6] = ["observed", "obs", "measured", "hist", "history", "in"];

impl Role {
    fn dimension(self) -> Option<Dimension> {
        match self {
            Self::Well => None,
            Self::Time => Some(Dimension::Time),
            Self::Measured(0 | 1, _) => Some(Dimension::LiquidRate),
            Self::Measured(PRESSURE, _) => Some(Dimension::Pressure),
            Self::Measured(..) => Some(Dimension::GasRate),
        }
    }

    /// Whether two columns would give the same thing.
    fn overlaps(self, other: Self) -> bool {
        match (self, other) {
            (Self::Measured(one, Some(kind)), Self::Measured(another, Some(other))) => (one, kind) == (another, other),
            (Self::Measured(one, _), Self::Measured(another, _)) => one == another,
            _ => self == other,
        }
    }
}

pub struct Column {
    pub index: usize,
    pub label: String,
    pub role: Role,
    /// As the label has it.
    unit: String,
    pub conversion: Conversion,
}

/// A label's role, the rank of that name, and its unit, as in `oil_rate`, `BHP (psia)` and `bhp_psia`.
fn recognize(label: &str, deck: &Units) -> Option<(Role, usize, String)> {
    let (name, bracketed) = split_unit(label);
    let is_idle = |word: &str| IDLE_WORDS.contains(&word.to_lowercase().as_str());
    let (mut joined, mut rest, mut found) = (String::new(), name, None);
    while !rest.is_empty() && joined.len() < 40 {
        let (word, after) = rest.split_once([' ', '_', '-', ',', '.', '\n']).unwrap_or((rest, ""));
        rest = after.trim_start();
        if !is_idle(word) {
            joined += &word.to_lowercase();
        }
        let ranked = NAMES
            .iter()
            .flat_map(|(role, names)| names.iter().enumerate().map(move |(rank, name)| (*role, rank, name)));
        let Some((role, rank, _)) = ranked.into_iter().find(|it| **it.2 == joined) else { continue };
        // Whatever else follows the name makes it another quantity, as in `oil_total`.
        if rest.is_empty() || role.dimension().is_some_and(|it| it.conversion(rest, deck).is_some()) {
            let implied = if joined.starts_with("day") { "days" } else { "" };
            let unit = [bracketed, rest, implied].into_iter().find(|unit| !unit.is_empty() && !is_idle(unit));
            let is_plain = matches!(role, Role::Measured(_, None) | Role::Well | Role::Time);
            let rank = if is_plain && name.eq_ignore_ascii_case(&joined) { rank } else { 100 + rank };
            found = Some((role, rank, unit.unwrap_or_default().to_owned()));
        }
    }
    found
}

/// The columns that a row names. Of two for one thing, the one with the plainer name is taken.
pub fn named_by(header: &Row, deck: &Units) -> Vec<Column> {
    let known = header.labels().into_iter().enumerate().filter_map(|(index, label)| {
        let (role, rank, unit) = recognize(&label, deck)?;
        Some((rank, Column { index, label, role, unit, conversion: Conversion::NONE }))
    });
    let (mut known, mut columns) = (Vec::from_iter(known), Vec::<Column>::new());
    known.sort_by_key(|(rank, _)| *rank);
    for (_, column) in known {
        if !columns.iter().any(|taken| taken.role.overlaps(column.role)) {
            columns.push(column);
        }
    }
    columns.sort_by_key(|column| column.index);
    columns
}

/// Sets each column's conversion from the unit in its label, or in a row next to the header. `first` is the line of the
/// first values. Gives notes on what is converted, and on what might have been.
pub fn settle_units(
    columns: &mut [Column],
    sheet: &Sheet,
    header: &Row,
    first: usize,
    deck: &Units,
) -> Result<Vec<String>> {
    let mut above = sheet.header_candidates();
    above.retain(|row| row.line < first && row.cells != header.cells);
    // A title above the header, a comment or a remark across the row need not be one of units.
    let is_second_header = |row: &Row| {
        (row.cells.len() > 1 || row.cell(0).to_lowercase().starts_with("month"))
            && sheet.below(header.line).iter().take(above.len() + 1).any(|it| it.line == row.line)
    };
    let (descriptions, near): (Vec<&Row>, Vec<&Row>) = above
        .iter()
        .filter(|row| row.line + 1 >= header.line)
        .partition(|row| is_second_header(row) && describes(row, columns, deck));
    let (mut converted, mut unstated) = (Vec::new(), Vec::new());
    for column in columns {
        let Some(dimension) = column.role.dimension() else { continue };
        let (label, decks, mut stated) = (quoted(&column.label), dimension.unit_of_deck(deck), None);
        let in_rows = near.iter().map(|&row| (row, unit_in(row, column), is_second_header(row)));
        for (row, unit, must_be_unit) in [(header, column.unit.as_str(), true)].into_iter().chain(in_rows) {
            match (dimension.conversion(unit, deck), stated) {
                (Some(conversion), None) => {
                    stated = Some(conversion);
                    if conversion != Conversion::NONE {
                        converted.push(format!("{} from {unit} to {decks}", quoted(split_unit(&column.label).0)));
                    }
                }
                (Some(conversion), Some(earlier)) if conversion != earlier => {
                    return Err(sheet.fault(row, format!("gives {label} a second unit, {}. Remove one", quoted(unit))));
                }
                (None, _) if must_be_unit && unit.contains(|letter| !"- ".contains(letter)) => {
                    let what = format!("{label} has the unit {}, which is not known", quoted(unit));
                    let cure = format!("Give a unit of {}; with none it is the deck's {decks}", dimension.examples());
                    return Err(sheet.fault(row, format!("{what}. {cure}")));
                }
                _ => {}
            }
        }
        column.conversion = stated.unwrap_or(Conversion::NONE);
        unstated.extend(stated.is_none().then_some(dimension));
    }
    let mut notes = Vec::from_iter(
        descriptions.iter().map(|row| format!("Line {} names no known unit, and is passed over.", row.line)),
    );
    notes.extend((!converted.is_empty()).then(|| format!("Converted to the deck's units: {}.", converted.join(", "))));
    notes.extend(above.iter().find_map(|row| unit_in_remark(row, &unstated, deck)));
    Ok(notes)
}

fn unit_in<'a>(row: &'a Row, column: &Column) -> &'a str {
    row.cell(column.index).trim_matches(['[', ']', '(', ')'])
}

/// Whether a row under the header tells in words what the columns hold. A row of units has nothing to say of the well.
fn describes(row: &Row, columns: &[Column], deck: &Units) -> bool {
    columns.iter().all(|column| match column.role.dimension() {
        Some(dimension) => dimension.conversion(unit_in(row, column), deck).is_none(),
        None => row.cell(column.index).contains(char::is_alphabetic),
    })
}

/// A note if a title or a comment speaks of a rate or a pressure in another unit than the deck's, while a column of
/// that dimension states none.
fn unit_in_remark(row: &Row, unstated: &[Dimension], deck: &Units) -> Option<String> {
    let is_foreign = |word: &&str| {
        let of_rates = [Dimension::LiquidRate, Dimension::GasRate].map(|it| it.conversion(word, deck));
        let converts = |it: &Dimension| it.conversion(word, deck).is_some_and(|found| found != Conversion::NONE);
        !of_rates.contains(&Some(Conversion::NONE))
            && unstated.iter().filter(|it| **it != Dimension::Time).any(converts)
    };
    let mut words = row.cells.iter().flat_map(|cell| cell.split([' ', ',', ';', ':', '=', '[', ']', '(', ')']));
    let (unit, cure) = (quoted(words.find(is_foreign)?), "To convert one, write the unit after its name, in brackets");
    Some(format!("Line {} mentions {unit}, but a column with no unit is read in the deck's. {cure}.", row.line))
}
