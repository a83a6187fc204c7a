//! The balances of the temperature and of a passive scalar in a fluid of constant density, and Boussinesq's buoyancy.

use graytwin_mesh::Vector;
use graytwin_sdk::Real;
use graytwin_sdk::abi::FieldRole;

use super::flow::{Carried, Flow};
use crate::boundaries::ScalarRule;
use crate::scalar::Scalar;
use crate::turbulence::thermal_wall;

impl<T: Real> Flow<'_, T> {
    /// At a place that has this eddy viscosity.
    pub fn eddy_part(&self, scalar: &Scalar, place: usize, eddy: T) -> T {
        let (mesh, boundaries) = (&self.problem.mesh, &self.problem.boundaries);
        match place.checked_sub(mesh.cells).is_some_and(|at| boundaries.has_wall_prandtl[at]) {
            true if scalar.has_thermal_law && !self.fields.is_empty() => {
                let on_wall = (mesh.face_at(place), eddy);
                thermal_wall::eddy_diffusivity(
                    &self.mean_flow(),
                    on_wall,
                    scalar.diffusivity,
                    scalar.wall_share.recip(),
                )
            }
            true => eddy * scalar.wall_share,
            false => eddy * scalar.eddy_share,
        }
    }

    /// From its values in the cells.
    #[inline(never)]
    pub fn carried(&self, scalar: &Scalar, mut values: Vec<T>) -> Carried<T> {
        let mesh = &self.problem.mesh;
        let of_eddies =
            |place: usize| self.eddy.get(place).map_or(T::zero(), |&eddy| self.eddy_part(scalar, place, eddy));
        let kinematic = Vec::from_iter((0..mesh.places()).map(|place| of_eddies(place) + scalar.diffusivity));
        for (face, &rule) in mesh.boundary_faces().zip(&scalar.rules) {
            let (place, inside, shape) =
                (mesh.place(face), values[mesh.owner[face]], &self.operators.geometry.faces[face]);
            values.push(match rule {
                ScalarRule::Gradient(gradient) => inside + shape.inverse_distance.recip() * gradient,
                ScalarRule::Flux { gradient, eddy, eddy_viscosity } => {
                    let in_run = eddy.unwrap_or(eddy_viscosity * scalar.wall_share) + scalar.diffusivity;
                    inside + (kinematic[place] * shape.inverse_distance).recip() * (gradient * in_run)
                }
                rule => rule.on_face(inside, self.velocity_at(place), shape.normal, 1.0),
            });
        }
        let diffusivity = kinematic.into_iter().map(|it| it * self.problem.density).collect();
        Carried { field: self.operators.component(values, scalar.transport.own), diffusivity }
    }

    /// Each cell's balance.
    pub fn scalar_balances(&self, scalar: &Scalar, carried: &Carried<T>) -> Vec<T> {
        self.operators.scalar_outflow(&carried.field, scalar.transport, Some(&carried.diffusivity), &self.flux)
    }

    fn with_role(&self, role: FieldRole) -> Option<&Carried<T>> {
        self.scalars.get(self.problem.scalars.iter().position(|scalar| scalar.role == role)?)
    }

    /// A scalar's value, or a gas's temperature.
    pub fn scalar_at(&self, place: usize, role: FieldRole) -> T {
        let of_gas = || self.problem.thermo(self.given)?.temperature(self.gas.get(place)?);
        self.with_role(role).map(|it| it.field.values[place]).or_else(of_gas).unwrap_or(T::zero())
    }

    /// What diffuses into the fluid through a boundary face.
    pub fn scalar_through(&self, face: usize, role: FieldRole) -> T {
        self.with_role(role).map_or(T::zero(), |Carried { field, diffusivity }| {
            let conductance = diffusivity[self.problem.mesh.place(face)] * self.operators.geometry.faces[face].size;
            conductance * self.operators.plain_slope(face, &field.values)
        })
    }

    /// The pressure is less ρ g·x, so beside its gradient g·x ∇ρ acts. Both are taken across the faces, where they
    /// cancel in a fluid at rest, and the cells get their force from there.
    #[inline(never)]
    pub(super) fn add_buoyancy(&mut self) {
        let (problem, mesh) = (self.problem, &self.problem.mesh);
        let (Some(buoyancy), Some(temperature)) = (problem.buoyancy, self.with_role(FieldRole::Temperature)) else {
            return;
        };
        let gravity = Vector::<f64>::constant(3, mesh.along_own_axes(buoyancy.gravity));
        let across = |face: usize| {
            let potential = self.operators.geometry.faces[face].centre.dot(Vector::lifted(gravity))
                + gravity.norm() * buoyancy.reference_height;
            potential
                * self.operators.slopes(face, std::slice::from_ref(&temperature.field))[0]
                * (-buoyancy.expansion * problem.density)
        };
        self.buoyancy = (0..mesh.faces.len()).map(across).collect();
        let mut pressure = std::mem::take(&mut self.pressure.values);
        for face in mesh.boundary_faces().filter(|&face| problem.boundaries.balances_buoyancy[mesh.on_boundary(face)]) {
            pressure[mesh.place(face)] -= self.buoyancy[face] / self.operators.geometry.faces[face].inverse_distance;
        }
        self.pressure = self.operators.component(pressure, self.given.scheme.pressure_gradient);
        self.driving = self.operators.vector_from_faces(&|face| self.driving_across(face));
    }

    /// The pressure's derivative along a face's normal with the buoyancy, times the face's size.
    pub(super) fn driving_across(&self, face: usize) -> T {
        let slope = self.operators.slopes(face, std::slice::from_ref(&self.pressure))[0];
        self.operators.geometry.faces[face].size * self.buoyancy.get(face).map_or(slope, |&more| slope + more)
    }

    /// The same in a cell, per volume.
    pub(super) fn driving_in(&self, cell: usize) -> Vector<T> {
        *self.driving.get(cell).unwrap_or(&self.pressure.gradients[cell])
    }
}
