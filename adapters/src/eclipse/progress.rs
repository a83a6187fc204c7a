//! Signs that the simulator is still at work on a case.

use std::path::PathBuf;

use graytwin_abi::Solution;

use super::case::Case;
use super::remarks::Remarks;
use crate::progress::{LAST_WORDS, end_of_log};
use crate::source::{Source, file_name, head};

fn log(case: &Case) -> PathBuf {
    case.path.with_file_name(format!("{}.PRT", file_name(&case.path)))
}

pub fn has_ended(case: &Case) -> bool {
    let tail = end_of_log(&log(case), LAST_WORDS);
    tail.contains("End of simulation") || tail.contains("Error summary")
}

pub fn unfinished(source: &Source, solution: &Solution) -> Option<String> {
    let case = Case::find(source, &mut Remarks::default()).ok()?;
    // Only Flow's log is known to have one of these endings whenever it has the banner.
    if String::from_utf8_lossy(&head(&log(&case))).contains("Flow is a simulator") && !has_ended(&case) {
        return Some(format!("{} does not say that Flow has ended", file_name(&log(&case))));
    }
    (solution.times.len() < 2).then(|| "it has no report step yet".into())
}
