//! A gas: what the output tells of it, its unknown laws, and its state on the boundary.

mod boundaries;
mod data;
mod fit;
mod laws;

pub use boundaries::read_boundaries;
pub use data::Data;
use graytwin_sdk::Real;
pub use laws::Laws;

use crate::closures::Closures;

/// Where the gas's properties come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The closures alone.
    Twin,
    /// The data, where it has them.
    Data,
    /// The same, with open boundaries ignored and a Prandtl number of 1: for closures that are still far off.
    Rough,
}

#[derive(Clone)]
pub struct GasModel {
    pub data: Data,
    pub laws: Laws,
    /// Whether each cell is beyond the reach of the values on open and heated boundaries.
    pub is_interior: Vec<bool>,
}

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

/// A gas with the closures and parameters of the moment.
pub struct Fluid<'a, T> {
    pub model: &'a GasModel,
    pub closures: &'a dyn Closures<T>,
    pub parameters: &'a [T],
    pub has_varying_viscosity: bool,
    pub source: Source,
}

impl<T: Real> Fluid<'_, T> {
    /// The gas of one of the data's samples, which has these unknowns.
    pub fn at_sample(&self, sample: usize, unknowns: [T; 2]) -> Gas<T> {
        self.gas(unknowns, self.model.data.pressure_and_enthalpy(sample).filter(|_| self.source != Source::Twin))
    }
}
