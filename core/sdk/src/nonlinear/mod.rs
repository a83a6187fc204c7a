//! The nonlinear solver of implicit steps.

mod anderson;
mod damping;
mod newton;

pub(crate) use anderson::Secants;
pub(crate) use newton::Newton;
