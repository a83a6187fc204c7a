//! A field's value and normal derivative on a face.

use graytwin_mesh::{ControlVolumes, Geometry, Vector, sum, transformed};
use graytwin_sdk::Real;

use super::schemes::Correction;

/// What keeps a divisor from zero.
pub const SMALL: f64 = 1e-15;

/// One component of a field at each place, with its gradient in each cell.
///
/// On a face of a turned periodic patch, a vector's component must have the value of the cell across it, turned to this side.
pub struct Component<T> {
    pub values: Vec<T>,
    pub gradients: Vec<Vector<T>>,
}

pub struct Operators<'a, T> {
    pub mesh: &'a ControlVolumes,
    pub geometry: Geometry<T>,
    pub correction: Correction,
    /// With ψ here, the correction is at most ψ/(1 - ψ) times the uncorrected derivative.
    pub correction_limit: Option<f64>,
}

impl<T: Real> Operators<'_, T> {
    #[inline(always)]
    pub fn linear(&self, face: usize, owned: T, beyond: T) -> T {
        beyond + (owned - beyond) * self.geometry.faces[face].weight
    }

    pub fn at_face(&self, face: usize, values: &[T]) -> T {
        self.component_at_face(face, values, 1)
    }

    /// Where the value on a face's other side stands, in a field of so many components.
    #[inline(always)]
    pub fn other_side(&self, face: usize, components: usize) -> usize {
        if components > 1 && self.mesh.turn(face).is_some() { self.mesh.place(face) } else { self.mesh.beyond(face) }
    }

    /// [`Self::at_face`] of one of so many components.
    #[inline(always)]
    pub fn component_at_face(&self, face: usize, values: &[T], components: usize) -> T {
        let beyond = values[self.other_side(face, components)];
        if self.mesh.across(face).is_some() { self.linear(face, values[self.mesh.owner[face]], beyond) } else { beyond }
    }

    /// The gradient of one of a field's components in the cell across a face, as it appears on this side.
    #[inline(always)]
    pub fn gradient_across(&self, face: usize, field: &[Component<T>], at: usize) -> Vector<T> {
        let (cell, dimensions) = (self.mesh.beyond(face), self.mesh.dimensions);
        match self.mesh.turn(face) {
            None => field[at].gradients[cell],
            Some(turn) if field.len() == 1 => turn.of(field[at].gradients[cell]),
            Some(turn) => {
                let rows =
                    [0, 1, 2].map(|row| field.get(row).map_or(Vector::zero(dimensions), |it| it.gradients[cell]));
                transformed(rows, &|vector| turn.of(vector))[at]
            }
        }
    }

    /// The difference across a face over its distance, with no correction.
    pub fn plain_slope(&self, face: usize, values: &[T]) -> T {
        (values[self.mesh.beyond(face)] - values[self.mesh.owner[face]]) * self.inverse_distance(face)
    }

    pub fn inverse_distance(&self, face: usize) -> T {
        let shape = &self.geometry.faces[face];
        let is_whole = self.correction == Correction::Orthogonal && self.mesh.across(face).is_some();
        if is_whole { shape.span.norm().recip() } else { shape.inverse_distance }
    }

    /// The gradient on a boundary face: it is `inside`, but for its `slope` along the normal.
    pub fn gradient_on(&self, face: usize, slope: T, inside: Vector<T>) -> Vector<T> {
        let normal = self.geometry.faces[face].normal;
        inside + normal * (slope - normal.dot(inside))
    }

    pub fn gradient_at(&self, place: usize, field: &Component<T>) -> Vector<T> {
        field.gradients.get(place).copied().unwrap_or_else(|| {
            let face = self.mesh.face_at(place);
            self.gradient_on(face, self.plain_slope(face, &field.values), field.gradients[self.mesh.owner[face]])
        })
    }

    /// Each component's derivative along a face's normal.
    pub fn slopes(&self, face: usize, field: &[Component<T>]) -> [T; 3] {
        let mut slopes = [T::zero(); 3];
        let (owner, other, inverse) =
            (self.mesh.owner[face], self.other_side(face, field.len()), self.inverse_distance(face));
        slopes.iter_mut().zip(field).for_each(|(slope, it)| *slope = (it.values[other] - it.values[owner]) * inverse);
        if self.mesh.across(face).is_none() || self.correction != Correction::Corrected {
            return slopes;
        }
        let shape = &self.geometry.faces[face];
        let (skew, mut corrections) = (shape.normal - shape.span * shape.inverse_distance, [T::zero(); 3]);
        for (at, (correction, component)) in corrections.iter_mut().zip(field).enumerate() {
            let [owned, beyond] = [component.gradients[owner], self.gradient_across(face, field, at)];
            *correction = self.linear(face, skew.dot(owned), skew.dot(beyond));
        }
        if let Some(limit) = self.correction_limit {
            let norm = |parts: [T; 3]| sum(parts.map(Real::square)).sqrt();
            let share = T::from(1.0).min(norm(slopes) * limit / (norm(corrections) * (1.0 - limit) + SMALL));
            corrections = corrections.map(|correction| correction * share);
        }
        (0..field.len()).for_each(|at| slopes[at] += corrections[at]);
        slopes
    }
}
