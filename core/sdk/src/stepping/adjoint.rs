//! The discrete adjoint: a forward run's events, undone from last to first.
//!
//! With λ the derivative of the result by the state after a step, and z the old state and the inputs:
//! an explicit step new = G(z) passes on (∂G/∂z)ᵀ λ; an implicit step R(z, new) = 0 solves (∂R/∂new)ᵀ μ = λ and
//! passes on -(∂R/∂z)ᵀ μ.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::Ordering;

use graytwin_abi::{Error, FrameAdjoint, Query, Result, Sensitivity};

use super::march::{March, thinned};
use super::trajectory::{Event, Shared};
use crate::autodiff::{LANES, Lanes, Real, Tape, Var};
use crate::closures::{NO_SPAN, Span};
use crate::inputs::{Batch, Leaf, PrimalInputs, Taped, Values};
use crate::linear::{ADJOINT_TOLERANCE, Factors, TANGENT_TOLERANCE, add_scaled, dot};
use crate::nonlinear::Secants;
use crate::physics::StepId;

/// A computation on a tape, from a state and the inputs to its outputs, each with its seed.
type Outputs<'a> = &'a mut dyn for<'t> FnMut(&[Var<'t>], &Taped<'_, 't>) -> Vec<(Var<'t>, f64)>;

/// The derivatives by the inputs, summed over the events undone so far.
struct Totals<'a> {
    values: &'a Values,
    batches: &'a [Batch<'a>],
    tape: Tape,
    controls: Vec<f64>,
    parameters: Vec<f64>,
    closures: Vec<Lanes>,
    ranges: Vec<Vec<Cell<Span>>>,
    /// See [`crate::LinearOptions::tape_parts`].
    parts: usize,
    /// The controls before this one follow from the probes.
    first_taped: usize,
}

impl Totals<'_> {
    /// The pullback: records `outputs` as a function of `state` and the inputs. Adds the derivative of Σ seed × output by the inputs
    /// to the totals, and returns that by `state`.
    fn pull(&mut self, state: &[f64], outputs: Outputs<'_>) -> Vec<f64> {
        self.pull_part(state, 0..self.controls.len(), true, outputs)
    }

    /// The same on several shorter tapes, if the options ask for that.
    fn pull_in_parts(&mut self, state: &[f64], outputs: Outputs<'_>) -> Vec<f64> {
        let (count, parts) = (self.controls.len(), self.parts);
        for part in (0..parts).filter(|_| parts > 1) {
            self.pull_part(state, count * part / parts..count * (part + 1) / parts, false, outputs);
        }
        let by_state = self.pull_part(state, 0..if parts > 1 { 0 } else { count }, true, outputs);
        if parts > 1 {
            self.tape = Tape::default();
        }
        by_state
    }

    /// By some `controls`, and by all else only `with_the_rest`.
    fn pull_part(
        &mut self,
        state: &[f64],
        controls: Range<usize>,
        with_the_rest: bool,
        outputs: Outputs<'_>,
    ) -> Vec<f64> {
        self.tape.clear();
        let tape = &self.tape;
        let taped = Taped {
            wants_closures: with_the_rest && !self.batches.is_empty(),
            controls: controls.start.max(self.first_taped)..controls.end,
            ranges: &self.ranges,
            ..Taped::constant(self.values, tape)
        };
        let leaves = if with_the_rest { tape.leaves(state) } else { Var::constants(state) };
        let adjoints = tape.reverse(outputs(&leaves, &taped));
        let arguments = taped.arguments.into_inner();
        for (leaf, input) in taped.leaves.into_inner() {
            let adjoint = leaf.source().map_or(0.0, |(node, _)| adjoints[node]);
            match input {
                Leaf::Control(index) => self.controls[index] += adjoint,
                Leaf::Parameter(index) => self.parameters[index] += adjoint,
                Leaf::Sum(closure, along, at) if adjoint != 0.0 => {
                    for (totals, batch) in self.closures.iter_mut().zip(self.batches) {
                        let changes = batch.changes(closure, &arguments[at.clone()], along).unwrap_or([0.0; LANES]);
                        totals.iter_mut().zip(changes).for_each(|(total, change)| *total += adjoint * change);
                    }
                }
                Leaf::Sum(..) => {}
            }
        }
        adjoints[..if with_the_rest { state.len() } else { 0 }].to_vec()
    }

    fn directions(&self) -> Vec<f64> {
        let mut directions = Vec::new();
        for (closures, batch) in self.closures.iter().zip(self.batches) {
            let mut totals = *closures;
            for (lanes, adjoint) in batch.parameters.iter().zip(&self.parameters) {
                add_scaled(&mut totals, *adjoint, lanes);
            }
            for (lane, changes) in &batch.controls {
                totals[*lane] += changes.iter().zip(&self.controls).map(|(change, by)| change * by).sum::<f64>();
            }
            directions.extend(&totals[..batch.directions]);
        }
        directions
    }
}

