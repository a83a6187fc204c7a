//! Writes a solution into a folder.

use std::path::{Path, PathBuf};

use graytwin_abi::{Mesh, Result, Solution};

use crate::replace::replace;
use crate::{eclipse, native, table, vtk};

const TABLE: &str = "solution.csv";
const VIEW: &str = "solution.vtu";
const WELLS: &str = "wells.csv";
/// All that [`write_twin`] may write.
pub const TWIN_FILES: [&str; 3] = ["twin.vtu", eclipse::ROCK_FILES[0], eclipse::ROCK_FILES[1]];

/// Writes files into an empty `folder`, from which [`crate::read`] gets the same solution, and returns their paths.
///
/// Scalar fields on a rectilinear grid make `solution.csv`. All else makes `solution.graytwin`, and for people a reservoir
/// also makes `wells.csv` and a polygon mesh `solution.vtu`.
pub fn write(solution: &Solution, folder: &Path) -> Result<Vec<PathBuf>> {
    native::check(solution)?;
    let mut written = vec![match table::edges_if_tabular(solution) {
        Some(edges) => replace(folder, TABLE, |file| table::write_cells(solution, edges, file))?,
        None => replace(folder, native::FILE, |file| native::encode(solution, file))?,
    }];
    if let Some(reservoir) = &solution.reservoir {
        written.push(replace(folder, WELLS, |file| table::write_wells(solution, reservoir, file))?);
    }
    if matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_)) {
        vtk::write_vtu(solution, &folder.join(VIEW))?;
        written.push(folder.join(VIEW));
    }
    Ok(written)
}

/// Writes a twin's solution and its derivatives in the formats that the simulator's users view, and returns the paths.
pub fn write_twin(solution: &Solution, folder: &Path) -> Result<Vec<PathBuf>> {
    let mut written = eclipse::write_rock_sensitivities(solution, folder)?;
    if matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_)) {
        vtk::write_vtu(solution, &folder.join(TWIN_FILES[0]))?;
        written.push(folder.join(TWIN_FILES[0]));
    }
    Ok(written)
}
