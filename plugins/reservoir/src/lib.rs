//! A black-oil twin, with polymer, on a reservoir simulator's own cells, wells and time steps.
//!
//! `docs/reservoir.md` describes the config's keys, the equations and the closures.

mod alternative;
mod aquifers;
mod assumptions;
mod balance;
mod cell;
mod closures;
mod controls;
mod describe;
mod fluids;
mod frames;
mod grid;
mod history;
mod jacobian;
mod layout;
mod material_balance;
mod multipliers;
mod objective;
mod observed;
mod output;
mod places;
mod polymer;
mod refusals;
mod replayed;
mod reservoir;
mod rock;
mod saturation;
mod schedule;
mod scheme;
mod settings;
mod setup;
mod table;
mod time_step;
mod twin;
mod update;
mod well_equations;
mod wells;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(twin::BlackOil)
}
