//! The gas's unknown laws.

use graytwin_sdk::{Argument, ClosureSpec, Error, Inputs, Real, Result};

use crate::data::Data;
use crate::settings::TwinSettings;
use crate::viscosity::Viscosity;

/// p(U, ρ), or else ρ(p, T).
const STATE: usize = 0;
/// T(p, h), or else h(p, T); there is none if the output has no T.
const CALORIC: usize = 1;

/// How the diffusivity of enthalpy, α = λ / c_p, is known.
#[derive(Clone, Copy)]
enum Diffusivity {
    Absent,
    Prandtl(f64),
    Conductivity(f64),
    Closure(usize),
}

/// Which closures the twin has.
#[derive(Clone, Copy)]
pub struct Laws {
    /// Whether a cell's unknowns are U and ρ. Otherwise the output gives no U, and they are p and T.
    pub by_energy: bool,
    pub has_temperature: bool,
    diffusivity: Diffusivity,
    pub viscosity: Viscosity,
}

/// The gas in a cell or on a boundary face.
#[derive(Clone, Copy)]
pub struct Gas<T> {
    pub pressure: T,
    pub density: T,
    pub enthalpy: T,
    pub diffusivity: T,
}

pub fn argument(name: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Argument {
    let mut argument = Argument::covering(name, values);
    argument.unit = unit.into();
    argument
}

/// A closure about the middle of the values that it is known or likely to take.
fn closure(of: Argument, arguments: [&Argument; 2]) -> ClosureSpec {
    let scale = (of.high - of.low).max(1e-6 * of.high.abs());
    let mut spec = ClosureSpec::new(&of.name, arguments.map(Argument::clone).to_vec(), scale);
    (spec.base, spec.unit) = (0.5 * (of.low + of.high), of.unit);
    spec
}

impl Laws {
    /// `kinetic` is the largest kinetic energy per mass.
    pub fn new(
        settings: &TwinSettings,
        data: &Data,
        viscosity: Viscosity,
        kinetic: f64,
    ) -> Result<(Self, Vec<ClosureSpec>)> {
        let density = argument("rho", "kg/m3", data.density.iter().copied());
        let range = |name, unit, values: &Option<Vec<f64>>| {
            values.as_ref().map(|values| argument(name, unit, values.iter().copied()))
        };
        let (pressure, temperature) = (range("p", "Pa", &data.pressure), range("T", "K", &data.temperature));
        let mut specs = Vec::new();
        match (range("U", "J/m3", &data.energy), pressure) {
            (Some(energy), pressure) => {
                // With no p in the output, start near that of a diatomic gas, and allow for far more.
                let (middle, reach) =
                    (0.4 * energy.high.max(0.0), (energy.high - energy.low).max(density.high * kinetic));
                let pressure = pressure.unwrap_or_else(|| argument("p", "Pa", [middle - reach, middle + reach]));
                specs.push(closure(pressure.clone(), [&energy, &density]));
                let enthalpy = argument("h", "J/kg", (0..data.density.len()).filter_map(|cell| data.enthalpy_in(cell)));
                specs.extend(temperature.map(|temperature| closure(temperature, [&pressure, &enthalpy])));
            }
            (None, pressure) => {
                let known = pressure
                    .zip(temperature)
                    .ok_or_else(|| Error::data("the output has neither energy nor p and T"))?;
                let reach = kinetic.max(1e3 * (known.1.high - known.1.low));
                specs.extend(
                    [density, argument("h", "J/kg", [-reach, reach])].map(|of| closure(of, [&known.0, &known.1])),
                );
            }
        }
        let diffusivity = match (settings.prandtl, settings.conductivity) {
            (Some(_), Some(_)) => {
                return Err(Error::config("twin.prandtl", "and twin.conductivity cannot both be constant; give one"));
            }
            (Some(prandtl), _) if prandtl <= 0.0 => return Err(Error::config("twin.prandtl", "must be above 0")),
            (_, Some(conductivity)) if conductivity < 0.0 => {
                return Err(Error::config("twin.conductivity", "must not be negative"));
            }
            (Some(prandtl), _) => Diffusivity::Prandtl(prandtl),
            (_, Some(0.0)) => Diffusivity::Absent,
            (_, Some(conductivity)) if data.temperature.is_some() => Diffusivity::Conductivity(conductivity),
            _ => {
                let mut spec = ClosureSpec::positive("alpha", specs[STATE].arguments.clone(), viscosity.value);
                spec.arguments.iter_mut().for_each(|argument| argument.optional = true);
                spec.unit = "kg/(m s)".into();
                specs.push(spec);
                Diffusivity::Closure(specs.len() - 1)
            }
        };
        let laws = Self {
            by_energy: data.energy.is_some(),
            has_temperature: data.temperature.is_some(),
            diffusivity,
            viscosity,
        };
        Ok((laws, specs))
    }

    /// The gas with these two unknowns. `known` is its pressure and enthalpy, where data stands in for the closure.
    pub fn gas<T: Real>(&self, unknowns: [T; 2], known: Option<[f64; 2]>, inputs: &impl Inputs<T>) -> Gas<T> {
        let [pressure, density, enthalpy] = match (self.by_energy, known) {
            (true, Some([pressure, enthalpy])) => [T::from(pressure), unknowns[1], T::from(enthalpy)],
            (true, None) => {
                let pressure = inputs.closure(STATE, unknowns);
                [pressure, unknowns[1], (unknowns[0] + pressure) / unknowns[1]]
            }
            (false, _) => [unknowns[0], inputs.closure(STATE, unknowns), inputs.closure(CALORIC, unknowns)],
        };
        let diffusivity = match self.diffusivity {
            Diffusivity::Absent => T::zero(),
            Diffusivity::Prandtl(prandtl) => self.viscosity.of(inputs) / prandtl,
            Diffusivity::Closure(index) => inputs.closure(index, unknowns),
            Diffusivity::Conductivity(value) if self.by_energy => {
                inputs.closure_slope(CALORIC, [pressure, enthalpy], 1) * value
            }
            // No gas has a Prandtl number below a hundredth, but a half-trained closure may.
            Diffusivity::Conductivity(value) => {
                inputs.closure_slope(CALORIC, unknowns, 1).max(T::from(0.01 * value / self.viscosity.value)).recip()
                    * value
            }
        };
        Gas { pressure, density, enthalpy, diffusivity }
    }

    /// The diffusivity for a first fit, which must not lean on the slope of an untrained closure.
    pub fn rough_diffusivity<T: Real>(&self, exact: T) -> T {
        if matches!(self.diffusivity, Diffusivity::Conductivity(_)) { T::from(self.viscosity.value) } else { exact }
    }

    /// The state equation's own value: p or else ρ.
    pub fn state<T: Real>(&self, unknowns: [T; 2], inputs: &impl Inputs<T>) -> T {
        inputs.closure(STATE, unknowns)
    }

    /// The temperature, if the twin has one.
    pub fn temperature<T: Real>(&self, unknowns: [T; 2], gas: &Gas<T>, inputs: &impl Inputs<T>) -> Option<T> {
        match self.by_energy {
            true => self.has_temperature.then(|| inputs.closure(CALORIC, [gas.pressure, gas.enthalpy])),
            false => Some(unknowns[1]),
        }
    }

    /// U and ρ at this pressure and enthalpy, by Newton's method from the density `near`.
    pub fn unknowns_at<T: Real>(&self, pressure: T, enthalpy: T, near: T, inputs: &impl Inputs<T>) -> [T; 2] {
        let mut density = near;
        // The iteration that finds the value converged makes the derivatives exact too.
        for _ in 0..20 {
            let at = [density * enthalpy - pressure, density];
            let sound_squared = inputs.closure_slope(STATE, at, 0) * enthalpy + inputs.closure_slope(STATE, at, 1);
            let change = (pressure - inputs.closure(STATE, at)) / sound_squared.max(T::from(1e-30));
            let has_converged = change.value().abs() < 1e-12 * density.value();
            density += change.min(density * 0.2).max(density * -0.2);
            if has_converged {
                break;
            }
        }
        [density * enthalpy - pressure, density]
    }

    /// T at this pressure and enthalpy, by Newton's method from a temperature that is very `near`.
    pub fn temperature_at<T: Real>(&self, pressure: T, enthalpy: T, near: T, inputs: &impl Inputs<T>) -> T {
        (0..4).fold(near, |temperature, _| {
            let capacity = inputs.closure_slope(CALORIC, [pressure, temperature], 1).max(T::from(10.0));
            temperature + (enthalpy - inputs.closure(CALORIC, [pressure, temperature])) / capacity
        })
    }

    /// The enthalpy that keeps the temperature of the gas at `known` pressure and enthalpy under another pressure.
    pub fn isothermal<T: Real>(&self, known: [f64; 2], pressure: T, inputs: &impl Inputs<T>) -> T {
        let mut enthalpy = T::from(known[1]);
        for _ in (0..4).filter(|_| self.has_temperature) {
            let gap = inputs.closure(CALORIC, known.map(T::from)) - inputs.closure(CALORIC, [pressure, enthalpy]);
            enthalpy += gap / inputs.closure_slope(CALORIC, [pressure, enthalpy], 1).max(T::from(1e-9));
        }
        enthalpy
    }
}
