//! From arrays over time and space to a [`Solution`]: the last step for tables and NumPy arrays.

use std::path::Path;

use graytwin_abi::{Assumption, Error, Field, Mesh, Result, Solution};
use ndarray::{ArrayD, ArrayViewD, Axis, Dimension};

use crate::ReadOptions;
use crate::axis::{self, Coordinate};
use crate::binary::first_not_finite;
use crate::missing::is_missing;
use crate::names::COORDINATES;
use crate::source::{fault, quoted, with_faults};

const FEWEST_NODES: usize = 8;

/// One field, with its axes in the order of [`COORDINATES`].
pub struct Block {
    pub name: String,
    pub unit: String,
    pub values: ArrayD<f64>,
    pub precision: f64,
}

/// One or more blocks of one shape, and the coordinates that the files hold.
#[derive(Default)]
pub struct Gridded {
    pub format: &'static str,
    pub coordinates: [Option<Coordinate>; 4],
    pub blocks: Vec<Block>,
    /// Whether frame numbers have shown that no frame is missing.
    pub numbered: bool,
    pub notes: Vec<String>,
    pub unfinished: Option<String>,
    pub assumptions: Vec<Assumption>,
    /// Of the fields that were left out, since they cannot be read.
    pub faults: Vec<Error>,
}

impl Gridded {
    pub fn into_solution(mut self, options: &ReadOptions, path: &Path) -> Result<Solution> {
        self.drop_unwritten_frames(options);
        for block in std::mem::take(&mut self.blocks) {
            self.blocks.extend(options.forgive(check_finite(&block, path), &mut self.faults)?.map(|()| block));
        }
        if self.blocks.is_empty() {
            return Err(self.faults.swap_remove(0));
        }
        if self.blocks[0].values.is_empty() {
            return Err(fault(path, "holds no values. Wait until the simulator has written a frame"));
        }
        self.drop_repeated_frames();
        let mut shape = self.blocks[0].values.shape().to_vec();
        for (which, coordinate) in self.coordinates.iter_mut().enumerate().take(shape.len()) {
            if let Some(falling) = coordinate.as_mut().filter(|found| found.values.first() > found.values.last()) {
                falling.values.reverse();
                self.blocks.iter_mut().for_each(|block| block.values.invert_axis(Axis(which)));
            }
        }
        for (which, length) in shape.iter_mut().enumerate().skip(1) {
            *length -= usize::from(self.drop_repeated_node(which, options));
        }
        let found = |which: usize| self.coordinates[which].as_ref();
        let times = axis::times(found(0), shape[0], self.numbered, options, path)?;
        let edges = (1..shape.len()).map(|which| axis::edges(found(which), which, shape[which], options, path));
        let mut solution = Solution::new(self.format, Mesh::Grid { edges: edges.collect::<Result<_>>()? }, times);
        let unit = |which| found(which).map(|coordinate| coordinate.unit.clone()).unwrap_or_default();
        (solution.time_unit, solution.length_unit) = (unit(0), unit(1));
        solution.assumptions = self.assumptions;
        solution.assumptions.extend(self.coordinates.into_iter().flatten().filter_map(|found| found.doubt));
        (solution.notes, solution.unfinished) = (self.notes, self.unfinished);
        for block in self.blocks {
            // Transposed, because a Solution numbers its cells with the first axis fastest.
            let frames = block.values.outer_iter().map(|frame| flattened(frame.t())).collect();
            let mut field = Field::new(block.name, frames);
            (field.unit, field.precision) = (block.unit, block.precision);
            solution.fields.push(field);
        }
        with_faults(solution, self.faults)
    }

    /// A run that stopped early leaves fill values in its last frames. `data.times` would not say which are left.
    fn drop_unwritten_frames(&mut self, options: &ReadOptions) {
        let Some(times) = self.coordinates[0].as_mut().filter(|_| options.times.is_empty()) else { return };
        let is_written = |at: usize| {
            self.blocks.iter().any(|block| block.values.index_axis(Axis(0), at).iter().any(|&value| !is_missing(value)))
        };
        let frames = times.values.len();
        let Some(kept) = (0..frames).rposition(is_written).map(|last| last + 1).filter(|&kept| kept < frames) else {
            return;
        };
        times.values.truncate(kept);
        self.blocks.iter_mut().for_each(|block| block.values.slice_axis_inplace(Axis(0), (..kept).into()));
        let last = times.values[kept - 1];
        self.notes.push(format!("The frames after time {last} were never written, so {kept} of {frames} are read."));
        self.unfinished = Some("its last frames are not yet written".into());
    }

