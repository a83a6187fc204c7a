//! The pipes and devices of a multi-segment well.

use serde::{Deserialize, Serialize};

/// A piece of a well, from its node to that of its outlet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Segment {
    /// The index of the segment that it drains into, which is below its own. The top's is 0.
    pub outlet: usize,
    /// The depth of its node.
    pub depth: f64,
    /// The length over which friction acts; zero if the well has none.
    pub length: f64,
    /// Its inner diameter.
    pub diameter: f64,
    /// Its wall's roughness, a length.
    pub roughness: f64,
    /// Its cross-section.
    pub area: f64,
    /// Whether speeding the fluid up costs pressure.
    pub has_acceleration: bool,
    /// What it holds in place of a plain pipe.
    pub device: Option<Device>,
}

/// What chokes a segment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Device {
    /// WSEGVALV: the constriction's area times its flow coefficient.
    Valve(f64),
    /// WSEGSICD.
    Spiral(InflowDevice),
    /// WSEGAICD.
    Autonomous(InflowDevice),
}

/// The constants of an inflow control device, as its keyword has them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct InflowDevice {
    /// Its strength, for a rate in cubic lengths a time.
    pub strength: f64,
    /// The share of the segment's rate that passes one device.
    pub scaling: f64,
    /// The density of the fluid that it was calibrated with.
    pub density: f64,
    /// That fluid's viscosity.
    pub viscosity: f64,
    /// The share of water at which an emulsion inverts, the width of that change, and the most that it thickens.
    pub emulsion: [f64; 3],
    /// The exponent of the rate.
    pub rate_exponent: f64,
    /// The exponent of the viscosity.
    pub viscosity_exponent: f64,
    /// The exponents of the shares of oil, water and gas: in the mixture's density, and in its viscosity.
    pub share_exponents: [[f64; 3]; 2],
}
