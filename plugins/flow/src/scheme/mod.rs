//! The discretizations that the twin has, and their names.

mod named;
mod offer;

pub use graytwin_finite_volume::operators::{Convection, Gradient, Transport};
pub use named::transport;
pub use offer::Offer;
use serde::{Deserialize, Serialize};

use crate::settings::Correction;

/// The indices of what is transported. The fields of the turbulence model start at the last.
pub const VELOCITY: usize = 0;
pub const HEAT: usize = 1;
pub const KINETIC: usize = 2;
pub const TURBULENCE: usize = 3;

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
    /// [`Transport::own`] and [`Transport::reconstruction`] of all five.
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

impl Discretization {
    pub fn transport(&self, of: usize) -> Transport {
        let convection = if of < TURBULENCE { self.convection[of] } else { self.turbulence[of - TURBULENCE] };
        Transport { convection, own: self.gradients[of][0], reconstruction: self.gradients[of][1] }
    }

    /// A reconstruction that is not used is left out, so that equal schemes compare equal.
    fn with(mut self, of: usize, Transport { convection, own, reconstruction }: Transport) -> Self {
        *if of < TURBULENCE { &mut self.convection[of] } else { &mut self.turbulence[of - TURBULENCE] } = convection;
        self.gradients[of] = [own, if convection.reconstructs() { reconstruction } else { Gradient::default() }];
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
