//! Steady, laminar, compressible flow on any mesh of polygons, with the gas's state equation unknown.
//!
//! `docs/flow.md` describes the config's keys, the equations and the closures.

mod boundaries;
mod conditions;
mod data;
mod equations;
mod evidence;
mod flow;
mod gas;
mod geometry;
mod scheme;
mod settings;
mod setup;
mod shape;
mod spline;
mod viscosity;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(flow::SteadyFlow)
}
