//! What is at stake in the conditions that were guessed, and the alternatives that size it.

use graytwin_sdk::abi::BoundaryKind::{self, *};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::PatchRole;
use graytwin_sdk::{Assumption, Stake};

use super::conditions;
use super::rules::{Boundaries, FlowRate, ScalarRule, VelocityRule};
use crate::names;
use crate::patch::Patch;

pub const FITS_AS_WELL: &str = "That fits as well, and responds otherwise to the controls.";

/// Other rules for one patch, which give the same values in the run. An empty list stays as it is.
#[derive(Clone, Default)]
pub struct Alternative {
    /// Where the patch starts in the lists over the boundary faces.
    start: usize,
    velocity: Vec<VelocityRule>,
    pressure: Vec<ScalarRule>,
    turbulence: Vec<Vec<ScalarRule>>,
    flow_rate: Option<FlowRate>,
}

impl Alternative {
    /// With `kind` for the field. With a turbulent intensity, the model's second field follows a mixing length.
    fn new(patch: Patch<'_>, field: FieldRole, kind: BoundaryKind) -> Option<Self> {
        let mut other = Self { start: patch.on_boundary().start, ..Self::default() };
        match field {
            Velocity => {
                (other.velocity, other.flow_rate) =
                    (conditions::velocity(patch, kind)?, conditions::flow_rate(patch, kind));
            }
            Pressure => other.pressure = conditions::scalar(patch, field, kind, false)?,
            _ => {
                let kinds = patch.run.model.fields().iter().zip([kind, MixingLength]);
                other.turbulence =
                    kinds.map(|(&field, kind)| conditions::scalar(patch, field, kind, true)).collect::<Option<_>>()?;
            }
        }
        Some(other)
    }

    pub fn apply(&self, boundaries: &mut Boundaries) {
        boundaries.velocity[self.start..][..self.velocity.len()].copy_from_slice(&self.velocity);
        boundaries.pressure[self.start..][..self.pressure.len()].copy_from_slice(&self.pressure);
        for (all, own) in boundaries.turbulence.iter_mut().zip(&self.turbulence) {
            all[self.start..][..own.len()].copy_from_slice(own);
        }
        boundaries.flow_rates.extend(self.flow_rate);
    }
}

/// What else a value that is guessed to be fixed may be: the stake, its words, and the kinds that the twin has for it.
fn others(patch: Patch<'_>, field: FieldRole) -> Vec<(Stake, &'static str, &'static [BoundaryKind])> {
    let is_uniform = patch.is_uniform(field);
    let is_normal = |face: usize| {
        let velocity = patch.velocity(face);
        velocity.dot(patch.normal(face)).abs() > (1.0 - 1e-6) * velocity.norm()
    };
    let of_rate: &[BoundaryKind] =
        if patch.faces().all(is_normal) { &[ProfiledMassFlow, NormalValue] } else { &[ProfiledMassFlow] };
    let by_rate = (Stake::Decides, "a fixed mass flow", of_rate);
    vec![match (field, patch.direction()) {
        (Velocity, -1 | 1) if is_uniform => by_rate,
        (Velocity, -1 | 1) => return vec![by_rate, (Stake::Bends, "a profile that follows the flow", &[])],
        (Velocity, _) if !is_uniform => (Stake::Decides, "a slip wall", &[]),
        (Pressure, -1) if !is_uniform => (Stake::Decides, "a pressure that follows the flow", &[]),
        (Pressure, -1) if patch.has_uniform_total_pressure() => {
            (Stake::Decides, "a fixed total pressure", &[TotalPressure])
        }
        (Pressure, _) if !is_uniform => (Stake::Bends, "a pressure that follows the flow", &[]),
        (Temperature | Enthalpy, _) if !is_uniform => (Stake::Bends, "a fixed heat flux", &[]),
        (Dissipation | SpecificDissipation, _) if patch.role() == PatchRole::Wall => {
            (Stake::Bends, "a wall function", &[])
        }
        _ if !is_uniform => (Stake::Bends, "a condition that follows the flow", &[]),
        (TurbulentEnergy, -1) => (Stake::Bends, "a fixed turbulent intensity", &[Intensity]),
        _ => return Vec::new(),
    }]
}

/// The assumptions in a field's guess on a patch, each with the alternatives that size it.
pub fn of(patch: Patch<'_>, field: FieldRole) -> Vec<(Assumption, Vec<Alternative>)> {
    if !patch.is_guessed(field) || patch.kind(field) != Some(Value) {
        return Vec::new();
    }
    let (on, name) = (patch.name(), names::of(field));
    let cure = match field {
        Velocity | Pressure | Temperature => format!(", or set twin.boundaries.{on}.{name}"),
        Enthalpy => format!(", or set twin.boundaries.{on}.T"),
        _ => String::new(),
    };
    let doubt = |(stake, other, kinds): (Stake, &str, &[BoundaryKind])| {
        let what = format!("On patch `{on}`, {name} is guessed to be fixed, but its values are also those of {other}.");
        let assumption = Assumption::new(stake, what, FITS_AS_WELL, format!("Give the solver's own case{cure}."));
        (assumption, kinds.iter().filter_map(|&kind| Alternative::new(patch, field, kind)).collect())
    };
    others(patch, field).into_iter().map(doubt).collect()
}

/// All that was guessed of these fields, as one assumption.
pub fn summary<'a>(patches: impl Iterator<Item = Patch<'a>>, fields: &[FieldRole]) -> Option<Assumption> {
    let guess = |patch: Patch<'_>| {
        let guessed = Vec::from_iter(fields.iter().copied().filter(|&field| patch.is_guessed(field)));
        let held = guessed.iter().filter_map(|&field| match patch.kind(field)? {
            Value => Some(names::of(field)),
            TotalPressure => Some("the total pressure"),
            Slip | Symmetry => Some("the normal velocity"),
            _ => None,
        });
        let held = held.collect::<Vec<_>>().join(" and ");
        let held = if held.is_empty() { "no more" } else { &held };
        (!guessed.is_empty()).then(|| format!("`{}` fixes {held}", patch.name()))
    };
    let guesses = patches.filter_map(guess).collect::<Vec<_>>().join(", ");
    (!guesses.is_empty()).then(|| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The output holds no boundary conditions, so they are guessed from its values: {guesses}."),
            "A value that is even over its patch is taken as fixed, so one that a fan's curve sets would be missed.",
            "Give the solver's own case, or the conditions in twin.boundaries.",
        )
    })
}
