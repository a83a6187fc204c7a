//! What a reservoir simulator's output tells besides its fields. Every number is in the deck's units.
//!
//! Such a [`Solution`](crate::Solution) has a [`Mesh::Network`](crate::Mesh::Network), and fields and arrays that a plugin
//! finds by their [`Quantity`]. The command fills in [`Reservoir::names`], [`Reservoir::scaled_end_points`] and
//! [`Hysteresis::kind`] where an adapter leaves them out. It then expects a deck's words: the [`FIELD_NAMES`]; for cells
//! `PORV`, `PORO`, `DEPTH`, `PVTNUM`, `ROCKNUM`, `SATNUM` and `IMBNUM`; for faces `TRANS`, `THRESHOLD`, `AREA`,
//! `FIRST_RESISTANCE` and `AXIS`; and the scaled end points (`SWL`, `PCW`, `ISGCR`, ...), in which a magnitude of 1e19 or
//! more leaves the table's. The array `FIPNUM` gives the regions over which derivatives are summed.

mod fluids;
mod groups;
pub mod kinds;
mod rock;
mod roles;
mod segments;
mod wells;

use std::collections::BTreeMap;

pub use fluids::{Fluids, Phase, PolymerLaws, Pvt, PvtBranch};
pub use groups::{Group, GroupLimit, GroupTarget, GuideFormula, GuidedGroup, Member};
pub use rock::{Aquifer, EndPoints, Fault, FloodedRock, Hysteresis, HysteresisModel, OilModel, Rock, SaturationTables};
pub use roles::{EndPoint, FIELD_NAMES, Quantity, ScaledEndPoints};
pub use segments::{Device, InflowDevice, Segment};
use serde::{Deserialize, Serialize};
pub use wells::{Completion, Constraint, LiftTable, Well, WellControl};

/// The fluids, wells and time steps of a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Reservoir {
    /// The deck's units.
    pub units: Units,
    /// One for each PVT region; empty if the output has no such tables.
    pub fluids: Vec<Fluids>,
    /// One for each saturation region; empty if the output has no such tables.
    pub saturation_tables: Vec<SaturationTables>,
    /// The number of the report step that starts at the first frame: 0 unless the run is a restart.
    pub first_step: usize,
    /// For each interval, the lengths of the simulator's ministeps. They sum to the interval's.
    pub ministeps: Vec<Vec<f64>>,
    /// For each interval, the wells that exist: their controls during it, and their state at its end.
    pub wells: Vec<Vec<Well>>,
    /// What the run has beyond oil, water and polymer with wells on their own surface rates and pressures. A plugin gets
    /// the run only if [`Manifest::features`](crate::Manifest::features) lists each.
    pub features: Vec<String>,
    /// The run's phases; empty means oil and water.
    pub phases: Vec<Phase>,
    /// The wells at the first frame, if they flowed before it.
    pub earlier_wells: Vec<Well>,
    /// For each interval, the groups that have limits, each before the groups that contain it; or empty.
    pub groups: Vec<Vec<Group>>,
    /// For each interval, the number of ministeps in each of its report steps; empty if each is one report step.
    pub report_steps: Vec<Vec<usize>>,
    /// The intervals whose ministeps the output does not give, so that their lengths are guessed.
    pub guessed_ministeps: Vec<usize>,
    /// Whether the number of those ministeps is guessed too.
    pub guessed_ministep_counts: bool,
    /// One for each rock region; empty if neither the output nor a deck gives them.
    pub rock: Vec<Rock>,
    /// The analytic aquifers.
    pub aquifers: Vec<Aquifer>,
    /// How the saturation tables are scaled to each cell's end points.
    pub end_points: EndPoints,
    /// `None` if the relative permeabilities have no memory.
    pub hysteresis: Option<Hysteresis>,
    /// The deck's three-phase relative permeability of oil; `None` with no deck.
    pub oil_model: Option<OilModel>,
    /// For each interval, the fastest that Rs may rise in each PVT region (DRSDT, DRSDTR). The last region's stands for
    /// those after it, and an empty list for no limit.
    pub dissolution_rates: Vec<Vec<f64>>,
    /// The deck's polymer laws; `None` with no deck.
    pub polymer: Option<PolymerLaws>,
    /// The deck's VFP tables.
    pub lift_tables: Vec<LiftTable>,
    /// The deck's named faults.
    pub faults: Vec<Fault>,
    /// Whether a deck was read to its end.
    pub has_deck: bool,
    /// For each interval, the GUIDERAT in force; or empty.
    pub guide_formulas: Vec<Option<GuideFormula>>,
    /// The name of each quantity's field or array. It also serves messages, so it may name one that the run lacks.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub names: BTreeMap<Quantity, String>,
    /// On drainage, then on imbibition.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scaled_end_points: Option<[ScaledEndPoints; 2]>,
}

impl Reservoir {
    /// The name of a quantity's field or array; empty if the adapter gives none.
    pub fn name(&self, quantity: Quantity) -> &str {
        self.names.get(&quantity).map_or("", String::as_str)
    }

    /// Whether the run has that phase.
    pub fn has(&self, phase: Phase) -> bool {
        if self.phases.is_empty() { phase != Phase::Gas } else { self.phases.contains(&phase) }
    }
}

/// The names in [`Reservoir::features`].
pub mod features {
    /// Other phases than oil and water.
    pub const PHASES: &str = "phases other than oil and water";
    /// Saturation tables that are scaled in each cell.
    pub const END_POINTS: &str = "end-point scaling";
    /// Relative permeabilities with memory.
    pub const HYSTERESIS: &str = "hysteresis";
    /// The array `THRESHOLD`.
    pub const THRESHOLDS: &str = "threshold pressures";
    /// Analytic aquifers.
    pub const AQUIFERS: &str = "aquifers";
    /// Wells that do not flow all the time.
    pub const EFFICIENCY: &str = "efficiency factors";
    /// Wells that a [`Constraint`](super::Constraint) holds.
    pub const CONSTRAINTS: &str = "wells under group, THP, gas or reservoir volume control";
    /// Multi-segment wells.
    pub const SEGMENTS: &str = "multi-segment wells";
    /// Intervals of several report steps.
    pub const SPARSE_RESTARTS: &str = "report steps with no restart";
    /// All that this release knows.
    pub const ALL: [&str; 9] =
        [PHASES, END_POINTS, HYSTERESIS, THRESHOLDS, AQUIFERS, EFFICIENCY, CONSTRAINTS, SEGMENTS, SPARSE_RESTARTS];
}

/// A system of units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Units {
    /// The unit of pressure, such as `psia`.
    pub pressure: String,
    /// The unit of liquid at the surface, such as `STB`.
    pub surface_volume: String,
    /// The unit of concentration, such as `lb/STB`.
    pub concentration: String,
    /// Pressure per density and depth.
    pub gravity: f64,
    /// A year of 365.25 days, in the unit of time.
    pub year: f64,
    /// The unit of gas at the surface, such as `Mscf`.
    pub gas_volume: String,
    /// The unit of volume in the reservoir, such as `rb`.
    pub reservoir_volume: String,
    /// Their sizes.
    pub sizes: UnitSizes,
}

/// The sizes of a system's units in SI. Viscosity is in centipoise in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct UnitSizes {
    /// Metres.
    pub length: f64,
    /// Seconds.
    pub time: f64,
    /// Pascals.
    pub pressure: f64,
    /// Kilograms a cubic metre.
    pub density: f64,
    /// Cubic metres.
    pub reservoir_volume: f64,
}
