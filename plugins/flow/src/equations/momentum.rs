//! The balance of momentum, and the face flux of Rhie and Chow that follows from it.

use graytwin_mesh::{Vector, sum, transformed};
use graytwin_sdk::Real;
use graytwin_sdk::abi::DragDiagonal;

use super::flow::Flow;
use crate::boundaries::{VelocityRule, turned};
use crate::parameters::RELAXATION;
use crate::scheme::{Interpolation, VELOCITY};

impl<T: Real> Flow<'_, T> {
    /// The part of the viscous force on a face that the Laplacian leaves out.
    fn transposed_stress(&self, face: usize) -> Vector<T> {
        let (mesh, shape) = (&self.problem.mesh, &self.operators.geometry.faces[face]);
        let at = |place: usize, shear: &[Vector<T>; 3]| {
            let axes = 0..mesh.dimensions;
            let expansion = sum(axes.clone().map(|axis| shear[axis].parts[axis])) * (-2.0 / 3.0);
            axes.fold(shape.area * expansion, |sum, axis| sum + shear[axis] * shape.area.parts[axis])
                * self.viscosity[place]
        };
        let (owner, other) = (mesh.owner[face], mesh.beyond(face));
        let shear = |place: usize| self.problem.habits.shear_to_transpose(mesh, place, self.shear[place]);
        let beyond = match mesh.turn(face) {
            Some(turn) => at(other, &transformed(shear(other), &|vector| turn.of(vector))),
            None => at(other, &shear(other)),
        };
        if mesh.across(face).is_some() { beyond + (at(owner, &shear(owner)) - beyond) * shape.weight } else { beyond }
    }

    /// The viscosity on a face times its size.
    fn viscous_area(&self, face: usize) -> T {
        self.operators.at_face(face, &self.viscosity) * self.operators.geometry.faces[face].size
    }

    /// The whole viscous force on a face's owner.
    #[inline(never)]
    pub(super) fn stress(&self, face: usize) -> Vector<T> {
        self.slope(face) * self.viscous_area(face) + self.transposed_stress(face)
    }

    /// See [`graytwin_finite_volume::operators::Operators::weights`].
    pub fn weights(&self) -> Vec<T> {
        self.operators.weights(&self.velocity, self.given.scheme.transport(VELOCITY).convection, &self.flux)
    }

    /// For each component, each cell's balance.
    #[inline(never)]
    pub fn momentum(&self, weights: &[T]) -> Vec<Vec<T>> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let (mut transport, mut convected) = (self.given.scheme.transport(VELOCITY), &self.velocity);
        if !self.reconstructions.is_empty() {
            (transport.own, convected) = (transport.reconstruction, &self.reconstructions);
        }
        let mut totals = operators.outflow(convected, (transport, weights), None, &self.flux);
        for (face, &owner) in mesh.owner.iter().enumerate() {
            for (totals, part) in totals.iter_mut().zip(self.stress(face).parts) {
                totals[owner] -= part;
                mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] += part);
            }
        }
        for (totals, terms) in totals.iter_mut().zip(self.pressure_terms()) {
            totals.iter_mut().zip(terms).for_each(|(total, term)| *total += term);
        }
        self.add_zone_forces(&mut totals);
        totals
    }

    /// For each component of the velocity on a boundary face, the share that the solver takes not to follow the cell's.
    fn held_shares(&self, face: usize, rule: VelocityRule) -> [T; 3] {
        let normal = self.operators.geometry.faces[face].normal;
        [0, 1, 2].map(|axis| match rule {
            VelocityRule::Slip { .. } => normal.parts[axis].abs(),
            VelocityRule::Normal => (-normal.parts[axis].square() + 1.0).abs().sqrt(),
            VelocityRule::Wedge(side) => {
                let unit = Vector::from_fn(3, |at| f64::from(at == axis));
                T::from(0.5 - 0.5 * turned(turned(unit, side), side).parts[axis])
            }
            _ => self.held[self.problem.mesh.on_boundary(face)],
        })
    }

    /// Each cell's volume over the diagonal of its relaxed momentum equation. If there is a `net` outflow of each cell, half
    /// of it counts as inflow.
    #[inline(never)]
    pub(super) fn inverse_diagonals(&self, weights: &[T], net: &[T]) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        // The diagonal, the sum of the other entries' sizes, and the boundary's largest, least and mean part.
        let mut rows = vec![[T::zero(); 5]; mesh.cells];
        for (face, &owner) in mesh.owner.iter().enumerate() {
            let (flux, conductance) = (self.flux[face], self.viscous_area(face) * operators.inverse_distance(face));
            if let Some(rule) = self.rule(face) {
                let [a, b, c] = self.held_shares(face, rule).map(|share| conductance * share + flux * (-share + 1.0));
                rows[owner][2] += a.abs().max(b.abs()).max(c.abs());
                rows[owner][3] += a.min(b).min(c);
                rows[owner][4] += (a + b + c) / 3.0;
                continue;
            }
            let owned = flux * weights[face] + conductance;
            let shares = [owned, owned - flux];
            for (at, &cell) in [Some(&owner), mesh.neighbour.get(face)].into_iter().flatten().enumerate() {
                rows[cell][0] += shares[at];
                rows[cell][1] += shares[1 - at].abs();
            }
        }
        for (row, &net) in rows.iter_mut().zip(net) {
            (row[0], row[1]) = (row[0] - net * 0.5, row[1] + net * 0.5);
        }
        self.drag_diagonals(DragDiagonal::Relaxed).for_each(|(cell, drag)| rows[cell][0] += drag);
        self.drag_diagonals(DragDiagonal::Unrelaxed).for_each(|(cell, drag)| rows[cell][4] += drag);
        let diagonal = |[own, others, largest, least, mean]: [T; 5]| match self.given.scheme.relaxed {
            true => (own + largest).abs().max(others) / self.given.parameters[RELAXATION] - least + mean,
            false => own + mean,
        };
        rows.into_iter().zip(&operators.geometry.volumes).map(|(row, &volume)| volume / diagonal(row)).collect()
    }

    /// What the cells give on each face. It depends on the fluxes themselves, through the diagonals.
    pub fn fluxes(&self, weights: &[T]) -> Vec<T> {
        self.interpolated(&self.inverse_diagonals(weights, &[]))
    }

    /// The volume through a face between cells, each of which counts by its diagonal. The jump between the two cells'
    /// pressures at the face damps it.
    #[inline(never)]
    fn momentum_weighted(&self, face: usize, inverse: &[T]) -> T {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let (shape, cells) = (&operators.geometry.faces[face], [mesh.owner[face], mesh.beyond(face)]);
        let volumes = cells.map(|cell| operators.geometry.volumes[cell]);
        let diagonals = [0, 1].map(|side| volumes[side] / inverse[cells[side]]);
        let is_reconstructed = self.given.scheme.interpolation == Interpolation::Reconstructed;
        let carried = |axis: usize| {
            let sides = match self.reconstructions.get(axis).filter(|_| is_reconstructed) {
                Some(component) => operators.reconstructed(face, component),
                None => cells.map(|cell| self.velocity[axis].values[cell]),
            };
            (diagonals[0] * sides[0] + diagonals[1] * sides[1]) * shape.area.parts[axis]
        };
        let [owned, beyond] = operators.reconstructed(face, &self.pressure);
        let damping = (volumes[0] + volumes[1]) * shape.size * shape.inverse_distance * (beyond - owned);
        (sum((0..mesh.dimensions).map(carried)) - damping) / (diagonals[0] + diagonals[1])
    }

    #[inline(never)]
    fn interpolated(&self, inverse: &[T]) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let h_by_a = |cell: usize| self.velocity_at(cell) + self.driving_in(cell) * inverse[cell];
        let h_by_a: Vec<_> = (0..mesh.cells).map(h_by_a).collect();
        let density_by_a: Vec<T> =
            inverse.iter().zip(&self.density).map(|(&inverse, &density)| inverse * density).collect();
        let volume = |face: usize| {
            let (area, beyond) = (operators.geometry.faces[face].area, mesh.across(face).unwrap_or(mesh.owner[face]));
            operators.linear(face, area.dot(h_by_a[mesh.owner[face]]), area.dot(mesh.turned(face, h_by_a[beyond])))
        };
        let convected = self.transonic_densities(&volume);
        let flux = |(face, &owner): (usize, &usize)| {
            if self.given.scheme.interpolation != Interpolation::Linear && mesh.across(face).is_some() {
                return operators.at_face(face, &self.density) * self.momentum_weighted(face, inverse);
            }
            let (shape, beyond) = (&operators.geometry.faces[face], mesh.beyond(face));
            let pressure_slope = self.driving_across(face);
            let velocity = match self.rule(face) {
                None => {
                    return convected.get(face).copied().unwrap_or_else(|| operators.at_face(face, &self.density))
                        * volume(face)
                        - operators.at_face(face, &density_by_a) * pressure_slope;
                }
                Some(VelocityRule::Slip { .. }) => return T::zero(),
                Some(VelocityRule::Wedge(side)) => turned(h_by_a[owner], side),
                Some(VelocityRule::ZeroGradient | VelocityRule::Normal | VelocityRule::Backflow(_)) => h_by_a[owner],
                Some(_) => self.velocity_at(beyond),
            };
            self.density[beyond] * (shape.area.dot(velocity) - inverse[owner] * pressure_slope)
        };
        let mut fluxes: Vec<T> = mesh.owner.iter().enumerate().map(flux).collect();
        self.correct_fluxes_in_zones(&mut fluxes, inverse);
        fluxes
    }

    /// For each face, ρ/p between its cells times the pressure that `volume` convects through it. Empty for any other scheme.
    #[inline(never)]
    fn transonic_densities(&self, volume: &dyn Fn(usize) -> T) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let Some(convection) = self.given.scheme.transonic.filter(|_| !self.gas.is_empty()) else { return Vec::new() };
        let per_pressure = Vec::from_iter(self.gas.iter().map(|gas| gas.density / gas.pressure));
        let weights = operators.weights(
            std::slice::from_ref(&self.pressure),
            convection,
            &Vec::from_iter((0..mesh.faces.len()).map(volume)),
        );
        let density = |(face, weight): (usize, T)| {
            let [owned, beyond] = [mesh.owner[face], mesh.beyond(face)].map(|place| self.gas[place].pressure);
            operators.at_face(face, &per_pressure) * (beyond + (owned - beyond) * weight)
        };
        weights.into_iter().enumerate().map(density).collect()
    }

    /// Moves the fluxes toward those that the velocity and the pressure give, `passes` times.
    ///
    /// Where the flow is slow, [`Self::fluxes`] alone may end at fluxes that do not conserve mass. So each diagonal is taken
    /// midway between the cell's inflow and its outflow, which are equal at the fluxes that do.
    pub fn infer_fluxes(&mut self, passes: usize) {
        for _ in 0..passes {
            let (weights, net) = (self.weights(), self.net(&|face| self.flux[face]));
            self.flux = self.interpolated(&self.inverse_diagonals(&weights, &net));
        }
    }

    /// For each component, the pressure's part in each cell's balance.
    pub fn pressure_terms(&self) -> Vec<Vec<T>> {
        let cells = self.operators.geometry.volumes.iter().enumerate();
        (0..self.velocity.len())
            .map(|axis| cells.clone().map(|(cell, &volume)| self.driving_in(cell).parts[axis] * volume).collect())
            .collect()
    }
}
