//! Steady flow with shape controls, in two or three dimensions, laminar or turbulent: of a fluid of constant density, or
//! of a gas whose state equation is unknown.
//!
//! `docs/flow.md` describes the config's keys, the equations and the closures.

mod assumptions;
mod boundaries;
mod boundary_check;
mod closures;
mod controls;
mod equations;
mod fluid;
mod gas;
mod inference;
mod names;
mod objective;
mod observed;
mod outliers;
mod output;
mod parameters;
mod patch;
mod places;
mod reading;
mod run;
mod scales;
mod scheme;
mod settings;
mod setup;
mod stages;
mod steady_flow;
mod turbulence;
mod twin;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(steady_flow::SteadyFlow)
}
