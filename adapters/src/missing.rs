//! Values that stand for none: those that a file declares so, and those that only look it.

use graytwin_abi::{Assumption, Field, Location, Mesh, Solution, Stake};

use crate::names::COORDINATES;
use crate::source::quoted;

/// Takes a declared fill value's place. It is a NaN that no computation makes, so it differs from a run that blew up.
pub const MISSING: f64 = f64::from_bits(0x7ff8_0000_0000_f111);
/// Part of the note on last frames that hold only fill values.
pub const NEVER_WRITTEN: &str = "never written";
/// A value is an outlier if its distance from all others is this many times their range.
const OUTLIER: f64 = 100.0;
/// From here on it can only be a fill value, such as 1e20 or 9.97e36.
const ABSURD: f64 = 1e12;

pub fn is_missing(value: f64) -> bool {
    value.to_bits() == MISSING.to_bits()
}

/// As -99, 9999, -999.9 and -999.25 are, and the ends of the integer types.
fn is_customary_fill(value: f64) -> bool {
    let printed = format!("{:.5e}", value.abs()).replace('.', "");
    let is_nines = printed.strip_prefix("99").is_some_and(|rest| {
        matches!(rest.split('e').next().unwrap_or_default().trim_start_matches('9').trim_end_matches('0'), "" | "25")
    });
    let is_end_of_type = [32_767.0, 32_768.0, 65_535.0, 2_147_483_647.0, 2_147_483_648.0].contains(&value.abs());
    ((99.0..1e7).contains(&value.abs()) && is_nines) || is_end_of_type || value == -9_999_999.0
}

/// The two least and the two greatest distinct values, from the outside in.
fn extremes(field: &Field) -> [[f64; 2]; 2] {
    let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
    for frame in &field.frames {
        for &value in frame.iter() {
            if value < low[1] && value != low[0] {
                low = [value.min(low[0]), value.max(low[0])];
            }
            if value > high[1] && value != high[0] {
                high = [value.max(high[0]), value.min(high[0])];
            }
        }
    }
    [low, high]
}

/// Where the field has a value for the last time, and in which frame.
fn place(field: &Field, value: f64, edges: &[Vec<f64>], times: &[f64]) -> Option<(usize, String)> {
    let mut frames = field.frames.iter().enumerate().rev();
    let (frame, item) = frames.find_map(|(frame, values)| Some((frame, values.iter().position(|&it| it == value)?)))?;
    let (mut cell, mut text) = (item / field.components.max(1), format!("time {}", times.get(frame)?));
    for (name, axis) in COORDINATES[1..].iter().zip(edges).filter(|_| field.location == Location::Cell) {
        let cells = axis.len().saturating_sub(1).max(1);
        text += &format!(", {name} index {}", cell % cells);
        cell /= cells;
    }
    Some((frame, text))
}

/// Reports what looks like a fill value in a run on a grid, though no file declares it. One such value among thousands
/// sets the field's scale, beside which any twin fits the rest.
pub fn report_undeclared_fills(solution: &mut Solution) {
    let Mesh::Grid { edges } = &solution.mesh else { return };
    for field in &solution.fields {
        let ([low, high], name) = (extremes(field), quoted(&field.name));
        for (value, from, to) in [(low[0], low[1], high[0]), (high[0], low[0], high[1])] {
            let distance = (from - value).max(value - to) / (to - from);
            let is_fill = is_customary_fill(value) && (distance > 1.0 || (value < 0.0 && from >= 0.0));
            if from >= to || !(is_fill || distance > OUTLIER) {
                continue;
            }
            let Some((frame, place)) = place(field, value, edges, &solution.times) else { continue };
            let shown = if value.abs() < 1e7 { value.to_string() } else { format!("{value:e}") };
            let what = format!("{name} is {shown} at {place}, far from all its other values");
            // A blast or a point source starts as one such value.
            if is_fill || (distance > ABSURD && value.abs() > ABSURD && (frame > 0 || value.abs() > 1e29)) {
                solution
                    .obstacles
                    .push(format!("{what}: a fill value. Put the missing value in, or remove the frame."));
            } else if frame > 0 {
                solution.assumptions.push(Assumption::new(
                    Stake::Bends,
                    format!("{what}, and is taken as it stands."),
                    "If it is a fill value, it hides how badly the twin fits the rest.",
                    "Correct it, or remove the frame.",
                ));
            }
        }
    }
    solution.assumptions.extend(blank_last_frames(solution));
}

/// An array is made full of zeros, or of a value that no frame can have, and a run that stops early leaves it so.
fn blank_last_frames(solution: &Solution) -> Option<Assumption> {
    let blank = *solution.fields.first()?.frames.last()?.first()?;
    let is_blank = |frame: usize| {
        solution.fields.iter().all(|it| it.frames.get(frame).is_some_and(|it| it.iter().all(|&value| value == blank)))
    };
    let time = solution.times.get((0..solution.times.len()).rposition(|frame| !is_blank(frame))? + 1)?;
    let (low, high) = solution.fields[0].range();
    [0.0, low, high].contains(&blank).then(|| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The frames from time {time} on hold only the value {blank}, and are taken as they stand."),
            "If the run stopped before it wrote them, no twin can fit them.",
            "Remove the frames that were not written.",
        )
    })
}
