//! Runs a program of fluxes on the faces of each line of cells.

use graytwin_sdk::{Inputs, Real};

use crate::boundary::{Conditions, Line};
use crate::fluxes::{Geometry, Part, first_frame_input};
use crate::frames::Frames;
use crate::grid::{Axis, Grid};
use crate::method::{BoundaryKind, Placement};
use crate::symbolic::{Known, MARGIN, Program, Runner};

/// An axis with its ghost cells: their centres, then each of [`Geometry::ALL`].
pub fn geometry(axis: &Axis, conditions: &Conditions, at: usize) -> [Vec<f64>; 5] {
    let (cells, is_periodic) = (axis.len(), conditions.rules[at][0][0].kind == BoundaryKind::Periodic);
    let (low, high) = (axis.edges[0], axis.edges[cells]);
    let mirrored = |depth: usize| depth + usize::from(axis.has_nodes);
    let before = |depth: usize| match is_periodic {
        true => axis.centres[cells - 1 - depth] - (high - low),
        false => 2.0 * low - axis.centres[mirrored(depth)],
    };
    let after = |depth: usize| match is_periodic {
        true => axis.centres[depth] + (high - low),
        false => 2.0 * high - axis.centres[cells - 1 - mirrored(depth)],
    };
    let centres: Vec<f64> =
        (0..MARGIN).rev().map(before).chain(axis.centres.clone()).chain((0..MARGIN).map(after)).collect();
    let [mut position, mut distance, mut weight] = [(); 3].map(|()| Vec::new());
    for (face, pair) in centres.windows(2).chain([&centres[cells..][..2]]).enumerate() {
        let edge = (face + 1).checked_sub(MARGIN).and_then(|edge| axis.edges.get(edge));
        position.push(edge.copied().unwrap_or(0.5 * (pair[0] + pair[1])));
        distance.push(pair[1] - pair[0]);
        weight.push((position[face] - pair[0]) / distance[face]);
    }
    let mut lean = weight.clone();
    for side in (0..2).filter(|&side| conditions.is_on_face(at, side)) {
        let (face, outward) = (MARGIN - 1 + side * cells, side as f64);
        distance[face] *= 0.5;
        (weight[face], lean[face]) =
            if conditions.placement == Placement::Face { (outward, outward) } else { (0.5, 1.0 - outward) };
    }
    [centres, position, distance, weight, lean]
}

/// The fluxes along one axis.
pub struct Sweep<'a> {
    pub grid: &'a Grid,
    pub frames: &'a Frames,
    pub conditions: &'a Conditions,
    pub axis: usize,
    pub geometry: &'a [Vec<f64>; 5],
    pub program: &'a Program,
    pub part: Part,
    /// Whether the program's last output is a speed.
    pub has_speed: bool,
}

