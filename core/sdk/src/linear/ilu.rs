//! Block ILU(0).
//!
//! A sweep takes as long as reading its blocks from memory. So the factors are kept in single precision, which is ample
//! for a preconditioner, and each triangle by itself.

use super::block_size::{BlockSize, with_size};
use super::blocks::BlockMatrix;
use super::dense::invert;
use super::solver::Preconditioner;

/// Sparse rows whose entries are a few numbers each, in single precision.
#[derive(Default)]
pub(crate) struct Compact {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f32>,
}

impl Compact {
    pub fn with_capacity(rows: usize, entries: usize, width: usize) -> Self {
        let (ends, columns) = (Vec::with_capacity(rows), Vec::with_capacity(entries));
        Self { ends, columns, values: Vec::with_capacity(entries * width) }
    }

    pub fn push(&mut self, column: usize, values: impl IntoIterator<Item = f64>) {
        self.columns.push(column as u32);
        self.values.extend(values.into_iter().map(|value| value as f32));
    }

    pub fn end_row(&mut self) {
        self.ends.push(self.columns.len());
    }

    /// A row's columns, each with its entry of `width` numbers.
    #[inline(always)]
    pub fn row(&self, row: usize, width: usize) -> impl Iterator<Item = (usize, &[f32])> {
        let range = row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row];
        let entries = self.values[range.start * width..range.end * width].chunks_exact(width);
        self.columns[range].iter().map(|&column| column as usize).zip(entries)
    }
}

/// L with its unit diagonal left out, and U with its diagonal apart and inverted.
pub(crate) struct Ilu {
    size: usize,
    lower: Compact,
    upper: Compact,
    inverses: Vec<f64>,
}

impl Ilu {
    pub fn new(matrix: &BlockMatrix) -> Self {
        with_size!(matrix.size, |size| Self::factorize(matrix, size))
    }

    fn factorize(matrix: &BlockMatrix, size: impl BlockSize) -> Self {
        let (pattern, nodes, area) = (&matrix.pattern, matrix.pattern.nodes(), size.get() * size.get());
        let triangle = || Compact::with_capacity(nodes, (pattern.columns.len() - nodes) / 2, area);
        let (mut lower, mut upper, mut inverses) = (triangle(), triangle(), Vec::with_capacity(nodes * area));
        let (mut row, mut multiplier, mut swaps) = (Vec::new(), vec![0.0; area], vec![0; size.get()]);
        for node in 0..nodes {
            let columns = pattern.row(node);
            row.clear();
            row.extend_from_slice(&matrix.values[pattern.starts[node] * area..][..columns.len() * area]);
            for (at, &other) in columns.iter().enumerate() {
                let block = &mut row[at * area..][..area];
                if other < node {
                    multiplier.fill(0.0);
                    block.iter_mut().for_each(|entry| *entry = -*entry);
                    subtract_times(size, &mut multiplier, block, &inverses[other * area..]);
                    for (column, by) in upper.row(other, area) {
                        if let Ok(target) = columns.binary_search(&column) {
                            subtract_times(size, &mut row[target * area..], &multiplier, by);
                        }
                    }
                    lower.push(other, multiplier.iter().copied());
                } else if other == node {
                    invert(block, &mut swaps);
                    inverses.extend_from_slice(block);
                } else {
                    upper.push(other, block.iter().copied());
                }
            }
            lower.end_row();
            upper.end_row();
        }
        Self { size: size.get(), lower, upper, inverses }
    }

    /// Divides `own` by a node's diagonal block. `quotient` is room to work in.
    #[inline(always)]
    fn divide(&self, size: impl BlockSize, own: &mut [f64], quotient: &mut [f64], node: usize, transposed: bool) {
        quotient.fill(0.0);
        size.subtract(quotient, &self.inverses[node * size.get() * size.get()..], own, transposed);
        (0..size.get()).for_each(|at| own[at] = -quotient[at]);
    }

    fn sweep(&self, size: impl BlockSize, x: &mut [f64], transposed: bool) {
        let (nodes, area, mut own, mut quotient) =
            (x.len() / size.get(), size.get() * size.get(), size.zeros(), size.zeros());
        let (own, quotient) = (own.as_mut(), quotient.as_mut());
        if transposed {
            for node in 0..nodes {
                own.copy_from_slice(size.of(x, node));
                self.divide(size, own, quotient, node, true);
                size.of_mut(x, node).copy_from_slice(own);
                self.upper.row(node, area).for_each(|(other, by)| size.subtract(size.of_mut(x, other), by, own, true));
            }
            for node in (0..nodes).rev() {
                own.copy_from_slice(size.of(x, node));
                self.lower.row(node, area).for_each(|(other, by)| size.subtract(size.of_mut(x, other), by, own, true));
            }
        } else {
            for node in 0..nodes {
                own.copy_from_slice(size.of(x, node));
                self.lower.row(node, area).for_each(|(other, by)| size.subtract(own, by, size.of(x, other), false));
                size.of_mut(x, node).copy_from_slice(own);
            }
            for node in (0..nodes).rev() {
                own.copy_from_slice(size.of(x, node));
                self.upper.row(node, area).for_each(|(other, by)| size.subtract(own, by, size.of(x, other), false));
                self.divide(size, own, quotient, node, false);
                size.of_mut(x, node).copy_from_slice(own);
            }
        }
    }
}

/// `into -= left × right`, for blocks.
#[inline(always)]
fn subtract_times(size: impl BlockSize, into: &mut [f64], left: &[f64], right: &[impl Into<f64> + Copy]) {
    (0..size.get()).for_each(|row| size.subtract(size.of_mut(into, row), right, size.of(left, row), true));
}

impl Preconditioner for Ilu {
    fn apply(&self, mut v: Vec<f64>, transposed: bool) -> Vec<f64> {
        with_size!(self.size, |size| self.sweep(size, &mut v, transposed));
        v
    }
}
