//! Formulas as graphs, and their evaluation on columns of numbers.

mod graph;
mod program;
mod root;
mod source;

pub use graph::{Graph, Operation, Symbol};
pub use program::{MARGIN, Program, Runner};
pub use source::{InColumns, Known, MOST_ARGUMENTS, Source, godunov, has_many_lanes};
