//! A closure of polynomial bases, multiplied out so that people can read it.

use std::collections::BTreeMap;

use super::expansion::Expansion;

/// A term below this share of the largest, over the data's range, is left out.
const NEGLIGIBLE: f64 = 1e-4;

/// The Chebyshev polynomial's coefficients in the argument itself, lowest first.
fn chebyshev(degree: u8, (low, high): (f64, f64)) -> Vec<f64> {
    let (slope, offset) = (2.0 / (high - low), -(low + high) / (high - low));
    let (mut before, mut last) = (vec![offset, slope], vec![1.0]);
    for _ in 0..degree {
        let at = |coefficients: &[f64], power: usize| coefficients.get(power).copied().unwrap_or(0.0);
        let scaled = |power: usize| offset * at(&last, power) + slope * at(&last, power.wrapping_sub(1));
        let next = (0..=last.len()).map(|power| 2.0 * scaled(power) - at(&before, power)).collect();
        (before, last) = (last, next);
    }
    last
}

impl Expansion {
    /// Each term's coefficient and its power of each argument, if the closure is a polynomial.
    pub fn monomials(&self) -> Option<Vec<(f64, Vec<usize>)>> {
        let mut sums = BTreeMap::new();
        sums.insert(vec![0; self.spans.len()], self.spec.base);
        for (basis, coefficient) in self.bases.iter().zip(&self.coefficients) {
            let mut terms = vec![(self.spec.scale * coefficient, Vec::new())];
            for (factor, &span) in basis.0.iter().zip(&self.spans) {
                let own = chebyshev(factor.degree()?, span);
                let times = |(value, powers): &(f64, Vec<usize>)| {
                    let product = |(power, by): (usize, &f64)| (value * by, [&powers[..], &[power]].concat());
                    own.iter().enumerate().map(product).collect::<Vec<_>>()
                };
                terms = terms.iter().flat_map(times).collect();
            }
            terms.into_iter().for_each(|(value, powers)| *sums.entry(powers).or_default() += value);
        }
        let size = |powers: &[usize], value: f64| {
            let reach = |(&power, (low, high)): (&usize, &(f64, f64))| low.abs().max(high.abs()).powi(power as i32);
            value.abs() * powers.iter().zip(&self.spans).map(reach).product::<f64>()
        };
        let largest = sums.iter().map(|(powers, &value)| size(powers, value)).fold(0.0, f64::max);
        let kept = sums.into_iter().filter(|(powers, value)| size(powers, *value) > NEGLIGIBLE * largest);
        (!self.spec.positive).then(|| kept.map(|(powers, value)| (value, powers)).collect())
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::{Argument, ClosureSpec};

    use super::*;

    #[test]
    fn the_monomials_add_up_to_the_closure() {
        let mut spec =
            ClosureSpec::new("f", vec![Argument::covering("u", [-1.0, 3.0]), Argument::covering("v", [2.0, 3.0])], 2.0);
        (spec.polynomial, spec.base) = (true, 0.7);
        let mut closure = Expansion::new(spec).seeded();
        closure.coefficients = (0..closure.bases.len()).map(|at| (at as f64 + 1.0).sin()).collect();
        let term =
            |(value, powers): (f64, Vec<usize>)| value * 1.3f64.powi(powers[0] as i32) * 2.2f64.powi(powers[1] as i32);
        let sum: f64 = closure.monomials().unwrap().into_iter().map(term).sum();
        assert!((sum - closure.value(&[1.3, 2.2])).abs() < 1e-10, "{sum}");
    }
}
