//! Makes the solver for each Jacobian, and falls back on a more direct one where GMRES fails.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use graytwin_abi::{Error, Result};

use super::blocks::{BlockMatrix, Blocks, Pattern};
use super::cpr::{Cpr, Hierarchies};
use super::direct::{self, Direct, Plan, Workspace};
use super::field_split::{FieldSplit, Stage};
use super::fronts::extent;
use super::gmres::{self, MOST_ROUNDS, Preconditioned};
use super::krylov_basis::Double;
use super::solver::{Factors, LinearSolver};
use crate::autodiff::Jacobian;

/// Beside a direct solve this large, to allocate a workspace of so many bytes anew costs next to nothing.
const LARGE_WORKSPACE: usize = 64 << 20;

/// The iterations in a round of GMRES with CPR.
const RESTART: usize = 40;
/// Up to so many blocks CPR solves for the pressure directly, which no contrast between cells upsets.
const MOST_FOR_EXACT_PRESSURE: usize = 1_000;
/// Up to so many that costs little more, so multigrid gets one round of GMRES.
const MOST_FOR_ONE_ROUND: usize = 6_000;
/// Up to so many it does so where multigrid fails.
const MOST_FOR_PRESSURE_FALLBACK: usize = 120_000;
/// Up to so many, a direct solve of all unknowns steps in where that fails too.
const MOST_FOR_FALLBACK: usize = 30_000;
/// The same for a field split: in unknowns, and in bytes of the factors.
const MOST_FOR_SPLIT_FALLBACK: usize = 1_000_000;
const LARGEST_FALLBACK: usize = 12 << 30;
/// After so many failures of a solver, the next one is taken from the start.
const MOST_FAILURES: usize = 3;

/// A linear solver. Each takes blocks of any size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LinearMethod {
    /// A sparse LU.
    Direct,
    /// GMRES with multigrid on the first unknown of each block, which must act as a pressure, and then block ILU(0). It
    /// beats a direct solve on large 3-D grids.
    Cpr,
    /// GMRES with a preconditioner that takes these stages in turn. Each unknown must be in one of them.
    FieldSplit(Vec<Stage>),
}

/// It keeps what stays the same from one Jacobian to the next.
#[derive(Default)]
pub(crate) struct SolverFactory {
    pattern: Option<Arc<Pattern>>,
    plan: Option<Plan>,
    pressure_plan: Option<Plan>,
    hierarchies: Rc<Hierarchies>,
    workspace: Workspace,
    counts: Rc<Counts>,
}

/// How the iterative solves have gone.
#[derive(Default)]
struct Counts {
    iterations: Cell<u64>,
    /// The failures of CPR with either solver for the pressure, and of a field split.
    multigrid: Cell<usize>,
    exact: Cell<usize>,
    field_split: Cell<usize>,
}

/// GMRES on a system, and the direct factors that replace it once it has failed.
struct Iterative<S> {
    system: S,
    block_size: usize,
    fallback: OnceCell<Direct>,
    counts: Rc<Counts>,
}

fn fall_back(factors: &OnceCell<Direct>, right: Vec<f64>, transposed: bool) -> Result<Vec<f64>> {
    let failure = || Error::diverged("the iterative linear solver did not converge");
    factors.get().ok_or_else(failure)?.solve(right, transposed, 0.0)
}

fn solve_pressure_exactly(cpr: &Cpr, plan: &mut Option<Plan>, workspace: &mut Workspace) -> Result<()> {
    let factors = Direct::planned(&cpr.pressure_matrix(), plan, workspace)?;
    cpr.exact.get_or_init(|| factors);
    Ok(())
}

