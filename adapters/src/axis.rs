//! Times and cell edges, from rounded coordinates or from the config.

use std::path::Path;

use graytwin_abi::{Assumption, Result};

use crate::ReadOptions;
use crate::missing::is_missing;
use crate::names::COORDINATES;
use crate::number::{DOUBLE, Numbers, SINGLE};
use crate::source::{fault, unsettled};

/// The times or the positions along one axis, as the files hold them.
#[derive(Clone, Debug, Default)]
pub struct Coordinate {
    pub values: Vec<f64>,
    /// As in `Field::precision`.
    pub precision: f64,
    pub unit: String,
    /// What reading them so takes for granted.
    pub doubt: Option<Assumption>,
}

impl Coordinate {
    pub fn printed(numbers: Numbers, unit: &str) -> Self {
        Self { precision: numbers.precision(), values: numbers.values, unit: unit.to_owned(), doubt: None }
    }

    /// How far a value may lie from the true one. Short numbers are often exact, hence the cap, a share of a step.
    fn tolerance(&self, cap: f64) -> f64 {
        let (first, last) = (self.values[0], self.values[self.values.len() - 1]);
        let largest = first.abs().max(last.abs());
        let are_whole = self.values.iter().all(|value| value.fract() == 0.0);
        // Half the last printed place, or two roundings of a binary float.
        let is_binary = [SINGLE, DOUBLE].contains(&self.precision);
        let scale = if is_binary { 2.0 * largest } else { 10_f64.powf(largest.log10().floor()) };
        let rounding = if are_whole { 0.0 } else { self.precision * scale };
        rounding.min(cap * (last - first) / (self.values.len() - 1) as f64) + 4.0 * f64::EPSILON * largest
    }

    /// Whether the values only count rows: 0, 1, 2 or 1, 2, 3.
    fn is_index(&self) -> bool {
        [0.0, 1.0].iter().any(|first| self.values.iter().enumerate().all(|(i, &value)| value == first + i as f64))
    }

    fn check_rising(&self, name: &str, path: &Path) -> Result<()> {
        if let Some(index) = self.values.iter().position(|value| !value.is_finite() || value.abs() > 1e300) {
            let value = self.values[index];
            let shown = if is_missing(value) { "missing".into() } else { format!("{value:e}") };
            return Err(fault(path, format!("{name} at index {index} is {shown}. Write it again")));
        }
        match self.values.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(&[before, after]) => Err(fault(
                path,
                format!("{name} does not rise: {after} follows {before}. Remove what an earlier run left, or sort"),
            )),
            _ => Ok(()),
        }
    }
}

/// `steps + 1` evenly spaced values with exact ends.
pub fn uniform(low: f64, high: f64, steps: usize) -> Vec<f64> {
    // Steps are within `limits::VALUES`, and a conversion from i32 is vectorized.
    let mut nodes: Vec<f64> = (0..steps as i32 + 1).map(|i| low + (high - low) * f64::from(i) / steps as f64).collect();
    nodes[steps] = high;
    nodes
}

/// The number of fewest digits within `tolerance`: people set up domains and end times with round numbers.
pub fn simplest(value: f64, tolerance: f64) -> f64 {
    let rounded = (0..16).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    std::iter::once(0.0).chain(rounded).find(|short| (short - value).abs() <= tolerance).unwrap_or(value)
}

pub fn centres(edges: &[f64]) -> Vec<f64> {
    edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
}

fn agree(these: &[f64], those: &[f64], tolerance: f64) -> bool {
    these.len() == those.len() && these.iter().zip(those).all(|(a, b)| (a - b).abs() <= tolerance)
}

/// Evenly spaced values if the coordinate is such within its rounding, else the values as they are.
fn snapped(found: &Coordinate, cap: f64) -> Vec<f64> {
    let values = &found.values;
    if values.len() < 3 || found.precision < f64::EPSILON {
        return values.clone();
    }
    let (first, last, steps, tolerance) = (values[0], values[values.len() - 1], values.len() - 1, found.tolerance(cap));
    let round = uniform(simplest(first, tolerance), simplest(last, tolerance), steps);
    let mut fits = [(round, tolerance), (uniform(first, last, steps), 2.0 * tolerance)].into_iter();
    fits.find(|(even, tolerance)| agree(even, values, *tolerance)).map_or_else(|| values.clone(), |(even, _)| even)
}

/// The first value that is absent from an otherwise even sequence.
pub fn first_gap(values: &[f64]) -> Option<f64> {
    let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sorted = steps.clone();
    sorted.sort_by(f64::total_cmp);
    let usual = *sorted.get(steps.len() / 2)?;
    let odd: Vec<usize> = (0..steps.len()).filter(|&i| (steps[i] / usual - 1.0).abs() > 0.01).collect();
    let spans_several = |&i: &usize| steps[i] > usual && (steps[i] / usual - (steps[i] / usual).round()).abs() < 0.02;
    let are_gaps = odd.len() <= (steps.len() / 5).max(1) && odd.iter().all(spans_several);
    odd.first().filter(|_| are_gaps).map(|&i| simplest(values[i] + usual, 1e-4 * usual))
}

