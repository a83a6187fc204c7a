//! One choice of all the schemes, and its name.

use graytwin_finite_volume::operators::{Convection, Correction, Gradient, Operators, Transport};
use graytwin_mesh::{ControlVolumes, Geometry};
use graytwin_sdk::abi::FieldRole;
use serde::{Deserialize, Serialize};

use crate::names;
use crate::turbulence::{Model, Variant};

/// The indices of what is transported. The fields of the turbulence model start at the last.
pub const VELOCITY: usize = 0;
pub const HEAT: usize = 1;
pub const KINETIC: usize = 2;
pub const TURBULENCE: usize = 3;

/// How the flux of Rhie and Chow takes the velocity to a face.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Interpolation {
    /// Linearly, as it would be without the pressure's gradient.
    #[default]
    Linear,
    /// Each cell counts by the diagonal of its momentum equation.
    MomentumWeighted,
    /// The same, from each cell's value at the face along the gradient of its convection.
    Reconstructed,
}

/// The pressure on a face, in the momentum's balance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FacePressure {
    /// The force is the pressure's own gradient, which by Gauss's theorem is that of a linear interpolation.
    #[default]
    Linear,
    /// Each cell counts by the inverse diagonal of its momentum equation.
    MomentumWeighted,
    /// The mean of both cells' values at the face along their gradients. Walls and inlets take their cell's.
    SecondOrder,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Stored twins of the first release have only the first four fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Discretization {
    /// That of velocity, heat and kinetic energy.
    pub(super) convection: [Convection; 3],
    pub correction: Correction,
    pub viscous_work: bool,
    /// Whether the momentum equation is relaxed at all, which also makes its diagonal dominant.
    pub relaxed: bool,
    pub(super) turbulence: [Convection; 2],
    /// [`Transport::own`] and [`Transport::reconstruction`] of all five.
    pub(super) gradients: [[Gradient; 2]; 5],
    pub pressure_gradient: Gradient,
    /// The coefficient of a limited correction.
    pub correction_limit: Option<f64>,
    /// Whether the energy equation is that for e, with p/ρ beside the kinetic energy, and not that for h.
    pub internal_energy: bool,
    /// Whether the viscosity follows the temperature.
    pub varying_viscosity: bool,
    /// Whether training may move the constants that the run's files or the textbook give.
    pub fitted: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub interpolation: Interpolation,
    #[serde(skip_serializing_if = "is_default")]
    pub face_pressure: FacePressure,
    /// Whether a k-ω model's wall functions are those of [`crate::turbulence::automatic_wall`].
    #[serde(skip_serializing_if = "is_default")]
    pub automatic_wall: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub variant: Variant,
    /// The turbulence model, unless it is the first of its family.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) model: Option<Model>,
    /// For a transonic gas: how the pressure is convected that gives the density on a face.
    #[serde(skip_serializing_if = "is_default")]
    pub transonic: Option<Convection>,
}

impl Discretization {
    /// Its model in the family of `usual`.
    pub fn model_for(&self, usual: Model) -> Model {
        self.model.filter(|model| model.family()[0] == usual).unwrap_or(usual)
    }

    pub fn with_model(self, model: Model) -> Self {
        Self { model: (model != model.family()[0]).then_some(model), ..self }
    }

    pub fn transport(&self, of: usize) -> Transport {
        let convection = if of < TURBULENCE { self.convection[of] } else { self.turbulence[of - TURBULENCE] };
        Transport { convection, own: self.gradients[of][0], reconstruction: self.gradients[of][1] }
    }

    /// A reconstruction that is not used is left out, so that equal schemes compare equal.
    pub(super) fn with(mut self, of: usize, Transport { convection, own, reconstruction }: Transport) -> Self {
        *if of < TURBULENCE { &mut self.convection[of] } else { &mut self.turbulence[of - TURBULENCE] } = convection;
        self.gradients[of] = [own, if convection.reconstructs() { reconstruction } else { Gradient::default() }];
        self
    }

