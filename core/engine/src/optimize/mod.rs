//! The steps of an optimization on the twins.

pub(crate) mod design;
pub(crate) mod feasible;
pub(crate) mod projected_gradient;
pub(crate) mod trust_region;
