//! The shear-stress transport model of Menter, Kuntz and Langtry.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::point::{Point, Production, tanh};
use super::wall_laws::{self, Dissipation};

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
/// Production is at most so many times dissipation: in the model of 2003, and in that of 1994.
const MOST_PRODUCTION: [f64; 2] = [10.0, 20.0];
const LEAST_CROSS_DIFFUSION: [f64; 2] = [1e-10, 1e-20];
const KAPPA: f64 = 0.41;

/// The eddies' length and that of viscosity, each against the wall's distance.
#[inline(never)]
fn lengths<T: Real>(point: &Point<'_, T>) -> [T; 2] {
    let Point { values: [k, omega], distance: y, viscosity, constants, .. } = *point;
    [k.sqrt() / (constants[BETA_STAR] * omega * y), viscosity * 500.0 / (y.square() * omega)]
}

/// The rate that limits the eddy viscosity.
#[inline(never)]
fn limit<T: Real>(point: &Point<'_, T>) -> T {
    let [eddies, viscous] = lengths(point);
    let f2 = tanh((eddies * 2.0).max(viscous).min(T::from(100.0)).square());
    let rate = if point.variant.is_of_1994 { point.vorticity() } else { point.strain() };
    (point.constants[A1] * point.values[1]).max(f2 * rate)
}

pub fn eddy_viscosity<T: Real>(point: &Point<'_, T>) -> T {
    point.constants[A1] * point.values[0] / limit(point)
}

/// How far a point has the constants of the wall's side, and its cross diffusion.
#[derive(Clone, Copy)]
pub struct Blend<T> {
    pub f1: T,
    pub cross: T,
}

impl<T: Real> Blend<T> {
    /// `gradients` is ∇k·∇ω.
    #[inline(never)]
    pub fn new(point: &Point<'_, T>, gradients: T) -> Self {
        let (Point { values: [k, omega], distance, .. }, far) = (*point, point.constants[ALPHA_OMEGA + 1]);
        let (cross, least) =
            (far * 2.0 * gradients / omega, LEAST_CROSS_DIFFUSION[usize::from(point.variant.is_of_1994)]);
        let by_cross = far * 4.0 * k / (cross.max(T::from(least)) * distance.square());
        let [eddies, viscous] = lengths(point);
        Self { f1: tanh(eddies.max(viscous).min(by_cross).min(T::from(10.0)).square().square()), cross }
    }

    fn between(self, near: T, far: T) -> T {
        far + (near - far) * self.f1
    }

    /// The shares of the eddy viscosity by which k and ω diffuse.
    pub fn diffusion(self, constants: &[T]) -> [T; 2] {
        [ALPHA_K, ALPHA_OMEGA].map(|pair| self.between(constants[pair], constants[pair + 1]))
    }
}

/// For k and ω, what is made less what is destroyed, per mass, and the rate of the sink. `dilatation_rate` is the share of k
/// that expansion takes in a unit of time, and `of_wall` the production that a wall function sets.
#[inline(never)]
pub fn sources<T: Real>(
    point: &Point<'_, T>,
    (eddy, blend): (T, Blend<T>),
    dilatation_rate: T,
    of_wall: Option<T>,
) -> [[T; 2]; 2] {
    let Point { values: [k, omega], constants, variant, .. } = *point;
    let (per_viscosity, dilatation_rate) = match variant.production {
        Production::Strain => (point.strain().square(), T::zero()),
        Production::Vorticity => (point.vorticity().square(), T::zero()),
        Production::KatoLaunder => (point.strain() * point.vorticity(), T::zero()),
        _ => (point.production_per_viscosity(), dilatation_rate),
    };
    let (rate, most) = (constants[BETA_STAR] * omega, MOST_PRODUCTION[usize::from(variant.is_of_1994)]);
    let production = of_wall.unwrap_or(eddy * per_viscosity).min(rate * k * most);
    let gamma = |side: usize| match variant.is_of_1994 {
        true => {
            constants[BETA + side] / constants[BETA_STAR]
                - constants[ALPHA_OMEGA + side] * (KAPPA * KAPPA) / constants[BETA_STAR].sqrt()
        }
        false => constants[GAMMA + side],
    };
    let per_viscosity = match variant.limits_only_k {
        true => per_viscosity,
        false => per_viscosity.min(rate * limit(point) * most / constants[A1]),
    };
    let made = blend.between(gamma(0), gamma(1)) * (per_viscosity - dilatation_rate * omega);
    let decay = blend.between(constants[BETA], constants[BETA + 1]) * omega;
    [[production - (rate + dilatation_rate) * k, rate], [made - decay * omega - (blend.f1 - 1.0) * blend.cross, decay]]
}

pub fn balances<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T]) -> [Vec<Balance<T>>; 2] {
    let gradient = |place: usize, field: usize| flow.operators.gradient_at(place, &flow.fields[field]);
    let blend = |place: usize| Blend::new(&flow.point(place), gradient(place, 0).dot(gradient(place, 1)));
    let blends: Vec<_> = (0..eddy.len()).map(blend).collect();
    let [of_k, of_omega] = [0, 1].map(|field| {
        flow.outflow(field, &|place| {
            blends[place].diffusion(flow.constants)[field] * eddy[place] + flow.viscosity[place]
        })
    });
    let balance = |(cell, at_wall): (usize, Option<[T; 2]>)| {
        let (point, of_wall) = (flow.point(cell), at_wall.map(|[production, _]| production));
        let [[for_k, rate], [for_omega, decay]] =
            sources(&point, (eddy[cell], blends[cell]), flow.dilatation_rate(cell), of_wall);
        let second = at_wall.map_or(Balance::Transported(of_omega[cell] - for_omega, decay), |[_, wanted]| {
            Balance::Set(point.values[1] - wanted)
        });
        (Balance::Transported(of_k[cell] - for_k, rate), second)
    };
    let walls = wall_laws::wall_cells(flow, eddy, Dissipation::Omega);
    let both: (Vec<_>, Vec<_>) = walls.into_iter().enumerate().map(balance).unzip();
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
        let eddy = eddy_viscosity(&flow.point(0));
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
