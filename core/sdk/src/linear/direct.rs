//! A multifrontal LU on the ordering and the dense products of `kernels`.
//!
//! faer's own sparse LU may pivot anywhere, and so plans for the much denser pattern of AᵀA. The equations of a cell
//! need only pivot among themselves, which this does.

use std::cell::OnceCell;
use std::rc::Rc;

use graytwin_abi::Result;

use super::blocks::BlockMatrix;
use super::dense::{add_short, invert_in_vectors};
use super::fronts::{self, Child, Front, Run, extent};
use super::kernels::multiply;
use super::solver::{LinearSolver, Preconditioner};
use super::{batch_solve, single_solve};
use crate::autodiff::Lanes;

/// The most unknowns that a small front eliminates. Their block is inverted, which for more would outweigh the rest.
const WIDEST_PIVOT: usize = 48;

/// The order of elimination for all matrices of one pattern.
pub(super) type Plan = Rc<Vec<Front>>;

pub(super) fn plan(matrix: &BlockMatrix) -> Result<Plan> {
    fronts::plan(&matrix.pattern, (WIDEST_PIVOT / matrix.size).max(1)).map(Rc::new)
}

/// Factors that are kept for later have `f32`: they serve only as an approximate inverse, and a solve takes as long as
/// reading them.
pub(crate) struct Direct<T = f64> {
    fronts: Plan,
    size: usize,
    /// For each front [[A, B], [C, D]]: A⁻¹, C and (A⁻¹ B)ᵀ, each by columns.
    factors: Vec<T>,
    /// The same in single precision; `Some(None)` if an entry is too large for that.
    copy: OnceCell<Option<Rc<Direct<f32>>>>,
}

/// The memory that one factorization leaves to the next.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The remainders D - C A⁻¹ B that wait for their parents.
    stacks: [Vec<f64>; 2],
    /// Bᵀ.
    right: Vec<f64>,
    swaps: Vec<usize>,
}

/// A child's remainder, by columns.
#[derive(Clone, Copy)]
struct Remainder<'a> {
    entries: &'a [f64],
    order: usize,
    /// The unknowns of a node.
    size: usize,
}

/// Adds some rows and columns of a remainder to a matrix with columns `height` long.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn extend_add(from: Remainder, rows: &[Run], columns: &[Run], into: &mut [f64], height: usize) {
    let Remainder { entries, order, size } = from;
    for run in columns {
        for column in 0..size * run.length {
            let from = &entries[(size * run.from + column) * order..][..order];
            let into = &mut into[(size * run.to + column) * height..][..height];
            for run in rows {
                let length = size * run.length;
                add_short(&mut into[size * run.to..][..length], 1.0, &from[size * run.from..][..length]);
            }
        }
    }
}

/// The same for a matrix with rows `width` long.
fn extend_add_by_rows(from: Remainder<'_>, rows: &[Run], columns: &[Run], into: &mut [f64], width: usize) {
    let Remainder { entries, order, size } = from;
    for run in columns {
        for column in 0..size * run.length {
            let (from, into) = (&entries[(size * run.from + column) * order..], &mut into[size * run.to + column..]);
            for run in rows {
                for (row, entry) in from[size * run.from..][..size * run.length].iter().enumerate() {
                    into[(size * run.to + row) * width] += entry;
                }
            }
        }
    }
}

