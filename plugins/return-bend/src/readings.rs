//! The numbers of the other readings of the run, whose twins size an assumption.

/// No equation keeps its residual as a source.
pub const WITHOUT_OUTLIERS: usize = 0;
/// The first of those that take a guessed boundary condition the other way.
pub const BOUNDARIES: usize = 1;
