//! Block ILU(0).
//!
//! A sweep takes as long as reading its blocks from memory. So the factors are kept in single precision, which is ample
//! for a preconditioner, and each triangle by itself.

use super::blocks::{BlockMatrix, blocks, subtract};
use super::dense::invert;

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

    /// A row's columns, each with its entry of `R` by `C` numbers.
    #[inline(always)]
    pub fn row<const R: usize, const C: usize>(&self, row: usize) -> impl Iterator<Item = (usize, &[[f32; C]; R])> {
        let range = row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row];
        let entries = &self.values.as_chunks().0.as_chunks().0[range.clone()];
        self.columns[range].iter().map(|&column| column as usize).zip(entries)
    }
}

/// L with its unit diagonal left out, and U with its diagonal apart and inverted.
pub(crate) struct Incomplete {
    lower: Compact,
    upper: Compact,
    inverses: Vec<f64>,
}

impl Incomplete {
    pub fn new<const B: usize>(matrix: &BlockMatrix) -> Self {
        let (pattern, nodes) = (&matrix.pattern, matrix.pattern.nodes());
        let triangle = || Compact::with_capacity(nodes, (pattern.columns.len() - nodes) / 2, B * B);
        let (mut lower, mut upper, mut inverses) = (triangle(), triangle(), Vec::with_capacity(nodes * B * B));
        let mut row: Vec<[[f64; B]; B]> = Vec::new();
        for node in 0..nodes {
            let columns = pattern.row(node);
            row.clear();
            row.extend_from_slice(&blocks::<B>(&matrix.values)[pattern.starts[node]..][..columns.len()]);
            for (at, &other) in columns.iter().enumerate() {
                if other < node {
                    let mut multiplier = [[0.0; B]; B];
                    for (into, own) in multiplier.iter_mut().zip(row[at]) {
                        subtract(into, &blocks::<B>(&inverses)[other], &own.map(|x| -x), true);
                    }
                    for (column, by) in upper.row::<B, B>(other) {
                        if let Ok(target) = columns.binary_search(&column) {
                            (0..B).for_each(|within| subtract(&mut row[target][within], by, &multiplier[within], true));
                        }
                    }
                    lower.push(other, multiplier.as_flattened().iter().copied());
                } else if other == node {
                    invert(row[at].as_flattened_mut(), &mut [0; B]);
                    inverses.extend_from_slice(row[at].as_flattened());
                } else {
                    upper.push(other, row[at].as_flattened().iter().copied());
                }
            }
            lower.end_row();
            upper.end_row();
        }
        Self { lower, upper, inverses }
    }

    /// Replaces `x` by (L U)⁻¹ x, or by the transpose's.
    pub fn solve<const B: usize>(&self, x: &mut [f64], transposed: bool) {
        let (x, inverses) = (x.as_chunks_mut::<B>().0, blocks::<B>(&self.inverses));
        let divided = |node: usize, own: [f64; B], transposed: bool| {
            let mut quotient = [0.0; B];
            subtract(&mut quotient, &inverses[node], &own, transposed);
            quotient.map(|entry| -entry)
        };
        if transposed {
            for node in 0..x.len() {
                let own = divided(node, x[node], true);
                x[node] = own;
                self.upper.row::<B, B>(node).for_each(|(other, block)| subtract(&mut x[other], block, &own, true));
            }
            for node in (0..x.len()).rev() {
                let own = x[node];
                self.lower.row::<B, B>(node).for_each(|(other, block)| subtract(&mut x[other], block, &own, true));
            }
        } else {
            for node in 0..x.len() {
                let mut own = x[node];
                self.lower.row::<B, B>(node).for_each(|(other, block)| subtract(&mut own, block, &x[other], false));
                x[node] = own;
            }
            for node in (0..x.len()).rev() {
                let mut own = x[node];
                self.upper.row::<B, B>(node).for_each(|(other, block)| subtract(&mut own, block, &x[other], false));
                x[node] = divided(node, own, false);
            }
        }
    }
}
