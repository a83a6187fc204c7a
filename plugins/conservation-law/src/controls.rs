//! The source that is a control: constant on blocks in time and space.

use std::ops::Range;

use graytwin_finite_volume::periods::Periods;
use graytwin_sdk::{Control, Drawing, Error, Inputs, Mark, Real, Result, Solution, View};

use crate::frames::Frames;
use crate::grid::{Axis, Grid};
use crate::settings::ControlSettings;

const MOST_CONTROLS: usize = 10_000_000;
/// A smaller share of a cell comes from the rounding of its edges.
const SLIVER: f64 = 1e-9;

/// Equal blocks over the run's time and the grid. A cell or step that straddles blocks gets their mean.
#[derive(Clone)]
pub struct Blocks {
    /// The field whose equation has the source.
    pub field: usize,
    pub periods: Periods,
    /// The number of blocks along each axis.
    shape: Vec<usize>,
    /// The number of blocks in one period.
    pub each: usize,
    /// Triples of a stretch of cells, a block, and the share of each cell that the block covers.
    pub overlaps: Vec<(Range<usize>, usize, f64)>,
    /// Whether each block is the cell of the same number.
    pub are_cells: bool,
}

/// The place of `share` of the way along the axis.
fn along(axis: &Axis, share: f64) -> f64 {
    axis.edges[0] + share * (axis.edges[axis.len()] - axis.edges[0])
}

fn overlaps(axis: &Axis, blocks: usize) -> Vec<(usize, usize, f64)> {
    let in_blocks =
        |edge: usize| (axis.edges[edge] - axis.edges[0]) / (along(axis, 1.0) - axis.edges[0]) * blocks as f64;
    let mut overlaps = Vec::new();
    for (cell, low, high) in (0..axis.len()).map(|cell| (cell, in_blocks(cell), in_blocks(cell + 1))) {
        let share = |block: usize| (high.min(block as f64 + 1.0) - low.max(block as f64)) / (high - low);
        let touched = low as usize..blocks.min(high as usize + 1);
        overlaps.extend(touched.map(|block| (cell, block, share(block))).filter(|(.., share)| *share > SLIVER));
    }
    overlaps
}

/// The indices of the `number`th entry of an array of that shape, with the last axis fastest.
pub fn indices(shape: &[usize], mut number: usize) -> Vec<usize> {
    let mut indices = vec![0; shape.len()];
    for (index, length) in indices.iter_mut().zip(shape).rev() {
        (*index, number) = (number % length, number / length);
    }
    indices
}

/// The cell of each entry of an array over the grid, with the last axis fastest as in NumPy.
pub fn cells_in_array_order(grid: &Grid) -> impl Iterator<Item = (Vec<usize>, usize)> + '_ {
    let shape: Vec<usize> = grid.axes.iter().map(Axis::len).collect();
    (0..grid.cells).map(move |number| {
        let indices = indices(&shape, number);
        let cell = indices.iter().zip(&grid.axes).map(|(index, axis)| index * axis.stride).sum();
        (indices, cell)
    })
}

fn name(kind: &str, indices: &[usize]) -> String {
    indices.iter().fold(kind.to_string(), |name, index| format!("{name}/{index}"))
}

impl Blocks {
    pub fn new(settings: &ControlSettings, field: usize, grid: &Grid, times: &[f64]) -> Result<Self> {
        let mut shape = settings.shape.clone().unwrap_or(vec![1; 1 + grid.axes.len()]);
        let count = shape.iter().fold(1, |count: usize, &along| count.saturating_mul(along));
        if shape.len() != 1 + grid.axes.len() || !(1..=MOST_CONTROLS).contains(&count) {
            let axes = grid.names().join(", ");
            let message = format!("must give the number of blocks along t, {axes}, from 1 to {MOST_CONTROLS} in all");
            return Err(Error::config("controls.shape", message));
        }
        let (periods, mut all) = (Periods::new(shape.remove(0), times), vec![(0, 0, 1.0)]);
        for (axis, &blocks) in grid.axes.iter().zip(&shape) {
            let own = overlaps(axis, blocks);
            let extended = |&(cell, block, share): &(usize, usize, f64)| {
                own.iter()
                    .map(move |(at, part, covered)| (cell + at * axis.stride, block * blocks + part, share * covered))
            };
            all = all.iter().flat_map(extended).collect();
        }
        all.sort_by_key(|&(cell, block, _)| (block, cell));
        let stretches = all.chunk_by(|a, b| (a.0 + 1, a.1) == (b.0, b.1) && (a.2 - b.2).abs() < SLIVER);
        let overlaps: Vec<_> =
            stretches.map(|cells| (cells[0].0..cells[0].0 + cells.len(), cells[0].1, cells[0].2)).collect();
        let each = count / periods.count;
        let are_cells =
            each == grid.cells && all.iter().all(|&(cell, block, share)| cell == block && share > 1.0 - SLIVER);
        Ok(Self { field, periods, shape, each, overlaps, are_cells })
    }

