//! What a run's fields and arrays stand for, whatever its simulator calls them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The names under which an adapter is asked for the fields of the first six [`Quantity`]s.
pub const FIELD_NAMES: [&str; 6] = ["PRESSURE", "SWAT", "POLYMER", "SGAS", "RS", "RV"];

/// A field or an array of a reservoir.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quantity {
    /// The field of oil's pressure.
    Pressure,
    /// The field of water's saturation.
    WaterSaturation,
    /// The field of polymer's concentration in water.
    Polymer,
    /// The field of gas's saturation.
    GasSaturation,
    /// The field of Rs, the gas in oil.
    DissolvedGas,
    /// The field of Rv, the oil in gas.
    VaporizedOil,
    /// Each cell's pore volume at the rock's reference pressure.
    PoreVolume,
    /// Each cell's porosity.
    Porosity,
    /// Each cell's depth.
    Depth,
    /// Each cell's table of fluids, from 1.
    PvtRegion,
    /// Each cell's law of the rock, from 1.
    RockRegion,
    /// Each cell's saturation table, from 1.
    DrainageRegion,
    /// Each cell's saturation table on imbibition, from 1.
    ImbibitionRegion,
    /// Each face's transmissibility, with the Darcy constant included.
    Transmissibility,
    /// The difference in pressure up to which nothing crosses each face.
    ThresholdPressure,
    /// Each face's area.
    FaceArea,
    /// The share of each face's resistance to flow that lies in its first cell.
    FirstResistance,
    /// 1, 2 or 3 if a face's second cell lies toward greater I, J or K, the negative if its first does, and otherwise 0.
    FaceAxis,
    /// One of a later release.
    #[serde(other)]
    Unknown,
}

/// A point of the saturation tables that a cell may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EndPoint {
    /// The least saturation of water.
    ConnateWater,
    /// The saturation at which water starts to move.
    CriticalWater,
    /// The greatest saturation of water.
    MostWater,
    /// The least saturation of gas.
    ConnateGas,
    /// The saturation at which gas starts to move.
    CriticalGas,
    /// The greatest saturation of gas.
    MostGas,
    /// The saturation at which oil starts to move beside water.
    CriticalOilBesideWater,
    /// The same beside gas.
    CriticalOilBesideGas,
    /// Water's relative permeability where oil stops moving.
    WaterAtCriticalOil,
    /// Oil's where water stops moving.
    OilAtCriticalWater,
    /// Gas's where oil stops moving.
    GasAtCriticalOil,
    /// Oil's where gas stops moving.
    OilAtCriticalGas,
    /// Water's greatest relative permeability.
    WaterPermeability,
    /// Oil's greatest.
    OilPermeability,
    /// Gas's greatest.
    GasPermeability,
    /// The greatest capillary pressure between oil and water.
    WaterCapillaryPressure,
    /// The greatest between gas and oil.
    GasCapillaryPressure,
    /// One of a later release.
    #[serde(other)]
    Unknown,
}

/// Each cell's value of the end points that the run scales; `None` where a cell keeps its table's.
pub type ScaledEndPoints = BTreeMap<EndPoint, Vec<Option<f64>>>;
