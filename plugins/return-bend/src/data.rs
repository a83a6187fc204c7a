//! The fields of the run that the twin may read.

use graytwin_sdk::abi::{Location, Polygons};
use graytwin_sdk::{Error, Field, Result, Solution};

use crate::settings::Fields;

/// The last frame of the run. `None` stands for what the output lacks, or the config withholds.
#[derive(Clone)]
pub struct Data {
    pub velocity: Vec<f64>,
    pub density: Vec<f64>,
    /// The internal energy per volume.
    pub energy: Option<Vec<f64>>,
    pub pressure: Option<Vec<f64>>,
    pub temperature: Option<Vec<f64>>,
    /// The mass flux through each face, per unit of depth.
    pub flux: Option<Vec<f64>>,
    /// The coarsest rounding among the fields.
    pub precision: f64,
}

/// The field of exactly that name, if it has a value for every cell or face.
pub fn field<'a>(solution: &'a Solution, mesh: &Polygons, name: &str) -> Option<&'a Field> {
    let (location, length) = match name {
        "phi" => (Location::Face, mesh.faces.len()),
        "U" => (Location::Cell, 2 * mesh.cells),
        _ => (Location::Cell, mesh.cells),
    };
    let fits =
        |field: &&Field| field.location == location && field.frames.last().is_some_and(|frame| frame.len() == length);
    solution.fields.iter().filter(fits).find(|field| field.name == name)
}

/// Whether the run is an incompressible solver's: its pressure is per density, or it has neither density nor heat.
pub fn is_incompressible(solution: &Solution) -> bool {
    let named = |name: &str| solution.fields.iter().find(|field| field.name == name);
    let has_no_gas = ["rho", "T", "h", "E"].into_iter().all(|name| named(name).is_none());
    let is_kinematic = |pressure: &Field| pressure.unit == "m^2/s^2" || (has_no_gas && pressure.unit != "Pa");
    named("U").is_some_and(|velocity| velocity.components > 1) && named("p").is_some_and(is_kinematic)
}

impl Data {
    pub fn new(solution: &Solution, mesh: &Polygons, allowed: Fields) -> Result<Self> {
        let last =
            |name: &str| field(solution, mesh, name).and_then(|field| field.frames.last()).map(|frame| frame.to_vec());
        let lacks = |what: &str| {
            let cure = "return-bend reads U and rho, with p and h, or p and T, or the total energy E; data.names maps other names";
            Error::data(format!("the output lacks {what}. {cure}"))
        };
        let (velocity, density) = (last("U").ok_or_else(|| lacks("U"))?, last("rho").ok_or_else(|| lacks("rho"))?);
        if let Some(cell) = density.iter().position(|&density| density <= 0.0) {
            return Err(Error::data(format!("rho is not positive in cell {cell}; the run has not converged")));
        }
        let (mut pressure, mut temperature) = (last("p"), last("T"));
        let mut flux = last("phi").map(|phi| phi.iter().map(|flux| flux / mesh.depth).collect());
        let from_enthalpy = last("h").zip(pressure.as_ref()).map(|(enthalpy, pressure)| {
            (0..mesh.cells).map(|cell| density[cell] * enthalpy[cell] - pressure[cell]).collect()
        });
        let kinetic = |cell: usize| 0.5 * (velocity[2 * cell].powi(2) + velocity[2 * cell + 1].powi(2));
        let from_total = || {
            last("E").map(|total| (0..mesh.cells).map(|cell| density[cell] * (total[cell] - kinetic(cell))).collect())
        };
        let energy: Option<Vec<f64>> = from_enthalpy.or_else(from_total).filter(|_| allowed != Fields::NoEnthalpy);
        if allowed == Fields::Conserved || pressure.is_none() {
            (pressure, temperature, flux) = (None, None, None);
        }
        if energy.is_none() && temperature.is_none() {
            return Err(lacks("a measure of energy"));
        }
        let read = ["U", "rho", "p", "T", "h", "E"].into_iter().filter_map(|name| field(solution, mesh, name));
        let precision = read.map(|field| field.precision).fold(0.0, f64::max);
        Ok(Self { velocity, density, energy, pressure, temperature, flux, precision })
    }

    pub fn velocity_in(&self, cell: usize) -> [f64; 2] {
        [self.velocity[2 * cell], self.velocity[2 * cell + 1]]
    }

    /// A closure's argument in a cell.
    pub fn named(&self, name: &str, cell: usize) -> Option<f64> {
        match name {
            "U" => Some(self.energy.as_ref()?[cell]),
            "p" => Some(self.pressure.as_ref()?[cell]),
            "T" => Some(self.temperature.as_ref()?[cell]),
            "h" => self.enthalpy_in(cell),
            _ => Some(self.density[cell]),
        }
    }

    /// The enthalpy per mass, if the output tells it.
    pub fn enthalpy_in(&self, cell: usize) -> Option<f64> {
        Some((self.energy.as_ref()?[cell] + self.pressure.as_ref()?[cell]) / self.density[cell])
    }
}
