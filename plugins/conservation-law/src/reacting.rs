//! Hand-written steps and adjoints for fields that react and diffuse: forward Euler, constant diffusivities, no convection,
//! and sides that are periodic or closed. They run on whole rows in vectors, and need no tape.

use graytwin_sdk::Inputs;

use crate::fluxes::Part;
use crate::grid::Grid;
use crate::law::Law;
use crate::stepping::{Span, Stepper};
use crate::sweep::through_cells;
use crate::symbolic::{InColumns, Program};

/// For each place along an axis, the weights in its rate of the value before, its own, and the one after. The axis is
/// taken as a ring.
type Stencil = [Vec<f64>; 3];

/// The diffusion of one model.
pub struct Reacting {
    /// For each field and axis: the stencil, and that of the adjoint.
    stencils: Vec<Vec<[Stencil; 2]>>,
}

fn transposed([before, own, after]: &Stencil) -> Stencil {
    let (mut new_before, mut new_after) = (after.clone(), before.clone());
    new_before.rotate_right(1);
    new_after.rotate_left(1);
    [new_before, own.clone(), new_after]
}

/// For each field. The general step gives them, as its answers to a few states in which no two neighbours of a place are 1.
fn stencils_along<I: Inputs<f64>>(stepper: &Stepper, span: &Span<'_, f64, I>, axis: usize) -> Vec<Stencil> {
    let (grid, fields) = (&span.law.grid, span.law.frames.fields());
    let (length, stride) = (grid.axes[axis].len(), grid.axes[axis].stride);
    let colour = |at: usize| if at < length - length % 3 { at % 3 } else { 3 + at % 3 };
    let answer = |lit: usize| {
        let one = |entry: usize| f64::from(colour(grid.index(entry % grid.cells, axis)) == lit);
        let (state, mut rates) = (Vec::from_iter((0..fields * grid.cells).map(one)), vec![0.0; fields * grid.cells]);
        stepper.transport(span, Part::Whole, Some(axis), (&state, span.time), &mut rates);
        rates
    };
    let answers: Vec<Vec<f64>> = (0..3 + length % 3).map(answer).collect();
    let weights = |field: usize, shift: usize| {
        (0..length).map(|at| answers[colour((at + shift) % length)][field * grid.cells + at * stride]).collect()
    };
    (0..fields).map(|field| [length - 1, 0, 1].map(|shift| weights(field, shift))).collect()
}

/// Appends a field after diffusing for `length`. `way` is 1 for the adjoint.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn diffuse(grid: &Grid, stencils: &[[Stencil; 2]], way: usize, length: f64, old: &[f64], new: &mut Vec<f64>) {
    let width = grid.axes[0].len();
    let ([before, own, after], mut rates) = (&stencils[0][way], vec![0.0; width]);
    for (row, first) in old.chunks_exact(width).zip((0..).step_by(width)) {
        let (inner, sides) = (&mut rates[1..width - 1], [&row[..width - 2], &row[1..width - 1], &row[2..width]]);
        let weights = [&before[1..width - 1], &own[1..width - 1], &after[1..width - 1]];
        for (at, rate) in inner.iter_mut().enumerate() {
            *rate = weights[0][at] * sides[0][at] + weights[1][at] * sides[1][at] + weights[2][at] * sides[2][at];
        }
        for at in [0, width - 1] {
            rates[at] =
                before[at] * row[(at + width - 1) % width] + own[at] * row[at] + after[at] * row[(at + 1) % width];
        }
        for (number, (axis, stencil)) in grid.axes.iter().zip(stencils).enumerate().skip(1) {
            let (at, [before, own, after]) = (grid.index(first, number), &stencil[way]);
            let beside = |shift: usize| &old[first - at * axis.stride + (at + shift) % axis.len() * axis.stride..];
            let (weights, rows) =
                ([before[at], own[at], after[at]], beside(axis.len() - 1).iter().zip(row).zip(beside(1)));
            for (rate, ((below, value), above)) in rates.iter_mut().zip(rows) {
                *rate += weights[0] * below + weights[1] * value + weights[2] * above;
            }
        }
        new.extend(row.iter().zip(&rates).map(|(value, rate)| value + length * rate));
    }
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
        let mut stencils = vec![Vec::new(); span.law.frames.fields()];
        for axis in (0..grid.axes.len()).filter(|_| is_covered) {
            for (all, stencil) in stencils.iter_mut().zip(stencils_along(stepper, span, axis)) {
                all.push([stencil.clone(), transposed(&stencil)]);
            }
        }
        is_covered.then_some(Self { stencils })
    }

    fn diffused(&self, grid: &Grid, way: usize, length: f64, old: &[f64]) -> Vec<f64> {
        let mut new = Vec::with_capacity(old.len() + 2);
        for (stencils, old) in self.stencils.iter().zip(old.chunks_exact(grid.cells)) {
            diffuse(grid, stencils, way, length, old, &mut new);
        }
        new
    }

    /// The fields after a step from `time` that is `length` long.
    pub fn advance(&self, law: &Law, [time, length]: [f64; 2], old: &[f64], inputs: &impl Inputs<f64>) -> Vec<f64> {
        let (cells, mut new) = (law.grid.cells, self.diffused(&law.grid, 0, length, old));
        run(&law.sources, law, time, old, inputs, |field, start, rates| {
            add_products(&mut new[field * cells + start..], length, rates, None);
        });
        let controlled = &mut new[law.blocks.field * cells..];
        for (control, cells, share) in law.blocks.stretches(time, length) {
            let more = length * share * inputs.controls()[control];
            controlled[cells].iter_mut().for_each(|value| *value += more);
        }
        new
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
            let (eights, rest) = adjoint[law.blocks.field * cells..][stretch].as_chunks::<8>();
            let sums = eights.iter().fold([0.0; 8], |sums, more| std::array::from_fn(|lane| sums[lane] + more[lane]));
            by_controls[control] += length * share * sums.iter().chain(rest).sum::<f64>();
        }
        let mut earlier = self.diffused(&law.grid, 1, length, adjoint);
        run(&law.source_slopes, law, time, old, inputs, |output, start, slopes| {
            let (of, by) = (output / fields, output % fields);
            add_products(&mut earlier[by * cells + start..], length, slopes, Some(&adjoint[of * cells + start..]));
        });
        adjoint.copy_from_slice(&earlier);
    }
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
