//! The times of a deck: START, DATES and TSTEP.

use super::record::Record;
use super::scanner::Scanner;
use crate::calendar::{DAY, day_number};

/// With the other spellings that decks may have.
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY MAI", "JUN", "JUL JLY", "AUG", "SEP", "OCT OKT", "NOV", "DEC DES"];

/// Follows the report steps. All times are in seconds.
pub struct Clock {
    /// The deck's unit of time.
    pub unit: f64,
    start: Option<f64>,
    /// From the start to the end of the last report step.
    time: Option<f64>,
}

impl Clock {
    pub fn new(scanner: &Scanner) -> Self {
        let stated = scanner.keywords.iter().rfind(|keyword| keyword.name == "START");
        let start = seconds(stated.and_then(|start| start.records.first()).unwrap_or(&Record::default()));
        Self { unit: if scanner.has("LAB") { 3600.0 } else { DAY }, start, time: Some(0.0) }
    }

    /// When the next report step, of a DATES or a TSTEP, begins and ends; `None` if a time cannot be read.
    pub fn advance(&mut self, keyword: &str, record: &Record) -> Option<[f64; 2]> {
        let before = self.time;
        self.time = match keyword {
            "DATES" => seconds(record).zip(self.start).map(|(date, start)| date - start),
            _ => record.number(1).zip(before).map(|(length, before)| before + length * self.unit),
        };
        Some([before?, self.time?])
    }
}

/// The seconds from a fixed day to a record's day, month, year and time of day. The defaults are those of START.
fn seconds(date: &Record) -> Option<f64> {
    let number = |item, default| date.text(item).map_or(Some(default), |_| date.number(item));
    let is_named = |spellings: &&str| spellings.split(' ').any(|spelling| spelling == date.word(2));
    let month = date.text(2).map_or(Some(0), |_| MONTHS.iter().position(is_named))?;
    let before_month = day_number("proleptic_gregorian", (number(3, 1983.0)? as i32).into(), month as i64 + 1, 0)?;
    let days = before_month as f64 + number(1, 1.0)?;
    let parts = date.text(4).into_iter().flat_map(|time| time.split(':')).zip([3600.0, 60.0, 1.0]);
    let time: Option<f64> = parts.map(|(part, unit)| Some(part.trim().parse::<f64>().ok()? * unit)).sum();
    Some(days * DAY + time?)
}
