//! What a run has that no typed word covers. An adapter reports it, and the plugin judges what it can model.

use serde::{Deserialize, Serialize};

use crate::{Assumption, Error, FieldRole, Result, Stake};

/// A model, a term or an option of a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Feature {
    /// What sort of thing it is.
    pub kind: FeatureKind,
    /// Its words for the user: a sentence with no full stop, which ends with the thing, such as
    /// "The run has a porous zone: `filter`".
    pub what: String,
    /// The field to whose equation it belongs, if to one alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<FieldRole>,
}

/// The sorts of [`Feature`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FeatureKind {
    /// A discretization of a term.
    Scheme,
    /// A discretization of diffusion, whose variants agree on an orthogonal mesh and differ once it moves.
    DiffusionScheme,
    /// An option of the solver that may change the equations.
    SolverOption,
    /// Other equations than those of a steady flow of one phase.
    Equations,
    /// Bounds on a field.
    Limit,
    /// Something that sets or steers a field while the run goes on.
    Constraint,
    /// A source term that has no typed description.
    Source,
    /// One of [`crate::Solution::zones`].
    Zone,
    /// Buoyancy.
    Buoyancy,
    /// A viscosity or a stress that is not Newtonian.
    NonNewtonian,
    /// A fluid of several species.
    Mixture,
    /// Fields of a turbulence model that no file names.
    UnnamedTurbulence,
    /// Turbulence that is held as it is.
    FrozenTurbulence,
    /// Eddies that are resolved in time, as in a large-eddy simulation.
    ResolvedTurbulence,
    /// An input that the adapter does not read.
    UnreadInput,
    /// One that only a later release knows.
    #[default]
    #[serde(other)]
    Other,
}

impl Feature {
    /// In [`crate::Manifest::features`], it says that the plugin judges [`crate::Solution::features`] itself. For any
    /// other plugin, each of them counts as [`Self::unmodelled`].
    pub const JUDGED: &str = "judges-features";

    /// A feature of the whole run.
    pub fn new(kind: FeatureKind, what: impl Into<String>) -> Self {
        Self { kind, what: what.into(), field: None }
    }

    /// What a twin that does not model it takes for granted, or the error if no gradient is to be had without it.
    pub fn unmodelled(&self) -> Result<Assumption> {
        use FeatureKind::*;
        const NEAREST: &str = "The twin takes the nearest scheme that it has, and the gradient is that scheme's.";
        let what = format!("{}, which the twin lacks", self.what);
        let (stake, effect) = match self.kind {
            Scheme => (Stake::ShowsInFit, NEAREST),
            DiffusionScheme => (Stake::Bends, NEAREST),
            Equations | Limit | Mixture => (Stake::ShowsInFit, "Where it acts, the twin misses the data."),
            SolverOption | Constraint | NonNewtonian | FrozenTurbulence | UnreadInput => {
                (Stake::Bends, "If it acts on the flow, the twin's response to the controls is not the solver's.")
            }
            Source | Zone | Buoyancy | UnnamedTurbulence | ResolvedTurbulence | Other => {
                return Err(Error::data(format!("{what}, so there is no gradient for this run.")));
            }
        };
        Ok(Assumption::new(stake, what + ".", effect, Assumption::MEASURE))
    }

    /// [`Self::unmodelled`] of several, each once. The error has all causes, one a line.
    pub fn all_unmodelled<'a>(features: impl IntoIterator<Item = &'a Self>) -> Result<Vec<Assumption>> {
        let (mut assumptions, mut causes) = (Vec::new(), Vec::new());
        for feature in features {
            match feature.unmodelled() {
                Ok(assumption) if assumptions.contains(&assumption) => {}
                Ok(assumption) => assumptions.push(assumption),
                Err(error) => causes.push(error.message),
            }
        }
        if causes.is_empty() { Ok(assumptions) } else { Err(Error::data(causes.join("\n"))) }
    }
}
