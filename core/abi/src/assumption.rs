//! What a twin takes for granted. A good fit does not vouch for it, so it travels with the twin into the verdict.

use serde::{Deserialize, Serialize};

/// Something that an adapter or a plugin guessed, replayed, or saw and cannot model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Assumption {
    /// What is assumed, as a sentence that names the keyword, well or patch.
    pub what: String,
    /// What that does to the gradient if it is wrong, as a sentence.
    pub effect: String,
    /// What the user can do about it, as a sentence. It may ask for more output, but never for another model.
    pub cure: String,
    /// What it counts for where no rival twin sizes it.
    pub stake: Stake,
    /// The plugin's numbers for the other readings that the data allows, as [`crate::Model::reading`] takes them. The
    /// farthest of their gradients sizes the assumption. An adapter gives none.
    pub readings: Vec<usize>,
    /// Whether those readings are of runs under other controls, which may not come about. However far they are, the
    /// gradient of this run is then only doubtful.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_about_other_runs: bool,
}

impl Assumption {
    /// The cure where no more output would help.
    pub const MEASURE: &str = "Measure the gradient's error with `graytwin check`.";

    /// An assumption with no other readings.
    pub fn new(stake: Stake, what: impl Into<String>, effect: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { what: what.into(), effect: effect.into(), cure: cure.into(), stake, ..Self::default() }
    }
}

/// How much of the gradient rests on an [`Assumption`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stake {
    /// If it were wrong the twin would miss the data, and the estimate would see that. It is then named as a likely cause.
    /// Its other readings count only as far as the twin misses the data.
    ShowsInFit,
    /// It can bend the gradient and leave no trace in the fit, so the gradient is at best doubtful.
    #[default]
    Bends,
    /// It may decide the gradient, which is then unusable.
    #[serde(other)]
    Decides,
}
