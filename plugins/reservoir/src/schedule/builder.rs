//! What a schedule is made from, and what is collected while it is made.

use std::collections::BTreeMap;

use graytwin_sdk::abi::{Reservoir, Well};

use crate::alternative::Alternative;
use crate::cell::ReservoirModel;
use crate::controls::Offer;
use crate::fluids::GAS;
use crate::time_step::TimeStep;
use crate::wells::limits::Measure;

/// What the config adds to a run's schedule.
#[derive(Clone, Copy)]
pub struct Options {
    /// For each [`crate::controls::Kind`].
    pub wanted: [bool; 5],
    /// The polymer in injected water where the output does not say.
    pub concentration: f64,
    pub substeps: usize,
    /// Whether a deck shows that all changes in the wells are fixed input.
    pub is_explained: bool,
}

/// What a schedule is made from.
pub struct Plan<'a> {
    pub run: &'a Reservoir,
    pub times: &'a [f64],
    pub time_unit: &'a str,
    pub model: &'a ReservoirModel,
    pub options: Options,
    /// `None` for the twin's own.
    pub alternative: Option<Alternative>,
}

/// Gives each thing a number when it first comes up.
pub struct Numbers<K>(pub BTreeMap<K, usize>);

impl<K: Ord> Numbers<K> {
    pub fn of(&mut self, key: K) -> usize {
        let next = self.0.len();
        *self.0.entry(key).or_insert(next)
    }
}

/// What an entry of the group state is for.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupVariable {
    WellGuide,
    GroupGuide,
    Sales,
    Rescaling,
}

pub struct Builder<'a> {
    pub plan: &'a Plan<'a>,
    pub steps: &'a [Vec<TimeStep>],
    pub offer: Offer,
    pub rate_scale: f64,
    pub wells: Numbers<&'a str>,
    pub slots: Numbers<(usize, usize)>,
    pub streams: Numbers<String>,
    pub group_state: Numbers<(GroupVariable, &'a str)>,
    /// Each well in each interval that has it.
    pub histories: BTreeMap<&'a str, Vec<(usize, &'a Well)>>,
}

impl Builder<'_> {
    /// The scale of a rate, and its unit.
    pub fn rate_unit(&self, measure: Measure) -> (f64, String) {
        let units = &self.plan.run.units;
        let volume = match measure {
            Measure::Surface(GAS) => &units.gas_volume,
            Measure::Voidage => &units.reservoir_volume,
            _ => &units.surface_volume,
        };
        let scale = measure.scale(self.rate_scale, self.plan.model.scales.volumes);
        (scale, format!("{volume}/{}", self.plan.time_unit.trim_end_matches('s')))
    }
}
