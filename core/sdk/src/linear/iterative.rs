//! GMRES with a constrained pressure residual (CPR) preconditioner: multigrid on the pressure, and block ILU(0) on all.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::aggregation::Scalar;
use super::basis::Double;
use super::blocks::{BlockMatrix, Pattern, blocks};
use super::dense::invert;
use super::direct::Direct;
use super::gmres::{self, Effort, System};
use super::ilu::{Compact, Incomplete};
use super::multigrid::{Hierarchy, Multigrid};

/// Multigrid's groups follow the mobilities, so they are found anew after so many matrices.
const USES_OF_GROUPS: usize = 24;

/// A hierarchy, with the uses that it has left.
type InUse = (Rc<Hierarchy>, usize);

/// Those for the matrices of one pattern, and for their transposes.
#[derive(Default)]
pub(crate) struct Hierarchies(RefCell<[Option<InUse>; 2]>);

impl Hierarchies {
    /// For the matrix with these values in the pattern, or for its transpose.
    fn multigrid(&self, pattern: &Pattern, values: &[f64], transposed: bool) -> Multigrid {
        let held = &mut self.0.borrow_mut()[usize::from(transposed)];
        held.take_if(|(_, uses)| *uses == 0);
        let (hierarchy, uses) = held.get_or_insert_with(|| {
            let mut scalar = Scalar::default();
            for node in 0..pattern.nodes() {
                let row = pattern.row(node).iter().zip(pattern.starts[node]..).filter(|(other, _)| **other != node);
                scalar.entries.extend(row.map(|(&other, block)| {
                    (other as u32, values[if transposed { pattern.index(other, node) } else { block }])
                }));
                scalar.diagonal.push(values[pattern.index(node, node)]);
                scalar.ends.push(scalar.entries.len());
            }
            let entries = pattern.entries().map(|(row, column)| if transposed { (column, row) } else { (row, column) });
            (Rc::new(Hierarchy::new(scalar, entries)), USES_OF_GROUPS)
        });
        *uses -= 1;
        Multigrid::new(hierarchy.clone(), values)
    }

    pub fn forget(&self) {
        self.0.take();
    }
}

/// The preconditioner of a matrix with blocks of `B`, whose first unknown is a pressure.
pub(crate) struct Preconditioner {
    incomplete: Incomplete,
    /// The first column of each of the matrix's blocks.
    by_pressure: Compact,
    /// For each block, the mix of its equations that is free of its other unknowns.
    mixes: Vec<f64>,
    /// For the matrix and for its transpose, each made when first needed.
    pressure: [OnceCell<Multigrid>; 2],
    pub hierarchies: Rc<Hierarchies>,
    /// The factors of [`Self::pressure_blocks`], if they take the multigrid's place.
    pub exact: OnceCell<Direct>,
}

/// A matrix or its transpose, with its preconditioner.
struct Oriented<'a, const B: usize> {
    matrix: &'a BlockMatrix,
    preconditioner: &'a Preconditioner,
    transposed: bool,
}

impl<const B: usize> System for Oriented<'_, B> {
    fn precondition(&self, v: &[f64]) -> Vec<f64> {
        self.preconditioner.apply::<B>(self.matrix, v, self.transposed)
    }

    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.matrix.subtract_product::<B>(&mut product, x, self.transposed);
        product.iter_mut().for_each(|entry| *entry = -*entry);
        product
    }
}

impl Preconditioner {
    pub fn new<const B: usize>(matrix: &BlockMatrix, hierarchies: Rc<Hierarchies>) -> Self {
        let (pattern, values) = (&matrix.pattern, blocks::<B>(&matrix.values));
        let mut mixes = Vec::with_capacity(B * pattern.nodes());
        let mut by_pressure = Compact::with_capacity(pattern.nodes(), values.len(), B);
        for node in 0..pattern.nodes() {
            let mut inverse = values[pattern.index(node, node)];
            invert(inverse.as_flattened_mut(), &mut [0; B]);
            let largest = inverse[0].iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
            mixes.extend(inverse[0].map(|entry| entry / largest));
            for (&other, block) in pattern.row(node).iter().zip(&values[pattern.starts[node]..]) {
                by_pressure.push(other, block.iter().map(|row| row[0]));
            }
            by_pressure.end_row();
        }
        let (pressure, exact) = Default::default();
        Self { incomplete: Incomplete::new::<B>(matrix), by_pressure, mixes, pressure, hierarchies, exact }
    }

