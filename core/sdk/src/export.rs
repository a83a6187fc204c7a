//! From a [`Physics`] to a plugin, and to a library that exports it.

use std::marker::PhantomData;

use graytwin_abi::{Description, Error, Manifest, Plugin, Result, Setup, Solution, Twin};
use serde::de::DeserializeOwned;

use crate::physics::Physics;
use crate::twin::DerivedTwin;

/// The [`Plugin`] that the sdk derives from a [`Physics`]. Tests can call it directly.
pub struct Derived<P>(PhantomData<fn() -> P>);

impl<P> Derived<P> {
    /// The plugin.
    pub const PLUGIN: Self = Self(PhantomData);
}

impl<P: Physics> Plugin for Derived<P> {
    fn manifest(&self) -> Result<Manifest> {
        let mut manifest = P::manifest();
        manifest.settings_schema = schemars::schema_for!(P::Settings).to_value();
        Ok(manifest)
    }

    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        let (physics, description) = P::open(solution, read_settings(setup)?, setup)?;
        derive_twin(physics, description, setup)
    }

    fn propose(&self, solution: &Solution) -> Result<Option<serde_json::Value>> {
        Ok(P::propose(solution))
    }
}

/// The plugin's part of the config. An error names its key.
pub fn read_settings<S: DeserializeOwned>(setup: &Setup) -> Result<S> {
    serde_path_to_error::deserialize(&setup.settings)
        .map_err(|error| Error::config(error.path().to_string(), error.inner().to_string()))
}

/// The twin of a physics that is open already.
pub fn derive_twin(physics: impl Physics, mut description: Description, setup: &Setup) -> Result<Box<dyn Twin>> {
    #[allow(deprecated)]
    (description.tangents_are_dear |= physics.solves_iteratively());
    DerivedTwin::open(Box::new(physics), description, setup)
}

/// The root module of a [`Physics`], as an expression of type [`abi::ModuleRef`](crate::abi::ModuleRef).
#[macro_export]
macro_rules! module {
    (@serve $kind:ty = $plugin:expr) => {{
        use $crate::abi::abi_stable::std_types::{RSlice, RVec};
        static SERVER: $crate::abi::Server<$kind> = $crate::abi::Server::new($plugin);
        extern "C" fn call(method: RSlice<'_, u8>, arguments: RSlice<'_, u8>) -> RVec<u8> {
            SERVER.answer(&method, &arguments)
        }
        $crate::abi::Module::leak(call)
    }};
    ($physics:ty) => {
        $crate::module!(@serve $crate::Derived<$physics> = $crate::Derived::PLUGIN)
    };
}

/// Makes a `cdylib` crate a graytwin plugin: `export_plugin!(MyPhysics)`, or `export_plugin!(module = EXPRESSION)`.
#[macro_export]
macro_rules! export_plugin {
    (module = $module:expr) => {
        // abi_stable's own attribute would make every plugin depend on that crate by name.
        #[allow(unsafe_code)]
        const _: () = {
            use $crate::abi::abi_stable::library::{
                __call_root_module_loader, CheckTypeLayout, LibHeader, RootModuleResult,
            };

            extern "C" fn construct() -> RootModuleResult {
                $crate::abi::report_panics_as_errors();
                __call_root_module_loader::<$crate::abi::ModuleRef>(|| $module)
            }

            // SAFETY: `construct` returns the module type that the header declares, and the name is abi_stable's
            // `ROOT_MODULE_LOADER_NAME`, which nothing else in a library has.
            #[unsafe(export_name = "_1as_0lib_1header_0root_bmodule_bloader")]
            static HEADER: LibHeader =
                unsafe { LibHeader::from_constructor::<$crate::abi::ModuleRef>(construct, CheckTypeLayout::Yes) };
        };
    };
    ($physics:ty) => {
        $crate::export_plugin!(module = $crate::module!($physics));
    };
}

/// Makes a `cdylib` crate a reader of a format: `export_adapter!(MyFormat)`, for an [`Adapter`](crate::Adapter). A
/// library exports one adapter or one plugin.
#[macro_export]
macro_rules! export_adapter {
    ($adapter:ty) => {
        $crate::export_plugin!(
            module = {
                use $crate::abi::abi_stable::std_types::{RSlice, RVec};
                extern "C" fn call(method: RSlice<'_, u8>, arguments: RSlice<'_, u8>) -> RVec<u8> {
                    $crate::abi::answer_as::<$adapter>(&method, &arguments)
                }
                $crate::abi::Module::leak(call)
            }
        );
    };
}
