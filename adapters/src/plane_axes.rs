//! Which two of x, y and z a plane mesh keeps. Every format orders them alike, so that a plugin can undo it.

use graytwin_abi::Solution;
pub use graytwin_mesh::plane::axes;

pub const NAMES: [&str; 3] = ["x", "y", "z"];

/// Tells the plugin and the user of a plane other than x-y.
pub fn declare(normal: usize, solution: &mut Solution) {
    if normal != 2 {
        solution.settings.insert("mesh/normal".into(), NAMES[normal].into());
        let [first, second] = axes(normal).map(|axis| NAMES[axis]);
        let note = format!("The mesh lies in the {first}-{second} plane: points and vectors are ({first}, {second}).");
        solution.notes.push(note);
    }
}
