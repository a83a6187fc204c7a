//! What a run's files say of how it was solved. A twin starts from these hints, and the data decides.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Feature, FieldRole};

/// The scheme, the solver and the models of a run. What the files do not say is `None` or empty. Numbers are in SI units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Hints {
    /// Whether the equations have no time derivative, so that the times only count iterations.
    pub is_steady: Option<bool>,
    /// How each equation is discretized.
    pub equations: Vec<EquationHint>,
    /// The gradient normal to a face, in the diffusion of all fields.
    pub correction: Option<Correction>,
    /// With a limited correction, the largest share of the whole normal gradient that it may make up.
    pub correction_limit: Option<f64>,
    /// Whether the momentum equation is relaxed at all.
    pub is_relaxed: Option<bool>,
    /// Its relaxation factor.
    pub velocity_relaxation: Option<f64>,
    /// A bound on the residuals at which the solver stopped, each as a share of its equation's terms.
    pub final_residual: Option<f64>,
    /// The turbulence model.
    pub turbulence: Option<TurbulenceHint>,
    /// ε, if the wall distance y is not the true one, but solves |∇y| = 1 + ε y ∇²y.
    pub wall_distance_diffusion: Option<f64>,
    /// The kinematic viscosity of a fluid of constant density.
    pub kinematic_viscosity: Option<f64>,
    /// Whether the viscosity follows the temperature.
    pub viscosity_varies: Option<bool>,
    /// What the energy equation solves for, if there is one.
    pub energy: Option<FieldRole>,
    /// The schemes and the solver's options that have no word above.
    pub others: Vec<Feature>,
    /// The numerical flux, if the solver is density-based.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flux: Option<NumericalFlux>,
    /// The dynamic viscosity of a gas, if that is constant; 0 for any inviscid flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dynamic_viscosity: Option<f64>,
    /// The Prandtl number of a gas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prandtl: Option<f64>,
    /// Whether the files say that a pressure-based solver takes the pressure and the flux on a face by linear interpolation.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interpolates_linearly: bool,
    /// The temperature and the passive scalars that are solved for beside a flow of constant density.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scalars: Vec<ScalarHint>,
    /// How that temperature drives the flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buoyancy: Option<Buoyancy>,
    /// The cell whose pressure is held where no patch holds one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference_cell: Option<usize>,
}

/// A scalar that is convected and diffuses. Its diffusivity is a constant, plus shares of ν and of ν_t.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScalarHint {
    /// The field's name.
    pub name: String,
    /// The constant, in m²/s.
    pub diffusivity: f64,
    /// The share of ν: one over the Prandtl or Schmidt number.
    pub viscosity_share: f64,
    /// The share of ν_t.
    pub eddy_share: f64,
    /// How it is discretized.
    pub equation: EquationHint,
}

/// The approximation of Boussinesq. The run's pressure is then the static one less ρ(T) g·x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Buoyancy {
    /// g, along the simulator's axes.
    pub gravity: [f64; 3],
    /// The height against g from which x counts.
    pub reference_height: f64,
    /// The share by which the density falls for each kelvin.
    pub expansion: f64,
}

/// How a density-based solver gets the flux through a face from the states on its two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NumericalFlux {
    /// Their mean, with artificial dissipation.
    Central,
    /// Flux-difference splitting, as Roe's is.
    Roe,
    /// That of Harten, Lax and van Leer, with the contact wave.
    Hllc,
    /// Advection upstream splitting.
    Ausm,
    /// One that has no word here.
    #[serde(other)]
    Other,
}

impl Hints {
    /// The hints at the equation for a field. Any pressure's are under [`FieldRole::Pressure`].
    pub fn equation(&self, field: FieldRole) -> Option<&EquationHint> {
        self.equations.iter().find(|equation| equation.field == field)
    }
}

/// How one field is discretized.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct EquationHint {
    /// The field.
    pub field: FieldRole,
    /// Its value on a face, in the convection. A pressure has one if the density on a face follows that value.
    pub convection: Option<Convection>,
    /// The coefficient of a limited convection, from 0 to 1.
    pub limiter: Option<f64>,
    /// Its gradient in a cell.
    pub gradient: Option<GradientHint>,
    /// The gradient along which the convection extrapolates, if that has one of its own.
    pub upwind_gradient: Option<GradientHint>,
}

/// A scheme of convection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Convection {
    /// First-order upwind.
    Upwind,
    /// Linear interpolation.
    Central,
    /// Second-order upwind, along the upwind cell's gradient.
    LinearUpwind,
    /// The same for a vector, limited along the direction of its steepest change.
    LinearUpwindVector,
    /// Three quarters central and one quarter second-order upwind.
    CentralUpwindBlend,
    /// Central, limited toward upwind by min(2r / k, 1), where k is [`EquationHint::limiter`].
    LimitedLinear,
    /// The same for a vector, limited along the direction of its steepest change.
    LimitedLinearVector,
    /// One that only a later release knows.
    #[serde(other)]
    Other,
}

/// A gradient in a cell. The default is by Gauss's theorem with linear interpolation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GradientHint {
    /// Whether it is by least squares.
    pub least_squares: bool,
    /// From 0 for no limiter, to 1 for one that keeps all face values within the neighbours' range.
    pub limit: f64,
}

/// A gradient normal to a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Correction {
    /// With the non-orthogonal correction.
    Corrected,
    /// Without it, over the distance along the normal.
    Uncorrected,
    /// Without it, over the whole distance.
    Orthogonal,
    /// One that has no word here.
    #[serde(other)]
    Other,
}

/// A turbulence model with its constants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TurbulenceHint {
    /// Which it is.
    pub model: TurbulenceModel,
    /// The simulator's name for it.
    pub name: String,
    /// The constants that the run sets. `docs/flow.md` lists their names.
    pub constants: BTreeMap<String, f64>,
}

/// A model of the Reynolds stresses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TurbulenceModel {
    /// The flow is laminar.
    Laminar,
    /// The standard k-ε model of Launder and Spalding.
    KEpsilon,
    /// The shear-stress transport model of Menter, Kuntz and Langtry.
    KOmegaSst,
    /// The model of Spalart and Allmaras, with no trip term.
    SpalartAllmaras,
    /// The realizable k-ε model of Shih and others.
    RealizableKEpsilon,
    /// The RNG k-ε model of Yakhot and others.
    RngKEpsilon,
    /// The k-ω model of Wilcox (1998), with constant coefficients.
    KOmega,
    /// One that has no word here.
    #[default]
    #[serde(other)]
    Other,
}
