//! The formula for guide rates that a restart step has.

use graytwin_abi::Result;
use graytwin_abi::reservoir::{GroupTarget, GuideFormula, Phase};

use super::head;
use super::restart::Step;
use super::units::UnitSystem;

/// The item of INTEHEAD with the formula's phase, which is negative if guide rates may not rise.
const PHASE: usize = 58;
/// Items of DOUBHEAD.
const COEFFICIENTS: usize = 87;
const DELAY: usize = 97;
const DAMPING: usize = 144;

/// What GUIDERAT says.
#[derive(Clone, Copy, PartialEq)]
pub enum Formula {
    Absent,
    Known(GuideFormula),
    /// One on reservoir volume or on a combination of rates.
    Other,
}

/// The kind of rate that a guide rate of that code is.
pub fn target(code: usize) -> Option<GroupTarget> {
    match code {
        1..=3 => Some(GroupTarget::Production([Phase::Oil, Phase::Water, Phase::Gas][code - 1])),
        4 => Some(GroupTarget::Liquid),
        _ => None,
    }
}

/// The guide rates for oil, water and gas that start at an item of XWEL or XGRP.
pub fn shown(flows: &[f64], first: usize) -> Option<[f64; 3]> {
    let rates: [f64; 3] = flows.get(first..first + 3)?.try_into().ok()?;
    rates.iter().all(|rate| (0.0..1e19).contains(rate)).then_some(rates)
}

pub fn formula(step: &Step) -> Result<Formula> {
    let (items, mut formula) = (step.arrays.numbers("DOUBHEAD")?, GuideFormula::default());
    let given = |at: usize| items.get(at).copied().filter(|value| value.abs() < 1e19).unwrap_or(0.0);
    formula.coefficients = std::array::from_fn(|at| given(COEFFICIENTS + at));
    if formula.coefficients.iter().all(|value| value.abs() < 1e-30) {
        return Ok(Formula::Absent);
    }
    let phase = step.header.get(PHASE).copied().unwrap_or(0.0);
    let Some(target) = target(phase.abs() as usize).filter(|_| given(DAMPING) > 0.0) else { return Ok(Formula::Other) };
    // Flow writes the delay in seconds.
    let system = UnitSystem::of(&step.header).filter(|_| head::is_flows(&step.header));
    formula.delay = given(DELAY) / system.map_or(1.0, |system| system.units().sizes.time);
    (formula.target, formula.damping, formula.may_rise) = (target, given(DAMPING), phase > 0.0);
    Ok(Formula::Known(formula))
}
