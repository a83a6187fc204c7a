//! The run's fields, and how large and how fast they are.

use graytwin_sdk::abi::Location;
use graytwin_sdk::{Error, Field, Result, Solution, syntax};

use crate::grid::Grid;

/// Beyond this the squares of a quadratic flux overflow. No solution is so large, but fill values and runs that blew up are.
const LARGEST: f64 = 1e75;

#[derive(Clone)]
pub struct Frames {
    pub longest_interval: f64,
    pub times: Vec<f64>,
    /// For each frame, one field after another.
    pub states: Vec<Vec<f64>>,
    pub cells: usize,
    /// For each field, its least and its greatest value.
    pub ranges: Vec<(f64, f64)>,
}

pub fn scalars(solution: &Solution) -> Vec<&Field> {
    let lies_on_the_grid = |field: &Field| matches!(field.location, Location::Cell | Location::Point);
    solution.fields.iter().filter(|field| field.components == 1 && lies_on_the_grid(field)).collect()
}

/// The output's field for each of `names`, in the output's order.
pub fn named<'a>(solution: &'a Solution, names: &[&'a str]) -> Result<Vec<(&'a str, &'a Field)>> {
    let scalars = scalars(solution);
    let place = |name: &'a str| {
        let exact = scalars.iter().position(|field| field.name == name);
        let is_alike = |field: &&Field| field.name.eq_ignore_ascii_case(name) && !names.contains(&field.name.as_str());
        let only = (names.len() == 1 && scalars.len() == 1).then_some(0);
        exact.or_else(|| scalars.iter().position(is_alike)).or(only).map(|place| (place, name)).ok_or_else(|| {
            let known: Vec<&str> = scalars.iter().map(|field| field.name.as_str()).collect();
            let best = syntax::nearest(name, known.iter().copied()).map_or("", |(best, _)| best);
            let message = format!(
                "the output has no such scalar field; it has {}. Use one of those names, or set data.names = {{ {name} = \"{best}\" }}",
                known.join(", ")
            );
            Error::config(format!("twin.equations.{name}"), message)
        })
    };
    let mut places = names.iter().copied().map(place).collect::<Result<Vec<_>>>()?;
    places.sort_unstable();
    Ok(places.into_iter().map(|(place, name)| (name, scalars[place])).collect())
}

/// Refuses a field with a value that the twin cannot compute with.
fn check_size(field: &Field, times: &[f64]) -> Result<()> {
    for (frame, time) in field.frames.iter().zip(times) {
        if let Some(cell) = frame.iter().position(|value| value.abs() > LARGEST) {
            let (name, value) = (&field.name, frame[cell]);
            return Err(Error::data(format!(
                "{name} is {value:e} in cell {cell} at t = {time}, and the twin takes values up to {LARGEST:e}; if that is \
                 a fill value or the run blew up, remove the frames from there on"
            )));
        }
    }
    Ok(())
}

impl Frames {
    pub fn new(times: &[f64], fields: &[&Field], cells: usize) -> Result<Self> {
        for field in fields {
            check_size(field, times)?;
            if times.len() < 2 || field.frames.len() != times.len() || field.frames.iter().any(|it| it.len() != cells) {
                let name = &field.name;
                return Err(Error::data(format!(
                    "the twin needs {name} all over the grid, in at least two frames; write more frames"
                )));
            }
        }
        let state = |frame: usize| fields.iter().flat_map(|field| field.frames[frame].iter().copied()).collect();
        let ranges = fields.iter().map(|field| field.range()).collect();
        let longest_interval = times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        Ok(Self {
            longest_interval,
            times: times.to_vec(),
            states: (0..times.len()).map(state).collect(),
            cells,
            ranges,
        })
    }

    pub fn fields(&self) -> usize {
        self.ranges.len()
    }

    pub fn field(&self, frame: usize, field: usize) -> &[f64] {
        &self.states[frame][field * self.cells..][..self.cells]
    }

