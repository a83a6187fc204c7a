//! How a plugin's steps are solved and differentiated: the options, and the optional capabilities that they carry.

use graytwin_abi::{Block, Field, Loss, Place};

use super::step::Step;
use crate::autodiff::Local;
use crate::inputs::{LocalInputs, PrimalInputs};
use crate::linear::{Blocks, LinearMethod};

/// The answer of [`Physics::solver`](crate::Physics::solver), for schemes of type `S`. Start from [`Self::explicit`] or
/// [`Self::implicit`], and assign the rest. A capability is usually `Some(self)`.
#[non_exhaustive]
pub struct SolverOptions<'a, S> {
    /// Whether the steps solve `residual = 0`.
    pub is_implicit: bool,
    /// Whether the one implicit step is a steady problem, all of whose unknowns the data gives. With
    /// [`corrects_defect`](graytwin_abi::Model::corrects_defect), the data then stands as its solution with no solve.
    pub is_steady: bool,
    /// The Jacobian and its solver.
    pub linear: LinearOptions,
    /// Newton's method.
    pub newton: NewtonOptions,
    /// Keeps Newton's method in the physical range.
    pub safeguards: Option<&'a dyn Safeguards<S>>,
    /// Assembles most of the Jacobian with no tape. It is not used with [`LinearMethod::FieldSplit`].
    pub local_jacobian: Option<&'a dyn LocalJacobian<S>>,
    /// Hand-written code for explicit steps.
    pub kernels: Option<&'a dyn Kernels<S>>,
    /// Sensitivities to every node of a mesh, or the like.
    pub probes: Option<&'a dyn Probes>,
    /// Saves memory in the tangents of a large model.
    pub narrow_tangents: Option<&'a dyn NarrowTangents<S>>,
    /// Tells the user where a poor fit lies. It is taken from the options for no scheme.
    pub places: Option<&'a dyn Places>,
}

/// See [`SolverOptions::linear`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinearOptions {
    pub(crate) method: LinearMethod,
    /// Whether factors serve from step to step, and for the adjoint's iterative refinement. If not, each step and its
    /// adjoint get a new Jacobian, and the states of a forward run are cached for the adjoint.
    pub(crate) reuses_factors: bool,
    /// So many consecutive unknowns belong together, such as those of one cell; by default 1. The solver may exchange
    /// their equations to avoid a zero on the diagonal, and does not promise to exchange others.
    pub block_size: usize,
    /// With [`LinearMethod::FieldSplit`], a tape covers one in so many of the unknowns, or of the controls and probes; by
    /// default 1. That saves memory if neighbours in those lists are near each other, and takes as many passes.
    pub tape_parts: usize,
}

/// See [`SolverOptions::newton`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NewtonOptions {
    /// A step is solved once no residual is larger, or rounding explains what is left; by default 1e-12. One that stalls
    /// within 1,000 times this is accepted too, and is counted in [`graytwin_abi::Work::stalled_steps`].
    pub tolerance: f64,
    /// The largest residual with which a simulator would accept a step; by default 0. A step that has no solution, as at
    /// a jump of the equations, then gives a doubtful gradient in place of an error.
    pub acceptable_residual: f64,
    /// How many full updates in a row may fail to lower the residual before the line search starts; by default 0.
    pub non_monotone_steps: usize,
    /// In so many of the first blocks, each unknown but the first is damped if it oscillates, as a saturation does across
    /// a kink; by default 0.
    pub damped_blocks: usize,
}

impl<S> SolverOptions<'_, S> {
    /// For steps that [`Physics::advance`](crate::Physics::advance) takes.
    pub fn explicit() -> Self {
        Self { is_implicit: false, ..Self::implicit(LinearMethod::Direct) }
    }

    /// For steps that solve [`Physics::residual`](crate::Physics::residual), with `method` as the linear solver.
    pub fn implicit(method: LinearMethod) -> Self {
        let reuses_factors = matches!(method, LinearMethod::Direct);
        Self {
            is_implicit: true,
            is_steady: false,
            linear: LinearOptions { method, reuses_factors, block_size: 1, tape_parts: 1 },
            newton: NewtonOptions {
                tolerance: 1e-12,
                acceptable_residual: 0.0,
                non_monotone_steps: 0,
                damped_blocks: 0,
            },
            safeguards: None,
            local_jacobian: None,
            kernels: None,
            probes: None,
            narrow_tangents: None,
            places: None,
        }
    }
}

