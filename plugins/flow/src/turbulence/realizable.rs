//! The realizable k-ε model of Shih, Liou, Shabbir, Yang and Zhu.

use graytwin_mesh::sum;
use graytwin_sdk::Real;

use super::point::{Point, rate_squared};

pub const CONSTANTS: [(&str, f64); 4] = [("A0", 4.0), ("C2", 1.9), ("sigmak", 1.0), ("sigmaEps", 1.2)];
const LEAST_C1: f64 = 0.43;

/// cos(acos(x) / 3), with x held between -1 and 1.
fn cosine_of_a_third<T: Real>(x: T) -> T {
    let value = (x.value().clamp(-1.0, 1.0).acos() / 3.0).cos();
    // From x = 4 cos³ - 3 cos.
    x.chain(value, if x.value().abs() < 1.0 { (12.0 * value * value - 3.0).recip() } else { 0.0 })
}

/// C_μ falls with the strain and the rotation, so that no normal stress is negative.
#[inline(never)]
pub fn eddy_viscosity<T: Real>(point: &Point<'_, T>) -> T {
    let (Point { values: [k, epsilon], shear, constants, .. }, mean) = (*point, point.expansion() / 3.0);
    let entry = |i: usize, j: usize| (shear[i].parts[j] + shear[j].parts[i]) * 0.5 - mean * f64::from(i == j);
    let strain = [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)));
    let of_square = |i: usize, j: usize| sum((0..3).map(|at| strain[i][at] * strain[at][j]));
    let cubed = sum((0..9).map(|at| of_square(at / 3, at % 3) * strain[at / 3][at % 3]));
    let squared = (point.production_per_viscosity() * 0.5).max(T::from(1e-30));
    let shape = cosine_of_a_third(cubed * 6f64.sqrt() / (squared * squared.sqrt())) * 6f64.sqrt();
    let rate = (squared + rate_squared(shear, -1.0) * 0.5).sqrt();
    k.square() / (constants[0] * epsilon + shape * rate * k)
}

/// See [`super::k_epsilon::Sources`]. The strain makes ε, and not the production of k.
pub fn sources<T: Real>(point: &Point<'_, T>, _: T, _: T) -> [T; 2] {
    let Point { values: [k, epsilon], viscosity, constants, .. } = *point;
    let strain = point.production_per_viscosity().abs().sqrt();
    let eta = strain * k / epsilon;
    [
        (eta / (eta + 5.0)).max(T::from(LEAST_C1)) * strain * epsilon,
        constants[1] * epsilon / (k + (viscosity * epsilon).sqrt()),
    ]
}
