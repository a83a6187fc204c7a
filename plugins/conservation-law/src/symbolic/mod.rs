//! Formulas as graphs, and their evaluation on columns of numbers.

mod graph;
mod program;
mod root;

pub use graph::{Graph, Operation, Symbol};
pub use program::{InColumns, Known, MARGIN, MOST_ARGUMENTS, Program, Runner, Source};
