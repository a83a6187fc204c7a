//! What the data tells before training, where no file does: the viscosity, the laws of the walls, and the scheme.

mod robust;
pub mod selection;
pub mod viscosity;
pub mod walls;
