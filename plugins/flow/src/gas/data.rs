//! The state of a gas, and what the output tells of it.

use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::{Argument, Error, Real, Result};

use crate::patch::patches;
use crate::run::Run;
use crate::settings::Fields;

/// The gas in a cell or on a boundary face.
#[derive(Clone, Copy)]
pub struct Gas<T> {
    /// U and ρ, or else p and T.
    pub unknowns: [T; 2],
    pub pressure: T,
    pub density: T,
    pub enthalpy: T,
    pub viscosity: T,
    /// That of enthalpy, λ / c_p.
    pub diffusivity: T,
}

/// What a closure may depend on.
#[derive(Clone, Copy)]
pub enum Quantity {
    /// The internal energy per volume.
    Energy,
    Density,
    Pressure,
    Temperature,
    Enthalpy,
}

impl Quantity {
    pub const ALL: [Self; 5] = [Self::Energy, Self::Density, Self::Pressure, Self::Temperature, Self::Enthalpy];

    fn name_and_unit(self) -> (&'static str, &'static str) {
        [("U", "J/m3"), ("rho", "kg/m3"), ("p", "Pa"), ("T", "K"), ("h", "J/kg")][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|quantity| quantity.name_and_unit().0 == name)
    }
}

/// Lists are over *samples*: the cells, and then the faces of heated walls, which may be far hotter than any cell. `None`
/// stands for what the output lacks, or the config withholds.
#[derive(Clone)]
pub struct Data {
    pub density: Vec<f64>,
    /// The internal energy per volume.
    pub energy: Option<Vec<f64>>,
    pub pressure: Option<Vec<f64>>,
    pub temperature: Option<Vec<f64>>,
    /// The coarsest rounding among the fields.
    pub precision: f64,
}

impl Data {
    pub fn new(run: &Run<'_>) -> Result<Self> {
        let allowed = run.twin.fields;
        let reads_pressure = allowed != Fields::Conserved && run.has(Pressure);
        let heated = patches(run).filter(|patch| {
            let is_written =
                [Density, Temperature, Enthalpy].into_iter().all(|it| !run.has(it) || patch.has_values(it));
            reads_pressure
                && !run.has(TotalEnergy)
                && patch.is_fixed(Temperature)
                && patch.direction() == 0
                && is_written
        });
        let samples = |field: FieldRole| -> Option<Vec<f64>> {
            let walls = heated.clone().flat_map(|patch| patch.faces().map(move |face| patch.value(field, face)[0]));
            Some(run.values(field)?.iter().copied().chain(walls).collect())
        };
        let density = samples(Density).unwrap_or_default();
        if let Some(at) = density.iter().position(|&density| density <= 0.0) {
            let place = if at < run.mesh.cells { format!("in cell {at}") } else { "on a wall".into() };
            return Err(Error::data(format!("rho is not positive {place}; the run has not converged")));
        }
        let from_enthalpy = samples(Enthalpy).zip(samples(Pressure)).map(|(enthalpy, pressure)| {
            (0..density.len()).map(|at| density[at] * enthalpy[at] - pressure[at]).collect()
        });
        let internal =
            |(cell, total): (usize, &f64)| density[cell] * (total - 0.5 * run.velocity_in(cell).norm().powi(2));
        let from_total = || run.values(TotalEnergy).map(|total| total.iter().enumerate().map(internal).collect());
        let energy: Option<Vec<f64>> = from_enthalpy.or_else(from_total).filter(|_| allowed != Fields::NoEnthalpy);
        let [pressure, temperature] = [Pressure, Temperature].map(|field| samples(field).filter(|_| reads_pressure));
        if energy.is_none() && temperature.is_none() {
            let cure =
                "flow reads U and rho, with p and h, or p and T, or the total energy E; data.names maps other names";
            return Err(Error::data(format!("the output lacks a measure of energy. {cure}")));
        }
        let read = [Velocity, Density, Pressure, Temperature, Enthalpy, TotalEnergy]
            .into_iter()
            .filter_map(|it| run.field(it));
        let precision = read.map(|field| field.precision).fold(0.0, f64::max);
        Ok(Self { density, energy, pressure, temperature, precision })
    }

    /// U and ρ, or if the output gives no U, p and T.
    pub fn unknowns(&self, sample: usize) -> [f64; 2] {
        match (&self.energy, &self.pressure, &self.temperature) {
            (None, Some(pressure), Some(temperature)) => [pressure[sample], temperature[sample]],
            (energy, ..) => [energy.as_ref().unwrap_or(&self.density)[sample], self.density[sample]],
        }
    }

    pub fn value(&self, quantity: Quantity, sample: usize) -> Option<f64> {
        match quantity {
            Quantity::Energy => Some(self.energy.as_ref()?[sample]),
            Quantity::Density => Some(self.density[sample]),
            Quantity::Pressure => Some(self.pressure.as_ref()?[sample]),
            Quantity::Temperature => Some(self.temperature.as_ref()?[sample]),
            Quantity::Enthalpy => Some(self.pressure_and_enthalpy(sample)?[1]),
        }
    }

    /// Its range as a closure's argument, if the output has it.
    pub fn argument(&self, quantity: Quantity) -> Option<Argument> {
        let values: Vec<f64> =
            (0..self.density.len()).map(|sample| self.value(quantity, sample)).collect::<Option<_>>()?;
        let (name, unit) = quantity.name_and_unit();
        let mut argument = Argument::covering(name, values);
        argument.unit = unit.into();
        Some(argument)
    }

    /// The enthalpy is per mass.
    pub fn pressure_and_enthalpy(&self, sample: usize) -> Option<[f64; 2]> {
        let pressure = self.pressure.as_ref()?[sample];
        Some([pressure, (self.energy.as_ref()?[sample] + pressure) / self.density[sample]])
    }

    /// As much of a cell's gas as is known before there are closures: it holds no heat.
    pub fn written<T: Real>(&self, cell: usize, viscosity: T) -> Gas<T> {
        let [pressure, density] =
            [Quantity::Pressure, Quantity::Density].map(|it| T::from(self.value(it, cell).unwrap_or(0.0)));
        let unknowns = self.unknowns(cell).map(T::from);
        Gas { unknowns, pressure, density, enthalpy: T::zero(), viscosity, diffusivity: T::zero() }
    }
}
