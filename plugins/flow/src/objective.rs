//! The objectives. They are per density where the pressure is, and those of a plane flow per metre of depth.

use graytwin_mesh::{Vector, sum};
use graytwin_sdk::{Error, Real, Result};

use crate::equations::Flow;
use crate::fluid::Fluid;
use crate::run::Run;
use crate::settings::{ObjectiveKind, ObjectiveSettings};

#[derive(Clone)]
pub struct Objective {
    kind: ObjectiveKind,
    /// Those of the outlets, or of the walls that count.
    faces: Vec<usize>,
    inlets: Vec<usize>,
    /// Of unit length, in the mesh's own axes.
    direction: [f64; 3],
    centre: [f64; 3],
}

impl Objective {
    pub fn new(settings: &ObjectiveSettings, run: &Run<'_>) -> Result<Self> {
        let Run { mesh, flux, .. } = run;
        let faces_of = |key: &str, name: &String| Ok(mesh.patches[mesh.patch_named(key, name)?].faces.clone());
        let (kind, inlets) = (settings.kind, mesh.open_faces(flux, -1.0));
        let own_axes = |vector: Option<[f64; 3]>| mesh.axes.map(|axis| vector.unwrap_or_default()[axis]);
        let (mut direction, centre) = (own_axes(settings.direction), own_axes(settings.centre));
        if let ObjectiveKind::Force | ObjectiveKind::Moment = kind {
            let length = Vector::<f64>::constant(3, direction).norm();
            if !length.is_normal() {
                return Err(Error::config("objective.direction", "is needed: three numbers, not all zero"));
            }
            direction = direction.map(|part| part / length);
        }
        if kind == ObjectiveKind::HeatFlux && !run.fluid.is_gas() {
            return Err(Error::config("objective.kind", "heat-flux needs a gas, and this run has no energy equation"));
        }
        let mut faces = Vec::new();
        if let ObjectiveKind::MassFlux | ObjectiveKind::TotalPressureLoss = kind {
            faces = match &settings.outlet {
                Some(name) => faces_of("objective.outlet", name)?.collect(),
                None => mesh.open_faces(flux, 1.0),
            };
            if inlets.is_empty() || faces.iter().map(|&face| flux[face]).sum::<f64>() <= 0.0 {
                let message = "the objective needs fluid to enter, and to leave through the outlet";
                return Err(Error::config("objective.outlet", message));
            }
        } else {
            for name in &settings.patches {
                faces.extend(faces_of("objective.patches", name)?);
            }
            faces.sort_unstable();
            faces.dedup();
            if faces.is_empty() {
                return Err(Error::config("objective.patches", "is needed: the walls of which the objective is taken"));
            }
        }
        Ok(Self { kind, faces, inlets, direction, centre })
    }

    /// In words, and its unit.
    pub fn describe(&self, run: &Run<'_>) -> (String, String) {
        let dimensions = run.mesh.dimensions;
        // The units in a plane and in space, and the power of the metre if they are per density.
        let (words, units, power) = match self.kind {
            ObjectiveKind::MassFlux if run.fluid == Fluid::Kinematic => {
                return ("volume flux through the outlet".into(), format!("m^{dimensions}/s"));
            }
            ObjectiveKind::MassFlux => ("mass flux through the outlet", ["kg/(s m)", "kg/s"], 0),
            ObjectiveKind::TotalPressureLoss => ("loss of total pressure", ["Pa", "Pa"], 2),
            ObjectiveKind::Force => ("force along the direction", ["N/m", "N"], dimensions + 1),
            ObjectiveKind::Moment => ("moment about the direction", ["N", "N m"], dimensions + 2),
            ObjectiveKind::HeatFlux => ("heat flux into the gas", ["W/m", "W"], 0),
        };
        match run.fluid != Fluid::Kinematic {
            true => (words.into(), units[dimensions - 2].into()),
            false => (format!("{words}, per density"), format!("m^{power}/s^2")),
        }
    }

    #[inline(never)]
    pub fn of<T: Real>(&self, flow: &Flow<'_, T>) -> T {
        let (mesh, shapes) = (flow.operators.mesh, &flow.operators.geometry.faces);
        let over = |faces: &[usize], term: &dyn Fn(usize) -> T| sum(faces.iter().map(|&face| term(face)));
        let passing = |faces: &[usize]| over(faces, &|face| flow.flux[face]);
        let carried = |face: usize| {
            let (place, velocity) = (mesh.place(face), flow.velocity_at(mesh.place(face)));
            (flow.pressure_at(place) + flow.density[place] * velocity.dot(velocity) * 0.5) * flow.flux[face]
        };
        let total_pressure = |faces: &[usize]| over(faces, &carried) / passing(faces);
        let force = |face: usize| {
            let (shape, place) = (&shapes[face], mesh.place(face));
            let slip = flow.velocity_at(mesh.owner[face]) - flow.velocity_at(place);
            shape.area * flow.pressure_at(place) + slip * (flow.viscosity[place] * shape.size * shape.inverse_distance)
        };
        let moment = |face: usize| (shapes[face].centre - Vector::constant(3, self.centre)).cross(force(face));
        let direction = Vector::constant(3, self.direction);
        match self.kind {
            ObjectiveKind::MassFlux => passing(&self.faces),
            ObjectiveKind::TotalPressureLoss => total_pressure(&self.inlets) - total_pressure(&self.faces),
            ObjectiveKind::Force => over(&self.faces, &|face| force(face).dot(direction)),
            ObjectiveKind::Moment => over(&self.faces, &|face| moment(face).dot(direction)),
            ObjectiveKind::HeatFlux => over(&self.faces, &|face| flow.heat_through(face)),
        }
    }
}