    /// A restarted run writes the frame from which it starts a second time.
    fn drop_repeated_frames(&mut self) {
        let Some(times) = self.coordinates[0].as_mut().map(|times| &mut times.values) else { return };
        let frame = |block: &'_ Block, at: usize| block.values.index_axis(Axis(0), at).to_owned();
        let repeats = |at: usize| {
            at > 0 && times[at] == times[at - 1] && self.blocks.iter().all(|it| frame(it, at) == frame(it, at - 1))
        };
        let kept: Vec<usize> = (0..times.len()).filter(|&at| !repeats(at)).collect();
        if kept.len() < times.len() {
            *times = kept.iter().map(|&at| times[at]).collect();
            self.blocks.iter_mut().for_each(|block| block.values = block.values.select(Axis(0), &kept));
            self.notes.push(WRITTEN_TWICE.into());
        }
    }

    /// A periodic grid is often written with its first node again at the end. Returns whether it was.
    fn drop_repeated_node(&mut self, which: usize, options: &ReadOptions) -> bool {
        let nodes = self.blocks[0].values.len_of(Axis(which));
        let coordinate = self.coordinates[which].as_mut();
        // Edges, in the files or beside positions in the config, say that these are cells.
        let are_cells =
            coordinate.as_ref().is_some_and(|it| it.values.len() != nodes || options.extent(which).is_some());
        if nodes < FEWEST_NODES || are_cells {
            return false;
        }
        let repeats = |node: usize| {
            self.blocks.iter().all(|Block { values, .. }| {
                values.index_axis(Axis(which), node) == values.index_axis(Axis(which), nodes - 1 - node)
            })
        };
        let changes = |block: &Block| {
            let first = block.values.index_axis(Axis(which), 0);
            first.outer_iter().any(|frame| frame != first.index_axis(Axis(0), 0))
        };
        // Ends that are held, or that mirror each other, are equal too.
        if !repeats(0) || repeats(1) || !self.blocks.iter().any(changes) {
            return false;
        }
        coordinate.into_iter().for_each(|coordinate| coordinate.values.truncate(nodes - 1));
        self.blocks.iter_mut().for_each(|block| block.values.slice_axis_inplace(Axis(which), (..nodes - 1).into()));
        let name = COORDINATES[which];
        self.notes
            .push(format!("The last {name} repeats the first in every frame, as on a periodic grid, and is left out."));
        true
    }
}

/// The values with the last axis fastest. An iterator over a view of any rank is many times slower.
fn flattened(view: ArrayViewD<f64>) -> Vec<f64> {
    view.as_slice().map(<[f64]>::to_vec).unwrap_or_else(|| {
        let mut values = ArrayD::zeros(view.shape());
        values.assign(&view);
        values.into_raw_vec_and_offset().0
    })
}

fn check_finite(block: &Block, path: &Path) -> Result<()> {
    if block.values.as_slice_memory_order().is_some_and(|values| first_not_finite(values).is_none()) {
        return Ok(());
    }
    block.values.indexed_iter().filter(|(_, value)| !value.is_finite()).try_for_each(|(index, value)| {
        let place: Vec<_> =
            COORDINATES.iter().zip(index.slice()).map(|(axis, i)| format!("{axis} index {i}")).collect();
        let (name, place) = (quoted(&block.name), place.join(", "));
        Err(fault(
            path,
            match is_missing(*value) {
                true => format!(
                    "{name} is missing at {place}: the file has a fill value there, or one outside its `valid_range`. Correct it, or remove the frame"
                ),
                false => format!("{name} is {value} at {place}. {BLOWN_UP}"),
            },
        ))
    })
}

pub const WRITTEN_TWICE: &str = "What was written twice, as after a restart, is read once.";

/// The cure for a value that is not finite.
pub const BLOWN_UP: &str = "Correct it or, if the run blew up, remove the frames from there on";
