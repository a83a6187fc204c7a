//! Writes the cells or the wells of a solution as a long-form table.

use std::io::Write;

use graytwin_abi::{Location, Mesh, Reservoir, Solution};

use super::sheet::looks_like_formula;
use crate::axis::{Coordinate, centres, edges_around, first_gap};
use crate::names::COORDINATES;
use crate::number::DOUBLE;

/// The edges of the grid, if a table can hold the whole solution.
pub fn edges_if_tabular(solution: &Solution) -> Option<&[Vec<f64>]> {
    let Mesh::Grid { edges } = &solution.mesh else { return None };
    let is_scalar = solution.fields.iter().all(|field| field.location == Location::Cell && field.components == 1);
    let has_more = solution.reservoir.is_some() || !solution.arrays.is_empty();
    (is_scalar && !has_more && !edges.is_empty() && solution.mesh.cells() > 0).then_some(edges)
}

pub fn label(name: &str, unit: &str) -> String {
    let guard = if looks_like_formula(name) { "'" } else { "" };
    if unit.is_empty() { format!("{guard}{name}") } else { format!("{guard}{name} [{unit}]") }
}

/// Whether a reader gets exactly these edges from the centres alone.
fn centres_suffice(edges: &[f64]) -> bool {
    let found = Coordinate { values: centres(edges), precision: DOUBLE, ..Coordinate::default() };
    edges.len() > 2 && first_gap(&found.values).is_none() && edges_around(&found) == edges
}

/// A row for each cell and frame, from which a reader gets the same mesh, times, fields and units.
pub fn write_cells(solution: &Solution, edges: &[Vec<f64>], file: &mut dyn Write) -> std::io::Result<()> {
    let with_edges: Vec<bool> = edges.iter().map(|axis| !centres_suffice(axis)).collect();
    // Frame numbers tell a reader that an uneven step is meant, and is no missing frame.
    let with_numbers = first_gap(&solution.times).is_some();
    let mut header = vec![label("time", &solution.time_unit)];
    for (name, &with_edges) in COORDINATES[1..].iter().zip(&with_edges) {
        header.push(label(name, &solution.length_unit));
        header.extend(["low", "high"].iter().filter(|_| with_edges).map(|side| format!("{name}_{side}")));
    }
    header.extend(solution.fields.iter().map(|field| label(&field.name, &field.unit)));
    header.extend(with_numbers.then(|| "frame".to_owned()));

    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(header)?;
    for (frame, &time) in solution.times.iter().enumerate() {
        for cell in 0..solution.mesh.cells() {
            let (mut row, mut rest) = (vec![time], cell);
            for (axis, &with_edges) in edges.iter().zip(&with_edges) {
                let ends = &axis[rest % (axis.len() - 1)..][..2];
                rest /= axis.len() - 1;
                row.extend(centres(ends));
                row.extend(ends.iter().filter(|_| with_edges));
            }
            row.extend(solution.fields.iter().map(|field| field.frames[frame][cell]));
            let number = with_numbers.then(|| frame.to_string());
            writer.write_record(row.iter().map(|value| format!("{value:.16e}")).chain(number))?;
        }
    }
    writer.flush()
}

/// A row for each well at the end of each interval.
pub fn write_wells(solution: &Solution, reservoir: &Reservoir, file: &mut dyn Write) -> std::io::Result<()> {
    let rate = format!("{}/{}", reservoir.units.surface_volume, solution.time_unit.trim_end_matches('s'));
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record([
        label("time", &solution.time_unit),
        "well".into(),
        label("bhp", &reservoir.units.pressure),
        label("oil_production", &rate),
        label("water_production", &rate),
        label("water_injection", &rate),
    ])?;
    for (time, wells) in solution.times.iter().skip(1).zip(&reservoir.wells) {
        for well in wells {
            let [oil, water] = [0, 1].map(|phase| well.completions.iter().map(|open| open.rates[phase]).sum::<f64>());
            let rates = if well.is_injector { [oil, 0.0, -water] } else { [oil, water, 0.0] };
            // Adding 0 turns -0 into 0.
            let numbers = [well.bhp].into_iter().chain(rates).map(|value| (value + 0.0).to_string());
            writer.write_record([time.to_string(), label(&well.name, "")].into_iter().chain(numbers))?;
        }
    }
    writer.flush()
}
