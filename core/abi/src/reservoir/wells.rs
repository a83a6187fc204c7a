//! Wells, their connections and their tubing.

use serde::{Deserialize, Serialize};

use super::{GroupTarget, Phase, Segment};

/// Which of its limits holds a well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum WellControl {
    /// Nothing flows.
    #[default]
    Shut,
    /// The bottom-hole pressure.
    Bhp,
    /// The surface rate of oil.
    OilRate,
    /// The surface rate of water.
    WaterRate,
    /// The surface rate of both.
    LiquidRate,
}

/// What can hold a well besides a [`WellControl`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Constraint {
    /// The surface rate of gas.
    GasRate,
    /// The rate in the reservoir.
    Voidage,
    /// The tubing-head pressure.
    Thp,
    /// Its share of a group's limit.
    Group,
    /// Something that the output does not explain.
    Unknown,
}

/// A well during one interval.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Well {
    /// Its name.
    pub name: String,
    /// Whether it injects; otherwise it produces.
    pub is_injector: bool,
    /// The limit that held it at the interval's end, or the one most like [`Self::constraint`].
    pub control: WellControl,
    /// The most oil a time that it may produce or inject.
    pub oil_limit: Option<f64>,
    /// The most water a time that it may produce or inject.
    pub water_limit: Option<f64>,
    /// The most liquid a time that it may produce.
    pub liquid_limit: Option<f64>,
    /// A producer's least, or an injector's greatest, bottom-hole pressure.
    pub bhp_limit: Option<f64>,
    /// The polymer in an injector's water; `None` if the output does not say.
    pub concentration: Option<f64>,
    /// The depth at which the bottom-hole pressure is taken.
    pub reference_depth: f64,
    /// Whether a connection may flow against the well's direction.
    pub allows_crossflow: bool,
    /// The bottom-hole pressure at the interval's end.
    pub bhp: f64,
    /// Its open connections, in the order of the wellbore from its top.
    pub completions: Vec<Completion>,
    /// What held it at the interval's end, if that is no [`WellControl`].
    pub constraint: Option<Constraint>,
    /// What an injector injects.
    pub injected: Phase,
    /// The most gas a time that it may produce or inject.
    pub gas_limit: Option<f64>,
    /// The most reservoir volume a time that it may produce or inject.
    pub voidage_limit: Option<f64>,
    /// Observed surface rates of oil, water and gas, whose volume in the reservoir it may produce.
    pub observed_voidage: Option<[f64; 3]>,
    /// A producer's least, or an injector's greatest, tubing-head pressure.
    pub thp_limit: Option<f64>,
    /// Its table among [`Reservoir::lift_tables`](super::Reservoir::lift_tables).
    pub lift_table: Option<usize>,
    /// Its artificial lift.
    pub lift: f64,
    /// The share of the time that it flows, with its groups' factors; `None` means all.
    pub efficiency: Option<f64>,
    /// A fixed guide rate, and the kind of rate that it is; with `None` it is guided by its potential.
    pub guide_rate: Option<(f64, GroupTarget)>,
    /// Whether it is closed at the surface only, so that fluid passes between its connections.
    pub is_stopped: bool,
    /// Whether it is a multi-segment well.
    pub is_segmented: bool,
    /// The oil, water and gas that it has produced, less what it has injected, by the interval's end.
    pub totals: Option<[f64; 3]>,
    /// From when to when it was shut within the interval; `None` if the output does not say.
    pub downtime: Option<Vec<[f64; 2]>>,
    /// What was measured in the field at the interval's end: its rates of oil, water and gas, positive in its own
    /// direction, and its bottom-hole pressure.
    pub measured: [Option<f64>; 4],
    /// A producer's guide rate at the interval's end, as rates of oil, water and gas.
    pub shown_guides: Option<[f64; 3]>,
    /// Its segments from the top, if it has any and the output describes them.
    pub segments: Vec<Segment>,
}

/// A well's open connection to a cell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Completion {
    /// The active cell.
    pub cell: usize,
    /// The connection factor.
    pub factor: f64,
    /// Its depth.
    pub depth: f64,
    /// The surface rates of oil and water out of the cell at the interval's end.
    pub rates: [f64; 2],
    /// The pressure in the wellbore at the interval's end; `None` if the output does not say.
    pub pressure: Option<f64>,
    /// The surface rate of gas out of the cell at the interval's end.
    pub gas_rate: f64,
    /// The area through which its flow counts for shear; zero if unknown.
    pub area: f64,
    /// If its factor was computed from the cell's permeability, the axis along which the well runs there, from 0.
    pub axis: Option<usize>,
    /// Its index among [`Well::segments`].
    pub segment: usize,
}

/// VFPPROD or VFPINJ: the bottom-hole pressure that a tubing-head pressure takes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LiftTable {
    /// The depth at which it gives the pressure.
    pub depth: f64,
    /// The weights of the oil, water and gas rates in its flow rate.
    pub flow: [f64; 3],
    /// Those in the numerator and the denominator of its water fraction.
    pub water_fraction: [[f64; 3]; 2],
    /// The same for its gas fraction.
    pub gas_fraction: [[f64; 3]; 2],
    /// The rising flow rates, tubing-head pressures, water fractions, gas fractions and lifts.
    pub axes: [Vec<f64>; 5],
    /// The pressures, with the first axis fastest.
    pub pressures: Vec<f64>,
}
