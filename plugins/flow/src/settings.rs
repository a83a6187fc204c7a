//! The plugin's part of a config. Numbers are in SI units.

use std::collections::BTreeMap;

use graytwin_finite_volume::motion::free_form::BoxSettings;
pub use graytwin_finite_volume::operators::Correction;
use graytwin_sdk::abi::{BoundaryKind, Buoyancy, FieldRole};
use graytwin_sdk::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::names;
pub use crate::objective_settings::{ObjectiveKind, ObjectiveSettings};
use crate::turbulence::Model;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub twin: TwinSettings,
    pub controls: ControlSettings,
    pub objective: ObjectiveSettings,
}

/// What the output does not hold, and what is known of the simulator.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TwinSettings {
    /// The viscosity: dynamic for a gas, kinematic for an incompressible fluid. If left out, it is read or inferred.
    /// With values on nodes, 0 makes the flow inviscid.
    pub viscosity: Option<f64>,
    /// The constant density of a fluid whose pressure is in Pa, if the output has no field of it.
    pub density: Option<f64>,
    /// The turbulence model. If left out, it is read, or it is the one whose fields the output has.
    pub turbulence: Option<Model>,
    /// The thermal conductivity, if that is what the simulator holds constant.
    pub conductivity: Option<f64>,
    /// The Prandtl number, if that is what the simulator holds constant.
    pub prandtl: Option<f64>,
    /// Which of the output's fields the twin reads.
    pub fields: Fields,
    /// The convection scheme of all equations. If left out, each one's is inferred.
    pub scheme: Option<SchemeChoice>,
    /// The gradient normal to a face.
    pub correction: Option<Correction>,
    /// Whether the energy equation has the work of viscous stress.
    pub viscous_work: Option<bool>,
    /// The relaxation factor of the momentum equation, which stays in the converged face flux.
    pub velocity_relaxation: Option<f64>,
    /// The conditions on each named patch, for output that holds none, such as VTK. The values are the output's.
    pub boundaries: BTreeMap<String, PatchSettings>,
    /// The laws of turbulence that are closures, which start from the textbook's form.
    pub learn: Vec<Law>,
    /// How the twin's linear equations are solved.
    pub linear_solver: LinearSolver,
    /// Boussinesq's buoyancy, for output whose files do not tell it. The pressure must be less its hydrostatic part.
    pub buoyancy: Option<BuoyancySettings>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BuoyancySettings {
    /// The acceleration of gravity.
    pub gravity: [f64; 3],
    /// The share by which the density falls for each kelvin.
    pub expansion: f64,
}

