//! graytwin's reports: results in, one HTML file out, with no scripts and no links. It names no physics.
//!
//! This crate is internal to graytwin and has no stable API. `twin` and `optimization` put pages together; the other
//! modules draw for them, or make one section each.

mod axis;
mod chart;
mod closures;
mod diagnosis;
mod fields;
mod gradient;
mod optimization;
mod page;
mod plot;
mod raster;
mod surfaces;
mod training;
mod twin;
mod verdict;

pub use optimization::optimization_page;
pub use twin::{twin_page, write_twin_page};
