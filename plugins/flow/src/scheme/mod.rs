//! The discretizations that the twin has, and their names.

mod named;
mod offer;

pub use named::transport;
pub use offer::Offer;
use serde::{Deserialize, Serialize};

use crate::settings::Correction;

/// The indices of what is transported. The fields of the turbulence model start at the last.
pub const VELOCITY: usize = 0;
pub const HEAT: usize = 1;
pub const KINETIC: usize = 2;
pub const TURBULENCE: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convection {
    #[default]
    Central,
    Upwind,
    LinearUpwind,
    LinearUpwindV,
    Lust,
    /// With its coefficient.
    LimitedLinear(f64),
    LimitedLinearV(f64),
}

/// The default is `Gauss linear`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gradient {
    pub least_squares: bool,
    /// The coefficient of `cellLimited`, or else zero.
    pub limit: f64,
}

/// How one equation is discretized.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transport {
    pub convection: Convection,
    /// The field's own gradient, and that along which the convection extrapolates.
    pub own: Gradient,
    pub guide: Gradient,
}

/// Stored twins of the first release have only the first four fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Discretization {
    /// That of velocity, heat and kinetic energy.
    convection: [Convection; 3],
    pub correction: Correction,
    pub viscous_work: bool,
    /// Whether the momentum equation is relaxed at all, which also makes its diagonal dominant.
    pub relaxed: bool,
    turbulence: [Convection; 2],
    /// [`Transport::own`] and [`Transport::guide`] of all five.
    gradients: [[Gradient; 2]; 5],
    pub pressure_gradient: Gradient,
    /// The coefficient of a `limited` correction.
    pub correction_limit: Option<f64>,
    /// Whether the energy equation is that for e, with p/ρ beside the kinetic energy, and not that for h.
    pub internal_energy: bool,
    /// Whether the viscosity follows the temperature.
    pub varying_viscosity: bool,
    /// Whether training may move the constants that the dictionaries or the textbook give.
    pub fitted: bool,
}

impl Convection {
    /// Whether it extrapolates from the upwind cell along a gradient.
    pub fn is_guided(self) -> bool {
        matches!(self, Self::LinearUpwind | Self::LinearUpwindV | Self::Lust)
    }
}

impl Gradient {
    /// `None` for the plain one.
    fn name(self) -> Option<String> {
        let limited = if self.limit > 0.0 { format!(" limited by {}", self.limit) } else { String::new() };
        (self != Self::default())
            .then(|| format!("{}gradient{limited}", if self.least_squares { "least-squares " } else { "" }))
    }
}

impl Transport {
    fn name(&self) -> String {
        let mut name = match self.convection {
            Convection::Upwind => "upwind".into(),
            Convection::Central => "central".into(),
            Convection::LinearUpwind => "linear-upwind".into(),
            Convection::LinearUpwindV => "linear-upwind-V".into(),
            Convection::Lust => "LUST".into(),
            Convection::LimitedLinear(coefficient) => format!("limited-linear {coefficient}"),
            Convection::LimitedLinearV(coefficient) => format!("limited-linear-V {coefficient}"),
        };
        name.extend(self.guide.name().map(|gradient| format!(" on a {gradient}")));
        name.extend(self.own.name().map(|gradient| format!(" (own {gradient})")));
        name
    }
}

impl Discretization {
    pub fn transport(&self, of: usize) -> Transport {
        let convection = if of < TURBULENCE { self.convection[of] } else { self.turbulence[of - TURBULENCE] };
        Transport { convection, own: self.gradients[of][0], guide: self.gradients[of][1] }
    }

    /// A guide that is not used is left out, so that equal schemes compare equal.
    fn with(mut self, of: usize, Transport { convection, own, guide }: Transport) -> Self {
        *if of < TURBULENCE { &mut self.convection[of] } else { &mut self.turbulence[of - TURBULENCE] } = convection;
        self.gradients[of] = [own, if convection.is_guided() { guide } else { Gradient::default() }];
        self
    }

    /// The index and the name of each field that is transported. `turbulent` are those of the model.
    fn fields(&self, is_gas: bool, turbulent: &[&'static str]) -> Vec<(usize, &'static str)> {
        let energy = if self.internal_energy { [(HEAT, "e"), (KINETIC, "Ekp")] } else { [(HEAT, "h"), (KINETIC, "K")] };
        let flow = [(VELOCITY, "U")].into_iter().chain(energy.into_iter().filter(|_| is_gas));
        flow.chain((TURBULENCE..).zip(turbulent.iter().copied())).collect()
    }

    fn name(&self, fields: &[(usize, &str)]) -> String {
        let velocity = self.transport(VELOCITY);
        let mut words = match fields.len() > 1 && fields.iter().all(|&(of, _)| self.transport(of) == velocity) {
            true => vec![velocity.name()],
            false => fields.iter().map(|&(of, field)| format!("{} for {field}", self.transport(of).name())).collect(),
        };
        words.extend(self.pressure_gradient.name().map(|gradient| format!("{gradient} for p")));
        words.push(match self.correction_limit {
            Some(limit) => format!("correction limited by {limit}"),
            None => format!("{:?}", self.correction).to_lowercase(),
        });
        words.extend(self.viscous_work.then(|| "with viscous work".into()));
        words.extend(self.varying_viscosity.then(|| "with a viscosity that follows T".into()));
        words.join(", ")
    }
}
