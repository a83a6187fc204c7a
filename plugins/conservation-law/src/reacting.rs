//! Hand-written steps and adjoints for fields that react and diffuse: forward Euler, constant diffusivities, no convection,
//! and sides that are periodic or closed. They run on whole rows in vectors, and need no tape.

use std::ops::Range;

use graytwin_sdk::Inputs;

use crate::cubic::Cubics;
use crate::fluxes::Part;
use crate::grid::Grid;
use crate::law::Law;
use crate::reaction::{Reaction, Slopes, Source};
use crate::rows::{Pass, Stencil, extremes, sum};
use crate::stepping::{Span, Stepper};
use crate::sweep::through_cells;
use crate::symbolic::{InColumns, Program};

/// About so many cells of one field are stepped before those of the other, which then finds both in the cache.
const STRETCH: usize = 1024;

/// The diffusion of one model, and its sources if they are cubics.
pub struct Reacting {
    /// For the step and for its adjoint: each field's along each axis.
    stencils: [Vec<Vec<Stencil>>; 2],
    cubics: Option<Cubics>,
}

/// For each field. The general step gives them, as its answers on a few lines in which no two neighbours of a place are 1.
fn stencils_along<I: Inputs<f64>>(stepper: &Stepper, span: &Span<'_, f64, I>, axis: usize) -> Vec<Stencil> {
    let (grid, fields) = (&span.law.grid, span.law.frames.fields());
    let (length, stride) = (grid.axes[axis].len(), grid.axes[axis].stride);
    let colour = |at: usize| if at < length - length % 3 { at % 3 } else { 3 + at % 3 };
    let entry = |field: usize, first: usize, at: usize| field * grid.cells + first + at * stride;
    // For each colour that is lit: each field's line.
    let mut answers: Vec<Vec<Vec<f64>>> = Vec::new();
    while answers.len() < 3 + length % 3 {
        let lines = grid.lines(axis).zip(answers.len()..3 + length % 3);
        let [mut state, mut rates] = [(); 2].map(|()| vec![0.0; fields * grid.cells]);
        for (first, lit) in lines.clone() {
            let places = (0..length).filter(|&at| colour(at) == lit);
            places.for_each(|at| (0..fields).for_each(|field| state[entry(field, first, at)] = 1.0));
        }
        stepper.transport(span, Part::Whole, Some(axis), (&state, span.time), &mut rates);
        let line = |field: usize, first: usize| (0..length).map(|at| rates[entry(field, first, at)]).collect();
        answers.extend(lines.map(|(first, _)| (0..fields).map(|field| line(field, first)).collect()));
    }
    let weights =
        |field: usize, at: usize| [length - 1, 0, 1].map(|shift| answers[colour((at + shift) % length)][field][at]);
    (0..fields).map(|field| Stencil::new((0..length).map(|at| weights(field, at)).collect())).collect()
}

