//! The controls that an optimization may choose: bounds and linear constraints.

use graytwin_abi::{Error, Result};

/// `lower ≤ Σ factor × control ≤ upper`.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    /// Pairs of a control's index and its factor.
    pub terms: Vec<(usize, f64)>,
    /// May be minus infinity.
    pub lower: f64,
    /// May be infinity.
    pub upper: f64,
}

/// A convex set of controls, with the scales in which distances are measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Feasible {
    /// Each control's least and greatest value. Equal ones hold it fixed.
    pub bounds: Vec<(f64, f64)>,
    /// Each control's scale, above zero.
    pub scales: Vec<f64>,
    /// The linear constraints.
    pub constraints: Vec<Constraint>,
}

const MOST_SWEEPS: usize = 5000;
/// A constraint counts as met within this share of its controls' scales.
const TOLERANCE: f64 = 1e-11;

impl Feasible {
    /// The part within `radius` scales of `centre` in every control.
    pub(crate) fn near(&self, centre: &[f64], radius: f64) -> Self {
        let narrowed = |at: usize| {
            let ((low, high), reach) = (self.bounds[at], radius * self.scales[at]);
            (low.max(centre[at] - reach).min(high), high.min(centre[at] + reach).max(low))
        };
        Self { bounds: (0..centre.len()).map(narrowed).collect(), ..self.clone() }
    }

    /// The nearest feasible controls, by coordinate ascent on the constraints' multipliers.
    pub fn project(&self, controls: &[f64]) -> Result<Vec<f64>> {
        // `free` is the point less the constraints' pull; the bounds then act by clamping.
        let (mut free, mut multipliers) = (controls.to_vec(), vec![0.0; self.constraints.len()]);
        let clamped = |at: usize, value: f64| value.max(self.bounds[at].0).min(self.bounds[at].1);
        for _ in 0..MOST_SWEEPS {
            let mut largest_change = 0.0f64;
            for (constraint, multiplier) in self.constraints.iter().zip(&mut multipliers) {
                let pull = |&(at, factor): &(usize, f64)| factor * self.scales[at].powi(2);
                let sum_with = |trial: f64| -> f64 {
                    constraint
                        .terms
                        .iter()
                        .map(|term| term.1 * clamped(term.0, free[term.0] - (trial - *multiplier) * pull(term)))
                        .sum()
                };
                let size = constraint.terms.iter().map(|term| term.1 * pull(term)).sum::<f64>().sqrt();
                let slack = sum_with(0.0);
                let aim = slack.max(constraint.lower).min(constraint.upper);
                let found = if (aim - slack).abs() <= TOLERANCE * size {
                    Some(0.0)
                } else {
                    root(|trial| sum_with(trial) - aim, (slack - aim) / (size * size), TOLERANCE * size)
                };
                let change = found.ok_or_else(infeasible)? - *multiplier;
                constraint.terms.iter().for_each(|term| free[term.0] -= change * pull(term));
                *multiplier += change;
                largest_change = largest_change.max(change.abs() * size);
            }
            if largest_change <= 10.0 * TOLERANCE {
                return Ok(free.iter().enumerate().map(|(at, &value)| clamped(at, value)).collect());
            }
        }
        Err(infeasible())
    }
}

fn infeasible() -> Error {
    Error::config("optimize.constraints", "no controls within the bounds meet them all; loosen one")
}

/// Where a monotone function first comes within `tolerance` of zero, on the way from 0 through `first_try`.
fn root(function: impl Fn(f64) -> f64, first_try: f64, tolerance: f64) -> Option<f64> {
    let is_past = |trial: f64| function(trial) * first_try.signum() <= 0.1 * tolerance;
    let mut far = (0..80).map(|doublings| first_try * 2f64.powi(doublings)).find(|&trial| is_past(trial))?;
    let mut near = 0.0;
    for _ in 0..64 {
        let middle = 0.5 * (near + far);
        *(if is_past(middle) { &mut far } else { &mut near }) = middle;
    }
    Some(far)
}