impl Sweep<'_> {
    /// The cells of a padded line that matter. Deep within a constant stretch every face has the same flux.
    fn keep<T: Real>(&self, padded: &[T], length: usize, kept: &mut Vec<usize>) {
        let is_same = |cell: usize| {
            let mut lines = padded.chunks_exact(length).enumerate();
            lines.all(|(field, line)| line[cell].is_like(line[cell - 1], 1e-9 * self.frames.flat(field)))
        };
        let mut run = 0;
        kept.push(0);
        for cell in 1..length {
            run = if is_same(cell) { run + 1 } else { 0 };
            if run >= 2 * MARGIN {
                kept.remove(kept.len() - MARGIN);
            }
            kept.push(cell);
        }
    }

    /// Subtracts the fluxes' divergence from `rates`, and returns the largest speed. The uniforms begin with the time.
    pub fn add_rates<T: Real>(&self, state: &[T], uniforms: &[T], rates: &mut [T], inputs: &impl Inputs<T>) -> T {
        let Self { grid, conditions, program, .. } = *self;
        let (axis, fields, source) = (&grid.axes[self.axis], self.frames.fields(), Known(inputs));
        let (cells, length) = (axis.len(), axis.len() + 2 * MARGIN);
        let along = [fields + self.axis].into_iter().chain(Geometry::ALL.map(|what| what.input(fields)));
        let along: Vec<(usize, &Vec<f64>)> =
            along.zip(self.geometry).filter(|(input, _)| program.uses(*input)).collect();
        let is_frozen = (0..fields).any(|field| program.uses(first_frame_input(fields, field)));
        let first_frame = if is_frozen { T::constants(&self.frames.states[0]) } else { Vec::new() };
        // Each field's line, and then that of the first frame if it is used.
        let input_of = |line: usize| if line < fields { line } else { first_frame_input(fields, line - fields) };
        let columns: Vec<&[T]> = state.chunks_exact(grid.cells).chain(first_frame.chunks_exact(grid.cells)).collect();
        let per_width: Vec<f64> = (0..cells).map(|cell| axis.width(cell).recip()).collect();
        let mut runner = Runner::new(program, &source, uniforms, cells + 1);
        let (mut padded, mut fluxes) = (vec![T::zero(); columns.len() * length], vec![T::zero(); fields * (cells + 1)]);
        let (mut kept, mut fastest) = (Vec::with_capacity(length), T::zero());
        for first in grid.lines(self.axis) {
            let line = Line { grid, axis: self.axis, first, time: uniforms[0] };
            for (at, (padded, column)) in padded.chunks_exact_mut(length).zip(&columns).enumerate() {
                let values = column[first..].iter().step_by(axis.stride);
                padded[MARGIN..][..cells].iter_mut().zip(values).for_each(|(entry, value)| *entry = *value);
                conditions.fill_ghosts(line, at % fields, padded, inputs);
            }
            kept.clear();
            if along.is_empty() && !is_frozen {
                self.keep(&padded, length, &mut kept)
            } else {
                kept.extend(0..length)
            }
            for across in (0..grid.axes.len()).filter(|&across| across != self.axis) {
                runner
                    .input(fields + across)
                    .into_iter()
                    .for_each(|it| it.fill(T::from(grid.coordinate(first, across))));
            }
            let faces = kept.len() + 1 - 2 * MARGIN;
            for start in (0..faces).step_by(runner.capacity()) {
                let count = runner.capacity().min(faces - start);
                // A face's stencil has one cell fewer before its first cell than after it.
                let stencil = &kept[start..start + count + 2 * MARGIN - 1];
                for (at, padded) in padded.chunks_exact(length).enumerate() {
                    let Some(register) = runner.input(input_of(at)) else { continue };
                    register[1..].iter_mut().zip(stencil).for_each(|(entry, &cell)| *entry = padded[cell]);
                }
                for (input, values) in &along {
                    let Some(register) = runner.input(*input) else { continue };
                    register[1..].iter_mut().zip(stencil).for_each(|(entry, &cell)| *entry = T::from(values[cell]));
                }
                runner.run(count);
                for (field, fluxes) in fluxes.chunks_exact_mut(cells + 1).enumerate() {
                    for (flux, pair) in runner.output(field, count).iter().zip(stencil[MARGIN - 1..].windows(2)) {
                        fluxes[pair[0] + 1 - MARGIN..pair[1] + 1 - MARGIN].fill(*flux);
                    }
                }
                for speed in if self.has_speed { runner.output(fields, count) } else { &[] } {
                    if speed.value() > fastest.value() {
                        fastest = *speed;
                    }
                }
            }
            for (field, fluxes) in fluxes.chunks_exact_mut(cells + 1).enumerate() {
                conditions.set_fluxes(line, field, fluxes, self.part != Part::Diffusion, inputs);
                let rates = rates[field * grid.cells + first..].iter_mut().step_by(axis.stride);
                for ((rate, pair), per_width) in rates.zip(fluxes.windows(2)).zip(&per_width) {
                    *rate -= (pair[1] - pair[0]) * *per_width;
                }
            }
        }
        fastest
    }
}
