//! The kernels, from faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::{Accum, ColRef, MatMut, MatRef, Par};
use graytwin_abi::{Error, Result};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    ColRef::from_slice(a).transpose() * ColRef::from_slice(b)
}

/// `into = factor × left × rightᵀ`. All lie by columns, of which both factors have `columns`.
#[inline(always)]
pub(crate) fn multiply(into: &mut [f64], left: &[f64], right: &[f64], columns: usize, factor: f64) {
    let [left, right] = [left, right].map(|of| MatRef::from_column_major_slice(of, of.len() / columns, columns));
    let product = MatMut::from_column_major_slice_mut(into, left.nrows(), right.nrows());
    matmul(product, Accum::Replace, left, right.transpose(), factor, Par::Seq);
}

/// By approximate minimum degree, for a symmetric pattern in compressed rows.
pub(crate) fn elimination_order(starts: &[usize], columns: &[usize]) -> Result<Vec<usize>> {
    let count = starts.len() - 1;
    let graph = SymbolicSparseColMatRef::new_checked(count, count, starts, None, columns);
    let (mut order, mut inverse) = (vec![0; count], vec![0; count]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(count, columns.len()));
    amd::order(&mut order, &mut inverse, graph, amd::Control::default(), MemStack::new(&mut memory))
        .map_err(|error| Error::internal(format!("cannot order a sparse matrix: {error}")))?;
    Ok(order)
}
