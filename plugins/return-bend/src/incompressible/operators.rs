//! Finite-volume gradients, convection and diffusion of a field of one or more components.

use graytwin_sdk::Real;

use super::geometry::Geometry;
use super::mesh::Cells;
use super::scheme::{Convection, Discretization, Limit, Transport};
use super::vector::{Vector, sum};
use crate::settings::Correction;

/// OpenFOAM's `SMALL`.
pub const SMALL: f64 = 1e-15;

/// One component of a field at each place, with its gradient in each cell.
pub struct Component<T> {
    pub values: Vec<T>,
    pub gradients: Vec<Vector<T>>,
}

/// What leaves each cell by convection and diffusion.
pub struct Outflow<T> {
    /// For each component.
    pub totals: Vec<Vec<T>>,
    /// The owner's share in the part of each inner face's value that the solver treats implicitly.
    pub weights: Vec<T>,
}

pub struct Operators<'a, T> {
    pub mesh: &'a Cells,
    pub geometry: Geometry<T>,
    pub scheme: &'a Discretization,
}

impl<T: Real> Operators<'_, T> {
    pub fn linear(&self, face: usize, owned: T, beyond: T) -> T {
        beyond + (owned - beyond) * self.geometry.faces[face].weight
    }

    pub fn at_face(&self, face: usize, values: &[T]) -> T {
        let beyond = values[self.mesh.beyond(face)];
        if face < self.mesh.neighbour.len() { self.linear(face, values[self.mesh.owner[face]], beyond) } else { beyond }
    }

    #[inline(never)]
    pub fn gradients(&self, values: &[T], limit: Limit) -> Vec<Vector<T>> {
        let mesh = self.mesh;
        let mut sums = vec![Vector::zero(mesh.dimensions); mesh.cells];
        for (face, (shape, &owner)) in self.geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let through = shape.area * self.at_face(face, values);
            sums[owner] = sums[owner] + through;
            mesh.neighbour.get(face).into_iter().for_each(|&cell| sums[cell] = sums[cell] - through);
        }
        sums.iter_mut().zip(&self.geometry.volumes).for_each(|(sum, &volume)| *sum = *sum / volume);
        if limit > 0.0 {
            self.limit(values, limit, &mut sums);
        }
        sums
    }

    /// Shortens each gradient until it leads to no face value outside the neighbours' range.
    fn limit(&self, values: &[T], limit: Limit, gradients: &mut [Vector<T>]) {
        let mesh = self.mesh;
        let owned = (0..mesh.faces.len()).map(|face| (face, mesh.owner[face], mesh.beyond(face)));
        let sides = owned.chain(mesh.inner_faces().map(|face| (face, mesh.neighbour[face], mesh.owner[face])));
        let mut ranges = vec![[T::zero(); 2]; mesh.cells];
        for (_, cell, other) in sides.clone() {
            let (rise, [low, high]) = (values[other] - values[cell], ranges[cell]);
            ranges[cell] = [low.min(rise), high.max(rise)];
        }
        let mut shares = vec![T::from(1.0); mesh.cells];
        for (face, cell, _) in sides {
            let rise = gradients[cell].dot(self.geometry.faces[face].centre - self.geometry.centres[cell]);
            if rise.value().abs() > SMALL {
                let ([low, high], wider) = (ranges[cell], 1.0 / limit - 1.0);
                let room = if rise.value() > 0.0 { high + (high - low) * wider } else { low - (high - low) * wider };
                shares[cell] = shares[cell].min(room / rise);
            }
        }
        gradients.iter_mut().zip(shares).for_each(|(gradient, share)| *gradient = *gradient * share);
    }

    pub fn component(&self, values: Vec<T>, limit: Limit) -> Component<T> {
        Component { gradients: self.gradients(&values, limit), values }
    }

    /// The difference across a face over its distance, with no correction.
    pub fn plain_slope(&self, face: usize, values: &[T]) -> T {
        (values[self.mesh.beyond(face)] - values[self.mesh.owner[face]]) * self.nearness(face)
    }

    pub fn nearness(&self, face: usize) -> T {
        let shape = &self.geometry.faces[face];
        let is_whole = self.scheme.correction == Correction::Orthogonal && face < self.mesh.neighbour.len();
        if is_whole { shape.span.norm().recip() } else { shape.nearness }
    }

    /// The gradient at a place. On the boundary it is `inside`, but for its part along the normal.
    pub fn gradient_on(&self, face: usize, values: &[T], inside: Vector<T>) -> Vector<T> {
        let normal = self.geometry.faces[face].normal;
        inside + normal * (self.plain_slope(face, values) - normal.dot(inside))
    }

    pub fn gradient_at(&self, place: usize, field: &Component<T>) -> Vector<T> {
        field.gradients.get(place).copied().unwrap_or_else(|| {
            let face = self.mesh.face_at(place);
            self.gradient_on(face, &field.values, field.gradients[self.mesh.owner[face]])
        })
    }

    /// Each component's derivative along a face's normal.
    pub fn slopes(&self, face: usize, field: &[Component<T>]) -> [T; 3] {
        let each = |part: &dyn Fn(&Component<T>) -> T| [0, 1, 2].map(|at| field.get(at).map_or(T::zero(), part));
        let plain = each(&|component| self.plain_slope(face, &component.values));
        let Some(&neighbour) =
            self.mesh.neighbour.get(face).filter(|_| self.scheme.correction == Correction::Corrected)
        else {
            return plain;
        };
        let (shape, owner) = (&self.geometry.faces[face], self.mesh.owner[face]);
        let skew = shape.normal - shape.span * shape.nearness;
        let corrections =
            each(&|it| self.linear(face, skew.dot(it.gradients[owner]), skew.dot(it.gradients[neighbour])));
        let (limit, mut share) = (self.scheme.correction_limit, T::from(1.0));
        if limit < 1.0 {
            let norm = |parts: [T; 3]| sum(parts.map(Real::square)).sqrt();
            share = share.min(norm(plain) * limit / (norm(corrections) * (1.0 - limit) + SMALL));
        }
        [0, 1, 2].map(|at| plain[at] + corrections[at] * share)
    }

    /// How far `limitedLinear` goes from the upwind value to the linear one.
    fn limiter(along_gradient: T, across_face: T, coefficient: f64) -> T {
        let sign = |number: T| if number.value() >= 0.0 { 1.0 } else { -1.0 };
        let ratio = match along_gradient.value().abs() >= 1000.0 * across_face.value().abs() {
            true => T::from(1000.0 * sign(along_gradient) * sign(across_face)),
            false => along_gradient / across_face,
        };
        ((ratio * 2.0 - 1.0) * (2.0 / coefficient.max(SMALL))).min(T::from(1.0)).max(T::zero())
    }

    /// Convection in the `bounded` form, which subtracts the cell's value times its net flux, less diffusion.
    #[inline(never)]
    pub fn outflow(&self, field: &[Component<T>], transport: Transport, diffusivity: &[T], flux: &[T]) -> Outflow<T> {
        use Convection::*;
        let (mesh, count) = (self.mesh, field.len());
        let others: Vec<Component<T>> = match transport.convection {
            LinearUpwind(limit) | LinearUpwindV(limit) | Lust(limit) if limit != transport.limit => {
                field.iter().map(|component| self.component(component.values.clone(), limit)).collect()
            }
            // A vector is limited by its square.
            LimitedLinear(_) if count > 1 => {
                let square = |place: usize| sum(field.iter().map(|component| component.values[place].square()));
                vec![self.component((0..mesh.places()).map(square).collect(), 0.0)]
            }
            _ => Vec::new(),
        };
        let guide = if others.is_empty() { field } else { &others };
        let mut outflow = Outflow { totals: vec![vec![T::zero(); mesh.cells]; count], weights: Vec::new() };
        for (face, (shape, &owner)) in self.geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let beyond = mesh.beyond(face);
            let rise = |component: &Component<T>| component.values[beyond] - component.values[owner];
            let (mut weight, mut extras) = (T::zero(), [T::zero(); 3]);
            if face < mesh.neighbour.len() {
                let (upwind, upwind_weight) = if flux[face].value() >= 0.0 { (owner, 1.0) } else { (beyond, 0.0) };
                let ahead = |component: &Component<T>| shape.span.dot(component.gradients[upwind]);
                let linear_share = match transport.convection {
                    Central => T::from(1.0),
                    Lust(_) => T::from(0.75),
                    LimitedLinear(coefficient) => Self::limiter(ahead(&guide[0]), rise(&guide[0]), coefficient),
                    LimitedLinearV(coefficient) => {
                        let along = sum(field.iter().map(|component| rise(component) * ahead(component)));
                        Self::limiter(along, sum(field.iter().map(|component| rise(component).square())), coefficient)
                    }
                    _ => T::zero(),
                };
                weight = (shape.weight - upwind_weight) * linear_share + upwind_weight;
                outflow.weights.push(weight);
                if let LinearUpwind(_) | LinearUpwindV(_) | Lust(_) = transport.convection {
                    let reach = (shape.centre - self.geometry.centres[upwind]) * (-linear_share + 1.0);
                    (0..count).for_each(|at| extras[at] = reach.dot(guide[at].gradients[upwind]));
                }
                if let LinearUpwindV(_) = transport.convection {
                    let room =
                        sum((0..count).map(|at| extras[at] * rise(&field[at]))) * (-shape.weight + upwind_weight);
                    let size = sum(extras.map(Real::square));
                    if size.value() > room.value().max(0.0) {
                        extras = extras.map(|extra| extra * room.max(T::zero()) / size);
                    }
                }
            }
            let (conductance, slopes) = (self.at_face(face, diffusivity) * shape.size, self.slopes(face, field));
            for (at, totals) in outflow.totals.iter_mut().enumerate() {
                let rise = rise(&field[at]);
                let leaving = flux[face] * (rise * (-weight + 1.0) + extras[at]) - conductance * slopes[at];
                totals[owner] += leaving;
                mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] += flux[face] * rise - leaving);
            }
        }
        outflow
    }
}
