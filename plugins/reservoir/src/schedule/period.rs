//! The wells and groups of one report step.

use graytwin_sdk::abi::reservoir::GuideFormula;

use crate::wells::groups::GroupLimit;
use crate::wells::sales::Sales;
use crate::wells::well::WellSpec;

#[derive(Clone, Default)]
pub struct Period {
    pub wells: Vec<WellSpec>,
    /// Those of the lowest groups first.
    pub groups: Vec<GroupLimit>,
    /// For each well, whether a guide rate follows its potential.
    pub needs_potential: Vec<bool>,
    pub formula: Option<GuideFormula>,
    pub sales: Vec<Sales>,
    /// Entries of the group state, as the output shows them at the interval's end.
    pub shown: Vec<(usize, f64)>,
    /// The faults that the schedule has changed, each with its factor.
    pub faults: Vec<(usize, f64)>,
    /// The fastest that Rs may rise in each PVT region.
    pub dissolution_rates: Vec<f64>,
    /// A cell whose fluids turn surface rates into reservoir volumes, if any limit needs that.
    pub voidage_cell: Option<usize>,
}