impl LinearSolver for Iterative<Cpr> {
    fn solve(&self, right: Vec<f64>, transposed: bool, tolerance: f64) -> Result<Vec<f64>> {
        let (cpr, nodes) = (&self.system, self.system.matrix.pattern.nodes());
        if self.fallback.get().is_none() {
            let attempt = || {
                let rounds = if nodes <= MOST_FOR_ONE_ROUND && cpr.exact.get().is_none() { 1 } else { MOST_ROUNDS };
                let system = Preconditioned { matrix: &cpr.matrix, preconditioner: cpr, transposed };
                gmres::solve::<Double>(&system, &right, tolerance, RESTART, rounds, &self.counts.iterations)
            };
            let mut solution = attempt();
            if solution.is_none() && cpr.exact.get().is_none() && nodes <= MOST_FOR_PRESSURE_FALLBACK {
                self.counts.multigrid.update(|failures| failures + 1);
                cpr.hierarchies.forget();
                solve_pressure_exactly(cpr, &mut None, &mut Workspace::default())?;
                solution = attempt();
            }
            if let Some(solution) = solution {
                return Ok(solution);
            }
            if nodes <= MOST_FOR_FALLBACK {
                self.counts.exact.update(|failures| failures + 1);
                let factors = Direct::planned(&cpr.matrix, &mut None, &mut Workspace::default())?;
                self.fallback.get_or_init(|| factors);
            }
        }
        fall_back(&self.fallback, right, transposed)
    }
}

impl LinearSolver for Iterative<FieldSplit> {
    fn solve(&self, right: Vec<f64>, transposed: bool, tolerance: f64) -> Result<Vec<f64>> {
        if self.fallback.get().is_none() {
            if let Some(solution) = self.system.solve(&right, tolerance, transposed, &self.counts.iterations) {
                return Ok(solution);
            }
            if right.len() <= MOST_FOR_SPLIT_FALLBACK {
                let matrix = self.system.matrix(self.block_size);
                let plan = direct::plan(&matrix)?;
                let entries: usize = plan.iter().map(|front| extent(front, self.block_size).2).sum();
                if entries * size_of::<f64>() <= LARGEST_FALLBACK {
                    self.counts.field_split.update(|failures| failures + 1);
                    self.fallback.get_or_init(|| Direct::new(&matrix, plan, &mut Workspace::default()));
                }
            }
        }
        fall_back(&self.fallback, right, transposed)
    }
}

impl SolverFactory {
    /// Of GMRES, in all solves so far.
    pub fn iterations(&self) -> u64 {
        self.counts.iterations.get()
    }

    /// Whether it has failed where the direct solver served.
    pub fn has_field_split_failed(&self) -> bool {
        self.counts.field_split.get() > 0
    }

    fn iterative<S>(&self, system: S, block_size: usize) -> Rc<Iterative<S>> {
        Rc::new(Iterative { system, block_size, fallback: OnceCell::new(), counts: self.counts.clone() })
    }

    /// For a Jacobian with `length` rows. `size` is that of the blocks for a direct solver.
    pub fn field_split(&self, system: FieldSplit, length: usize, size: usize) -> Factors {
        Factors { padded_length: length.next_multiple_of(size), solver: self.iterative(system, size) }
    }

