//! What a plugin says about itself and about a twin.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Result};

/// Who a plugin is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Manifest {
    /// The name that a config's `plugin` key gives.
    pub name: String,
    /// The plugin's own version.
    pub version: String,
    /// One line on its physics.
    pub summary: String,
    /// The JSON Schema of [`Setup::settings`], against which the command checks a config's keys.
    pub settings_schema: Value,
    /// The fields that the twin may read, so that adapters can pass over the rest. Empty means all.
    pub fields: Vec<String>,
    /// Those of [`crate::reservoir::features`] that the twin models. A run with any other is refused.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<String>,
    /// What the library offers. The sdk fills it in.
    pub kind: Kind,
}

/// What a library offers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// A [`crate::Plugin`].
    #[default]
    Physics,
    /// An [`crate::Adapter`].
    Adapter,
    /// Something that only a later release knows.
    #[serde(other)]
    Unknown,
}

impl Manifest {
    /// A manifest that asks for all fields. The sdk fills in the schema.
    pub fn new(name: &str, version: &str, summary: &str) -> Self {
        Self { name: name.into(), version: version.into(), summary: summary.into(), ..Self::default() }
    }
}

/// What the config says about one run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Setup {
    /// An object with the config's tables `twin`, `controls` and `objective`.
    pub settings: Value,
    /// The values at which the run was made, by control name, where the output does not hold them.
    pub control_values: BTreeMap<String, f64>,
    /// The bytes that one adjoint may keep of its forward run; past them it computes steps again. `None` means 256 MiB.
    pub memory: Option<usize>,
    /// The shape and the values, in C's order, of each `.npy` file that a key of `controls` or `objective` names, by that
    /// dotted key; and perhaps [`Self::POINTS_AT_REST`].
    pub arrays: BTreeMap<String, (Vec<usize>, crate::Array)>,
}

impl Setup {
    /// Where controls have moved the run's mesh, the key in [`Self::arrays`] of its points before that, as [points, 3].
    pub const POINTS_AT_REST: &str = "points at rest";

    /// A setup with no control values.
    pub fn new(settings: Value) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Writes [`Self::control_values`] into `controls`, and refuses a name that is not among them.
    pub fn assign(&self, controls: &mut [Control]) -> Result<()> {
        let mut left = self.control_values.clone();
        for control in controls.iter_mut() {
            control.value = left.remove(&control.name).unwrap_or(control.value);
        }
        let Some(name) = left.keys().next() else { return Ok(()) };
        let example = controls.first().map_or("", |control| &control.name);
        Err(Error::config("controls", format!("there is no control `{name}`; the names look like `{example}`")))
    }
}

/// The unknowns, controls and observations of a twin.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Description {
    /// The unknown functions, in the order of [`crate::Model::closures`].
    pub closures: Vec<ClosureSpec>,
    /// The controls, with the values at which the run was made.
    pub controls: Vec<Control>,
    /// The objective, in words.
    pub objective: String,
    /// The objective's unit.
    pub objective_unit: String,
    /// The fields in which twin and simulator are compared.
    pub observed: Vec<Observed>,
    /// The number of output intervals. A steady problem has one.
    pub intervals: usize,
    /// The times at which they begin and end; empty for a steady problem. The host takes them from the run if a plugin
    /// gives none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// Their unit.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub time_unit: String,
    /// Whether the twin offers [`crate::Loss::Start`].
    pub has_start: bool,
    /// What the engine plans the training from.
    #[serde(skip_serializing_if = "Facts::are_default")]
    pub facts: Facts,
    /// The truncation error that the simulator may have left by stopping short of convergence; zero if that is not known.
    /// A misfit within it is put down to the stop, and the twin is not tuned to it.
    pub solver_error: f64,
    /// Whether the twin answers [`crate::Breadth::Shaped`].
    pub shapes_schemes: bool,
    /// How a report should draw the gradient. With none it draws a bar a control.
    pub views: Vec<crate::View>,
    /// For each closure of several arguments, its arguments at some of the data's states, one state after another. A
    /// report draws their hull. It may be empty.
    pub samples: Vec<crate::Array>,
    /// Remarks for the user on how the twin was set up.
    pub notes: Vec<String>,
    /// What the twin takes for granted, besides [`crate::Solution::assumptions`].
    pub assumptions: Vec<crate::Assumption>,
    /// How controls move the simulator's mesh, for those who write its input.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub motions: Vec<Motion>,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.noise_floor`")]
    pub sufficient_error: f64,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.scheme_resolution`")]
    pub conclusive_error: f64,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.has_expensive_tangents`")]
    pub tangents_are_dear: bool,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.distinct_states`")]
    pub is_scarce: bool,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.work_per_interval`")]
    pub is_large: bool,
    #[doc(hidden)]
    #[deprecated(note = "set `facts.schemes_mimic_closures`")]
    pub defers_race: bool,
}

