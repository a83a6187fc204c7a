//! GMRES with a multiplicative field split: the unknowns come in stages, each with its own preconditioner. Those follow
//! one another as in block Gauss-Seidel, so a preconditioned product reads the Jacobian once.

use std::cell::Cell;
use std::ops::Range;

use graytwin_abi::Result;

use super::block_multigrid::multigrid;
use super::blocks::BlockMatrix;
use super::gmres::{self, MOST_ROUNDS, System};
use super::ilu::Ilu;
use super::krylov_basis::Single;
use super::solver::Preconditioner;
use super::sparse::Sparse;

/// Short rounds stagnate on the slow modes of a recirculation.
const RESTART: usize = 200;
/// The gradient gains nothing from a smaller share of the residual.
const LEAST_TOLERANCE: f64 = 2e-6;

/// Some unknowns with their equations, which an iterative solver treats together while all others stand still.
#[derive(Clone, Debug)]
pub struct Stage {
    pub(crate) unknowns: Vec<usize>,
    pub(crate) block_size: usize,
    pub(crate) balances: Vec<f64>,
}

impl Stage {
    /// Unknowns that come in blocks, such as a cell's. They get an incomplete factorization, which suits
    /// transport and equations that are nearly explicit.
    pub fn new(unknowns: Vec<usize>, block_size: usize) -> Self {
        Self { unknowns, block_size, balances: Vec::new() }
    }

    /// The same with multigrid, for blocks whose last unknown acts far away, as a pressure does. Times its factor, each
    /// equation must be a balance that adds up over neighbours.
    pub fn with_multigrid(self, factors: Vec<f64>) -> Self {
        Self { balances: factors, ..self }
    }
}

/// One stage's unknowns.
struct Part {
    /// Where they stand once all are sorted by stage.
    range: Range<usize>,
    /// The derivatives by them of each stage's equations.
    blocks: Vec<Sparse>,
    /// The factors on its equations, and an approximate inverse of its own block with those.
    weights: Vec<f64>,
    inverse: Box<dyn Preconditioner>,
}

#[derive(Default)]
pub(crate) struct FieldSplit {
    /// The unknowns, sorted by stage.
    order: Vec<usize>,
    parts: Vec<Part>,
}

/// The Jacobian or its transpose, on sorted unknowns.
struct Oriented<'a> {
    parts: &'a [Part],
    transposed: bool,
    /// Each equation's scale. The plugin has scaled those of the Jacobian, but not its unknowns.
    scales: Vec<f64>,
}

impl FieldSplit {
    /// Adds the next stage. `simplified` stands for its own block in the preconditioner.
    pub fn push(&mut self, stage: Stage, blocks: Vec<Sparse>, simplified: &Sparse) -> Result<()> {
        let Stage { unknowns, block_size, mut balances } = stage;
        let (range, is_balanced) = (self.order.len()..self.order.len() + unknowns.len(), !balances.is_empty());
        balances.resize(unknowns.len(), 1.0);
        let weighted = || simplified.entries().map(|(row, column, value)| (row, column, value * balances[row]));
        let matrix = BlockMatrix::summed(unknowns.len(), block_size, weighted);
        let inverse = if is_balanced { multigrid(matrix, true)? } else { Box::new(Ilu::new(&matrix)) };
        self.order.extend(unknowns);
        self.parts.push(Part { range, blocks, weights: balances, inverse });
        Ok(())
    }

    fn sorted_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.parts.iter().flat_map(|by| {
            self.parts.iter().zip(&by.blocks).flat_map(|(of, block)| {
                block.entries().map(|(row, column, value)| (of.range.start + row, by.range.start + column, value))
            })
        })
    }

    /// The Jacobian, for a direct solver.
    pub fn matrix(&self, size: usize) -> BlockMatrix {
        let entries = || self.sorted_entries().map(|(row, column, value)| (self.order[row], self.order[column], value));
        BlockMatrix::summed(self.order.len(), size, entries)
    }

    /// See [`gmres::solve`].
    pub fn solve(&self, right: &[f64], tolerance: f64, transposed: bool, iterations: &Cell<u64>) -> Option<Vec<f64>> {
        let mut scales = vec![if transposed { f64::MIN_POSITIVE } else { 1.0 }; right.len()];
        if transposed {
            self.sorted_entries().for_each(|(_, column, value)| scales[column] = value.abs().max(scales[column]));
        }
        let sorted: Vec<f64> = self.order.iter().zip(&scales).map(|(&at, scale)| right[at] / scale).collect();
        let system = Oriented { parts: &self.parts, transposed, scales };
        let tolerance = tolerance.max(LEAST_TOLERANCE);
        let solved = gmres::solve::<Single>(&system, &sorted, tolerance, RESTART, MOST_ROUNDS, iterations)?;
        let mut x = vec![0.0; right.len()];
        self.order.iter().zip(solved).for_each(|(&at, entry)| x[at] = entry);
        Some(x)
    }
}

impl Oriented<'_> {
    /// Adds what one stage's `own` entries give to all equations.
    fn add_product(&self, stage: usize, own: &[f64], into: &mut [f64]) {
        for (at, other) in self.parts.iter().enumerate() {
            let block = if self.transposed { &other.blocks[stage] } else { &self.parts[stage].blocks[at] };
            block.add_product(&mut into[other.range.clone()], own, self.transposed);
        }
    }

    fn scaled(&self, mut product: Vec<f64>) -> Vec<f64> {
        product.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry /= scale);
        product
    }
}

impl System for Oriented<'_> {
    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        for (stage, part) in self.parts.iter().enumerate() {
            self.add_product(stage, &x[part.range.clone()], &mut product);
        }
        self.scaled(product)
    }

    fn preconditioned_product(&self, v: &[f64]) -> [Vec<f64>; 2] {
        let (mut x, mut product, count) = (vec![0.0; v.len()], vec![0.0; v.len()], self.parts.len());
        for stage in (0..count).map(|at| if self.transposed { count - 1 - at } else { at }) {
            let Part { range, weights, inverse, .. } = &self.parts[stage];
            let weighted = |mut entries: Vec<f64>, is_due: bool| {
                entries.iter_mut().zip(weights).filter(|_| is_due).for_each(|(entry, weight)| *entry *= weight);
                entries
            };
            let left =
                weighted(range.clone().map(|at| v[at] * self.scales[at] - product[at]).collect(), !self.transposed);
            let own = weighted(inverse.apply(left, self.transposed), self.transposed);
            self.add_product(stage, &own, &mut product);
            x[range.clone()].copy_from_slice(&own);
        }
        [x, self.scaled(product)]
    }
}
