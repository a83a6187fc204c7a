//! Trains a twin and takes its gradient. It knows no physics and reads no files.
//!
//! This crate is internal to the `graytwin` command and has no stable API. `docs/method.md` describes the method.

mod closures;
mod diagnosis;
mod fitting;
mod optimize;
mod parallel;
mod plan;
mod schemes;
mod settings;
mod sorting;
mod train;
mod trained;
mod trust;

pub use closures::basis::{Basis, Factor};
pub use closures::expansion::Expansion;
pub use closures::unknowns::Unknowns;
pub use diagnosis::{Diagnosis, Picture, diagnose};
pub use fitting::data::Run;
pub use fitting::figures::still_fits;
pub use optimize::design::{Design, RandomField};
pub use optimize::feasible::{Constraint, Feasible};
pub use optimize::projected_gradient::{Limit, Sample};
pub use optimize::trust_region::{Proposal, TrustRegion};
pub use settings::{Dictionary, Optimizer, TrainingSettings};
pub use train::{add_indicated_schemes, add_undetermined, train};
pub use trained::{Alternative, AlternativeKind, EqualFit, Figures, Ranked, Stage, StageKind, Trained, Undetermined};
pub use trust::assumptions::WeighedAssumption;
pub use trust::factors::ErrorSource;
pub use trust::gradient::{Gradient, gradient, measured_objective};
pub use trust::kinds::KindEstimate;
pub use trust::signals::Signals;
pub use trust::verdict::{Verdict, good_for};
