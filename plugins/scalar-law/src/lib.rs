//! Any one-dimensional scalar conservation law u_t + F(u)_x = c(t, x), with the flux F unknown.
//!
//! It translates its config onto the twin of `conservation-law`, and gives that twin its own words.
//! `docs/scalar.md` describes the config's keys and the schemes.

mod schemes;
mod settings;
mod setup;
mod stored;

use graytwin_sdk::abi::{ModuleRef, Plugin, Twin};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{Manifest, Result, Setup, Solution, read_settings};

struct ScalarLaw;

impl Plugin for ScalarLaw {
    fn manifest(&self) -> Result<Manifest> {
        let summary = "1-D scalar conservation laws u_t + F(u)_x = c(t, x), with the flux F unknown";
        let mut manifest = Manifest::new(setup::PROFILE.name, env!("CARGO_PKG_VERSION"), summary);
        manifest.settings_schema = schemars::schema_for!(settings::Settings).to_value();
        Ok(manifest)
    }

    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        Ok(Box::new(stored::Upgrading(setup::open(solution, &read_settings(setup)?, setup)?)))
    }

    fn propose(&self, solution: &Solution) -> Result<Option<Value>> {
        Ok(setup::propose(solution))
    }
}

/// The plugin's root module.
pub fn module() -> ModuleRef {
    graytwin_sdk::module!(@serve ScalarLaw = ScalarLaw)
}