/// Both of two fields, beginning with `first`; or the only one twice.
fn pair(fields: &[f64], cells: usize, first: usize) -> [&[f64]; 2] {
    let both = [&fields[..cells], &fields[fields.len() - cells..]];
    [both[first], both[1 - first]]
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_products(into: &mut [f64], factor: f64, values: &[f64], weights: Option<&[f64]>) {
    let pairs = into.iter_mut().zip(values);
    match weights {
        None => pairs.for_each(|(entry, value)| *entry += factor * value),
        Some(weights) => pairs.zip(weights).for_each(|((entry, value), weight)| *entry += factor * value * weight),
    }
}

impl Reacting {
    /// `None` if the kernels do not cover the method or the equations.
    pub fn new<I: Inputs<f64>>(stepper: &Stepper, span: &Span<'_, f64, I>) -> Option<Self> {
        let Law { structure, grid, sources, .. } = span.law;
        let is_covered =
            !structure.has_flux() && !structure.diffusion_varies && !sources.has_controls() && stepper.is_plain_euler();
        let (fields, mut forward) = (span.law.frames.fields(), Vec::<Vec<Stencil>>::new());
        forward.resize_with(is_covered.then_some(fields)?, Vec::new);
        for axis in 0..grid.axes.len() {
            forward.iter_mut().zip(stencils_along(stepper, span, axis)).for_each(|(all, stencil)| all.push(stencil));
        }
        let backward = forward.iter().map(|all| all.iter().map(Stencil::transposed).collect()).collect();
        Some(Self { stencils: [forward, backward], cubics: Cubics::new(sources, fields, span.inputs) })
    }

    pub fn has_cubics(&self) -> bool {
        self.cubics.is_some()
    }

    /// False if the cubics do not hold for `old`.
    fn advance_cubics<const MIXED: bool>(
        &self,
        law: &Law,
        cubics: &Cubics,
        length: f64,
        old: &[f64],
        new: &mut [f64],
    ) -> bool {
        let (cells, stretch) = (law.grid.cells, STRETCH.next_multiple_of(law.grid.axes[0].len()));
        let mut parts =
            (0..cells).step_by(stretch).flat_map(|first| (0..cubics.sources.len()).map(move |at| (first, at)));
        parts.all(|(first, at)| {
            let source =
                Source::<MIXED> { cubic: cubics.sources[at], fields: pair(old, cells, 0), span: cubics.spans[at] };
            self.pass(law, 0, length, old, at, source)
                .write(first..cells.min(first + stretch), &mut new[at * cells + first..])
        })
    }

    fn undo_cubics<const MIXED: bool>(
        &self,
        law: &Law,
        cubics: &Cubics,
        length: f64,
        old: &[f64],
        adjoint: &mut [f64],
    ) {
        let slope = |of: usize, by: usize| cubics.sources.get(of).map(|source| source.slope(by)).unwrap_or_default();
        let (cells, slopes) = (law.grid.cells, [0, 1].map(|by| [slope(0, by), slope(1, by)]));
        replace_by_slabs(&law.grid, adjoint, |adjoint, at, slab, into| {
            let (fields, adjoints) = (pair(old, cells, at), pair(adjoint, cells, 0));
            let slopes = Slopes::<MIXED> { quadratics: slopes[at], fields, adjoints };
            self.pass(law, 1, length, adjoint, at, slopes).write(slab, into);
        });
    }

    fn diffuse(&self, law: &Law, way: usize, length: f64, old: &[f64], new: &mut [f64]) {
        for (at, into) in new.chunks_exact_mut(law.grid.cells).enumerate() {
            self.pass(law, way, length, old, at, ()).write(0..law.grid.cells, into);
        }
    }

    /// Writes the fields after a step from `time` that is `length` long.
    pub fn advance(
        &self,
        law: &Law,
        [time, length]: [f64; 2],
        old: &[f64],
        new: &mut [f64],
        inputs: &impl Inputs<f64>,
    ) {
        let cells = law.grid.cells;
        let is_done = self.cubics.as_ref().is_some_and(|cubics| {
            let advance = if cubics.are_mixed() { Self::advance_cubics::<true> } else { Self::advance_cubics::<false> };
            advance(self, law, cubics, length, old, new)
        });
        if !is_done {
            self.diffuse(law, 0, length, old, new);
            run(&law.sources, law, time, old, inputs, |field, start, rates| {
                add_products(&mut new[field * cells + start..], length, rates, None);
            });
        }
        let controlled = &mut new[law.blocks.field * cells..];
        for (control, cells, share) in law.blocks.stretches(time, length) {
            let more = length * share * inputs.controls()[control];
            if more != 0.0 {
                controlled[cells].iter_mut().for_each(|value| *value += more);
            }
        }
    }

    /// Turns the derivative by the fields after that step into the one by `old`, and adds that by the controls.
    pub fn undo(
        &self,
        law: &Law,
        [time, length]: [f64; 2],
        old: &[f64],
        (adjoint, by_controls): (&mut [f64], &mut [f64]),
        inputs: &impl Inputs<f64>,
    ) {
        let (cells, fields) = (law.grid.cells, law.frames.fields());
        for (control, stretch, share) in law.blocks.stretches(time, length) {
            by_controls[control] += length * share * sum(&adjoint[law.blocks.field * cells..][stretch]);
        }
        let extremes = || Vec::from_iter(old.chunks_exact(cells).map(extremes));
        if let Some(cubics) = self.cubics.as_ref().filter(|cubics| cubics.cover(&extremes(), inputs)) {
            let undo = if cubics.are_mixed() { Self::undo_cubics::<true> } else { Self::undo_cubics::<false> };
            return undo(self, law, cubics, length, old, adjoint);
        }
        let mut earlier = vec![0.0; adjoint.len()];
        self.diffuse(law, 1, length, adjoint, &mut earlier);
        run(&law.source_slopes, law, time, old, inputs, |output, start, slopes| {
            let (of, by) = (output / fields, output % fields);
            add_products(&mut earlier[by * cells + start..], length, slopes, Some(&adjoint[of * cells + start..]));
        });
        adjoint.copy_from_slice(&earlier);
    }

    /// For one of `fields`. `way` is 1 for the adjoint.
    fn pass<'a, R: Reaction>(
        &'a self,
        law: &'a Law,
        way: usize,
        length: f64,
        fields: &'a [f64],
        at: usize,
        reaction: R,
    ) -> Pass<'a, R> {
        let field = &fields[at * law.grid.cells..][..law.grid.cells];
        Pass { grid: &law.grid, stencils: &self.stencils[way][at], length, field, reaction }
    }
}

/// Replaces the fields by what `write` makes of them, for one field and one slab of cells across the last axis at a time.
/// It may read that slab and its two neighbours. So the fields pass through the cache once.
fn replace_by_slabs(grid: &Grid, fields: &mut [f64], write: impl Fn(&[f64], usize, Range<usize>, &mut [f64])) {
    let size = if let [_, .., last] = &grid.axes[..] { last.stride } else { grid.cells };
    let count = grid.cells / size;
    // The first slab is the last one's neighbour, so it waits until the end.
    let place = |slab: usize| if slab == 0 { 2 } else { slab % 2 };
    let mut waiting = [(); 3].map(|()| vec![0.0; fields.len() / count]);
    let put = |fields: &mut [f64], slab: usize, new: &[f64]| {
        let pairs = fields.chunks_exact_mut(grid.cells).zip(new.chunks_exact(size));
        pairs.for_each(|(field, new)| field[slab * size..][..size].copy_from_slice(new));
    };
    for slab in 0..count {
        for (at, into) in waiting[place(slab)].chunks_exact_mut(size).enumerate() {
            write(fields, at, slab * size..(slab + 1) * size, into);
        }
        if slab > 1 {
            put(fields, slab - 1, &waiting[place(slab - 1)]);
        }
    }
    [count - 1, 0].into_iter().for_each(|slab| put(fields, slab, &waiting[place(slab)]));
}

fn run(
    program: &Program,
    law: &Law,
    time: f64,
    state: &[f64],
    inputs: &impl Inputs<f64>,
    take: impl FnMut(usize, usize, &[f64]),
) {
    through_cells(program, &law.grid, state, &[], &[time], &InColumns(inputs), take);
}
