//! The field, the place and the time at which twin and data first part.
//!
//! They are read from the truncation error. It starts afresh at each frame and so shows where the cause lies, while the
//! mismatch shows only where that has spread.

use std::fmt;
use std::ops::Range;

use graytwin_abi::{Block, Description, Error, ErrorKind, Loss, Model, Place, Query, Result, Twin};
use serde::{Deserialize, Serialize};

use crate::fitting::data::{root_mean_square, sum_of_squares, unless_diverged};
use crate::trained::{Figures, Trained};
use crate::trust::defect;

/// An error that is so many times all earlier ones has a new cause.
const RISE: f64 = 3.0;
/// An error, or a residual, under this share of the largest is beside the point.
const MINOR: f64 = 0.1;
/// In one field and interval, an error of so many times the precision does not count toward a rise.
const NO_RISE: f64 = 3.0;
/// The worst rows hold this share of a field's squares.
const MOST: f64 = 0.9;
/// A place with no name is local if it has at most this share of the cells.
const FEW: f64 = 0.15;
/// It stands out if its largest residual is so many times those elsewhere.
const CONTRAST: f64 = 100.0;
/// A misfit is worth a word from this size on, if rounding does not explain it.
const POOR: f64 = 1e-4;
/// An error of this size is plain to see, whatever follows it.
const PLAIN: f64 = 1e-2;
/// No row is left out, since a fault may lie in one cell. So intervals are taken in windows of about so many rows.
const ROWS_A_CALL: usize = 2_000_000;
/// So many cells are listed in a result.
const LISTED_CELLS: usize = 100;

/// Where twin and data first part. Errors are truncation errors, as shares of each field's variation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagnosis {
    /// All of it as one sentence, which is also its `Display`.
    pub sentence: String,
    /// The observed field that carries the error; `None` if the twin cannot cross the interval at all.
    pub field: Option<String>,
    /// The output interval, counted from 0.
    pub interval: usize,
    /// The times of that interval's two frames; `None` for a steady run.
    pub times: Option<[f64; 2]>,
    /// The place in words that can end a sentence, such as `at the wells I1 and I2` or `spread over the domain`. It is
    /// empty if the error is local and the plugin cannot tell where.
    pub place: String,
    /// Whether a few cells, patches or wells hold most of the error. If not, the lists below are empty.
    pub is_local: bool,
    /// Whether they are wells, or their residuals are far above the others'.
    #[serde(skip)]
    pub stands_out: bool,
    /// The wells at fault.
    pub wells: Vec<String>,
    /// The patches or sides along which the cells lie.
    pub patches: Vec<String>,
    /// The worst of the cells, the worst first.
    pub cells: Vec<usize>,
    /// How many cells there are.
    pub cell_count: usize,
    /// The root mean square of the field's residuals in the interval.
    pub error: Option<f64>,
    /// The largest such figure in an earlier interval.
    pub error_before: Option<f64>,
    /// The largest of its residuals in the interval.
    pub largest: Option<f64>,
    /// Whether these are the residuals of the twin with its stated laws, since training has spread the fault.
    pub is_untrained: bool,
    /// What a report draws.
    #[serde(skip)]
    pub picture: Picture,
}

/// The residuals behind a [`Diagnosis`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture {
    /// For each interval that the twin could cross, the root mean square of each observed field's residuals.
    pub errors: Vec<Vec<f64>>,
    /// The size of the residuals in each cell; empty if the plugin does not say.
    pub map: Vec<f64>,
    /// All cells of a local place.
    pub cells: Vec<usize>,
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.sentence)
    }
}

/// One field's residuals in one interval.
#[derive(Clone, Copy, Default)]
struct Sum {
    squares: f64,
    rows: usize,
}

impl Sum {
    fn error(self) -> f64 {
        (self.squares / self.rows.max(1) as f64).sqrt()
    }
}

/// The truncation error of a whole run.
#[derive(Default)]
struct History {
    /// By interval and field. They end before the first interval in which the twin diverges.
    sums: Vec<Vec<Sum>>,
    /// Those of the first intervals, as far as they are small.
    blocks: Vec<Block>,
}

/// `None` if the twin diverges.
fn residuals(twin: &dyn Twin, model: &Model, intervals: Range<usize>) -> Result<Option<Vec<Block>>> {
    let mut query = Query::new(Loss::Truncation, intervals);
    query.tolerates_unsolved = true;
    let blocks = unless_diverged(twin.evaluate(model, &query))?.map(|evaluation| evaluation.blocks);
    Ok(blocks.filter(|blocks| blocks.iter().flat_map(|block| block.residuals.iter()).all(|gap| gap.abs() < 1e100)))
}

