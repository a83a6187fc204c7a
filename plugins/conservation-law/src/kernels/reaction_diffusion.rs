//! Hand-written steps and adjoints for fields that react and diffuse: forward Euler, constant diffusivities, no convection,
//! and sides that are periodic or closed. They run on whole rows in vectors, and need no tape.

use graytwin_sdk::Inputs;

use super::vectors::{Array, add_scaled, sweep};
use crate::cells::through_cells;
use crate::fluxes::Part;
use crate::grid::Grid;
use crate::problem::Problem;
use crate::stepping::{Span, Stepper};
use crate::symbolic::InColumns;

/// At each place along an axis, the weights in its rate of the value before, its own, and the one after. The axis is taken
/// as a ring.
struct Stencil([Vec<f64>; 3]);

impl Stencil {
    fn new(places: usize, weight: &dyn Fn(usize, usize) -> f64) -> Self {
        Self([0, 1, 2].map(|side| (0..places).map(|at| weight(at, side)).collect()))
    }

    fn transposed(&self) -> Self {
        let places = self.0[0].len();
        Self::new(places, &|at, side| self.0[2 - side][(at + places - 1 + side) % places])
    }

    /// Adds `factor` times the rates of one field. `stride` is that of the axis.
    fn add_rates(&self, stride: usize, factor: f64, field: &[f64], into: &mut [f64]) {
        let ([before, own, after], places) = (&self.0, self.0[0].len());
        for (slab, into) in field.chunks_exact(places * stride).zip(into.chunks_exact_mut(places * stride)) {
            // Along the first axis the vectors run over the inner places. Along the others they run across the axis.
            if stride == 1 {
                let terms = [slab, &slab[1..], &slab[2..], &before[1..], &own[1..], &after[1..]];
                sweep(places - 2, terms, [&mut into[1..]], move |[u, v, w, a, b, c], [sum]| {
                    [sum + factor * (a * u + b * v + c * w)]
                });
            }
            for at in (0..places).step_by(if stride == 1 { places - 1 } else { 1 }) {
                let rows = [places - 1, 0, 1].map(|shift| &slab[(at + shift) % places * stride..]);
                let [a, b, c] = [before[at], own[at], after[at]];
                sweep(stride, rows, [&mut into[at * stride..]], move |[u, v, w], [sum]| {
                    [sum + factor * (a * u + b * v + c * w)]
                });
            }
        }
    }
}

/// The diffusion of one model.
pub struct ReactionDiffusion {
    /// For each axis and field.
    forward: Vec<Vec<Stencil>>,
    transposed: Vec<Vec<Stencil>>,
}

/// For each field. The general step gives them, as its answers on a few lines in which no two neighbours of a place are 1.
fn stencils_along<I: Inputs<f64>>(stepper: &Stepper, span: &Span<'_, f64, I>, axis: usize) -> Vec<Stencil> {
    let (grid, fields) = (&span.problem.grid, span.problem.frames.fields());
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
    let weight = |field: usize, at: usize, side: usize| answers[colour((at + length - 1 + side) % length)][field][at];
    (0..fields).map(|field| Stencil::new(length, &|at, side| weight(field, at, side))).collect()
}

fn diffuse(grid: &Grid, stencils: &[Vec<Stencil>], length: f64, fields: &[f64], into: &mut [f64]) {
    for (at, (field, into)) in fields.chunks_exact(grid.cells).zip(into.chunks_exact_mut(grid.cells)).enumerate() {
        grid.axes.iter().zip(stencils).for_each(|(axis, own)| own[at].add_rates(axis.stride, length, field, into));
    }
}

impl ReactionDiffusion {
    /// `None` if the kernels do not cover the method or the equations.
    pub fn new<I: Inputs<f64>>(stepper: &Stepper, span: &Span<'_, f64, I>) -> Option<Self> {
        let Problem { structure, grid, programs, .. } = span.problem;
        if structure.has_flux()
            || structure.diffusion_varies
            || programs.sources.has_controls()
            || !stepper.is_plain_euler()
        {
            return None;
        }
        let forward: Vec<_> = (0..grid.axes.len()).map(|axis| stencils_along(stepper, span, axis)).collect();
        Some(Self {
            transposed: forward.iter().map(|all| all.iter().map(Stencil::transposed).collect()).collect(),
            forward,
        })
    }

    /// Adds to `new` what a step from `old` with that start and length changes.
    pub fn advance(
        &self,
        problem: &Problem,
        span @ [time, length]: [f64; 2],
        old: &[f64],
        new: &mut [f64],
        inputs: &impl Inputs<f64>,
    ) {
        let Problem { grid, blocks, programs, .. } = problem;
        diffuse(grid, &self.forward, length, old, new);
        through_cells(&programs.sources, grid, old, &[], &[time], &InColumns(inputs), &mut |field, start, rates| {
            add_scaled(&mut new[field * grid.cells + start..], length, rates);
        });
        let mut array = Array::default();
        let source = blocks.plain_source(grid.cells, span, inputs.controls(), &mut array);
        add_scaled(&mut new[blocks.field * grid.cells..], length, source);
    }

    /// Turns the derivative by the fields after that step into the one by `old`, and adds that by the controls.
    pub fn adjoint(
        &self,
        problem: &Problem,
        span @ [time, length]: [f64; 2],
        old: &[f64],
        (adjoint, by_controls): (&mut [f64], &mut [f64]),
        inputs: &impl Inputs<f64>,
    ) {
        let Problem { grid, blocks, programs, frames, .. } = problem;
        let later = adjoint.to_vec();
        blocks.pull_source(span, &later[blocks.field * grid.cells..][..grid.cells], None, by_controls);
        diffuse(grid, &self.transposed, length, &later, adjoint);
        through_cells(
            &programs.source_slopes,
            grid,
            old,
            &[],
            &[time],
            &InColumns(inputs),
            &mut |output, start, slopes| {
                let [of, by] =
                    [output / frames.fields(), output % frames.fields()].map(|field| field * grid.cells + start);
                sweep(slopes.len(), [slopes, &later[of..]], [&mut adjoint[by..]], move |[slope, later], [sum]| {
                    [sum + length * slope * later]
                });
            },
        );
    }
}
