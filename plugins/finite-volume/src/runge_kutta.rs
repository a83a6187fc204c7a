//! Explicit Runge-Kutta methods.

use graytwin_sdk::Real;

/// In Shu-Osher form, a stage is `keep × start + mix × (last + share × Δt L(last)) + recall × fifth stage`, with L taken at `time × Δt`.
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

pub const MIDPOINT: &[(f64, f64)] = &[(0.0, 0.0), (0.5, 1.0)];
pub const RK4: &[(f64, f64)] = &[(0.0, SIXTH), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, SIXTH)];

#[derive(Clone, Copy)]
pub enum RungeKutta {
    /// The form of the methods that preserve strong stability.
    ShuOsher(&'static [Stage]),
    /// For each stage, how far into the step it looks along the slope of the stage before, and its weight.
    Butcher(&'static [(f64, f64)]),
}

/// `values += factor × rates`
pub fn add_scaled<T: Real>(values: &mut [T], factor: T, rates: &[T]) {
    values.iter_mut().zip(rates).for_each(|(value, &rate)| *value += rate * factor);
}

impl RungeKutta {
    /// The state after a step. `rates` gets each stage's state, which it may constrain, and its time as a share of the step.
    pub fn step<T: Real>(self, start: &[T], length: T, mut rates: impl FnMut(&mut [T], f64) -> Vec<T>) -> Vec<T> {
        // Callers append the time and the wave speed.
        let mut state = Vec::with_capacity(start.len() + 2);
        state.extend_from_slice(start);
        match self {
            Self::ShuOsher(stages) => {
                let mut recalled = Vec::new();
                for (index, stage) in stages.iter().enumerate() {
                    let slope = rates(&mut state, stage.time);
                    add_scaled(&mut state, length * stage.share, &slope);
                    stage.blend(&mut state, start, &recalled);
                    if index == RECALLED_STAGE {
                        recalled.clone_from(&state);
                    }
                }
            }
            Self::Butcher(stages) => {
                let mut slope = Vec::new();
                for &(share, weight) in stages {
                    let mut ahead = start.to_vec();
                    add_scaled(&mut ahead, length * share, &slope);
                    slope = rates(&mut ahead, share);
                    add_scaled(&mut state, length * weight, &slope);
                }
            }
        }
        state
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    /// The error at t = 1 in y' = (1 + t) y, whose solution is exp(t + t² / 2).
    fn error(method: RungeKutta, steps: usize) -> f64 {
        let (length, mut state) = (1.0 / steps as f64, vec![1.0]);
        for step in 0..steps {
            state = method.step(&state, length, |y, share| vec![(1.0 + (step as f64 + share) * length) * y[0]]);
        }
        (state[0] - 1.5f64.exp()).abs()
    }

    #[test]
    fn each_method_has_its_order() {
        use RungeKutta::*;
        let orders = [
            (ShuOsher(EULER), 1.0),
            (ShuOsher(SSP22), 2.0),
            (Butcher(MIDPOINT), 2.0),
            (ShuOsher(SSP33), 3.0),
            (ShuOsher(SSP104), 4.0),
            (Butcher(RK4), 4.0),
        ];
        for (at, (method, order)) in orders.into_iter().enumerate() {
            let found = (error(method, 64) / error(method, 128)).log2();
            assert!((found - order).abs() < 0.15, "method {at}: {found}");
        }
    }
}
