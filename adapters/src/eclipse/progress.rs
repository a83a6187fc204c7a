//! Signs that the simulator is still at work on a case.

use graytwin_abi::Solution;

use super::case::Case;
use super::remarks::Remarks;
use super::{restart, summary};
use crate::progress::ends_of;
use crate::source::{Source, file_name};

pub fn unfinished(source: &Source, solution: &Solution) -> Option<String> {
    let case = Case::find(source, &mut Remarks::default()).ok()?;
    let log = case.path.with_file_name(format!("{}.PRT", file_name(&case.path)));
    let (head, tail) = ends_of(&log).unwrap_or_default();
    let has_ended = tail.contains("End of simulation") || tail.contains("Error summary");
    // Only Flow's log is known to have one of these endings whenever it has the banner.
    if head.contains("Flow is a simulator") && !has_ended {
        return Some(format!("{} does not say that Flow has ended", file_name(&log)));
    }
    if solution.times.len() < 2 {
        return Some("it has no report step yet".into());
    }
    // A finished run may well have no restart of its last steps.
    let is_sign = |note: &&String| {
        note.contains(restart::CUT_OFF)
            || !has_ended && (note.contains(summary::NO_DATA) || note.contains(summary::GOES_ON))
    };
    solution.notes.iter().find(is_sign).cloned()
}
