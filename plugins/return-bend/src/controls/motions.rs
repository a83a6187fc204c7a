//! The user's own motions of the mesh, from `controls.motions`.

use graytwin_sdk::{Control, Error, Result, Setup};

use super::{Motion, in_metres};
use crate::mesh::Cells;
use crate::settings::ControlSettings;

const KEY: &str = "controls.motions";

/// `thinnest` is the least height of a cell.
pub fn read(settings: &ControlSettings, setup: &Setup, mesh: &Cells, thinnest: f64) -> Result<Vec<(Control, Motion)>> {
    if settings.motions.is_none() {
        return Ok(Vec::new());
    }
    let (shape, values) = setup.arrays.get(KEY).ok_or_else(|| Error::config(KEY, "must name an .npy file"))?;
    let (labels, dimensions, axes) = (&mesh.labels, mesh.dimensions, mesh.axes);
    // A plane mesh has each point twice.
    let points = if dimensions == 2 { 2 * labels.len() } else { labels.len() };
    let is_whole =
        points > 0 && values.len() == shape.iter().product::<usize>() && labels.iter().all(|&label| label < points);
    if shape.get(1..) != Some(&[points, 3]) || !is_whole {
        let message =
            format!("has the shape {shape:?}; give [motions, {points}, 3], a row for each point of polyMesh/points");
        return Err(Error::config(KEY, message));
    }
    let motion = |(index, shifts): (usize, &[f64])| {
        let shift = |label: usize| [0, 1, 2].map(|at| if at < dimensions { shifts[3 * label + axes[at]] } else { 0.0 });
        let motion: Motion =
            labels.iter().map(|&label| shift(label)).enumerate().filter(|(_, shift)| *shift != [0.0; 3]).collect();
        let largest = motion.iter().flat_map(|(_, shift)| shift).fold(0.0, |most: f64, part| most.max(part.abs()));
        (in_metres(format!("motion/{index}"), if largest > 0.0 { thinnest / largest } else { thinnest }), motion)
    };
    Ok(values.chunks_exact(3 * points).enumerate().map(motion).collect())
}
