//! The shear-stress transport model of Menter, Kuntz and Langtry.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::wall_laws::{self, C_MU};

/// Pairs hold near the wall and far from it.
pub const CONSTANTS: [(&str, f64); 10] = [
    ("alphaK1", 0.85),
    ("alphaK2", 1.0),
    ("alphaOmega1", 0.5),
    ("alphaOmega2", 0.856),
    ("gamma1", 5.0 / 9.0),
    ("gamma2", 0.44),
    ("beta1", 0.075),
    ("beta2", 0.0828),
    ("betaStar", 0.09),
    ("a1", 0.31),
];
const ALPHA_K: usize = 0;
const ALPHA_OMEGA: usize = 2;
const GAMMA: usize = 4;
const BETA: usize = 6;
const BETA_STAR: usize = 8;
const A1: usize = 9;
/// Production is at most so many times dissipation.
const MOST_PRODUCTION: f64 = 10.0;

fn tanh<T: Real>(x: T) -> T {
    let value = x.value().tanh();
    x.chain(value, 1.0 - value * value)
}

/// The eddies' length and that of viscosity, each against the wall's distance.
#[inline(never)]
fn lengths<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> [T; 2] {
    let (k, omega, y) = (flow.fields[0].values[place], flow.fields[1].values[place], flow.distance[place]);
    [k.sqrt() / (flow.constants[BETA_STAR] * omega * y), flow.viscosity[place] * 500.0 / (y.square() * omega)]
}

/// The rate that limits the eddy viscosity.
#[inline(never)]
fn limit<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> T {
    let [eddies, viscous] = lengths(flow, place);
    let f2 = tanh((eddies * 2.0).max(viscous).min(T::from(100.0)).square());
    (flow.constants[A1] * flow.fields[1].values[place]).max(f2 * flow.rate_squared(place, 1.0).sqrt())
}

pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> T {
    flow.constants[A1] * flow.fields[0].values[place] / limit(flow, place)
}

/// F1 and the cross diffusion.
fn blending<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> (T, T) {
    let [k, omega] = [&flow.fields[0], &flow.fields[1]];
    let (far, gradient) = (flow.constants[ALPHA_OMEGA + 1], |field| flow.operators.gradient_at(place, field));
    let cross = far * 2.0 * gradient(k).dot(gradient(omega)) / omega.values[place];
    let by_cross = far * 4.0 * k.values[place] / (cross.max(T::from(1e-10)) * flow.distance[place].square());
    let [eddies, viscous] = lengths(flow, place);
    (tanh(eddies.max(viscous).min(by_cross).min(T::from(10.0)).square().square()), cross)
}

pub fn balances<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T]) -> [Vec<Balance<T>>; 2] {
    let (constants, blends): (_, Vec<_>) =
        (flow.constants, (0..eddy.len()).map(|place| blending(flow, place)).collect());
    let blend =
        |pair: usize, place: usize| constants[pair + 1] + (constants[pair] - constants[pair + 1]) * blends[place].0;
    let of_k = flow.outflow(0, &|place| blend(ALPHA_K, place) * eddy[place] + flow.viscosity[place]);
    let of_omega = flow.outflow(1, &|place| blend(ALPHA_OMEGA, place) * eddy[place] + flow.viscosity[place]);
    let law = |friction: T, height: T, viscosity: T| {
        let viscous = viscosity * (6.0 / CONSTANTS[BETA].1) / height.square();
        (viscous.square() + (friction / (flow.wall_constants[0] * height)).square() / C_MU).sqrt()
    };
    let balance = |(cell, at_wall): (usize, Option<[T; 2]>)| {
        let (k, omega, per_viscosity) =
            (flow.fields[0].values[cell], flow.fields[1].values[cell], flow.production_per_viscosity(cell));
        let (rate, (f1, cross), dilatation_rate) =
            (constants[BETA_STAR] * omega, blends[cell], flow.dilatation_rate(cell));
        let production =
            at_wall.map_or(eddy[cell] * per_viscosity, |[production, _]| production).min(rate * k * MOST_PRODUCTION);
        let second = at_wall.map_or_else(
            || {
                let per_viscosity = per_viscosity.min(rate * limit(flow, cell) * MOST_PRODUCTION / constants[A1]);
                let production = blend(GAMMA, cell) * (per_viscosity - dilatation_rate * omega);
                let decay = blend(BETA, cell) * omega;
                Balance::Transported(of_omega[cell] - production + decay * omega + (f1 - 1.0) * cross, decay)
            },
            |[_, wanted]| Balance::Set(omega - wanted),
        );
        (Balance::Transported(of_k[cell] - production + (rate + dilatation_rate) * k, rate), second)
    };
    let both: (Vec<_>, Vec<_>) = wall_laws::wall_cells(flow, eddy, &law).into_iter().enumerate().map(balance).unzip();
    both.into()
}

#[cfg(test)]
mod tests {
    use super::super::mean_flow::fixture::{Cell, assert_close};
    use super::*;

    /// F1 is 0.523 in it, and F2 0.9955.
    fn cell(shear: f64) -> Cell {
        Cell { shear, ..Cell::new(&CONSTANTS, &[[0.5, 3.0], [900.0, 500.0]]) }
    }

    /// ν_t, and the sinks less the sources of k and ω.
    fn terms(flow: &MeanFlow<'_, f64>) -> [f64; 3] {
        let eddy = eddy_viscosity(flow, 0);
        let [k, omega] = balances(flow, &[eddy; 5]).map(|cells| cells[0].residual());
        [eddy, k, omega]
    }

    /// The figures are from the formulas of Menter, Kuntz and Langtry (2003).
    #[test]
    fn the_sources_are_blended_and_in_a_strong_shear_limited() {
        assert_close(cell(100.0).with(terms), [5.555_555_555_6e-4, 34.944_444_444, 58_756.320_341]);
        assert_close(cell(5000.0).with(terms), [3.113_984_169_4e-5, -364.5, -6_445_158.815_7]);
    }

    /// ω² = (6 ν / (β₁ y²))² + k / (√0.09 κ² y²).
    #[test]
    fn a_wall_function_blends_the_viscous_and_the_logarithmic_omega() {
        let omega = Cell { has_wall_function: true, ..cell(100.0) }.with(terms)[2];
        assert_close([omega], [900.0 - 314.978_305_502]);
    }
}