fn add(total: &mut Vec<f64>, more: &[f64]) {
    total.resize(more.len(), 0.0);
    add_scaled(total, 1.0, more);
}

fn seeded<'t>(outputs: Vec<Var<'t>>, seeds: &[f64]) -> Vec<(Var<'t>, f64)> {
    outputs.into_iter().zip(seeds.iter().copied()).collect()
}

/// Seeds for the query's sum of squares.
fn squares<'t>(fields: Vec<Vec<Var<'t>>>, query: &Query) -> Vec<(Var<'t>, f64)> {
    let rows = thinned(fields, query.most_rows)
        .into_iter()
        .enumerate()
        .flat_map(|(field, rows)| rows.into_iter().map(move |row| (field, row)));
    rows.map(|(field, row)| (row, 2.0 * query.weights.get(field).unwrap_or(&1.0).powi(2) * row.value())).collect()
}

/// The μ of (∂R/∂new)ᵀ μ = -λ, refined against the tape of the residual R, whose first leaves are the new state.
/// So `near` may be the factors of a nearby Jacobian; `exact` gives the right ones if they do not serve.
fn multipliers<'t>(
    tape: &Tape,
    residual: &[Var<'t>],
    adjoint: &[f64],
    near: Option<Factors>,
    mut exact: impl FnMut() -> Result<Factors>,
) -> Result<Vec<f64>> {
    let norm = |entries: &[f64]| dot(entries, entries).sqrt();
    let (mut solution, mut defect, mut secants) = (vec![0.0; adjoint.len()], adjoint.to_vec(), Secants::default());
    let mut least_defect = f64::INFINITY;
    for (near, slowest) in near.map(|near| (Some(near), 0.1)).into_iter().chain([(None, 0.5)]) {
        // Nearby factors gain most in their first iteration, which then promises too much.
        let fastest = if near.is_some() { 1e-2 } else { 0.0 };
        let (factors, mut last) = (near.map_or_else(&mut exact, Ok)?, f64::INFINITY);
        loop {
            let (mut change, mut left) = (vec![0.0; adjoint.len()], defect.clone());
            secants.project(&mut change, &mut left);
            // Where the secants stagnate they give a small change for a large error, so a plain step is taken.
            if norm(&left) > 0.5 * least_defect {
                (change, left) = (vec![0.0; adjoint.len()], defect.clone());
            }
            least_defect = least_defect.min(norm(&left));
            add_scaled(&mut change, -1.0, &factors.solve(left, true, TANGENT_TOLERANCE)?);
            add_scaled(&mut solution, 1.0, &change);
            // What is left is about the last change times the rate at which the changes fall.
            let (size, rate) = (norm(&change), norm(&change) / last);
            if size == 0.0 || (last.is_finite() && size * rate.clamp(fastest, 1.0) <= 1e-8 * norm(&solution)) {
                return Ok(solution);
            }
            let seeds = residual.iter().copied().zip(solution.iter().copied());
            let mut new_defect = tape.reverse(seeds)[..adjoint.len()].to_vec();
            add(&mut new_defect, adjoint);
            secants.learn(change, &defect, &new_defect);
            (defect, last) = (new_defect, size);
            if rate > slowest {
                break;
            }
        }
    }
    Err(Error::diverged("the adjoint's linear system is too ill-conditioned to solve"))
}

