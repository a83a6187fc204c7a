//! A gas: what the output tells of it, its unknown laws, and its state on the boundary.

mod boundaries;
mod data;
mod laws;
mod state;
mod thermo;

pub use boundaries::read_boundaries;
pub use data::{Data, Quantity};
pub use laws::Laws;
pub use state::{Gas, PropertySource};
pub use thermo::{GasModel, Thermo};