    /// The matrix is `rows`, with what `add` adds. `size` consecutive unknowns form a block.
    pub fn factorize(
        &mut self,
        mut rows: Jacobian<'_>,
        add: &dyn Fn(&mut Blocks<'_>),
        size: usize,
        uses_cpr: bool,
    ) -> Result<Factors> {
        let matrix = BlockMatrix::new(&mut rows, add, size, self.pattern.as_ref());
        if self.pattern.replace(matrix.pattern.clone()).is_none_or(|earlier| !Arc::ptr_eq(&earlier, &matrix.pattern)) {
            (self.plan, self.pressure_plan, self.hierarchies) = Default::default();
        }
        let (nodes, padded_length) = (matrix.pattern.nodes(), matrix.pattern.nodes() * size);
        if !uses_cpr || self.counts.exact.get() >= MOST_FAILURES {
            rows.release_beyond(LARGE_WORKSPACE);
            let direct = Direct::planned(&matrix, &mut self.plan, &mut self.workspace)?;
            return Ok(Factors { padded_length, solver: Rc::new(direct) });
        }
        let cpr = Cpr::new(matrix, self.hierarchies.clone());
        if nodes <= MOST_FOR_EXACT_PRESSURE || self.counts.multigrid.get() >= MOST_FAILURES {
            solve_pressure_exactly(&cpr, &mut self.pressure_plan, &mut self.workspace)?;
        }
        Ok(Factors { padded_length, solver: self.iterative(cpr, size) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autodiff::{LANES, Real, Tape, Var};
    use crate::linear::{ADJOINT_TOLERANCE, TANGENT_TOLERANCE, Taping};

    type Rows = Vec<Vec<(usize, f64)>>;

    /// A grid's neighbours and one far pair, with a zero on the diagonal of each block of three.
    fn rows(count: usize) -> Rows {
        let row = |row: usize| {
            let partner = if row % 3 == 2 || row + 1 == count { row } else { row - row % 3 + 1 - row % 3 };
            let far = if row == 5 { count - 1 } else { count };
            let near = [row + 3, row + 31, row + 152, row.wrapping_sub(4), row.wrapping_sub(30), far];
            let near = near.into_iter().filter(|&column| column < count);
            near.map(|column| (column, ((row * 7 + column) as f64).sin())).chain([(partner, 6.0)]).collect()
        };
        (0..count).map(row).collect()
    }

    fn factorize(factory: &mut SolverFactory, rows: &Rows, size: usize) -> Factors {
        prepare(factory, rows, size, false)
    }

    fn product<'t>(rows: &Rows, x: &[Var<'t>]) -> Vec<Var<'t>> {
        rows.iter().map(|row| row.iter().fold(Var::zero(), |sum, &(at, entry)| sum + x[at] * entry)).collect()
    }

    fn prepare(factory: &mut SolverFactory, rows: &Rows, size: usize, iteratively: bool) -> Factors {
        let (tape, mut work) = (Tape::default(), Default::default());
        let leaves = tape.leaves(&vec![0.0; rows.len()]);
        let outputs = product(rows, &leaves);
        factory.factorize(Jacobian::new(&tape, &outputs, size, &mut work), &|_| {}, size, iteratively).unwrap()
    }

    #[test]
    fn solves_agree_with_products() {
        let (rows, count) = (rows(601), 601);
        let wanted: Vec<f64> = (0..count).map(|at| (at as f64).cos()).collect();
        for size in [3, 6, 12, 15, 39] {
            let (mut sides, mut transposed) = (vec![[0.0; LANES]; count], vec![0.0; count]);
            for (row, &(column, value)) in (0..count).flat_map(|row| rows[row].iter().map(move |entry| (row, entry))) {
                sides[row][1] += value * wanted[column];
                transposed[column] += value * wanted[row];
            }
            // The first matrix leaves a pattern that is too small, and its numbers in the workspace.
            let mut factory = SolverFactory::default();
            factorize(&mut factory, &rows.iter().map(|row| row[row.len() - 2..].to_vec()).collect(), size);
            let exact = factorize(&mut factory, &rows, size);
            assert!(exact.to_keep(1000).is_none());
            let (rounded, bytes) = exact.to_keep(usize::MAX).unwrap();
            assert!(
                bytes > 1000 && exact.to_keep(0).is_some_and(|(again, _)| Rc::ptr_eq(&again.solver, &rounded.solver))
            );
            for (factors, tolerance) in [(exact, 1e-12), (rounded, 1e-6)] {
                let batch = factors.solve_batch(sides.clone(), 2, TANGENT_TOLERANCE).unwrap();
                let single =
                    factors.solve(sides.iter().map(|lanes| lanes[1]).collect(), false, TANGENT_TOLERANCE).unwrap();
                let transposed = factors.solve(transposed.clone(), true, TANGENT_TOLERANCE).unwrap();
                for at in 0..count {
                    let gaps = [batch[at][1], single[at], transposed[at]].map(|found| found - wanted[at]);
                    assert!(batch[at][0] == 0.0 && gaps.iter().all(|gap| gap.abs() < tolerance), "{size}");
                }
            }
        }
    }

    /// On a square grid, the first unknown of each cell diffuses and the others are carried along x. Within a cell all
    /// are coupled, and the last two equations are exchanged, which puts small entries on the diagonal.
    fn coupled_cells(side: usize, size: usize) -> Rows {
        let row = |row: usize| {
            let (cell, own) = (row / size, row % size);
            let own = if size > 2 && own >= size - 2 { 2 * size - 3 - own } else { own };
            let (x, y) = (cell % side, cell / side);
            let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y + 1), (x, y.wrapping_sub(1))];
            let around = around.into_iter().take(if own == 0 { 4 } else { 1 }).filter(|&(x, y)| x.max(y) < side);
            let coupling = |at: usize| if at == own { 4.05 } else { 0.05 * ((7 * row + at) as f64).sin() };
            let within = (0..size).map(|at| (cell * size + at, coupling(at)));
            around.map(|(x, y)| ((x + side * y) * size + own, -1.0)).chain(within).collect()
        };
        (0..side * side * size).map(row).collect()
    }

    #[test]
    fn each_iterative_solver_agrees_with_the_direct_one_for_blocks_of_one_to_seven() {
        // The larger grid takes multigrid.
        for (side, size) in [9, 34].into_iter().flat_map(|side| (1..=7).map(move |size| (side, size))) {
            let (rows, count) = (coupled_cells(side, size), side * side * size);
            let (mut factory, zeros) = (SolverFactory::default(), vec![0.0; count]);
            let ilu = Stage::new((0..count).collect(), size);
            let split = [ilu.clone(), ilu.with_multigrid(vec![1.0; count])].map(|stage| {
                let system = Taping::new(&zeros, 2, &|_, x, _| product(&rows, x)).field_split(&[stage]).unwrap();
                factory.field_split(system, count, size)
            });
            let (cpr, direct) = (prepare(&mut factory, &rows, size, true), factorize(&mut factory, &rows, size));
            let right: Vec<f64> = (0..count).map(|at| (at as f64).cos()).collect();
            for transposed in [false, true] {
                let wanted = direct.solve(right.clone(), transposed, 0.0).unwrap();
                for (solver, bound) in [(&cpr, 1e-8), (&split[0], 3e-4), (&split[1], 3e-4)] {
                    let before = factory.iterations();
                    let found = solver.solve(right.clone(), transposed, 1e-10).unwrap();
                    let gap =
                        found.iter().zip(&wanted).map(|(found, wanted)| (found - wanted).abs()).fold(0.0, f64::max);
                    let iterations = factory.iterations() - before;
                    assert!(gap < bound && (1..=16).contains(&iterations), "{side} {size}: {gap} in {iterations}");
                }
            }
            let Counts { multigrid, exact, field_split, .. } = &*factory.counts;
            assert_eq!([multigrid, exact, field_split].map(Cell::get), [0; 3], "{side} {size}");
        }
    }

    #[test]
    fn a_direct_solve_steps_in_where_the_preconditioner_breaks_down() {
        // The first block of the diagonal is singular, and the matrix is not.
        let rows = vec![vec![(0, 1.0)], vec![(3, 2.0)], vec![(2, 1.0)], vec![(1, 4.0), (3, 1.0)]];
        let mut factory = SolverFactory::default();
        let side =
            prepare(&mut factory, &rows, 2, true).solve(vec![1.0, 8.0, 3.0, 12.0], false, TANGENT_TOLERANCE).unwrap();
        assert_eq!((side, factory.counts.exact.get()), (vec![1.0, 2.0, 3.0, 4.0], 1));
    }

    #[test]
    fn where_multigrid_fails_only_the_pressure_is_solved_directly() {
        // A chain of pressures that is indefinite, so that relaxing it diverges.
        let count = 2 * (MOST_FOR_EXACT_PRESSURE + 1);
        let row = |row: usize| {
            let near = [row.wrapping_sub(2), row + 2].into_iter().filter(|&at| row.is_multiple_of(2) && at < count);
            near.map(|column| (column, -1.0)).chain([(row, 1.3)]).collect()
        };
        let (rows, mut factory): (Rows, _) = ((0..count).map(row).collect(), SolverFactory::default());
        for _ in 0..=MOST_FAILURES {
            let side: Vec<f64> = rows.iter().map(|row| row.iter().map(|entry| entry.1).sum()).collect();
            let side = prepare(&mut factory, &rows, 2, true).solve(side, false, ADJOINT_TOLERANCE).unwrap();
            assert!(side.iter().all(|entry| (entry - 1.0).abs() < 1e-3));
        }
        assert_eq!((factory.counts.multigrid.get(), factory.counts.exact.get()), (MOST_FAILURES, 0));
    }

    #[test]
    fn a_singular_matrix_is_an_error() {
        let rows = vec![vec![(0, 1.0), (1, 2.0)], vec![(0, 2.0), (1, 4.0)]];
        let factors = factorize(&mut SolverFactory::default(), &rows, 1);
        assert!(
            [false, true]
                .iter()
                .all(|&transposed| factors.solve(vec![1.0, 0.0], transposed, TANGENT_TOLERANCE).is_err())
        );
    }
}
