//! The k-ε model of Launder and Spalding.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::wall_laws;

pub const CONSTANTS: [(&str, f64); 5] = [("Cmu", 0.09), ("C1", 1.44), ("C2", 1.92), ("sigmak", 1.0), ("sigmaEps", 1.3)];

pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> T {
    flow.constants[0] * flow.fields[0].values[place].square() / flow.fields[1].values[place]
}

pub fn balances<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T]) -> [Vec<Balance<T>>; 2] {
    let [_, c1, c2, sigma_k, sigma_epsilon] = std::array::from_fn(|at| flow.constants[at]);
    let of_k = flow.outflow(0, |place| eddy[place] / sigma_k + flow.viscosity[place]);
    let of_epsilon = flow.outflow(1, |place| eddy[place] / sigma_epsilon + flow.viscosity[place]);
    let law = |friction: T, height: T, _| friction.square() * friction / (flow.wall_constants[0] * height);
    let balance = |(cell, at_wall): (usize, Option<[T; 2]>)| {
        let (k, epsilon) = (flow.fields[0].values[cell], flow.fields[1].values[cell]);
        let (production, rate) = (
            at_wall.map_or_else(|| eddy[cell] * flow.production_per_viscosity(cell), |[production, _]| production),
            epsilon / k,
        );
        let dilatation_rate = flow.dilatation_rate(cell);
        let second = match at_wall {
            Some([_, wanted]) => Balance::Set(epsilon - wanted),
            None => Balance::Transported(
                of_epsilon[cell] - (c1 * production - c2 * epsilon) * rate + c1 * dilatation_rate * epsilon,
                c2 * rate,
            ),
        };
        (Balance::Transported(of_k[cell] - production + epsilon + dilatation_rate * k, rate), second)
    };
    let both: (Vec<_>, Vec<_>) = wall_laws::wall_cells(flow, eddy, law).into_iter().enumerate().map(balance).unzip();
    both.into()
}
