//! Fits the closures of one scheme to the data.

pub(crate) mod best_twin;
pub(crate) mod data;
pub(crate) mod deadline;
pub(crate) mod descent;
pub(crate) mod dictionary;
pub(crate) mod effort;
pub(crate) mod figures;
mod guess;
mod incumbent;
pub(crate) mod levenberg;
pub(crate) mod linearization;
pub(crate) mod prior;
pub(crate) mod starts;
pub(crate) mod stepwise;
