//! The objectives of an incompressible flow. All are per density.

use graytwin_sdk::{Error, Real, Result};

use super::equations::Flow;
use super::mesh::Cells;
use super::vector::{Vector, sum};
use crate::settings::{ObjectiveKind, ObjectiveSettings};
use crate::shape::patch_named;

#[derive(Clone)]
pub struct Objective {
    kind: ObjectiveKind,
    /// Those of the outlets, or those on which the force acts.
    faces: Vec<usize>,
    inlets: Vec<usize>,
    /// Of unit length, in the mesh's own axes.
    direction: [f64; 3],
    centre: [f64; 3],
}

/// The faces of the patches that pass a marked share of the flow: outward for `sign` 1, inward for -1.
pub fn open_faces(mesh: &Cells, flux: &[f64], sign: f64) -> Vec<usize> {
    let passing: f64 = flux[mesh.boundary_faces()].iter().map(|flux| flux.abs()).sum();
    let patches = mesh.patches.iter().map(|patch| patch.faces.clone());
    patches.filter(|faces| sign * flux[faces.clone()].iter().sum::<f64>() > 1e-3 * passing).flatten().collect()
}

impl Objective {
    pub fn new(settings: &ObjectiveSettings, mesh: &Cells, flux: &[f64]) -> Result<Self> {
        let faces_of =
            |key: &str, name: &String| Ok(mesh.patches[patch_named(&mesh.patches, key, name)?].faces.clone());
        let (kind, inlets) = (settings.kind, open_faces(mesh, flux, -1.0));
        let own_axes = |vector: Option<[f64; 3]>| mesh.axes.map(|axis| vector.unwrap_or_default()[axis]);
        let (mut direction, centre) = (own_axes(settings.direction), own_axes(settings.centre));
        let mut faces = Vec::new();
        if let ObjectiveKind::Force | ObjectiveKind::Moment = kind {
            let length = Vector::<f64>::constant(3, direction).norm();
            if !length.is_normal() {
                return Err(Error::config("objective.direction", "is needed: three numbers, not all zero"));
            }
            direction = direction.map(|part| part / length);
            for name in &settings.patches {
                faces.extend(faces_of("objective.patches", name)?);
            }
            faces.sort_unstable();
            faces.dedup();
            if faces.is_empty() {
                return Err(Error::config("objective.patches", "is needed: the patches on which the force acts"));
            }
        } else {
            faces = match &settings.outlet {
                Some(name) => faces_of("objective.outlet", name)?.collect(),
                None => open_faces(mesh, flux, 1.0),
            };
            if inlets.is_empty() || faces.iter().map(|&face| flux[face]).sum::<f64>() <= 0.0 {
                let message = "the objective needs fluid to enter, and to leave through the outlet";
                return Err(Error::config("objective.outlet", message));
            }
        }
        Ok(Self { kind, faces, inlets, direction, centre })
    }

    /// In words, and its unit.
    pub fn describe(&self, dimensions: usize) -> (String, String) {
        let (words, power) = match self.kind {
            ObjectiveKind::MassFlux => return ("volume flux through the outlet".into(), format!("m^{dimensions}/s")),
            ObjectiveKind::TotalPressureLoss => ("loss of total pressure", 2),
            ObjectiveKind::Force => ("force along the direction", dimensions + 1),
            ObjectiveKind::Moment => ("moment about the direction", dimensions + 2),
        };
        (format!("{words}, per density"), format!("m^{power}/s^2"))
    }

    pub fn of<T: Real>(&self, flow: &Flow<'_, T>) -> T {
        let (mesh, shapes) = (flow.operators.mesh, &flow.operators.geometry.faces);
        let passing = |faces: &[usize]| sum(faces.iter().map(|&face| flow.flux[face]));
        let total_pressure = |faces: &[usize]| {
            let carried = |&face: &usize| {
                let (place, velocity) = (mesh.beyond(face), flow.velocity_at(mesh.beyond(face)));
                (flow.pressure.values[place] + velocity.dot(velocity) * 0.5) * flow.flux[face]
            };
            sum(faces.iter().map(carried)) / passing(faces)
        };
        let force = |face: usize| {
            let (shape, place) = (&shapes[face], mesh.beyond(face));
            let slip = flow.velocity_at(mesh.owner[face]) - flow.velocity_at(place);
            shape.area * flow.pressure.values[place] + slip * (flow.viscosity_at(place) * shape.size * shape.nearness)
        };
        let moment = |face: usize| (shapes[face].centre - Vector::constant(3, self.centre)).cross(force(face));
        let direction = Vector::constant(3, self.direction);
        match self.kind {
            ObjectiveKind::MassFlux => passing(&self.faces),
            ObjectiveKind::TotalPressureLoss => total_pressure(&self.inlets) - total_pressure(&self.faces),
            ObjectiveKind::Force => sum(self.faces.iter().map(|&face| force(face).dot(direction))),
            ObjectiveKind::Moment => sum(self.faces.iter().map(|&face| moment(face).dot(direction))),
        }
    }
}
