//! The constrained pressure residual (CPR) preconditioner: multigrid on the pressure, and block ILU(0) on all.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::aggregation::Scalar;
use super::block_size::{BlockSize, with_size};
use super::blocks::{BlockMatrix, Pattern};
use super::dense::invert;
use super::direct::Direct;
use super::ilu::{Compact, Ilu};
use super::multigrid::{Hierarchy, Multigrid};
use super::solver::Preconditioner;

/// The multigrid hierarchy follows the mobilities, so it is rebuilt after so many matrices.
const USES_OF_HIERARCHY: usize = 24;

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
            let oriented = |(row, column)| if transposed { (column, row) } else { (row, column) };
            let value = |(row, column)| values[pattern.index(row, column)];
            let scalar = Scalar::new(pattern, &|row, column| value(oriented((row, column))));
            (Rc::new(Hierarchy::new(scalar, pattern.entries().map(oriented))), USES_OF_HIERARCHY)
        });
        *uses -= 1;
        Multigrid::new(hierarchy.clone(), values)
    }

    pub fn forget(&self) {
        self.0.take();
    }
}

/// The first unknown of each of the matrix's blocks must be a pressure.
pub(crate) struct Cpr {
    pub matrix: BlockMatrix,
    ilu: Ilu,
    /// The first column of each of the matrix's blocks.
    by_pressure: Compact,
    /// For each block, the weights on its equations that remove its other unknowns (quasi-IMPES).
    weights: Vec<f64>,
    /// For the matrix and for its transpose, each made when first needed.
    pressure: [OnceCell<Multigrid>; 2],
    pub hierarchies: Rc<Hierarchies>,
    /// The factors of [`Self::pressure_matrix`], if they take the multigrid's place.
    pub exact: OnceCell<Direct>,
}

impl Cpr {
    pub fn new(matrix: BlockMatrix, hierarchies: Rc<Hierarchies>) -> Self {
        let (pattern, mut weights) = (&matrix.pattern, Vec::with_capacity(matrix.size * matrix.pattern.nodes()));
        let mut by_pressure = Compact::with_capacity(pattern.nodes(), pattern.columns.len(), matrix.size);
        with_size!(matrix.size, |size| {
            let (mut inverse, mut swaps) = (vec![0.0; size.get() * size.get()], vec![0; size.get()]);
            for node in 0..pattern.nodes() {
                inverse.copy_from_slice(matrix.block(pattern.index(node, node)));
                invert(&mut inverse, &mut swaps);
                let largest = size.of(&inverse, 0).iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
                weights.extend(size.of(&inverse, 0).iter().map(|entry| entry / largest));
                for (&other, block) in pattern.row(node).iter().zip(size.blocks(&matrix.values, pattern.starts[node])) {
                    by_pressure.push(other, (0..size.get()).map(|row| block[row * size.get()]));
                }
                by_pressure.end_row();
            }
        });
        let (pressure, exact) = Default::default();
        Self { ilu: Ilu::new(&matrix), matrix, by_pressure, weights, pressure, hierarchies, exact }
    }

    /// The pressure's equations, with blocks of 1.
    pub fn pressure_matrix(&self) -> BlockMatrix {
        let (pattern, mut values) = (&self.matrix.pattern, Vec::with_capacity(self.matrix.pattern.columns.len()));
        with_size!(self.matrix.size, |size| {
            for (own, ends) in self.weights.chunks_exact(size.get()).zip(pattern.starts.windows(2)) {
                let entry = |block: &[f64]| (0..size.get()).map(|row| own[row] * block[row * size.get()]).sum::<f64>();
                values.extend(size.blocks(&self.matrix.values, ends[0]).take(ends[1] - ends[0]).map(entry));
            }
        });
        BlockMatrix { pattern: pattern.clone(), size: 1, values }
    }

    fn pressures(&self, right: Vec<f64>, transposed: bool) -> Vec<f64> {
        if let Some(exact) = self.exact.get() {
            return exact.apply(right, transposed);
        }
        let new = || self.hierarchies.multigrid(&self.matrix.pattern, &self.pressure_matrix().values, transposed);
        self.pressure[usize::from(transposed)].get_or_init(new).solve(right)
    }

    /// Both stages; for the transpose in the opposite order, which makes it this preconditioner's own transpose.
    fn stages(&self, size: impl BlockSize, mut x: Vec<f64>, transposed: bool) -> Vec<f64> {
        let (size, weights) = (size.get(), self.weights.chunks_exact(size.get()));
        if transposed {
            let mut left: Vec<f64> = x.chunks_exact(size).map(|own| own[0]).collect();
            x = self.ilu.apply(x, true);
            for (node, own) in x.chunks_exact(size).enumerate() {
                for (other, column) in self.by_pressure.row(node, size) {
                    left[other] -= (0..size).map(|at| f64::from(column[at]) * own[at]).sum::<f64>();
                }
            }
            for ((own, weights), pressure) in x.chunks_exact_mut(size).zip(weights).zip(self.pressures(left, true)) {
                (0..size).for_each(|at| own[at] += weights[at] * pressure);
            }
        } else {
            let weighted = |(weights, own): (&[f64], &[f64])| (0..size).map(|at| weights[at] * own[at]).sum();
            let pressures = self.pressures(weights.zip(x.chunks_exact(size)).map(weighted).collect(), false);
            for (node, own) in x.chunks_exact_mut(size).enumerate() {
                for (other, column) in self.by_pressure.row(node, size) {
                    (0..size).for_each(|at| own[at] -= f64::from(column[at]) * pressures[other]);
                }
            }
            x = self.ilu.apply(x, false);
            x.chunks_exact_mut(size).zip(pressures).for_each(|(own, pressure)| own[0] += pressure);
        }
        x
    }
}

impl Preconditioner for Cpr {
    fn apply(&self, v: Vec<f64>, transposed: bool) -> Vec<f64> {
        with_size!(self.matrix.size, |size| self.stages(size, v, transposed))
    }
}
