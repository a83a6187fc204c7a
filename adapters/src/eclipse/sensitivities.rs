//! The derivatives by the rock, as GRDECL and as sums over regions and faults.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use graytwin_abi::{Location, Mesh, Result, Solution};

use crate::replace::replace;
use crate::table::label;

/// The twin names such a field by its keyword and this.
const SUFFIX: &str = "_sensitivity";
pub const ROCK_FILES: [&str; 2] = ["rock.grdecl", "rock-sums.csv"];
const VALUES_A_LINE: usize = 6;

/// Writes [`ROCK_FILES`] if the twin's solution has such derivatives, and returns the paths.
pub fn write_rock_sensitivities(solution: &Solution, folder: &Path) -> Result<Vec<PathBuf>> {
    let (Mesh::Network { shape, active, .. }, Some(run)) = (&solution.mesh, &solution.reservoir) else {
        return Ok(Vec::new());
    };
    let located = |location: Location| {
        let fields = solution.fields.iter().filter(move |field| field.location == location);
        fields.filter_map(|field| Some((field.name.strip_suffix(SUFFIX)?, &field.frames.first()?[..])))
    };
    let of_cells: Vec<(&str, &[f64])> = located(Location::Cell).collect();
    if of_cells.is_empty() {
        return Ok(Vec::new());
    }
    let grid = |file: &mut dyn Write| {
        writeln!(file, "-- The objective's derivative by a factor on each cell's property. Inactive cells have 0.")?;
        for (keyword, values) in &of_cells {
            let mut all = vec![0.0; shape.iter().product()];
            active.iter().zip(*values).for_each(|(&number, &value)| all[number] = value);
            writeln!(file, "\nD{keyword}")?;
            for line in all.chunks(VALUES_A_LINE) {
                writeln!(file, "{}", line.iter().map(|value| format!(" {value:.7e}")).collect::<String>())?;
            }
            writeln!(file, "/")?;
        }
        Ok(())
    };
    let sums = |file: &mut dyn Write| {
        let mut table = csv::Writer::from_writer(file);
        table.write_record(["keyword", "over", "name", "gradient"])?;
        let region =
            |cell: usize| solution.arrays.get("FIPNUM").and_then(|all| all.get(cell)).map_or(1, |&at| at as i64);
        for (keyword, values) in &of_cells {
            let mut sums = BTreeMap::<i64, f64>::new();
            values.iter().enumerate().for_each(|(cell, value)| *sums.entry(region(cell)).or_default() += value);
            sums.into_iter().try_for_each(|(region, sum)| table.serialize((keyword, "FIPNUM", region, sum)))?;
        }
        for (fault, (_, values)) in run.faults.iter().zip(located(Location::Face).cycle()) {
            let sum: f64 = fault.faces.iter().filter_map(|&face| values.get(face)).sum();
            table.serialize(("MULTFLT", "fault", label(&fault.name, ""), sum + 0.0))?;
        }
        table.flush()
    };
    Ok(vec![replace(folder, ROCK_FILES[0], grid)?, replace(folder, ROCK_FILES[1], sums)?])
}
