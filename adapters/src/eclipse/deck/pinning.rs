//! A copy that takes given ministeps with tight tolerances, in any simulator: for differences between its runs.
//!
//! A deck can fix no more than the first ministep of a report step. So each ministep becomes a report step, and restarts
//! are written only at the user's report times. A reader knows such a copy by its first line, and counts only those.

use std::path::Path;

use super::calendar::Clock;
use super::record::Record;
use super::scanner::{Keyword, MINISTEP, Scanner};
use crate::calendar::DAY;
use crate::source::{file_name, head};

pub const FIRST_LINE: &str =
    "-- graytwin has made each ministep a report step. Only the original ones have a restart.\n";
/// The user's own, which would choose other steps.
pub const REPLACED: [&str; 6] = ["TUNING", "TUNINGDP", "NEXT", "NEXTSTEP", "ZIPPY2", "AITS"];
/// The second and third records of TUNING. Time truncation gets no limit, a cell's residual 1e-5, the material balance 1e-9,
/// and Newton's method 100 iterations.
const TOLERANCES: &str = " 1000 1e-5 1e-9 1e-6 1000 1e-5 1e-9 1e-5 1e-6 /\n 100 1* 200 /\n";
/// Flow cuts a step's length to whole milliseconds. So many seconds more keep it from losing one.
const ROUNDING: f64 = 1e-5;
/// How many folders above its output a copy may lie.
const MOST_LEVELS: usize = 4;

/// If a case is the run of a pinned copy: by the simulator's number of a restart, that of the user's report step.
pub fn original_steps(case: &Path) -> graytwin_abi::Result<Vec<usize>> {
    let mut decks = case.ancestors().skip(1).take(MOST_LEVELS).map(|folder| folder.join(file_name(case) + ".DATA"));
    let Some(deck) = decks.find(|deck| deck.is_file()).filter(|deck| head(deck).starts_with(FIRST_LINE.as_bytes()))
    else {
        return Ok(Vec::new());
    };
    let mut scanner = Scanner::default();
    scanner.scan(&deck)?;
    // In a copy, each of these takes one step.
    let steps = scanner.keywords.iter().filter(|keyword| ["TSTEP", "DATES"].contains(&&*keyword.name));
    Ok([0].into_iter().chain(steps.map(|keyword| keyword.step + 1)).collect())
}

/// All times are in seconds.
pub struct Pinning<'a> {
    /// The ends of the ministeps that are still to come, in days.
    ends: &'a [f64],
    /// The deck's unit of time.
    unit: f64,
}

impl<'a> Pinning<'a> {
    pub fn new(clock: &Clock, ends: &'a [f64]) -> Self {
        Self { ends, unit: clock.unit }
    }

    /// The keywords that take one report step of a DATES or a TSTEP. `span` is that of [`Clock::advance`].
    pub fn report_step(
        &mut self,
        keyword: &Keyword,
        record: &Record,
        span: Option<[f64; 2]>,
    ) -> Result<String, String> {
        let Keyword { name, place, .. } = keyword;
        let [mut time, end] =
            span.ok_or_else(|| format!("has a time that cannot be read ({name}, in {place}). Check it and START"))?;
        // The summary gives times in single precision.
        let (margin, mut text) = ((1e-6 * end).max(1.0), String::new());
        let within;
        (within, self.ends) = self.ends.split_at(self.ends.partition_point(|days| days * DAY < end + margin));
        for next in within.iter().map(|days| days * DAY).filter(|&next| next < end - margin) {
            let length = (next - time).round();
            if length >= 1.0 {
                text += if text.is_empty() { "RPTRST\n BASIC=0 /\n" } else { "" };
                text += &format!("{}{MINISTEP}\n {} /\n", self.tuning(length), (length + ROUNDING) / self.unit);
                time += length;
            }
        }
        let (length, is_split) = (end - time, !text.is_empty());
        let rest = Record::default().with(1, (length + ROUNDING) / self.unit);
        let last = if is_split && name == "TSTEP" { &rest } else { record };
        Ok(format!("{text}RPTRST\n BASIC=2 /\n{}{}", self.tuning(length), last.as_step(name)))
    }

    /// Lets the next report step be taken at once. Some simulators heed only one of the two keywords.
    fn tuning(&self, length: f64) -> String {
        let longest = 2.0 * length.max(1.0) / self.unit;
        let shortest = 1e-3 * longest;
        format!("TUNING\n {longest} {longest} {shortest} {shortest} 1000 /\n{TOLERANCES}NEXTSTEP\n {longest} /\n")
    }
}
