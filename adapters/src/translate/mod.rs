//! From the released strings of a [`Solution`] to its typed descriptions, which are all that the plugins read.

mod mesh;

use graytwin_abi::Solution;

/// Fills in the typed descriptions that are absent. Those that an adapter has set stay as they are.
///
/// It is a step apart from reading, since it also serves loaded adapters, stored runs and runs in memory, and since a
/// run's digest is that of the solution before it.
pub fn translate(solution: &mut Solution) {
    mesh::translate(solution);
}
