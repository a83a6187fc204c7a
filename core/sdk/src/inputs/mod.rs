//! What a physics reads besides its state. Each number type has one type of inputs, so that a plugin's generic code is
//! compiled once for each.

mod primal;
mod tangent;
mod taped;

pub(crate) use primal::Values;
pub use primal::{Inputs, PrimalInputs};
pub(crate) use tangent::Batch;
pub use tangent::LocalInputs;
pub(crate) use taped::{Leaf, Taped};
