//! A scalar law's explicit step and its adjoint, written by hand for vectors of plain numbers.

use std::cell::RefCell;

use graytwin_finite_volume::clock::{COURANT, Clock, FIRST_STEP, LEAST_SPEED, StepContext, time_after};
use graytwin_finite_volume::runge_kutta::RECALLED_STAGE;
use graytwin_sdk::Inputs;

use super::faces::Faces;
use super::ghosts::ByPadded;
use super::line::LineScheme;
use super::sides::{SideArrays, Sides};
use super::vectors::{Array, add_scaled, dot, sweep};
use crate::problem::Problem;
use crate::symbolic::MARGIN;

/// Allocating these anew would take longer than a step.
#[derive(Default)]
struct Arrays {
    /// The cells with their ghosts.
    padded: Array,
    sides: SideArrays,
    /// One for each stage.
    faces: Vec<Faces>,
    source: Array,
    /// The cells after the recalled stage; on the way back, the derivatives by them.
    recalled: Array,
    by_start: Array,
    by_source: Array,
    weights: Array,
    spare: Array,
}

thread_local! {
    static ARRAYS: RefCell<Arrays> = RefCell::default();
}

/// When a step ends, and what that depends on.
#[derive(Default)]
struct Timing {
    end: f64,
    /// The derivatives of `end` by the old time, by the old state's speed, and by `speed`.
    slopes: [f64; 3],
    /// The largest speed at the old cells' faces, in cells per unit of time, if the clock needs it.
    speed: f64,
    /// Its face, and its derivatives by that face's sides.
    fastest: Option<(usize, [f64; 2])>,
}

/// One explicit step from `old`.
pub struct ExplicitStep<'a, I> {
    pub problem: &'a Problem,
    pub line: &'a LineScheme,
    pub context: StepContext,
    pub old: &'a [f64],
    pub inputs: &'a I,
}

