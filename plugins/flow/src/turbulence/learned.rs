//! The closures of turbulence: factors on the textbook's eddy viscosity and on its law of the wall, which start at 1.

use graytwin_sdk::{Argument, ClosureSpec};

use super::equations::closure_arguments;
use super::mean_flow::MeanFlow;
use super::model::Model;
use super::wall_laws;
use crate::boundaries::EddyRule;

fn factor(name: &str, arguments: [&str; 2], states: Vec<[f64; 2]>) -> ClosureSpec {
    let argument = |at: usize| Argument::covering(arguments[at], states.iter().map(|state| state[at]));
    ClosureSpec::positive(name, vec![argument(0), argument(1)], 1.0)
}

/// The closures of the wall functions in [`crate::boundaries::Assembly::learned`], and then that of the eddy viscosity,
/// over the ranges that the flow covers.
pub fn specs(model: Model, flow: &MeanFlow<'_, f64>, walls: &[(&str, bool)], first_closure: usize) -> Vec<ClosureSpec> {
    let mesh = flow.operators.mesh;
    let of_wall = |(index, &(name, by_k)): (usize, &(&str, bool))| {
        let values = mesh.boundary_faces().zip(&flow.boundaries.eddy).filter_map(|(face, rule)| match *rule {
            EddyRule::Learned { closure, .. } if closure == index => Some(wall_laws::arguments(flow, face, by_k)),
            _ => None,
        });
        let names = if by_k { ["ln_yplus", "ln_friction"] } else { ["ln_reynolds", "ln_speed"] };
        let name = if name.is_empty() { ["wall_law_of_u", "wall_law_of_k"][usize::from(by_k)] } else { name };
        factor(&format!("{name}_factor"), names, values.collect())
    };
    let in_cell = |cell: usize| closure_arguments(flow, cell, model.textbook_viscosity(flow, cell));
    let of_eddy = flow
        .eddy_closure
        .map(|_| factor("nut_factor", ["ln_nut", "ln_stress"], (0..mesh.cells).map(in_cell).collect()));
    (first_closure..).zip(walls).map(of_wall).chain(of_eddy).collect()
}
