//! Systems of conservation laws u_t + ∇·flux = ∇·(diffusivity ∇u) + source + control on rectilinear grids, written as
//! formulas with unknown functions and constants.
//!
//! The formulas and the scheme are joined into one graph of operations, which is run along each line of cells.
//! `docs/laws.md` describes the config's keys and the schemes.

mod boundary;
mod controls;
mod cubic;
mod ends;
mod equations;
mod fluxes;
mod frames;
mod gauge;
mod grid;
mod law;
mod method;
mod nodes;
mod objective;
mod offer;
mod reacting;
mod reaction;
mod reader;
mod rows;
mod scope;
mod settings;
mod setup;
mod start;
mod stepping;
mod structure;
mod sweep;
mod symbolic;
mod unknowns;
mod waves;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(law::Law)
}
