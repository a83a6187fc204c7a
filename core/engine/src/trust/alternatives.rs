//! Other twins that explain the data about as well as the trained one. How far their gradients stray tells how far
//! the data pins the gradient down.

use graytwin_abi::Result;

use super::defect;
use crate::closures::basis::{Basis, Factor};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::{Column, Unknowns};
use crate::fitting::data::{Data, uniform};
use crate::fitting::linearization::{Linearization, back_substitute, least_squares, stack};
use crate::fitting::prior::Prior;
use crate::schemes::screening;
use crate::schemes::selection::Candidate;
use crate::trained::{Alternative, AlternativeKind, Figures};

/// A drawn twin's closures stray at most this share of their scale, so that it responds linearly.
const LARGEST_DRAW: f64 = 0.01;
/// A scheme whose error is more than this many times the winner's says nothing about the winner's.
const FARTHEST_RUNNER_UP: f64 = 30.0;
/// An alternative of less weight could not move the estimate, and would cost a solve.
const LEAST_WEIGHT: f64 = 1e-5;

/// The cross-validation twins. Two of them lie opposite each other, so then one stands for both.
pub(crate) fn folds(trained: &Unknowns, linear: &Linearization) -> Vec<Alternative> {
    let (prior, all, count) = (Prior::new(trained, linear, 0.0), linear.all(), linear.folds.len());
    let fitted = |left_out: Option<usize>| prior.solve(&linear.training_system(left_out, &all, 1.0), &all);
    let (whole, values) = (fitted(None), trained.values(&linear.columns));
    let alternative = |fold: usize| {
        let shifted: Vec<f64> =
            fitted(Some(fold)).iter().zip(&whole).zip(&values).map(|((part, whole), at)| at + part - whole).collect();
        let weight = if count == 2 { 1.0 } else { ((count - 1) as f64 / count as f64).sqrt() };
        Alternative { kind: AlternativeKind::Fold, weight, unknowns: trained.rebuilt(&linear.columns, &shifted) }
    };
    (0..if count == 2 { 1 } else { count }).map(alternative).collect()
}

/// Coarse bases in every argument, those in which the data does not vary included.
fn probing_bases(closure: &Expansion) -> Vec<Basis> {
    let constant = Basis::constant(closure.spans.len());
    let mut bases = vec![constant.clone()];
    for (at, argument) in closure.spec.arguments.iter().enumerate() {
        let bent =
            [-1, 0, 1].map(|shift| Factor::Sigmoid { level: 1, shift }).into_iter().filter(|_| !argument.optional);
        bases.extend([Factor::Linear].into_iter().chain(bent).map(|factor| constant.with(at, factor)));
    }
    bases.retain(|basis| !closure.bases.contains(basis));
    bases
}

/// The twin's own columns, and then those in which a drawn twin may also differ.
pub(crate) fn probing_columns(trained: &Unknowns) -> Vec<Column> {
    let mut columns = trained.columns();
    for (index, closure) in trained.closures.iter().enumerate() {
        columns.extend(probing_bases(closure).into_iter().map(|basis| Column::Coefficient(index, basis)));
    }
    columns
}

/// A twin drawn from the Gaussian that the prior and the truncation error give, linearized in [`probing_columns`].
pub(crate) fn drawn(data: &Data<'_>, trained: &Unknowns, mut linear: Linearization) -> Option<Alternative> {
    // Rounding can hide a misfit altogether, as in a solution that is constant to all its digits.
    linear.loss = linear.loss.max(data.precision().powi(2) * linear.rows as f64);
    let (prior, all, seed) = (Prior::new(trained, &linear, 0.0), linear.all(), data.settings.seed);
    // The fit uses a ridge ten times weaker than the prior, to avoid bias. The draw uses the prior itself.
    let ridge = prior.ridge_system(&all) * 10.0;
    let triangle = least_squares(stack([linear.training_system(None, &all, 1.0).as_ref(), ridge.as_ref()])).1;
    let signs: Vec<f64> = all.iter().map(|&column| prior.noise * uniform(seed, &[column]).signum()).collect();
    let change = back_substitute(&triangle, &signs);

    let strayed = |closure: &Expansion, sample: usize| {
        let scaled: Vec<f64> = (0..closure.spans.len()).map(|argument| uniform(seed, &[sample, argument])).collect();
        closure.bases.iter().zip(&closure.coefficients).map(|(basis, c)| c * basis.value(&scaled)).sum::<f64>().abs()
    };
    let alone = trained.rebuilt(&linear.columns, &change);
    let largest = alone
        .closures
        .iter()
        .flat_map(|closure| (0..64).map(move |sample| strayed(closure, sample)))
        .fold(0.0, f64::max);
    let weight = (largest / LARGEST_DRAW).max(1.0);
    let values: Vec<f64> = linear.at.iter().zip(change).map(|(at, change)| at + change / weight).collect();
    values.iter().all(|value| value.is_finite()).then(|| Alternative {
        kind: AlternativeKind::Draw,
        weight,
        unknowns: trained.rebuilt(&linear.columns, &values),
    })
}

/// The runner-up, weighted as if the gradient's error grew in step with the error that is not noise. In a tie, where
/// the selection may have gone either way, the weight is 1.
pub(crate) fn runner_up(trained: &Unknowns, candidates: &[Candidate], systematic_share: f64) -> Option<Alternative> {
    let winner = candidates.iter().map(|candidate| candidate.error).fold(f64::INFINITY, f64::min);
    // Candidates that differ only in where their parameters start are one scheme once those are fitted.
    let is_other = |candidate: &&Candidate| candidate.unknowns.scheme.settings != trained.scheme.settings;
    let second = candidates.iter().filter(is_other).find(|candidate| candidate.error < FARTHEST_RUNNER_UP * winner)?;
    let unexplained = winner * systematic_share.max(0.1);
    let weight = unexplained / (second.error.powi(2) - winner.powi(2) + unexplained.powi(2)).sqrt();
    weight.is_finite().then(|| Alternative {
        kind: AlternativeKind::Scheme,
        weight,
        unknowns: trained.with_scheme(second.unknowns.scheme.clone()),
    })
}

/// If the simulator's scheme is not on offer, it is about as far from the twin's as the residuals show. Schemes in the
/// same direction tell how much of a change in the gradient goes with such a distance.
pub(crate) fn indicated(data: &Data<'_>, trained: &Unknowns, figures: &Figures) -> Result<Vec<Alternative>> {
    let error = figures.truncation_error;
    let is_settled = error < data.plan.conclusive_error && trained.scheme.closures.is_empty();
    if is_settled || !defect::is_of_equations(error, data.plan.solver_error, figures.data_precision) {
        return Ok(Vec::new());
    }
    let found = screening::indicated(data, trained, figures.systematic_share)?.into_iter();
    let alternative = |(scheme, weight)| Alternative {
        kind: AlternativeKind::Indicated,
        weight,
        unknowns: trained.with_scheme(scheme),
    };
    Ok(found.filter(|&(_, weight)| weight > LEAST_WEIGHT).map(alternative).collect())
}
