//! The mismatch between the wells and what was measured in the field.

use graytwin_sdk::Real;
use graytwin_sdk::abi::Reservoir;

use crate::settings::ObjectiveSettings;
use crate::twin::BlackOil;

/// The default errors of oil, water, gas and pressure, as shares of the largest measurement of each. They must not
/// depend on the run, or two runs' mismatches could not be compared.
const SHARES: [f64; 4] = [0.05, 0.05, 0.05, 0.01];

pub fn errors(run: &Reservoir, objective: &ObjectiveSettings) -> [f64; 4] {
    let largest = |at: usize| run.wells.iter().flatten().filter_map(|well| well.measured[at]).fold(0.0, f64::max);
    // Where no water has come yet, water that comes too early still counts.
    let liquid = largest(0).max(largest(1));
    let sizes = [liquid, liquid, largest(2), largest(3)];
    std::array::from_fn(|at| objective.errors()[at].unwrap_or(SHARES[at] * sizes[at]))
}

impl BlackOil {
    /// The sum of squares at an interval's end. A well that is shut has no rates, and no pressure to compare.
    pub fn history_mismatch<T: Real>(&self, interval: usize, state: &[T]) -> T {
        let mut values =
            vec![[Some(T::zero()), Some(T::zero()), Some(T::zero()), None]; self.run.wells[interval].len()];
        for well in self.schedule.open_at_end(interval) {
            let [oil, water, gas] = well.rates(&self.model.layout, state).map(|rate| rate * well.direction());
            values[well.listed] = [oil, water, gas, state[self.model.layout.bhp(well.number)]].map(Some);
        }
        let mut sum = T::zero();
        for (well, values) in self.run.wells[interval].iter().zip(values) {
            for at in (0..4).filter(|&at| self.errors[at] > 0.0) {
                if let Some((value, measured)) = values[at].zip(well.measured[at]) {
                    sum += ((value - measured) / self.errors[at]).square();
                }
            }
        }
        sum
    }
}
