//! The gradient, its error estimate and its verdict.

pub(crate) mod adjoints;
pub(crate) mod alternatives;
pub(crate) mod assumptions;
pub(crate) mod defect;
pub(crate) mod estimate;
pub(crate) mod factors;
pub(crate) mod gradient;
pub(crate) mod identifiability;
pub(crate) mod kinds;
pub(crate) mod signals;
pub(crate) mod undetermined;
pub(crate) mod verdict;
