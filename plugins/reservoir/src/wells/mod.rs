//! The parts of a well's model: inflow, the wellbore, limits and group control.

pub mod groups;
pub mod guides;
mod heads;
mod inflow;
pub mod lift;
pub mod limits;
mod losses;
mod potential;
pub mod rescaling;
pub mod sales;
pub mod segments;
pub mod state;
pub mod step;
pub mod well;
