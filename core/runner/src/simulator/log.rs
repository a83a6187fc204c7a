//! The lines of a failed run's log that tell why it failed.

use std::path::Path;

/// Only so much of a log's end is searched.
const BYTES: u64 = 1 << 20;
const LINES: usize = 8;
/// Of those, so many are the log's last even if an error stands earlier.
const LAST_LINES: usize = 3;
const LONGEST_LINE: usize = 300;

/// Empty if the log cannot be read.
pub fn excerpt(log: &Path) -> Vec<String> {
    telling_lines(&graytwin_adapters::end_of_log(log, BYTES))
}

/// The first error and the end. Many simulators print tables of timings after an error.
fn telling_lines(text: &str) -> Vec<String> {
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    let (before, last) = lines.split_at(lines.len().saturating_sub(LINES));
    let shown = match before.iter().position(|line| is_error(line)) {
        Some(first) => [&lines[first..first + LINES - LAST_LINES], &["…"], &last[LINES - LAST_LINES..]].concat(),
        None => last.to_vec(),
    };
    shown.iter().map(|line| line.chars().take(LONGEST_LINE).collect()).collect()
}

/// A count of errors or a solver's "continuity errors" is none.
fn is_error(line: &str) -> bool {
    let mut words = line.split(|letter: char| !letter.is_alphabetic());
    let starts = |sign: &&str| line.trim_start().to_lowercase().starts_with(sign);
    ["error:", "fatal", "traceback"].iter().any(starts) || words.any(|word| ["ERROR", "FATAL"].contains(&word))
}

#[cfg(test)]
mod tests {
    use super::telling_lines;

    #[test]
    fn an_error_shows_from_behind_a_table_of_timings() {
        let table: String = (1..=20).map(|row| format!("time {row}\n")).collect();
        for error in ["Error: Solver failed to converge", "--> FOAM FATAL IO ERROR:", " @--  ERROR  AT TIME 0.0 DAYS"] {
            let shown = telling_lines(&format!("continuity errors : 0\nL2 error: 1\n{error}\n\nwhy\n{table}"));
            assert_eq!(shown, [error, "why", "time 1", "time 2", "time 3", "…", "time 18", "time 19", "time 20"]);
        }
        assert_eq!(telling_lines(&format!("Error summary:\n{table}"))[0], "time 13");
    }
}
