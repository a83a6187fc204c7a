//! Steady incompressible flow in two or three dimensions, laminar or turbulent, with the equations of `simpleFoam`.

mod conditions;
mod controls;
mod equations;
mod geometry;
mod mesh;
mod objective;
mod operators;
mod scheme;
mod setup;
mod turbulence;
mod twin;
mod vector;
mod wall_distance;

pub use mesh::axes_of;
pub use twin::IncompressibleFlow;
