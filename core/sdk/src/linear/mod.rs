//! Solves with the Jacobian of an implicit step.

mod aggregation;
mod basis;
mod blocks;
mod coupled;
mod dense;
mod direct;
mod fronts;
mod gmres;
mod ilu;
mod iterative;
mod multigrid;
mod rounded;
mod sparse;
mod staged;
mod substitution;

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use graytwin_abi::{Error, Result};

pub use self::blocks::Blocks;
use self::blocks::{BlockMatrix, Pattern};
use self::direct::{Direct, Workspace};
use self::fronts::Front;
use self::gmres::Effort;
use self::iterative::{Hierarchies, Preconditioner};
use self::rounded::Rounded;
pub(crate) use self::sparse::Sparse;
pub use self::staged::Stage;
pub(crate) use self::staged::Staged;
use crate::dual::{LANES, Lanes};
use crate::jacobian::Jacobian;

/// The share of the residual that an iterative solve may leave for a tangent, and for the adjoint.
pub(crate) const FINE: f64 = 1e-5;
pub(crate) const FINEST: f64 = 1e-7;

/// The most unknowns that a small front eliminates. Their block is inverted, which for more would outweigh the rest.
const WIDEST_PIVOT: usize = 48;

/// Beside a direct solve this large, to allocate a workspace of so many bytes anew costs next to nothing.
const LARGE_WORKSPACE: usize = 64 << 20;

const EFFORT: Effort = Effort { round: 40, rounds: 8 };
/// Up to so many blocks the preconditioner solves for the pressure directly, which no contrast between cells upsets.
const MOST_FOR_EXACT_PRESSURE: usize = 1_000;
/// Up to so many that costs little more, so multigrid gets one round of GMRES.
const MOST_FOR_ONE_ROUND: usize = 6_000;
/// Up to so many it does so where multigrid fails.
const MOST_FOR_PRESSURE_FALLBACK: usize = 120_000;
/// Up to so many, a direct solve of all unknowns steps in where that fails too.
const MOST_FOR_FALLBACK: usize = 30_000;
/// The same for a solve in stages: in unknowns, and in bytes of the factors.
const MOST_FOR_STAGED_FALLBACK: usize = 1_000_000;
const LARGEST_FALLBACK: usize = 12 << 30;
/// After so many failures of a solver, the next one is taken from the start.
const MOST_FAILURES: usize = 3;

/// What stays the same from one Jacobian to the next.
#[derive(Default)]
pub(crate) struct Analysis {
    pattern: Option<Arc<Pattern>>,
    fronts: Option<Arc<Vec<Front>>>,
    /// Those of the pressure alone.
    pressure_fronts: Option<Arc<Vec<Front>>>,
    hierarchies: Rc<Hierarchies>,
    workspace: Workspace,
    tally: Rc<Tally>,
}

/// How the iterative solves have gone.
#[derive(Default)]
struct Tally {
    iterations: Cell<u64>,
    /// Those that have failed: by the pressure's solver, and in stages.
    multigrid: Cell<usize>,
    exact: Cell<usize>,
    staged: Cell<usize>,
}

impl Tally {
    fn counting<T>(&self, solve: impl FnOnce(&mut u64) -> T) -> T {
        let mut iterations = self.iterations.get();
        let outcome = solve(&mut iterations);
        self.iterations.set(iterations);
        outcome
    }
}

/// A Jacobian, ready for solves.
pub(crate) struct Factors {
    padded_length: usize,
    method: Method,
}

enum Method {
    /// With their rounded copy, once that is made.
    Direct(Direct, OnceCell<Option<Rc<Factors>>>),
    Rounded(Rounded),
    Iterative(Box<Iterative>),
    Staged(Box<InStages>),
}

struct InStages {
    staged: Staged,
    /// The direct factors, and the size of their blocks.
    fallback: OnceCell<Direct>,
    size: usize,
    tally: Rc<Tally>,
}

struct Iterative {
    matrix: BlockMatrix,
    preconditioner: Preconditioner,
    fallback: OnceCell<Direct>,
    tally: Rc<Tally>,
}

fn plan(matrix: &BlockMatrix) -> Result<Arc<Vec<Front>>> {
    fronts::plan(&matrix.pattern, (WIDEST_PIVOT / matrix.size).max(1)).map(Arc::new)
}

