//! The `[optimize]` table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::source::Source;
use crate::failure::Result;

const LIMIT_RUNS: usize = 100_000;
const LIMIT_NAME: usize = 64;

#[derive(Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct OptimizeTable {
    pub goal: Option<Goal>,
    /// The budget, over all realizations.
    pub max_runs: Option<usize>,
    /// The share of the gain so far below which a further gain is not worth a run.
    pub tolerance: f64,
    /// The most that the first step moves a control, in its scale.
    pub radius: f64,
    /// A file with the control values to start from.
    pub start: Option<PathBuf>,
    /// The most runs of each twin in the search for one step.
    pub evaluations: Option<usize>,
    /// The share of the realizations that may fail, and are then left out.
    pub may_fail: f64,
    /// The objective is the mean over this share of the realizations, the worst ones.
    pub worst_share: f64,
    pub controls: Vec<ControlsEntry>,
    pub constraints: Vec<ConstraintEntry>,
    pub realizations: Vec<RealizationEntry>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Goal {
    Minimize,
    Maximize,
}

/// Bounds and a scale for some controls.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct ControlsEntry {
    /// A name or a pattern; all controls if there is none.
    pub name: Option<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The most that a control may differ from its start.
    pub max_change: Option<f64>,
    /// The same, as a share of the start's size.
    pub max_relative_change: Option<f64>,
    pub scale: Option<f64>,
    /// So many report steps in a row share one value.
    pub steps: Option<usize>,
    /// With it, the controls have a smoothness prior, and this is the standard deviation of their logarithms.
    pub spread: Option<f64>,
    /// The prior's correlation length, in cells.
    pub length: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, expecting = "a table")]
pub struct ConstraintEntry {
    /// Names or patterns, each with the factor 1.
    pub sum: Vec<String>,
    /// Factors, by name or pattern.
    pub terms: BTreeMap<String, f64>,
    /// A quantity to limit, in place of a sum of controls. It has the keys of the table `objective`.
    pub objective: Option<serde_json::Map<String, Value>>,
    /// Whether `min` and `max` are factors on that quantity's value at the start.
    pub relative: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "a table")]
pub struct RealizationEntry {
    pub name: String,
    #[serde(default = "full_weight")]
    pub weight: f64,
    #[serde(default)]
    pub variables: BTreeMap<String, Value>,
    /// A run of it that exists already, and the file with that run's control values.
    pub data: Option<PathBuf>,
    pub controls: Option<PathBuf>,
}

pub fn full_weight() -> f64 {
    1.0
}

impl Default for OptimizeTable {
    fn default() -> Self {
        Self {
            goal: None,
            max_runs: None,
            tolerance: 1e-3,
            radius: 0.25,
            start: None,
            evaluations: None,
            may_fail: 0.0,
            worst_share: 1.0,
            controls: Vec::new(),
            constraints: Vec::new(),
            realizations: Vec::new(),
        }
    }
}

impl OptimizeTable {
    /// The constraints on a quantity of the simulator's, each with its index among all.
    pub fn nonlinear(&self) -> impl Iterator<Item = (usize, &ConstraintEntry)> {
        self.constraints.iter().enumerate().filter(|(_, entry)| entry.objective.is_some())
    }

    pub fn checked(mut self, source: &Source) -> Result<Self> {
        let require = |holds, key: &str, message: &str| source.require(holds, &format!("optimize.{key}"), message);
        let least = self.realizations.len().max(1);
        let range = format!("must be from {least}, a run of each realization, to {LIMIT_RUNS}");
        require(self.max_runs.is_none_or(|runs| (least..=LIMIT_RUNS).contains(&runs)), "max_runs", &range)?;
        require((0.0..1.0).contains(&self.tolerance), "tolerance", "must be a share from 0 to below 1")?;
        require((1e-9..=1e9).contains(&self.radius), "radius", "must be from 1e-9 to 1e9")?;
        require(self.evaluations.is_none_or(|count| count >= 2), "evaluations", "must be at least 2")?;
        require((0.0..1.0).contains(&self.may_fail), "may_fail", "must be a share from 0 to below 1")?;
        require((1e-6..=1.0).contains(&self.worst_share), "worst_share", "must be a share from 1e-6 to 1")?;
        let in_order = |min: Option<f64>, max: Option<f64>| min.zip(max).is_none_or(|(min, max)| min <= max);
        for (index, entry) in self.controls.iter().enumerate() {
            let key = |name: &str| format!("controls.{index}.{name}");
            require(in_order(entry.min, entry.max), &key("min"), "must not be above `max`")?;
            let is_scale = |scale: f64| (1e-100..=1e100).contains(&scale);
            require(entry.scale.is_none_or(is_scale), &key("scale"), "must be from 1e-100 to 1e100")?;
            require(entry.steps != Some(0), &key("steps"), "must be at least 1")?;
            require(
                entry.spread.is_none_or(|it| (1e-6..=10.0).contains(&it)),
                &key("spread"),
                "must be from 1e-6 to 10",
            )?;
            require(entry.length.is_none_or(|it| (0.0..=1e3).contains(&it)), &key("length"), "must be from 0 to 1000")?;
            require(entry.spread.is_some() || entry.length.is_none(), &key("length"), "needs `spread` beside it")?;
            require(entry.spread.is_none() || entry.steps.is_none(), &key("steps"), "cannot stand beside `spread`")?;
            for (name, change) in [("max_change", entry.max_change), ("max_relative_change", entry.max_relative_change)]
            {
                require(change.is_none_or(|change| change >= 0.0), &key(name), "must not be negative")?;
            }
        }
        for (index, entry) in self.constraints.iter().enumerate() {
            let key = format!("constraints.{index}");
            let (is_linear, is_nonlinear) = (entry.sum.len() + entry.terms.len() > 0, entry.objective.is_some());
            require(is_linear || is_nonlinear, &key, "names no control; give `sum` or `terms`, or else `objective`")?;
            require(!(is_linear && is_nonlinear), &format!("{key}.objective"), "cannot stand beside `sum` or `terms`")?;
            require(is_nonlinear || !entry.relative, &format!("{key}.relative"), "needs `objective` beside it")?;
            require(entry.min.or(entry.max).is_some(), &key, "limits nothing; give `min`, `max` or both")?;
            require(in_order(entry.min, entry.max), &format!("{key}.min"), "must not be above `max`")?;
        }
        let mut names = BTreeSet::new();
        for (index, entry) in self.realizations.iter_mut().enumerate() {
            let key = |name: &str| format!("realizations.{index}.{name}");
            let is_plain = (1..=LIMIT_NAME).contains(&entry.name.len())
                && !entry.name.starts_with('.')
                && !entry.name.contains(|letter: char| letter.is_control() || "/\\".contains(letter));
            let cure = format!("names a folder, so it needs 1 to {LIMIT_NAME} bytes, no slash and no dot in front");
            require(is_plain, &key("name"), &cure)?;
            require(names.insert(entry.name.to_lowercase()), &key("name"), "stands twice; give each its own")?;
            require((1e-100..=1e100).contains(&entry.weight), &key("weight"), "must be from 1e-100 to 1e100")?;
            require(entry.data.is_some() || entry.controls.is_none(), &key("controls"), "needs `data` beside it")?;
            for path in [&mut entry.data, &mut entry.controls] {
                *path = path.take().map(|path| source.resolve(path));
            }
        }
        Ok(Self { start: self.start.map(|path| source.resolve(path)), ..self })
    }
}
