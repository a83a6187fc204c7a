//! The first guess at the closures, from several starts. A constant in an exponent, a wave number or a denominator gives
//! the loss many valleys, and a fit stays in the one in which it begins.

use graytwin_abi::{Loss, Result};

use super::data::{Data, unless_diverged};
use super::levenberg::{self, Fit};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::Unknowns;
use crate::parallel;

/// Each constant also starts from these multiples of its base. From larger ones, a wave number would find an alias.
const FACTORS: [f64; 14] = [2.0, 0.5, 4.0, 0.25, 8.0, 0.1, 16.0, 0.03, 32.0, 0.01, 1e-3, -1.0, -4.0, -0.25];
const ITERATIONS: u64 = 8;
/// Another start must bring the loss below this share. Where the data cannot decide, the user's guess stays.
const MARGIN: f64 = 0.5;

/// A constant that enters linearly may be dropped, and has one valley.
fn has_other_starts(closure: &Expansion) -> bool {
    closure.spec.arguments.is_empty() && !closure.spec.may_drop && closure.spec.base != 0.0
}

/// The constant at that multiple of its base, to which the prior then holds it.
fn restarted(constant: &Expansion, factor: f64) -> Expansion {
    let mut moved = constant.clone();
    moved.spec.base *= factor;
    moved.spec.scale *= if moved.spec.positive { 1.0 } else { factor.abs() };
    moved.coefficients.fill(0.0);
    moved
}

/// Fits the plugin's rough residual.
pub(crate) fn fit(data: &Data<'_>, guess: &Unknowns) -> Result<Fit> {
    let target = data.whole(Loss::Start);
    let (mut best, mut origin) = (levenberg::fit(data, &target, guess, ITERATIONS)?, guess.clone());
    for (index, constant) in guess.closures.iter().enumerate().filter(|(_, closure)| has_other_starts(closure)) {
        if data.is_over_budget() {
            break;
        }
        // The other unknowns begin anew too, since they may have strayed to make up for this one.
        let start = |&factor: &f64| {
            let mut start = origin.clone();
            start.closures[index] = restarted(constant, factor);
            start
        };
        let starts: Vec<Unknowns> =
            FACTORS.iter().filter(|&&factor| factor > 0.0 || !constant.spec.positive).map(start).collect();
        let fits =
            parallel::try_map(&starts, |start| unless_diverged(levenberg::fit(data, &target, start, ITERATIONS)))?;
        let mut fitted = Vec::from_iter(starts.into_iter().zip(fits).filter_map(|(start, fit)| Some((start, fit?))));
        // Valleys can tie, as a wave number does with its aliases on the grid. The one nearest the guess is then meant.
        let least = fitted.iter().fold(f64::INFINITY, |least, (_, fit)| fit.loss.min(least));
        fitted.retain(|(_, fit)| MARGIN * fit.loss <= least);
        let distance = |fit: &Fit| (fit.unknowns.closures[index].value(&[]) - constant.spec.base).abs();
        if let Some((start, fit)) = fitted.into_iter().min_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)))
            && fit.loss < MARGIN * best.loss
        {
            (best, origin) = (fit, start);
        }
    }
    Ok(best)
}
