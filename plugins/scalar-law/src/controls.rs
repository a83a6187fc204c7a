//! The source's blocks in time and space.

use std::ops::Range;

use graytwin_finite_volume::periods::Periods;
use graytwin_sdk::{Inputs, Real};

use crate::kernels::sweep::{Array, add_scaled, dot};

/// Equal blocks over the run's time and length. A cell or step that straddles blocks gets their mean.
#[derive(Clone)]
pub struct Blocks {
    pub shape: [usize; 2],
    cells: usize,
    periods: Periods,
    /// Triples of a cell, a space block, and the share of the cell that the block covers.
    overlaps: Vec<(usize, usize, f64)>,
}

impl Blocks {
    pub fn new(shape: [usize; 2], times: &[f64], cells: usize) -> Self {
        let blocks = shape[1];
        let mut overlaps = Vec::new();
        // In units of 1 / (cells × blocks) all edges are whole numbers.
        for cell in 0..cells {
            let (left, right) = (cell * blocks, (cell + 1) * blocks);
            for block in left / cells..right.div_ceil(cells) {
                let covered = right.min((block + 1) * cells) - left.max(block * cells);
                overlaps.push((cell, block, covered as f64 / blocks as f64));
            }
        }
        Self { shape, cells, periods: Periods::new(shape[0], times), overlaps }
    }

    pub fn count(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// For each time interval that a step touches: its controls, and the time spent in it with the derivatives of that
    /// by the step's start and by its length.
    fn stays(&self, time: f64, length: f64) -> impl Iterator<Item = (Range<usize>, f64, [f64; 2])> {
        let (first, last) = self.periods.touched(time, time + length);
        (first..last + 1).map(move |interval| {
            let edge = |interval: usize| self.periods.start + interval as f64 * self.periods.duration - time;
            let begins = if interval == first { 0.0 } else { edge(interval) };
            let ends = if interval == last { length } else { edge(interval + 1) };
            let slopes = [f64::from(interval == last) - f64::from(interval == first), f64::from(interval == last)];
            (interval * self.shape[1]..(interval + 1) * self.shape[1], ends - begins, slopes)
        })
    }

    /// [`Self::source`] in plain numbers, written to `array` unless some of the controls are that already.
    pub fn plain_source<'a>(&self, time: f64, length: f64, controls: &'a [f64], array: &'a mut Array) -> &'a [f64] {
        let (source, each) = (array.sized(self.cells), self.cells / self.shape[1]);
        for (index, (range, stay, _)) in self.stays(time, length).enumerate() {
            let (blocks, time_share) = (&controls[range], stay / length);
            if blocks.len() == self.cells && stay == length {
                return blocks;
            } else if index == 0 {
                source.fill(0.0);
            }
            if blocks.len() == self.cells {
                add_scaled(source, time_share, blocks);
            } else if each * blocks.len() == self.cells {
                for (cells, control) in source.chunks_exact_mut(each).zip(blocks) {
                    cells.iter_mut().for_each(|cell| *cell += control * time_share);
                }
            } else {
                for &(cell, block, share) in &self.overlaps {
                    source[cell] += blocks[block] * share * time_share;
                }
            }
        }
        source
    }

    /// Given the derivatives of something by what the source adds to each cell in a step, adds those by the controls to
    /// `by_controls`. If the `controls` are given, it returns those by the step's start and by its length.
    pub fn pull_source(
        &self,
        time: f64,
        length: f64,
        by_cells: &[f64],
        controls: Option<&[f64]>,
        by_controls: &mut [f64],
    ) -> [f64; 2] {
        let (mut sums, each) = (Vec::new(), self.cells / self.shape[1]);
        if each * self.shape[1] != self.cells {
            sums.resize(self.shape[1], 0.0);
            self.overlaps.iter().for_each(|&(cell, block, share)| sums[block] += by_cells[cell] * share);
        } else if each > 1 {
            sums.extend(by_cells.chunks_exact(each).map(|cells| cells.iter().sum::<f64>()));
        }
        let (by_blocks, mut by_times) = (if sums.is_empty() { by_cells } else { &sums }, [0.0; 2]);
        for (range, stay, slopes) in self.stays(time, length) {
            let by_stay = controls.map_or(0.0, |controls| dot(by_blocks, &controls[range.clone()]));
            by_times = [0, 1].map(|at| by_times[at] + by_stay * slopes[at]);
            add_scaled(&mut by_controls[range], stay, by_blocks);
        }
        by_times
    }

    /// The source in each cell, averaged over a step.
    #[inline(always)]
    pub fn source<T: Real>(&self, cells: usize, time: T, step: T, inputs: &impl Inputs<T>) -> Vec<T> {
        let mut source = vec![T::zero(); cells];
        for (interval, time_share) in self.periods.shares(time, step) {
            for &(cell, block, share) in &self.overlaps {
                let part = inputs.control(interval * self.shape[1] + block) * share;
                source[cell] += time_share.map_or(part, |time_share| part * time_share);
            }
        }
        source
    }
}
