//! What a plugin author implements, and the form in which the rest of the sdk calls it.

mod erased;
mod model;
mod options;
mod step;

pub(crate) use erased::{AnyPhysics, Equations, Settings};
pub use model::Physics;
pub use options::{
    Kernels, LinearOptions, LocalJacobian, NarrowTangents, NewtonOptions, Places, Probes, Safeguards, SolverOptions,
};
pub(crate) use step::StepId;
pub use step::{ResidualPart, Step};