impl Description {
    /// [`Self::facts`], with what an older plugin says in the fields that they have replaced.
    #[allow(deprecated)]
    pub fn all_facts(&self) -> Facts {
        let mut facts = self.facts;
        facts.noise_floor = facts.noise_floor.max(self.sufficient_error);
        facts.scheme_resolution = facts.scheme_resolution.max(self.conclusive_error);
        facts.has_expensive_tangents |= self.tangents_are_dear;
        facts.schemes_mimic_closures |= self.defers_race;
        facts.distinct_states = if self.is_scarce { Some(1) } else { facts.distinct_states };
        facts.work_per_interval = if self.is_large { usize::MAX } else { facts.work_per_interval };
        facts
    }
}

/// What a plugin knows of its twin and the data. The engine decides what follows for the training. Errors are shares of
/// a field's variation, and each default means that nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Facts {
    /// The truncation error below which the simulator's own tolerances limit the gradient, and not the closures.
    pub noise_floor: f64,
    /// The truncation error below which all schemes that reach it give the same gradient.
    pub scheme_resolution: f64,
    /// Whether each tangent costs a solve of its own, as with an iterative solver.
    pub has_expensive_tangents: bool,
    /// Whether each interval is one step, so that the truncation error follows from the data with no solve.
    pub has_every_step: bool,
    /// Whether the schemes differ in terms that the errors of a rough closure could pass for.
    pub schemes_mimic_closures: bool,
    /// At how many different states the data shows the closures. A plugin may stop counting at [`Self::MANY_STATES`].
    pub distinct_states: Option<usize>,
    /// About how many unknowns an interval updates, over all its steps.
    pub work_per_interval: usize,
    /// About how many arithmetic operations a time step or an iteration of Newton's method takes.
    #[serde(skip_serializing_if = "is_unknown")]
    pub operations_per_step: usize,
}

fn is_unknown(count: &usize) -> bool {
    *count == 0
}

impl Facts {
    /// More [`Self::distinct_states`] make no difference.
    pub const MANY_STATES: usize = 30;

    fn are_default(&self) -> bool {
        *self == Self::default()
    }
}

/// How far points of the simulator's mesh move when a control grows by one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Motion {
    /// The control's index.
    pub control: usize,
    /// The simulator's numbers of the points. Of a mesh that is one cell thick, those in its front plane.
    pub points: Vec<usize>,
    /// The shift of each along the simulator's three axes.
    pub shifts: crate::Array,
}

/// An unknown function of the state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClosureSpec {
    /// The name in configs and reports.
    pub name: String,
    /// The unit of its value.
    pub unit: String,
    /// What it may depend on.
    pub arguments: Vec<Argument>,
    /// Its value before training, to which it is held where the data says nothing.
    pub base: f64,
    /// How far it may plausibly stray from `base`; for a positive closure, how far its logarithm may.
    pub scale: f64,
    /// Whether it is kept above zero, as `base` times an exponential.
    pub positive: bool,
    /// Whether its dictionary starts with polynomials, which many laws are, and takes up sigmoids only if they fall short.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub polynomial: bool,
    /// Whether it is put back to `base` if the data does as well with that.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub may_drop: bool,
    /// A first guess: its values at even steps over the range of its first argument. With none it starts at `base`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guess: Vec<f64>,
}

