//! The forward and backward steps of the paper's Algorithm 1, taken on a linearized loss.
//!
//! There k-fold cross validation costs no run of the twin, so one Jacobian serves many steps.

use faer::Mat;

use super::linearization::{Linearization, back_substitute, dot, least_squares, misfit, stack};
use super::prior::Prior;
use crate::sorting::sorted_by;

/// Two sigmoids often help together where neither does alone, so this many rejected steps are taken on trial.
const LOOK_AHEAD: usize = 4;

/// A choice among the columns of a linearization.
pub(crate) struct Selection<'a> {
    pub linear: &'a Linearization,
    pub prior: &'a Prior,
    /// For each column, by how much it must lower the logarithm of the validation error. Zero keeps it always.
    pub price: &'a [f64],
    /// Whether a column may join the chosen ones.
    pub has_room: &'a dyn Fn(&[usize], usize) -> bool,
}

/// The squared residuals on each fold of the twin fitted to the others, summed.
pub(crate) fn validation_error(linear: &Linearization, prior: &Prior, chosen: &[usize]) -> f64 {
    let error = |fold: usize| {
        let system = prior.with_ridge(&linear.training_system(Some(fold), chosen, 1.0), chosen);
        misfit(&linear.system(fold, chosen, 1.0), &least_squares(system).0)
    };
    (0..linear.folds.len()).map(error).sum()
}

/// One fold's columns, made orthogonal to the chosen ones over the training rows. The validation rows lie below and
/// undergo the same operations, so the last column's are the validation residuals.
struct Orthogonalized {
    columns: Mat<f64>,
    training_rows: usize,
}

impl Orthogonalized {
    fn new(linear: &Linearization, prior: &Prior, fold: usize) -> Self {
        let all = linear.all();
        let training = prior.with_ridge(&linear.training_system(Some(fold), &all, 1.0), &all);
        let columns = stack([training.as_ref(), linear.system(fold, &all, 1.0).as_ref()]);
        Self { columns, training_rows: training.nrows() }
    }

    fn training(&self, column: usize) -> &[f64] {
        &self.columns.col_as_slice(column)[..self.training_rows]
    }

    /// The fall in the training loss if the column joins: the paper's significance, normalised.
    fn significance(&self, column: usize) -> f64 {
        let (column, residual) = (self.training(column), self.training(self.columns.ncols() - 1));
        dot(column, residual).powi(2) / dot(column, column).max(f64::MIN_POSITIVE)
    }

    fn choose(&mut self, column: usize, open: &[usize]) {
        let pivot = self.columns.col_as_slice(column).to_vec();
        let training = &pivot[..self.training_rows];
        let norm = dot(training, training).max(f64::MIN_POSITIVE);
        for &other in open.iter().chain([&(self.columns.ncols() - 1)]) {
            let share = dot(training, self.training(other)) / norm;
            self.columns.col_as_slice_mut(other).iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= share * p);
        }
    }

    fn training_error(&self) -> f64 {
        let residual = self.training(self.columns.ncols() - 1);
        dot(residual, residual)
    }

    fn validation_error(&self) -> f64 {
        let residual = &self.columns.col_as_slice(self.columns.ncols() - 1)[self.training_rows..];
        dot(residual, residual)
    }
}

impl Selection<'_> {
    /// Improves on `chosen`.
    pub fn improve(&self, chosen: Vec<usize>) -> Vec<usize> {
        self.backward(self.forward(chosen))
    }

    fn score(&self, validation_error: f64, chosen: &[usize]) -> f64 {
        // Below this the linearization is lost in its own rounding.
        let floor = (1e-14 * self.linear.loss).max(1e-30 * self.linear.rows as f64);
        (validation_error + floor).ln() + chosen.iter().map(|&column| self.price[column]).sum::<f64>()
    }

    fn forward(&self, mut chosen: Vec<usize>) -> Vec<usize> {
        let fold_count = self.linear.folds.len();
        let mut folds: Vec<_> =
            (0..fold_count).map(|fold| Orthogonalized::new(self.linear, self.prior, fold)).collect();
        let mut open = self.linear.all();
        let choose = |folds: &mut [Orthogonalized], open: &mut Vec<usize>, column: usize| {
            open.retain(|&other| other != column);
            folds.iter_mut().for_each(|fold| fold.choose(column, open));
        };
        let error = |folds: &[Orthogonalized]| folds.iter().map(Orthogonalized::validation_error).sum::<f64>();
        chosen.iter().for_each(|&column| choose(&mut folds, &mut open, column));
        let (mut best_score, mut best_length) = (self.score(error(&folds), &chosen), chosen.len());
        while chosen.len() < best_length + LOOK_AHEAD {
            let left = folds.iter().map(Orthogonalized::training_error).sum::<f64>().max(f64::MIN_POSITIVE);
            let worth = |column: usize| {
                folds.iter().map(|fold| fold.significance(column)).sum::<f64>() / left - self.price[column]
            };
            let allowed = open.iter().filter(|&&column| (self.has_room)(&chosen, column));
            let ranked = allowed.map(|&column| (worth(column), column));
            let Some((_, column)) = ranked.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            choose(&mut folds, &mut open, column);
            chosen.push(column);
            let score = self.score(error(&folds), &chosen);
            if score < best_score {
                (best_score, best_length) = (score, chosen.len());
            }
        }
        chosen.truncate(best_length);
        chosen
    }

    fn backward(&self, mut chosen: Vec<usize>) -> Vec<usize> {
        let score = |chosen: &[usize]| self.score(validation_error(self.linear, self.prior, chosen), chosen);
        let mut best_score = score(&chosen);
        'removal: loop {
            for column in self.least_missed(&chosen).into_iter().take(2) {
                let fewer: Vec<usize> = chosen.iter().copied().filter(|&other| other != column).collect();
                let fewer_score = score(&fewer);
                if fewer_score < best_score {
                    (chosen, best_score) = (fewer, fewer_score);
                    continue 'removal;
                }
            }
            return chosen;
        }
    }

    /// The removable columns, by the rise in loss that their removal causes: value² over the entry of (AᵀA)⁻¹.
    fn least_missed(&self, chosen: &[usize]) -> Vec<usize> {
        let data = self.linear.training_system(None, chosen, 1.0);
        let (values, triangle) = least_squares(self.prior.with_ridge(&data, chosen));
        let mut variances = vec![0.0; chosen.len()];
        for at in 0..chosen.len() {
            let mut unit = vec![0.0; at + 1];
            unit[at] = 1.0;
            variances.iter_mut().zip(back_substitute(&triangle, &unit)).for_each(|(sum, entry)| *sum += entry * entry);
        }
        let rise = |at: usize| values[at].powi(2) / variances[at].max(f64::MIN_POSITIVE) / self.price[chosen[at]];
        let removable: Vec<usize> = (0..chosen.len()).filter(|&at| self.price[chosen[at]] > 0.0).collect();
        sorted_by(removable, |&at| rise(at)).into_iter().map(|at| chosen[at]).collect()
    }
}
