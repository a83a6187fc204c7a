//! A root of a characteristic polynomial.

use graytwin_sdk::Real;

pub const HIGHEST_DEGREE: usize = 16;
/// Roots that lie closer than about this share of their spread are one multiple root.
const CLUSTER: f64 = 1e-5;

/// The coefficients of the polynomial in powers of the distance from `x`, lowest first. `lower` follows a leading 1.
fn expanded(lower: &[f64], x: f64) -> [f64; HIGHEST_DEGREE + 1] {
    let mut taylor = [0.0; HIGHEST_DEGREE + 1];
    taylor[0] = 1.0;
    for (done, &coefficient) in lower.iter().enumerate() {
        for power in (1..=done + 1).rev() {
            taylor[power] = taylor[power] * x + taylor[power - 1];
        }
        taylor[0] = taylor[0] * x + coefficient;
    }
    taylor
}

/// The root that Laguerre's method reaches from the mean of all, and how many more lie at the same place.
fn find(lower: &[f64]) -> (f64, usize) {
    let (degree, n) = (lower.len(), lower.len() as f64);
    let mut x = -lower[0] / n;
    let mut taylor = expanded(lower, x);
    let spread = taylor[degree - 2].abs().sqrt();
    let size = |power: usize| spread.powi((degree - power) as i32);
    for _ in 0..40 {
        let [value, slope, bend] = [taylor[0], taylor[1], 2.0 * taylor[2]];
        let reach = ((n - 1.0) * ((n - 1.0) * slope * slope - n * value * bend)).abs().sqrt();
        if value.abs() <= 1e-14 * size(0) || slope.abs() + reach == 0.0 {
            break;
        }
        x -= n * value / (slope + reach.copysign(slope));
        taylor = expanded(lower, x);
    }
    (x, (1..degree).take_while(|&power| taylor[power].abs() <= CLUSTER * size(power)).count())
}

/// A multiple root is a simple one of a derivative, and one Newton step on that gives it its derivatives.
pub fn root<T: Real>(lower: &[T]) -> T {
    let (mut values, mut degree) = ([0.0; HIGHEST_DEGREE], 0);
    for coefficient in lower {
        values[degree] = coefficient.value();
        degree += 1;
    }
    let (x, order) = find(&values[..degree]);
    let binomial = |power: usize| (0..order).map(|k| (power - k) as f64 / (k + 1) as f64).product::<f64>();
    let mut value = T::from(binomial(degree));
    for (&coefficient, power) in lower.iter().zip((order..degree).rev()) {
        value = value * x + coefficient * binomial(power);
    }
    value * (-1.0 / (expanded(&values[..degree], x)[order + 1] * (order + 1) as f64)) + x
}

#[cfg(test)]
mod tests {
    #[test]
    fn simple_and_multiple_roots_are_found() {
        let polynomials: [&[f64]; 4] =
            [&[-1.0, 2.0, 7.0], &[0.5, 3.0, 3.0, 5.5], &[2.0, 2.0, 2.0], &[-4.0, 1.0, 1.1, 9.0]];
        for roots in polynomials {
            let mut coefficients = vec![1.0];
            for root in roots {
                coefficients.push(0.0);
                (1..coefficients.len()).rev().for_each(|at| coefficients[at] -= root * coefficients[at - 1]);
            }
            let found = super::root(&coefficients[1..]);
            assert!(roots.iter().any(|root| (root - found).abs() < 1e-12), "{found} of {roots:?}");
        }
    }
}
