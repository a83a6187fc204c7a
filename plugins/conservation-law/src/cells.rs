//! Runs a program in each cell of the grid.

use graytwin_sdk::Real;

use crate::equations::COORDINATE_INPUTS;
use crate::grid::Grid;
use crate::symbolic::{MARGIN, Program, Runner, Source};

/// A program's outputs in all cells, one output after another. `extras` are the inputs that follow the coordinates.
pub fn in_cells<T: Real>(
    program: &Program,
    outputs: usize,
    grid: &Grid,
    state: &[T],
    extras: &[&[T]],
    uniforms: &[T],
    source: &dyn Source<T>,
) -> Vec<T> {
    let mut values = vec![T::zero(); outputs * grid.cells];
    through_cells(program, grid, state, extras, uniforms, source, &mut |output, start, stretch| {
        if output < outputs {
            values[output * grid.cells + start..][..stretch.len()].copy_from_slice(stretch);
        }
    });
    values
}

/// The same a stretch of cells at a time. `take` gets the output's number, the first cell, and the values.
pub fn through_cells<T: Real>(
    program: &Program,
    grid: &Grid,
    state: &[T],
    extras: &[&[T]],
    uniforms: &[T],
    source: &dyn Source<T>,
    take: &mut dyn FnMut(usize, usize, &[T]),
) {
    let (cells, fields) = (grid.cells, state.len() / grid.cells);
    let mut runner = Runner::new(program, source, uniforms, cells);
    for start in (0..cells).step_by(runner.capacity()) {
        let count = runner.capacity().min(cells - start);
        let further = (fields + COORDINATE_INPUTS..).zip(extras.iter().copied());
        for (input, column) in state.chunks_exact(cells).enumerate().chain(further) {
            if let Some(register) = runner.input(input) {
                register[MARGIN..][..count].copy_from_slice(&column[start..][..count]);
            }
        }
        for axis in 0..grid.axes.len() {
            let entries = runner.input(fields + axis).into_iter().flat_map(|register| &mut register[MARGIN..][..count]);
            entries.zip(start..).for_each(|(entry, cell)| *entry = T::from(grid.coordinate(cell, axis)));
        }
        runner.run(count);
        (0..program.outputs()).for_each(|output| take(output, start, runner.output(output, count)));
    }
}