impl<I: Inputs<f64>> ExplicitStep<'_, I> {
    /// [`StepContext::take_step`]'s end of the step, with its derivatives.
    fn timing(&self, sides: &Sides<'_>, speeds: &mut Array, wants_slopes: bool) -> Timing {
        let Self { problem, line, context, old, inputs } = *self;
        let (time, lagged_speed, frame_time) =
            (old[problem.grid.cells], old[problem.grid.cells + 1], context.interval[1]);
        let (lagged, first_step) = match context.clock {
            Clock::Steps(steps) => {
                return Timing {
                    end: time_after(context.interval, context.index, steps).min(frame_time),
                    ..Timing::default()
                };
            }
            Clock::Courant { lagged, first_step, .. } => (lagged, first_step),
        };
        let until = |end: f64, slopes: [f64; 3]| if end < frame_time { (end, slopes) } else { (frame_time, [0.0; 3]) };
        let by_speed = |speed: f64, is_old: bool| {
            let length = inputs.parameter(COURANT) / speed.max(LEAST_SPEED);
            until(time + length, if is_old { [1.0, -length / speed, 0.0] } else { [1.0, 0.0, -length / speed] })
        };
        let fastest = sides.fastest(speeds);
        let speed = fastest / line.width;
        let (mut end, mut slopes) = match first_step && context.is_first {
            true => until(time + inputs.parameter(FIRST_STEP), [1.0, 0.0, 0.0]),
            false => by_speed(if lagged { lagged_speed } else { speed }, lagged),
        };
        if lagged && speed * (end - time) > context.courant_limit {
            (end, slopes) = by_speed(speed, false);
        }
        let face = if wants_slopes && speed > 0.0 { speeds.iter().position(|&own| own == fastest) } else { None };
        Timing { end, slopes, speed, fastest: face.map(|face| (face, sides.speed_slopes(face, inputs))) }
    }

    /// Leaves the new cells in `arrays.padded` or, if slopes are wanted, each stage's in `arrays.faces`.
    fn stages(&self, arrays: &mut Arrays, wants_slopes: bool) -> Timing {
        let Self { problem, line, inputs, .. } = *self;
        let (count, time, stages) = (problem.grid.cells, self.old[problem.grid.cells], line.stages);
        let padded = arrays.padded.sized(count + 2 * MARGIN);
        padded[MARGIN..][..count].copy_from_slice(&self.old[..count]);
        arrays.faces.resize_with(arrays.faces.len().max(stages.len()), Faces::default);
        let (mut timing, mut source) = (Timing { end: time, ..Timing::default() }, None);
        let mut source_array = Some(&mut arrays.source);
        for (index, stage) in stages.iter().enumerate() {
            line.fill_ghosts(&problem.grid, padded, time + (timing.end - time) * stage.time, inputs);
            let faces = &mut arrays.faces[if wants_slopes { index } else { 0 }];
            let stencils = wants_slopes.then_some(&mut faces.stencils);
            let sides = Sides::new(line, padded, &mut arrays.sides, stencils, inputs);
            if index == 0 {
                timing = self.timing(&sides, &mut arrays.spare, wants_slopes);
            }
            let (length, ratio) = (timing.end - time, (timing.end - time) / line.width);
            faces.fill(line, padded, &sides, ratio, wants_slopes.then_some(&mut arrays.spare), inputs);
            if wants_slopes && index + 1 == stages.len() {
                break;
            }
            if let Some(array) = source_array.take() {
                source = Some(problem.blocks.plain_source(count, [time, length], inputs.controls(), array));
            }
            let (cells, share, early) = (&mut padded[MARGIN..][..count], stage.share, length * (1.0 - line.late_share));
            let terms = [&faces.flux[..], &faces.flux[1..], source.unwrap_or_default()];
            sweep(count, terms, [cells], move |[left, right, c], [u]| {
                [u + share * (early * c - ratio * (right - left))]
            });
            if stage.keep != 0.0 {
                let (mix, keep) = (stage.mix, stage.keep);
                sweep(count, [self.old], [cells], move |[start], [u]| [u * mix + start * keep]);
            }
            if stage.recall != 0.0 {
                add_scaled(cells, stage.recall, &arrays.recalled[..count]);
            }
            if index == RECALLED_STAGE {
                arrays.recalled.sized(count).copy_from_slice(cells);
            }
        }
        if line.late_share > 0.0 && !wants_slopes {
            add_scaled(&mut padded[MARGIN..], line.late_share * (timing.end - time), source.unwrap_or_default());
        }
        timing
    }

    /// The state after the step.
    pub fn advance(&self) -> Vec<f64> {
        ARRAYS.with_borrow_mut(|arrays| {
            let Timing { end, speed, .. } = self.stages(arrays, false);
            let (mut new, count) =
                (arrays.padded[MARGIN..][..self.problem.grid.cells + 2].to_vec(), self.problem.grid.cells);
            (new[count], new[count + 1]) = (end, speed);
            new
        })
    }

    /// Turns `adjoint` from the derivative by the new state into that by the old one, and adds that by the controls to
    /// `by_controls`.
    pub fn adjoint(&self, adjoint: &mut [f64], by_controls: &mut [f64]) {
        ARRAYS.with_borrow_mut(|arrays| {
            let timing = self.stages(arrays, true);
            self.undo_stages(arrays, &timing, adjoint, by_controls);
        });
    }

    fn undo_stages(&self, arrays: &mut Arrays, timing: &Timing, adjoint: &mut [f64], by_controls: &mut [f64]) {
        let Self { problem, line, context, inputs, .. } = *self;
        let (count, time, stages) = (problem.grid.cells, self.old[problem.grid.cells], line.stages);
        // With equal steps no control moves the time.
        let (length, moves) = (timing.end - time, matches!(context.clock, Clock::Courant { .. }));
        let (cells, by_clock) = adjoint.split_at_mut(count);
        let (mut by, weights) = (ByPadded { cells, ghosts: Default::default() }, arrays.weights.sized(count + 1));
        let (by_start, by_recalled) = (arrays.by_start.sized(count), arrays.recalled.sized(count));
        // The derivative by Δt × source.
        let by_source = arrays.by_source.sized(count);
        let (mut by_time, mut by_length) = (0.0, 0.0);
        for (index, (stage, faces)) in stages.iter().zip(&arrays.faces).enumerate().rev() {
            let (share, mix, keep, recall) = (stage.share, stage.mix, stage.keep, stage.recall);
            let (early, late) = (mix * share * (1.0 - line.late_share), line.late_share);
            if index == RECALLED_STAGE {
                add_scaled(by.cells, 1.0, by_recalled);
            }
            match (index + 1 == stages.len(), stages.len()) {
                (_, 1) => {}
                (true, _) => sweep(count, [], [by.cells, by_start, by_recalled, by_source], move |_, [by, ..]| {
                    [by * mix, by * keep, by * recall, by * (early + late)]
                }),
                (false, _) => sweep(count, [], [by.cells, by_start, by_source], move |_, [by, start, source]| {
                    [by * mix, start + by * keep, source + by * early]
                }),
            }
            if index == 0 {
                let by_source = if stages.len() == 1 { &*by.cells } else { &*by_source };
                let slopes = problem.blocks.pull_source(
                    [time, length],
                    by_source,
                    moves.then(|| inputs.controls()),
                    by_controls,
                );
                (by_time, by_length) = (by_time + slopes[0], by_length + slopes[1]);
            }
            let factor = share * length / line.width;
            (weights[0], weights[count]) = (factor * by.cells[0], -factor * by.cells[count - 1]);
            let (around, inner) = ([&*by.cells, &by.cells[1..]], [&mut weights[1..]]);
            sweep(count - 1, around, inner, move |[left, right], _| [factor * (right - left)]);
            by_length += if moves { dot(weights, &faces.flux) / length } else { 0.0 };
            faces.pull(line, weights, &mut arrays.spare, &mut by);
            let by_stage_time = line.fold_ghosts(&problem.grid, &mut by, moves.then_some(time + length * stage.time));
            (by_time, by_length) = (by_time + by_stage_time, by_length + by_stage_time * stage.time);
        }
        if stages.len() > 1 {
            add_scaled(by.cells, 1.0, by_start);
        }
        let by_end = by_clock[0] + by_length;
        if let Some((face, slopes)) = timing.fastest {
            let by_speed = (by_clock[1] + by_end * timing.slopes[2]) / line.width;
            arrays.faces[0].pull_sides(line, face, slopes.map(|slope| slope * by_speed), &mut by);
            by_time += line.fold_ghosts(&problem.grid, &mut by, Some(time));
        }
        by_clock.copy_from_slice(&[by_time - by_length + by_end * timing.slopes[0], by_end * timing.slopes[1]]);
    }
}
