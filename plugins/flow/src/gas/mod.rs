//! A gas: what the output tells of it, its unknown laws, and its state on the boundary.

mod boundaries;
mod data;
mod laws;
mod thermo;

pub use boundaries::read_boundaries;
pub use data::{Data, Gas, Quantity};
pub use laws::Laws;
pub use thermo::{GasModel, PropertySource, Thermo};
