//! What an error estimate amounts to.

use serde::{Deserialize, Serialize};

/// How far a gradient can be trusted. A later one is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The estimated error is under 1%.
    Trusted,
    /// Between the other two.
    Doubtful,
    /// The estimated error is over 30%, or no estimate can be made.
    Unusable,
}

pub(crate) const TRUSTED_BELOW: f64 = 0.01;
const UNUSABLE_ABOVE: f64 = 0.3;
/// The calibration holds the error to so many estimates.
pub(crate) const SAFETY: f64 = 3.0;
/// With an error under this share, a gradient is within 30 degrees of the true one.
const GOOD_DIRECTION: f64 = 0.5;

impl Verdict {
    pub(crate) fn of(estimate: Option<f64>) -> Self {
        match estimate {
            Some(error) if error < TRUSTED_BELOW => Self::Trusted,
            Some(error) if error <= UNUSABLE_ABOVE => Self::Doubtful,
            _ => Self::Unusable,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Trusted => "trusted",
            Self::Doubtful => "doubtful",
            Self::Unusable => "unusable",
        })
    }
}

/// What a doubtful gradient with that estimated error is still good for, as a sentence. Any other gets none.
pub fn good_for(estimate: Option<f64>) -> Option<String> {
    let bound = SAFETY * estimate.filter(|_| Verdict::of(estimate) == Verdict::Doubtful)?;
    let percent = (100.0 * bound).ceil();
    Some(match bound < GOOD_DIRECTION {
        true => format!("It is a good direction, and its size is within about {percent}%."),
        false => format!("A small step along it should gain, but its size may be off by {percent}%."),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_doubtful_gradient_is_told_what_it_is_good_for() {
        assert_eq!(good_for(Some(0.083)).unwrap(), "It is a good direction, and its size is within about 25%.");
        assert!(good_for(Some(0.25)).unwrap().ends_with("off by 75%."));
        assert_eq!([Some(0.009), Some(0.31), None].map(good_for), [None, None, None]);
    }
}
