//! Levenberg-Marquardt, on Jacobians from the tangent.

use graytwin_abi::{Loss, Result};

use super::data::{Data, Target, unless_diverged};
use super::linearization::{Linearization, misfit, stack};
use super::prior::{Prior, diagonal_system};
use crate::closures::expansion::Expansion;
use crate::closures::unknowns::Unknowns;

/// A fit ends once the linearization promises less than this share of the loss.
const LEAST_GAIN: f64 = 0.01;
/// Where the truncation error takes Newton's method, a wild trial costs as much as a hundred tame ones. A step on it is
/// damped until it moves the logarithm of no positive closure by more than this.
const REACH: f64 = 1.0;
const MORE_DAMPING: [f64; 9] = [1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0, 3.0];

/// The outcome of a fit.
pub(crate) struct Fit {
    pub unknowns: Unknowns,
    /// The sum of squared residuals at `unknowns`.
    pub loss: f64,
    /// The last linearization, which may lie one step before `unknowns`.
    pub linear: Linearization,
    /// False if the iterations ran out first.
    pub converged: bool,
}

impl Fit {
    /// The root mean square of the residuals.
    pub fn error(&self) -> f64 {
        self.linear.rms_of(self.loss)
    }
}

/// A step that lowered the penalized loss.
pub(crate) struct Step {
    pub values: Vec<f64>,
    pub unknowns: Unknowns,
    pub loss: f64,
    /// The loss that the linearization foresaw for the undamped step.
    pub foreseen: f64,
}

/// Tries ever shorter and more damped steps in the chosen columns; `None` if none lowers the penalized loss.
pub(crate) fn step(
    data: &Data<'_>,
    target: &Target,
    start: &Unknowns,
    linear: &Linearization,
    prior: &Prior,
    chosen: &[usize],
    slack: f64,
) -> Result<Option<Step>> {
    let columns: Vec<_> = chosen.iter().map(|&column| linear.columns[column].clone()).collect();
    let picked = |values: &[f64]| chosen.iter().map(|&column| values[column]).collect::<Vec<f64>>();
    let system = linear.training_system(None, chosen, 1.0);
    let foreseen = misfit(&system, &picked(&prior.solve(&system, chosen)));
    // Where columns were dropped, the others first stand in for them.
    let origin = match chosen.len() == linear.columns.len() {
        true => linear.at.clone(),
        false => prior.solve(&linear.training_system(None, chosen, 0.0), chosen),
    };
    let before = linear.loss + prior.value(&linear.at);
    let from = start.rebuilt(&columns, &picked(&origin));
    let is_limited = linear.kind == Loss::Truncation && data.takes_solves(&start.scheme);
    let is_within_reach = |values: &[f64]| {
        let is_near =
            |(to, from): (&Expansion, &Expansion)| !to.spec.positive || to.spec.scale * to.distance(from) <= REACH;
        !is_limited || start.rebuilt(&columns, values).closures.iter().zip(&from.closures).all(is_near)
    };
    for (length, damping) in [(1.0, 0.0), (0.5, 1e-5), (0.25, 1e-3), (0.1, 3e-2), (0.02, 0.3)] {
        if data.deadline.ends_fitting() {
            break;
        }
        let damped_by = |damping: f64| {
            let damped = chosen.iter().enumerate().map(|(at, &c)| (damping * system.col(at).norm_l2(), origin[c]));
            let aim = prior.solve(&stack([system.as_ref(), diagonal_system(damped).as_ref()]), chosen);
            origin.iter().zip(aim).map(|(from, to)| from + length * (to - from)).collect::<Vec<f64>>()
        };
        let dampings = [damping].into_iter().chain(MORE_DAMPING.into_iter().filter(|&more| more > damping));
        let Some(values) = dampings.map(damped_by).find(|values| is_within_reach(&picked(values))) else { continue };
        let unknowns = start.rebuilt(&columns, &picked(&values));
        let loss = data.loss(&unknowns, target)?;
        if loss + prior.value(&values) < before * (1.0 + slack) {
            return Ok(Some(Step { values, unknowns, loss, foreseen }));
        }
        if length == 1.0 && foreseen < 0.25 * linear.loss && loss.is_finite() {
            let (mut values, mut unknowns) = (values, unknowns);
            // In a curved valley a bold step overshoots, and the next lands far below where damping would crawl.
            for _ in 0..2 {
                let there = unless_diverged(data.linearize(&unknowns, target, columns.clone()))?;
                let Some(mut there) = there else { break };
                there.loss = there.loss.min(linear.loss);
                let aim = Prior::new(&unknowns, &there, data.settings.l1)
                    .solve(&there.training_system(None, &there.all(), 1.0), &there.all());
                if !is_within_reach(&aim) {
                    break;
                }
                chosen.iter().zip(&aim).for_each(|(&column, &value)| values[column] = value);
                unknowns = start.rebuilt(&columns, &aim);
                let loss = data.loss(&unknowns, target)?;
                if loss + prior.value(&values) < before {
                    return Ok(Some(Step { values, unknowns, loss, foreseen }));
                }
            }
        }
    }
    Ok(None)
}

/// Fits the coefficients and the scheme's parameters, with at most `iterations` Jacobians.
pub(crate) fn fit(data: &Data<'_>, target: &Target, start: &Unknowns, mut iterations: u64) -> Result<Fit> {
    let columns = start.columns();
    let mut unknowns = start.rebuilt(&columns, &start.values(&columns));
    loop {
        let linear = data.linearize(&unknowns, target, columns.clone())?;
        let (prior, all) = (Prior::new(&unknowns, &linear, data.settings.l1), linear.all());
        let system = linear.training_system(None, &all, 1.0);
        let (aim, before) = (prior.solve(&system, &all), linear.loss + prior.value(&linear.at));
        let worthwhile = |after: f64| after < before * (1.0 - LEAST_GAIN);
        let is_promising = worthwhile(misfit(&system, &aim) + prior.value(&aim));
        let step = if is_promising { step(data, target, start, &linear, &prior, &all, 0.0)? } else { None };
        let Some(step) = step else { return Ok(Fit { unknowns, loss: linear.loss, linear, converged: true }) };
        // A step that went as foreseen and changed little needs no further Jacobian to confirm it.
        let as_foreseen = step.loss < step.foreseen * (1.0 + LEAST_GAIN) && step.loss > 0.25 * linear.loss;
        let converged = as_foreseen || !worthwhile(step.loss + prior.value(&step.values));
        if converged || iterations <= 1 {
            return Ok(Fit { unknowns: step.unknowns, loss: step.loss, linear, converged });
        }
        (unknowns, iterations) = (step.unknowns, iterations - 1);
    }
}
