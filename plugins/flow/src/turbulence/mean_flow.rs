//! The mean flow as a turbulence model reads it, and the terms that all models share.

use graytwin_finite_volume::operators::{Component, Operators};
use graytwin_mesh::{Vector, sum};
use graytwin_sdk::Real;

use crate::boundaries::Boundaries;
use crate::closures::Closures;
use crate::scheme::{Discretization, TURBULENCE};

/// Lists are over places.
pub struct MeanFlow<'a, T> {
    pub operators: &'a Operators<'a, T>,
    pub scheme: &'a Discretization,
    pub flux: &'a [T],
    pub density: &'a [T],
    /// The kinematic one.
    pub viscosity: &'a [T],
    /// Each cell's divergence of the velocity; empty where the density is constant.
    pub dilatation: Vec<T>,
    /// The gradient of each component of the velocity.
    pub shear: &'a [[Vector<T>; 3]],
    pub velocity: &'a [Component<T>],
    pub distance: &'a [T],
    /// The model's own fields.
    pub fields: &'a [Component<T>],
    /// κ and E of the law of the wall.
    pub wall_constants: [T; 2],
    pub constants: &'a [T],
    pub boundaries: &'a Boundaries,
    pub closures: Option<&'a dyn Closures<T>>,
    /// The index of the closure that corrects the eddy viscosity, if there is one.
    pub eddy_closure: Option<usize>,
}

impl<T: Real> MeanFlow<'_, T> {
    /// Half the sum of the squares of G + `sign` Gᵀ: the square of the strain rate for 1, of the vorticity for -1.
    #[inline(never)]
    pub(super) fn rate_squared(&self, place: usize, sign: f64) -> T {
        let (shear, axes) = (&self.shear[place], 0..self.operators.mesh.dimensions);
        let pairs = axes.flat_map(|i| (0..=i).map(move |j| (i, j)));
        sum(pairs
            .map(|(i, j)| (shear[i].parts[j] + shear[j].parts[i] * sign).square() * if i == j { 0.5 } else { 1.0 }))
    }

    /// The production of k over the eddy viscosity.
    pub(super) fn production_per_viscosity(&self, cell: usize) -> T {
        let expansion = sum((0..self.operators.mesh.dimensions).map(|axis| self.shear[cell][axis].parts[axis]));
        self.rate_squared(cell, 1.0) - expansion.square() * (2.0 / 3.0)
    }

    /// The share of k that expansion takes in a unit of time.
    pub(super) fn dilatation_rate(&self, cell: usize) -> T {
        self.dilatation.get(cell).map_or(T::zero(), |&rate| rate * (2.0 / 3.0))
    }

    /// What leaves each cell of one of the model's fields, per mass.
    pub(super) fn outflow(&self, field: usize, diffusivity: impl Fn(usize) -> T) -> Vec<T> {
        let Self { operators, fields, flux, density, .. } = self;
        let diffusivity: Vec<T> =
            (0..operators.mesh.places()).map(|place| diffusivity(place) * density[place]).collect();
        let transport = self.scheme.transport(TURBULENCE + field);
        let totals = operators.scalar_outflow(&fields[field], transport, Some(&diffusivity), flux);
        let masses = operators.geometry.volumes.iter().zip(*density).map(|(&volume, &density)| volume * density);
        totals.into_iter().zip(masses).map(|(total, mass)| total / mass).collect()
    }
}

/// One cell's equation for one field.
#[derive(Clone, Copy)]
pub enum Balance<T> {
    /// What leaves less what is made, per mass, and the rate of the sink.
    Transported(T, T),
    /// How far the value lies from that of the wall function.
    Set(T),
}

impl<T> Balance<T> {
    pub fn residual(self) -> T {
        let (Self::Transported(residual, _) | Self::Set(residual)) = self;
        residual
    }
}
