//! Birgin, Martínez and Raydan's spectral projected gradient. Nonlinear constraints are linearized at each iterate, and a
//! step is judged by the value plus their weighted violations.

use graytwin_abi::{Error, Result};

use super::feasible::{Constraint, Feasible};

const MOST_ITERATIONS: usize = 80;
/// A step is taken if it beats the worst of so many values, since spectral steps do not descend every time.
const MEMORY: usize = 6;
/// The search ends once so many iterations together add under `LEAST_GAIN` of the gain so far.
const PATIENCE: usize = 8;
const LEAST_GAIN: f64 = 5e-4;
/// A solver takes long to give up, so a twin that diverges counts for so many calls more.
const COST_OF_DIVERGING: usize = 3;
/// A violation weighs at least so many times what it could gain, were there no bounds.
const PENALTY_MARGIN: f64 = 2.0;
const MULTIPLIER_SWEEPS: usize = 20;

/// A quantity's value and gradient.
pub type Sample = (f64, Vec<f64>);

/// `lower ≤ quantity ≤ upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    /// May be minus infinity.
    pub lower: f64,
    /// May be infinity.
    pub upper: f64,
    /// What a unit of violation counts for beside the objective. A search raises it as far as it must.
    pub weight: f64,
}

impl Limit {
    /// How far a value lies outside.
    pub fn violation(&self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper).max(0.0)
    }
}

pub(crate) fn weighted_violation(limits: &[Limit], values: &[f64]) -> f64 {
    limits.iter().zip(values).fold(0.0, |sum, (limit, &value)| sum + limit.weight * limit.violation(value))
}

/// A point, with the value to be minimized and then each limited quantity.
pub(crate) struct Iterate {
    pub point: Vec<f64>,
    pub values: Vec<f64>,
}

