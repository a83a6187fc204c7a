//! One patch of a run, with each field's values and condition there.

use std::ops::Range;

use graytwin_mesh::Vector;
use graytwin_sdk::Real;
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{Boundary, BoundaryKind, PatchRole};

use crate::run::{Condition, Origin, Run};

#[derive(Clone, Copy)]
pub struct Patch<'a> {
    pub run: &'a Run<'a>,
    pub index: usize,
}

pub fn patches<'a>(run: &'a Run<'a>) -> impl Iterator<Item = Patch<'a>> + Clone {
    (0..run.mesh.patches.len()).map(move |index| Patch { run, index })
}

impl<'a> Patch<'a> {
    pub fn name(&self) -> &'a str {
        &self.run.mesh.patches[self.index].name
    }

    pub fn role(&self) -> PatchRole {
        self.run.mesh.patches[self.index].role
    }

    pub fn faces(&self) -> Range<usize> {
        self.run.mesh.patches[self.index].faces.clone()
    }

    /// Its part of the lists over the boundary faces.
    pub fn on_boundary(&self) -> Range<usize> {
        self.run.mesh.on_boundary(self.faces().start)..self.run.mesh.on_boundary(self.faces().end)
    }

    pub fn normal(&self, face: usize) -> Vector<f64> {
        self.run.geometry.faces[face].normal
    }

    /// The unit normal of all its faces together.
    pub fn mean_normal(&self) -> Vector<f64> {
        let area = self.faces().fold(Vector::zero(3), |sum, face| sum + self.run.geometry.faces[face].area);
        area / area.norm()
    }

    pub fn condition(&self, field: FieldRole) -> Option<Condition<'a>> {
        self.run.conditions.get(&(self.index, field)).copied()
    }

    pub fn kind(&self, field: FieldRole) -> Option<BoundaryKind> {
        Some(self.condition(field)?.kind)
    }

    pub fn origin(&self, field: FieldRole) -> Option<Origin> {
        Some(self.condition(field)?.origin)
    }

    pub fn is_guessed(&self, field: FieldRole) -> bool {
        self.origin(field) == Some(Origin::Guess)
    }

    pub fn is_fixed(&self, field: FieldRole) -> bool {
        matches!(self.kind(field), Some(BoundaryKind::Value | BoundaryKind::NormalValue))
    }

    fn item(&self, field: FieldRole, values: &[f64], index: usize) -> Option<[f64; 3]> {
        let width = if field == Velocity { self.run.mesh.dimensions } else { 1 };
        let own = values.get(width * index..width * (index + 1))?;
        Some([0, 1, 2].map(|at| own.get(at).copied().unwrap_or(0.0)))
    }

    /// A field's value in a face's cell.
    pub fn inside(&self, field: FieldRole, face: usize) -> [f64; 3] {
        let cell = self.run.mesh.owner[face];
        self.run.values(field).and_then(|values| self.item(field, values, cell)).unwrap_or_default()
    }

    /// What the output says of a field here.
    pub fn stated(&self, field: FieldRole) -> Option<&'a Boundary> {
        self.run.field(field)?.boundary.get(self.index)
    }

    /// Its value on the face, if the output has it or tells it.
    pub fn written(&self, field: FieldRole, face: usize) -> Option<[f64; 3]> {
        let (on_patch, at, shape) = (self.stated(field)?, face - self.faces().start, &self.run.geometry.faces[face]);
        let by_gradient = || {
            let (gradient, inside) = (self.item(field, &on_patch.gradients, at)?, self.inside(field, face));
            Some([0, 1, 2].map(|part| inside[part] + gradient[part] / shape.inverse_distance))
        };
        self.item(field, &on_patch.values, at).or_else(by_gradient).or_else(|| {
            // The flux tells a velocity along the normal, whichever ramp or table gave it.
            let is_told = field == Velocity && self.run.has_flux && on_patch.kind == Some(BoundaryKind::NormalValue);
            is_told.then(|| (shape.normal * (self.run.flux[face] / (self.density(face) * shape.size))).parts)
        })
    }

    /// A scalar's derivative along the outward normal.
    pub fn gradient(&self, field: FieldRole, face: usize) -> Option<f64> {
        let stated = self.stated(field)?.gradients.get(face - self.faces().start).copied();
        let rise = || Some(self.written(field, face)?[0] - self.inside(field, face)[0]);
        stated.or_else(|| Some(rise()? * self.run.geometry.faces[face].inverse_distance))
    }

    /// That of a gas's isentropic total pressure.
    pub fn heat_ratio(&self) -> Option<f64> {
        self.stated(Pressure)?.heat_ratio.filter(|_| self.run.fluid.is_gas())
    }

    /// The value on the face, or else that in its cell.
    pub fn value(&self, field: FieldRole, face: usize) -> [f64; 3] {
        self.written(field, face).unwrap_or_else(|| self.inside(field, face))
    }

    pub fn has_values(&self, field: FieldRole) -> bool {
        self.faces().all(|face| self.written(field, face).is_some())
    }

    pub fn follows_cell(&self, field: FieldRole, face: usize) -> bool {
        self.value(field, face) == self.inside(field, face)
    }

    /// Whether something that is computed from a field is the same on all faces, but for that field's rounding.
    fn is_constant(&self, field: FieldRole, value: &dyn Fn(usize) -> f64) -> bool {
        let precision = self.run.field(field).map_or(0.0, |field| field.precision);
        let (low, high) =
            self.faces().map(value).fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        high - low <= (4.0 * precision + 1e-8) * high.abs().max(low.abs())
    }

    /// Of the velocity, only the size counts.
    pub fn is_uniform(&self, field: FieldRole) -> bool {
        let size =
            |face: usize| if field == Velocity { self.velocity(face).norm() } else { self.value(field, face)[0] };
        self.is_constant(field, &size)
    }

    pub fn has_uniform_total_pressure(&self) -> bool {
        self.is_constant(Pressure, &|face| self.total_pressure(face))
    }

    /// Whether heat crosses it with the walls' turbulent Prandtl number.
    pub fn has_wall_prandtl(&self) -> bool {
        match self.run.has(EddyDiffusivity) {
            true => self.kind(EddyDiffusivity) == Some(BoundaryKind::WallFunction),
            false => self.role() == PatchRole::Wall,
        }
    }

    pub fn velocity(&self, face: usize) -> Vector<f64> {
        let value = match self.kind(Velocity) {
            Some(BoundaryKind::NoSlip) => [0.0; 3],
            Some(BoundaryKind::ZeroGradient) => self.inside(Velocity, face),
            _ => self.value(Velocity, face),
        };
        Vector::constant(self.run.mesh.dimensions, value)
    }

    pub fn density(&self, face: usize) -> f64 {
        if self.run.fluid.is_gas() { self.value(Density, face)[0] } else { self.run.fluid.density() }
    }

    /// The mass that the face's own density and velocity carry out.
    pub fn carried(&self, face: usize) -> f64 {
        match self.kind(Velocity) {
            Some(BoundaryKind::Slip | BoundaryKind::Symmetry) => 0.0,
            _ => self.density(face) * self.velocity(face).dot(self.run.geometry.faces[face].area),
        }
    }

    /// Whether fluid enters by a face. An interpolated flux may have the wrong sign where it is small, so a velocity that
    /// switches with the direction tells better.
    pub fn enters(&self, face: usize) -> bool {
        let switches = matches!(self.kind(Velocity), Some(BoundaryKind::Backflow | BoundaryKind::NormalInflow));
        match switches && !self.run.has_flux && self.written(Velocity, face).is_some() {
            true => !self.follows_cell(Velocity, face),
            false => self.run.flux[face] < 0.0,
        }
    }

    /// 1 if fluid leaves, -1 if it enters, 0 if next to none passes.
    pub fn direction(&self) -> i8 {
        let Run { flux, geometry, mesh, .. } = self.run;
        let passing = |face: usize| {
            self.density(face) * self.run.velocity_in(mesh.owner[face]).norm() * geometry.faces[face].size
        };
        match flux[self.faces()].iter().sum::<f64>() {
            net if net.abs() <= 1e-5 * self.faces().map(passing).sum::<f64>() => 0,
            net => net.signum() as i8,
        }
    }

    /// The pressure on a face, and where fluid enters the total one.
    pub fn total_pressure(&self, face: usize) -> f64 {
        let head = if self.enters(face) { 0.5 * self.density(face) * self.velocity(face).norm().powi(2) } else { 0.0 };
        let pressure = self.value(Pressure, face)[0];
        self.heat_ratio().map_or(pressure + head, |ratio| pressure * isentropic_rise(head / pressure, ratio))
    }
}

/// The total pressure of a gas over the static one, where ρ|u|²/2 is this share of the latter.
pub fn isentropic_rise<T: Real>(share: T, ratio: f64) -> T {
    let exponent = (ratio - 1.0) / ratio;
    (share * exponent + 1.0).powf(exponent.recip())
}

/// The run's flux, but none where a held velocity lies along the patch: a flux there is rounding, or relative to a
/// rotating zone.
pub fn passing(run: &Run<'_>) -> Vec<f64> {
    let mut flux = run.flux.clone();
    for patch in patches(run).filter(|it| it.is_fixed(Velocity) || it.kind(Velocity) == Some(BoundaryKind::NoSlip)) {
        let is_along = |face: usize| {
            let velocity = patch.velocity(face);
            velocity.dot(run.geometry.faces[face].normal).abs() <= 1e-6 * velocity.norm()
        };
        if patch.faces().all(is_along) && (patch.has_values(Velocity) || !patch.is_fixed(Velocity)) {
            flux[patch.faces()].fill(0.0);
        }
    }
    flux
}