/// The direct factors, with the fronts that `planned` holds or is given.
fn direct(matrix: &BlockMatrix, planned: &mut Option<Arc<Vec<Front>>>, workspace: &mut Workspace) -> Result<Direct> {
    let fronts = planned.take().map_or_else(|| plan(matrix), Ok)?;
    Ok(Direct::new(matrix, planned.insert(fronts).clone(), workspace))
}

impl Iterative {
    fn solve_pressure_exactly(&self, planned: &mut Option<Arc<Vec<Front>>>, workspace: &mut Workspace) -> Result<()> {
        let blocks = if self.matrix.size == 2 {
            Preconditioner::pressure_blocks::<2>
        } else {
            Preconditioner::pressure_blocks::<3>
        };
        let factors = direct(&blocks(&self.preconditioner, &self.matrix), planned, workspace)?;
        self.preconditioner.exact.get_or_init(|| factors);
        Ok(())
    }

    fn solve(&self, side: Vec<f64>, transposed: bool, reduction: f64) -> Result<Vec<f64>> {
        if self.fallback.get().is_none() {
            let solve = if self.matrix.size == 2 { Preconditioner::solve::<2> } else { Preconditioner::solve::<3> };
            let nodes = self.matrix.pattern.nodes();
            let attempt = || {
                let is_brief = nodes <= MOST_FOR_ONE_ROUND && self.preconditioner.exact.get().is_none();
                let way = (transposed, if is_brief { Effort { rounds: 1, ..EFFORT } } else { EFFORT });
                self.tally.counting(|count| solve(&self.preconditioner, &self.matrix, &side, reduction, way, count))
            };
            let mut solution = attempt();
            if solution.is_none() && self.preconditioner.exact.get().is_none() && nodes <= MOST_FOR_PRESSURE_FALLBACK {
                self.tally.multigrid.update(|failures| failures + 1);
                self.preconditioner.hierarchies.forget();
                self.solve_pressure_exactly(&mut None, &mut Workspace::default())?;
                solution = attempt();
            }
            if let Some(solution) = solution {
                return Ok(solution);
            }
            if nodes <= MOST_FOR_FALLBACK {
                self.tally.exact.update(|failures| failures + 1);
                let factors = direct(&self.matrix, &mut None, &mut Workspace::default())?;
                self.fallback.get_or_init(|| factors);
            }
        }
        fall_back(&self.fallback, side, transposed)
    }
}

fn fall_back(factors: &OnceCell<Direct>, mut side: Vec<f64>, transposed: bool) -> Result<Vec<f64>> {
    let factors = factors.get().ok_or_else(|| Error::diverged("the iterative linear solver did not converge"))?;
    factors.solve(&mut side, transposed);
    Ok(side)
}

impl InStages {
    fn solve(&self, side: Vec<f64>, transposed: bool, reduction: f64) -> Result<Vec<f64>> {
        if self.fallback.get().is_none() {
            if let Some(solution) = self.tally.counting(|count| self.staged.solve(&side, reduction, transposed, count))
            {
                return Ok(solution);
            }
            if side.len() <= MOST_FOR_STAGED_FALLBACK {
                let matrix = self.staged.matrix(self.size);
                let fronts = plan(&matrix)?;
                let entries: usize = fronts.iter().map(|front| fronts::extent(front, self.size).2).sum();
                if entries * size_of::<f64>() <= LARGEST_FALLBACK {
                    self.tally.staged.update(|failures| failures + 1);
                    self.fallback.get_or_init(|| Direct::new(&matrix, fronts, &mut Workspace::default()));
                }
            }
        }
        fall_back(&self.fallback, side, transposed)
    }
}

impl Analysis {
    /// Of GMRES, in all solves so far.
    pub fn iterations(&self) -> u64 {
        self.tally.iterations.get()
    }

    /// Whether a solve in stages has failed where the direct one served.
    pub fn has_left_stages(&self) -> bool {
        self.tally.staged.get() > 0
    }

    /// For a Jacobian with `length` rows. `size` is that of the blocks for a direct solver.
    pub fn in_stages(&self, staged: Staged, length: usize, size: usize) -> Factors {
        let method = InStages { staged, fallback: OnceCell::new(), size, tally: self.tally.clone() };
        Factors { padded_length: length.next_multiple_of(size), method: Method::Staged(Box::new(method)) }
    }

