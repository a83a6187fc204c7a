//! The lengths of an interval's ministeps, from the summary's rows, which may leave some out.

use graytwin_abi::Solution;

/// More between two rows would mean damage.
const MOST_LEFT_OUT: usize = 10_000;
/// The simulators' first step, in the deck's unit of time.
pub const FIRST_STEP: f64 = 1.0;

/// A row of the summary: the end of one ministep.
pub struct Row {
    pub time: f64,
    pub length: Option<f64>,
    /// MINISTEP, counted from 0. It also counts those that have no row.
    pub number: Option<usize>,
    pub starts_report: bool,
    /// For each of the summary's injectors, WCIR and perhaps WWIR.
    pub rates: Vec<(f64, Option<f64>)>,
    /// For each of the wells that it watches.
    pub are_shut: Vec<bool>,
}

pub struct Ministeps {
    /// For each row, the lengths since the row before.
    pub by_row: Vec<Vec<f64>>,
    pub are_guessed: bool,
    pub count_is_guessed: bool,
}

/// `before` holds the number and the length of the ministep before the interval; it is `None` at the run's start.
pub fn between(rows: &[Row], [start, end]: [f64; 2], mut before: Option<(Option<usize>, Option<f64>)>) -> Ministeps {
    let span = end - start;
    let mut found = Ministeps { by_row: Vec::new(), are_guessed: false, count_is_guessed: false };
    // TIMESTEP keeps the digits that differences of TIME lose.
    let stated: Option<f64> = rows.iter().map(|row| row.length).sum();
    let adds_up = stated.is_some_and(|stated| (stated - span).abs() <= 1e-4 * span);
    let mut time = start;
    for (at, row) in rows.iter().enumerate() {
        let gap = if at + 1 == rows.len() { end } else { row.time.clamp(time, end) } - time;
        let first = before.map_or(Some(0), |(number, _)| Some(number? + 1));
        let left_out = row.number.zip(first).and_then(|(number, first)| number.checked_sub(first));
        let last = row.length.filter(|&length| length > 0.0 && length < gap * (1.0 - 1e-3));
        let mut lengths = match left_out.filter(|count| (1..=MOST_LEFT_OUT).contains(count)) {
            _ if adds_up => Vec::from_iter(row.length),
            Some(count) => {
                // One that is left out before a known one is known too.
                found.are_guessed |= count > 1 || last.is_none();
                let previous = before.and_then(|(_, length)| length);
                let mut lengths = growing(gap - last.unwrap_or(0.0), count + usize::from(last.is_none()), previous);
                lengths.extend(last);
                lengths
            }
            None => {
                found.count_is_guessed |= last.is_some() && left_out.is_none();
                vec![gap]
            }
        };
        lengths.retain(|&length| length > 0.0);
        (time, before) = (time + gap, Some((row.number, lengths.last().copied())));
        found.by_row.push(lengths);
    }
    found.are_guessed |= found.count_is_guessed;
    let sum: f64 = found.by_row.iter().flatten().sum();
    found.by_row.iter_mut().flatten().for_each(|length| *length = *length / sum * span);
    found
}

/// So many steps that fill a span, and grow by one factor from the step before, or stay even if that was as long.
fn growing(span: f64, count: usize, previous: Option<f64>) -> Vec<f64> {
    let lengths = |factor: f64| {
        let first = previous.map_or(FIRST_STEP, |previous| previous * factor);
        std::iter::successors(Some(first), move |length| Some(length * factor)).take(count)
    };
    let (mut low, mut high) = (1.0, 10.0);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        *if lengths(middle).sum::<f64>() < span { &mut low } else { &mut high } = middle;
    }
    let sum: f64 = lengths(low).sum();
    lengths(low).map(|length| length / sum * span).collect()
}

/// When each ministep of a run ended; empty unless the output tells them all, from the start.
pub fn step_ends(solution: &Solution) -> Vec<f64> {
    let is_from_start = solution.times.first() == Some(&0.0);
    let known = solution.reservoir.iter().filter(|run| is_from_start && run.guessed_ministeps.is_empty());
    let mut ends = Vec::new();
    for (lengths, times) in known.flat_map(|run| &run.ministeps).zip(solution.times.windows(2)) {
        let within = lengths[..lengths.len().saturating_sub(1)].iter().scan(times[0], |time, length| {
            *time += length;
            Some(*time)
        });
        ends.extend(within.chain([times[1]]));
    }
    ends
}
