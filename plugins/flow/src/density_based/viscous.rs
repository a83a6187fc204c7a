//! Stress and heat conduction, and what the objectives read on the boundary.

use graytwin_finite_volume::nodal::across_edge;
use graytwin_mesh::{Vector, sum};
use graytwin_sdk::Real;
use graytwin_sdk::abi::FieldRole;

use super::conditions::Vertex;
use super::constants::{HEAT_RATIO, PRANDTL, TURBULENT_PRANDTL};
use super::flow::Flow;
use super::state::Conserved;
use crate::objective::OnBoundary;

impl<T: Real> Flow<'_, T> {
    /// A column's gradient on the face between two nodes.
    pub fn gradient_across(&self, face: usize, ends: [usize; 2], column: usize) -> Vector<T> {
        let (values, along_normal) = (&self.columns[column], self.given.scheme.corrects_along_normal);
        let gradients = ends.map(|node| self.gradients[column][node]);
        across_edge(&self.geometry.faces[face], gradients, values[ends[1]] - values[ends[0]], along_normal)
    }

    /// The viscous force on what lies behind an area, and the heat that flows into that. The properties are the means of
    /// two nodes, and `gradient` gives that of each column.
    #[inline(never)]
    fn diffusion(&self, area: Vector<T>, ends: [usize; 2], gradient: &dyn Fn(usize) -> Vector<T>) -> (Vector<T>, T) {
        let (dimensions, constants) = (area.dimensions, &self.given.constants);
        let own = (self.viscosity[ends[0]] + self.viscosity[ends[1]]) * 0.5;
        let of_eddies =
            sum(ends.iter().filter_map(|&node| Some(*self.eddy.get(node)? * self.states[node].density))) * 0.5;
        let shear = [0, 1, 2].map(|axis| if axis < dimensions { gradient(1 + axis) } else { Vector::zero(dimensions) });
        let expansion = sum((0..dimensions).map(|axis| shear[axis].parts[axis])) * (-2.0 / 3.0);
        let direct = Vector::from_fn(dimensions, |axis| shear[axis].dot(area)) + area * expansion;
        let force = (0..dimensions).fold(direct, |sum, axis| sum + shear[axis] * area.parts[axis]) * (own + of_eddies);
        let heat = self.problem.temperature().map_or(T::zero(), |at| {
            let diffusivity = own / constants[PRANDTL] + of_eddies / constants[TURBULENT_PRANDTL];
            gradient(at).dot(area) * diffusivity * constants[HEAT_RATIO] / (constants[HEAT_RATIO] - 1.0)
        });
        (force, heat)
    }

    fn as_flux(&self, (force, heat): (Vector<T>, T), velocity: Vector<T>) -> Conserved<T> {
        let works = self.problem.equations.is_gas && !self.given.scheme.lacks_viscous_work;
        Conserved { mass: T::zero(), momentum: force, energy: if works { heat + force.dot(velocity) } else { heat } }
    }

    /// What diffusion brings to the first node of an edge.
    pub fn viscous_flux(&self, face: usize, ends: [usize; 2]) -> Conserved<T> {
        let diffusion =
            self.diffusion(self.geometry.faces[face].area, ends, &|at| self.gradient_across(face, ends, at));
        self.as_flux(diffusion, (self.states[ends[0]].velocity + self.states[ends[1]].velocity) * T::from(0.5))
    }

    fn diffusion_at(&self, node: usize, area: Vector<T>) -> (Vector<T>, T) {
        match self.problem.equations.is_viscous {
            true => self.diffusion(area, [node; 2], &|column| self.gradients[column][node]),
            false => (Vector::zero(area.dimensions), T::zero()),
        }
    }

    /// The same through a node's part of the boundary, where the fluid has this velocity.
    pub fn viscous_flux_at(&self, node: usize, area: Vector<T>, velocity: Vector<T>) -> Conserved<T> {
        self.as_flux(self.diffusion_at(node, area), velocity)
    }

    /// The heat that is conducted into a node's part of a wall whose p/ρ is `wall`.
    pub fn conducted_into(&self, vertex: &Vertex, column: usize, wall: f64) -> T {
        let (area, edge) =
            (vertex.area(&self.geometry), self.geometry.centres[vertex.inward] - self.geometry.centres[vertex.node]);
        let slope = area * ((self.columns[column][vertex.inward] - wall) / (edge.norm() * area.norm()));
        self.diffusion(area, [vertex.node; 2], &|_| slope).1
    }

    fn node_and_area(&self, face: usize) -> (usize, Vector<T>) {
        (self.problem.mesh.owner[face], self.geometry.faces[face].area)
    }
}

/// Each is taken from the node's own values and gradients, as solvers report them.
impl<T: Real> OnBoundary<T> for Flow<'_, T> {
    fn mass(&self, face: usize) -> T {
        let (node, area) = self.node_and_area(face);
        self.states[node].velocity.dot(area) * self.states[node].density
    }

    fn total_pressure(&self, face: usize) -> T {
        let state = &self.states[self.problem.mesh.owner[face]];
        state.pressure + state.density * state.velocity.dot(state.velocity) * 0.5
    }

    fn force(&self, face: usize) -> [Vector<T>; 2] {
        let (node, area) = self.node_and_area(face);
        [area * self.states[node].pressure - self.diffusion_at(node, area).0, self.geometry.centres[node]]
    }

    fn heat(&self, face: usize) -> T {
        let (node, area) = self.node_and_area(face);
        self.diffusion_at(node, area).1
    }

    fn scalar(&self, face: usize, _: FieldRole) -> T {
        let state = &self.states[self.problem.mesh.owner[face]];
        state.pressure / (state.density * self.problem.gas_constant)
    }

    fn size(&self, face: usize) -> T {
        self.geometry.faces[face].size
    }
}
