//! The balance of a gas's energy, as an equation for its enthalpy or for its internal energy.

use graytwin_mesh::Vector;
use graytwin_sdk::Real;

use super::flow::Flow;
use crate::parameters::{HEAT_RATIO, TURBULENT_PRANDTL, WALL_PRANDTL};
use crate::scheme::{HEAT, KINETIC};

impl<T: Real> Flow<'_, T> {
    /// What the equation for e moves from the heat to the kinetic energy: p/ρ.
    fn flow_work(&self, place: usize) -> T {
        if self.given.scheme.internal_energy { self.gas[place].pressure / self.gas[place].density } else { T::zero() }
    }

    /// h or e.
    fn heat(&self, place: usize) -> T {
        self.gas[place].enthalpy - self.flow_work(place)
    }

    /// The eddies' part in the diffusivity of enthalpy.
    pub fn eddy_diffusivity(&self, place: usize) -> T {
        let on_wall =
            place.checked_sub(self.problem.mesh.cells).is_some_and(|at| self.problem.boundaries.has_wall_prandtl[at]);
        let prandtl = self.given.parameters[if on_wall { WALL_PRANDTL } else { TURBULENT_PRANDTL }];
        self.eddy.get(place).map_or(T::zero(), |&eddy| self.density[place] * eddy / prandtl)
    }

    /// That of h or e.
    fn diffusivity(&self, place: usize) -> T {
        let of_enthalpy = self.gas[place].diffusivity + self.eddy_diffusivity(place);
        if self.given.scheme.internal_energy { of_enthalpy * self.given.parameters[HEAT_RATIO] } else { of_enthalpy }
    }

    /// The heat that diffuses into the gas through a boundary face.
    pub fn heat_through(&self, face: usize) -> T {
        let (mesh, shape) = (&self.problem.mesh, &self.operators.geometry.faces[face]);
        let rise = self.heat(mesh.place(face)) - self.heat(mesh.owner[face]);
        self.diffusivity(mesh.place(face)) * shape.size * shape.inverse_distance * rise
    }

    /// Each cell's balance.
    #[inline(never)]
    pub(super) fn energy(&self) -> Vec<T> {
        let (operators, scheme, places) = (&self.operators, self.given.scheme, 0..self.problem.mesh.places());
        // Less constants, which have no gradient and would only add rounding.
        let (base_heat, base_work) = (self.heat(0).value(), self.flow_work(0).value());
        let heat = places.clone().map(|place| self.heat(place) - base_heat).collect();
        let diffusivity: Vec<T> = places.clone().map(|place| self.diffusivity(place)).collect();
        let transport = scheme.transport(HEAT);
        let mut totals = operators.scalar_outflow(
            &operators.component(heat, transport.own),
            transport,
            Some(&diffusivity),
            &self.flux,
        );
        let kinetic = |place: usize| {
            self.velocity_at(place).dot(self.velocity_at(place)) * 0.5 + (self.flow_work(place) - base_work)
        };
        let carried = operators.convected(places.map(kinetic).collect(), scheme.transport(KINETIC), &self.flux);
        totals.iter_mut().zip(carried).for_each(|(total, carried)| *total += carried);
        // The flux is relative to a rotating zone, but the pressure works on the whole velocity.
        if !self.problem.zones.rotating.is_empty() {
            let pressure = Vec::from_iter(self.gas.iter().map(|gas| gas.pressure));
            let mut work = vec![T::zero(); self.problem.mesh.faces.len()];
            self.swept().for_each(|(face, volume)| work[face] += operators.at_face(face, &pressure) * volume);
            totals.iter_mut().zip(self.net(&|face| work[face])).for_each(|(total, work)| *total += work);
        }
        if scheme.viscous_work {
            let moving = |face: usize| {
                Vector::from_fn(self.velocity.len(), |axis| {
                    operators.component_at_face(face, &self.velocity[axis].values, self.velocity.len())
                })
            };
            totals
                .iter_mut()
                .zip(self.net(&|face| self.stress(face).dot(moving(face))))
                .for_each(|(total, work)| *total -= work);
        }
        totals
    }
}
