//! The k-ω model of Wilcox (1998), with constant coefficients.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::wall_laws::{self, Dissipation};

pub const CONSTANTS: [(&str, f64); 5] =
    [("alphaK", 0.5), ("alphaOmega", 0.5), ("betaStar", 0.09), ("beta", 0.072), ("gamma", 0.52)];

pub fn balances<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T]) -> [Vec<Balance<T>>; 2] {
    let [_, _, beta_star, beta, gamma] = std::array::from_fn(|at| flow.constants[at]);
    let [of_k, of_omega] =
        [0, 1].map(|field| flow.outflow(field, &|place| flow.constants[field] * eddy[place] + flow.viscosity[place]));
    let balance = |(cell, at_wall): (usize, Option<[T; 2]>)| {
        let (point, dilatation_rate) = (flow.point(cell), flow.dilatation_rate(cell));
        let ([k, omega], per_viscosity) = (point.values, point.production_per_viscosity());
        let (rate, decay) = (beta_star * omega, beta * omega);
        let transported = of_omega[cell] - gamma * (per_viscosity - dilatation_rate * omega) + decay * omega;
        let (production, second) = match at_wall {
            Some([production, wanted]) => (production, Balance::Set(omega - wanted)),
            None => (eddy[cell] * per_viscosity, Balance::Transported(transported, decay)),
        };
        (Balance::Transported(of_k[cell] - production + (rate + dilatation_rate) * k, rate), second)
    };
    let walls = wall_laws::wall_cells(flow, eddy, Dissipation::Omega);
    let both: (Vec<_>, Vec<_>) = walls.into_iter().enumerate().map(balance).unzip();
    both.into()
}
