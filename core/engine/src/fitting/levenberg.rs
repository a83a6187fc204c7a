//! Levenberg-Marquardt, as an argmin solver.

use argmin::core::{Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus};
use graytwin_abi::{Error, Result};

use super::data::{Data, Target, unless_diverged};
use super::linearization::{Linearization, misfit, stack};
use super::prior::{Prior, diagonal_system};
use crate::closures::unknowns::Unknowns;

/// A fit ends once the linearization promises less than this share of the loss.
const LEAST_GAIN: f64 = 0.01;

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

/// A loss as a function of the values of `start`'s columns.
pub(crate) struct LeastSquares<'a> {
    pub data: &'a Data<'a>,
    pub target: &'a Target,
    pub start: &'a Unknowns,
}

/// A step that lowered the penalized loss.
pub(crate) struct Step {
    pub values: Vec<f64>,
    pub unknowns: Unknowns,
    pub loss: f64,
    /// The loss that the linearization foresaw for the undamped step.
    pub foreseen: f64,
}

impl LeastSquares<'_> {
    /// Tries ever shorter and more damped steps in the chosen columns; `None` if none lowers the penalized loss.
    pub fn step(&self, linear: &Linearization, prior: &Prior, chosen: &[usize], slack: f64) -> Result<Option<Step>> {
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
        for (length, damping) in [(1.0, 0.0), (0.5, 1e-5), (0.25, 1e-3), (0.1, 3e-2), (0.02, 0.3)] {
            let damped = chosen.iter().enumerate().map(|(at, &c)| (damping * system.col(at).norm_l2(), origin[c]));
            let aim = prior.solve(&stack([system.as_ref(), diagonal_system(damped).as_ref()]), chosen);
            let values: Vec<f64> = origin.iter().zip(aim).map(|(from, to)| from + length * (to - from)).collect();
            let unknowns = self.start.rebuilt(&columns, &picked(&values));
            let loss = self.data.loss(&unknowns, self.target)?;
            if loss + prior.value(&values) < before * (1.0 + slack) {
                return Ok(Some(Step { values, unknowns, loss, foreseen }));
            }
            if length == 1.0 && foreseen < 0.25 * linear.loss && loss.is_finite() {
                let (mut values, mut unknowns) = (values, unknowns);
                // In a curved valley a bold step overshoots, and the next lands far below where damping would crawl.
                for _ in 0..2 {
                    let there = unless_diverged(self.data.linearize(&unknowns, self.target, columns.clone()))?;
                    let Some(mut there) = there else { break };
                    there.loss = there.loss.min(linear.loss);
                    let aim = Prior::new(&unknowns, &there, self.data.settings.l1)
                        .solve(&there.training_system(None, &there.all(), 1.0), &there.all());
                    chosen.iter().zip(&aim).for_each(|(&column, &value)| values[column] = value);
                    unknowns = self.start.rebuilt(&columns, &aim);
                    let loss = self.data.loss(&unknowns, self.target)?;
                    if loss + prior.value(&values) < before {
                        return Ok(Some(Step { values, unknowns, loss, foreseen }));
                    }
                }
            }
        }
        Ok(None)
    }
}

type Iterate = IterState<Vec<f64>, (), (), (), (), f64>;

#[derive(Default)]
struct LevenbergMarquardt {
    linear: Option<Linearization>,
    settled: bool,
}

impl Solver<LeastSquares<'_>, Iterate> for LevenbergMarquardt {
    fn name(&self) -> &str {
        "Levenberg-Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<LeastSquares<'_>>,
        mut state: Iterate,
    ) -> std::result::Result<(Iterate, Option<KV>), argmin::core::Error> {
        let values = state.take_param().unwrap_or_default();
        let (values, loss) = problem.problem("jacobian_count", |problem| {
            let columns = problem.start.columns();
            let here = problem.start.rebuilt(&columns, &values);
            let linear = self.linear.insert(problem.data.linearize(&here, problem.target, columns)?);
            let (prior, all) = (Prior::new(&here, linear, problem.data.settings.l1), linear.all());
            let system = linear.training_system(None, &all, 1.0);
            let aim = prior.solve(&system, &all);
            let before = linear.loss + prior.value(&linear.at);
            let worthwhile = |after: f64| after < before * (1.0 - LEAST_GAIN);
            let step = match worthwhile(misfit(&system, &aim) + prior.value(&aim)) {
                true => problem.step(linear, &prior, &all, 0.0)?,
                false => None,
            };
            // A step that went as foreseen and changed little needs no further Jacobian to confirm it.
            self.settled = step.as_ref().is_none_or(|step| {
                let as_foreseen = step.loss < step.foreseen * (1.0 + LEAST_GAIN) && step.loss > 0.25 * linear.loss;
                as_foreseen || !worthwhile(step.loss + prior.value(&step.values))
            });
            Ok(step.map_or((linear.at.clone(), linear.loss), |step| (step.values, step.loss)))
        })?;
        Ok((state.param(values).cost(loss), None))
    }

    fn terminate(&mut self, _: &Iterate) -> TerminationStatus {
        match self.settled {
            true => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            false => TerminationStatus::NotTerminated,
        }
    }
}

/// Recovers the twin's own error from argmin's wrapper.
pub(crate) fn unwrap_error(error: argmin::core::Error) -> Error {
    error.downcast().unwrap_or_else(|other| Error::internal(format!("the optimizer failed: {other}")))
}

/// Fits the coefficients and the scheme's parameters, with at most `iterations` Jacobians.
pub(crate) fn fit(data: &Data<'_>, target: &Target, start: &Unknowns, iterations: u64) -> Result<Fit> {
    let columns = start.columns();
    let executor = Executor::new(LeastSquares { data, target, start }, LevenbergMarquardt::default());
    let executor = executor.configure(|state| state.param(start.values(&columns)).max_iters(iterations.max(1)));
    let outcome = executor.ctrlc(false).run().map_err(unwrap_error)?;
    let (Some(values), Some(linear)) = (outcome.state.get_param(), outcome.solver.linear) else {
        return Err(Error::internal("the optimizer took no step"));
    };
    let unknowns = start.rebuilt(&columns, values);
    Ok(Fit { unknowns, loss: outcome.state.get_cost(), linear, converged: outcome.solver.settled })
}
