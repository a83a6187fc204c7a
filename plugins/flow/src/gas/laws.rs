//! The gas's unknown laws.

use graytwin_sdk::{Argument, ClosureSpec, Error, Real, Result};

use super::{Data, Fluid, Gas, Source};
use crate::parameters::{PRANDTL, VISCOSITY, VISCOSITY_CURVATURE, VISCOSITY_SLOPE};
use crate::settings::TwinSettings;

/// p(U, ρ), or else ρ(p, T).
const STATE: usize = 0;
/// T(p, h), or else h(p, T); there is none if the output has no T.
const CALORIC: usize = 1;

/// How the diffusivity of enthalpy, α = λ / c_p, is known.
#[derive(Clone, Copy)]
enum Diffusivity {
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
    diffusivity: Diffusivity,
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
        let middle_temperature = data.argument("T", "K").map(|range| 0.5 * (range.low + range.high));
        Ok(Self { by_energy: data.energy.is_some(), middle_temperature, diffusivity })
    }

    pub fn closures(&self) -> usize {
        1 + usize::from(self.middle_temperature.is_some())
            + usize::from(matches!(self.diffusivity, Diffusivity::Closure(_)))
    }

    /// `kinetic` is the largest kinetic energy per mass.
    pub fn specs(&self, data: &Data, viscosity: f64, kinetic: f64) -> Vec<ClosureSpec> {
        let [energy, density, pressure, temperature, enthalpy] =
            [("U", "J/m3"), ("rho", "kg/m3"), ("p", "Pa"), ("T", "K"), ("h", "J/kg")]
                .map(|(name, unit)| data.argument(name, unit));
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

impl<T: Real> Fluid<'_, T> {
    /// The gas with these two unknowns. `known` is its pressure and enthalpy, where data stands in for the closure.
    pub fn gas(&self, unknowns: [T; 2], known: Option<[f64; 2]>) -> Gas<T> {
        let (laws, closures) = (&self.model.laws, self.closures);
        let [pressure, density, enthalpy] = match (laws.by_energy, known) {
            (true, Some([pressure, enthalpy])) => [T::from(pressure), unknowns[1], T::from(enthalpy)],
            (true, None) => {
                let pressure = self.state(unknowns);
                [pressure, unknowns[1], (unknowns[0] + pressure) / unknowns[1]]
            }
            (false, _) => [unknowns[0], self.state(unknowns), closures.value(CALORIC, unknowns)],
        };
        let mut gas = Gas {
            unknowns,
            pressure,
            density,
            enthalpy,
            viscosity: self.parameters[VISCOSITY],
            diffusivity: T::zero(),
        };
        if let Some(middle) = laws.middle_temperature.filter(|_| self.has_varying_viscosity) {
            let warmth = self.temperature(&gas).map_or(T::zero(), |it| (it / middle).max(T::from(0.01)).ln());
            let exponent = self.parameters[VISCOSITY_SLOPE] + self.parameters[VISCOSITY_CURVATURE] * warmth * 0.5;
            gas.viscosity = gas.viscosity * (exponent * warmth).exp();
        }
        gas.diffusivity = match laws.diffusivity {
            Diffusivity::Absent => T::zero(),
            Diffusivity::Prandtl => gas.viscosity / self.parameters[PRANDTL],
            Diffusivity::Closure(index) => closures.value(index, unknowns),
            // A first fit must not lean on the slope of an untrained closure.
            Diffusivity::Conductivity(_) if self.source == Source::Rough => gas.viscosity,
            Diffusivity::Conductivity(value) if laws.by_energy => {
                closures.slope(CALORIC, [pressure, enthalpy], 1) * value
            }
            // No gas has a Prandtl number below a hundredth, but a half-trained closure may.
            Diffusivity::Conductivity(value) => {
                closures.slope(CALORIC, unknowns, 1).max(gas.viscosity.recip() * (0.01 * value)).recip() * value
            }
        };
        gas
    }

    /// The state equation's own value: p or else ρ.
    pub fn state(&self, unknowns: [T; 2]) -> T {
        self.closures.value(STATE, unknowns)
    }

    /// The temperature, if the twin has one.
    pub fn temperature(&self, gas: &Gas<T>) -> Option<T> {
        match self.model.laws.by_energy {
            true => {
                self.model.laws.middle_temperature.map(|_| self.closures.value(CALORIC, [gas.pressure, gas.enthalpy]))
            }
            false => Some(gas.unknowns[1]),
        }
    }

    /// U and ρ at this pressure and enthalpy, by Newton's method from the density `near`.
    pub fn unknowns_at(&self, pressure: T, enthalpy: T, near: T) -> [T; 2] {
        let mut density = near;
        // The iteration that finds the value converged makes the derivatives exact too.
        for _ in 0..20 {
            let at = [density * enthalpy - pressure, density];
            let sound_squared = self.closures.slope(STATE, at, 0) * enthalpy + self.closures.slope(STATE, at, 1);
            let change = (pressure - self.state(at)) / sound_squared.max(T::from(1e-30));
            let has_converged = change.value().abs() < 1e-12 * density.value();
            density += change.min(density * 0.2).max(density * -0.2);
            if has_converged {
                break;
            }
        }
        [density * enthalpy - pressure, density]
    }

    /// T at this pressure and enthalpy, by Newton's method from a temperature that is very `near`.
    pub fn temperature_at(&self, pressure: T, enthalpy: T, near: T) -> T {
        (0..4).fold(near, |temperature, _| {
            let capacity = self.closures.slope(CALORIC, [pressure, temperature], 1).max(T::from(10.0));
            temperature + (enthalpy - self.closures.value(CALORIC, [pressure, temperature])) / capacity
        })
    }

    /// The enthalpy that keeps the temperature of the gas at `known` pressure and enthalpy under another pressure.
    pub fn isothermal(&self, known: [f64; 2], pressure: T) -> T {
        let mut enthalpy = T::from(known[1]);
        if self.model.laws.middle_temperature.is_some() {
            let wanted = self.closures.value(CALORIC, known.map(T::from));
            for _ in 0..4 {
                let gap = wanted - self.closures.value(CALORIC, [pressure, enthalpy]);
                enthalpy += gap / self.closures.slope(CALORIC, [pressure, enthalpy], 1).max(T::from(1e-9));
            }
        }
        enthalpy
    }
}
