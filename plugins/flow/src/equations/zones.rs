//! What rotating and porous zones add to the momentum and to the fluxes.

use graytwin_mesh::{Vector, sum};
use graytwin_sdk::Real;
use graytwin_sdk::abi::DragDiagonal;

use super::flow::Flow;
use crate::parameters::VISCOSITY;
use crate::zones::Porous;

impl<T: Real> Flow<'_, T> {
    /// By what D and F are multiplied in a cell: μ V and ρ |u| V / 2.
    pub fn drag_factors(&self, cell: usize) -> [T; 2] {
        let viscosity =
            self.gas.get(cell).map_or(self.given.parameters[VISCOSITY] * self.problem.density, |gas| gas.viscosity);
        [viscosity, self.density[cell] * self.velocity_at(cell).norm() * 0.5]
            .map(|it| it * self.operators.geometry.volumes[cell])
    }

    /// Each cell of the porous zones, with the rows of its force per velocity.
    fn drags(&self) -> impl Iterator<Item = (&Porous, usize, [Vector<T>; 3])> {
        self.problem.zones.porous.iter().enumerate().flat_map(move |(at, zone)| {
            let control = self.given.resistance_factors.get(at).copied().unwrap_or(T::from(1.0));
            zone.cells.iter().map(move |&cell| {
                let ([viscous, inertial], [d, f]) = (self.drag_factors(cell).map(|it| it * control), &zone.tensors);
                (zone, cell, [0, 1, 2].map(|i| Vector::from_fn(3, |j| viscous * d[i][j] + inertial * f[i][j])))
            })
        })
    }

    /// Adds Ω × u and the drag to each component's balances.
    #[inline(never)]
    pub(super) fn add_zone_forces(&self, totals: &mut [Vec<T>]) {
        for rotor in &self.problem.zones.rotating {
            for &cell in &rotor.cells {
                let force = rotor.spin.cross(self.velocity_at(cell))
                    * (self.density[cell] * self.operators.geometry.volumes[cell]);
                totals.iter_mut().zip(force.parts).for_each(|(totals, part)| totals[cell] += part);
            }
        }
        for (_, cell, rows) in self.drags() {
            totals.iter_mut().zip(rows).for_each(|(totals, row)| totals[cell] += self.velocity_at(cell).dot(row));
        }
    }

    /// What the drag adds to the diagonals, of the zones that add it in this way.
    pub(super) fn drag_diagonals(&self, way: DragDiagonal) -> impl Iterator<Item = (usize, T)> {
        let own = self.drags().filter(move |(zone, ..)| zone.diagonal == way);
        own.map(|(zone, cell, rows)| (cell, sum((0..3).map(|axis| rows[axis].parts[axis])) * zone.trace_share))
    }

    /// Each face of the rotating zones, with the volume that it sweeps in a second.
    pub(super) fn swept(&self) -> impl Iterator<Item = (usize, T)> {
        self.problem.zones.rotating.iter().flat_map(move |rotor| {
            rotor.faces.iter().map(move |&face| {
                let shape = &self.operators.geometry.faces[face];
                (face, rotor.spin.velocity_at(shape.centre).dot(shape.area))
            })
        })
    }

    /// Makes the fluxes relative to the rotating zones, and lets the drag damp them where it is a tensor in the diagonal.
    #[inline(never)]
    pub(super) fn correct_fluxes_in_zones(&self, fluxes: &mut [T], inverse: &[T]) {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        self.swept().for_each(|(face, volume)| fluxes[face] -= operators.at_face(face, &self.density) * volume);
        let tensors = self.drags().filter(|(zone, ..)| zone.diagonal == DragDiagonal::Tensor);
        let tensors = std::collections::BTreeMap::from_iter(tensors.map(|(_, cell, rows)| (cell, rows)));
        if tensors.is_empty() {
            return;
        }
        for (face, [owner, other]) in
            mesh.edges().enumerate().filter(|(_, ends)| ends.iter().any(|cell| tensors.contains_key(cell)))
        {
            let shape = &operators.geometry.faces[face];
            // How much less a cell's velocity through the face yields to a gradient than the plain diagonal says.
            let stiffer = |cell: usize| {
                let Some(drag) = tensors.get(&cell) else { return Vector::zero(mesh.dimensions) };
                let row = |i: usize| {
                    Vector::from_fn(mesh.dimensions, |j| {
                        drag[i].parts[j] / operators.geometry.volumes[cell] + inverse[cell].recip() * f64::from(i == j)
                    })
                };
                (shape.area.solved([0, 1, 2].map(row)) - shape.area * inverse[cell]) * self.density[cell]
            };
            let (sides, gradients) = ([owner, other].map(stiffer), [owner, other].map(|cell| self.driving_in(cell)));
            let between = |[owned, beyond]: [Vector<T>; 2]| beyond + (owned - beyond) * shape.weight;
            let on_face = operators.gradient_on(face, self.driving_across(face) / shape.size, between(gradients));
            fluxes[face] += operators.linear(face, sides[0].dot(gradients[0]), sides[1].dot(gradients[1]))
                - between(sides).dot(on_face);
        }
    }
}
