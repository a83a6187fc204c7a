//! Systems of conservation laws u_t + ∇·flux = ∇·(diffusivity ∇u) + source + control on rectilinear grids, written as
//! formulas with unknown functions and constants.
//!
//! The formulas and the scheme are joined into one graph of operations, which is run along each line of cells. Two common
//! kinds of law have `kernels` that take the same steps faster. `docs/laws.md` describes the config's keys and the schemes.

mod boundary;
mod boundary_evidence;
mod candidate_lists;
mod candidates;
mod cells;
mod clocks;
mod controls;
mod equation_of_state;
mod equations;
mod estimates;
mod first_frame;
mod fluxes;
mod frames;
mod grid;
mod kernels;
mod law;
mod lookalikes;
#[allow(missing_docs, reason = "it is no stable API, and its names say all")]
mod method;
mod nodes;
mod objective;
mod places;
mod problem;
#[allow(missing_docs, reason = "it is no stable API, and its names say all")]
mod profile;
mod reader;
mod scope;
#[allow(missing_docs, reason = "it is no stable API, and its names say all")]
mod settings;
mod setup;
mod start;
mod stepping;
mod structure;
mod sweep;
mod symbolic;
mod unknowns;
mod waves;

use graytwin_sdk::abi::ModuleRef;

/// What the plugin `scalar-law` translates its own words to and from. It is no stable API.
#[doc(hidden)]
pub mod parts {
    pub use crate::grid::even_line;
    pub use crate::law::open_as;
    pub use crate::method::{BoundaryKinds, Integrator, Method, Placement, Riemann, Space};
    pub use crate::profile::Profile;
    pub use crate::settings::StartKind;
}

/// The plugin's root module.
pub fn module() -> ModuleRef {
    graytwin_sdk::module!(law::Law)
}
