//! From OpenFOAM's words to the typed ones of the abi.
//!
//! The words are those of a [`Solution`]'s strings, and not those of a case's files. So a stored run, a loaded adapter's
//! and an export with OpenFOAM's field names are all translated alike.

mod fields;
mod models;
mod schemes;

use graytwin_abi::{Hints, Mesh, Solution};

/// Gives a flow the roles, boundary kinds and hints that it does not have yet.
pub fn describe_flow(solution: &mut Solution) {
    if matches!(solution.mesh, Mesh::Polygons(_) | Mesh::Polyhedra(_) | Mesh::Counted { .. }) {
        fields::describe(solution);
    }
    if solution.hints.is_none() {
        let mut hints = Hints::default();
        models::describe(&solution.settings, &mut hints);
        schemes::describe(&solution.settings, &mut hints);
        models::describe_solver(&solution.settings, &mut hints);
        solution.hints = (hints != Hints::default()).then_some(hints);
    }
}
