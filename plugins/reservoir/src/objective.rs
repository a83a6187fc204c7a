//! The objective.

use graytwin_sdk::abi::Units;
use graytwin_sdk::{Error, Inputs, Real};

use crate::fluids::{GAS, OIL, WATER, dot};
use crate::settings::{ObjectiveKind, ObjectiveSettings};
use crate::wells::well::WellSpec;

impl ObjectiveSettings {
    pub fn check(&self) -> Result<(), Error> {
        let Self { kind, oil_price, gas_price, discount_rate, .. } = *self;
        let costs = [self.gas_injection_cost, self.water_cost, self.injection_cost, self.polymer_cost];
        let has_prices = costs != [0.0; 4] || [oil_price.unwrap_or(0.0), gas_price, discount_rate] != [0.0; 3];
        if kind == ObjectiveKind::Npv && oil_price.is_none() && gas_price == 0.0 {
            return Err(Error::config("objective.oil_price", "is needed for the net present value"));
        }
        if kind != ObjectiveKind::Npv && has_prices {
            return Err(Error::config("objective.kind", "must be \"npv\" for prices and a discount rate to count"));
        }
        if !(0.0..=1.0).contains(&discount_rate) {
            return Err(Error::config("objective.discount_rate", "must be from 0 to 1: write 0.1 for 10% a year"));
        }
        for (name, error) in ["oil", "water", "gas", "bhp"].into_iter().zip(self.errors()) {
            if error.is_some() && kind != ObjectiveKind::HistoryMismatch {
                return Err(Error::config("objective.kind", "must be \"history-mismatch\" for errors to count"));
            } else if error.is_some_and(|error| error < 1e-30) {
                return Err(Error::config(format!("objective.{name}_error"), "must be above 0"));
            }
        }
        Ok(())
    }

    /// Those that the config states, in the order of a well's measurements.
    pub fn errors(&self) -> [Option<f64>; 4] {
        [self.oil_error, self.water_error, self.gas_error, self.bhp_error]
    }

    /// In words, and its unit.
    pub fn describe(&self, units: &Units) -> (String, String) {
        let (words, unit) = match self.kind {
            ObjectiveKind::OilInPlace => ("oil in place at the last report", &*units.surface_volume),
            ObjectiveKind::OilProduced => ("oil produced", &*units.surface_volume),
            ObjectiveKind::WaterProduced => ("water produced", &*units.surface_volume),
            ObjectiveKind::GasProduced => ("gas produced", &*units.gas_volume),
            ObjectiveKind::Npv => ("net present value", ""),
            ObjectiveKind::HistoryMismatch => ("mismatch to the wells' history", ""),
        };
        (words.into(), unit.into())
    }

    /// What a well adds in a unit of time, with these rates out of the reservoir.
    pub fn income<T: Real>(&self, well: &WellSpec, rates: [T; 3], inputs: &impl Inputs<T>) -> T {
        let prices = match self.kind {
            ObjectiveKind::OilInPlace | ObjectiveKind::HistoryMismatch => [0.0; 3],
            ObjectiveKind::OilProduced => [1.0, 0.0, 0.0],
            ObjectiveKind::WaterProduced => [0.0, 1.0, 0.0],
            ObjectiveKind::GasProduced => [0.0, 0.0, 1.0],
            ObjectiveKind::Npv => [self.oil_price.unwrap_or(0.0), -self.water_cost, self.gas_price],
        };
        let income = match well.injects {
            None => dot(rates, prices.map(T::from)),
            Some(WATER) => rates[WATER] * (well.concentration.get(inputs) * self.polymer_cost + self.injection_cost),
            Some(GAS) => rates[GAS] * self.gas_injection_cost,
            Some(_) => rates[OIL] * self.oil_price.unwrap_or(0.0),
        };
        income * well.efficiency
    }
}
