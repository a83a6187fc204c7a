//! From the released strings of a [`Solution`] to its typed descriptions, which are all that the plugins read.

mod fields;
mod mesh;
mod models;
mod reservoir;
mod schemes;

use graytwin_abi::{Hints, Solution};

/// Fills in the typed descriptions that are absent. Those that an adapter has set stay as they are.
///
/// It is a step apart from reading, since it also serves loaded adapters, stored runs and runs in memory, and since a
/// run's digest is that of the solution before it.
pub fn translate(solution: &mut Solution) {
    mesh::translate(solution);
    reservoir::translate(solution);
    fields::translate(solution);
    if solution.hints.is_none() {
        let mut hints = Hints::default();
        models::translate(&solution.settings, &mut hints);
        schemes::translate(&solution.settings, &mut hints);
        solution.hints = (hints != Hints::default()).then_some(hints);
    }
}
