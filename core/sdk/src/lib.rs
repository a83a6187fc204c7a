//! Write a graytwin plugin.
//!
//! Implement [`Physics`]: say what the closures and controls are, and write one time step, or its residual, generic
//! over the number type [`Real`]. The sdk adds time marching, Newton's method, tangents and the adjoint.
//! [`export_plugin!`] makes the crate a library that graytwin loads, and [`verify`] tests its derivatives.
//!
//! The default feature `faer` gives implicit steps that library's ordering and dense kernels. Without it they are solved
//! in plain loops, which is slower on large grids, and the sdk compiles in a fraction of the time.

mod adjoint;
mod anderson;
mod closures;
mod curve;
mod dual;
mod export;
mod formula;
mod inputs;
mod jacobian;
mod kernels;
mod linear;
mod march;
mod newton;
mod physics;
mod real;
mod record;
mod rehearsal;
mod seeds;
mod swings;
#[doc(hidden)]
pub mod syntax;
mod tangent;
mod tape;
mod taping;
mod twin;
pub mod verify;

pub use dual::Local;
pub use export::Derived;
pub use formula::Formula;
pub use graytwin_abi as abi;
pub use graytwin_abi::{
    Adapter, Argument, Assumption, Breadth, ClosureSpec, Control, Description, Drawing, Error, Field, Loss, Manifest,
    Mark, Mesh, Observed, Parameter, ReadRequest, Result, Scheme, Setup, Solution, Stake, View,
};
pub use inputs::Inputs;
pub use linear::{Blocks, Stage};
pub use physics::{Physics, Step};
pub use real::Real;
pub use {schemars, serde, serde_json};
