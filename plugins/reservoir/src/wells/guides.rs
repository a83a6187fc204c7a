//! Guide rates, by which a group shares out its limit.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::{GroupTarget, GuideFormula, Phase};

use super::limits::{Measure, Measures};
use crate::fluids::{GAS, OIL, WATER, dot};

/// Below this share of the largest rate, a rate or a guide rate is none.
pub const NEGLIGIBLE: f64 = 1e-9;

/// By what the share of a well, or of a group within another, is set.
#[derive(Clone, Copy)]
pub enum Guide {
    /// What it would give at its limits on pressure, at the start of the step.
    Potential,
    Fixed(Measure, f64),
    /// By the run's formula, which damps the value that the group state holds in this entry.
    Formula(usize),
    /// These surface rates, by which it had its share in the run.
    Observed([f64; 3]),
    /// It had less than its share in the run, and keeps to its own limits.
    Free,
}

pub fn measure_of(target: GroupTarget) -> Measure {
    match target {
        GroupTarget::Production(phase) | GroupTarget::Injection(phase) | GroupTarget::Reinjection(phase) => {
            Measure::Surface(phase as usize)
        }
        GroupTarget::Sales => Measure::Surface(GAS),
        GroupTarget::Liquid => Measure::Liquid,
        _ => Measure::Voidage,
    }
}

/// What guide rates follow during a step.
pub struct Guiding<'a, T> {
    pub measures: &'a Measures<'a, T>,
    pub formula: Option<&'a GuideFormula>,
    /// Whether the formula's delay is over.
    pub is_due: bool,
    /// The group state before the step, and after. A guide rate stands there as a share of the largest rate.
    pub before: &'a [T],
    pub after: Vec<T>,
}

fn by_formula<T: Real>(formula: &GuideFormula, potential: [T; 3]) -> T {
    let (own, other) = match formula.target {
        GroupTarget::Production(Phase::Gas) => (potential[GAS], potential[OIL]),
        GroupTarget::Liquid => (potential[OIL] + potential[WATER], potential[GAS]),
        _ => (potential[OIL], potential[GAS]),
    };
    if own.value() <= 0.0 {
        return T::zero();
    }
    let [a, b, c, d, e, f] = formula.coefficients;
    let power = |rate: T, exponent: f64| (rate / own).max(T::from(1e-12)).powf(exponent);
    own.powf(a) / (power(potential[WATER], d) * c + power(other, f) * e + b).max(T::from(1e-30))
}

impl<T: Real> Guiding<'_, T> {
    /// Notes in the group state the guide rate that the formula gives, if any does.
    pub fn update(&mut self, guide: Guide, potential: [T; 3]) {
        let (Guide::Formula(entry), Some(formula)) = (guide, self.formula) else { return };
        let (before, fresh) = (self.before[entry], by_formula(formula, potential) / self.measures.rate_scale);
        self.after[entry] = match before.value() > NEGLIGIBLE {
            false => fresh,
            true if !self.is_due => before,
            true => before + (if formula.may_rise { fresh } else { fresh.min(before) } - before) * formula.damping,
        };
    }

    /// A guide rate as one for `measure`; `None` if it takes no share. One of another kind is converted as `rates` are.
    pub fn rate(&self, guide: Guide, measure: Measure, injects: bool, potential: [T; 3], rates: [T; 3]) -> Option<T> {
        let weights = self.measures.weights(measure, injects);
        let (own, value) = match (guide, self.formula) {
            (Guide::Free, _) => return None,
            (Guide::Observed(rates), _) => return Some(dot(weights, rates.map(T::from))),
            (Guide::Fixed(own, value), _) => (own, T::from(value)),
            (Guide::Formula(entry), Some(formula)) => {
                (measure_of(formula.target), self.after[entry] * self.measures.rate_scale)
            }
            _ => return Some(dot(weights, potential)),
        };
        let of_own = |rates| dot(self.measures.weights(own, false), rates);
        let flowing =
            [rates, potential].into_iter().find(|&rates| of_own(rates).value() > NEGLIGIBLE * self.measures.scale(own));
        Some(
            flowing
                .filter(|_| own != measure && !injects)
                .map_or(value, |rates| value * dot(weights, rates) / of_own(rates)),
        )
    }
}
