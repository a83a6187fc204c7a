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
    let of_k = flow.outflow(0, &|place| eddy[place] / sigma_k + flow.viscosity[place]);
    let of_epsilon = flow.outflow(1, &|place| eddy[place] / sigma_epsilon + flow.viscosity[place]);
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
    let both: (Vec<_>, Vec<_>) = wall_laws::wall_cells(flow, eddy, &law).into_iter().enumerate().map(balance).unzip();
    both.into()
}

#[cfg(test)]
mod tests {
    use super::super::mean_flow::fixture::{Cell, assert_close};
    use super::*;

    fn cell() -> Cell {
        Cell { speed: 5.0, shear: 30.0, ..Cell::new(&CONSTANTS, &[[0.5, 0.0], [2.0, 0.0]]) }
    }

    /// ν_t = 0.09 k²/ε and P = ν_t S². The sinks less the sources are ε - P and (1.92 ε - 1.44 P) ε/k.
    #[test]
    fn the_sources_in_a_simple_shear() {
        cell().with(|flow| {
            let eddy = eddy_viscosity(flow, 0);
            let [k, epsilon] = balances(flow, &[eddy; 5]).map(|cells| cells[0].residual());
            assert_close([eddy, k, epsilon], [0.01125, -8.125, -42.96]);
        });
    }

    /// With u* = 0.09^¼ √k: P = τ u* / (κ y) and ε = u*³ / (κ y).
    #[test]
    fn a_wall_function_gives_the_production_and_sets_the_dissipation() {
        Cell { has_wall_function: true, ..cell() }.with(|flow| {
            let [k, epsilon] = balances(flow, &[1.826_722_328_054e-4; 5]).map(|cells| cells[0]);
            assert!(matches!(epsilon, Balance::Set(_)));
            assert_close([k.residual(), epsilon.residual()], [2.0 - 9.100_199_377_22, 2.0 - 14.169_451_266_6]);
        });
    }
}
