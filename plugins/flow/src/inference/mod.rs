//! What the data tells before training, where no file does: the viscosity, the laws of the walls, the scheme, the face fluxes,
//! the constants of the scalars, and porous zones.

mod fit;
mod fluxes;
pub mod forms;
pub mod robust;
pub mod scalars;
pub mod selection;
pub mod viscosity;
pub mod walls;
pub mod zones;
