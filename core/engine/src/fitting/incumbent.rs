//! The best twin that training has met, by its truncation error on all the data.

use std::sync::{Mutex, PoisonError};

use crate::closures::expansion::Expansion;
use crate::closures::unknowns::Unknowns;

/// The factor by which a twin's squared error may exceed the best one's: about what ends a fit, and for a twin with fewer
/// bases what pruning may cost.
const TIE: f64 = 1.05;
const PRICE_OF_FEWER_BASES: f64 = 2.0;

/// Only the thread that leads training may use it, so that results repeat.
#[derive(Default)]
pub(crate) struct Incumbent(Mutex<Option<(f64, Unknowns)>>);

/// The mean square, with the config's penalty.
fn score(l1: f64, unknowns: &Unknowns, error: f64) -> f64 {
    error * error + l1 * unknowns.closures.iter().map(Expansion::size).sum::<f64>()
}

impl Incumbent {
    /// Hears of a twin with that error.
    pub fn meet(&self, l1: f64, unknowns: &Unknowns, error: f64) {
        let (mut best, score) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), score(l1, unknowns, error));
        if best.as_ref().is_none_or(|(least, _)| score < *least) {
            *best = Some((score, unknowns.clone()));
        }
    }

    /// The best twin, if it is better than one with that error.
    pub fn better_than(&self, l1: f64, unknowns: &Unknowns, error: f64) -> Option<Unknowns> {
        let best = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (least, best) = best.as_ref()?;
        let allowed = if unknowns.bases() < best.bases() { PRICE_OF_FEWER_BASES } else { TIE };
        (score(l1, unknowns, error) > allowed * least).then(|| best.clone())
    }
}
