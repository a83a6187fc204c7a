//! Runs the user's simulator: control vectors in, and for each a finished run or a failure with its log out.
//!
//! [`inputs`] gives a run its key and fills its folder, [`cache`] remembers how it ended, the executor alone starts
//! anything, and [`Finished::read`] reads the result. [`proof`] tests the input against the user's own run.

mod batch;
mod cache;
pub mod idle;
mod inputs;
mod log;
mod outcome;
pub mod proof;
mod request;
mod template;

pub use self::batch::Simulator;
pub use self::cache::Entry;
pub use self::outcome::{Failed, Finished, Outcome, Reading};
pub use self::request::RunRequest;
