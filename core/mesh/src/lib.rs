//! One unstructured mesh for all adapters and plugins. It has no stable API.
//!
//! A reader makes faces and patches of [`Element`]s with a [`Builder`]. A plugin takes the [`ControlVolumes`] of that
//! mesh, in its cells or around its nodes, and their [`Geometry`], which is differentiable by the nodes.

#![allow(missing_docs)]

mod builder;
mod dual;
mod elements;
mod face;
mod geometry;
pub mod plane;
mod quality;
mod tree;
mod turn;
mod vector;
mod volumes;
mod wall_distance;
mod wave;

pub use builder::{Builder, REACH};
pub use elements::Element;
pub use face::Face;
pub use geometry::Geometry;
pub use quality::Quality;
pub use tree::Tree;
pub use turn::{SAME_NORMAL, Turn};
pub use vector::{Vector, sum, transformed};
pub use volumes::ControlVolumes;
pub use wall_distance::{DistanceRules, WallDistance};
