//! The config's table `objective`.

use graytwin_sdk::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

/// What the gradient is taken of.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ObjectiveSettings {
    /// The objective.
    pub kind: ObjectiveKind,
    /// The patch that counts as the outlet. The default is all through which fluid leaves.
    pub outlet: Option<String>,
    /// The patches on which a force or a moment acts, through which the heat passes, or over which a mean is taken.
    pub patches: Vec<String>,
    /// The direction of the force, or the axis of the moment. Its length does not count.
    pub direction: Option<[f64; 3]>,
    /// The point about which the moment is taken. The default is the origin.
    pub centre: Option<[f64; 3]>,
    /// The name of the passive scalar whose mean is taken.
    pub field: Option<String>,
    /// The objectives that a sum adds up.
    pub terms: Vec<ObjectiveSettings>,
    /// A factor on the objective. The default is 1.
    pub weight: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectiveKind {
    /// The mass flux through the outlet, per metre of depth.
    #[default]
    MassFlux,
    /// The flux-weighted mean of p + ρ|u|²/2 at the inlets, less that at the outlet.
    TotalPressureLoss,
    /// The force of the fluid on `patches`, along `direction`.
    Force,
    /// Its moment about the axis `direction` through `centre`.
    Moment,
    /// The same, by default about the axis of the rotating zone.
    Torque,
    /// The heat that enters the fluid through `patches`.
    HeatFlux,
    /// The mean temperature on `patches`: weighted by the flux if fluid passes them, and else by area.
    MeanTemperature,
    /// The same of the passive scalar `field`.
    MeanScalar,
    /// How evenly the fluid leaves through the outlet: 1 if at one speed, and less otherwise.
    Uniformity,
    /// The sum of `terms`, each times its `weight`.
    Sum,
}

impl ObjectiveKind {
    pub fn is_of_temperature(self) -> bool {
        matches!(self, Self::HeatFlux | Self::MeanTemperature)
    }
}

impl ObjectiveSettings {
    /// The terms of a sum, or else the objective itself.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        if self.kind == ObjectiveKind::Sum { self.terms.iter() } else { std::slice::from_ref(self).iter() }
    }

    /// Released configs may have idle keys beside the other kinds.
    pub fn refuse_idle_keys(&self) -> Result<()> {
        let used: &[&str] = match self.kind {
            ObjectiveKind::Torque => &["patches", "direction", "centre"],
            ObjectiveKind::MeanTemperature | ObjectiveKind::MeanScalar => &["patches", "field"],
            ObjectiveKind::Uniformity => &["outlet"],
            ObjectiveKind::Sum => &[],
            _ => return Ok(()),
        };
        let given = [
            ("outlet", self.outlet.is_some()),
            ("patches", !self.patches.is_empty()),
            ("direction", self.direction.is_some()),
            ("centre", self.centre.is_some()),
            ("field", self.field.is_some()),
        ];
        match given.iter().find(|(key, is_given)| *is_given && !used.contains(key)) {
            Some((key, _)) => Err(Error::config(format!("objective.{key}"), "means nothing to this kind; remove it")),
            None => Ok(()),
        }
    }

    /// The name of the passive scalar that it needs.
    pub fn tracer(&self) -> Result<Option<&str>> {
        if self.parts().any(|part| part.field.is_some() != (part.kind == ObjectiveKind::MeanScalar)) {
            return Err(Error::config(
                "objective.field",
                "names the scalar of the kind mean-scalar; give both, or neither",
            ));
        }
        let mut names = self.parts().filter_map(|part| part.field.as_deref());
        let first = names.next();
        match names.all(|name| Some(name) == first) {
            true => Ok(first),
            false => Err(Error::config("objective.terms", "name several passive scalars, and the twin solves for one")),
        }
    }
}
