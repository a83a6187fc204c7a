//! The equations on one run's grid, with its data, controls and objective: all that no scheme changes.

use std::sync::Arc;

use graytwin_sdk::Solution;

use crate::boundary::{Conditions, SpecifiedConditions};
use crate::boundary_evidence::READINGS;
use crate::candidates::Candidates;
use crate::controls::Blocks;
use crate::equations::Equations;
use crate::first_frame::{FirstFrame, SpinUp};
use crate::fluxes::{Faces, FlatRule};
use crate::frames::Frames;
use crate::grid::Grid;
use crate::method::{BoundaryKinds, Clocked, Method, Placement, Space};
use crate::objective::Objective;
use crate::structure::Structure;
use crate::symbolic::Program;

/// The alternative models that follow those of the sides.
pub const OTHER_FLAT_RULE: usize = READINGS.len();
pub const OTHER_SOURCE_TIMING: usize = OTHER_FLAT_RULE + 1;
pub const MOVING_START: usize = OTHER_SOURCE_TIMING + 1;
pub const OTHER_NODES: usize = MOVING_START + 1;

#[derive(Clone)]
pub struct Problem {
    pub grid: Grid,
    pub frames: Arc<Frames>,
    pub equations: Equations,
    pub structure: Structure,
    pub given: SpecifiedConditions,
    pub blocks: Blocks,
    /// Pairs of a control and the entry of the first state that it is.
    pub initial: Vec<(usize, usize)>,
    pub first_frame: FirstFrame,
    /// The one that the config asks for.
    pub named_spin_up: Option<SpinUp>,
    pub objective: Objective,
    pub candidates: Candidates,
    pub programs: Arc<CellPrograms>,
    /// Which alternative model it is.
    pub reading: Option<usize>,
    /// The twin's solution, but for the frames.
    pub template: Solution,
}

/// The formulas in each cell.
#[derive(Default)]
pub struct CellPrograms {
    pub sources: Program,
    /// The derivative of each by each field.
    pub source_slopes: Program,
    /// For each axis, the two of [`Faces::speed_and_diffusivity`].
    pub speeds: Vec<Program>,
    /// For each axis, each field's flux and then each field's diffusivity.
    pub terms: Vec<Program>,
}

impl Problem {
    /// The number of values in a frame, and so the index of the time in a state.
    pub fn size(&self) -> usize {
        self.frames.fields() * self.grid.cells
    }

    pub fn spin_up(&self) -> Option<SpinUp> {
        if self.reading == Some(MOVING_START) { Some(SpinUp::Linearized) } else { self.named_spin_up }
    }

    pub fn flat_rule(&self) -> FlatRule {
        if self.reading == Some(OTHER_FLAT_RULE) { FlatRule::LaxWendroff } else { FlatRule::Fromm }
    }

    pub fn faces(&self, axis: usize, method: Method, spacing: Option<f64>) -> Faces<'_> {
        let (equations, frames, along) = (&self.equations, &*self.frames, &self.structure.axes[axis]);
        Faces { equations, frames, along, axis, spacing, flat_rule: self.flat_rule(), method }
    }

    /// The scheme and its boundary conditions, as this model takes them.
    pub fn interpret(&self, Clocked { mut method, clock }: Clocked) -> (Clocked, Conditions) {
        // The timings differ in one direction, so the farthest that is usual stands for all.
        if self.reading == Some(OTHER_SOURCE_TIMING) && !method.is_implicit() {
            method.is_source_before = method.may_add_source_before();
            method.is_source_after = !method.is_source_before && (method.is_split || !method.is_source_after);
        }
        method.ends = self.candidates.evidence.completed(&method.ends);
        let reading = self.reading.and_then(|reading| READINGS.get(reading));
        let taken = reading.map_or(method.ends, |&end| self.candidates.evidence.read_as(&method.ends, end));
        (Clocked { method, clock }, self.conditions(Clocked { method, clock }, &taken))
    }

    /// `taken` stand in for the method's own ends.
    pub fn conditions(&self, Clocked { method, clock }: Clocked, taken: &BoundaryKinds) -> Conditions {
        Conditions {
            rules: self.given.rules(&method.ends, clock.parameter_count(), taken),
            placement: method.placement.unwrap_or(Placement::Ghost),
            odd: self.structure.axes.iter().map(|along| along.odd).collect(),
        }
    }

    /// The share of the control's source that acts after the step. An equation's own is never parted.
    pub fn late_share(&self, method: Method) -> f64 {
        // Codes with limited slopes add a source in their stages about as often as after them. Half of each halves the worst error.
        let is_hedged =
            method.space == Space::Slopes && !method.is_implicit() && self.candidates.is_source_timing_open();
        match (method.is_source_after, is_hedged) {
            _ if method.is_source_before => 0.0,
            (true, _) => 1.0,
            (_, true) => 0.5,
            _ => 0.0,
        }
    }
}
