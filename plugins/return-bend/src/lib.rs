//! Steady flow with shape controls: compressible and laminar in a plane, with the gas's state equation unknown; or
//! incompressible and perhaps turbulent, in two or three dimensions.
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
mod incompressible;
mod motions;
mod scheme;
mod settings;
mod setup;
mod shape;
mod spline;
mod viscosity;

use graytwin_sdk::abi::abi_stable::std_types::{RSlice, RVec};
use graytwin_sdk::abi::{Module, ModuleRef, Plugin, Server, Twin};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{Derived, Manifest, Result, Setup, Solution};

use crate::flow::SteadyFlow;
use crate::incompressible::IncompressibleFlow;

fn manifest() -> Manifest {
    let summary = "steady flow with shape controls: 2-D laminar compressible, or 2-D and 3-D turbulent incompressible";
    let mut manifest = Manifest::new("return-bend", env!("CARGO_PKG_VERSION"), summary);
    manifest.fields =
        ["U", "p", "T", "rho", "h", "E", "phi", "nut", "k", "epsilon", "omega", "nuTilda"].map(String::from).to_vec();
    manifest
}

/// Hands a run to the twin of its kind of fluid.
struct EitherFlow;

fn plugin_for(solution: &Solution) -> &'static dyn Plugin {
    match data::is_incompressible(solution) {
        true => &Derived::<IncompressibleFlow>::PLUGIN,
        false => &Derived::<SteadyFlow>::PLUGIN,
    }
}

impl Plugin for EitherFlow {
    fn manifest(&self) -> Result<Manifest> {
        Derived::<SteadyFlow>::PLUGIN.manifest()
    }

    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        plugin_for(solution).open(solution, setup)
    }

    fn propose(&self, solution: &Solution) -> Result<Option<Value>> {
        plugin_for(solution).propose(solution)
    }
}

/// The plugin's root module.
pub fn module() -> ModuleRef {
    static SERVER: Server<EitherFlow> = Server::new(EitherFlow);
    extern "C" fn call(method: RSlice<'_, u8>, arguments: RSlice<'_, u8>) -> RVec<u8> {
        SERVER.answer(&method, &arguments)
    }
    Module::leak(call)
}