    /// The pressure's equations, as a matrix with blocks of 1.
    pub fn pressure_blocks<const B: usize>(&self, matrix: &BlockMatrix) -> BlockMatrix {
        let (pattern, mut values) = (&matrix.pattern, Vec::with_capacity(matrix.pattern.columns.len()));
        for (mix, ends) in self.mixes.as_chunks::<B>().0.iter().zip(pattern.starts.windows(2)) {
            let entry = |block: &[[f64; B]; B]| (0..B).map(|row| mix[row] * block[row][0]).sum::<f64>();
            values.extend(blocks::<B>(&matrix.values)[ends[0]..ends[1]].iter().map(entry));
        }
        BlockMatrix { pattern: pattern.clone(), size: 1, values }
    }

    fn pressures<const B: usize>(&self, matrix: &BlockMatrix, mut right: Vec<f64>, transposed: bool) -> Vec<f64> {
        if let Some(exact) = self.exact.get() {
            exact.solve(&mut right, transposed);
            return right;
        }
        let new = || self.hierarchies.multigrid(&matrix.pattern, &self.pressure_blocks::<B>(matrix).values, transposed);
        self.pressure[usize::from(transposed)].get_or_init(new).solve(right)
    }

    /// Both stages; for the transpose in the opposite order, which makes it this preconditioner's own transpose.
    fn apply<const B: usize>(&self, matrix: &BlockMatrix, right: &[f64], transposed: bool) -> Vec<f64> {
        let (mut x, mixes, right) = (right.to_vec(), self.mixes.as_chunks::<B>().0, right.as_chunks::<B>().0);
        if transposed {
            self.incomplete.solve::<B>(&mut x, true);
            let mut left: Vec<f64> = right.iter().map(|own| own[0]).collect();
            for (node, own) in x.as_chunks::<B>().0.iter().enumerate() {
                for (other, [column]) in self.by_pressure.row::<1, B>(node) {
                    left[other] -= (0..B).map(|at| f64::from(column[at]) * own[at]).sum::<f64>();
                }
            }
            let pressures = self.pressures::<B>(matrix, left, true);
            for ((own, mix), pressure) in x.as_chunks_mut::<B>().0.iter_mut().zip(mixes).zip(pressures) {
                (0..B).for_each(|at| own[at] += mix[at] * pressure);
            }
        } else {
            let mixed = |(mix, own): (&[f64; B], &[f64; B])| (0..B).map(|at| mix[at] * own[at]).sum();
            let pressures = self.pressures::<B>(matrix, mixes.iter().zip(right).map(mixed).collect(), false);
            for (node, own) in x.as_chunks_mut::<B>().0.iter_mut().enumerate() {
                *own = self.by_pressure.row::<1, B>(node).fold(*own, |left, (other, [column])| {
                    std::array::from_fn(|at| left[at] - f64::from(column[at]) * pressures[other])
                });
            }
            self.incomplete.solve::<B>(&mut x, false);
            x.as_chunks_mut::<B>().0.iter_mut().zip(pressures).for_each(|(own, pressure)| own[0] += pressure);
        }
        x
    }

    /// See [`gmres::solve`].
    pub fn solve<const B: usize>(
        &self,
        matrix: &BlockMatrix,
        right: &[f64],
        reduction: f64,
        (transposed, effort): (bool, Effort),
        iterations: &mut u64,
    ) -> Option<Vec<f64>> {
        gmres::solve::<Double>(
            &Oriented::<B> { matrix, preconditioner: self, transposed },
            right,
            reduction,
            effort,
            iterations,
        )
    }
}
