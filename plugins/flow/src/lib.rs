//! Steady flow with shape controls, in two or three dimensions, laminar or turbulent: of a fluid of constant density, or
//! of a gas whose state equation is unknown.
//!
//! `docs/flow.md` describes the config's keys, the equations and the closures, and `docs/nodes.md` the twin for values on nodes.

mod assumptions;
mod boundaries;
mod boundary_check;
mod closures;
mod controls;
mod density_based;
mod equations;
mod fluid;
mod gas;
mod habits;
mod inference;
mod names;
mod objective;
mod objective_settings;
mod observed;
mod outliers;
mod output;
mod parameters;
mod patch;
mod places;
mod proposal;
mod reading;
mod run;
mod scalar;
mod scales;
mod scheme;
mod settings;
mod setup;
mod stages;
mod steady_flow;
mod turbulence;
mod twin;
mod zones;

use density_based::{NodalFlow, has_values_on_nodes};
use graytwin_sdk::abi::{ModuleRef, Plugin, Twin};
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{Derived, Manifest, Result, Setup, Solution};
use steady_flow::SteadyFlow;

/// It has one twin for values in cells, and one for values on nodes.
struct Flow;

impl Flow {
    fn of(solution: &Solution) -> &'static dyn Plugin {
        if has_values_on_nodes(solution) { &Derived::<NodalFlow>::PLUGIN } else { &Derived::<SteadyFlow>::PLUGIN }
    }
}

impl Plugin for Flow {
    fn manifest(&self) -> Result<Manifest> {
        Derived::<SteadyFlow>::PLUGIN.manifest()
    }

    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        Self::of(solution).open(solution, setup)
    }

    fn propose(&self, solution: &Solution) -> Result<Option<Value>> {
        Self::of(solution).propose(solution)
    }
}

/// The plugin's root module.
pub fn module() -> ModuleRef {
    graytwin_sdk::module!(@serve Flow = Flow)
}
