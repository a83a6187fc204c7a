//! Fast paths for two common kinds of law: a scalar law on a line of equal cells, and fields that only react and diffuse.
//!
//! They take the steps that the graph of `stepping.rs` takes, and the tests compare them with it for every scheme.

mod explicit;
mod faces;
mod fused;
mod ghosts;
mod line;
mod reaction_diffusion;
mod sides;
mod source;
mod vectors;

pub use explicit::ExplicitStep;
pub use line::{LineScheme, fits_line_kernels};
pub use reaction_diffusion::ReactionDiffusion;
pub use vectors::extremes;
