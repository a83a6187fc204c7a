//! The choices that the operators leave open. Stored twins hold their serialized names.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a convected field gets its value on a face.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convection {
    #[default]
    Central,
    Upwind,
    /// Reconstructed from the upwind cell along a gradient.
    LinearUpwind,
    /// The same, with a vector held between the two cells' values along their difference.
    #[serde(rename = "linear-upwind-v")]
    LinearUpwindVector,
    /// Three quarters central, and one quarter linear upwind.
    #[serde(rename = "lust")]
    Blended,
    /// Central under the TVD limiter max(0, min(1, 2r/k)), with its k.
    LimitedLinear(f64),
    /// The same, with one limiter for a vector, taken along the two cells' difference.
    #[serde(rename = "limited-linear-v")]
    LimitedLinearVector(f64),
}

/// The default is Green-Gauss with no limiter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gradient {
    pub least_squares: bool,
    /// The strength of Barth and Jespersen's limiter, from 0 for none to 1 for all of it.
    pub limit: f64,
}

/// How one equation is discretized.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transport {
    pub convection: Convection,
    /// The field's own gradient.
    pub own: Gradient,
    /// The gradient along which the convection reconstructs.
    pub reconstruction: Gradient,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Correction {
    /// With the non-orthogonal correction.
    #[default]
    Corrected,
    /// Without it, over the distance along the normal.
    Uncorrected,
    /// Without it, over the whole distance.
    Orthogonal,
}

impl Convection {
    /// Whether it extrapolates from the upwind cell along a gradient.
    pub fn reconstructs(self) -> bool {
        matches!(self, Self::LinearUpwind | Self::LinearUpwindVector | Self::Blended)
    }
}

impl Gradient {
    /// `None` for the plain one.
    pub fn name(self) -> Option<String> {
        let limited = if self.limit > 0.0 { format!(" limited by {}", self.limit) } else { String::new() };
        (self != Self::default())
            .then(|| format!("{}gradient{limited}", if self.least_squares { "least-squares " } else { "" }))
    }
}

impl Transport {
    pub fn name(&self) -> String {
        let mut name = match self.convection {
            Convection::Upwind => "upwind".into(),
            Convection::Central => "central".into(),
            Convection::LinearUpwind => "linear-upwind".into(),
            Convection::LinearUpwindVector => "linear-upwind-V".into(),
            Convection::Blended => "LUST".into(),
            Convection::LimitedLinear(coefficient) => format!("limited-linear {coefficient}"),
            Convection::LimitedLinearVector(coefficient) => format!("limited-linear-V {coefficient}"),
        };
        name.extend(self.reconstruction.name().map(|gradient| format!(" on a {gradient}")));
        name.extend(self.own.name().map(|gradient| format!(" (own {gradient})")));
        name
    }
}