impl Iterate {
    pub fn merit(&self, limits: &[Limit]) -> f64 {
        self.values[0] + weighted_violation(limits, &self.values[1..])
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The point nearest to `wanted` that meets the linearized limits or, if none does, comes a part of the way.
fn project(
    feasible: &Feasible,
    limits: &[Limit],
    here: &Iterate,
    gradients: &[Vec<f64>],
    wanted: &[f64],
) -> Result<Vec<f64>> {
    for share in [1.0, 0.3, 0.05, 0.0].into_iter().filter(|_| !limits.is_empty()) {
        let mut narrowed = feasible.clone();
        for ((limit, &value), gradient) in limits.iter().zip(&here.values[1..]).zip(&gradients[1..]) {
            let (offset, slack) = (dot(gradient, &here.point) - value, (1.0 - share) * limit.violation(value));
            let terms = gradient.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
            narrowed.constraints.push(Constraint {
                terms,
                lower: limit.lower + offset - slack,
                upper: limit.upper + offset + slack,
            });
        }
        if let Ok(point) = narrowed.project(wanted) {
            return Ok(point);
        }
    }
    feasible.project(if limits.is_empty() { wanted } else { &here.point })
}

/// The limits' multipliers, from how far they held `aim` back from `wanted` in the variables that are at no bound.
fn multipliers(feasible: &Feasible, gradients: &[Vec<f64>], [wanted, aim]: [&[f64]; 2], length: f64) -> Vec<f64> {
    let is_free = |&at: &usize| feasible.bounds[at].0 < aim[at] && aim[at] < feasible.bounds[at].1;
    let (free, scales) = (Vec::from_iter((0..aim.len()).filter(is_free)), &feasible.scales);
    let mut left = Vec::from_iter(free.iter().map(|&at| (wanted[at] - aim[at]) / (length * scales[at])));
    let normals =
        Vec::from_iter(gradients.iter().map(|own| Vec::from_iter(free.iter().map(|&at| own[at] * scales[at]))));
    let mut found = vec![0.0; normals.len()];
    for (at, normal) in normals.iter().enumerate().cycle().take(MULTIPLIER_SWEEPS * normals.len()) {
        let change = dot(normal, &left) / dot(normal, normal).max(f64::MIN_POSITIVE);
        left.iter_mut().zip(normal).for_each(|(left, part)| *left -= change * part);
        found[at] += change;
    }
    found
}

/// The first iterate and the best. `function` gives `None` where it cannot be had, and is called at most `most` times. The
/// first step moves no variable by more than `first_step` scales.
pub(crate) fn minimize(
    mut function: impl FnMut(&[f64]) -> Result<Option<Vec<Sample>>>,
    (feasible, limits): (&Feasible, &mut [Limit]),
    start: &[f64],
    (first_step, most): (f64, usize),
) -> Result<[Iterate; 2]> {
    let mut calls = 0..most;
    let mut sample = |point: Vec<f64>| -> Result<Option<(Iterate, Vec<Vec<f64>>)>> {
        let found = if calls.next().is_some() { function(&point)? } else { None };
        calls.start += if found.is_none() { COST_OF_DIVERGING } else { 0 };
        Ok(found
            .map(|samples| samples.into_iter().unzip())
            .map(|(values, gradients)| (Iterate { point, values }, gradients)))
    };
    let (first, mut gradients) =
        sample(start.to_vec())?.ok_or_else(|| Error::diverged("the twin diverges at the best run's own controls"))?;
    let (scales, all) = (&feasible.scales, || 0..start.len());
    let steepest =
        |gradient: &[f64]| all().map(|at| (gradient[at] * scales[at]).abs()).fold(f64::MIN_POSITIVE, f64::max);
    let size = |gradient: &[f64]| all().map(|at| (gradient[at] * scales[at]).powi(2)).sum::<f64>().sqrt();
    for (limit, gradient) in limits.iter_mut().zip(&gradients[1..]).filter(|(_, gradient)| size(gradient) > 0.0) {
        limit.weight = limit.weight.max(PENALTY_MARGIN * size(&gradients[0]).max(1e-100) / size(gradient));
    }
    let (mut path, mut length) = (vec![first], first_step / steepest(&gradients[0]));
    let lowest = |path: &[Iterate], limits: &[Limit]| path.iter().map(|it| it.merit(limits)).fold(f64::MAX, f64::min);
    for _ in 0..MOST_ITERATIONS {
        let (here, gradient) = (&path[path.len() - 1], &gradients[0]);
        let downhill: Vec<f64> = all().map(|at| here.point[at] - length * gradient[at] * scales[at].powi(2)).collect();
        let aim = project(feasible, limits, here, &gradients, &downhill)?;
        let step: Vec<f64> = all().map(|at| aim[at] - here.point[at]).collect();
        let foreseen: Vec<f64> =
            here.values.iter().zip(&gradients).map(|(value, own)| value + dot(own, &step)).collect();
        let mended = weighted_violation(limits, &here.values[1..]) - weighted_violation(limits, &foreseen[1..]);
        // A step toward the limits must count as a gain, whatever it costs.
        let raise = if mended > 1e-9 * dot(gradient, &step).abs() {
            (2.0 * dot(gradient, &step) / mended).max(1.0)
        } else {
            1.0
        };
        limits.iter_mut().for_each(|limit| limit.weight *= raise);
        let (slope, at_first) = (dot(gradient, &step) - raise * mended, path[0].merit(limits));
        if -slope <= 1e-13 * at_first.abs() + 1e-7 * (at_first - lowest(&path, limits)) {
            break;
        }
        let mut taken = None;
        for share in (0..6).map(|cuts| 0.3f64.powi(cuts)) {
            let found = sample(all().map(|at| aim[at] - (1.0 - share) * step[at]).collect())?;
            // Near the objective's own minimum, only its curvature shows what a step toward the limits costs.
            if let Some((trial, _)) = found.as_ref().filter(|_| dot(gradient, &step) >= 0.0) {
                let mended =
                    weighted_violation(limits, &here.values[1..]) - weighted_violation(limits, &trial.values[1..]);
                let raise =
                    if mended > 0.0 { (2.0 * (trial.values[0] - here.values[0]) / mended).max(1.0) } else { 1.0 };
                limits.iter_mut().for_each(|limit| limit.weight *= raise);
            }
            let ceiling = path.iter().rev().take(MEMORY).map(|it| it.merit(limits)).fold(f64::MIN, f64::max);
            taken = found.filter(|(trial, _)| trial.merit(limits) <= ceiling + 1e-4 * share * slope);
            if taken.is_some() {
                break;
            }
        }
        let Some((next, next_gradients)) = taken else { break };
        let moved = |at: usize| next.point[at] - here.point[at];
        // That of the Lagrangian, since a step along a curved limit must be short even if the value is linear.
        let factors = [1.0].into_iter().chain(multipliers(feasible, &gradients[1..], [&downhill, &aim], length));
        let bend = |of: usize| all().map(|at| moved(at) * (next_gradients[of][at] - gradients[of][at])).sum::<f64>();
        let curvature: f64 = factors.enumerate().map(|(of, factor)| factor * bend(of)).sum();
        let spectral = all().map(|at| (moved(at) / scales[at]).powi(2)).sum::<f64>() / curvature.max(f64::MIN_POSITIVE);
        length = spectral.min(1e3 * first_step / steepest(&next_gradients[0]));
        gradients = next_gradients;
        path.push(next);
        let (earlier, now) = (lowest(&path[..path.len().saturating_sub(PATIENCE)], limits), lowest(&path, limits));
        if earlier - now < LEAST_GAIN * (at_first - now) {
            break;
        }
    }
    let best = (0..path.len()).min_by(|&a, &b| path[a].merit(limits).total_cmp(&path[b].merit(limits))).unwrap_or(0);
    Ok([0, best].map(|at| Iterate { point: path[at].point.clone(), values: path[at].values.clone() }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn capped(lower: f64, upper: f64) -> Feasible {
        let constraints = vec![Constraint { terms: vec![(0, 1.0), (1, 1.0), (2, 0.01)], lower, upper }];
        Feasible { bounds: vec![(0.0, 3.0), (0.5, 3.0), (0.0, 300.0)], scales: vec![1.0, 1.0, 100.0], constraints }
    }

    #[test]
    fn a_linear_value_follows_a_curved_limit_in_few_steps() {
        let free = Feasible { bounds: vec![(-9.0, 9.0); 2], scales: vec![1.0; 2], constraints: Vec::new() };
        let function = |x: &[f64]| {
            let ellipse = (x[0] * x[0] + 4.0 * x[1] * x[1], vec![2.0 * x[0], 8.0 * x[1]]);
            Ok(Some(vec![(-x[0] - x[1], vec![-1.0; 2]), ellipse]))
        };
        let mut limits = [Limit { lower: f64::NEG_INFINITY, upper: 1.0, weight: 0.0 }];
        let [_, best] = minimize(function, (&free, &mut limits), &[0.0, 0.5], (0.25, 12)).unwrap();
        assert!((best.values[0] + 1.25f64.sqrt()).abs() + (best.values[1] - 1.0).abs() < 1e-3, "{:?}", best.values);
    }

    #[test]
    fn the_minimum_under_a_bound_and_a_cap_is_the_known_one() {
        // With the second control on its bound, the other two share what is left in inverse proportion to their weights.
        let function = |x: &[f64]| {
            let gaps = [x[0] - 2.0, x[1] + 1.0, 0.01 * x[2] - 2.0];
            let value = gaps[0].powi(2) + gaps[1].powi(2) + 4.0 * gaps[2].powi(2);
            Ok(Some(vec![(value, vec![2.0 * gaps[0], 2.0 * gaps[1], 0.08 * gaps[2]])]))
        };
        let [_, Iterate { point: best, .. }] =
            minimize(function, (&capped(f64::NEG_INFINITY, 3.5), &mut []), &[0.1, 2.0, 10.0], (0.5, 500)).unwrap();
        assert!((best[0] - 1.2).abs() < 1e-3 && best[1] == 0.5 && (best[2] - 180.0).abs() < 0.1, "{best:?}");
    }

    #[test]
    fn the_point_of_a_circle_nearest_to_another_is_found_from_inside_it_and_from_beyond() {
        let function = |x: &[f64]| {
            let gaps = [x[0] - 3.0, x[1] - 4.0];
            Ok(Some(vec![
                (dot(&gaps, &gaps), vec![2.0 * gaps[0], 2.0 * gaps[1]]),
                (dot(x, x), vec![2.0 * x[0], 2.0 * x[1]]),
            ]))
        };
        let feasible = Feasible { bounds: vec![(-9.0, 9.0); 2], scales: vec![1.0; 2], constraints: Vec::new() };
        for start in [[0.5, -0.2], [3.0, 4.0]] {
            let limits = &mut [Limit { lower: 16.0, upper: 16.0, weight: 0.0 }];
            let [_, Iterate { point, .. }] = minimize(function, (&feasible, limits), &start, (0.5, 500)).unwrap();
            assert!((point[0] - 2.4).hypot(point[1] - 3.2) < 1e-2, "{point:?}");
        }
    }

    #[test]
    fn projection_meets_constraints_that_share_controls_or_says_that_none_can() {
        let mut feasible = capped(2.0, 2.0);
        feasible.constraints.push(Constraint { terms: vec![(0, 1.0), (1, -1.0)], lower: 0.3, upper: f64::INFINITY });
        let x = feasible.project(&[-4.0, 9.0, 50.0]).unwrap();
        assert!((x[0] + x[1] + 0.01 * x[2] - 2.0).abs() < 1e-8 && (x[0] - x[1] - 0.3).abs() < 1e-8, "{x:?}");
        assert!(capped(10.0, 11.0).project(&[1.0, 1.0, 1.0]).is_err());
    }
}
