//! A sparse matrix of single numbers, put together from a few columns at a time.

use std::sync::Arc;

use super::blocks::{BlockMatrix, Pattern};

/// A row may come in several pieces.
#[derive(Default)]
pub(crate) struct Sparse {
    /// Each piece's row and length.
    pieces: Vec<[u32; 2]>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Sparse {
    pub fn push(&mut self, row: usize, entries: impl Iterator<Item = (usize, f64)>) {
        let start = self.values.len();
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.pieces.extend((self.values.len() > start).then_some([row as u32, (self.values.len() - start) as u32]));
    }

    fn pieces(&self) -> impl Iterator<Item = (usize, &[u32], &[f64])> {
        self.pieces.iter().scan(0, |end, &[row, length]| {
            let range = *end..*end + length as usize;
            *end = range.end;
            Some((row as usize, &self.columns[range.clone()], &self.values[range]))
        })
    }

    /// Each entry's row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pieces().flat_map(|(row, columns, values)| {
            columns.iter().zip(values).map(move |(&column, &value)| (row, column as usize, value))
        })
    }

    /// `into += A x`, or by Aᵀ.
    pub fn add_product(&self, into: &mut [f64], x: &[f64], transposed: bool) {
        for (row, columns, values) in self.pieces() {
            if transposed {
                let own = x[row];
                columns.iter().zip(values).for_each(|(&column, value)| into[column as usize] += value * own);
                continue;
            }
            // Several sums, so that none waits for the last addition.
            let ((fours, rest), mut sums) = (columns.as_chunks::<4>(), [0.0; 4]);
            for (columns, values) in fours.iter().zip(values.as_chunks::<4>().0) {
                (0..4).for_each(|lane| sums[lane] += values[lane] * x[columns[lane] as usize]);
            }
            rest.iter().zip(&values[4 * fours.len()..]).for_each(|(&at, value)| sums[0] += value * x[at as usize]);
            into[row] += (sums[0] + sums[1]) + (sums[2] + sums[3]);
        }
    }
}

impl BlockMatrix {
    /// The sum of `entries`, each a row, a column and a value, in a matrix with `length` rows.
    pub(crate) fn summed<I: Iterator<Item = (usize, usize, f64)>>(
        length: usize,
        size: usize,
        entries: impl Fn() -> I,
    ) -> Self {
        let mut near: Vec<Vec<usize>> = (0..length.div_ceil(size)).map(|node| vec![node]).collect();
        entries().for_each(|(row, column, _)| {
            let (node, other) = (row / size, column / size);
            if !near[node].contains(&other) {
                near[node].push(other);
                near[other].push(node);
            }
        });
        let pattern = Pattern::of(near);
        let mut values = vec![0.0; pattern.columns.len() * size * size];
        let padding = (length..size * pattern.nodes()).map(|row| (row, row, 1.0));
        entries().chain(padding).for_each(|(row, column, value)| {
            values[(pattern.index(row / size, column / size) * size + row % size) * size + column % size] += value;
        });
        Self { pattern: Arc::new(pattern), size, values }
    }
}
