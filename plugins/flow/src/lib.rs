//! Steady flow with shape controls, in two or three dimensions, laminar or turbulent: of an incompressible fluid, or of
//! a gas whose state equation is unknown.
//!
//! `docs/flow.md` describes the config's keys, the equations and the closures.

mod boundaries;
mod closures;
mod controls;
mod equations;
mod evidence;
mod gas;
mod objective;
mod observed;
mod outliers;
mod output;
mod parameters;
mod readings;
mod run;
mod scales;
mod scheme;
mod settings;
mod setup;
mod stages;
mod turbulence;
mod twin;
mod viscosity;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(twin::SteadyFlow)
}
