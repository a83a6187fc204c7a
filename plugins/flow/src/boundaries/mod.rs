//! Boundary conditions: as the output states them or as its values suggest, and as rules on each face.

mod assembly;
mod conditions;
mod doubts;
pub mod guesses;
mod rules;

pub use assembly::Assembly;
pub use doubts::{Alternative, FITS_AS_WELL};
pub use rules::{Boundaries, EddyRule, ScalarRule, Spin, VelocityRule, turned};
