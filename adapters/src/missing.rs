//! Values that stand for none: those that a file declares so, and those that only look it.

use graytwin_abi::{Assumption, Field, Location, Mesh, Solution, Stake};

use crate::names::COORDINATES;
use crate::source::quoted;

/// Takes a declared fill value's place. It is a NaN that no computation makes, so it differs from a run that blew up.
pub const MISSING: f64 = f64::from_bits(0x7ff8_0000_0000_f111);

/// A value is an outlier if its distance from all others is this many times their range.
const OUTLIER: f64 = 100.0;
/// From here on it can only be a fill value, such as 1e20 or 9.97e36.
const ABSURD: f64 = 1e12;
/// The same in the first frame, where a blast has all its energy in one cell.
const ABSURD_AT_START: f64 = 1e29;

pub fn is_missing(value: f64) -> bool {
    value.to_bits() == MISSING.to_bits()
}

/// As -99, -999.9, -999.25 and 9999 are, and the ends of the integer types. 99, 999 and 99000 are too often meant.
fn is_customary_fill(value: f64) -> bool {
    let printed = format!("{:.6e}", value.abs()).replace('.', "");
    let digits = printed.split('e').next().unwrap_or_default().trim_end_matches('0');
    let is_nines = matches!(digits.trim_start_matches('9'), "" | "25");
    let (fewest_nines, least) = if value < 0.0 { ("99", 99.0) } else { ("9999", 999.0) };
    let is_end_of_type =
        [32_767.0, 65_535.0, 2_147_483_647.0].contains(&value.abs()) || [-32_768.0, -2_147_483_648.0].contains(&value);
    (is_nines && digits.starts_with(fewest_nines) && (least..1e7).contains(&value.abs())) || is_end_of_type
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

/// Where the field has a value for the last time.
fn place(field: &Field, value: f64, edges: &[Vec<f64>], times: &[f64]) -> Option<String> {
    let mut frames = field.frames.iter().enumerate().rev();
    let (frame, item) = frames.find_map(|(frame, values)| Some((frame, values.iter().position(|&it| it == value)?)))?;
    let (mut cell, mut text) = (item / field.components.max(1), format!("time {}", times.get(frame)?));
    for (name, axis) in COORDINATES[1..].iter().zip(edges).filter(|_| field.location == Location::Cell) {
        let cells = axis.len().saturating_sub(1).max(1);
        text += &format!(", {name} index {}", cell % cells);
        cell /= cells;
    }
    Some(text)
}

enum Outlier {
    /// It can hardly be meant.
    Fill,
    /// It may be a real spike.
    Suspect,
}

/// Judges a field's least or greatest value beside the range of all others. `is_initial` says that only the first frame
/// has it, as a blast or a point source does.
fn judge(value: f64, [from, to]: [f64; 2], is_initial: impl Fn() -> bool) -> Option<Outlier> {
    let gap = (from - value).max(value - to);
    let (distance, is_alone_negative) = (gap / (to - from), value < 0.0 && from >= 0.0);
    // With two values there is no range to go by.
    if from >= to {
        return (from == to && is_alone_negative && is_customary_fill(value)).then_some(Outlier::Fill);
    }
    // A density of 999.9 among others of 1000 is meant.
    let stands_apart = is_alone_negative || (distance > 1.0 && gap > 0.5 * value.abs());
    if stands_apart && is_customary_fill(value) {
        Some(Outlier::Fill)
    } else if distance <= OUTLIER || (value.abs() < ABSURD_AT_START && is_initial()) {
        None
    } else if distance > ABSURD && value.abs() > ABSURD {
        Some(Outlier::Fill)
    } else {
        Some(Outlier::Suspect)
    }
}

/// Reports what looks like a fill value in a run on a grid, though no file declares it. One such value among thousands
/// sets the field's scale, beside which any twin fits the rest.
pub fn report_undeclared_fills(solution: &mut Solution) {
    let Mesh::Grid { edges } = &solution.mesh else { return };
    for field in &solution.fields {
        let [low, high] = extremes(field);
        // A material's property may differ by any factor from cell to cell, and no twin is fitted to it.
        let changes = || field.frames.windows(2).any(|pair| pair[0][..] != pair[1][..]);
        for (value, others) in [(low[0], [low[1], high[0]]), (high[0], [low[0], high[1]])] {
            let is_initial = || field.frames.iter().skip(1).all(|frame| !frame.contains(&value));
            let Some(outlier) = judge(value, others, is_initial) else { continue };
            let Some(place) = place(field, value, edges, &solution.times) else { continue };
            let shown = if value.abs() < 1e7 { value.to_string() } else { format!("{value:e}") };
            let what = format!("{} is {shown} at {place}, far from all its other values", quoted(&field.name));
            match outlier {
                Outlier::Fill => solution
                    .obstacles
                    .push(format!("{what}: a fill value. Put the missing value in, or remove the frame.")),
                Outlier::Suspect if changes() => solution.assumptions.push(Assumption::new(
                    Stake::Bends,
                    format!("{what}, and is taken as it stands."),
                    "It sets the field's scale, and so hides how badly the twin fits the rest.",
                    "If it stands for a missing value, put that in or remove the frame.",
                )),
                Outlier::Suspect => {}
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
    let written = (0..solution.times.len()).rposition(|frame| !is_blank(frame))?;
    let time = solution.times.get(written + 1)?;
    // A field that was uniform before may well be so again.
    let was_uniform = solution.fields[0].frames.get(written)?.windows(2).all(|pair| pair[0] == pair[1]);
    let (low, high) = solution.fields[0].range();
    (!was_uniform && [0.0, low, high].contains(&blank)).then(|| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The frames from time {time} on hold only the value {blank}, and are taken as they stand."),
            "If the run stopped before it wrote them, no twin can fit them.",
            "Remove the frames that were not written.",
        )
    })
}
