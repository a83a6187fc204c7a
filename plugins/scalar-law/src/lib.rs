//! Any one-dimensional scalar conservation law u_t + F(u)_x = c(t, x), with the flux F unknown.
//!
//! It translates its config onto the twin of `conservation-law`, and that twin's schemes back into its own words.
//! `docs/scalar.md` describes the config's keys and the schemes.

mod schemes;
mod settings;
mod setup;
mod twin;

use graytwin_sdk::abi::abi_stable::std_types::{RSlice, RVec};
use graytwin_sdk::abi::{Module, ModuleRef, Plugin, Server, Twin};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{Error, Manifest, Result, Setup, Solution};

struct ScalarLaw;

impl Plugin for ScalarLaw {
    fn manifest(&self) -> Result<Manifest> {
        let summary = "1-D scalar conservation laws u_t + F(u)_x = c(t, x), with the flux F unknown";
        let mut manifest = Manifest::new("buckley-leverett", env!("CARGO_PKG_VERSION"), summary);
        manifest.settings_schema = schemars::schema_for!(settings::Settings).to_value();
        Ok(manifest)
    }

    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        let settings = serde_path_to_error::deserialize(&setup.settings)
            .map_err(|error| Error::config(error.path().to_string(), error.inner().to_string()))?;
        Ok(Box::new(setup::open(solution, &settings, setup)?))
    }

    fn propose(&self, solution: &Solution) -> Result<Option<Value>> {
        Ok(setup::propose(solution))
    }
}

/// The plugin's root module.
pub fn module() -> ModuleRef {
    static SERVER: Server<ScalarLaw> = Server::new(ScalarLaw);
    extern "C" fn call(method: RSlice<'_, u8>, arguments: RSlice<'_, u8>) -> RVec<u8> {
        SERVER.answer(&method, &arguments)
    }
    Module::leak(call)
}
