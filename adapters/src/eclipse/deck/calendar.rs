//! The dates of START and DATES.

use super::record::Record;

pub const DAY: f64 = 86_400.0;
/// With the other spellings that decks may have.
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY MAI", "JUN", "JUL JLY", "AUG", "SEP", "OCT OKT", "NOV", "DEC DES"];

/// The seconds from a fixed day to a record's day, month, year and time of day. The defaults are those of START.
pub fn seconds(date: &Record) -> Option<f64> {
    let number = |item, default| date.text(item).map_or(Some(default), |_| date.number(item));
    let is_named = |spellings: &&str| spellings.split(' ').any(|spelling| spelling == date.word(2));
    let month = date.text(2).map_or(Some(0), |_| MONTHS.iter().position(is_named))?;
    // In a year that starts in March, the leap day comes last.
    let (year, month) = (number(3, 1983.0)? - f64::from(month < 2), (month + 10) % 12);
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    let days = 365.0 * year + leap_days + ((153 * month + 2) / 5) as f64 + number(1, 1.0)?;
    let parts = date.text(4).into_iter().flat_map(|time| time.split(':')).zip([3600.0, 60.0, 1.0]);
    let time: Option<f64> = parts.map(|(part, unit)| Some(part.trim().parse::<f64>().ok()? * unit)).sum();
    Some(days * DAY + time?)
}
