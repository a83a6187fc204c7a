//! Writes a solution into a folder.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use graytwin_abi::{Mesh, Result, Solution};

use crate::source::fault;
use crate::{native, table, vtk};

const TABLE: &str = "solution.csv";
const VIEW: &str = "solution.vtu";
const WELLS: &str = "wells.csv";

/// Writes files into `folder` from which [`crate::read`] gets the same solution, and returns their paths.
///
/// Scalar fields on a rectilinear grid make `solution.csv`. All else makes `solution.graytwin`, and for people a reservoir
/// also makes `wells.csv` and a polygon mesh `solution.vtu`.
pub fn write(solution: &Solution, folder: &Path) -> Result<Vec<PathBuf>> {
    native::check(solution)?;
    let had_native = folder.join(native::FILE).exists();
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
    // An earlier solution in the native format, or its view, would be read in place of the table.
    for earlier in [VIEW, native::FILE].map(|name| folder.join(name)) {
        if had_native && !written.contains(&earlier) && earlier.exists() {
            std::fs::remove_file(&earlier).map_err(|error| fault(&earlier, format!("cannot be replaced: {error}")))?;
        }
    }
    Ok(written)
}

/// Writes aside and renames, so that no reader sees half a file.
pub fn replace(folder: &Path, name: &str, fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<PathBuf> {
    let (path, partial) = (folder.join(name), folder.join(format!(".{name}.{}", std::process::id())));
    let written = std::fs::create_dir_all(folder).and_then(|()| {
        let mut file = BufWriter::new(File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        std::fs::rename(&partial, &path)
    });
    if let Err(error) = written {
        let _ = std::fs::remove_file(&partial);
        return Err(fault(&path, format!("cannot be written: {error}. Choose another folder")));
    }
    Ok(path)
}
