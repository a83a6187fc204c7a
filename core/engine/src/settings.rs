//! The config's `[training]` table.

use std::collections::BTreeMap;
use std::time::Duration;

use graytwin_abi::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a twin is trained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TrainingSettings {
    /// Decides the folds and the mini-batches. The same seed gives the same twin on any number of threads.
    pub seed: u64,
    /// The k of k-fold cross validation.
    pub folds: usize,
    /// How the bases are chosen.
    pub dictionary: Dictionary,
    /// The most bases that the adaptive dictionary gives one closure.
    pub max_bases: usize,
    /// The fixed dictionary has 2^resolution sigmoids over half an argument's range.
    pub resolution: u8,
    /// The weight of the coefficients' absolute values, beside the mean squared residual.
    pub l1: f64,
    /// How the coefficients are fitted.
    pub optimizer: Optimizer,
    /// The most iterations of one fit. The default is 20 for Levenberg-Marquardt and 200 for the others.
    pub max_iterations: Option<u64>,
    /// The step size of SGD, where 1 is a whole Gauss-Newton step.
    pub learning_rate: f64,
    /// The output intervals in one mini-batch of SGD.
    pub batch: usize,
    /// Whether pre-training on the truncation error is followed by fine-tuning on the mismatch.
    pub fine_tune: bool,
    /// Training stops searching once it has cost as much as so many runs of the twin, and finishes its best one.
    pub budget: f64,
    /// A factor on the squared residuals of each named field.
    pub weights: BTreeMap<String, f64>,
    /// Training ends after so long. It is the caller's, and no key of the config.
    #[serde(skip)]
    pub time_limit: Option<Duration>,
}

/// How the bases of a closure are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Dictionary {
    /// By forward and backward steps under cross validation.
    Adaptive,
    /// Evenly spaced sigmoids of one width.
    Fixed,
}

/// How the coefficients are fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Optimizer {
    /// Levenberg-Marquardt, on Jacobians from the tangent.
    LevenbergMarquardt,
    /// L-BFGS, on gradients from the adjoint.
    LBfgs,
    /// Mini-batch stochastic gradient descent for pre-training, then L-BFGS for fine-tuning.
    Sgd,
}

impl Default for TrainingSettings {
    fn default() -> Self {
        Self {
            seed: 0,
            folds: 2,
            dictionary: Dictionary::Adaptive,
            max_bases: 100,
            resolution: 2,
            l1: 0.0,
            optimizer: Optimizer::LevenbergMarquardt,
            max_iterations: None,
            learning_rate: 0.2,
            batch: 5,
            fine_tune: true,
            budget: 20_000.0,
            weights: BTreeMap::new(),
            time_limit: None,
        }
    }
}

impl TrainingSettings {
    /// Refuses values that are out of range.
    pub fn validate(&self) -> Result<()> {
        let require = |holds: bool, key: &str, range: &str| match holds {
            true => Ok(()),
            false => Err(Error::config(format!("training.{key}"), format!("must be {range}"))),
        };
        require((2..=10).contains(&self.folds), "folds", "from 2 to 10")?;
        require((2..=400).contains(&self.max_bases), "max_bases", "from 2 to 400")?;
        require(self.resolution <= 6, "resolution", "from 0 to 6")?;
        require(self.l1.is_finite() && self.l1 >= 0.0, "l1", "zero or positive")?;
        require(self.max_iterations.is_none_or(|most| most <= 1_000_000), "max_iterations", "at most 1000000")?;
        require(self.learning_rate > 0.0 && self.learning_rate <= 2.0, "learning_rate", "above 0 and at most 2")?;
        require(self.budget >= 0.0, "budget", "zero or positive")?;
        require(self.batch >= 1, "batch", "at least 1")?;
        self.weights.iter().try_for_each(|(name, weight)| {
            require(weight.is_finite() && *weight >= 0.0, &format!("weights.{name}"), "zero or positive")
        })
    }
}
