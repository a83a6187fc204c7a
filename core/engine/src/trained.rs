//! What training leaves behind. Stored twins hold these types, so a new field needs a default.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::closures::unknowns::Unknowns;

/// A trained twin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trained {
    /// The scheme and the closures.
    #[serde(flatten)]
    pub unknowns: Unknowns,
    /// How well they fit.
    pub figures: Figures,
    /// The schemes that were compared, the winner first.
    pub ranking: Vec<Ranked>,
    /// The error after each stage of training.
    pub history: Vec<Stage>,
    /// Other twins that fit about as well.
    #[serde(default, rename = "rivals")]
    pub alternatives: Vec<Alternative>,
    /// Whether those include the schemes toward which the residuals point. See [`crate::add_indicated_schemes`].
    #[serde(default, rename = "has_suspects")]
    pub has_indicated_schemes: bool,
    /// What the data leaves undetermined; `None` if that has not been looked for. See [`crate::add_undetermined`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undetermined: Option<Vec<Undetermined>>,
    /// The least truncation error of the twins that it was retrained from, since the schemes were last compared.
    #[serde(default, rename = "forebears_error", skip_serializing_if = "Option::is_none")]
    pub ancestors_error: Option<f64>,
    /// Whether a time limit ended its training. It is then no start for another, and is not used again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_cut_short: bool,
    /// What did not go well.
    pub warnings: Vec<String>,
}

impl std::ops::Deref for Trained {
    type Target = Unknowns;

    fn deref(&self) -> &Unknowns {
        &self.unknowns
    }
}

/// Where an [`Alternative`] comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AlternativeKind {
    /// Fitted without one fold of the data.
    Fold,
    /// Drawn from the closures that the data cannot tell apart, with bases that the dictionary left out.
    Draw,
    /// The runner-up of scheme selection.
    Scheme,
    /// A scheme toward which the residuals point.
    #[serde(rename = "suspect")]
    Indicated,
}

/// A twin to compare gradients with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alternative {
    /// Where it comes from.
    pub kind: AlternativeKind,
    /// The factor that makes its gradient's distance an estimate of error.
    pub weight: f64,
    /// Its scheme and closures.
    pub unknowns: Unknowns,
}

/// A direction in the unknowns along which the fit stays as good.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Undetermined {
    /// The closure or parameter that moves, then those that make up for it. Empty if only the scheme is another.
    pub names: Vec<String>,
    /// The farthest twin on each side.
    pub fits: Vec<EqualFit>,
}

/// A twin that is far from the trained one, and fits the data as well.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EqualFit {
    /// Its scheme and closures.
    pub unknowns: Unknowns,
    /// The factor on its gradient's distance: above 1 if its time steps kept it from the end of the plausible range.
    pub weight: f64,
}

/// How well a twin fits. Errors are root mean squares, as shares of each field's variation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Figures {
    /// The truncation error after pre-training.
    pub truncation_error: f64,
    /// The mismatch of the finished twin; `None` if its own run diverges.
    pub mismatch: Option<f64>,
    /// The share of the mismatch that neighbouring residuals have in common, and so is not noise.
    pub systematic_share: f64,
    /// What the data's rounding alone would leave.
    pub data_precision: f64,
    /// The number of bases in all closures.
    pub bases: usize,
    /// The work of training, in whole runs of the twin with or without tangents.
    pub twin_solves: f64,
}

/// One scheme's result in scheme selection.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ranked {
    /// Its name.
    pub scheme: String,
    /// Its truncation error on the intervals that were compared.
    pub error: f64,
    /// Whether closures were fitted to it and the error cross-validated; otherwise the error is an estimate.
    pub fitted: bool,
}

/// One stage of training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    /// Which it was.
    #[serde(rename = "stage")]
    pub kind: StageKind,
    /// The scheme's name at its end.
    pub scheme: String,
    /// The number of bases at its end.
    pub bases: usize,
    /// The root mean square of the loss that it minimized.
    pub error: f64,
    /// Whether it has only begun. The rest is then as the stage before left it.
    #[serde(skip)]
    pub is_under_way: bool,
}

impl Stage {
    pub(crate) fn new(kind: StageKind, unknowns: &Unknowns, error: f64) -> Self {
        Self { kind, scheme: unknowns.scheme.name.clone(), bases: unknowns.bases(), error, is_under_way: false }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { kind, scheme, bases, error, .. }, comma) = (self, if self.scheme.is_empty() { "" } else { ", " });
        match self.is_under_way {
            true if error.is_finite() => write!(formatter, "{}, error {error:.1e} so far", kind.name()),
            true => formatter.write_str(kind.name()),
            false => write!(formatter, "{}: error {error:.1e} with {bases} bases{comma}{scheme}", kind.name()),
        }
    }
}

/// The stages of training, in the order in which they first come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StageKind {
    /// The first guess at the closures.
    Start,
    /// The comparison of schemes.
    #[serde(rename = "race")]
    SchemeSelection,
    /// A round of choosing bases.
    Dictionary,
    /// The fit to the truncation error.
    PreTraining,
    /// The fit to the mismatch.
    FineTuning,
}

impl StageKind {
    /// In words.
    pub fn name(self) -> &'static str {
        ["start", "scheme selection", "dictionary", "pre-training", "fine-tuning"][self as usize]
    }
}
