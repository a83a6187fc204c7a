//! Trains a twin and takes its gradient. It knows no physics and reads no files.
//!
//! This crate is internal to the `graytwin` command and has no stable API. `docs/method.md` describes the method.

mod assumptions;
mod basis;
mod climb;
mod data;
mod descent;
mod design;
mod dictionary;
mod expansion;
mod feasible;
mod gradient;
mod guess;
mod identify;
mod levenberg;
mod linear;
mod polynomial;
mod prior;
mod race;
mod rivals;
mod screen;
mod search;
mod selection;
mod settings;
mod standing;
mod stated;
mod train;
mod trained;
mod trust;
mod trust_region;
mod unknowns;

pub use assumptions::WeighedAssumption;
pub use basis::{Basis, Factor};
pub use data::Run;
pub use design::{Design, RandomField};
pub use expansion::Expansion;
pub use feasible::{Constraint, Feasible};
pub use gradient::{Gradient, gradient, measured_objective};
pub use search::{Limit, Sample};
pub use settings::{Dictionary, Optimizer, TrainingSettings};
pub use standing::still_fits;
pub use train::{add_suspects, train};
pub use trained::{Figures, Ranked, Rival, RivalKind, Stage, Trained};
pub use trust::{Signals, Verdict};
pub use trust_region::{Proposal, TrustRegion};
pub use unknowns::Unknowns;