impl History {
    fn of(twin: &dyn Twin, model: &Model) -> Result<Self> {
        let (description, mut history) = (twin.description(), Self::default());
        let (mut length, mut has_diverged, mut rows) = (1, false, 0);
        while history.sums.len() < description.intervals {
            let window = history.sums.len()..description.intervals.min(history.sums.len() + length);
            let Some(blocks) = residuals(twin, model, window.clone())? else {
                if window.len() == 1 {
                    break;
                }
                (length, has_diverged) = (1, true);
                continue;
            };
            history.sums.resize(window.end, vec![Sum::default(); description.observed.len()]);
            for block in blocks {
                let squares = block.residuals.iter().map(|gap| gap * gap).sum();
                let sum = history.sums.get_mut(block.interval).and_then(|sums| sums.get_mut(block.field));
                sum.into_iter().for_each(|sum| *sum = Sum { squares, rows: block.residuals.len() });
                rows += block.residuals.len();
                history.blocks.extend((rows <= ROWS_A_CALL || description.intervals == 1).then_some(block));
            }
            if !has_diverged {
                length = (ROWS_A_CALL / (rows / window.end).max(1)).max(1);
            }
        }
        Ok(history)
    }

    /// The interval in which the error first rises, and the field that gains most there. `None` if rounding explains all.
    fn parting(&self, description: &Description) -> Option<(usize, usize)> {
        let rounding =
            |field: usize, sum: Sum| (NO_RISE * description.observed[field].precision).powi(2) * sum.rows as f64;
        let beyond = |(field, &sum): (usize, &Sum)| (sum.squares - rounding(field, sum)).max(0.0);
        let sizes = self.sums.iter().map(|sums| sums.iter().enumerate().map(beyond).sum::<f64>().sqrt());
        let interval = first_rise(&Vec::from_iter(sizes))?;
        let gain = |&field: &usize| {
            let before = self.sums[..interval].iter().map(|sums| beyond((field, &sums[field])));
            beyond((field, &self.sums[interval][field])) - before.fold(0.0, f64::max)
        };
        Some((interval, (0..description.observed.len()).max_by(|a, b| gain(a).total_cmp(&gain(b)))?))
    }
}

/// The first leap to a size that matters, from its foot if it takes several intervals. With no leap, the first such size.
fn first_rise(sizes: &[f64]) -> Option<usize> {
    let least = MINOR * sizes.iter().fold(0.0, |most, &size| size.max(most));
    let leaps = sizes.iter().scan(f64::NAN, |before, &size| {
        let leaps = size > RISE * *before;
        *before = size.max(*before);
        Some(leaps)
    });
    let leaps = Vec::from_iter(leaps);
    let mut major = (0..sizes.len()).filter(|&at| sizes[at] >= least && least > 0.0);
    let first = major.clone().find(|&at| leaps[at]).or_else(|| major.next())?;
    Some(first - (0..first).rev().take_while(|&at| leaps[at] && sizes[at] >= MINOR * least).count())
}

/// The rows that hold most of the squares, and any others nearly as large as the worst. The worst comes first.
fn worst_rows(residuals: &[f64]) -> Vec<usize> {
    let square = |row: usize| residuals[row].powi(2);
    let total: f64 = (0..residuals.len()).map(square).sum();
    // All smaller ones together hold less than is left over, which saves sorting them.
    let least = (1.0 - MOST) * total / residuals.len() as f64;
    let mut rows = Vec::from_iter((0..residuals.len()).filter(|&row| square(row) > least));
    rows.sort_unstable_by(|&a, &b| square(b).total_cmp(&square(a)).then(a.cmp(&b)));
    let (largest, mut held) = (rows.first().map_or(0.0, |&row| square(row)), 0.0);
    let is_wanted = |&&row: &&usize| {
        held += square(row);
        held - square(row) < MOST * total
    };
    let holding = rows.iter().take_while(is_wanted).count();
    // Among evenly spread residuals those that are nearly as large would be all the rest.
    let near = rows.partition_point(|&row| square(row) >= MINOR * MINOR * largest);
    rows.truncate(if near <= 2 * holding { near.max(holding) } else { holding });
    rows
}

fn times_of(description: &Description, interval: usize) -> Option<[f64; 2]> {
    description.times.get(interval..interval + 2)?.try_into().ok()
}

