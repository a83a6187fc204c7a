//! Each node of some walls by itself, along its normal.

use graytwin_mesh::{ControlVolumes, Geometry};

use super::control::{ShapeControl, control, thinnest};

pub fn controls(mesh: &ControlVolumes, geometry: &Geometry<f64>, walls: &[usize]) -> Vec<ShapeControl> {
    let mut controls = Vec::new();
    for patch in walls.iter().map(|&wall| &mesh.patches[wall]) {
        let scale = thinnest(mesh, geometry, patch.faces.clone());
        for (node, area) in geometry.node_areas(mesh, patch.faces.clone()) {
            let (normal, [x, y, _]) = ((area / area.norm().max(1e-300)).parts, mesh.points[node]);
            controls.push(ShapeControl {
                control: control(format!("{}/{}", patch.name, mesh.labels[node]), 0.0, scale, "m"),
                motion: vec![(node, normal)],
                position: [x, y],
                direction: [normal[0], normal[1]],
            });
        }
    }
    controls
}
