//! The watcher, which refreshes a gradient whenever a run, the config or the plugin changes.
//!
//! Its process only looks at names, sizes and dates. Whatever reads a run or loads a plugin is a task in a child process,
//! so no crash, hang or leak reaches the loop.

mod child;
mod file_events;
mod ledger;
mod main_loop;
mod messages;
mod notice;
mod runs;
mod setup;
mod signature;
mod slurm_training;
mod watched_config;
mod worker;

pub use self::main_loop::{GRACE, Watcher};
pub use self::notice::Notice;
pub use self::worker::serve;
