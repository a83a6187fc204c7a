//! The kernels, in plain loops.

use graytwin_abi::Result;

use super::matrix::{Matrix, Product};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `factor × left × right`.
pub(crate) fn multiply(into: Product<'_>, left: Matrix<'_>, right: Matrix<'_>, factor: f64) {
    // By rows it is the transposed product by columns.
    let (left, right) = if into.by_rows { (right.transpose(), left.transpose()) } else { (left, right) };
    let entry = |of: Matrix<'_>, row: usize, column: usize| {
        of.entries[if of.by_rows { row * of.columns + column } else { column * of.rows + row }]
    };
    if !into.adds {
        into.entries.fill(0.0);
    }
    for (column, sums) in into.entries.chunks_exact_mut(left.rows.max(1)).enumerate() {
        for inner in 0..left.columns {
            let weight = factor * entry(right, inner, column);
            sums.iter_mut().enumerate().for_each(|(row, sum)| *sum += weight * entry(left, row, inner));
        }
    }
}

/// A breadth-first search reversed, after Cuthill and McKee, for a symmetric pattern in compressed rows.
pub(crate) fn elimination_order(starts: &[usize], columns: &[usize]) -> Result<Vec<usize>> {
    let count = starts.len() - 1;
    let (mut order, mut is_listed, mut next) = (Vec::with_capacity(count), vec![false; count], 0);
    for root in 0..count {
        let mut reached = &[root][..];
        loop {
            order.extend(reached.iter().copied().filter(|&node| !std::mem::replace(&mut is_listed[node], true)));
            let Some(&node) = order.get(next) else { break };
            (reached, next) = (&columns[starts[node]..starts[node + 1]], next + 1);
        }
    }
    order.reverse();
    Ok(order)
}
