//! The gas's unknown laws.

use graytwin_sdk::{Argument, ClosureSpec, Error, Result};

use super::data::{Data, Quantity};
use crate::settings::TwinSettings;

/// p(U, ρ), or else ρ(p, T).
pub const STATE: usize = 0;
/// T(p, h), or else h(p, T); there is none if the output has no T.
pub const CALORIC: usize = 1;

/// How the diffusivity of enthalpy, α = λ / c_p, is known.
#[derive(Clone, Copy)]
pub enum Diffusivity {
    Absent,
    Prandtl,
    Conductivity(f64),
    Closure(usize),
}

/// Which closures the twin has.
#[derive(Clone, Copy)]
pub struct Laws {
    /// Whether a cell's unknowns are U and ρ. Otherwise the output gives no U, and they are p and T.
    pub by_energy: bool,
    /// The middle of the data's temperatures, if it has any.
    pub middle_temperature: Option<f64>,
    pub diffusivity: Diffusivity,
}

/// A closure about the middle of the values that it is known or likely to take.
fn closure(of: Argument, arguments: [&Argument; 2]) -> ClosureSpec {
    let scale = (of.high - of.low).max(1e-6 * of.high.abs());
    let mut spec = ClosureSpec::new(&of.name, arguments.map(Argument::clone).to_vec(), scale);
    (spec.base, spec.unit) = (0.5 * (of.low + of.high), of.unit);
    spec
}

fn likely(name: &str, unit: &str, middle: f64, reach: f64) -> Argument {
    let mut argument = Argument::covering(name, [middle - reach, middle + reach]);
    argument.unit = unit.into();
    argument
}

impl Laws {
    pub fn new(settings: &TwinSettings, data: &Data) -> Result<Self> {
        let diffusivity = match (settings.prandtl, settings.conductivity) {
            (Some(_), Some(_)) => {
                return Err(Error::config("twin.prandtl", "and twin.conductivity cannot both be constant; give one"));
            }
            (Some(prandtl), _) if prandtl <= 0.0 => return Err(Error::config("twin.prandtl", "must be above 0")),
            (_, Some(conductivity)) if conductivity < 0.0 => {
                return Err(Error::config("twin.conductivity", "must not be negative"));
            }
            (Some(_), _) => Diffusivity::Prandtl,
            (_, Some(0.0)) => Diffusivity::Absent,
            (_, Some(conductivity)) if data.temperature.is_some() => Diffusivity::Conductivity(conductivity),
            _ => Diffusivity::Closure(1 + usize::from(data.temperature.is_some())),
        };
        let middle_temperature = data.argument(Quantity::Temperature).map(|range| 0.5 * (range.low + range.high));
        Ok(Self { by_energy: data.energy.is_some(), middle_temperature, diffusivity })
    }

    pub fn closures(&self) -> usize {
        1 + usize::from(self.middle_temperature.is_some())
            + usize::from(matches!(self.diffusivity, Diffusivity::Closure(_)))
    }

    /// `kinetic` is the largest kinetic energy per mass.
    pub fn specs(&self, data: &Data, viscosity: f64, kinetic: f64) -> Vec<ClosureSpec> {
        let [energy, density, pressure, temperature, enthalpy] = Quantity::ALL.map(|quantity| data.argument(quantity));
        let (density, mut specs) = (density.unwrap_or_default(), Vec::new());
        if let Some(energy) = energy {
            // With no p in the output, start near that of a diatomic gas, and allow for far more.
            let reach = (energy.high - energy.low).max(density.high * kinetic);
            let pressure = pressure.unwrap_or_else(|| likely("p", "Pa", 0.4 * energy.high.max(0.0), reach));
            specs.push(closure(pressure.clone(), [&energy, &density]));
            specs.extend(
                temperature.zip(enthalpy).map(|(temperature, enthalpy)| closure(temperature, [&pressure, &enthalpy])),
            );
        } else if let Some((pressure, temperature)) = pressure.zip(temperature) {
            let enthalpy = likely("h", "J/kg", 0.0, kinetic.max(1e3 * (temperature.high - temperature.low)));
            specs.extend([density, enthalpy].map(|of| closure(of, [&pressure, &temperature])));
        }
        if let Diffusivity::Closure(_) = self.diffusivity {
            let mut spec = ClosureSpec::positive("alpha", specs[STATE].arguments.clone(), viscosity);
            spec.arguments.iter_mut().for_each(|argument| argument.optional = true);
            spec.unit = "kg/(m s)".into();
            specs.push(spec);
        }
        specs
    }
}
