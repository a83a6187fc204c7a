//! Newton's method for implicit steps, with a line search and continuation.

use graytwin_abi::{Error, ErrorKind, Result, Work};

use super::anderson::Secants;
use super::damping::Damping;
use crate::autodiff::{Jacobian, Real, Tape, Var, Workspace};
use crate::inputs::{LocalInputs, PrimalInputs, Taped};
use crate::linear::{Blocks, Factors, LinearMethod, SolverFactory, Taping, add_scaled, norm};
use crate::physics::{Equations, ResidualPart, Settings, Step, StepId};

const MOST_ITERATIONS: usize = 40;
/// Old factors are used again for as long as each iteration cuts the residual to this share. The second holds where
/// Jacobians are not kept between steps, since they cost little to renew.
const GOOD_CONTRACTIONS: [f64; 2] = [0.2, 0.01];
/// The share of the residual that an iterative solve may leave: the equations' curvature and kinks leave as much. The
/// second is for after an iteration that gained little.
const FORCINGS: [f64; 2] = [1e-3, 3e-3];
/// Continuation gives up after so many failures, or so many factorizations in them.
const MOST_FACTORIZATIONS: u64 = 150;
const MOST_CUTS: usize = 10;
const MOST_UNSOLVED_STEPS: u64 = 12;
/// Within so many tolerances, a step that makes no more progress stands and is reported. Cutting it would not help.
const STALL_RANGE: f64 = 1e3;
/// It has stalled once so many fresh iterations in a row have gained less than a tenth.
const MOST_IDLE_ITERATIONS: usize = 3;

/// Newton's method for the steps of one run, with the memory that it keeps between them.
pub(crate) struct Newton<'a> {
    equations: &'a dyn Equations,
    settings: Settings<'a>,
    inputs: &'a PrimalInputs<'a>,
    /// The right side of the equations; empty if it is zero.
    pub defect: &'a [f64],
    pub tape: Tape,
    workspace: Workspace,
    factory: SolverFactory,
    /// Those of the last Jacobian, for as long as they serve.
    pub factors: Option<Factors>,
    pub work: Work,
    /// See [`graytwin_abi::Query::tolerates_unsolved`].
    tolerates_unsolved: bool,
    /// The state that has come nearest to solving the step in hand, and its largest residual.
    nearest: Option<(Vec<f64>, f64)>,
    /// See [`graytwin_abi::Sensitivity::stalled_residual`].
    pub stalled_residual: f64,
}

fn largest_of(entries: impl Iterator<Item = f64>) -> f64 {
    entries.fold(0.0, |largest, entry| largest.max(entry.abs()))
}

