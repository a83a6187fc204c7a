//! Standard output carries the answer alone; all else goes to standard error. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use graytwin_study::{Failure, Result};

/// Prints the answer. A reader that has seen enough, such as `head`, is no failure.
pub fn print(answer: &impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{}", inert(answer)) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn log(line: impl Display) {
    // With standard error gone there is nobody to tell, and the job is still worth finishing.
    let _ = io::stderr().write_all(format!("{}\n", inert(&line)).as_bytes());
}

/// Names from users' files must not steer the terminal.
fn inert(text: &impl Display) -> String {
    text.to_string().replace(|letter: char| letter < ' ' && !matches!(letter, '\n' | '\t'), "\u{fffd}")
}

/// Rows as lines, with their columns aligned.
pub fn columns<const N: usize>(rows: &[[String; N]]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60);
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let cells: Vec<String> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
