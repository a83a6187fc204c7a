//! The closures of turbulence: factors on the textbook's eddy viscosity and on its law of the wall, which start at 1.

use graytwin_sdk::{Argument, ClosureSpec, Real};

use super::{Flow, Model, wall_laws};
use crate::boundaries::Rule;

/// The logarithms of one more than ν_t/ν, and than the share of k that the eddies' stress makes up.
pub fn eddy_arguments<T: Real>(flow: &Flow<'_, T>, place: usize, textbook: T) -> [T; 2] {
    let stress = match flow.fields {
        [k, _] => textbook * flow.rate_squared(place, 1.0).sqrt() / k.values[place],
        _ => T::zero(),
    };
    [textbook / flow.viscosity[place], stress].map(|ratio| (ratio + 1.0).ln())
}

fn factor(name: &str, arguments: [&str; 2], states: Vec<[f64; 2]>) -> ClosureSpec {
    let argument = |at: usize| Argument::covering(arguments[at], states.iter().map(|state| state[at]));
    ClosureSpec::positive(name, vec![argument(0), argument(1)], 1.0)
}

/// Those of the wall functions `walls`, and then that of the eddy viscosity, over the ranges that the flow covers.
pub fn specs(model: Model, flow: &Flow<'_, f64>, walls: &[&str], first_closure: usize) -> Vec<ClosureSpec> {
    let mesh = flow.operators.mesh;
    let of_wall = |(index, word): (usize, &&str)| {
        let values = mesh.boundary_faces().zip(&flow.boundaries.eddy).filter_map(|(face, rule)| match *rule {
            Rule::Learned { by_k, closure, .. } if closure == index => Some(wall_laws::arguments(flow, face, by_k)),
            _ => None,
        });
        let names = if word.starts_with("nutk") { ["ln_yplus", "ln_friction"] } else { ["ln_reynolds", "ln_speed"] };
        factor(&format!("{word}_factor"), names, values.collect())
    };
    let in_cell = |cell: usize| eddy_arguments(flow, cell, model.textbook_viscosity(flow, cell));
    let of_eddy = flow
        .eddy_closure
        .map(|_| factor("nut_factor", ["ln_nut", "ln_stress"], (0..mesh.cells).map(in_cell).collect()));
    (first_closure..).zip(walls).map(of_wall).chain(of_eddy).collect()
}
