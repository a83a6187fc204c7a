//! Whether the domain is periodic or open, where the config does not say.

use graytwin_sdk::{Assumption, Stake};

/// The readings: the ends are of the other kind; each end that never changes is held at its value; or both ends are held
/// at their last values.
pub const OTHER_KIND: usize = 0;
pub const HELD: usize = 1;
pub const BOTH_HELD: usize = 2;
/// A change below this share of the range of u is none.
const STILL: f64 = 1e-5;

/// For the left and the right end, the value that it has in every frame.
pub fn still_values(frames: &[Vec<f64>], variation: f64) -> [Option<f64>; 2] {
    [0, frames[0].len() - 1].map(|cell| {
        let first = frames[0][cell];
        frames.iter().all(|frame| (frame[cell] - first).abs() <= STILL * variation).then_some(first)
    })
}

/// Whether the ends are periodic, and what that takes for granted. The source adds `gain` to the mean of u over the run.
pub fn infer(frames: &[Vec<f64>], variation: f64, gain: f64) -> (bool, Vec<Assumption>) {
    let (last, mean) = (frames[0].len() - 1, |frame: &[f64]| frame.iter().sum::<f64>() / frame.len() as f64);
    let is_conserved = (mean(&frames[frames.len() - 1]) - mean(&frames[0]) - gain).abs() <= STILL * variation;
    // Noise or an unknown source spoils the balance, but not the likeness of the two ends.
    let jumps = |left: usize, right: usize| frames.iter().map(|frame| (frame[left] - frame[right]).abs()).sum::<f64>();
    let is_smooth = jumps(last, 0) <= 2.0 * (jumps(0, 1) + jumps(last - 1, last));
    let still = still_values(frames, variation);
    let is_periodic = match still {
        [Some(left), Some(right)] => (left - right).abs() <= STILL * variation,
        _ => is_conserved || is_smooth,
    };
    let (what, cure) = match is_periodic {
        true => ("The ends are taken as periodic.", "Set twin.boundary to \"periodic\" or \"open\"."),
        false => (
            "The ends are taken as open, with no value held at either.",
            "Set twin.boundary = \"open\", and twin.inflow_left or twin.inflow_right where a value flows in.",
        ),
    };
    let mut readings = Vec::new();
    readings.extend((is_conserved && still.iter().all(Option::is_some)).then_some(OTHER_KIND));
    readings.extend(still.iter().any(Option::is_some).then_some(HELD).filter(|_| !is_periodic || !readings.is_empty()));
    let mut assumptions = Vec::new();
    if !readings.is_empty() {
        assumptions.push(Assumption::new(Stake::Decides, what, "No wave reaches an end to show that.", cure));
        assumptions[0].readings = readings;
    }
    if assumptions.is_empty() || still.contains(&None) {
        let mut reached = Assumption::new(Stake::ShowsInFit, what, "With other ends the twin misses the data.", cure);
        reached.readings.extend((!is_periodic).then_some(BOTH_HELD));
        assumptions.push(reached);
    }
    (is_periodic, assumptions)
}