/// The largest residual that rounding explains: a few times its change when the unknowns' last bits change.
fn rounding_level(state: &[f64], residual: &[f64], residual_at: impl Fn(&[f64]) -> Vec<f64>) -> f64 {
    // Signs with no pattern, since differences between neighbours cancel a common shift.
    let sign = |at: usize| if (at as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 63 == 0 { 1.0 } else { -1.0 };
    let nudged: Vec<f64> = state.iter().enumerate().map(|(at, x)| x * (1.0 + sign(at) * f64::EPSILON)).collect();
    4.0 * largest_of(residual_at(&nudged).iter().zip(residual).map(|(new, old)| new - old))
}

impl<'a> Newton<'a> {
    pub fn new(equations: &'a dyn Equations, inputs: &'a PrimalInputs<'a>, tolerates_unsolved: bool) -> Self {
        let (tape, workspace, factory, factors, work, nearest, stalled_residual) = Default::default();
        let settings = equations.settings();
        Self {
            equations,
            settings,
            inputs,
            defect: &[],
            tape,
            workspace,
            factory,
            factors,
            work,
            tolerates_unsolved,
            nearest,
            stalled_residual,
        }
    }

    /// All that it has done.
    pub fn done(&self) -> Work {
        let mut work = self.work;
        work.linear_iterations = self.factory.iterations();
        work
    }

    pub fn note_on_stalls(&self) -> Option<String> {
        let (steps, residual) = (self.work.stalled_steps, self.stalled_residual);
        (steps > 0).then(|| format!("Newton's method stalled in {steps} steps, at residuals up to {residual:.0e}."))
    }

    /// Factorizes ∂R/∂new.
    pub fn factorize(&mut self, step: StepId, old: &[f64], new: &[f64]) -> Result<Factors> {
        self.factors = None;
        self.work.factorizations += 1;
        let (equations, values, linear) = (self.equations, self.inputs.values, self.settings.linear);
        let size = linear.block_size.max(1);
        if let LinearMethod::FieldSplit(stages) = &linear.method
            && !self.factory.has_field_split_failed()
        {
            let system = Taping::new(new, linear.tape_parts, &|tape, new, is_for_preconditioner| {
                let (old, inputs) = (Var::constants(old), Taped::constant(values, tape));
                let simpler =
                    || equations.part(Step { part: ResidualPart::Preconditioner, ..step }, &old, new, &inputs);
                is_for_preconditioner
                    .then(simpler)
                    .flatten()
                    .unwrap_or_else(|| equations.residual(step, &old, new, &inputs))
            })
            .field_split(stages)?;
            return Ok(self.factory.field_split(system, new.len(), size));
        }
        self.tape.clear();
        let (fixed, leaves, inputs) = (Var::constants(old), self.tape.leaves(new), Taped::constant(values, &self.tape));
        let non_local = equations.part(Step { part: ResidualPart::NonLocal, ..step }, &fixed, &leaves, &inputs);
        let is_split = non_local.is_some();
        let residual = non_local.unwrap_or_else(|| equations.residual(step, &fixed, &leaves, &inputs));
        drop((fixed, leaves));
        let rows = Jacobian::new(&self.tape, &residual, size, &mut self.workspace);
        let add_local = |jacobian: &mut Blocks<'_>| {
            if is_split {
                equations.add_local_terms(step, old, new, &LocalInputs { values, lanes: None }, jacobian);
            }
        };
        self.factory.factorize(rows, &add_local, size, matches!(linear.method, LinearMethod::Cpr))
    }

    /// The state after the step. If plain Newton fails, the step is cut and grown again, each part starting the next.
    pub fn solve(&mut self, step: StepId, old: &[f64], guess: Option<Vec<f64>>) -> Result<Vec<f64>> {
        let guess = guess.unwrap_or_else(|| self.equations.advance(step, old, self.inputs));
        self.nearest = None;
        let failure = match self.iterate(step, old, guess) {
            Err(error) if error.kind == ErrorKind::Diverged => error,
            outcome => return outcome,
        };
        let (mut reached, mut state, mut stride) = (0.0, old.to_vec(), 0.25);
        let (mut cuts, mut wasted) = (0, 0);
        while cuts < MOST_CUTS && wasted < MOST_FACTORIZATIONS {
            let factorizations = self.work.factorizations;
            let continuation = f64::min(1.0, reached + stride);
            match self.iterate(Step { continuation, ..step }, old, state.clone()) {
                Ok(solved) if continuation == 1.0 => return Ok(solved),
                Ok(solved) => (reached, state, stride) = (continuation, solved, 2.0 * stride),
                Err(_) => {
                    (stride, cuts) = ((continuation - reached) / 4.0, cuts + 1);
                    wasted += self.work.factorizations - factorizations;
                }
            }
        }
        let mut others = self.equations.other_starts(step, old).into_iter();
        if let Some(solved) = others.find_map(|start| self.iterate(step, old, start).ok()) {
            return Ok(solved);
        }
        if let Some((state, _)) = self.nearest.take().filter(|_| self.work.unsolved_steps < MOST_UNSOLVED_STEPS) {
            self.work.unsolved_steps += 1;
            return Ok(state);
        }
        let (index, interval) = (step.index, step.interval);
        Err(Error::diverged(format!("in step {index} of interval {interval}, even when cut: {failure}")))
    }

    /// Where one full iteration from `old` leads.
    pub fn first_iterate(&mut self, step: StepId, old: &[f64]) -> Result<Vec<f64>> {
        let residual = self.equations.residual(step, old, old, self.inputs);
        let mut state = old.to_vec();
        add_scaled(&mut state, -1.0, &self.factorize(step, old, old)?.solve(residual, false, FORCINGS[0])?);
        Ok(state)
    }

    /// The solution from this start, or else the best state of a stall near the tolerance.
    fn iterate(&mut self, step: StepId, old: &[f64], start: Vec<f64>) -> Result<Vec<f64>> {
        let mut stall = None;
        let outcome = self.converge(step, old, start, &mut stall);
        match (outcome, stall) {
            (Err(error), Some((state, largest))) if error.kind == ErrorKind::Diverged => {
                self.work.stalled_steps += 1;
                self.stalled_residual = self.stalled_residual.max(largest);
                Ok(state)
            }
            (outcome, _) => outcome,
        }
    }

    /// Once progress is slow near the tolerance, `stall` holds the best state and its largest residual.
    fn converge(
        &mut self,
        step: StepId,
        old: &[f64],
        mut state: Vec<f64>,
        stall: &mut Option<(Vec<f64>, f64)>,
    ) -> Result<Vec<f64>> {
        let (equations, inputs, options, defect) = (self.equations, self.inputs, self.settings.newton, self.defect);
        let residual_at = |state: &[f64]| {
            let mut residual = equations.residual(step, old, state, inputs);
            residual.iter_mut().zip(defect).for_each(|(entry, defect)| *entry -= defect * step.continuation);
            residual
        };
        let mut residual = residual_at(&state);
        if residual.len() != state.len() {
            return Err(Error::internal("the plugin's residual does not have one entry an unknown"));
        }
        let mut stale = self.factors.take().filter(|_| self.settings.linear.reuses_factors);
        let (mut secants, mut damping) = (Secants::default(), Damping::default());
        let good_contraction = GOOD_CONTRACTIONS[usize::from(!self.settings.linear.reuses_factors)];
        let (mut factorizations, mut uphill_steps, mut idle, mut is_slow) = (0, 0, 0, false);
        // A step that is cut can be cut further, so it is given up sooner.
        let most_uphill = options.non_monotone_steps.div_ceil(if step.continuation < 1.0 { 3 } else { 1 });
        let mut contraction: f64 = 1.0;
        let (mut least, mut uphill_left) = (norm(&residual), most_uphill);
        while factorizations < MOST_ITERATIONS && uphill_steps < 4 && norm(&residual).is_finite() {
            let (tolerance, largest) = (options.tolerance, largest_of(residual.iter().copied()));
            let is_stalling = is_slow && largest <= STALL_RANGE * tolerance;
            let is_rounding = || largest <= rounding_level(&state, &residual, residual_at);
            // A step that is cut only gives the next one its start.
            if largest <= tolerance || is_stalling && (step.continuation < 1.0 || is_rounding()) {
                self.factors = stale;
                return Ok(state);
            }
            if is_stalling || stall.is_some() {
                let best = stall.as_ref().map_or(f64::INFINITY, |stall| stall.1);
                idle = if largest < 0.9 * best { 0 } else { idle + usize::from(stale.is_none()) };
                if largest < best {
                    *stall = Some((state.clone(), largest));
                }
                if idle == MOST_IDLE_ITERATIONS {
                    break;
                }
            }
            let to_beat = self.nearest.as_ref().map_or(options.acceptable_residual, |nearest| nearest.1);
            if self.tolerates_unsolved && step.continuation == 1.0 && largest < to_beat {
                self.nearest = Some((state.clone(), largest));
            }
            let is_fresh = stale.is_none();
            let factors = match stale.take() {
                Some(factors) => factors,
                None => {
                    factorizations += 1;
                    secants.clear();
                    self.factorize(step, old, &state)?
                }
            };
            self.work.newton_iterations += 1;
            let (mut update, mut left) = (vec![0.0; state.len()], residual.clone());
            secants.project(&mut update, &mut left);
            let forcing = (0.1 * contraction).clamp(FORCINGS[0], FORCINGS[1]).max(0.3 * tolerance / largest);
            add_scaled(&mut update, -1.0, &factors.solve(left, false, forcing)?);
            equations.limit(&state, &mut update);
            if is_fresh {
                let size = self.settings.linear.block_size.max(1);
                damping.limit(&mut update[..state.len().min(size * options.damped_blocks)], size);
            }
            let before = norm(&residual);
            let lengths: &[f64] = if is_fresh { &[1.0, 0.5, 0.25, 0.1] } else { &[1.0] };
            for &length in lengths {
                let mut trial = state.clone();
                add_scaled(&mut trial, length, &update);
                let trial_residual = residual_at(&trial);
                // At a kink, such as a change of upwind side, a short step uphill may be the only way on.
                let is_last_resort = length == 0.1;
                let may_go_uphill = is_fresh && uphill_left > 0 && norm(&trial_residual).is_finite();
                if norm(&trial_residual) < before || is_last_resort || may_go_uphill {
                    uphill_steps += usize::from(norm(&trial_residual) >= before && !may_go_uphill);
                    secants.learn(update.iter().map(|change| length * change).collect(), &residual, &trial_residual);
                    (state, residual) = (trial, trial_residual);
                    break;
                }
            }
            if norm(&residual) < 0.1 * least {
                damping.release();
            }
            if norm(&residual) < 0.9 * least {
                (least, uphill_left) = (norm(&residual), most_uphill);
            } else if is_fresh {
                uphill_left = uphill_left.saturating_sub(1);
            }
            contraction = norm(&residual) / before;
            is_slow = is_fresh && norm(&residual) > 0.5 * before;
            stale = (norm(&residual) < good_contraction * before).then_some(factors);
        }
        Err(Error::diverged(format!("Newton's method did not converge (residual {:.1e})", norm(&residual))))
    }
}
