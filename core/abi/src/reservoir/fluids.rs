//! The phases and their laws.

use serde::{Deserialize, Serialize};

/// A phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Phase {
    /// Oil.
    Oil,
    /// Water.
    #[default]
    Water,
    /// Gas.
    Gas,
}

/// The fluids of one PVT region. A phase that the run lacks has a stand-in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fluids {
    /// Oil, then water. For live oil it is the saturated oil.
    pub pvt: [Pvt; 2],
    /// The surface densities of oil and water.
    pub densities: [f64; 2],
    /// Gas; for wet gas, the saturated gas.
    #[serde(default)]
    pub gas: Option<Pvt>,
    /// The surface density of gas, scaled so that times 1 / B it is the density in the reservoir.
    #[serde(default)]
    pub gas_density: f64,
    /// PVTO: for each rising Rs, rows by rising pressure from the bubble point. Empty for dead oil.
    #[serde(default)]
    pub live_oil: Vec<PvtBranch>,
    /// PVTG: for each rising pressure, rows by rising Rv up to saturation. Empty for dry gas.
    #[serde(default)]
    pub wet_gas: Vec<PvtBranch>,
}

impl Fluids {
    /// Oil first, then water.
    pub fn new(pvt: [Pvt; 2], densities: [f64; 2]) -> Self {
        Self { pvt, densities, gas: None, gas_density: 0.0, live_oil: Vec::new(), wet_gas: Vec::new() }
    }
}

/// How a fluid's formation volume factor B and viscosity depend on pressure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Pvt {
    /// The five numbers of PVCDO or PVTW.
    Compressible {
        /// The reference pressure.
        pressure: f64,
        /// B there.
        volume_factor: f64,
        /// -(dB/dp) / B.
        compressibility: f64,
        /// The viscosity there.
        viscosity: f64,
        /// (dμ/dp) / μ.
        viscosibility: f64,
    },
    /// The rows of PVDO or PVDG: rising pressure, 1 / B, and 1 / (B μ).
    Table(Vec<[f64; 3]>),
}

/// One branch of a table in two arguments.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PvtBranch {
    /// The first argument.
    pub node: f64,
    /// The second argument, 1 / B, and 1 / (B μ).
    pub rows: Vec<[f64; 3]>,
}

/// What a deck says of polymer, for its first region.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PolymerLaws {
    /// Whether adsorbed polymer stays when the concentration falls.
    pub is_irreversible: bool,
    /// PLYVISC: the concentration, and the factor on water's viscosity.
    pub viscosity: Vec<[f64; 2]>,
    /// PLYADS: the concentration, and the polymer held per volume of rock.
    pub adsorption: Vec<[f64; 2]>,
    /// The share of the pores that polymer cannot enter.
    pub dead_volume: f64,
    /// The resistance to water, less 1, per unit of adsorption.
    pub resistance: f64,
    /// The Todd-Longstaff exponent.
    pub mixing: f64,
    /// The concentration of PLYMAX.
    pub greatest_concentration: f64,
    /// PLYSHLOG: water's velocity, in reservoir volume per area and time, and the factor on its viscosity. Or empty.
    pub shear: Vec<[f64; 2]>,
    /// The concentration for which those factors hold.
    pub shear_concentration: f64,
}
