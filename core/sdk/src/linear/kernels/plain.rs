//! The kernels, in plain loops.

use graytwin_abi::Result;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `into = factor × left × rightᵀ`. All lie by columns, of which both factors have `columns`.
pub(crate) fn multiply(into: &mut [f64], left: &[f64], right: &[f64], columns: usize, factor: f64) {
    let (height, width) = (left.len() / columns, right.len() / columns);
    into.fill(0.0);
    for (column, sums) in into.chunks_exact_mut(height.max(1)).enumerate() {
        for inner in 0..columns {
            let weight = factor * right[inner * width + column];
            sums.iter_mut().zip(&left[inner * height..]).for_each(|(sum, entry)| *sum += weight * entry);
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
