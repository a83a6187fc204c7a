//! Controls that move the mesh. Each is a fixed displacement of the nodes, times the control's change.
//!
//! They act on the cells of the simulator's mesh. For a median dual, pass its `primal()`, which has the same nodes.

pub mod bumps;
mod control;
mod extension;
pub mod free_form;
pub mod given;
pub mod normals;
mod sliding;
pub mod spline;

pub use control::{Motion, ShapeControl, along, control, displace, for_the_simulator};
