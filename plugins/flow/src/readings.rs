//! The numbers of the other readings of the run, whose twins size an assumption.

/// Every equation keeps its residual as a source, so that the data is the solution.
pub const AT_THE_DATA: usize = 0;
/// The first of those that take a guessed boundary condition the other way.
pub const BOUNDARIES: usize = 1;
