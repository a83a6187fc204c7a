//! What all kinds of motion have in common.

use std::ops::Range;

use graytwin_mesh::{ControlVolumes, Geometry, Vector};
use graytwin_sdk::{Control, Real, abi};

/// How far each node moves when a control grows by one.
pub type Motion = Vec<(usize, [f64; 3])>;

/// A control of a wall, with its motion and its place in a picture.
pub struct ShapeControl {
    pub control: Control,
    pub motion: Motion,
    pub position: [f64; 2],
    pub direction: [f64; 2],
}

/// A control with its unit.
pub fn control(name: String, value: f64, scale: f64, unit: &str) -> Control {
    let mut control = Control::new(name, value, scale);
    control.unit = unit.into();
    control
}

/// The least height of the cells on some boundary faces.
pub fn thinnest(mesh: &ControlVolumes, geometry: &Geometry<f64>, faces: Range<usize>) -> f64 {
    let shapes = faces.filter(|&face| mesh.across(face).is_none()).map(|face| &geometry.faces[face]);
    shapes.fold(f64::MAX, |least, face| least.min(2.0 / face.inverse_distance))
}

/// Moves the nodes by `change` times the motion.
pub fn displace<T: Real>(nodes: &mut [Vector<T>], motion: &Motion, change: T) {
    for &(node, shift) in motion {
        (0..3).filter(|&axis| shift[axis] != 0.0).for_each(|axis| nodes[node].parts[axis] += change * shift[axis]);
    }
}

/// The derivative along a motion, from those by the nodes' coordinates.
pub fn along(motion: &Motion, dimensions: usize, by_nodes: &[f64]) -> f64 {
    let of_node = |&(node, shift): &(usize, [f64; 3])| {
        (0..dimensions).map(|axis| shift[axis] * by_nodes[dimensions * node + axis]).sum::<f64>()
    };
    motion.iter().map(of_node).sum()
}

/// A motion as the simulator numbers its points and its axes.
pub fn for_the_simulator(mesh: &ControlVolumes, control: usize, motion: &Motion) -> abi::Motion {
    let mut told = abi::Motion::default();
    (told.control, told.points) = (control, motion.iter().map(|&(node, _)| mesh.labels[node]).collect());
    let turned = |shift: [f64; 3]| [0, 1, 2].map(|axis| shift[(axis + 3 - mesh.axes[0]) % 3]);
    told.shifts = motion.iter().flat_map(|&(_, shift)| turned(shift)).collect();
    told
}
