//! The part of graytwin that starts processes: the user's simulator, Slurm's jobs, and the watcher's children.
//!
//! This crate is internal to graytwin and has no stable API.
#![allow(missing_docs)]

pub mod check;
mod executor;
mod first_run;
mod host;
mod local;
pub mod optimize;
mod process_group;
mod simulator;
mod slurm;
pub mod watch;
mod work;

pub use first_run::with_first_run;
pub use host::{Host, OwnCommand};
pub use local::serve_simulator;
