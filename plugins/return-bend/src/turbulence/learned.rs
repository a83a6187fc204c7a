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

/// Those of the wall functions `walls`, and then that of the eddy viscosity, over the ranges that the flow covers.
pub fn specs(model: Model, flow: &Flow<'_, f64>, walls: &[&str], first_closure: usize) -> Vec<ClosureSpec> {
    let mesh = flow.operators.mesh;
    let of_wall = |(index, word): (usize, &&str)| {
        let values = mesh.boundary_faces().zip(&flow.boundaries.eddy).filter_map(|(face, rule)| match *rule {
            Rule::Learned { by_k, closure, .. } if closure == index => Some(wall_laws::argument(flow, face, by_k)),
            _ => None,
        });
        let name = if word.starts_with("nutk") { "ln_yplus" } else { "ln_reynolds" };
        ClosureSpec::positive(&format!("{word}_factor"), vec![Argument::covering(name, values)], 1.0)
    };
    let of_eddy = flow.eddy_closure.map(|_| {
        let cells: Vec<_> =
            (0..mesh.cells).map(|cell| eddy_arguments(flow, cell, model.textbook_viscosity(flow, cell))).collect();
        let argument = |(at, name): (usize, &str)| Argument::covering(name, cells.iter().map(|cell| cell[at]));
        ClosureSpec::positive(
            "nut_factor",
            ["ln_nut", "ln_stress"].into_iter().enumerate().map(argument).collect(),
            1.0,
        )
    });
    (first_closure..).zip(walls).map(of_wall).chain(of_eddy).collect()
}
