//! Which linear solver a mesh gets, and the stages of the iterative one.

use graytwin_sdk::Stage;

use crate::equations::Problem;
use crate::run::Run;
use crate::scheme::{Discretization, FacePressure, VELOCITY};
use crate::settings::LinearSolver;

/// From so many cells on the iterative solver is the faster. For two and for three dimensions.
const LEAST_CELLS_TO_ITERATE: [usize; 2] = [5_000, 2_000];
/// The direct solver's memory grows faster than the mesh.
const MOST_CELLS_FOR_DIRECT: [usize; 2] = [100_000, 30_000];
/// The iterative one takes about 30 kB a cell.
const MOST_CELLS: usize = 2_000_000;
/// A tape takes about 50 kB a cell, so it covers so many at a time. Each is a pass over all, so their number is bounded.
const CELLS_A_TAPE: usize = 25_000;
/// Gradients of reconstructed values reach a ring of cells farther, which makes a tape's rows so many times as long.
const WIDER_STENCIL: usize = 8;
const MOST_TAPES: usize = 24;

impl Run<'_> {
    pub fn iterates(&self) -> bool {
        match self.twin.linear_solver {
            LinearSolver::Auto => {
                !self.fluid.is_gas() && self.mesh.cells >= LEAST_CELLS_TO_ITERATE[self.mesh.dimensions - 2]
            }
            named => named == LinearSolver::Iterative,
        }
    }

    /// The most cells that its solver takes.
    pub fn most_cells(&self) -> usize {
        if self.iterates() { MOST_CELLS } else { MOST_CELLS_FOR_DIRECT[self.mesh.dimensions - 2] }
    }
}

impl Problem {
    pub fn tape_parts(&self, scheme: &Discretization) -> usize {
        let is_wide =
            scheme.transport(VELOCITY).own.of_reconstruction || scheme.face_pressure == FacePressure::SecondOrder;
        (self.mesh.cells * if is_wide { WIDER_STENCIL } else { 1 }).div_ceil(CELLS_A_TAPE).min(MOST_TAPES)
    }

    /// Velocity and pressure; the fluxes, with whatever else a cell holds; the turbulence; and the scalars. `scales` are the equations'.
    pub fn stages(&self, scales: &[f64]) -> Vec<Stage> {
        let (width, cells, first) = (self.width(), self.mesh.cells, self.first_field());
        let last = if self.model.fields().is_empty() { first } else { self.eddy_column() + 1 };
        let columns =
            |from: usize, to: usize| Vec::from_iter((0..cells).flat_map(|cell| width * cell + from..width * cell + to));
        let (flow, faces) = (columns(0, first), width * cells..scales.len());
        let balances = flow.iter().map(|&at| scales[at]).collect();
        let (first_scalar, unknowns) = (self.first_scalar(), self.unknowns());
        let mut stages = vec![
            Stage::new(flow, first).with_multigrid(balances),
            Stage::new(faces.chain(columns(last, first_scalar)).chain(columns(unknowns, width)).collect(), 1),
            Stage::new(columns(first, last), last - first),
        ];
        stages.extend((first_scalar..unknowns).map(|at| Stage::new(columns(at, at + 1), 1)));
        stages
    }
}
