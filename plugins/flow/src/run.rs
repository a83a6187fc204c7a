//! The run as the twin sees it: its mesh, its kind of flow, its fields by their roles, and their conditions.

use std::collections::BTreeMap;

use graytwin_mesh::{ControlVolumes, Geometry, Vector};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{BoundaryKind, Buoyancy, Hints, Location, WallLaw};
use graytwin_sdk::{Field, Solution};

use crate::fluid::Fluid;
use crate::settings::TwinSettings;
use crate::turbulence::Model;

pub struct Run<'a> {
    pub solution: &'a Solution,
    pub twin: &'a TwinSettings,
    pub hints: Hints,
    /// Its patches have the roles that the values show, where the output names none.
    pub mesh: ControlVolumes,
    pub geometry: Geometry<f64>,
    /// The first of the turbulence model's family, and the one that the config or the files name. With no name they are the same.
    pub model: Model,
    pub named_model: Model,
    pub fluid: Fluid,
    /// What is solved for beside a flow of constant density: the temperature, and a passive scalar of this name.
    pub scalars: Vec<FieldRole>,
    pub tracer: Option<&'a str>,
    pub buoyancy: Option<Buoyancy>,
    /// By the patch's index and the field.
    pub conditions: BTreeMap<(usize, FieldRole), Condition<'a>>,
    /// The mass through each face, per unit of depth: the output's if `has_flux`, and else an interpolation.
    pub flux: Vec<f64>,
    pub has_flux: bool,
}

/// The boundary condition of one field on one patch.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    pub kind: BoundaryKind,
    pub wall_law: Option<WallLaw>,
    /// Its name in the output or the config, if it has one.
    pub name: &'a str,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Output,
    Config,
    Guess,
    /// The output names a condition that the twin lacks, and its values decide.
    Values,
}

impl<'a> Run<'a> {
    /// Whether it is the cheapest kind of flow, whose factors stay small.
    pub fn is_plane_laminar_gas(&self) -> bool {
        self.fluid.is_gas() && self.model == Model::Laminar && self.mesh.dimensions == 2
    }

    /// The field with that role, if it has a value for every cell or face. Those per density count too.
    pub fn field(&self, role: FieldRole) -> Option<&'a Field> {
        let (per_density, location, items, components) = match role {
            MassFlux => (VolumeFlux, Location::Face, self.mesh.faces.len(), 1),
            Velocity => (role, Location::Cell, self.mesh.cells, self.mesh.dimensions),
            Pressure => (KinematicPressure, Location::Cell, self.mesh.cells, 1),
            _ => (role, Location::Cell, self.mesh.cells, 1),
        };
        self.solution.fields.iter().find(|field| {
            let is_passive = role == PassiveScalar && field.role.is_none_or(|own| own == role);
            let is_tracer = is_passive && Some(field.name.as_str()) == self.tracer;
            (is_tracer || role != PassiveScalar && (field.role == Some(role) || field.role == Some(per_density)))
                && (field.location, field.components) == (location, components)
                && field.frames.last().is_some_and(|last| last.len() == items * components)
        })
    }

    pub fn has(&self, role: FieldRole) -> bool {
        self.field(role).is_some()
    }

    /// That field's last frame.
    pub fn values(&self, role: FieldRole) -> Option<&'a [f64]> {
        Some(self.field(role)?.frames.last()?)
    }

    pub fn velocity_in(&self, cell: usize) -> Vector<f64> {
        let (values, dimensions) = (self.values(Velocity).unwrap_or_default(), self.mesh.dimensions);
        Vector::from_fn(dimensions, |axis| values[dimensions * cell + axis])
    }

    /// The greatest speed in any cell.
    pub fn speed(&self) -> f64 {
        (0..self.mesh.cells).map(|cell| self.velocity_in(cell).norm()).fold(0.0, f64::max)
    }
}
