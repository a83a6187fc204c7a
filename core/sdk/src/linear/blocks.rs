//! A sparse matrix of small dense blocks, with a symmetric pattern.

use std::sync::Arc;

use super::block_size::{BlockSize, with_size};
use crate::autodiff::{Jacobian, Local};

/// Which blocks are stored. It includes the diagonal, and each row's columns rise.
pub(crate) struct Pattern {
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Pattern {
    /// The blocks that `rows` touches, those of `earlier`, `more`, and their mirror images. A change of upwind side then
    /// seldom changes the pattern.
    fn covering(rows: &mut Jacobian<'_>, size: usize, earlier: Option<&Self>, more: Vec<[usize; 2]>) -> Self {
        let count = rows.len().div_ceil(size);
        let mut near: Vec<Vec<usize>> =
            (0..count).map(|node| earlier.map_or(vec![node], |e| e.row(node).to_vec())).collect();
        for [node, other] in more {
            near[node].push(other);
            near[other].push(node);
        }
        let mut seen_in = vec![usize::MAX; count];
        let groups_a_block = size / rows.width;
        for row in 0..rows.len() {
            rows.with_row(row, |groups| {
                for &(group, _) in groups {
                    let (node, other) = (row / size, group as usize / groups_a_block);
                    if std::mem::replace(&mut seen_in[other], node) != node {
                        near[node].push(other);
                        near[other].push(node);
                    }
                }
            });
        }
        Self::of(near)
    }

    /// From each node's neighbours, in any order.
    pub fn of(near: Vec<Vec<usize>>) -> Self {
        let mut pattern = Self { starts: vec![0], columns: Vec::new() };
        for mut columns in near {
            columns.sort_unstable();
            columns.dedup();
            pattern.columns.extend(columns);
            pattern.starts.push(pattern.columns.len());
        }
        pattern
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The row and the column of each block.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.nodes()).flat_map(|node| self.row(node).iter().map(move |&other| (node, other)))
    }

    #[inline]
    pub fn row(&self, node: usize) -> &[usize] {
        &self.columns[self.starts[node]..self.starts[node + 1]]
    }

    /// The index of a block that the pattern has.
    #[inline]
    pub fn index(&self, node: usize, other: usize) -> usize {
        self.starts[node] + self.row(node).partition_point(|&column| column < other)
    }
}

/// A square matrix, padded with the identity to a whole number of blocks.
pub(crate) struct BlockMatrix {
    pub pattern: Arc<Pattern>,
    /// The rows and columns of a block.
    pub size: usize,
    /// Each block by rows.
    pub values: Vec<f64>,
}

/// A Jacobian while it is put together.
pub struct Blocks<'a> {
    matrix: &'a mut BlockMatrix,
    /// Those for which its pattern has no room.
    missing: Vec<[usize; 2]>,
}

impl Blocks<'_> {
    /// Adds `factor` times the derivatives of `terms`, which are by the unknowns of the block `by`, to the equations of the
    /// block `of`.
    ///
    /// # Panics
    /// If a block has over four unknowns.
    #[inline(always)]
    pub fn add(&mut self, of: usize, by: usize, terms: &[Local], factor: f64) {
        let BlockMatrix { pattern, size, values } = &mut *self.matrix;
        let Some(at) = pattern.row(of).iter().position(|&column| column == by) else {
            return self.missing.push([of, by]);
        };
        let block = &mut values[(pattern.starts[of] + at) * *size * *size..];
        match *size {
            2 => add_rows::<2>(block, terms, factor),
            3 => add_rows::<3>(block, terms, factor),
            4 => add_rows::<4>(block, terms, factor),
            1 => add_rows::<1>(block, terms, factor),
            _ => panic!("a block of over four unknowns is too wide for local derivatives"),
        }
    }
}

#[inline(always)]
fn add_rows<const B: usize>(block: &mut [f64], terms: &[Local], factor: f64) {
    for (row, term) in block.as_chunks_mut::<B>().0[..B].iter_mut().zip(terms) {
        (0..B).for_each(|column| row[column] += factor * term.tangents[column]);
    }
}

impl BlockMatrix {
    /// The matrix of `rows`, with what `add` adds. It keeps the pattern `earlier` if that has room.
    pub fn new(
        rows: &mut Jacobian<'_>,
        add: &dyn Fn(&mut Blocks<'_>),
        size: usize,
        earlier: Option<&Arc<Pattern>>,
    ) -> Self {
        let mut pattern = earlier.filter(|pattern| pattern.nodes() == rows.len().div_ceil(size)).cloned();
        loop {
            let mut missing = Vec::new();
            if let Some(mut matrix) = pattern.clone().and_then(|pattern| Self::fitted(rows, size, pattern)) {
                let mut blocks = Blocks { matrix: &mut matrix, missing };
                add(&mut blocks);
                missing = blocks.missing;
                if missing.is_empty() {
                    return matrix;
                }
            }
            pattern = Some(Arc::new(Pattern::covering(rows, size, pattern.as_deref(), missing)));
        }
    }

    fn fitted(rows: &mut Jacobian<'_>, size: usize, pattern: Arc<Pattern>) -> Option<Self> {
        let mut values = vec![0.0; pattern.columns.len() * size * size];
        let (width, groups_a_block) = (rows.width, size / rows.width);
        // For each group of columns, the node whose row has it, and the place of its first entry there.
        let mut places = vec![(usize::MAX, 0); pattern.nodes() * groups_a_block];
        for node in 0..pattern.nodes() {
            for (&other, block) in pattern.row(node).iter().zip(pattern.starts[node]..) {
                for within in 0..groups_a_block {
                    places[other * groups_a_block + within] = (node, block * size * size + within * width);
                }
            }
            for (within, row) in (node * size..(node + 1) * size).enumerate() {
                if row >= rows.len() {
                    values[(pattern.index(node, node) * size + within) * size + within] = 1.0;
                    continue;
                }
                rows.with_row(row, |groups| {
                    for (group, entries) in groups {
                        let (_, place) = Some(places[*group as usize]).filter(|&(owner, _)| owner == node)?;
                        values[place + within * size..][..width]
                            .iter_mut()
                            .zip(entries)
                            .for_each(|(to, from)| *to = *from);
                    }
                    Some(())
                })?;
            }
        }
        Some(Self { pattern, size, values })
    }

    /// Each entry's row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (pattern, size) = (&self.pattern, self.size);
        pattern.entries().zip(self.values.chunks_exact(size * size)).flat_map(move |((node, other), block)| {
            (size * node..).zip(block.chunks_exact(size)).flat_map(move |(row, values)| {
                (size * other..).zip(values).map(move |(column, &value)| (row, column, value))
            })
        })
    }

    /// `right -= A x`, or by Aᵀ.
    pub fn subtract_product(&self, right: &mut [f64], x: &[f64], transposed: bool) {
        with_size!(self.size, |size| {
            let (pattern, mut own) = (&self.pattern, size.zeros());
            let own = own.as_mut();
            for node in 0..pattern.nodes() {
                let row = pattern.row(node).iter().zip(size.blocks(&self.values, pattern.starts[node]));
                if transposed {
                    row.for_each(|(&other, block)| {
                        size.subtract(size.of_mut(right, other), block, size.of(x, node), true)
                    });
                } else {
                    own.copy_from_slice(size.of(right, node));
                    row.for_each(|(&other, block)| size.subtract(own, block, size.of(x, other), false));
                    size.of_mut(right, node).copy_from_slice(own);
                }
            }
        });
    }

    pub fn block(&self, index: usize) -> &[f64] {
        &self.values[index * self.size * self.size..][..self.size * self.size]
    }
}