impl ClosureSpec {
    /// A closure of any sign, with base zero.
    pub fn new(name: &str, arguments: Vec<Argument>, scale: f64) -> Self {
        Self { name: name.into(), arguments, scale, ..Self::default() }
    }

    /// A closure that is kept above zero.
    pub fn positive(name: &str, arguments: Vec<Argument>, base: f64) -> Self {
        Self { base, positive: true, ..Self::new(name, arguments, 1.0) }
    }
}

/// One argument of a closure, with the range that the data covers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Argument {
    /// The name in formulas and reports.
    pub name: String,
    /// Its unit.
    pub unit: String,
    /// The least value in the data.
    pub low: f64,
    /// The greatest value in the data.
    pub high: f64,
    /// Whether the closure starts out constant in this argument, and takes it up only if the data insists.
    pub optional: bool,
    /// 1 keeps the closure rising in this argument, -1 falling, 0 leaves it free.
    pub monotone: i8,
}

impl Argument {
    /// An argument whose range is that of `values`.
    pub fn covering(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let empty = (f64::INFINITY, f64::NEG_INFINITY);
        let (low, high) = values.into_iter().fold(empty, |(low, high), value| (low.min(value), high.max(value)));
        Self { name: name.into(), low, high, ..Self::default() }
    }
}

/// A number that the user can set in the simulator.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Control {
    /// A path such as `source/0/3`.
    pub name: String,
    /// Its value in the run.
    pub value: f64,
    /// Its unit.
    pub unit: String,
    /// A change that would alter the solution markedly. Difference steps are small shares of it.
    pub scale: f64,
    /// What it sets, where the name leaves that open, for those who write the simulator's input. It may be empty.
    pub kind: String,
}

impl Control {
    /// A control with no unit.
    pub fn new(name: impl Into<String>, value: f64, scale: f64) -> Self {
        Self { name: name.into(), value, scale, ..Self::default() }
    }
}

/// A field in which twin and simulator are compared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Observed {
    /// The name under `training.weights`.
    pub name: String,
    /// The size of the residuals that the data's rounding alone would leave.
    pub precision: f64,
}

impl Observed {
    /// An observed field.
    pub fn new(name: &str, precision: f64) -> Self {
        Self { name: name.into(), precision }
    }

    /// One whose values reach `magnitude` and are rounded to the share `precision` of that, and whose residuals are
    /// divided by `variation`. Rounding errors spread evenly, so their root mean square is 0.3 of the last digit.
    pub fn rounded(name: &str, precision: f64, magnitude: f64, variation: f64) -> Self {
        Self::new(name, 0.3 * precision * magnitude / variation)
    }
}

/// One discretization, with all its settings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Scheme {
    /// The scheme in words, different for each choice of `settings`. Schemes of the same name are the same candidate.
    pub name: String,
    /// A name shared by schemes that differ only by degree, such as in their number of steps. It may be empty.
    pub family: String,
    /// The plugin's discrete choices. Stored twins hold these, so a plugin keeps reading what it once wrote.
    pub settings: Value,
    /// Continuous settings, which are trained along with the closures.
    pub parameters: Vec<Parameter>,
    /// Whether a step depends on earlier ones in a way that the frames do not show.
    pub has_memory: bool,
    /// Unknown functions of its own, such as a limiter. Their indices follow those of [`Description::closures`]. Schemes
    /// that name the same one share what has been learned of it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub closures: Vec<ClosureSpec>,
}

impl Scheme {
    /// A scheme with no continuous settings.
    pub fn new(name: impl Into<String>, settings: impl Serialize) -> Self {
        Self { name: name.into(), settings: serde_json::to_value(settings).unwrap_or_default(), ..Self::default() }
    }
}

/// A continuous setting of a [`Scheme`], such as a Courant number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Parameter {
    /// The name in reports.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// The least value that training may give it.
    pub low: f64,
    /// The greatest value that training may give it.
    pub high: f64,
}

impl Parameter {
    /// A parameter that starts at `value`.
    pub fn new(name: &str, value: f64, low: f64, high: f64) -> Self {
        Self { name: name.into(), value, low, high }
    }
}
