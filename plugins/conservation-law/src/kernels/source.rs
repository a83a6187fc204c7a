//! The control's source in plain numbers, and its adjoint.

use super::vectors::{Array, add_scaled, dot};
use crate::controls::Blocks;

impl Blocks {
    /// [`Self::source`], written to `array` unless some of the controls are that already.
    pub fn plain_source<'a>(
        &self,
        cells: usize,
        [time, length]: [f64; 2],
        controls: &'a [f64],
        array: &'a mut Array,
    ) -> &'a [f64] {
        let source = array.sized(cells);
        for (index, (period, stay, _)) in self.periods.stays(time, length).enumerate() {
            let (blocks, time_share) = (&controls[self.of_period(period)], stay / length);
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
            sums.resize(self.each, 0.0);
            for (cells, block, share) in &self.overlaps {
                sums[*block] += share * by_cells[cells.clone()].iter().sum::<f64>();
            }
        }
        let (by_blocks, mut by_times) = (if self.are_cells { by_cells } else { &sums }, [0.0; 2]);
        for (period, stay, slopes) in self.periods.stays(time, length) {
            let by_stay = controls.map_or(0.0, |controls| dot(by_blocks, &controls[self.of_period(period)]));
            by_times = [0, 1].map(|at| by_times[at] + by_stay * slopes[at]);
            add_scaled(&mut by_controls[self.of_period(period)], stay, by_blocks);
        }
        by_times
    }
}
