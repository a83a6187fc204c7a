//! The unknown functions of a model, as spline tables or as formulas.

mod curve;
mod formula;
mod function;
#[doc(hidden)]
pub mod syntax;

pub(crate) use curve::{Knots, NO_SPAN, Span, joined};
pub use formula::Formula;
pub(crate) use function::{Function, Tables};
