//! Write a graytwin plugin.
//!
//! Implement [`Physics`]: say what the closures and controls are, and write one time step, or its residual, generic
//! over the number type [`Real`]. The sdk adds time marching, Newton's method, tangents and the adjoint.
//! [`export_plugin!`] makes the crate a library that graytwin loads, and [`verify`] tests its derivatives.
//!
//! The default feature `faer` gives implicit steps that library's ordering and dense kernels. Without it they are solved
//! in plain loops, which is slower on large grids, and the sdk compiles in a fraction of the time.

mod autodiff;
mod closures;
mod export;
mod inputs;
mod linear;
mod nonlinear;
mod physics;
mod stepping;
mod twin;
pub mod verify;

pub use autodiff::{Local, Real};
pub use closures::Formula;
#[doc(hidden)]
pub use closures::syntax;
pub use export::Derived;
#[doc(hidden)]
pub use export::{derive_twin, read_settings};
pub use graytwin_abi as abi;
pub use graytwin_abi::{
    Adapter, Argument, Assumption, Block, Breadth, ClosureSpec, Control, Description, Drawing, Error, Facts, Field,
    Loss, Manifest, Mark, Mesh, Observed, Parameter, Place, ReadRequest, Result, Scheme, Setup, Solution, Stake, View,
};
pub use inputs::{Inputs, LocalInputs, PrimalInputs};
pub use linear::{Blocks, LinearMethod, Stage};
pub use physics::{
    Kernels, LinearOptions, LocalJacobian, NarrowTangents, NewtonOptions, Physics, Places, Probes, ResidualPart,
    Safeguards, SolverOptions, Step,
};
pub use {schemars, serde, serde_json};
