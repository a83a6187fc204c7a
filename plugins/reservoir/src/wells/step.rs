//! What the wells see of the reservoir during a step.

use graytwin_sdk::abi::Units;
use graytwin_sdk::{Inputs, Real};

use super::limits::MeanState;
use crate::cell::{Moment, ReservoirModel};
use crate::fluids::{Fluid, OIL, WATER};
use crate::time_step::TimeStep;

pub struct WellStep<'a, T, I> {
    pub model: &'a ReservoirModel,
    pub step: &'a TimeStep,
    pub before: &'a Moment<'a, T, I>,
    /// When the mobilities are taken.
    pub lagged: &'a Moment<'a, T, I>,
    pub new: &'a [T],
    pub units: &'a Units,
    pub rate_scale: f64,
}

/// The pressures in a wellbore above its bottom-hole pressure, and the density at its top.
pub struct Heads<T> {
    pub heads: Vec<T>,
    pub density: T,
    /// With segments: the part of each head that is no weight, and what each connection would give back to its cell.
    pub losses: Vec<T>,
    pub mixtures: Vec<[T; 3]>,
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// At the start of the step.
    pub fn mean_state<'a>(&self, fluid: &'a Fluid) -> MeanState<'a, T> {
        let mut sums = [T::zero(); 4];
        for (cell, volumes) in self.model.grid.cells.iter().enumerate() {
            let contents = self.model.contents(self.before.state, self.before.memories, cell);
            let pores = self.model.pores(self.before, cell) * volumes.pore_volume;
            // With water alone, the mean is over all pores.
            let weight = pores * (-contents.saturations[WATER] + 1.0).max(T::from(1e-9));
            let terms = [T::from(1.0), contents.pressures[OIL], contents.rs, contents.rv];
            (0..4).for_each(|at| sums[at] += weight * terms[at]);
        }
        let [_, p, rs, rv] = sums.map(|sum| sum / sums[0]);
        MeanState { fluid, p, rs, rv }
    }

    /// At the start of the step.
    pub fn mean_pressure(&self) -> T {
        let cells = self.before.state.iter().step_by(self.model.layout.width()).zip(&self.model.grid.cells);
        let (sum, volume) = cells.fold((T::zero(), 0.0), |(sum, volume), (&p, cell)| {
            (sum + p * cell.pore_volume, volume + cell.pore_volume)
        });
        sum / volume
    }
}
