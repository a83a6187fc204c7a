//! A [`Physics`] behind trait objects, so that time stepping, Newton's method and the adjoint are compiled once, and each
//! of a plugin's methods once for each number type.

// Where the options lack a capability, the method that it has replaced stands in. Its default does nothing.
#![allow(deprecated)]

use graytwin_abi::{Breadth, Error, Field, Loss, Result, Scheme, Solution};
use serde::Deserialize;

use super::model::{Physics, residual_of};
use super::options::{Kernels, LinearOptions, NewtonOptions, Places, Probes, Safeguards, SolverOptions};
use super::step::{ResidualPart, Step, StepId};
use crate::autodiff::{Dual, Local, Real, Var};
use crate::inputs::{Batch, Inputs, LocalInputs, PrimalInputs, Taped};
use crate::linear::Blocks;

pub(crate) trait AnyPhysics: Send + Sync {
    /// See [`Physics::rival`].
    fn alternative(&self, reading: usize) -> Option<Box<dyn AnyPhysics>>;
    /// A scheme with no name stands for none.
    fn equations(&self, scheme: &Scheme) -> Result<Box<dyn Equations + '_>>;
    fn places(&self) -> Option<&dyn Places>;
}

/// The methods of [`Physics`] that have tangents, in one number type.
pub(crate) trait Steps<T, I> {
    fn state_at(&self, frame: usize, reached: Option<&[T]>, inputs: &I) -> Vec<T>;
    fn advance(&self, step: StepId, old: &[T], inputs: &I) -> Vec<T>;
    fn residual(&self, step: StepId, old: &[T], new: &[T], inputs: &I) -> Vec<T>;
    fn misfit(&self, frame: usize, state: &[T], inputs: &I) -> Vec<Vec<T>>;
    fn data_residual(&self, loss: Loss, interval: usize, inputs: &I) -> Option<Vec<Vec<T>>>;
}

/// Those that have only an adjoint.
pub(crate) trait Objective<T, I> {
    fn running_objective(&self, step: StepId, old: &[T], new: &[T], inputs: &I) -> Option<T>;
    fn final_objective(&self, state: &[T], inputs: &I) -> T;
}

/// A physics with its scheme and options. With no scheme it can neither take steps nor give a state or a solution.
pub(crate) trait Equations:
    for<'a> Steps<f64, PrimalInputs<'a>>
    + for<'a> Steps<Dual, Batch<'a>>
    + for<'a, 't> Steps<Var<'t>, Taped<'a, 't>>
    + for<'a> Objective<f64, PrimalInputs<'a>>
    + for<'a, 't> Objective<Var<'t>, Taped<'a, 't>>
    + Safeguards<()>
    + Kernels<()>
    + Probes
{
    fn settings(&self) -> Settings<'_>;
    fn schemes(&self, breadth: Breadth, inputs: &PrimalInputs<'_>) -> Vec<Scheme>;
    fn continues(&self, step: StepId, state: &[f64]) -> Result<bool>;
    fn solution(&self, states: &[Vec<f64>], inputs: &PrimalInputs<'_>) -> Solution;
    /// The part of the residual that `step` names; `None` if the whole stands for it.
    fn part<'t>(&self, step: StepId, old: &[Var<'t>], new: &[Var<'t>], inputs: &Taped<'_, 't>) -> Option<Vec<Var<'t>>>;
    fn add_local_terms(&self, step: StepId, old: &[f64], new: &[f64], inputs: &LocalInputs<'_>, to: &mut Blocks<'_>);
    fn narrow_residual(&self, loss: Loss, interval: usize, inputs: &LocalInputs<'_>) -> Option<Vec<Vec<Local>>>;
}

/// What [`SolverOptions`] says, apart from the type of the scheme.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub has_scheme: bool,
    pub is_implicit: bool,
    pub is_steady: bool,
    pub has_narrow_tangents: bool,
    pub linear: &'a LinearOptions,
    pub newton: NewtonOptions,
}

struct WithScheme<'a, P: Physics> {
    physics: &'a P,
    scheme: Option<P::Scheme>,
    options: SolverOptions<'a, P::Scheme>,
}

impl<P: Physics> WithScheme<'_, P> {
    fn scheme(&self) -> &P::Scheme {
        self.scheme.as_ref().expect("a march checks for a scheme before its first state")
    }
}

impl<P: Physics> AnyPhysics for P {
    fn alternative(&self, reading: usize) -> Option<Box<dyn AnyPhysics>> {
        Some(Box::new(self.rival(reading)?))
    }

    fn equations(&self, Scheme { name, settings, .. }: &Scheme) -> Result<Box<dyn Equations + '_>> {
        let scheme = (!name.is_empty()).then(|| P::Scheme::deserialize(settings)).transpose();
        let scheme =
            scheme.map_err(|error| Error::internal(format!("the plugin has no scheme \"{name}\": {error}")))?;
        Ok(Box::new(WithScheme { physics: self, options: self.solver(scheme.as_ref()), scheme }))
    }

    fn places(&self) -> Option<&dyn Places> {
        self.solver(None).places
    }
}

impl<P: Physics, T: Real, I: Inputs<T>> Steps<T, I> for WithScheme<'_, P> {
    fn state_at(&self, frame: usize, reached: Option<&[T]>, inputs: &I) -> Vec<T> {
        self.physics.state_at(self.scheme(), frame, reached, inputs)
    }

    fn advance(&self, step: StepId, old: &[T], inputs: &I) -> Vec<T> {
        I::vectorized(
            #[inline(always)]
            || self.physics.advance(step.with(self.scheme()), old, inputs),
        )
    }

    fn residual(&self, step: StepId, old: &[T], new: &[T], inputs: &I) -> Vec<T> {
        residual_of(self.physics, step.with(self.scheme()), old, new, inputs)
    }

    fn misfit(&self, frame: usize, state: &[T], inputs: &I) -> Vec<Vec<T>> {
        self.physics.misfit(frame, state, inputs)
    }

    fn data_residual(&self, loss: Loss, interval: usize, inputs: &I) -> Option<Vec<Vec<T>>> {
        I::vectorized(
            #[inline(always)]
            || self.physics.data_residual(loss, self.scheme.as_ref(), interval, inputs),
        )
    }
}