    pub fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }

    /// The times of an interval's two frames.
    pub fn interval(&self, index: usize) -> [f64; 2] {
        [self.times[index], self.times[index + 1]]
    }

    pub fn are_evenly_spaced(&self) -> bool {
        self.times.windows(2).all(|pair| pair[1] - pair[0] > 0.999 * self.longest_interval)
    }

    /// Whether the mean of the first field over equal cells grows by just `gain` in the run.
    pub fn is_conserved(&self, gain: f64) -> bool {
        let mean = |frame: usize| self.field(frame, 0).iter().sum::<f64>() / self.cells as f64;
        (mean(self.times.len() - 1) - mean(0) - gain).abs() <= 1e-5 * self.variation(0)
    }

    pub fn magnitude(&self, field: usize) -> f64 {
        let (low, high) = self.ranges[field];
        Some(low.abs().max(high.abs())).filter(|&size| size > 1e-100).unwrap_or(1.0)
    }

    /// A field that is constant might have varied by its own size.
    pub fn variation(&self, field: usize) -> f64 {
        let (low, high) = self.ranges[field];
        Some(high - low).filter(|&range| range > 1e-12 * self.magnitude(field)).unwrap_or(self.magnitude(field))
    }

    /// Jumps below this are lost in the noise of any difference quotient.
    pub fn flat(&self, field: usize) -> f64 {
        1e-7 * self.variation(field)
    }

    /// About the speed of the waves: how fast the fields change in time, over how fast in space.
    pub fn typical_speed(&self, grid: &Grid) -> f64 {
        let (mut in_time, mut in_space) = (0.0, 0.0);
        for (frame, times) in self.times.windows(2).enumerate() {
            for field in 0..self.fields() {
                let (old, new, size) = (self.field(frame, field), self.field(frame + 1, field), self.variation(field));
                let change: f64 = old.iter().zip(new).map(|(old, new)| (new - old).abs()).sum();
                in_time += change / ((times[1] - times[0]) * size);
                for (at, axis) in grid.axes.iter().enumerate() {
                    let slope = |first: usize, step: usize| {
                        let cell = first + step * axis.stride;
                        (new[cell + axis.stride] - new[cell]).abs() / (axis.centres[step + 1] - axis.centres[step])
                    };
                    let of_line = |first| (0..axis.len() - 1).map(|step| slope(first, step)).sum::<f64>();
                    in_space += grid.lines(at).map(of_line).sum::<f64>() / size;
                }
            }
        }
        let slowest = grid.axes[0].least_distance() / self.duration();
        if in_space > 0.0 { (in_time / in_space).max(slowest) } else { slowest }
    }

    /// The number of states that differ by more than a millionth of the fields' ranges, counted up to `most`.
    pub fn distinct_states(&self, most: usize) -> usize {
        let mut seen = std::collections::BTreeSet::new();
        for (frame, cell) in (0..self.times.len()).flat_map(|frame| (0..self.cells).map(move |cell| (frame, cell))) {
            let rounded = |field: usize| (1e6 * self.field(frame, field)[cell] / self.variation(field)).round() as i64;
            seen.insert((0..self.fields()).map(rounded).collect::<Vec<_>>());
            if seen.len() >= most {
                break;
            }
        }
        seen.len()
    }

    /// Whether some cell's neighbourhood is constant in a frame before the last.
    pub fn has_flat_stretches(&self, grid: &Grid) -> bool {
        let stride = grid.axes[0].stride;
        let is_flat = |frame: usize, cell: usize| {
            (0..self.fields()).all(|field| {
                let values = &self.field(frame, field)[cell..];
                (1..4).all(|step| (values[step * stride] - values[0]).abs() < self.flat(field))
            })
        };
        (0..self.times.len() - 1).any(|frame| (0..self.cells - 3 * stride).any(|cell| is_flat(frame, cell)))
    }
}
