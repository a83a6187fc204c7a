//! The discretizations that the twin has, and those that it offers for a run.

mod candidates;
mod discretization;
mod likeliest;

pub use candidates::Candidates;
pub use discretization::{Discretization, FacePressure, HEAT, Interpolation, KINETIC, TURBULENCE, VELOCITY};
pub use graytwin_finite_volume::operators::Convection;
pub use likeliest::{hinted_transport, transport_of};
