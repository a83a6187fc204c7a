//! Runge-Kutta methods that preserve strong stability, in Shu-Osher form.

use graytwin_sdk::Real;

/// A stage is `keep × start + mix × (last + share × Δt L(last)) + recall × fifth stage`, with L taken at `time × Δt`.
pub struct Stage {
    pub keep: f64,
    pub mix: f64,
    pub share: f64,
    pub recall: f64,
    pub time: f64,
}

/// The index of the stage that the last one may recall.
pub const RECALLED_STAGE: usize = 4;

const fn stage(keep: f64, mix: f64, share: f64, recall: f64, time: f64) -> Stage {
    Stage { keep, mix, share, recall, time }
}

const SIXTH: f64 = 1.0 / 6.0;
pub const EULER: &[Stage] = &[stage(0.0, 1.0, 1.0, 0.0, 0.0)];
pub const SSP22: &[Stage] = &[stage(0.0, 1.0, 1.0, 0.0, 0.0), stage(0.5, 0.5, 1.0, 0.0, 1.0)];
pub const SSP33: &[Stage] =
    &[stage(0.0, 1.0, 1.0, 0.0, 0.0), stage(0.75, 0.25, 1.0, 0.0, 1.0), stage(1.0 / 3.0, 2.0 / 3.0, 1.0, 0.0, 0.5)];
/// Ketcheson's method in Shu-Osher form; its last stage recalls the fifth in place of that stage's Euler step.
pub const SSP104: &[Stage] = &[
    stage(0.0, 1.0, SIXTH, 0.0, 0.0),
    stage(0.0, 1.0, SIXTH, 0.0, SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 2.0 * SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 3.0 * SIXTH),
    stage(0.6, 0.4, SIXTH, 0.0, 4.0 * SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 2.0 * SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 3.0 * SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 4.0 * SIXTH),
    stage(0.0, 1.0, SIXTH, 0.0, 5.0 * SIXTH),
    stage(-0.5, 0.6, SIXTH, 0.9, 1.0),
];

impl Stage {
    /// Completes the stage, once `cells` holds its Euler step.
    #[inline(always)]
    pub fn blend<T: Real>(&self, cells: &mut [T], start: &[T], fifth: &[T]) {
        if self.keep != 0.0 {
            for (cell, &start) in cells.iter_mut().zip(start) {
                *cell = *cell * self.mix + start * self.keep;
            }
        }
        if self.recall != 0.0 {
            for (cell, &fifth) in cells.iter_mut().zip(fifth) {
                *cell += fifth * self.recall;
            }
        }
    }
}
