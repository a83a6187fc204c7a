//! Gradients, convection and diffusion of a field of one or more components, on any control volumes.

mod faces;
mod gradients;
mod schemes;
mod transport;

pub use faces::{Component, Operators, SMALL};
pub use schemes::{Convection, Correction, Gradient, Transport};
