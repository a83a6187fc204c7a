//! Methods that a run may be unable to tell from the best one, though they respond otherwise to the controls.

use crate::clocks::Rates;
use crate::frames::Frames;
use crate::grid::Grid;
use crate::method::{BoundaryKind, Method, Placement};
use crate::problem::Problem;

/// Values that differ by less than this share of their field's range are the same but for rounding or noise.
const SAME: f64 = 1e-3;

/// Whether each field is even or odd about the middle of an axis, as far as the outermost cells show. A periodic axis
/// then looks like one between two walls, or between two fixed values.
fn is_symmetric(grid: &Grid, frames: &Frames, axis: usize) -> bool {
    (0..frames.fields()).all(|field| {
        let ends = || {
            let lines = (0..frames.times.len()).flat_map(|frame| grid.lines(axis).map(move |first| (frame, first)));
            lines.map(|(frame, first)| [0, 1].map(|side| frames.field(frame, field)[grid.inside(first, axis, side, 0)]))
        };
        let (first_sum, least) = (ends().next().map_or(0.0, |[low, high]| low + high), SAME * frames.variation(field));
        ends().all(|[low, high]| (low - high).abs() < least)
            || ends().all(|[low, high]| (low + high - first_sum).abs() < least)
    })
}

/// Whether the fields level off toward a side, as at a wall. Their last jump is then half of the one before, or less.
fn levels_off(grid: &Grid, frames: &Frames, axis: usize, side: usize) -> bool {
    let jumps = |depth: usize| {
        let of_field = |field: usize| {
            let values = frames.field(frames.times.len() - 1, field);
            let at = |first: usize, depth: usize| {
                values[grid.inside(first, axis, side, depth.min(grid.axes[axis].len() - 1))]
            };
            grid.lines(axis).map(|first| (at(first, depth + 1) - at(first, depth)).abs()).sum::<f64>()
                / frames.variation(field)
        };
        (0..frames.fields()).map(of_field).sum::<f64>()
    };
    jumps(0) <= 0.75 * jumps(1)
}

impl Problem {
    /// `best` with other sides where the run is symmetric or the twin carries nothing to them, and with other timings of a
    /// source that the run has: one that is even, or zero after all, acts the same at any time in a step.
    pub fn lookalikes(&self, best: Method, rates: &Rates) -> Vec<Method> {
        use BoundaryKind::{Outflow, Periodic, Value, Wall};
        let (candidates, mut methods) = (&self.candidates, Vec::new());
        for (axis, sides) in candidates.evidence.0.iter().enumerate() {
            let is_periodic = best.ends[axis][0] == Some(Periodic);
            // Sides that no wave reaches have an assumption of their own.
            if sides.iter().all(|side| side.choices.contains(&Periodic) && side.choices.contains(&Value))
                && is_symmetric(&self.grid, &self.frames, axis)
            {
                let others: &[BoundaryKind] = if is_periodic { &[Outflow, Wall, Value] } else { &[Periodic] };
                for &kind in others.iter().filter(|kind| sides[0].choices.contains(kind)) {
                    let mut ends = best.ends;
                    ends[axis] = [Some(kind); 2];
                    methods.push(Method { ends, ..best });
                }
            }
        }
        if rates.diffusion + rates.courant_an_interval < SAME && self.structure.has_diffusion {
            let mut ends = best.ends;
            for (axis, sides) in candidates.evidence.0.iter().enumerate() {
                for side in (0..2).filter(|&side| sides[side].choices.contains(&Value)) {
                    let is_level = levels_off(&self.grid, &self.frames, axis, side);
                    ends[axis][side] = Some(if is_level { Outflow } else { Value });
                }
                if ends[axis].contains(&Some(Periodic)) {
                    ends[axis] = best.ends[axis];
                }
            }
            methods.extend([Placement::Face, Placement::Ghost].map(|it| Method { ends, placement: Some(it), ..best }));
        }
        if candidates.features.shows_source {
            let timings = [(false, false), (false, true), (best.may_add_source_before(), false)];
            methods.extend(timings.map(|(is_source_before, is_source_after)| Method {
                is_source_before,
                is_source_after,
                ..best
            }));
        }
        methods.into_iter().filter_map(|method| candidates.tidied(method)).filter(|method| *method != best).collect()
    }
}