    /// With a change to the gradients of the velocity and the turbulence. It is told whether one is a field's own.
    pub(super) fn with_gradients(self, turbulent: usize, change: &dyn Fn(Gradient, bool) -> Gradient) -> Self {
        [VELOCITY].into_iter().chain(TURBULENCE..TURBULENCE + turbulent).fold(self, |scheme, of| {
            let old = scheme.transport(of);
            scheme.with(
                of,
                Transport { own: change(old.own, true), reconstruction: change(old.reconstruction, false), ..old },
            )
        })
    }

    pub fn with_correction(self, correction: Correction, correction_limit: Option<f64>) -> Self {
        Self { correction, correction_limit, ..self }
    }

    /// With upwind convection of the velocity and the turbulence, and with forces that only neighbours exert.
    pub fn upwind(mut self) -> Self {
        if self.face_pressure != FacePressure::Linear {
            (self.face_pressure, self.pressure_gradient) = (FacePressure::Linear, Gradient::default());
        }
        self.convecting(&[VELOCITY, TURBULENCE, TURBULENCE + 1], Convection::Upwind)
    }

    /// With another convection for some fields, which extrapolates along each one's own gradient.
    pub(super) fn convecting(self, fields: &[usize], convection: Convection) -> Self {
        fields.iter().fold(self, |scheme, &of| match scheme.transport(of) {
            same if same.convection == convection => scheme,
            Transport { own, .. } => scheme
                .with(of, Transport { convection, own, reconstruction: Gradient { of_reconstruction: false, ..own } }),
        })
    }

    pub fn operators<'a, T>(&self, mesh: &'a ControlVolumes, geometry: Geometry<T>) -> Operators<'a, T> {
        Operators { mesh, geometry, correction: self.correction, correction_limit: self.correction_limit }
    }

    /// The index and the role of each field that is transported. `turbulent` are those of the model.
    pub(super) fn fields(&self, is_gas: bool, turbulent: &[FieldRole]) -> Vec<(usize, FieldRole)> {
        let heat = if self.internal_energy { FieldRole::InternalEnergy } else { FieldRole::Enthalpy };
        let energy = [(HEAT, heat), (KINETIC, FieldRole::KineticEnergy)].into_iter().filter(|_| is_gas);
        let flow = [(VELOCITY, FieldRole::Velocity)].into_iter().chain(energy);
        flow.chain((TURBULENCE..).zip(turbulent.iter().copied())).collect()
    }

    pub(super) fn name(&self, fields: &[(usize, FieldRole)]) -> String {
        let of_field = |&(of, field): &(usize, FieldRole)| {
            let has_flow_work = of == KINETIC && self.internal_energy;
            let name = if has_flow_work { names::KINETIC_WITH_FLOW_WORK } else { names::of(field) };
            format!("{} for {name}", self.transport(of).name())
        };
        let velocity = self.transport(VELOCITY);
        let mut words = match fields.len() > 1 && fields.iter().all(|&(of, _)| self.transport(of) == velocity) {
            true => vec![velocity.name()],
            false => fields.iter().map(of_field).collect(),
        };
        words.extend(self.pressure_gradient.name().map(|gradient| format!("{gradient} for p")));
        words.extend(match self.face_pressure {
            FacePressure::Linear => None,
            FacePressure::MomentumWeighted => Some("momentum-weighted face pressure".into()),
            FacePressure::SecondOrder => Some("second-order face pressure".into()),
        });
        words.extend(match self.interpolation {
            Interpolation::Linear => None,
            Interpolation::MomentumWeighted => Some("momentum-weighted fluxes".into()),
            Interpolation::Reconstructed => Some("momentum-weighted fluxes of reconstructed velocities".into()),
        });
        words.extend(self.automatic_wall.then(|| "automatic wall treatment".into()));
        words.push(match self.correction_limit {
            Some(limit) => format!("correction limited by {limit}"),
            None => format!("{:?}", self.correction).to_lowercase(),
        });
        words.extend(self.transonic.map(|_| "transonic".into()));
        words.extend(self.viscous_work.then(|| "with viscous work".into()));
        words.extend(self.varying_viscosity.then(|| "with a viscosity that follows T".into()));
        words.join(", ")
    }
}