impl Direct {
    pub fn new(matrix: &BlockMatrix, fronts: Plan, Workspace { stacks, right, swaps }: &mut Workspace) -> Self {
        let size = matrix.size;
        let mut factors = Vec::with_capacity(fronts.iter().map(|front| extent(front, size).2).sum());
        for front in fronts.iter() {
            let ((pivots, rest, length), start) = (extent(front, size), factors.len());
            factors.resize(start + length, 0.0);
            let (corner, beside) = factors[start..].split_at_mut(pivots * pivots);
            let (lower, upper) = beside.split_at_mut(rest * pivots);
            right.clear();
            right.resize(rest * pivots, 0.0);
            for &(block, row, column) in &front.blocks {
                let (row, column) = (size * row, size * column);
                let (into, down, across) = match (row < pivots, column < pivots) {
                    (true, true) => (&mut corner[column * pivots + row..], 1, pivots),
                    (false, _) => (&mut lower[column * rest + row - pivots..], 1, rest),
                    (_, false) => (&mut right[row * rest + column - pivots..], rest, 1),
                };
                for (row, entries) in matrix.block(block).chunks_exact(size).enumerate() {
                    entries.iter().enumerate().for_each(|(column, &entry)| into[row * down + column * across] = entry);
                }
            }
            let [first, second] = stacks.each_mut();
            let (own_stack, below) = if front.stack == 0 { (first, &*second) } else { (second, &*first) };
            let remainders = front.children.iter().map(|Child { front, runs }| {
                let (entries, order) = (&below[size * size * fronts[*front].height..], size * fronts[*front].rest());
                (Remainder { entries, order, size }, runs)
            });
            for (remainder, [to_pivots, to_rest]) in remainders.clone() {
                extend_add(remainder, to_pivots, to_pivots, corner, pivots);
                extend_add(remainder, to_rest, to_pivots, lower, rest);
                extend_add_by_rows(remainder, to_pivots, to_rest, right, rest);
            }
            swaps.resize(pivots, 0);
            invert_in_vectors(corner, swaps);
            let height = size * size * front.height;
            own_stack.resize(own_stack.len().max(height + rest * rest), 0.0);
            let own = &mut own_stack[height..][..rest * rest];
            multiply(upper, right, corner, pivots, 1.0);
            multiply(own, lower, upper, pivots, -1.0);
            remainders.for_each(|(remainder, [_, to_rest])| extend_add(remainder, to_rest, to_rest, own, rest));
        }
        Self { fronts, size, factors, copy: OnceCell::new() }
    }

    /// With the plan that `cached` holds or is given.
    pub fn planned(matrix: &BlockMatrix, cached: &mut Option<Plan>, workspace: &mut Workspace) -> Result<Self> {
        let fronts = cached.take().map_or_else(|| plan(matrix), Ok)?;
        Ok(Self::new(matrix, cached.insert(fronts).clone(), workspace))
    }
}

impl Preconditioner for Direct {
    fn apply(&self, mut v: Vec<f64>, transposed: bool) -> Vec<f64> {
        single_solve::solve(&self.fronts, self.size, &self.factors, &mut v, transposed);
        v
    }
}

impl LinearSolver for Direct {
    fn solve(&self, right: Vec<f64>, transposed: bool, _: f64) -> Result<Vec<f64>> {
        Ok(self.apply(right, transposed))
    }

    fn solve_batch(&self, rights: &mut [Lanes], _: usize, _: f64) -> Result<()> {
        batch_solve::solve_batch(&self.fronts, self.size, &self.factors, rights);
        Ok(())
    }

    fn to_keep(self: Rc<Self>, available: usize) -> Option<(Rc<dyn LinearSolver>, usize)> {
        let bytes = if self.copy.get().is_some() { 0 } else { size_of::<f32>() * self.factors.len() };
        let rounded = || {
            let factors: Vec<f32> = self.factors.iter().map(|&entry| entry as f32).collect();
            let are_finite = factors.iter().fold(true, |all, entry| all & entry.is_finite());
            let (fronts, copy) = (self.fronts.clone(), OnceCell::new());
            are_finite.then(|| Rc::new(Direct { fronts, size: self.size, factors, copy }))
        };
        Some(((bytes <= available).then(|| self.copy.get_or_init(rounded).clone())??, bytes))
    }
}

impl LinearSolver for Direct<f32> {
    fn solve(&self, mut right: Vec<f64>, transposed: bool, _: f64) -> Result<Vec<f64>> {
        single_solve::solve(&self.fronts, self.size, &self.factors, &mut right, transposed);
        Ok(right)
    }

    fn to_keep(self: Rc<Self>, _: usize) -> Option<(Rc<dyn LinearSolver>, usize)> {
        Some((self, 0))
    }
}
