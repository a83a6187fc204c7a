//! The discrete equations of a pressure-based solver at convergence, with the face flux of Rhie and Chow. Their usual details
//! are those of OpenFOAM's steady solvers.

mod balances;
mod energy;
mod face_pressure;
mod flow;
mod momentum;
mod preconditioner;
mod problem;
mod scalars;
mod zones;

pub use flow::Flow;
pub use problem::{Anchor, FlowInputs, Problem};