/// What the physics knows that helps Newton's method.
pub trait Safeguards<S> {
    /// Shortens an update that would leave the physical range.
    fn limit(&self, state: &[f64], update: &mut [f64]);

    /// Starts on other branches of the equations, for a step that has no solution near the last one, as when a well dies.
    /// They are tried in turn once all else has failed.
    fn other_starts(&self, _step: Step<'_, S>, _old: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
    }
}

/// The Jacobian of the terms of single cells and faces, which is several times faster than a tape. The residual must
/// leave just these terms out of its [`NonLocal`](crate::ResidualPart::NonLocal) part. A block has at most four unknowns.
pub trait LocalJacobian<S> {
    /// Adds the terms' derivatives by `new`.
    fn add_terms(&self, step: Step<'_, S>, old: &[f64], new: &[f64], inputs: &LocalInputs<'_>, to: &mut Blocks<'_>);
}

/// A hand-written explicit step and its adjoint. Where one returns false, the generic step runs.
pub trait Kernels<S> {
    /// Writes the state after the step into `new`, which may hold an earlier state, to save allocating one.
    fn forward(&self, step: Step<'_, S>, old: &[f64], new: &mut Vec<f64>, inputs: &PrimalInputs<'_>) -> bool;

    /// Turns `adjoint` from a derivative by the new state into that by `old`, and adds that by the controls to
    /// `by_controls`.
    fn backward(
        &self,
        step: Step<'_, S>,
        old: &[f64],
        adjoint: &mut [f64],
        by_controls: &mut [f64],
        inputs: &PrimalInputs<'_>,
    ) -> bool;

    /// Whether the steps of the interval that starts with `step` cost less to compute again than to store.
    fn is_cheap_to_recompute(&self, _step: Step<'_, S>, _inputs: &PrimalInputs<'_>) -> bool {
        false
    }
}

/// Further inputs, always zero, that follow the controls in [`Inputs::control`](crate::Inputs::control). Add one to each
/// mesh coordinate, say, and the adjoint gives the sensitivity to every node.
pub trait Probes {
    /// How many there are.
    fn probe_count(&self) -> usize;

    /// The objective's derivatives by the probes, as fields to show with the twin's solution.
    fn probe_fields(&self, by_probes: &[f64]) -> Vec<Field>;

    /// The derivatives by the first controls, if those act only as combinations of probes. They then stay off the tape,
    /// where one that moves a whole mesh would undo [`LinearOptions::tape_parts`].
    fn control_derivatives(&self, _by_probes: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}

/// Turns rows of the truncation error into cells, patches or wells. Without it a diagnosis has a field and a time alone.
pub trait Places {
    /// Where `rows` lie, the worst first. The block holds one field's list from
    /// [`Physics::data_residual`](crate::Physics::data_residual) or, if that gives none, from
    /// [`Physics::misfit`](crate::Physics::misfit). Start from [`Place::in_cells`], and add the words.
    fn locate(&self, block: &Block, rows: &[usize]) -> Place;
}

/// Takes the tangents of [`Physics::data_residual`](crate::Physics::data_residual) four at a time in place of 16, if there
/// are no more or the tape is in parts. Every physics has it, but only one that asks for it takes the time to compile it.
pub trait NarrowTangents<S> {
    /// That residual in [`Local`] numbers.
    fn narrow_residual(
        &self,
        loss: Loss,
        scheme: Option<&S>,
        interval: usize,
        inputs: &LocalInputs<'_>,
    ) -> Option<Vec<Vec<Local>>>;
}