    /// The matrix is `rows`, with what `add` adds. `size` consecutive unknowns form a block. Only blocks of 2 or 3 can be
    /// solved `iteratively`.
    pub fn factorize(
        &mut self,
        mut rows: Jacobian<'_>,
        add: &dyn Fn(&mut Blocks<'_>),
        size: usize,
        iteratively: bool,
    ) -> Result<Factors> {
        let matrix = BlockMatrix::new(&mut rows, add, size, self.pattern.as_ref());
        if self.pattern.replace(matrix.pattern.clone()).is_none_or(|earlier| !Arc::ptr_eq(&earlier, &matrix.pattern)) {
            (self.fronts, self.pressure_fronts, self.hierarchies) = Default::default();
        }
        let padded_length = matrix.pattern.nodes() * matrix.size;
        if !(iteratively && matches!(size, 2 | 3) && self.tally.exact.get() < MOST_FAILURES) {
            rows.release_beyond(LARGE_WORKSPACE);
            let direct = direct(&matrix, &mut self.fronts, &mut self.workspace)?;
            return Ok(Factors { padded_length, method: Method::Direct(direct, OnceCell::new()) });
        }
        let new = if size == 2 { Preconditioner::new::<2> } else { Preconditioner::new::<3> };
        let preconditioner = new(&matrix, self.hierarchies.clone());
        let is_small = matrix.pattern.nodes() <= MOST_FOR_EXACT_PRESSURE;
        let iterative = Iterative { matrix, preconditioner, fallback: OnceCell::new(), tally: self.tally.clone() };
        if is_small || self.tally.multigrid.get() >= MOST_FAILURES {
            iterative.solve_pressure_exactly(&mut self.pressure_fronts, &mut self.workspace)?;
        }
        Ok(Factors { padded_length, method: Method::Iterative(Box::new(iterative)) })
    }
}

impl Factors {
    /// An approximation to keep for later, and the bytes that it adds to what is kept, if they are at most `room`. An
    /// iterative solver gains little from being kept.
    pub fn to_keep(self: &Rc<Self>, room: usize) -> Option<(Rc<Self>, usize)> {
        match &self.method {
            Method::Direct(direct, copy) => {
                let bytes = if copy.get().is_some() { 0 } else { size_of::<f32>() * direct.entries() };
                let rounded = || Some(Rc::new(Self { method: Method::Rounded(direct.rounded()?), ..**self }));
                Some(((bytes <= room).then(|| copy.get_or_init(rounded).clone())??, bytes))
            }
            Method::Rounded(_) => Some((self.clone(), 0)),
            Method::Iterative(..) | Method::Staged(..) => None,
        }
    }

    /// The x of A x = b, or of Aᵀ x = b. An iterative solver leaves at most the share `reduction` of b as its residual.
    pub fn solve(&self, mut side: Vec<f64>, transposed: bool, reduction: f64) -> Result<Vec<f64>> {
        let length = side.len();
        side.resize(self.padded_length, 0.0);
        match &self.method {
            Method::Direct(direct, _) => direct.solve(&mut side, transposed),
            Method::Rounded(Rounded { fronts, size, factors }) => {
                rounded::solve(fronts, *size, factors, &mut side, transposed)
            }
            Method::Iterative(iterative) => side = iterative.solve(side, transposed, reduction)?,
            Method::Staged(staged) => side = staged.solve(side, transposed, reduction)?,
        }
        side.truncate(length);
        require_finite(&side).map(|()| side)
    }

