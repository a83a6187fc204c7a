//! The gas's closures against the data's own states.

use graytwin_sdk::Real;

use super::{Fluid, Gas};
use crate::observed::{DENSITY, PRESSURE, Rows, TEMPERATURE};

impl<T: Real> Fluid<'_, T> {
    /// Adds the gaps between the data and what the closures say of each sample. `cells` has the gas of the first ones.
    pub fn compare(&self, cells: &[Gas<T>], rows: &mut Rows<'_, T>) {
        let (data, by_energy) = (&self.model.data, self.model.laws.by_energy);
        for sample in 0..data.density.len() {
            let gas = cells
                .get(sample)
                .copied()
                .unwrap_or_else(|| self.at_sample(sample, data.unknowns(sample).map(T::from)));
            if !by_energy {
                rows.add_gap(DENSITY, gas.density - data.density[sample]);
                continue;
            }
            if let Some(pressure) = &data.pressure {
                rows.add_gap(PRESSURE, self.state(gas.unknowns) - pressure[sample]);
            }
            if let Some((twin, data)) = self.temperature(&gas).zip(data.temperature.as_ref()) {
                rows.add_gap(TEMPERATURE, twin - data[sample]);
            }
        }
    }

    /// Where Newton's method starts in a cell. A gas that misses the data's pressure by over `tolerance` keeps that and
    /// the enthalpy, not U and ρ.
    pub fn start(&self, cell: usize, tolerance: f64) -> [f64; 2] {
        let unknowns = self.model.data.unknowns(cell);
        match self.model.data.pressure_and_enthalpy(cell) {
            Some([pressure, enthalpy]) if (self.state(unknowns.map(T::from)).value() - pressure).abs() > tolerance => {
                self.unknowns_at(T::from(pressure), T::from(enthalpy), T::from(unknowns[1])).map(Real::value)
            }
            _ => unknowns,
        }
    }
}
