//! The control's source in plain numbers, and its adjoint.

use std::ops::Range;

use super::vectors::{Array, add_scaled, dot};
use crate::controls::Blocks;

impl Blocks {
    /// For each period that a step touches: its controls, and the time spent in it with the derivatives of that by the
    /// step's start and by its length.
    fn stays(&self, time: f64, length: f64) -> impl Iterator<Item = (Range<usize>, f64, [f64; 2])> {
        let ((first, last), each) = (self.periods.touched(time, time + length), self.count() / self.periods.count);
        (first..last + 1).map(move |period| {
            let edge = |period: usize| self.periods.start + period as f64 * self.periods.duration - time;
            let begins = if period == first { 0.0 } else { edge(period) };
            let ends = if period == last { length } else { edge(period + 1) };
            let slopes = [f64::from(period == last) - f64::from(period == first), f64::from(period == last)];
            (period * each..(period + 1) * each, ends - begins, slopes)
        })
    }

    /// [`Self::source`], written to `array` unless some of the controls are that already.
    pub fn plain_source<'a>(
        &self,
        cells: usize,
        [time, length]: [f64; 2],
        controls: &'a [f64],
        array: &'a mut Array,
    ) -> &'a [f64] {
        let source = array.sized(cells);
        for (index, (range, stay, _)) in self.stays(time, length).enumerate() {
            let (blocks, time_share) = (&controls[range], stay / length);
            if self.are_cells && stay == length {
                return blocks;
            } else if index == 0 {
                source.fill(0.0);
            }
            if self.are_cells {
                add_scaled(source, time_share, blocks);
                continue;
            }
            for (cells, block, share) in &self.overlaps {
                let part = blocks[*block] * share * time_share;
                source[cells.clone()].iter_mut().for_each(|cell| *cell += part);
            }
        }
        source
    }

    /// Given the derivatives of something by what the source adds to each cell in a step, adds those by the controls to
    /// `by_controls`. If the `controls` are given, it returns those by the step's start and by its length.
    pub fn pull_source(
        &self,
        [time, length]: [f64; 2],
        by_cells: &[f64],
        controls: Option<&[f64]>,
        by_controls: &mut [f64],
    ) -> [f64; 2] {
        let mut sums = Vec::new();
        if !self.are_cells {
            sums.resize(self.count() / self.periods.count, 0.0);
            for (cells, block, share) in &self.overlaps {
                sums[*block] += share * by_cells[cells.clone()].iter().sum::<f64>();
            }
        }
        let (by_blocks, mut by_times) = (if self.are_cells { by_cells } else { &sums }, [0.0; 2]);
        for (range, stay, slopes) in self.stays(time, length) {
            let by_stay = controls.map_or(0.0, |controls| dot(by_blocks, &controls[range.clone()]));
            by_times = [0, 1].map(|at| by_times[at] + by_stay * slopes[at]);
            add_scaled(&mut by_controls[range], stay, by_blocks);
        }
        by_times
    }
}
