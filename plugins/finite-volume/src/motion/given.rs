//! The user's own motions of the mesh, from `controls.motions`.

use graytwin_sdk::{Control, Error, Result, Setup};

use super::control::{Motion, control, thinnest};
use graytwin_mesh::{ControlVolumes, Geometry};

const KEY: &str = "controls.motions";

pub fn read(setup: &Setup, mesh: &ControlVolumes, geometry: &Geometry<f64>) -> Result<Vec<(Control, Motion)>> {
    let (shape, values) = setup.arrays.get(KEY).ok_or_else(|| Error::config(KEY, "must name an .npy file"))?;
    let (labels, dimensions, axes) = (&mesh.labels, mesh.dimensions, mesh.axes);
    // Of a flat mesh, the rows may also be those of one that is a cell thick.
    let is_count = |rows: usize| rows == mesh.simulator_points || dimensions == 2 && rows == 2 * labels.len();
    let is_whole = |rows: usize| {
        rows > 0 && values.len() == shape.iter().product::<usize>() && labels.iter().all(|&label| label < rows)
    };
    let points = match shape[..] {
        [_, rows, 3] if is_count(rows) && is_whole(rows) => rows,
        _ => {
            let wanted =
                format!("[motions, {}, 3], a row for each point of the simulator's mesh", mesh.simulator_points);
            return Err(Error::config(KEY, format!("has the shape {shape:?}; give {wanted}")));
        }
    };
    let thinnest = thinnest(mesh, geometry, mesh.boundary_faces());
    let motion = |(index, shifts): (usize, &[f64])| {
        let shift = |label: usize| [0, 1, 2].map(|at| if at < dimensions { shifts[3 * label + axes[at]] } else { 0.0 });
        let motion: Motion =
            labels.iter().map(|&label| shift(label)).enumerate().filter(|(_, shift)| *shift != [0.0; 3]).collect();
        let largest = motion.iter().flat_map(|(_, shift)| shift).fold(0.0, |most: f64, part| most.max(part.abs()));
        (
            control(format!("motion/{index}"), 0.0, if largest > 0.0 { thinnest / largest } else { thinnest }, "m"),
            motion,
        )
    };
    Ok(values.chunks_exact(3 * points).enumerate().map(motion).collect())
}
