//! Any one-dimensional scalar conservation law u_t + F(u)_x = c(t, x), with the flux F unknown.
//!
//! `docs/scalar.md` describes the config's keys and the schemes.

mod controls;
mod ends;
mod fluxes;
mod kernels;
mod law;
mod scheme;
mod settings;
mod setup;
mod stepping;

/// The plugin's root module.
pub fn module() -> graytwin_sdk::abi::ModuleRef {
    graytwin_sdk::module!(law::ScalarLaw)
}
