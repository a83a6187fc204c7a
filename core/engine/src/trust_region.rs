//! Trust-region steps: optimize on the twins near the best run, and let the simulator judge the result.

use graytwin_abi::{Error, Query, Result};
use rayon::prelude::*;

use crate::data::{Run, unless_diverged};
use crate::feasible::Feasible;
use crate::trained::Trained;

const MOST_ITERATIONS: usize = 80;
/// A step is taken if it beats the worst of so many values, since spectral steps do not descend every time.
const MEMORY: usize = 6;
/// The search ends once so many iterations together add under `LEAST_GAIN` of the gain so far.
const PATIENCE: usize = 8;
const LEAST_GAIN: f64 = 5e-4;

/// One realization of the model: the twin of its best run with its weight, and that twin's training.
pub type Realization<'a> = (Run<'a>, &'a Trained);

/// Controls worth a run of the simulator.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    /// The controls.
    pub controls: Vec<f64>,
    /// The twins' objective there less that at the centre. The simulator's value at the centre plus this is the prediction.
    pub change: f64,
    /// The largest move of a control, in its scale.
    pub length: f64,
}

/// A function's value and gradient; `None` where it cannot be had.
type Sample = Option<(f64, Vec<f64>)>;

/// The weighted mean of the realizations' objectives, times `sign`.
fn mean(realizations: &[Realization<'_>], controls: &[f64], sign: f64) -> Result<Sample> {
    let total: f64 = realizations.iter().map(|(run, _)| run.weight).sum();
    let adjoint = |(run, trained): &Realization<'_>| {
        let mut model = trained.model();
        model.controls = Some(controls.to_vec().into());
        unless_diverged(run.twin.adjoint(&model, &Query::default()))
    };
    let (mut value, mut gradient) = (0.0, vec![0.0; controls.len()]);
    for (outcome, (run, _)) in realizations.par_iter().map(adjoint).collect::<Vec<_>>().into_iter().zip(realizations) {
        let (Some(own), share) = (outcome?, sign * run.weight / total) else { return Ok(None) };
        value += share * own.value;
        gradient.iter_mut().zip(own.controls.iter()).for_each(|(sum, own)| *sum += share * own);
    }
    let is_finite = value.is_finite() && gradient.iter().all(|slope| slope.is_finite());
    Ok(is_finite.then_some((value, gradient)))
}

/// Minimizes by Birgin, Martínez and Raydan's spectral projected gradient. Returns the best point and its value less
/// that at `start`. The first step moves no control by more than `first_step` scales.
fn minimize(
    function: impl Fn(&[f64]) -> Result<Sample>,
    feasible: &Feasible,
    start: &[f64],
    first_step: f64,
) -> Result<(Vec<f64>, f64)> {
    let (first, mut gradient) =
        function(start)?.ok_or_else(|| Error::diverged("the twin diverges at the best run's own controls"))?;
    let scales = &feasible.scales;
    let steepest = |gradient: &[f64]| {
        gradient.iter().zip(scales).map(|(slope, scale)| (slope * scale).abs()).fold(f64::MIN_POSITIVE, f64::max)
    };
    let (mut here, mut best, mut values, mut bests) = (start.to_vec(), start.to_vec(), vec![first], vec![first]);
    let mut length = first_step / steepest(&gradient);
    for _ in 0..MOST_ITERATIONS {
        let downhill: Vec<f64> =
            (0..here.len()).map(|at| here[at] - length * gradient[at] * scales[at].powi(2)).collect();
        let aim = feasible.project(&downhill)?;
        let slope: f64 = (0..here.len()).map(|at| gradient[at] * (aim[at] - here[at])).sum();
        let (ceiling, lowest) =
            (values.iter().rev().take(MEMORY).copied().fold(f64::MIN, f64::max), bests[bests.len() - 1]);
        if -slope <= 1e-13 * first.abs() + 1e-7 * (first - lowest) {
            break;
        }
        let mut taken = None;
        for share in (0..6).map(|cuts| 0.3f64.powi(cuts)) {
            let trial: Vec<f64> = aim.iter().zip(&here).map(|(aim, here)| aim - (1.0 - share) * (aim - here)).collect();
            taken = function(&trial)?
                .filter(|(value, _)| *value <= ceiling + 1e-4 * share * slope)
                .map(|sample| (trial, sample));
            if taken.is_some() {
                break;
            }
        }
        let Some((next, (value, next_gradient))) = taken else { break };
        let moved: f64 = (0..here.len()).map(|at| ((next[at] - here[at]) / scales[at]).powi(2)).sum();
        let bend: f64 = (0..here.len()).map(|at| (next[at] - here[at]) * (next_gradient[at] - gradient[at])).sum();
        length = (moved / bend.max(f64::MIN_POSITIVE)).min(1e3 * first_step / steepest(&next_gradient));
        (here, gradient) = (next, next_gradient);
        if value < lowest {
            best.clone_from(&here);
        }
        values.push(value);
        bests.push(value.min(lowest));
        if bests
            .iter()
            .rev()
            .nth(PATIENCE)
            .is_some_and(|earlier| earlier - value.min(lowest) < LEAST_GAIN * (first - lowest))
        {
            break;
        }
    }
    Ok((best, bests[bests.len() - 1] - first))
}

