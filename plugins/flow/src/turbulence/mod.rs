//! The turbulence models: which one a run has, its constants, and its equations.

mod advected_distance;
pub mod automatic_wall;
mod blending;
mod equations;
mod k_epsilon;
mod k_omega;
pub mod k_omega_sst;
pub mod learned;
mod mean_flow;
mod model;
mod point;
mod realizable;
pub mod spalart_allmaras;
pub mod thermal_wall;
mod wall_face;
pub mod wall_laws;

pub use advected_distance::AdvectedDistance;
pub use mean_flow::{Balance, MeanFlow};
pub use model::Model;
pub use point::{Point, Variant};
