//! The rock, its saturation functions, and the aquifers around it.

use serde::{Deserialize, Serialize};

/// The piecewise linear laws of one saturation region, as pairs of a rising saturation and a value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SaturationTables {
    /// The relative permeability of oil beside water, by water saturation.
    pub oil: Vec<[f64; 2]>,
    /// The relative permeability of water.
    pub water: Vec<[f64; 2]>,
    /// Oil pressure minus water pressure.
    pub capillary_pressure: Vec<[f64; 2]>,
    /// The relative permeability of gas.
    pub gas: Vec<[f64; 2]>,
    /// The relative permeability of oil beside gas and connate water, by oil saturation.
    pub oil_beside_gas: Vec<[f64; 2]>,
    /// Gas pressure minus oil pressure, by gas saturation.
    pub gas_capillary_pressure: Vec<[f64; 2]>,
}

/// How saturation tables are scaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EndPoints {
    /// They are not.
    #[default]
    Unscaled,
    /// ENDSCALE.
    TwoPoint,
    /// ENDSCALE with SCALECRS.
    ThreePoint,
}

/// How the relative permeability of oil follows from those beside water and beside gas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OilModel {
    /// Their mean, weighted by the saturations: the simulators' default.
    #[default]
    Segregated,
    /// STONE1.
    Stone1,
    /// STONE2.
    Stone2,
}

/// Hysteresis of the relative permeabilities.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Hysteresis {
    /// Item 2 of EHYSTR; `None` with no deck.
    pub model: Option<u8>,
    /// Item 4 of EHYSTR; `None` for its default, or with no deck.
    pub trapping: Option<f64>,
    /// What [`Self::model`] means; `None` if the run does not tell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<HysteresisModel>,
}

/// How the scanning curves of the non-wetting phase are built, and which curve the wetting phase takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum HysteresisModel {
    /// Carlson's, with the wetting phase on drainage.
    Carlson,
    /// Carlson's, with the wetting phase on imbibition.
    CarlsonWetImbibition,
    /// Killough's, with the wetting phase on drainage.
    Killough,
    /// Killough's, with the wetting phase on imbibition.
    KilloughWetImbibition,
    /// One of a later release.
    #[serde(other)]
    Unknown,
}

/// How the pores of one region yield to pressure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Rock {
    /// Item 1 of ROCK.
    pub reference_pressure: f64,
    /// Item 2 of ROCK.
    pub compressibility: f64,
    /// ROCKTAB: rising pressure, and the factors on pore volume and on transmissibility. Or empty.
    pub compaction: Vec<[f64; 3]>,
    /// Whether the table is read at the least pressure so far.
    pub is_irreversible: bool,
    /// ROCK2D and ROCK2DTR, in place of `compaction`: the factors on pore volume and on transmissibility. Each is empty,
    /// or has a table for each of two or more rising gains of water.
    pub flooded: [Vec<FloodedRock>; 2],
    /// OVERBURD: rising depth, and the pressure that is taken off the fluid's before a table is read. Or empty.
    pub overburden: Vec<[f64; 2]>,
}

impl Rock {
    /// Whether it has tables of compaction.
    pub fn has_tables(&self) -> bool {
        !self.compaction.is_empty() || !self.flooded[0].is_empty()
    }
}

/// Rock that water has weakened.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FloodedRock {
    /// How far the greatest water saturation so far is above the first.
    pub gain: f64,
    /// Rising pressure, and the factor.
    pub rows: Vec<[f64; 2]>,
}

/// A named fault.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Fault {
    /// Its name.
    pub name: String,
    /// The faces of the mesh that cross it.
    pub faces: Vec<usize>,
    /// For each interval, the factor that SCHEDULE has put on those faces since the INIT file; or empty.
    pub factors: Vec<f64>,
}

/// A Fetkovich or Carter-Tracy aquifer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Aquifer {
    /// The active cells that it feeds, each with its share.
    pub cells: Vec<(usize, f64)>,
    /// Its pressure at time zero.
    pub initial_pressure: f64,
    /// The depth at which that holds.
    pub depth: f64,
    /// The PVT region of its water, from 0.
    pub pvt_region: usize,
    /// Its time constant.
    pub time_constant: f64,
    /// The water that it gives per unit of pressure: Fetkovich's volume times compressibility, or the influx constant.
    pub capacity: f64,
    /// Carter-Tracy's dimensionless pressure by dimensionless time; empty for a Fetkovich aquifer.
    pub influence: Vec<[f64; 2]>,
    /// The water that it has given by each frame.
    pub influx: Vec<f64>,
}
