//! The viscosity: the config's, or else a parameter of the scheme that training finds.

use graytwin_sdk::abi::Polygons;
use graytwin_sdk::{Error, Inputs, Parameter, Real, Result};

use crate::data::Data;
use crate::geometry::{Geometry, dot};

/// Training may take an inferred viscosity this many times above or below its first guess.
const REACH: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Viscosity {
    /// The known value, or the first guess.
    pub value: f64,
    /// Its index among the scheme's parameters, if it is inferred.
    parameter: Option<usize>,
}

impl Viscosity {
    /// An inferred one is added to `parameters`.
    pub fn new(
        given: Option<f64>,
        (mesh, geometry, data): (&Polygons, &Geometry<f64>, &Data),
        parameters: &mut Vec<Parameter>,
    ) -> Result<Self> {
        let value = given.or_else(|| balancing(mesh, geometry, data)).filter(|&value| value > 0.0 && value.is_finite());
        let value = value
            .ok_or_else(|| Error::config("twin.viscosity", "is needed: the dynamic viscosity in Pa s, above 0"))?;
        let parameter = given.is_none().then_some(parameters.len());
        parameters.extend(parameter.map(|_| Parameter::new("viscosity", value, value / REACH, value * REACH)));
        Ok(Self { value, parameter })
    }

    /// The first guess alone, for a fit that has no scheme yet.
    pub fn guessed(self) -> Self {
        Self { parameter: None, ..self }
    }

    pub fn of<T: Real>(&self, inputs: &impl Inputs<T>) -> T {
        self.parameter.map_or(T::from(self.value), |index| inputs.parameter(index))
    }
}

/// The viscosity with which the Laplacian of the velocity best balances pressure and inertia, in the cells that touch no
/// boundary. `None` if the output has no pressure.
fn balancing(mesh: &Polygons, geometry: &Geometry<f64>, data: &Data) -> Option<f64> {
    let pressure = data.pressure.as_ref()?;
    let (mut forces, mut laplacians) = (vec![[0.0; 2]; mesh.cells], vec![[0.0; 2]; mesh.cells]);
    for (face, (&own, &other)) in mesh.owner.iter().zip(&mesh.neighbour).enumerate() {
        let (shape, between) = (&geometry.faces[face], |own, other| geometry.between(face, own, other));
        let velocity = [0, 1].map(|axis| between(data.velocity_in(own)[axis], data.velocity_in(other)[axis]));
        let flux = between(data.density[own], data.density[other]) * dot(velocity, shape.area);
        for (cell, sign) in [(own, 1.0), (other, -1.0)] {
            for axis in 0..2 {
                let pushed = (between(pressure[own], pressure[other]) - pressure[cell]) * shape.area[axis];
                forces[cell][axis] += sign * (flux * (velocity[axis] - data.velocity_in(cell)[axis]) + pushed);
                let rise = data.velocity_in(other)[axis] - data.velocity_in(own)[axis];
                laplacians[cell][axis] += sign * shape.conductance * rise;
            }
        }
    }
    mesh.owner[mesh.neighbour.len()..].iter().for_each(|&cell| laplacians[cell] = [0.0; 2]);
    let sum = |with: &[[f64; 2]]| laplacians.iter().zip(with).map(|(&own, &other)| dot(own, other)).sum::<f64>();
    Some(sum(&forces) / sum(&laplacians))
}
