//! The types that cross graytwin's plugin boundary, and nothing else.
//!
//! The binary interface is one function that takes and returns a message with named fields. A field or a message can
//! therefore be added without a change of layout, and a compiled plugin keeps loading in later releases. For the same
//! reason every type here is `non_exhaustive`: start from its constructor or `Default` and assign the rest.

mod adapter;
mod array;
mod assumption;
mod closure;
mod description;
mod error;
mod features;
mod ffi;
mod hints;
mod packed;
mod place;
mod polygons;
mod polyhedra;
pub mod reservoir;
mod roles;
mod solution;
mod twin;
mod view;
mod zones;

pub use adapter::{Adapter, InputRequest, ReadRequest, SimulatorInput};
pub use array::Array;
pub use assumption::{Assumption, Stake};
pub use closure::{Closure, Direction, Spline, Term};
pub use description::{
    Argument, ClosureSpec, Control, Description, Facts, Kind, Manifest, Motion, Observed, Parameter, Scheme, Setup,
};
pub use error::{Error, ErrorKind, Result};
pub use features::{Feature, FeatureKind};
pub use ffi::{Connection, INTERFACE_VERSION, Module, ModuleRef, Plugin, Server};
pub use hints::{
    Buoyancy, Convection, Correction, EquationHint, GradientHint, Hints, NumericalFlux, ScalarHint, TurbulenceHint,
    TurbulenceModel,
};
pub use place::Place;
pub use polygons::{Boundary, Patch, PatchRole, Polygons};
pub use polyhedra::Polyhedra;
pub use reservoir::{Completion, Fluids, Pvt, Reservoir, SaturationTables, Units, Well, WellControl};
pub use roles::{Blend, BoundaryKind, FieldRole, WallBlending, WallLaw};
pub use solution::{Field, Location, Mesh, Solution};
pub use twin::{Block, Breadth, Evaluation, FrameAdjoint, Loss, Model, Query, Sensitivity, Twin, Work};
pub use view::{Drawing, Mark, View};
pub use zones::{DragDiagonal, Resistance, Rotation, Zone};

#[doc(hidden)]
pub use abi_stable;
#[doc(hidden)]
pub use ffi::{answer_as, decode_solution, report_panics_as_errors};
