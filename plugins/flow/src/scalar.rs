//! The temperature or a passive scalar in a fluid of constant density.
//!
//! Its constants are settled before training and are no part of a scheme, so that one trained twin serves all objectives.

use graytwin_finite_volume::operators::Transport;
use graytwin_sdk::abi::FieldRole::{self, EddyDiffusivity, Temperature};
use graytwin_sdk::abi::{ScalarHint, WallLaw};

use crate::boundaries::ScalarRule;
use crate::patch::patches;
use crate::run::Run;
use crate::scheme::{Convection, transport_of};

/// One over the usual turbulent Prandtl number.
const USUAL_SHARE: f64 = 1.0 / 0.85;

#[derive(Clone)]
pub struct Scalar {
    pub role: FieldRole,
    pub transport: Transport,
    /// For each boundary face.
    pub rules: Vec<ScalarRule>,
    /// The fluid's own diffusivity, in m²/s.
    pub diffusivity: f64,
    /// One over the turbulent Prandtl or Schmidt number: in the cells, and on the walls that have their own.
    pub eddy_share: f64,
    pub wall_share: f64,
    /// Whether those walls have the log law of the temperature.
    pub has_thermal_law: bool,
}

/// What the run's files say of a scalar.
pub fn hint<'a>(run: &'a Run<'_>, role: FieldRole) -> Option<&'a ScalarHint> {
    let name = &run.field(role)?.name;
    run.hints.scalars.iter().find(|hint| hint.name == *name)
}

impl Scalar {
    /// It does not diffuse until [`Self::set_viscosity`].
    pub fn new(run: &Run<'_>, role: FieldRole, rules: Vec<ScalarRule>) -> Self {
        let hint = hint(run, role);
        let eddy_share = hint.map_or(USUAL_SHARE, |hint| hint.eddy_share);
        let mut laws = patches(run).filter_map(|patch| patch.condition(EddyDiffusivity)?.wall_law);
        let has_thermal_law = role == Temperature && laws.any(|law| law == WallLaw::Thermal);
        let transport = transport_of(&hint.map(|hint| hint.equation.clone()).unwrap_or_default(), Convection::Upwind);
        Self { role, transport, rules, diffusivity: 0.0, eddy_share, wall_share: eddy_share, has_thermal_law }
    }

    /// With no word on the diffusivity, it starts at the viscosity.
    pub fn set_viscosity(&mut self, run: &Run<'_>, viscosity: f64) {
        let of_config = run.twin.prandtl.filter(|_| self.role == Temperature).map(|prandtl| viscosity / prandtl);
        let of_files = hint(run, self.role).map(|hint| hint.diffusivity + hint.viscosity_share * viscosity);
        self.diffusivity = of_config.or(of_files).unwrap_or(viscosity);
    }
}
