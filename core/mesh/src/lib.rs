//! One unstructured mesh for all adapters and plugins: topology, geometry as a function of the nodes, and wall distance.
//! It has no stable API.

#![allow(missing_docs)]

mod geometry;
mod tree;
mod vector;
mod volumes;
mod wall_distance;

pub use geometry::{Face, Geometry};
pub use tree::Tree;
pub use vector::{Vector, sum};
pub use volumes::ControlVolumes;
pub use wall_distance::WallDistance;
