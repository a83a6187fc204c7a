//! The config: its text, its tables, their checks and their JSON Schema.

mod executor;
mod keys;
mod layout;
mod load;
mod optimize;
pub mod schema;
mod simulator;
mod source;
mod watch;

pub use self::executor::{ExecutorKind, ExecutorTable};
pub use self::layout::RunEntry;
pub use self::load::{Config, IN_MEMORY};
pub use self::optimize::{ControlsEntry, Goal};
pub use self::simulator::{CONTROLS_FILE, LOG_FILE, NOTES_FOLDER, REALIZATION_FILE, check_name_in_run};
pub use self::source::Source;
