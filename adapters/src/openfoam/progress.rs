//! Signs that the solver is still at work on a case, or that it met its tolerances.

use std::path::Path;

use graytwin_abi::Solution;

use super::case::Case;
use super::dictionary::Dictionary;
use super::parser::open;
use super::solver;
use crate::progress::{LAST_WORDS, end_of_log};
use crate::source::Source;

/// How the last time that was written stands to `system/controlDict`.
struct Ending {
    last: f64,
    end: f64,
    /// Whether the solver would have written there in any case.
    is_scheduled: bool,
    is_at_start: bool,
    /// Whether a further write is due.
    has_more: bool,
    log_says_end: bool,
}

/// `system/controlDict`, if it can be read.
pub fn controls(case: &Path) -> Option<Dictionary> {
    Some(open(case, "system/controlDict")?.ok()?.0)
}

fn ending(case: &Path, controls: &Dictionary, solution: &Solution) -> Option<Ending> {
    let number = |key| controls.word(key)?.parse::<f64>().ok();
    let (last, end) = (*solution.times.last()?, number("endTime")?);
    let period = match controls.word("writeControl") {
        Some("timeStep") | None => number("writeInterval")? * number("deltaT")?,
        Some("runTime" | "adjustable" | "adjustableRunTime") => number("writeInterval")?,
        Some(_) => return None,
    };
    // A steady solver that has converged writes at once, off its schedule, and ends.
    let writes = (last - number("startTime").unwrap_or(0.0)) / period;
    let is_scheduled = (writes - writes.round()).abs() < 1e-6;
    let has_more = controls.word("stopAt").is_none_or(|stop| stop == "endTime") && last + 0.999 * period <= end;
    let logs = ["log".into(), format!("log.{}", solver::program(controls).unwrap_or_default())];
    let says_end = |name: &String| end_of_log(&case.join(name), LAST_WORDS).lines().any(|line| line.trim() == "End");
    let is_at_start = writes.round() == 0.0 && is_scheduled;
    Some(Ending { last, end, is_scheduled, is_at_start, has_more, log_says_end: logs.iter().any(says_end) })
}

pub fn unfinished(source: &Source, solution: &Solution) -> Option<String> {
    let case = Case::around(source, true)?.folder;
    let Ending { last, end, is_scheduled, is_at_start, has_more, log_says_end } =
        ending(&case, &controls(&case)?, solution)?;
    (is_at_start || is_scheduled && has_more && !log_says_end)
        .then(|| format!("its last time is {last}, and system/controlDict has endTime {end}"))
}

/// Whether the solver ended before `endTime`, as it does once its residuals are small enough.
pub fn stopped_by_itself(case: &Path, controls: &Dictionary, solution: &Solution) -> bool {
    ending(case, controls, solution)
        .is_some_and(|it| it.last < it.end && !it.is_at_start && (!it.is_scheduled || it.log_says_end))
}

pub fn ran_to_the_end(case: &Path, controls: &Dictionary, solution: &Solution) -> bool {
    ending(case, controls, solution).is_some_and(|it| it.last >= it.end)
}
