//! The plugin's part of a config.

use std::collections::BTreeMap;

use graytwin_finite_volume::limiter::Limiter;
use graytwin_finite_volume::quantity::Quantity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::method::{Integrator, Riemann, Space};

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub twin: TwinSettings,
    pub controls: ControlSettings,
    pub objective: ObjectiveSettings,
}

/// What is known of the simulator. Whatever is left out is inferred.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TwinSettings {
    /// For each field u: u_t + ∇·flux = ∇·(diffusivity ∇u) + source + control.
    pub equations: BTreeMap<String, Equation>,
    /// Names for numbers that are known, and for formulas.
    pub definitions: BTreeMap<String, Quantity>,
    /// Where the search for an unknown constant or function starts.
    pub guesses: BTreeMap<String, f64>,
    /// The conditions of each field that has none of its own.
    pub boundary: Option<Boundary>,
    /// Whether the values lie on nodes, the first and the last of them on the boundary.
    pub nodes: Option<bool>,
    /// How the first frame depends on the controls.
    pub start: Option<StartKind>,
    /// The discretization of the flux.
    pub scheme: Option<Space>,
    /// The limiter of `waves` and `slopes`.
    pub limiter: Option<Limiter>,
    /// The flux between two states.
    pub riemann: Option<Riemann>,
    /// The time integrator.
    pub integrator: Option<Integrator>,
    /// When sources act.
    pub source_timing: Option<SourceTiming>,
    /// Schemes, limiters, Riemann solvers and integrators to keep off the list; also "learned-limiter" and
    /// "learned-viscosity".
    pub without: Vec<String>,
    /// The number of equal time steps between two frames.
    pub steps: Option<usize>,
    /// The Courant number that sets each time step.
    pub courant: Option<f64>,
    /// With a Courant number, the length of the very first step.
    pub first_step: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SourceTiming {
    /// In each stage of a step, with the fluxes.
    Stages,
    /// In an Euler step of their own, after the fluxes.
    After,
    /// In an Euler step of their own, before the fluxes.
    Before,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StartKind {
    /// The controls do not move it.
    Fixed,
    /// It is the steady state of the equations at its time, under the controls.
    Steady,
}

/// A name that is no field, coordinate or definition is unknown: a function if it is called, and else a constant.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Equation {
    /// A formula for each axis.
    pub flux: Option<PerAxis>,
    /// One formula, or one for each axis.
    pub diffusivity: Option<PerAxis>,
    pub source: Option<Quantity>,
    pub boundary: Option<Boundary>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, a formula in quotes, or a list with one for each axis")]
pub enum PerAxis {
    One(Quantity),
    Each(Vec<Quantity>),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a condition, or a table of them by side such as { left = 0.8, right = \"outflow\" }; a \
                 condition is \"periodic\", \"outflow\", \"wall\", a value, or { flux = ... }"
)]
pub enum Boundary {
    Everywhere(Condition),
    BySide(Box<Sides>),
}

/// The lower and the upper side along x, y and z.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Sides {
    pub left: Option<Condition>,
    pub right: Option<Condition>,
    pub bottom: Option<Condition>,
    pub top: Option<Condition>,
    pub back: Option<Condition>,
    pub front: Option<Condition>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Condition {
    /// "periodic", "outflow", "wall", or a value: a number, or a formula in t and the coordinates.
    Plain(Quantity),
    Value {
        value: Quantity,
    },
    Flux {
        /// The whole flux along the axis, diffusion included.
        flux: Quantity,
    },
}

impl Boundary {
    pub fn at(&self, axis: usize, side: usize) -> Option<&Condition> {
        match self {
            Self::Everywhere(condition) => Some(condition),
            Self::BySide(it) => {
                [[&it.left, &it.right], [&it.bottom, &it.top], [&it.back, &it.front]][axis][side].as_ref()
            }
        }
    }
}

/// What the gradient is taken by.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlSettings {
    /// The source is constant on this many equal periods of time, and equal blocks along each axis.
    pub shape: Option<Vec<usize>>,
    /// The field whose equation has that source.
    pub field: Option<String>,
    /// The source with which the run was made: a number, or a formula in t and the coordinates, taken at each block's centre.
    pub source: Option<Quantity>,
    /// Whether that field's initial value in each cell is a control too.
    pub initial: bool,
    /// Whether each value and flux that the config gives on a side is a control too.
    pub boundary: bool,
    /// Constants of the formulas, known or not, that are controls too.
    pub constants: Vec<String>,
}

/// The objective: the sum of the two integrals.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ObjectiveSettings {
    /// A formula in the fields, the coordinates and t, integrated over space at the last frame.
    pub r#final: Option<String>,
    /// The same, with the control's source c, integrated over space and time.
    pub integral: Option<String>,
    /// An .npy file with a value for each cell, which the formulas know as `measured`. With no formula, the objective is
    /// the squared distance of the one field from it at the last frame.
    pub measured: Option<String>,
}