/// The adjoint's size over the observed unknowns, whose scales the misfit's own derivatives give.
fn frame_adjoint(march: &March<'_>, frame: usize, state: &[f64], adjoint: &[f64]) -> FrameAdjoint {
    let (tape, data) = (Tape::default(), march.equations.state_at(frame, Some(state), march.inputs));
    let (inputs, mut sums) = (Taped::constant(march.inputs.values, &tape), FrameAdjoint::default());
    for row in march.equations.misfit(frame, &tape.leaves(state), &inputs).into_iter().flatten() {
        if let Some((unknown, per_unit)) = row.source().filter(|&(node, slope)| node < state.len() && slope != 0.0) {
            sums.size += (adjoint[unknown] / per_unit).abs();
            sums.weighted_mismatch += (adjoint[unknown] * (state[unknown] - data[unknown])).abs();
        }
    }
    sums
}

/// The derivatives of what `march`, which has run and kept its events, has computed. With `seeds`, they are those of
/// another objective, whose derivatives by the state at each frame these are.
pub(crate) fn reverse(mut march: March<'_>, batches: &[Batch<'_>], seeds: Option<&[Vec<f64>]>) -> Result<Sensitivity> {
    let (equations, settings, values, loss) = (march.equations, march.settings, march.inputs.values, march.query.loss);
    let first_probe = values.controls.len() - equations.probe_count();
    let mut totals = Totals {
        values,
        batches,
        tape: std::mem::take(&mut march.newton.tape),
        controls: vec![0.0; values.controls.len()],
        parameters: vec![0.0; values.parameters.len()],
        closures: vec![[0.0; LANES]; batches.len()],
        ranges: values.functions.iter().map(|function| vec![Cell::new(NO_SPAN); function.arguments()]).collect(),
        parts: settings.linear.tape_parts,
        first_taped: equations.control_derivatives(&values.controls[first_probe..]).len(),
    };
    let mut frames = Vec::new();
    march.newton.factors.take_if(|_| !settings.linear.reuses_factors);
    // The state after the event in hand, and the derivative by it.
    let (mut new, mut adjoint) = (Shared::default(), Vec::new());
    while let Some(event) = march.events.as_mut().and_then(Vec::pop) {
        match event {
            Event::Checkpoint { interval, old } => march.recompute(interval, old)?,
            Event::DataResidual { interval } => {
                totals.pull(&[], &mut |_, inputs| {
                    let fields = loss.and_then(|loss| equations.data_residual(loss, interval, inputs));
                    squares(fields.unwrap_or_default(), march.query)
                });
            }
            Event::Frame { interval, state, counts } => {
                let is_last = new.is_empty();
                march.crossed.fetch_add(1, Ordering::Relaxed);
                if let Some(seeds) = seeds {
                    add(&mut adjoint, &seeds[interval + 1]);
                } else if (loss.is_some() && counts) || is_last {
                    let direct = totals.pull_in_parts(&state, &mut |state, inputs| match loss {
                        Some(_) => squares(equations.misfit(interval + 1, state, inputs), march.query),
                        None => vec![(equations.final_objective(state, inputs), 1.0)],
                    });
                    add(&mut adjoint, &direct);
                }
                adjoint.resize(state.len(), 0.0);
                if loss.is_none() && march.query.details {
                    frames.push(frame_adjoint(&march, interval + 1, &state, &adjoint));
                }
                march.recycle(std::mem::replace(&mut new, state));
            }
            Event::Start { reached: Some(_), .. } if march.is_anchored => {}
            Event::Start { frame, reached } => {
                seeds.iter().for_each(|seeds| add(&mut adjoint, &seeds[frame]));
                adjoint = totals.pull(reached.as_deref().map_or(&[], Vec::as_slice), &mut |state, inputs| {
                    seeded(equations.state_at(frame, reached.as_ref().map(|_| state), inputs), &adjoint)
                });
            }
            Event::Step { interval, index, old, factors } => {
                let step = StepId::new(interval, index);
                let (old, mut by_old) = (old.map_or_else(|| march.restarted(), Ok)?, Vec::new());
                if loss.is_none()
                    && seeds.is_none()
                    && equations.running_objective(step, &old, &new, march.inputs).is_some()
                {
                    by_old = totals.pull(&[&old[..], &new[..]].concat(), &mut |both, inputs| {
                        let (old, new) = both.split_at(old.len());
                        Vec::from_iter(equations.running_objective(step, old, new, inputs).map(|value| (value, 1.0)))
                    });
                    add(&mut adjoint, &by_old.split_off(old.len()));
                }
                if settings.is_implicit && !settings.linear.reuses_factors {
                    let factors = march.newton.factorize(step, &old, &new)?;
                    let found = factors.solve(adjoint.iter().map(|entry| -entry).collect(), true, ADJOINT_TOLERANCE)?;
                    drop(factors);
                    adjoint = totals.pull_in_parts(&old, &mut |old, inputs| {
                        seeded(equations.residual(step, old, &Var::constants(&new), inputs), &found)
                    });
                } else if settings.is_implicit {
                    // Newton's method still holds the last step's factors, even where there was no room to keep them.
                    let (mut factors, mut outcome) = (march.newton.factors.take().or(factors), Ok(()));
                    let mut by_both = totals.pull(&[&new[..], &old[..]].concat(), &mut |both, inputs| {
                        let residual = equations.residual(step, &both[new.len()..], &both[..new.len()], inputs);
                        let exact = || march.newton.factorize(step, &old, &new);
                        let found = multipliers(inputs.tape, &residual, &adjoint, factors.take(), exact);
                        seeded(residual, &found.map_err(|error| outcome = Err(error)).unwrap_or_default())
                    });
                    adjoint = outcome.map(|()| by_both.split_off(new.len()))?;
                } else {
                    let inputs = PrimalInputs { values, ranges: &totals.ranges };
                    if !batches.is_empty()
                        || !equations.backward(step, &old, &mut adjoint, &mut totals.controls, &inputs)
                    {
                        adjoint = totals
                            .pull(&old, &mut |old, inputs| seeded(equations.advance(step, old, inputs), &adjoint));
                    }
                }
                add_scaled(&mut adjoint, 1.0, &by_old);
                march.recycle(std::mem::replace(&mut new, old));
            }
        }
    }
    let from_probes = equations.control_derivatives(&totals.controls[first_probe..]);
    totals.controls.iter_mut().zip(from_probes).for_each(|(total, derivative)| *total = derivative);
    let mut sensitivity = Sensitivity::default();
    let squares = march.blocks.iter().flat_map(|block| block.residuals.iter()).map(|residual| residual * residual);
    sensitivity.is_by_fields = seeds.is_some();
    sensitivity.value = if seeds.is_some() { 0.0 } else { march.objective + squares.sum::<f64>() };
    sensitivity.directions = totals.directions();
    sensitivity.controls = totals.controls.into();
    sensitivity.frames = frames.into_iter().rev().collect();
    sensitivity.ranges = totals.ranges.iter().map(|ranges| ranges.iter().map(Cell::get).collect()).collect();
    (sensitivity.work, sensitivity.stalled_residual) = (march.newton.done(), march.newton.stalled_residual);
    Ok(sensitivity)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::autodiff::Jacobian;
    use crate::linear::SolverFactory;

    #[test]
    fn factors_on_which_the_secants_stagnate_do_not_pass_for_converged() {
        let tape = Tape::default();
        let x = tape.leaves(&[0.0; 2]);
        let (identity, rotation) = ([x[0], x[1]], [x[1], -x[0]]);
        let factorize = |rows: &[Var<'_>]| {
            SolverFactory::default().factorize(
                Jacobian::new(&tape, rows, 2, &mut Default::default()),
                &|_| {},
                2,
                false,
            )
        };
        let found = multipliers(&tape, &rotation, &[1.0, 0.0], factorize(&identity).ok(), || factorize(&rotation));
        assert!(found.as_ref().is_ok_and(|found| found[0].hypot(found[1] - 1.0) < 1e-12), "{found:?}");
    }
}
