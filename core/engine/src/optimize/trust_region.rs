//! Trust-region steps: optimize on the twins near the best run, and let the simulator judge the result.

use graytwin_abi::Result;

use super::design::Design;
use super::projected_gradient::{Limit, Sample, minimize, weighted_violation};

/// Variables worth a run of the simulator.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    /// The [`Design`]'s variables.
    pub variables: Vec<f64>,
    /// The objective that the twins expect there.
    pub objective: f64,
    /// The [merit](TrustRegion::merit) that they expect, less that at the centre.
    pub change: f64,
    /// The largest move of a variable, in its scale.
    pub length: f64,
}

/// How far from the best run the twins are believed.
#[derive(Clone, Debug, PartialEq)]
pub struct TrustRegion {
    /// The most that a variable may move, in its scale.
    pub radius: f64,
    /// Whether a greater objective is better.
    pub maximize: bool,
    /// On the quantities that follow the objective.
    pub limits: Vec<Limit>,
    /// The most calls on the twins for one proposal.
    pub evaluations: usize,
}

impl TrustRegion {
    fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    /// What a step is to lower: the objective with its sign, the prior's penalty and the weighted violations.
    pub fn merit(&self, design: &Design, variables: &[f64], quantities: &[f64]) -> f64 {
        self.sign() * quantities[0] + design.penalty(variables) + weighted_violation(&self.limits, &quantities[1..])
    }

    /// The optimum within the region around `centre`, which meets the bounds and the linear constraints. From controls,
    /// `twins` gives the objective and each limited quantity, or `None` where they diverge. It is first called at the centre.
    pub fn propose(
        &mut self,
        mut twins: impl FnMut(&[f64]) -> Result<Option<Vec<Sample>>>,
        design: &Design,
        centre: &[f64],
    ) -> Result<Proposal> {
        let (sign, near) = (self.sign(), design.feasible.near(centre, self.radius));
        let function = |variables: &[f64]| {
            let controls = design.controls(variables);
            let Some(samples) = twins(&controls)? else { return Ok(None) };
            let mut samples: Vec<Sample> =
                samples.into_iter().map(|(value, gradient)| (value, design.gradient(&controls, gradient))).collect();
            let (value, gradient) = &mut samples[0];
            *value = sign * *value + design.penalty(variables);
            gradient.iter_mut().for_each(|slope| *slope *= sign);
            design.add_penalty(variables, gradient);
            Ok(Some(samples))
        };
        let [first, best] = minimize(function, (&near, &mut self.limits), centre, (self.radius, self.evaluations))?;
        let moves = (0..centre.len()).map(|at| (best.point[at] - centre[at]).abs() / near.scales[at]);
        Ok(Proposal {
            objective: sign * (best.values[0] - design.penalty(&best.point)),
            change: best.merit(&self.limits) - first.merit(&self.limits),
            length: moves.fold(0.0, f64::max),
            variables: best.point,
        })
    }

    /// Whether the simulator's own change of the merit is a gain; `None` stands for a run that failed. The region
    /// shrinks if little of the predicted gain came true, and grows if most did.
    pub fn judge(&mut self, proposal: &Proposal, change: Option<f64>) -> bool {
        let share = change.map_or(f64::NEG_INFINITY, |change| change / proposal.change);
        if share.is_nan() || share < 0.25 {
            self.radius = proposal.length.min(self.radius) / 3.0;
        } else if share > 0.75 {
            self.radius = self.radius.max(3.0 * proposal.length);
        }
        change.is_some_and(|change| change < 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_region_follows_the_simulators_word() {
        let proposal = Proposal { variables: Vec::new(), objective: 0.0, change: -10.0, length: 0.3 };
        let after = |change: Option<f64>| {
            let mut region = TrustRegion { radius: 0.3, maximize: true, limits: Vec::new(), evaluations: 1 };
            (region.judge(&proposal, change), (region.radius * 100.0).round())
        };
        assert_eq!(
            [Some(-9.0), Some(-5.0), Some(-1.0), Some(1.0), None].map(after),
            [(true, 90.0), (true, 30.0), (true, 10.0), (false, 10.0), (false, 10.0)]
        );
    }
}
