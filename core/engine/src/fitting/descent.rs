//! L-BFGS and mini-batch SGD, on gradients from the adjoint.
//!
//! Both work in coordinates that one Jacobian has whitened: in the sigmoids' own, neither gets anywhere.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient, State, TerminationReason};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use faer::Mat;
use graytwin_abi::{Direction, Error, Result};

use super::data::{Data, Target, Window, draw, unless_diverged};
use super::levenberg::Fit;
use super::linearization::{Linearization, back_substitute, dot, least_squares};
use super::prior::Prior;
use crate::closures::unknowns::Unknowns;

type Outcome<T> = std::result::Result<T, argmin::core::Error>;

/// The penalized loss over twice its first value, as a function of y, with values = start + √loss R⁻¹ y.
struct Whitened<'a> {
    data: &'a Data<'a>,
    target: &'a Target,
    start: &'a Unknowns,
    linear: Linearization,
    prior: Prior,
    triangle: Mat<f64>,
    directions: Vec<Direction>,
    /// The lowest loss seen, which outlives a line search that gives up.
    best: RefCell<(f64, Vec<f64>)>,
}

impl<'a> Whitened<'a> {
    fn new(data: &'a Data<'a>, target: &'a Target, start: &'a Unknowns) -> Result<Self> {
        let linear = data.linearize(start, target, start.columns())?;
        let (prior, all) = (Prior::new(start, &linear, data.settings.l1), linear.all());
        let system = prior.with_ridge(&linear.training_system(None, &all, 1.0), &all);
        let (triangle, directions) = (least_squares(system).1, start.directions(&linear.columns));
        let best = RefCell::new((f64::INFINITY, vec![0.0; all.len()]));
        Ok(Self { data, target, start, linear, prior, triangle, directions, best })
    }

    fn size(&self) -> f64 {
        self.linear.loss.max(f64::MIN_POSITIVE).sqrt()
    }

    fn values(&self, whitened: &[f64]) -> Vec<f64> {
        let change = back_substitute(&self.triangle, whitened);
        self.linear.at.iter().zip(change).map(|(value, change)| value + self.size() * change).collect()
    }

    fn unknowns(&self, whitened: &[f64]) -> Unknowns {
        self.start.rebuilt(&self.linear.columns, &self.values(whitened))
    }

    /// The gradient as estimated from `target`, which holds the share `share` of the data.
    fn slope(&self, whitened: &[f64], target: &Target, share: f64) -> Result<Option<Vec<f64>>> {
        let outcome = unless_diverged(self.data.slope(&self.unknowns(whitened), target, &self.directions))?;
        let Some((_, of_loss)) = outcome else { return Ok(None) };
        let mut slope = self.prior.gradient(&self.values(whitened));
        for row in 0..slope.len() {
            let column = self.triangle.col_as_slice(row);
            let raw = (slope[row] + of_loss[row] / share) / (2.0 * self.size());
            slope[row] =
                if column[row] == 0.0 { 0.0 } else { (raw - dot(&column[..row], &slope[..row])) / column[row] };
        }
        Ok(slope.iter().all(|entry| entry.is_finite()).then_some(slope))
    }

    fn finish(self, converged: bool) -> Result<Fit> {
        let unknowns = self.unknowns(&self.best.borrow().1);
        Ok(Fit { loss: self.data.loss(&unknowns, self.target)?, unknowns, linear: self.linear, converged })
    }
}

impl CostFunction for &Whitened<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, whitened: &Vec<f64>) -> Outcome<f64> {
        let loss = self.data.loss(&self.unknowns(whitened), self.target)? + self.prior.value(&self.values(whitened));
        let cost = loss / (2.0 * self.size().powi(2));
        if cost < self.best.borrow().0 {
            self.best.replace((cost, whitened.clone()));
        }
        // More-Thuente backs off from a large value, but not from an infinite one.
        Ok(cost.min(1e6))
    }
}

impl Gradient for &Whitened<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, whitened: &Vec<f64>) -> Outcome<Vec<f64>> {
        // With no slope, the solver stops.
        if self.data.deadline.ends_fitting() {
            return Ok(vec![0.0; whitened.len()]);
        }
        // Where the twin diverges, the way down leads back to the start.
        Ok(self.slope(whitened, self.target, 1.0)?.unwrap_or_else(|| whitened.clone()))
    }
}

/// Recovers the twin's own error from argmin's wrapper.
fn unwrap_error(error: argmin::core::Error) -> Error {
    error.downcast().unwrap_or_else(|other| Error::internal(format!("the optimizer failed: {other}")))
}

/// Fits by L-BFGS.
pub(crate) fn lbfgs(data: &Data<'_>, target: &Target, start: &Unknowns, iterations: u64) -> Result<Fit> {
    let problem = Whitened::new(data, target, start)?;
    let origin = vec![0.0; problem.directions.len()];
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 20).with_tolerance_cost(1e-9).map_err(unwrap_error)?;
    let executor = Executor::new(&problem, solver).configure(|state| state.param(origin).max_iters(iterations));
    let outcome = executor.ctrlc(false).run().map_err(unwrap_error)?;
    let converged = outcome.state.get_termination_reason() == Some(&TerminationReason::SolverConverged);
    problem.finish(converged)
}

/// Fits by mini-batch SGD, the paper's Algorithm 2, with a step size that falls to zero over the iterations. A mini-batch
/// is a few whole intervals, since calls on a twin are coarse.
pub(crate) fn sgd(data: &Data<'_>, target: &Target, start: &Unknowns, iterations: u64) -> Result<Fit> {
    let (problem, settings) = (Whitened::new(data, target, start)?, data.settings);
    let mut here = vec![0.0; problem.directions.len()];
    (&problem).cost(&here).map_err(unwrap_error)?;
    let mut intervals: Vec<Window> = target.windows.iter().flat_map(|window| window.cut(1)).collect();
    let (count, size) = (intervals.len(), settings.batch.min(intervals.len()));
    for iteration in (0..iterations).take_while(|_| !data.deadline.ends_fitting()) {
        for slot in 0..size {
            intervals.swap(slot, slot + draw(settings.seed, &[iteration as usize, slot]) as usize % (count - slot));
        }
        let batch = Target { loss: target.loss, windows: intervals[..size].to_vec() };
        let rate = settings.learning_rate * (1.0 - iteration as f64 / iterations as f64);
        if let Some(slope) = problem.slope(&here, &batch, size as f64 / count as f64)? {
            // No sound step is longer than the first residual, which is 1 here.
            let rate = rate / dot(&slope, &slope).sqrt().max(1.0);
            here.iter_mut().zip(slope).for_each(|(value, slope)| *value -= rate * slope);
        } else {
            here.iter_mut().for_each(|value| *value /= 2.0);
        }
    }
    (&problem).cost(&here).map_err(unwrap_error)?;
    problem.finish(true)
}
