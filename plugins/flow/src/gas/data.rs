//! The states of the gas that the twin may read.

use graytwin_sdk::{Argument, Error, Real, Result};

use super::Gas;
use crate::run::Run;
use crate::settings::Fields;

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
        let (allowed, has) = (run.twin.fields, |name: &str| run.field(name).is_some());
        let reads_pressure = allowed != Fields::Conserved && has("p");
        let heated = run.patches().filter(|patch| {
            let is_written = ["rho", "T", "h"].into_iter().all(|name| !has(name) || patch.has_values(name));
            reads_pressure && !has("E") && patch.is_fixed("T") && patch.direction() == 0 && is_written
        });
        let samples = |name: &str| -> Option<Vec<f64>> {
            let walls = heated.clone().flat_map(|patch| patch.faces().map(move |face| patch.value(name, face)[0]));
            Some(run.values(name)?.iter().copied().chain(walls).collect())
        };
        let density = samples("rho").unwrap_or_default();
        if let Some(at) = density.iter().position(|&density| density <= 0.0) {
            let place = if at < run.mesh.cells { format!("in cell {at}") } else { "on a wall".into() };
            return Err(Error::data(format!("rho is not positive {place}; the run has not converged")));
        }
        let from_enthalpy = samples("h").zip(samples("p")).map(|(enthalpy, pressure)| {
            (0..density.len()).map(|at| density[at] * enthalpy[at] - pressure[at]).collect()
        });
        let internal =
            |(cell, total): (usize, &f64)| density[cell] * (total - 0.5 * run.velocity_in(cell).norm().powi(2));
        let from_total = || run.values("E").map(|total| total.iter().enumerate().map(internal).collect());
        let energy: Option<Vec<f64>> = from_enthalpy.or_else(from_total).filter(|_| allowed != Fields::NoEnthalpy);
        let [pressure, temperature] = ["p", "T"].map(|name| samples(name).filter(|_| reads_pressure));
        if energy.is_none() && temperature.is_none() {
            let cure = "return-bend reads U and rho, with p and h, or p and T, or the total energy E; data.names maps other names";
            return Err(Error::data(format!("the output lacks a measure of energy. {cure}")));
        }
        let read = ["U", "rho", "p", "T", "h", "E"].into_iter().filter_map(|name| run.field(name));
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

    /// A closure's argument.
    pub fn named(&self, name: &str, sample: usize) -> Option<f64> {
        match name {
            "U" => Some(self.energy.as_ref()?[sample]),
            "p" => Some(self.pressure.as_ref()?[sample]),
            "T" => Some(self.temperature.as_ref()?[sample]),
            "h" => Some(self.pressure_and_enthalpy(sample)?[1]),
            "rho" => Some(self.density[sample]),
            _ => None,
        }
    }

    /// Its range, if the output has it.
    pub fn argument(&self, name: &str, unit: &str) -> Option<Argument> {
        let values: Vec<f64> = (0..self.density.len()).map(|sample| self.named(name, sample)).collect::<Option<_>>()?;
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
        let [pressure, density] = ["p", "rho"].map(|name| T::from(self.named(name, cell).unwrap_or(0.0)));
        let unknowns = self.unknowns(cell).map(T::from);
        Gas { unknowns, pressure, density, enthalpy: T::zero(), viscosity, diffusivity: T::zero() }
    }
}