    /// The same for A x = b in each of the first `count` lanes. The others must be zero.
    pub fn solve_batch(&self, mut sides: Vec<Lanes>, count: usize, reduction: f64) -> Result<Vec<Lanes>> {
        if let Method::Direct(direct, _) = &self.method {
            let length = sides.len();
            sides.resize(self.padded_length, [0.0; LANES]);
            direct.solve_batch(&mut sides);
            sides.truncate(length);
            return require_finite(sides.as_flattened()).map(|()| sides);
        }
        for lane in 0..count {
            let solved = self.solve(sides.iter().map(|lanes| lanes[lane]).collect(), false, reduction)?;
            sides.iter_mut().zip(solved).for_each(|(lanes, entry)| lanes[lane] = entry);
        }
        Ok(sides)
    }
}

fn require_finite(solution: &[f64]) -> Result<()> {
    match solution.iter().fold(true, |all, entry| all & entry.is_finite()) {
        true => Ok(()),
        false => Err(Error::diverged("the Jacobian of an implicit step is singular")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::Real;
    use crate::tape::{Tape, Var};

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

    fn factorize(analysis: &mut Analysis, rows: &Rows, size: usize) -> Factors {
        prepare(analysis, rows, size, false)
    }

    fn prepare(analysis: &mut Analysis, rows: &Rows, size: usize, iteratively: bool) -> Factors {
        let (tape, mut work) = (Tape::default(), Default::default());
        let leaves = tape.leaves(&vec![0.0; rows.len()]);
        let sum = |row: &Vec<(usize, f64)>| row.iter().fold(Var::zero(), |sum, &(at, entry)| sum + leaves[at] * entry);
        let outputs: Vec<Var<'_>> = rows.iter().map(sum).collect();
        analysis.factorize(Jacobian::new(&tape, &outputs, size, &mut work), &|_| {}, size, iteratively).unwrap()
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
            let mut analysis = Analysis::default();
            factorize(&mut analysis, &rows.iter().map(|row| row[row.len() - 2..].to_vec()).collect(), size);
            let exact = Rc::new(factorize(&mut analysis, &rows, size));
            assert!(exact.to_keep(1000).is_none());
            let (rounded, bytes) = exact.to_keep(usize::MAX).unwrap();
            assert!(bytes > 1000 && exact.to_keep(0).is_some_and(|(again, _)| Rc::ptr_eq(&again, &rounded)));
            for (factors, tolerance) in [(exact, 1e-12), (rounded, 1e-6)] {
                let batch = factors.solve_batch(sides.clone(), 2, FINE).unwrap();
                let single = factors.solve(sides.iter().map(|lanes| lanes[1]).collect(), false, FINE).unwrap();
                let transposed = factors.solve(transposed.clone(), true, FINE).unwrap();
                for at in 0..count {
                    let gaps = [batch[at][1], single[at], transposed[at]].map(|found| found - wanted[at]);
                    assert!(batch[at][0] == 0.0 && gaps.iter().all(|gap| gap.abs() < tolerance), "{size}");
                }
            }
        }
    }

    #[test]
    fn a_direct_solve_steps_in_where_the_preconditioner_breaks_down() {
        // The first block of the diagonal is singular, and the matrix is not.
        let rows = vec![vec![(0, 1.0)], vec![(3, 2.0)], vec![(2, 1.0)], vec![(1, 4.0), (3, 1.0)]];
        let mut analysis = Analysis::default();
        let side = prepare(&mut analysis, &rows, 2, true).solve(vec![1.0, 8.0, 3.0, 12.0], false, FINE).unwrap();
        assert_eq!((side, analysis.tally.exact.get()), (vec![1.0, 2.0, 3.0, 4.0], 1));
    }

    #[test]
    fn where_multigrid_fails_only_the_pressure_is_solved_directly() {
        // A chain of pressures that is indefinite, so that relaxing it diverges.
        let count = 2 * (MOST_FOR_EXACT_PRESSURE + 1);
        let row = |row: usize| {
            let near = [row.wrapping_sub(2), row + 2].into_iter().filter(|&at| row.is_multiple_of(2) && at < count);
            near.map(|column| (column, -1.0)).chain([(row, 1.3)]).collect()
        };
        let (rows, mut analysis): (Rows, _) = ((0..count).map(row).collect(), Analysis::default());
        for _ in 0..=MOST_FAILURES {
            let side: Vec<f64> = rows.iter().map(|row| row.iter().map(|entry| entry.1).sum()).collect();
            let side = prepare(&mut analysis, &rows, 2, true).solve(side, false, FINEST).unwrap();
            assert!(side.iter().all(|entry| (entry - 1.0).abs() < 1e-3));
        }
        assert_eq!((analysis.tally.multigrid.get(), analysis.tally.exact.get()), (MOST_FAILURES, 0));
    }

    #[test]
    fn a_singular_matrix_is_an_error() {
        let rows = vec![vec![(0, 1.0), (1, 2.0)], vec![(0, 2.0), (1, 4.0)]];
        let factors = factorize(&mut Analysis::default(), &rows, 1);
        assert!([false, true].iter().all(|&transposed| factors.solve(vec![1.0, 0.0], transposed, FINE).is_err()));
    }
}
