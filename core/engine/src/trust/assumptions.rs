//! What each assumption of an adapter or a plugin may cost the gradient. Its *readings* are the other ways to take the
//! data, and its *stake* is the class of harm that it can do.

use graytwin_abi::{Assumption, Stake};
use serde::{Deserialize, Serialize};

use super::defect::POOR_FIT;

/// No relative error counts for more. It stands in where a gradient is zero.
pub(crate) const LARGEST_DISTANCE: f64 = 10.0;
/// What [`Stake::Bends`] counts for: the middle of `doubtful`, on a logarithmic scale, to the nearest decade.
const BENDS: f64 = 0.1;
/// What [`Stake::Decides`] counts for: the error of a gradient with the wrong sign.
const DECIDES: f64 = 2.0;

/// How much the distance to another reading counts, where the twin misses the data by `mismatch`. A poor fit no longer
/// speaks against the other readings of [`Stake::ShowsInFit`].
pub(crate) fn reading_weight(assumption: &Assumption, mismatch: f64) -> f64 {
    if assumption.stake == Stake::ShowsInFit { (mismatch / POOR_FIT).min(1.0) } else { 1.0 }
}

/// An assumption, with what it counts for in the error estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WeighedAssumption {
    /// See [`Assumption::what`].
    pub what: String,
    /// See [`Assumption::effect`].
    pub effect: String,
    /// See [`Assumption::cure`].
    pub cure: String,
    /// The share by which it may make the gradient wrong.
    pub error: f64,
    /// Whether alternative models gave `error`. If not, it is the fixed share for its [`Stake`].
    pub sized: bool,
}

impl WeighedAssumption {
    /// `distances` are those to the gradients of its other readings; `None` where that twin did not converge.
    pub(crate) fn new(assumption: &Assumption, distances: &[Option<f64>]) -> Self {
        let Assumption { what, effect, cure, stake, .. } = assumption.clone();
        if assumption.is_about_other_runs && distances.iter().flatten().any(|&distance| distance > BENDS) {
            return Self { what, effect, cure, error: BENDS, sized: false };
        }
        let sized = !distances.is_empty() && distances.iter().all(Option::is_some);
        let fixed = match stake {
            _ if sized => 0.0,
            Stake::ShowsInFit => 0.0,
            Stake::Bends => BENDS,
            _ => DECIDES,
        };
        Self { what, effect, cure, error: distances.iter().flatten().fold(fixed, |a, &b| a.max(b)), sized }
    }

    /// Whether only a poor fit would show that it is wrong.
    pub(crate) fn is_left_to_the_fit(&self) -> bool {
        !self.sized && self.error == 0.0
    }

    /// It as one of a verdict's reasons.
    pub(crate) fn reason(&self) -> String {
        let size = match self.sized {
            true => format!("Read the other way, the gradient moves by {}.", percent(self.error)),
            false => self.effect.clone(),
        };
        format!("{} {size} {}", self.what, self.cure).trim().into()
    }
}

pub(crate) fn percent(share: f64) -> String {
    if !(1e-3..1e3).contains(&share) { format!("{share:.0e}") } else { format!("{:.1}%", 100.0 * share) }
}

/// Estimated assumptions are independent errors. Fixed shares are no measurements, so many of them say no more than the largest.
pub(crate) fn total_error(assumptions: &[WeighedAssumption]) -> f64 {
    let errors = |sized: bool| assumptions.iter().filter(move |one| one.sized == sized).map(|one| one.error);
    errors(true).fold(errors(false).fold(0.0, f64::max), f64::hypot)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn weighed(stake: Stake, distances: &[Option<f64>]) -> WeighedAssumption {
        WeighedAssumption::new(&Assumption::new(stake, "What.", "Effect.", "Cure."), distances)
    }

    #[test]
    fn alternatives_replace_the_stake_only_if_all_of_them_converge() {
        assert_eq!(weighed(Stake::Decides, &[Some(1e-3), Some(2e-3)]).error, 2e-3);
        assert_eq!(weighed(Stake::Decides, &[Some(1e-3), None]).error, DECIDES);
        assert_eq!(weighed(Stake::Bends, &[Some(0.5), None]).error, 0.5);
        assert_eq!(weighed(Stake::Bends, &[]).reason(), "What. Effect. Cure.");
    }

    #[test]
    fn what_other_runs_may_do_counts_as_far_as_doubt() {
        let mut assumption = Assumption::new(Stake::Bends, "What.", "Effect.", "Cure.");
        assumption.is_about_other_runs = true;
        let errors = [0.04, 0.7].map(|distance| WeighedAssumption::new(&assumption, &[Some(distance)]).error);
        assert_eq!(errors, [0.04, BENDS]);
    }

    #[test]
    fn many_fixed_shares_count_as_the_largest() {
        let mut all = vec![weighed(Stake::Bends, &[]); 20];
        all.push(weighed(Stake::ShowsInFit, &[]));
        assert_eq!(total_error(&all), BENDS);
        all.push(weighed(Stake::Bends, &[Some(0.2)]));
        assert_eq!(total_error(&all), BENDS.hypot(0.2));
    }
}
