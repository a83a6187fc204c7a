//! Automatic differentiation: dual numbers for tangents, and a tape for adjoints and Jacobians.

mod dual;
mod jacobian;
mod real;
mod tape;

pub(crate) use dual::{Dual, FEW_LANES, LANES, Lanes};
pub(crate) use jacobian::{Jacobian, WIDEST, Workspace};
pub(crate) use tape::{Tape, Var};
pub use {dual::Local, real::Real};
