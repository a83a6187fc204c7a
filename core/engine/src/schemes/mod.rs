//! Finds the simulator's scheme among the plugin's.

pub(crate) mod identification;
pub(crate) mod screening;
pub(crate) mod selection;
pub(crate) mod stability;
