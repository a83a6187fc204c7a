//! What is at stake in the conditions that were guessed, and the alternatives that size it.

use std::sync::Arc;

use graytwin_sdk::abi::BoundaryKind::{self, *};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::PatchRole;
use graytwin_sdk::{Assumption, Stake};

use super::conditions;
use super::rules::Boundaries;
use crate::names;
use crate::patch::{Patch, patches};
use crate::run::Origin;

pub const FITS_AS_WELL: &str = "That fits as well, but responds differently to the controls.";

/// Gives one patch other rules, which have the same values in the run.
pub type Alternative = Arc<dyn Fn(&mut Boundaries) + Send + Sync>;

/// With `kind` for the field. With a turbulent intensity, the model's second field follows a mixing length.
fn alternative(patch: Patch<'_>, field: FieldRole, kind: BoundaryKind) -> Option<Alternative> {
    let own = patch.on_boundary();
    Some(match field {
        Velocity => {
            let (rules, rate) = (conditions::velocity(patch, kind)?, conditions::flow_rate(patch, kind));
            Arc::new(move |all| {
                all.velocity[own.clone()].copy_from_slice(&rules);
                all.flow_rates.extend(rate);
            })
        }
        Pressure => {
            let rules = conditions::scalar(patch, field, kind, false)?;
            Arc::new(move |all| all.pressure[own.clone()].copy_from_slice(&rules))
        }
        _ => {
            let kinds = patch.run.model.fields().iter().zip([kind, MixingLength]);
            let rules = kinds.map(|(&field, kind)| conditions::scalar(patch, field, kind, true));
            let rules: Vec<_> = rules.collect::<Option<_>>()?;
            Arc::new(move |all| {
                all.turbulence.iter_mut().zip(&rules).for_each(|(all, rules)| all[own.clone()].copy_from_slice(rules));
            })
        }
    })
}

/// What else a value that is guessed to be fixed may be: the stake, its words, and the kinds that the twin has for it.
fn others(patch: Patch<'_>, field: FieldRole) -> Vec<(Stake, &'static str, &'static [BoundaryKind])> {
    let is_uniform = patch.is_uniform(field);
    let is_normal = |face: usize| {
        let velocity = patch.velocity(face);
        velocity.dot(patch.normal(face)).abs() > (1.0 - 1e-6) * velocity.norm()
    };
    let turns = patch.faces().any(|face| patch.value(field, face) != patch.value(field, patch.faces().start));
    let of_rate: &[BoundaryKind] =
        if patch.faces().all(is_normal) { &[ProfiledMassFlow, NormalValue] } else { &[ProfiledMassFlow] };
    let by_rate = (Stake::Decides, "a fixed mass flow", of_rate);
    vec![match (field, patch.direction()) {
        (Velocity, -1 | 1) if is_uniform => by_rate,
        (Velocity, -1 | 1) => return vec![by_rate, (Stake::Bends, "a profile that follows the flow", &[])],
        (Velocity, _) if !is_uniform => (Stake::Decides, "a slip wall", &[]),
        (Velocity, _) if turns => (Stake::Bends, "a rotating wall, whose speed follows its radius", &[]),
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
        (assumption, kinds.iter().filter_map(|&kind| alternative(patch, field, kind)).collect())
    };
    others(patch, field).into_iter().map(doubt).collect()
}

/// A condition that the twin lacks, and has read from its values.
pub fn of_values(patch: Patch<'_>, field: FieldRole) -> Option<Assumption> {
    let condition = patch.condition(field).filter(|it| it.origin == Origin::Values)?;
    let (stake, reading) = match condition.kind {
        // Its level may follow the flow, as on a fan's curve.
        TotalPressure => (Stake::Decides, "a fixed total pressure"),
        NoSlip => (Stake::ShowsInFit, "a wall at rest"),
        Slip => (Stake::ShowsInFit, "a slip wall"),
        NormalInflow => (Stake::ShowsInFit, "an opening that fluid enters along the normal"),
        _ => (Stake::ShowsInFit, "a zero gradient"),
    };
    let (name, field, on) = (condition.name, names::of(field), patch.name());
    let what =
        format!("The twin lacks the condition `{name}` for {field} on `{on}`, whose values are those of {reading}.");
    Some(Assumption::new(stake, what, "It is taken to stay so under other controls.", Assumption::MEASURE))
}

/// Where the flow is its own mirror image, a pair of periodic patches has the values of two planes of symmetry.
pub fn of_symmetry(patch: Patch<'_>) -> Option<Assumption> {
    let is_mirror = |it: &Patch<'_>| it.is_guessed(Velocity) && it.kind(Velocity) == Some(Symmetry);
    let is_copy = |other: &Patch<'_>| {
        let is_alike = |(a, b)| (patch.velocity(a) - other.velocity(b)).norm() <= 1e-3 * patch.velocity(a).norm();
        other.faces().len() == patch.faces().len()
            && (patch.mean_normal() + other.mean_normal()).norm() < 1e-3
            && patch.faces().zip(other.faces()).all(is_alike)
    };
    let other =
        patches(patch.run).skip(patch.index + 1).filter(|it| is_mirror(&patch) && is_mirror(it)).find(is_copy)?;
    let (one, other) = (patch.name(), other.name());
    let what = format!("`{one}` and `{other}` are guessed to be planes of symmetry, but may also be a periodic pair.");
    Some(Assumption::new(Stake::Bends, what, FITS_AS_WELL, "Give the solver's own case."))
}

/// All that was guessed of these fields, as one assumption.
pub fn summary<'a>(patches: impl Iterator<Item = Patch<'a>>, fields: &[FieldRole]) -> Option<Assumption> {
    let guess = |patch: Patch<'_>| {
        let guessed = Vec::from_iter(fields.iter().copied().filter(|&field| patch.is_guessed(field)));
        let held = guessed.iter().filter_map(|&field| match patch.kind(field)? {
            Value => Some(names::of(field)),
            TotalPressure => Some("the total pressure"),
            DevelopedVolumeFlow => Some("the flow rate"),
            Slip | Symmetry => Some("the normal velocity"),
            _ => None,
        });
        let held = held.collect::<Vec<_>>().join(" and ");
        let held = if held.is_empty() { "nothing" } else { &held };
        (!guessed.is_empty()).then(|| format!("`{}` fixes {held}", patch.name()))
    };
    let guesses = patches.filter_map(guess).collect::<Vec<_>>().join(", ");
    (!guesses.is_empty()).then(|| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The output holds no boundary conditions, so they are guessed from its values: {guesses}."),
            "A value that is uniform over its patch is taken as fixed, so one that a fan's curve sets would be missed.",
            "Give the solver's own case, or the conditions in twin.boundaries.",
        )
    })
}
