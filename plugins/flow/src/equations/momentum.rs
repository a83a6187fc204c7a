//! The balance of momentum, and the face flux of Rhie and Chow that follows from it.

use graytwin_sdk::Real;

use super::Flow;
use crate::boundaries::{Rule, turned};
use crate::parameters::RELAXATION;
use crate::scheme::VELOCITY;
use graytwin_mesh::{Vector, sum};

/// A tensor under a linear map of space.
fn transformed<T: Real>(rows: [Vector<T>; 3], map: impl Fn(Vector<T>) -> Vector<T>) -> [Vector<T>; 3] {
    let transposed =
        |rows: [Vector<T>; 3]| [0, 1, 2].map(|at| Vector::from_fn(rows[0].dimensions, |row| rows[row].parts[at]));
    transposed(transposed(rows.map(&map)).map(&map))
}

impl<T: Real> Flow<'_, T> {
    fn rule(&self, face: usize) -> Option<Rule> {
        let mesh = &self.problem.mesh;
        mesh.across(face).is_none().then(|| self.problem.boundaries.velocity[mesh.on_boundary(face)])
    }

    /// The velocity's derivative along a face's normal. Through a wedge's side it leads to the cell's turned image.
    fn slope(&self, face: usize) -> Vector<T> {
        if let Some(Rule::Wedge(side)) = self.rule(face) {
            let inside = self.velocity_at(self.problem.mesh.owner[face]);
            return (turned(turned(inside, side), side) - inside) * (self.operators.inverse_distance(face) * 0.5);
        }
        Vector { parts: self.operators.slopes(face, &self.velocity), dimensions: self.velocity.len() }
    }

    /// The gradient of each component of the velocity.
    pub(super) fn shear_at(&self, place: usize) -> [Vector<T>; 3] {
        let (mesh, dimensions) = (&self.problem.mesh, self.velocity.len());
        let each = |row: &dyn Fn(usize) -> Vector<T>| {
            [0, 1, 2].map(|axis| if axis < dimensions { row(axis) } else { Vector::zero(dimensions) })
        };
        if place < mesh.cells {
            return each(&|axis| self.velocity[axis].gradients[place]);
        }
        let face = mesh.face_at(place);
        let (mut inside, normal) = (self.shear_at(mesh.owner[face]), self.operators.geometry.faces[face].normal);
        match self.rule(face) {
            Some(Rule::Slip { is_symmetry: true }) => {
                let mirrored = transformed(inside, |vector| vector - normal * (normal.dot(vector) * 2.0));
                inside = each(&|axis| (inside[axis] + mirrored[axis]) * T::from(0.5));
            }
            Some(Rule::Wedge(side)) => inside = transformed(inside, |vector| turned(vector, side)),
            _ => {}
        }
        let slope = self.slope(face);
        each(&|axis| self.operators.gradient_on(face, slope.parts[axis], inside[axis]))
    }

    /// The part of the viscous force on a face that the Laplacian leaves out.
    fn transposed_stress(&self, face: usize) -> Vector<T> {
        let (mesh, shape) = (&self.problem.mesh, &self.operators.geometry.faces[face]);
        let at = |place: usize| {
            let (shear, axes) = (&self.shear[place], 0..mesh.dimensions);
            let expansion = sum(axes.clone().map(|axis| shear[axis].parts[axis])) * (-2.0 / 3.0);
            axes.fold(shape.area * expansion, |sum, axis| sum + shear[axis] * shape.area.parts[axis])
                * self.viscosity[place]
        };
        let beyond = at(mesh.beyond(face));
        if mesh.across(face).is_some() { beyond + (at(mesh.owner[face]) - beyond) * shape.weight } else { beyond }
    }

    /// The viscosity on a face times its size.
    fn friction(&self, face: usize) -> T {
        self.operators.at_face(face, &self.viscosity) * self.operators.geometry.faces[face].size
    }

    /// The whole viscous force on a face's owner.
    pub(super) fn stress(&self, face: usize) -> Vector<T> {
        self.slope(face) * self.friction(face) + self.transposed_stress(face)
    }

    /// See [`graytwin_finite_volume::operators::Operators::weights`].
    pub fn weights(&self) -> Vec<T> {
        self.operators.weights(&self.velocity, self.givens.scheme.transport(VELOCITY).convection, &self.flux)
    }

    /// For each component, each cell's balance.
    #[inline(never)]
    pub fn momentum(&self, weights: &[T]) -> Vec<Vec<T>> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        let mut totals =
            operators.outflow(&self.velocity, (self.givens.scheme.transport(VELOCITY), weights), None, &self.flux);
        for (face, &owner) in mesh.owner.iter().enumerate() {
            for (totals, part) in totals.iter_mut().zip(self.stress(face).parts) {
                totals[owner] -= part;
                mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] += part);
            }
        }
        for (cell, (&gradient, &volume)) in self.pressure.gradients.iter().zip(&operators.geometry.volumes).enumerate()
        {
            totals.iter_mut().zip((gradient * volume).parts).for_each(|(totals, part)| totals[cell] += part);
        }
        totals
    }

    /// For each component of the velocity on a boundary face, the share that the solver takes not to follow the cell's.
    fn held_shares(&self, face: usize, rule: Rule) -> [T; 3] {
        let normal = self.operators.geometry.faces[face].normal;
        [0, 1, 2].map(|axis| match rule {
            Rule::Slip { .. } => normal.parts[axis].abs(),
            Rule::Normal => (-normal.parts[axis].square() + 1.0).abs().sqrt(),
            Rule::Wedge(side) => {
                let unit = Vector::from_fn(3, |at| f64::from(at == axis));
                T::from(0.5 - 0.5 * turned(turned(unit, side), side).parts[axis])
            }
            _ => self.held[self.problem.mesh.on_boundary(face)],
        })
    }

    /// Each cell's volume over the diagonal of its relaxed momentum equation.
    fn inverse_diagonals(&self, weights: &[T]) -> Vec<T> {
        let (mesh, operators) = (&self.problem.mesh, &self.operators);
        // The diagonal, the sum of the other entries' sizes, and the boundary's largest, least and mean part.
        let mut rows = vec![[T::zero(); 5]; mesh.cells];
        for (face, &owner) in mesh.owner.iter().enumerate() {
            let (flux, conductance) = (self.flux[face], self.friction(face) * operators.inverse_distance(face));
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
        let diagonal = |[own, others, largest, least, mean]: [T; 5]| match self.givens.scheme.relaxed {
            true => (own + largest).abs().max(others) / self.givens.parameters[RELAXATION] - least + mean,
            false => own + mean,
        };
        rows.into_iter().zip(&operators.geometry.volumes).map(|(row, &volume)| volume / diagonal(row)).collect()
    }

    /// What the cells give on each face. It depends on the fluxes themselves, but only weakly.
    #[inline(never)]
    pub fn fluxes(&self, weights: &[T]) -> Vec<T> {
        let (mesh, operators, inverse) = (&self.problem.mesh, &self.operators, self.inverse_diagonals(weights));
        let unpushed = |cell: usize| self.velocity_at(cell) + self.pressure.gradients[cell] * inverse[cell];
        let unpushed: Vec<_> = (0..mesh.cells).map(unpushed).collect();
        let yielding: Vec<T> =
            inverse.iter().zip(&self.density).map(|(&inverse, &density)| inverse * density).collect();
        let flux = |(face, &owner): (usize, &usize)| {
            let (shape, beyond) = (&operators.geometry.faces[face], mesh.beyond(face));
            let push = shape.size * operators.slopes(face, std::slice::from_ref(&self.pressure))[0];
            let velocity = match self.rule(face) {
                None => {
                    let volume =
                        operators.linear(face, shape.area.dot(unpushed[owner]), shape.area.dot(unpushed[beyond]));
                    return operators.at_face(face, &self.density) * volume - operators.at_face(face, &yielding) * push;
                }
                Some(Rule::Slip { .. }) => return T::zero(),
                Some(Rule::Wedge(side)) => turned(unpushed[owner], side),
                Some(Rule::Free | Rule::Normal | Rule::Backflow(_)) => unpushed[owner],
                Some(_) => self.velocity_at(beyond),
            };
            self.density[beyond] * (shape.area.dot(velocity) - inverse[owner] * push)
        };
        mesh.owner.iter().enumerate().map(flux).collect()
    }
}