impl BuoyancySettings {
    pub fn as_hint(&self) -> Buoyancy {
        let mut hint = Buoyancy::default();
        (hint.gravity, hint.expansion) = (self.gravity, self.expansion);
        hint
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinearSolver {
    /// By the mesh's size.
    #[default]
    Auto,
    /// Sparse LU.
    Direct,
    /// GMRES. Not for a gas with values in cells.
    Iterative,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Law {
    /// The eddy viscosity that the model's fields give.
    EddyViscosity,
    /// The eddy viscosity on walls.
    WallLaw,
}

/// The conditions on one patch.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PatchSettings {
    /// That of the velocity.
    #[serde(rename = "U")]
    pub velocity: Option<Condition>,
    /// That of the pressure.
    #[serde(rename = "p")]
    pub pressure: Option<Condition>,
    /// That of the temperature.
    #[serde(rename = "T")]
    pub temperature: Option<Condition>,
}

impl PatchSettings {
    pub fn of(&self, field: FieldRole) -> Option<Condition> {
        match field {
            FieldRole::Velocity => self.velocity,
            FieldRole::Pressure => self.pressure,
            FieldRole::Temperature | FieldRole::Enthalpy => self.temperature,
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Condition {
    /// The values stay as they are.
    FixedValue,
    /// The values are those of the cells.
    ZeroGradient,
    /// For U: it is zero.
    NoSlip,
    /// For U: it keeps its profile, and carries a fixed mass flow.
    MassFlowRate,
    /// For p: p + ρ|u|²/2 is fixed where fluid enters.
    TotalPressure,
    /// For T of a fluid of constant density: the heat flux through each face stays as it is.
    HeatFlux,
}

impl Condition {
    /// In the order of the variants.
    const KINDS: [(BoundaryKind, &str); 6] = [
        (BoundaryKind::Value, "fixedValue"),
        (BoundaryKind::ZeroGradient, "zeroGradient"),
        (BoundaryKind::NoSlip, "noSlip"),
        (BoundaryKind::ProfiledMassFlow, "massFlowRate"),
        (BoundaryKind::TotalPressure, "totalPressure"),
        (BoundaryKind::Flux, "heatFlux"),
    ];

    pub fn kind_and_name(self) -> (BoundaryKind, &'static str) {
        Self::KINDS[self as usize]
    }

    /// The config's word for a kind; empty if it has none.
    pub fn name_of(kind: BoundaryKind) -> &'static str {
        Self::KINDS.iter().find(|known| known.0 == kind).map_or("", |known| known.1)
    }

    /// Refuses one that does not suit a field of this patch.
    pub fn check(self, patch: &str, field: FieldRole) -> Result<()> {
        let suits = match self {
            Self::FixedValue | Self::ZeroGradient => true,
            Self::NoSlip | Self::MassFlowRate => field == FieldRole::Velocity,
            Self::TotalPressure => field == FieldRole::Pressure,
            Self::HeatFlux => matches!(field, FieldRole::Temperature | FieldRole::Enthalpy),
        };
        let message = "does not suit that field; give fixedValue or zeroGradient, noSlip or massFlowRate for U, \
                       totalPressure for p, or heatFlux for T";
        if suits {
            Ok(())
        } else {
            Err(Error::config(format!("twin.boundaries.{patch}.{}", names::of(field)), message))
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fields {
    /// All that the output has.
    #[default]
    Auto,
    /// All but h, as after a default run.
    NoEnthalpy,
    /// Density, velocity and total energy alone, as in the paper.
    Conserved,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SchemeChoice {
    Auto,
    #[serde(alias = "linear")]
    #[schemars(extend("enum" = ["central", "linear"]))]
    Central,
    Upwind,
    #[serde(alias = "linearUpwind")]
    #[schemars(extend("enum" = ["linear-upwind", "linearUpwind"]))]
    LinearUpwind,
}

/// What the gradient is taken by.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlSettings {
    /// The patches whose shape is controlled.
    pub walls: Vec<String>,
    /// The cells along the inlet leg, the spline and the outlet leg. With it the controls are the points of each
    /// wall's B-spline; without it, the displacement of each wall node along its normal.
    pub cells: Option<[usize; 3]>,
    /// The points of each wall's B-spline, with the two fixed ends.
    pub points: usize,
    /// The patches whose fixed pressure is a control.
    pub pressures: Vec<String>,
    /// The patches whose fixed velocity or flow rate is a control: its mean speed, with the profile kept.
    pub velocities: Vec<String>,
    /// The porous zones whose resistance is a control: a factor on it.
    pub zones: Vec<String>,
    /// An .npy file of the shape [motions, points, 3]: how far each point of the mesh moves for each control.
    pub motions: Option<String>,
    /// So many smooth bumps on each of `walls`, in place of its nodes. The inner nodes follow.
    pub bumps: Option<usize>,
    /// A box whose content is deformed by a lattice of B-splines.
    #[serde(rename = "box")]
    pub free_form: Option<BoxSettings>,
}

impl Default for ControlSettings {
    fn default() -> Self {
        Self {
            walls: Vec::new(),
            cells: None,
            points: 6,
            pressures: Vec::new(),
            velocities: Vec::new(),
            zones: Vec::new(),
            motions: None,
            bumps: None,
            free_form: None,
        }
    }
}
