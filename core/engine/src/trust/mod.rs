//! The gradient, its error estimate and its verdict.

pub(crate) mod alternatives;
pub(crate) mod assumptions;
pub(crate) mod estimate;
pub(crate) mod gradient;
pub(crate) mod identifiability;
pub(crate) mod undetermined;