/// An interval in words; none for a steady run. `step` is the simulator's name for it, or empty.
fn when(description: &Description, interval: usize, step: &str) -> String {
    let Some(times) = times_of(description, interval) else {
        return if description.intervals > 1 { format!(" in interval {interval}") } else { String::new() };
    };
    // Enough digits to tell the two apart, however late the run starts.
    let spare = (times[1].abs() / (times[1] - times[0])).log10().clamp(0.0, 12.0) as usize;
    let [from, to] = times.map(|time| {
        let time = format!("{time:.*e}", 3 + spare).parse().unwrap_or(time);
        let number =
            if time == 0.0 || (1e-4..1e9).contains(&f64::abs(time)) { format!("{time}") } else { format!("{time:e}") };
        match description.time_unit.as_str() {
            "day" | "days" => format!("day {number}"),
            unit => format!("t = {number} {unit}").trim_end().into(),
        }
    });
    format!(" between {from} and {to}{}", if step.is_empty() { String::new() } else { format!(" ({step})") })
}

fn largest(block: &Block) -> f64 {
    block.residuals.iter().fold(0.0, |most, gap| gap.abs().max(most))
}

/// The size that the residuals stay under, but for the share that a local place may have.
fn bulk(block: &Block) -> f64 {
    let mut sizes = Vec::from_iter(block.residuals.iter().map(|gap| gap.abs()).chain([0.0]));
    let at = ((1.0 - FEW) * block.residuals.len() as f64) as usize;
    *sizes.select_nth_unstable_by(at, f64::total_cmp).1
}

/// What a place's rows measure, in words.
fn quantity<'a>(description: &'a Description, block: &Block, place: &'a Place) -> &'a str {
    if place.quantity.is_empty() { &description.observed[block.field].name } else { &place.quantity }
}

/// The best lead where the error in `own` is spread: the peak that stands out most in any field of the interval. One field
/// may carry a fault everywhere at once, as a pressure does, while another keeps it where it arose.
fn sharpest_peak(twin: &dyn Twin, own: &Block, blocks: &[Block]) -> Result<String> {
    let sharpness = |block: &&Block| largest(block) / root_mean_square(std::slice::from_ref(*block));
    let marked = blocks.iter().filter(|block| largest(block) >= MINOR * largest(own));
    let block = marked.max_by(|a, b| sharpness(a).total_cmp(&sharpness(b))).unwrap_or(own);
    let peak = largest(block);
    let row = Vec::from_iter(block.residuals.iter().position(|gap| gap.abs() == peak));
    Ok(match twin.locate(block, &row)?.filter(|place| !place.words.is_empty()) {
        None => String::new(),
        Some(place) if block.field == own.field => format!(" and largest {}", place.words),
        Some(place) => format!(", with a peak in {} {}", quantity(twin.description(), block, &place), place.words),
    })
}

/// The place of the worst rows of one of an interval's `blocks`, and whether it is local. If not, it has no cells.
fn locate(twin: &dyn Twin, block: &Block, blocks: &[Block]) -> Result<(Place, bool)> {
    let rows = worst_rows(&block.residuals);
    let mut place = twin.locate(block, &rows)?.unwrap_or_default();
    let (part, whole) =
        if place.cells.is_empty() { (rows.len(), block.residuals.len()) } else { (place.cells.len(), place.map.len()) };
    let has_name = !place.wells.is_empty() || !place.patches.is_empty();
    if has_name || part <= 1 || part as f64 <= FEW * whole as f64 {
        return Ok((place, true));
    }
    place.words = format!("spread over the domain{}", sharpest_peak(twin, block, blocks)?);
    place.cells.clear();
    Ok((place, false))
}

/// Where twin and data first part; `None` if the data's rounding explains the truncation error. It costs about one run of the twin.
pub fn diagnose(twin: &dyn Twin, trained: &Trained) -> Result<Option<Diagnosis>> {
    let untrained = untrained_if_better(twin, trained)?;
    let found = diagnose_model(twin, untrained.as_ref().unwrap_or(&trained.model()))?;
    Ok(found.map(|found| Diagnosis { is_untrained: untrained.is_some(), ..found }))
}