impl<P: Physics, T: Real, I: Inputs<T>> Objective<T, I> for WithScheme<'_, P> {
    fn running_objective(&self, step: StepId, old: &[T], new: &[T], inputs: &I) -> Option<T> {
        self.physics.running_objective(step.with(self.scheme()), old, new, inputs)
    }

    fn final_objective(&self, state: &[T], inputs: &I) -> T {
        self.physics.final_objective(self.scheme(), state, inputs)
    }
}

impl<P: Physics> Equations for WithScheme<'_, P> {
    fn settings(&self) -> Settings<'_> {
        let SolverOptions { is_implicit, is_steady, ref linear, newton, narrow_tangents, .. } = self.options;
        let (has_scheme, has_narrow_tangents) = (self.scheme.is_some(), narrow_tangents.is_some());
        Settings { has_scheme, is_implicit, is_steady, has_narrow_tangents, linear, newton }
    }

    fn schemes(&self, breadth: Breadth, inputs: &PrimalInputs<'_>) -> Vec<Scheme> {
        self.physics.schemes(breadth, self.scheme.as_ref(), inputs)
    }

    fn continues(&self, step: StepId, state: &[f64]) -> Result<bool> {
        self.physics.continues(step.with(self.scheme()), state)
    }

    fn solution(&self, states: &[Vec<f64>], inputs: &PrimalInputs<'_>) -> Solution {
        self.physics.solution(self.scheme(), states, inputs)
    }

    fn part<'t>(&self, step: StepId, old: &[Var<'t>], new: &[Var<'t>], inputs: &Taped<'_, 't>) -> Option<Vec<Var<'t>>> {
        let step = step.with(self.scheme());
        match (step.part, self.options.local_jacobian) {
            (ResidualPart::Preconditioner, _) => Some(self.physics.sketch(step, old, new, inputs)),
            (_, Some(_)) => Some(residual_of(self.physics, step, old, new, inputs)),
            (_, None) => self.physics.remainder(step, old, new, inputs),
        }
    }

    fn add_local_terms(&self, step: StepId, old: &[f64], new: &[f64], inputs: &LocalInputs<'_>, to: &mut Blocks<'_>) {
        match self.options.local_jacobian {
            Some(local) => local.add_terms(step.with(self.scheme()), old, new, inputs, to),
            None => self.physics.add_local_jacobian(step.with(self.scheme()), old, new, inputs, to),
        }
    }

    fn narrow_residual(&self, loss: Loss, interval: usize, inputs: &LocalInputs<'_>) -> Option<Vec<Vec<Local>>> {
        self.options.narrow_tangents?.narrow_residual(loss, self.scheme.as_ref(), interval, inputs)
    }
}

impl<P: Physics> Safeguards<()> for WithScheme<'_, P> {
    fn limit(&self, state: &[f64], update: &mut [f64]) {
        match self.options.safeguards {
            Some(safeguards) => safeguards.limit(state, update),
            None => self.physics.limit_update(state, update),
        }
    }

    fn other_starts(&self, step: Step<'_, ()>, old: &[f64]) -> Vec<Vec<f64>> {
        let step = step.with(self.scheme());
        self.options.safeguards.map_or_else(|| self.physics.other_branches(step, old), |it| it.other_starts(step, old))
    }
}

impl<P: Physics> Kernels<()> for WithScheme<'_, P> {
    fn forward(&self, step: Step<'_, ()>, old: &[f64], new: &mut Vec<f64>, inputs: &PrimalInputs<'_>) -> bool {
        match self.options.kernels {
            Some(kernels) => kernels.forward(step.with(self.scheme()), old, new, inputs),
            None => self.physics.fast_advance_into(step.with(self.scheme()), old, new, inputs),
        }
    }

    fn backward(
        &self,
        step: Step<'_, ()>,
        old: &[f64],
        of: &mut [f64],
        by: &mut [f64],
        inputs: &PrimalInputs<'_>,
    ) -> bool {
        match self.options.kernels {
            Some(kernels) => kernels.backward(step.with(self.scheme()), old, of, by, inputs),
            None => self.physics.fast_adjoint(step.with(self.scheme()), old, of, by, inputs),
        }
    }

    fn is_cheap_to_recompute(&self, step: Step<'_, ()>, inputs: &PrimalInputs<'_>) -> bool {
        match self.options.kernels {
            Some(kernels) => kernels.is_cheap_to_recompute(step.with(self.scheme()), inputs),
            None => self.physics.is_quick_to_retake(step.with(self.scheme()), inputs),
        }
    }
}

impl<P: Physics> Probes for WithScheme<'_, P> {
    fn probe_count(&self) -> usize {
        self.options.probes.map_or_else(|| self.physics.probes(), Probes::probe_count)
    }

    fn probe_fields(&self, by_probes: &[f64]) -> Vec<Field> {
        self.options.probes.map_or_else(|| self.physics.sensitivity_fields(by_probes), |it| it.probe_fields(by_probes))
    }

    fn control_derivatives(&self, by_probes: &[f64]) -> Vec<f64> {
        let superseded = || self.physics.through_probes(by_probes);
        self.options.probes.map_or_else(superseded, |probes| probes.control_derivatives(by_probes))
    }
}
