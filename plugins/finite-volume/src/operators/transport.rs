//! What leaves each cell by convection and diffusion.

use graytwin_mesh::{Vector, sum};
use graytwin_sdk::Real;

use super::faces::{Component, Operators, SMALL};
use super::schemes::Convection::{self, *};
use super::schemes::{Gradient, Transport};

/// The share of linear interpolation in [`Blended`].
const CENTRAL_SHARE: f64 = 0.75;

/// How far [`LimitedLinear`] goes from the upwind value to the linear one.
fn limiter<T: Real>(along_gradient: T, across_face: T, coefficient: f64) -> T {
    let sign = |number: T| if number.value() >= 0.0 { 1.0 } else { -1.0 };
    let ratio = match along_gradient.value().abs() >= 1000.0 * across_face.value().abs() {
        true => T::from(1000.0 * sign(along_gradient) * sign(across_face)),
        false => along_gradient / across_face,
    };
    ((ratio * 2.0 - 1.0) * (2.0 / coefficient.max(SMALL))).min(T::from(1.0)).max(T::zero())
}

impl<T: Real> Operators<'_, T> {
    /// The owner's share in the part of each face's value that the solver treats implicitly.
    #[inline(never)]
    pub fn weights(&self, field: &[Component<T>], convection: Convection, flux: &[T]) -> Vec<T> {
        let mesh = self.mesh;
        // A vector is limited by its square.
        let squares = (matches!(convection, LimitedLinear(_)) && field.len() > 1).then(|| {
            let square = |place: usize| sum(field.iter().map(|component| component.values[place].square()));
            self.component((0..mesh.places()).map(square).collect(), Gradient::default())
        });
        let weight = |(face, &owner): (usize, &usize)| {
            let (Some(_), shape) = (mesh.across(face), &self.geometry.faces[face]) else { return T::zero() };
            let upwind_weight = f64::from(flux[face].value() >= 0.0);
            let rise = |field: &[Component<T>], at: usize| {
                field[at].values[self.other_side(face, field.len())] - field[at].values[owner]
            };
            let ahead =
                |field: &[Component<T>], at: usize| shape.span.dot(self.upwind_gradient(face, field, at, flux[face]));
            let linear_share = match convection {
                Upwind | LinearUpwind | LinearUpwindVector => return T::from(upwind_weight),
                Central => return shape.weight,
                Blended => T::from(CENTRAL_SHARE),
                LimitedLinear(coefficient) => {
                    let guide = squares.as_ref().map_or(field, std::slice::from_ref);
                    limiter(ahead(guide, 0), rise(guide, 0), coefficient)
                }
                LimitedLinearVector(coefficient) => {
                    let along = sum((0..field.len()).map(|at| rise(field, at) * ahead(field, at)));
                    limiter(along, sum((0..field.len()).map(|at| rise(field, at).square())), coefficient)
                }
            };
            (shape.weight - upwind_weight) * linear_share + upwind_weight
        };
        mesh.owner.iter().enumerate().map(weight).collect()
    }

    #[inline(always)]
    fn upwind_gradient(&self, face: usize, field: &[Component<T>], at: usize, flux: T) -> Vector<T> {
        if flux.value() >= 0.0 {
            field[at].gradients[self.mesh.owner[face]]
        } else {
            self.gradient_across(face, field, at)
        }
    }

    /// What the gradients of `guide` in the upwind cell add to each component's value on a face between cells.
    fn extrapolated(&self, face: usize, guide: &[Component<T>], convection: Convection, flux: T) -> [T; 3] {
        let (shape, owner, other) =
            (&self.geometry.faces[face], self.mesh.owner[face], self.other_side(face, guide.len()));
        let (from_owner, mut extras) = (shape.centre - self.geometry.centres[owner], [T::zero(); 3]);
        let (upwind_weight, reach) =
            if flux.value() >= 0.0 { (1.0, from_owner) } else { (0.0, from_owner - shape.span) };
        for (at, extra) in extras.iter_mut().enumerate().take(guide.len()) {
            *extra = reach.dot(self.upwind_gradient(face, guide, at, flux))
                * if convection == Blended { 1.0 - CENTRAL_SHARE } else { 1.0 };
        }
        if convection == LinearUpwindVector {
            let along = guide.iter().zip(extras).map(|(it, extra)| extra * (it.values[other] - it.values[owner]));
            let (slack, size) = (sum(along) * (-shape.weight + upwind_weight), sum(extras.map(Real::square)));
            if size.value() > slack.value().max(0.0) {
                extras = extras.map(|extra| extra * slack.max(T::zero()) / size);
            }
        }
        extras
    }

    /// For each component: convection in the bounded form, which subtracts the cell's value times its net flux, less
    /// diffusion.
    #[inline(never)]
    pub fn outflow(
        &self,
        field: &[Component<T>],
        (transport, weights): (Transport, &[T]),
        diffusivity: Option<&[T]>,
        flux: &[T],
    ) -> Vec<Vec<T>> {
        let (mesh, reconstructs) = (self.mesh, transport.convection.reconstructs());
        let others: Option<Vec<Component<T>>> =
            (reconstructs && transport.reconstruction != transport.own).then(|| {
                field
                    .iter()
                    .map(|component| self.one_of(field.len(), component.values.clone(), transport.reconstruction))
                    .collect()
            });
        let (guide, mut totals) = (others.as_deref().unwrap_or(field), vec![vec![T::zero(); mesh.cells]; field.len()]);
        for (face, (shape, &owner)) in self.geometry.faces.iter().zip(&mesh.owner).enumerate() {
            let (beyond, flux) = (self.other_side(face, field.len()), flux[face]);
            let extras = (reconstructs && mesh.across(face).is_some())
                .then(|| self.extrapolated(face, guide, transport.convection, flux));
            let diffusion = diffusivity.map(|it| (self.at_face(face, it) * shape.size, self.slopes(face, field)));
            for (at, (totals, component)) in totals.iter_mut().zip(field).enumerate() {
                let rise = component.values[beyond] - component.values[owner];
                let mut carried = rise * (-weights[face] + 1.0);
                extras.iter().for_each(|extras| carried += extras[at]);
                let mut leaving = flux * carried;
                diffusion.iter().for_each(|(conductance, slopes)| leaving -= *conductance * slopes[at]);
                totals[owner] += leaving;
                mesh.neighbour.get(face).into_iter().for_each(|&cell| totals[cell] += flux * rise - leaving);
            }
        }
        totals
    }

    pub fn scalar_outflow(
        &self,
        field: &Component<T>,
        transport: Transport,
        diffusivity: Option<&[T]>,
        flux: &[T],
    ) -> Vec<T> {
        let field = std::slice::from_ref(field);
        self.outflow(field, (transport, &self.weights(field, transport.convection, flux)), diffusivity, flux).remove(0)
    }

    /// The same of values that do not diffuse, whose gradient is taken only if the convection needs it.
    pub fn convected(&self, values: Vec<T>, mut transport: Transport, flux: &[T]) -> Vec<T> {
        if transport.convection.reconstructs() {
            transport.own = transport.reconstruction;
        }
        let field = match transport.convection {
            Upwind | Central => Component { values, gradients: Vec::new() },
            _ => self.component(values, transport.own),
        };
        self.scalar_outflow(&field, transport, None, flux)
    }
}
