//! The kernels, from faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::{Accum, ColRef, MatMut, MatRef, Par};
use graytwin_abi::{Error, Result};

use super::matrix::{Matrix, Product};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    ColRef::from_slice(a).transpose() * ColRef::from_slice(b)
}

#[inline(always)]
fn view(Matrix { entries, rows, columns, by_rows }: Matrix<'_>) -> MatRef<'_, f64> {
    match by_rows {
        true => MatRef::from_row_major_slice(entries, rows, columns),
        false => MatRef::from_column_major_slice(entries, rows, columns),
    }
}

/// `factor × left × right`.
#[inline(always)]
pub(crate) fn multiply(into: Product<'_>, left: Matrix<'_>, right: Matrix<'_>, factor: f64) {
    let product = match into.by_rows {
        true => MatMut::from_row_major_slice_mut(into.entries, left.rows, right.columns),
        false => MatMut::from_column_major_slice_mut(into.entries, left.rows, right.columns),
    };
    matmul(product, if into.adds { Accum::Add } else { Accum::Replace }, view(left), view(right), factor, Par::Seq);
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
