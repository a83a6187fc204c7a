//! A gas's properties, from its closures.

use graytwin_sdk::{ClosureSpec, Description, Real};

use super::data::{Data, Gas, Quantity};
use super::laws::{CALORIC, Diffusivity, Laws, STATE};
use crate::closures::Closures;
use crate::parameters::{PRANDTL, VISCOSITY, VISCOSITY_CURVATURE, VISCOSITY_SLOPE};

/// About so many states show a report where the data lies.
const SAMPLES: usize = 4000;

#[derive(Clone)]
pub struct GasModel {
    pub data: Data,
    pub laws: Laws,
    /// Whether each cell is beyond the reach of the values on open and heated boundaries.
    pub is_interior: Vec<bool>,
}

impl GasModel {
    /// Adds its closures, with where its data lies. `speed` is the greatest.
    pub fn describe(&self, viscosity: f64, speed: f64, description: &mut Description) {
        let count = self.data.density.len();
        let samples = |spec: &ClosureSpec| {
            let arguments =
                Vec::from_iter(spec.arguments.iter().filter_map(|argument| Quantity::named(&argument.name)));
            let samples = (0..count).step_by((count / SAMPLES) | 1);
            samples.flat_map(|at| arguments.iter().filter_map(move |&argument| self.data.value(argument, at))).collect()
        };
        description.closures = self.laws.specs(&self.data, viscosity, 0.5 * speed * speed);
        (description.samples, description.has_start) = (description.closures.iter().map(samples).collect(), true);
    }
}

/// Where the gas's properties come from.
#[derive(Clone, Copy, PartialEq)]
pub enum PropertySource {
    /// The closures alone.
    Twin,
    /// The data, where it has them.
    Data,
    /// The same, with open boundaries ignored and a Prandtl number of 1: for closures that are still far off.
    Rough,
}

/// A gas with the closures and parameters of the moment.
pub struct Thermo<'a, T> {
    pub model: &'a GasModel,
    pub closures: &'a dyn Closures<T>,
    pub parameters: &'a [T],
    pub has_varying_viscosity: bool,
    pub source: PropertySource,
}

impl<T: Real> Thermo<'_, T> {
    /// The gas of one of the data's samples, which has these unknowns.
    pub fn at_sample(&self, sample: usize, unknowns: [T; 2]) -> Gas<T> {
        self.gas(
            unknowns,
            self.model.data.pressure_and_enthalpy(sample).filter(|_| self.source != PropertySource::Twin),
        )
    }

    /// The gas with these two unknowns. `known` is its pressure and enthalpy, where data stands in for the closure.
    #[inline(never)]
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
            Diffusivity::Conductivity(_) if self.source == PropertySource::Rough => gas.viscosity,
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