/// Training bends closures toward a fault, and so spreads it over the whole run. Where their bases are the stated laws and
/// fit the first interval far better, that has happened, and the twin with those laws shows the fault as it is.
fn untrained_if_better(twin: &dyn Twin, trained: &Trained) -> Result<Option<Model>> {
    if twin.description().has_start || twin.description().intervals < 2 || trained.bases() == 0 {
        return Ok(None);
    }
    let size = |model: &Model| {
        residuals(twin, model, 0..1).map(|blocks| blocks.map_or(f64::INFINITY, |blocks| sum_of_squares(&blocks).sqrt()))
    };
    let untrained = trained.keeping(|_| false).model();
    Ok((RISE * size(&untrained)? < size(&trained.model())?).then_some(untrained))
}

fn diagnose_model(twin: &dyn Twin, model: &Model) -> Result<Option<Diagnosis>> {
    let (description, history) = (twin.description(), History::of(twin, model)?);
    let errors = Vec::from_iter(history.sums.iter().map(|sums| Vec::from_iter(sums.iter().map(|sum| sum.error()))));
    let parting = history.parting(description);
    // What led up to a divergence is its likelier cause, unless it is slight.
    let has_diverged = errors.len() < description.intervals;
    let Some((interval, field)) = parting.filter(|&(at, field)| !has_diverged || errors[at][field] > POOR) else {
        let interval = errors.len();
        let sentence =
            format!("Even when it starts from the data, the twin diverges{}.", when(description, interval, ""));
        let (times, picture) = (times_of(description, interval), Picture { errors, ..Picture::default() });
        return Ok(has_diverged.then(|| Diagnosis { sentence, interval, times, picture, ..Diagnosis::default() }));
    };
    let mut blocks = history.blocks;
    blocks.retain(|block| block.interval == interval);
    if blocks.len() < description.observed.len() {
        blocks = residuals(twin, model, interval..interval + 1)?.unwrap_or_default();
    }
    blocks.retain(|block| block.field < description.observed.len());
    let Some(block) = blocks.iter().find(|block| block.field == field) else { return Ok(None) };
    let (place, is_local) = locate(twin, block, &blocks)?;
    let when = when(description, interval, &place.step);
    let opening = match interval {
        0 if when.is_empty() => "The twin parts from the data".into(),
        0 => format!("From the start,{when}, the twin parts from the data"),
        _ if errors[0][field] > PLAIN => {
            format!("The twin is off from the start, and parts further from the data{when},")
        }
        _ => format!("The twin first parts from the data{when},"),
    };
    let comma = if place.words.is_empty() { "" } else { ", " };
    let sentence = format!("{opening} in {}{comma}{}.", quantity(description, block, &place), place.words);
    let Place { words, cells, patches, wells, map, .. } = place;
    Ok(Some(Diagnosis {
        sentence,
        field: Some(description.observed[field].name.clone()),
        interval,
        times: times_of(description, interval),
        place: words,
        is_local,
        stands_out: is_local && (!wells.is_empty() || largest(block) > CONTRAST * bulk(block)),
        wells,
        patches,
        cells: cells.iter().copied().take(LISTED_CELLS).collect(),
        cell_count: cells.len(),
        error: Some(errors[interval][field]),
        error_before: errors[..interval].iter().map(|errors| errors[field]).reduce(f64::max),
        largest: Some(largest(block)),
        is_untrained: false,
        picture: Picture { errors, map: map.0, cells },
    }))
}

/// [`diagnose`], if the fit is poor enough to be worth a word.
pub(crate) fn of_poor_fit(twin: &dyn Twin, trained: &Trained) -> Result<Option<Diagnosis>> {
    let Figures { mismatch, truncation_error, data_precision, .. } = trained.figures;
    let is_poor = mismatch.unwrap_or(f64::INFINITY).max(truncation_error) > POOR.max(defect::ROUNDING * data_precision);
    if is_poor { diagnose(twin, trained) } else { Ok(None) }
}

