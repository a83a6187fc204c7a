//! A well as the schedule specifies it.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::Segment;

use super::guides::Guide;
use super::limits::Limit;
use crate::controls::Setting;
use crate::fluids::plus;
use crate::layout::Layout;
use crate::time_step::TimeStep;

/// When a well is shut within an interval.
#[derive(Clone, Default)]
pub struct Downtime {
    /// From when to when.
    pub spans: Vec<[f64; 2]>,
    /// Whether the summary does not tell.
    pub is_inferred: bool,
}

impl Downtime {
    /// Whether the well is shut as the step ends.
    pub fn holds(&self, step: &TimeStep) -> bool {
        let time = step.start + (1.0 - 1e-6) * step.length;
        self.spans.iter().any(|&[from, to]| from < time && time < to)
    }
}

#[derive(Clone)]
pub struct Perforation {
    pub cell: usize,
    /// Its index among all connections of the run.
    pub slot: usize,
    pub factor: f64,
    pub depth: f64,
    pub area: f64,
    /// Its pressure above the bottom-hole pressure at the period's end, if the output shows that.
    pub shown_head: Option<f64>,
    /// Its index among the well's segments, if that has any.
    pub segment: usize,
    /// The [`Rescaling::entry`] that its factor follows.
    pub follows: Option<usize>,
}

/// A change of a well's connection factors at a frame, which the deck does not explain.
#[derive(Clone, Copy)]
pub struct Rescaling {
    pub frame: usize,
    /// The entry of the group state with the share by which the factors exceed the run's.
    pub entry: usize,
    /// Those of oil, water and gas in the productivity.
    pub weights: [f64; 3],
}

/// A well that flows during one report step.
#[derive(Clone)]
pub struct WellSpec {
    /// Its index among all wells of the run, and in the interval's list in the output.
    pub number: usize,
    pub listed: usize,
    /// `None` for a producer.
    pub injects: Option<usize>,
    pub perforations: Vec<Perforation>,
    pub limits: Vec<Limit>,
    pub concentration: Setting,
    pub efficiency: f64,
    pub guide: Guide,
    pub allows_crossflow: bool,
    pub is_stopped: bool,
    pub segments: Vec<Segment>,
    pub reference_depth: f64,
    /// Where the wellbore's pressure starts; `None` means at the cells'.
    pub start_pressure: Option<f64>,
    pub downtime: Downtime,
    /// Whether the frame at the interval's end shows it flowing.
    pub is_shown: bool,
    pub rescaling: Option<Rescaling>,
}

impl WellSpec {
    /// The sign of its rates out of the reservoir.
    pub fn direction(&self) -> f64 {
        if self.injects.is_some() { -1.0 } else { 1.0 }
    }

    /// Its oil, water and gas out of the reservoir, as a state holds them.
    pub fn rates<T: Real>(&self, layout: &Layout, state: &[T]) -> [T; 3] {
        let all = self.perforations.iter().map(|perforation| layout.rates(state, perforation.slot));
        all.fold([T::zero(); 3], plus)
    }

    pub fn is_open(&self, step: &TimeStep) -> bool {
        !self.downtime.holds(step)
    }
}
