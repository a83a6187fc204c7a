//! Numbers, fields and solutions as tuples of bytes.

use graytwin_abi::{Array, Field, Mesh, Solution};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

/// A field from Python: its name, its precision, and its frames one after another.
pub type GivenField = (String, f64, PyBackedBytes);
/// Times, each axis's edges, fields, and notes.
pub type GivenRun = (Vec<f64>, Vec<Vec<f64>>, Vec<GivenField>, Vec<String>);
/// The same for Python, with no notes. A field has its number of components in place of its precision.
pub type ShownRun<'py> = (Vec<f64>, Vec<Vec<f64>>, Vec<(String, usize, Bound<'py, PyByteArray>)>);

pub fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|number| f64::from_ne_bytes(*number)).collect()
}

pub fn bytes<'a>(py: Python<'_>, numbers: impl IntoIterator<Item = &'a f64>) -> Bound<'_, PyByteArray> {
    let numbers: Vec<[u8; 8]> = numbers.into_iter().map(|number| number.to_ne_bytes()).collect();
    PyByteArray::new(py, numbers.as_flattened())
}

pub fn field((name, precision, bytes): GivenField, frames: usize) -> Field {
    let mut field = Field::new(name, Vec::new());
    field.frames = bytes.chunks((bytes.len() / frames.max(1)).max(1)).map(numbers).map(Array).collect();
    field.precision = precision;
    field
}

pub fn solution((times, edges, fields, notes): GivenRun) -> Solution {
    let mut solution = Solution::new("NumPy arrays in memory", Mesh::Grid { edges }, times);
    solution.fields = fields.into_iter().map(|given| field(given, solution.times.len())).collect();
    solution.notes = notes;
    graytwin_adapters::report_undeclared_fills(&mut solution);
    solution
}

pub fn shown(py: Python<'_>, solution: Solution) -> ShownRun<'_> {
    let edges = if let Mesh::Grid { edges } = solution.mesh { edges } else { Vec::new() };
    let field =
        |field: Field| (field.name, field.components, bytes(py, field.frames.iter().flat_map(|frame| frame.iter())));
    (solution.times, edges, solution.fields.into_iter().map(field).collect())
}