/// The error of a twin that diverges, with the diagnosis on a line of its own. Any other error stays as it is.
pub(crate) fn added_to(mut error: Error, twin: &dyn Twin, trained: &Trained) -> Error {
    if let Some(Ok(Some(diagnosis))) = (error.kind == ErrorKind::Diverged).then(|| diagnose(twin, trained)) {
        error.message += &format!("\n  {diagnosis}");
    }
    error
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use graytwin_abi::{Breadth, Evaluation, Observed, Scheme, Sensitivity, Solution};

    use super::*;

    /// A twin of a plugin that knows no places. A residual of NaN makes it diverge.
    struct Scripted {
        description: Description,
        rows: usize,
        residual: fn(usize, usize, usize) -> f64,
        crossed: AtomicUsize,
    }

    impl Twin for Scripted {
        fn description(&self) -> &Description {
            &self.description
        }

        fn schemes(&self, _: &Model, _: Breadth) -> Result<Vec<Scheme>> {
            unreachable!()
        }

        fn evaluate(&self, _: &Model, query: &Query) -> Result<Evaluation> {
            let mut evaluation = Evaluation::default();
            for (interval, field) in query.intervals.clone().flat_map(|interval| [(interval, 0), (interval, 1)]) {
                let mut block = Block::default();
                block.residuals = (0..self.rows).map(|row| (self.residual)(interval, field, row)).collect();
                if block.residuals[0].is_nan() {
                    return Err(Error::diverged("scripted"));
                }
                (block.interval, block.field) = (interval, field);
                self.crossed.fetch_add(field, Ordering::Relaxed);
                evaluation.blocks.push(block);
            }
            assert!(query.intervals.len() == 1 || 2 * self.rows * query.intervals.len() <= ROWS_A_CALL);
            Ok(evaluation)
        }

        fn adjoint(&self, _: &Model, _: &Query) -> Result<Sensitivity> {
            unreachable!()
        }

        fn simulate(&self, _: &Model) -> Result<(Solution, f64)> {
            unreachable!()
        }
    }

    /// The diagnosis, and how many of the six intervals it crossed.
    fn found(rows: usize, residual: fn(usize, usize, usize) -> f64) -> (Option<Diagnosis>, usize) {
        let mut description = Description::default();
        (description.intervals, description.observed) = (6, vec![Observed::new("u", 1e-8), Observed::new("v", 1e-8)]);
        (description.times, description.time_unit) = ((0..7).map(|frame| 0.1 * f64::from(frame)).collect(), "s".into());
        let twin = Scripted { description, rows, residual, crossed: AtomicUsize::new(0) };
        (diagnose_model(&twin, &Model::default()).unwrap(), twin.crossed.into_inner())
    }

    #[test]
    fn one_cell_in_a_million_is_found_in_about_one_run_with_no_help_from_the_plugin() {
        let (found, crossed) =
            found(1_000_000, |at, field, row| if (at, field, row) == (2, 1, 777_777) { 0.1 } else { 1e-8 });
        let found = found.unwrap();
        assert_eq!(found.to_string(), "The twin first parts from the data between t = 0.2 s and t = 0.3 s, in v.");
        assert_eq!((found.is_local, found.largest, crossed), (true, Some(0.1), 7));
    }

    #[test]
    fn an_even_misfit_has_no_place_and_rounding_has_no_diagnosis() {
        let (even, crossed) = found(100, |_, field, row| if field == 0 { 1e-3 * (row as f64).sin() } else { 0.0 });
        let sentence =
            "From the start, between t = 0 s and t = 0.1 s, the twin parts from the data in u, spread over the domain.";
        assert_eq!((even.unwrap().sentence.as_str(), crossed), (sentence, 6));
        assert_eq!(found(100, |_, _, _| 2e-8).0, None);
    }

    #[test]
    fn a_divergence_is_dated_unless_a_misfit_leads_up_to_it() {
        let sudden = found(10, |at, _, _| [1e-6, 1e-6, 1e-6, 1e-6, f64::NAN, 0.0][at]).0.unwrap();
        assert!(sudden.sentence.ends_with("diverges between t = 0.4 s and t = 0.5 s.") && sudden.field.is_none());
        assert_eq!(found(10, |at, _, _| [1e-6, 1e-6, 1e-2, 1e-2, f64::NAN, 0.0][at]).0.unwrap().interval, 2);
    }

    #[test]
    fn a_leap_from_a_plain_misfit_is_not_called_the_first_parting() {
        let found = found(10, |at, _, _| if at < 4 { 0.05 } else { 1.0 }).0.unwrap();
        assert!(found.interval == 4 && found.sentence.starts_with("The twin is off from the start, and parts further"));
    }

    #[test]
    fn the_first_rise_that_matters_is_taken() {
        let cases: [(&[f64], usize); 5] = [
            (&[1e-9, 1e-7, 1e-7, 1e-2, 1e-2], 3),
            (&[0.0, 0.0, 5e-4, 4e-3, 1e-2], 2),
            (&[2e-3, 1e-3, 1e-2, 1e-3], 2),
            (&[1.0, 0.5, 2.0, 3.0], 0),
            (&[1.0, 2.0, 4.0, 8.0, 16.0, 32.0], 2),
        ];
        cases.into_iter().for_each(|(sizes, first)| assert_eq!(first_rise(sizes), Some(first), "{sizes:?}"));
    }
}
