//! Drives the simulator toward an optimum: the twins propose each step, and the simulator's result alone judges it.
//!
//! No step depends on what an earlier call left. Every step follows from the config, so a second call takes the same
//! path, and finds the runs in their cache and the twins in their store.

mod bounds;
mod design;
mod earlier;
mod ensemble;
mod first_runs;
pub mod history;
mod model;
mod optimization;
mod outputs;
mod realization;
mod start;
mod tasks;
mod trust;

pub use self::optimization::Optimization;
pub use self::tasks::serve;
pub use self::trust::Trust;
