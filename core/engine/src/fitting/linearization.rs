//! A loss linearized at one point. Sigmoids are nearly collinear, so it is held as QR factors, never as JᵀJ.

use faer::{Mat, MatRef};

use crate::closures::unknowns::Column;

/// For each fold, a small matrix [A r] with |A δ + r| equal to the norm of the fold's linearized residuals.
pub(crate) struct Linearization {
    pub columns: Vec<Column>,
    /// The columns' values at the point of linearization.
    pub at: Vec<f64>,
    pub folds: Vec<Mat<f64>>,
    /// The number of residuals.
    pub rows: usize,
    /// Their sum of squares.
    pub loss: f64,
    /// See [`crate::Figures::systematic_share`].
    pub systematic_share: f64,
    pub kind: graytwin_abi::Loss,
}

/// The R of a QR factorization: at most as many rows as columns, and the same products of columns.
pub(crate) fn compress(matrix: Mat<f64>) -> Mat<f64> {
    if matrix.nrows() <= matrix.ncols() { matrix } else { matrix.qr().thin_R().to_owned() }
}

pub(crate) fn stack<'a>(parts: impl IntoIterator<Item = MatRef<'a, f64>>) -> Mat<f64> {
    let parts: Vec<MatRef<'a, f64>> = parts.into_iter().collect();
    let columns = parts.first().map_or(0, |part| part.ncols());
    let mut whole = Mat::zeros(parts.iter().map(|part| part.nrows()).sum(), columns);
    let mut row = 0;
    for part in parts {
        whole.as_mut().subrows_mut(row, part.nrows()).copy_from(part);
        row += part.nrows();
    }
    whole
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    faer::ColRef::from_slice(left).transpose() * faer::ColRef::from_slice(right)
}

/// Solves R x = b for upper triangular R, and gives zero where R is singular.
pub(crate) fn back_substitute(triangle: &Mat<f64>, right: &[f64]) -> Vec<f64> {
    let mut solution = right.to_vec();
    for column in (0..right.len()).rev() {
        let entries = triangle.col_as_slice(column);
        let value = if entries[column] == 0.0 { 0.0 } else { solution[column] / entries[column] };
        solution[column] = value;
        solution[..column].iter_mut().zip(entries).for_each(|(entry, factor)| *entry -= factor * value);
    }
    solution
}

/// The least-squares solution of a system [A b], with the triangular factor of A.
pub(crate) fn least_squares(system: Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let unknowns = system.ncols() - 1;
    let padding = Mat::zeros((unknowns + 2).saturating_sub(system.nrows()), unknowns + 1);
    let triangle = compress(stack([system.as_ref(), padding.as_ref()]));
    (back_substitute(&triangle, &triangle.col_as_slice(unknowns)[..unknowns]), triangle)
}

/// |A x - b|² of a system [A b].
pub(crate) fn misfit(system: &Mat<f64>, values: &[f64]) -> f64 {
    let unknowns = values.len();
    (system.subcols(0, unknowns) * faer::ColRef::from_slice(values) - system.col(unknowns)).squared_norm_l2()
}

impl Linearization {
    /// The same in its first columns alone.
    pub fn first(&self, count: usize) -> Self {
        let narrowed = |fold: &Mat<f64>| {
            let from = |column: usize| if column < count { column } else { self.columns.len() };
            compress(Mat::from_fn(fold.nrows(), count + 1, |row, column| fold[(row, from(column))]))
        };
        let (columns, at) = (self.columns[..count].to_vec(), self.at[..count].to_vec());
        Self { columns, at, folds: self.folds.iter().map(narrowed).collect(), ..*self }
    }

    /// The root mean square of residuals with that sum of squares.
    pub fn rms_of(&self, loss: f64) -> f64 {
        (loss / self.rows.max(1) as f64).sqrt()
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.columns.len()).collect()
    }

    /// One fold's system [A b] in the values of the chosen columns, with all others set to zero. It aims to remove
    /// the share `reach` of the residual.
    pub fn system(&self, fold: usize, chosen: &[usize], reach: f64) -> Mat<f64> {
        let (fold, columns) = (&self.folds[fold], self.columns.len());
        let right = fold.subcols(0, columns) * faer::ColRef::from_slice(&self.at) - reach * fold.col(columns);
        Mat::from_fn(fold.nrows(), chosen.len() + 1, |row, at| chosen.get(at).map_or(right[row], |&c| fold[(row, c)]))
    }

    /// The systems of all folds but `left_out`, one below the other.
    pub fn training_system(&self, left_out: Option<usize>, chosen: &[usize], reach: f64) -> Mat<f64> {
        let kept = (0..self.folds.len()).filter(|&fold| Some(fold) != left_out);
        let systems: Vec<Mat<f64>> = kept.map(|fold| self.system(fold, chosen, reach)).collect();
        stack(systems.iter().map(Mat::as_ref))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_columns_alone_give_the_misfit_that_they_gave_among_all() {
        let fold = |seed: usize| Mat::from_fn(9, 5, |row, column| ((seed + row * row + 7 * row * column) as f64).sin());
        let all = Linearization {
            columns: (0..4).map(Column::Parameter).collect(),
            at: vec![0.5, -1.0, 2.0, 3.0],
            folds: vec![compress(fold(1)), compress(fold(2))],
            rows: 18,
            loss: 1.0,
            systematic_share: 0.0,
            kind: graytwin_abi::Loss::Truncation,
        };
        let first = all.first(2);
        assert!(first.at == [0.5, -1.0] && first.columns.len() == 2);
        for (seed, narrowed) in (1..).zip(&first.folds) {
            let expected = fold(seed) * faer::col![0.3, -0.7, 0.0, 0.0, 1.0];
            assert!(((narrowed * faer::col![0.3, -0.7, 1.0]).norm_l2() - expected.norm_l2()).abs() < 1e-12);
        }
    }
}