/// The time of each frame. If the frames were `numbered`, it is known that none is missing.
pub fn times(
    found: Option<&Coordinate>,
    frames: usize,
    numbered: bool,
    options: &ReadOptions,
    path: &Path,
) -> Result<Vec<f64>> {
    let given = match options.times[..] {
        [] => None,
        [first, last] if frames > 2 => Some(uniform(first, last, frames - 1)),
        _ if options.times.len() == frames => Some(options.times.clone()),
        _ => {
            return Err(unsettled(
                "times",
                path,
                format!("holds {frames} frames. Give as many times, or [first, last]"),
            ));
        }
    };
    let Some(found) = found.filter(|found| given.is_none() || !found.is_index()) else {
        let what =
            format!("holds no times for its {frames} frames. Set data.times = [first, last], or data.names.time");
        return given.or((frames == 1).then(|| vec![0.0])).ok_or_else(|| unsettled("times", path, what));
    };
    found.check_rising("time", path)?;
    let step = (found.values[frames - 1] - found.values[0]) / frames as f64;
    match (given, first_gap(&found.values).filter(|_| !numbered)) {
        (Some(given), _) if agree(&given, &found.values, 0.05 * step) => Ok(given),
        (Some(_), _) => Err(unsettled("times", path, "holds other times than the config. Remove data.times")),
        (None, Some(time)) => Err(fault(
            path,
            format!(
                "the frame at time {time} is missing. Restore it or, if that is meant, list all times in data.times"
            ),
        )),
        (None, None) => Ok(snapped(found, 0.02)),
    }
}

/// The edges of `cells` cells along `COORDINATES[which]`, from their centres, their edges or the config.
pub fn edges(
    found: Option<&Coordinate>,
    which: usize,
    cells: usize,
    options: &ReadOptions,
    path: &Path,
) -> Result<Vec<f64>> {
    let name = COORDINATES[which];
    let given = options.extent(which).map(|[low, high]| uniform(low, high, cells));
    let Some(found) = found.filter(|found| given.is_none() || !(found.is_index() || found.values.len() == 1)) else {
        let what =
            format!("holds no {name} for its {cells} cells. Set data.{name} = [low, high], or data.names.{name}");
        return given.ok_or_else(|| unsettled(name, path, what));
    };
    found.check_rising(name, path)?;
    let edges = match found.values.len() {
        1 => return Err(unsettled(name, path, format!("has only one {name}. Set data.{name} = [low, high]"))),
        count if count > cells => snapped(found, 0.15),
        _ => match first_gap(&found.values).filter(|_| even_edges(found).is_none()) {
            Some(gap) => return Err(fault(path, format!("the cell at {name} = {gap} is missing. Write every cell"))),
            None => edges_around(found),
        },
    };
    match given {
        None => Ok(edges),
        Some(given) if agree(&given, &edges, 0.2 * (given[1] - given[0])) => Ok(given),
        Some(_) => {
            let what =
                format!("has cells from {} to {}, unlike the config. Remove data.{name}", edges[0], edges[cells]);
            Err(unsettled(name, path, what))
        }
    }
}

fn even_edges(found: &Coordinate) -> Option<Vec<f64>> {
    let (values, cells, tolerance) = (&found.values, found.values.len(), found.tolerance(0.15));
    let half = 0.5 * (values[cells - 1] - values[0]) / (cells - 1) as f64;
    let (low, high) = (values[0] - half, values[cells - 1] + half);
    let fitting =
        |low, high, slack| Some(uniform(low, high, cells)).filter(|even| agree(&centres(even), values, slack));
    // Centres such as 0.1, 0.2, 0.3 are exact, and the ends of their domain must not be rounded away.
    let exact = 1e-9 * half + 4.0 * f64::EPSILON * low.abs().max(high.abs());
    let are_exact = tolerance > 0.01 * half && fitting(low, high, exact).is_some();
    let reach = if are_exact { exact.min(2.0 * tolerance) } else { 2.0 * tolerance };
    fitting(simplest(low, reach), simplest(high, reach), tolerance).or_else(|| fitting(low, high, 2.0 * tolerance))
}

/// Edges around two or more rising centres: even if they can be, else halfway between the centres.
pub fn edges_around(found: &Coordinate) -> Vec<f64> {
    even_edges(found).unwrap_or_else(|| {
        let (values, inner) = (&found.values, centres(&found.values));
        let (low, high) = (2.0 * values[0] - inner[0], 2.0 * values[inner.len()] - inner[inner.len() - 1]);
        [vec![low], inner, vec![high]].concat()
    })
}