/// How far from the best run the twins are believed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrustRegion {
    /// The most that a control may move, in its scale.
    pub radius: f64,
    /// Whether a greater objective is better.
    pub maximize: bool,
}

impl TrustRegion {
    fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    /// The twins' optimum within the region around `centre`, which is feasible.
    pub fn propose(&self, realizations: &[Realization<'_>], feasible: &Feasible, centre: &[f64]) -> Result<Proposal> {
        let function = |controls: &[f64]| mean(realizations, controls, self.sign());
        let (controls, change) = minimize(function, &feasible.near(centre, self.radius), centre, self.radius)?;
        let length =
            (0..centre.len()).map(|at| (controls[at] - centre[at]).abs() / feasible.scales[at]).fold(0.0, f64::max);
        Ok(Proposal { controls, change: self.sign() * change, length })
    }

    /// Whether the simulator's own change of the objective is a gain; `None` stands for a run that failed. The region
    /// shrinks if little of the predicted gain came true, and grows if most did.
    pub fn judge(&mut self, proposal: &Proposal, change: Option<f64>) -> bool {
        let share = change.map_or(f64::NEG_INFINITY, |change| change / proposal.change);
        if share.is_nan() || share < 0.25 {
            self.radius = proposal.length.min(self.radius) / 3.0;
        } else if share > 0.75 {
            self.radius = self.radius.max(3.0 * proposal.length);
        }
        change.is_some_and(|change| self.sign() * change < 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feasible::Constraint;

    fn capped(lower: f64, upper: f64) -> Feasible {
        let constraints = vec![Constraint { terms: vec![(0, 1.0), (1, 1.0), (2, 0.01)], lower, upper }];
        Feasible { bounds: vec![(0.0, 3.0), (0.5, 3.0), (0.0, 300.0)], scales: vec![1.0, 1.0, 100.0], constraints }
    }

    #[test]
    fn the_minimum_under_a_bound_and_a_cap_is_the_known_one() {
        // With the second control on its bound, the other two share what is left in inverse proportion to their weights.
        let function = |x: &[f64]| {
            let gaps = [x[0] - 2.0, x[1] + 1.0, 0.01 * x[2] - 2.0];
            let value = gaps[0].powi(2) + gaps[1].powi(2) + 4.0 * gaps[2].powi(2);
            Ok(Some((value, vec![2.0 * gaps[0], 2.0 * gaps[1], 0.08 * gaps[2]])))
        };
        let (best, _) = minimize(function, &capped(f64::NEG_INFINITY, 3.5), &[0.1, 2.0, 10.0], 0.5).unwrap();
        assert!((best[0] - 1.2).abs() < 1e-3 && best[1] == 0.5 && (best[2] - 180.0).abs() < 0.1, "{best:?}");
    }

    #[test]
    fn projection_meets_constraints_that_share_controls_or_says_that_none_can() {
        let mut feasible = capped(2.0, 2.0);
        feasible.constraints.push(Constraint { terms: vec![(0, 1.0), (1, -1.0)], lower: 0.3, upper: f64::INFINITY });
        let x = feasible.project(&[-4.0, 9.0, 50.0]).unwrap();
        assert!((x[0] + x[1] + 0.01 * x[2] - 2.0).abs() < 1e-8 && (x[0] - x[1] - 0.3).abs() < 1e-8, "{x:?}");
        assert!(capped(10.0, 11.0).project(&[1.0, 1.0, 1.0]).is_err());
    }

    #[test]
    fn the_region_follows_the_simulators_word() {
        let proposal = Proposal { controls: Vec::new(), change: 10.0, length: 0.3 };
        let after = |change: Option<f64>| {
            let mut region = TrustRegion { radius: 0.3, maximize: true };
            (region.judge(&proposal, change), (region.radius * 100.0).round())
        };
        assert_eq!(
            [Some(9.0), Some(5.0), Some(1.0), Some(-1.0), None].map(after),
            [(true, 90.0), (true, 30.0), (true, 10.0), (false, 10.0), (false, 10.0)]
        );
    }
}
