//! Closures as sums of bases, and all that training adjusts.

pub(crate) mod basis;
pub(crate) mod expansion;
mod polynomial;
pub(crate) mod unknowns;
