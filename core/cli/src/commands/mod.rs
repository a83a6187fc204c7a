//! One module a command. Each calls the library, and puts the result into words and JSON.

pub mod check;
pub mod completions;
pub mod gradient;
pub mod history;
pub mod init;
pub mod inspect;
pub mod new_plugin;
pub mod optimize;
pub mod plugins;
pub mod schema;
pub mod simulate;
pub mod train;
pub mod verify;
pub mod watch;
