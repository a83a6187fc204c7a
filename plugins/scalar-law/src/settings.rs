//! The plugin's part of a config.

use graytwin_conservation_law::parts::StartKind;
pub use graytwin_finite_volume::limiter::Limiter;
pub use graytwin_finite_volume::quantity::Quantity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
    /// The field that is u. It may be left out if the output has one field, or one named u.
    pub field: Option<String>,
    /// The condition at both ends.
    pub boundary: Option<Boundary>,
    /// With `boundary = "open"`, the value of u that flows in on the left: a number or a formula in t.
    pub inflow_left: Option<Quantity>,
    /// The same on the right.
    pub inflow_right: Option<Quantity>,
    /// How the first frame depends on the controls.
    pub start: Option<StartKind>,
    /// The discretization.
    pub scheme: Family,
    /// The limiter of `lax-wendroff` and `muscl`.
    pub limiter: Option<Limiter>,
    /// The flux at a face where F' changes sign.
    pub riemann: Option<Riemann>,
    /// The time integrator of `muscl` and `weno5`.
    pub integrator: Option<Integrator>,
    /// The number of equal time steps between two frames.
    pub steps: Option<usize>,
    /// The Courant number that sets each time step.
    pub courant: Option<f64>,
    /// With a Courant number, the length of the very first step.
    pub first_step: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Boundary {
    /// What leaves at one end enters at the other.
    Periodic,
    /// Outflow at each end that has no inflow value.
    #[serde(alias = "outflow")]
    #[schemars(extend("enum" = ["open", "outflow"]))]
    Open,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// The one that explains the data best.
    #[default]
    Auto,
    /// First-order upwind.
    #[serde(alias = "upwind")]
    #[schemars(extend("enum" = ["godunov", "upwind"]))]
    Godunov,
    /// First-order local Lax-Friedrichs.
    Rusanov,
    /// Lax-Wendroff with a wave limiter, as in classic Clawpack.
    LaxWendroff,
    /// Limited linear reconstruction with Runge-Kutta steps.
    Muscl,
    /// Fifth-order WENO with Runge-Kutta steps, as in SharpClaw.
    Weno5,
    /// First-order upwind with backward Euler steps.
    ImplicitUpwind,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Riemann {
    /// The exact flux, which is Roe's with an entropy fix.
    Godunov,
    /// Upwind by the sign of the shock speed.
    Roe,
    /// Local Lax-Friedrichs.
    Rusanov,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Integrator {
    /// Heun's method.
    Ssp22,
    /// Shu and Osher's three stages.
    Ssp33,
    /// Ketcheson's ten stages of fourth order.
    Ssp104,
}

/// What the gradient is taken by.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlSettings {
    /// The source is constant on this many equal time intervals and equal space blocks.
    pub shape: [usize; 2],
    /// The source with which the run was made: a number, or a formula in t and x taken at each block's centre.
    pub source: Option<Quantity>,
    /// Whether each cell's initial value is a control too.
    pub initial: bool,
}

impl Default for ControlSettings {
    fn default() -> Self {
        Self { shape: [1, 1], source: None, initial: false }
    }
}

/// The objective: the sum of the two integrals.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ObjectiveSettings {
    /// A formula in u, x and t, integrated over x at the last frame.
    pub r#final: Option<String>,
    /// A formula in u, x, t and the source c, integrated over x and t.
    pub integral: Option<String>,
}