    pub fn count(&self) -> usize {
        self.periods.count * self.each
    }

    /// The controls of one period.
    #[inline]
    pub fn of_period(&self, period: usize) -> Range<usize> {
        period * self.each..(period + 1) * self.each
    }

    /// The controls, which are the first of all, and their picture.
    pub fn describe(
        &self,
        settings: &ControlSettings,
        grid: &Grid,
        frames: &Frames,
        run: &Solution,
    ) -> Result<(Vec<Control>, Option<View>)> {
        let variables = [&["t"], &grid.names()[..]].concat();
        let source = settings.source.as_ref().map(|source| source.parse("controls.source", &variables)).transpose()?;
        let (shape, scale) =
            ([&[self.periods.count], &self.shape[..]].concat(), frames.variation(self.field) / frames.duration());
        // Time is drawn upward, unless two axes of space take up the picture.
        let drawn = if grid.axes.len() == 1 { [1, 0] } else { [1, 2] };
        let axes = drawn.map(|at| (variables[at], if at == 0 { &run.time_unit } else { &run.length_unit }.as_str()));
        let (mut controls, mut view) = (Vec::new(), View::new(Drawing::HeatMap, "Source", &axes));
        for indices in (0..self.count()).map(|number| indices(&shape, number)) {
            let mut place = vec![self.periods.start + self.periods.duration * (indices[0] as f64 + 0.5)];
            place.extend(
                (1..shape.len()).map(|at| along(&grid.axes[at - 1], (indices[at] as f64 + 0.5) / shape[at] as f64)),
            );
            let value = source.as_ref().map_or(0.0, |source| source.evaluate(&place));
            if !value.is_finite() {
                return Err(Error::config(
                    "controls.source",
                    format!("is not finite where {} is {place:?}", variables.join(", ")),
                ));
            }
            view.marks.push(Mark::new(controls.len(), drawn.map(|at| place[at])));
            controls.push(Control::new(name("source", &indices), value, scale));
        }
        let is_flat = shape[drawn[0]] * shape[drawn[1]] == self.count();
        Ok((controls, is_flat.then_some(view)))
    }

    /// Adds a control for the field's initial value in each cell. Returns the cell of each, and their picture.
    pub fn describe_initial(
        &self,
        grid: &Grid,
        frames: &Frames,
        unit: &str,
        controls: &mut Vec<Control>,
    ) -> (Vec<(usize, usize)>, Option<View>) {
        let axes: Vec<(&str, &str)> = grid.names().into_iter().map(|name| (name, unit)).collect();
        let drawing = if axes.len() == 1 { Drawing::Curves } else { Drawing::HeatMap };
        let (mut view, mut targets) = (View::new(drawing, "Initial state", &axes), Vec::new());
        for (indices, cell) in cells_in_array_order(grid) {
            view.marks.push(Mark::new(
                controls.len(),
                [0, 1].map(|at| if at < axes.len() { grid.coordinate(cell, at) } else { 0.0 }),
            ));
            targets.push((controls.len(), self.field * grid.cells + cell));
            controls.push(Control::new(
                name("initial", &indices),
                frames.field(0, self.field)[cell],
                frames.variation(self.field),
            ));
        }
        (targets, (axes.len() < 3).then_some(view))
    }

    /// The source in each cell, averaged over a step.
    #[inline(always)]
    pub fn source<T: Real>(&self, cells: usize, time: T, step: T, inputs: &impl Inputs<T>) -> Vec<T> {
        let mut blocks = vec![T::zero(); self.each];
        for (period, stay, _) in self.periods.stays(time, step) {
            let share = (stay.value() != step.value()).then(|| stay / step);
            for (block, index) in blocks.iter_mut().zip(self.of_period(period)) {
                let control = inputs.control(index);
                *block += if let Some(share) = share { control * share } else { control };
            }
        }
        if self.are_cells {
            return blocks;
        }
        let mut source = vec![T::zero(); cells];
        for (cells, block, share) in &self.overlaps {
            let part = blocks[*block] * *share;
            for entry in &mut source[cells.clone()] {
                *entry += part;
            }
        }
        source
    }
}
