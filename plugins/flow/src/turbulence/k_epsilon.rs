//! The k-ε model of Launder and Spalding, and the RNG form of Yakhot and others.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::point::Point;
use super::wall_laws::{self, Dissipation};

pub const CONSTANTS: [(&str, f64); 5] = [("Cmu", 0.09), ("C1", 1.44), ("C2", 1.92), ("sigmak", 1.0), ("sigmaEps", 1.3)];
pub const RNG_CONSTANTS: [(&str, f64); 7] = [
    ("Cmu", 0.0845),
    ("C1", 1.42),
    ("C2", 1.68),
    ("eta0", 4.38),
    ("beta", 0.012),
    ("sigmak", 0.71942),
    ("sigmaEps", 0.71942),
];

/// From the production of k and the share of k that expansion takes: what is made of ε, and the rate of its sink.
pub type Sources<T> = fn(&Point<'_, T>, T, T) -> [T; 2];

pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> T {
    flow.constants[0] * flow.fields[0].values[place].square() / flow.fields[1].values[place]
}

pub fn standard<T: Real>(point: &Point<'_, T>, production: T, dilatation_rate: T) -> [T; 2] {
    let Point { values: [k, epsilon], constants, .. } = *point;
    [constants[1] * (production / k - dilatation_rate) * epsilon, constants[2] * epsilon / k]
}

/// Less is made in a weak strain, and more in a strong one.
pub fn rng<T: Real>(point: &Point<'_, T>, production: T, dilatation_rate: T) -> [T; 2] {
    let (Point { values: [k, epsilon], constants, .. }, [made, rate]) =
        (*point, standard(point, production, dilatation_rate));
    let eta = point.production_per_viscosity().abs().sqrt() * k / epsilon;
    let share = eta * (-eta / constants[3] + 1.0) / (constants[4] * eta.square() * eta + 1.0);
    [made - share * production * epsilon / k, rate]
}

/// Those of any model of this family. Its last two constants are the Prandtl numbers of k and ε.
pub fn balances<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T], sources: Sources<T>) -> [Vec<Balance<T>>; 2] {
    let [of_k, of_epsilon] = [0, 1].map(|field| {
        let prandtl = flow.constants[flow.constants.len() - 2 + field];
        flow.outflow(field, &|place| eddy[place] / prandtl + flow.viscosity[place])
    });
    let balance = |(cell, at_wall): (usize, Option<[T; 2]>)| {
        let (point, dilatation_rate) = (flow.point(cell), flow.dilatation_rate(cell));
        let [k, epsilon] = point.values;
        let production =
            at_wall.map_or_else(|| eddy[cell] * point.production_per_viscosity(), |[production, _]| production);
        let second = match at_wall {
            Some([_, wanted]) => Balance::Set(epsilon - wanted),
            None => {
                let [made, rate] = sources(&point, production, dilatation_rate);
                Balance::Transported(of_epsilon[cell] - made + rate * epsilon, rate)
            }
        };
        (Balance::Transported(of_k[cell] - production + epsilon + dilatation_rate * k, epsilon / k), second)
    };
    let walls = wall_laws::wall_cells(flow, eddy, Dissipation::Epsilon);
    let both: (Vec<_>, Vec<_>) = walls.into_iter().enumerate().map(balance).unzip();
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
            let [k, epsilon] = balances(flow, &[eddy; 5], standard).map(|cells| cells[0].residual());
            assert_close([eddy, k, epsilon], [0.01125, -8.125, -42.96]);
        });
    }

    /// With u* = 0.09^¼ √k: P = τ u* / (κ y) and ε = u*³ / (κ y).
    #[test]
    fn a_wall_function_gives_the_production_and_sets_the_dissipation() {
        Cell { has_wall_function: true, ..cell() }.with(|flow| {
            let [k, epsilon] = balances(flow, &[1.826_722_328_054e-4; 5], standard).map(|cells| cells[0]);
            assert!(matches!(epsilon, Balance::Set(_)));
            assert_close([k.residual(), epsilon.residual()], [2.0 - 9.100_199_377_22, 2.0 - 14.169_451_266_6]);
        });
    }
}
