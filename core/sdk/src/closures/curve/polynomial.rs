//! Recognizes tables that are one polynomial throughout, which kernels then need not look up.

use super::table::{Curve, Span};

/// A polynomial may miss a table by this share of its largest value, which is about what rounding leaves.
const TOLERANCE: f64 = 1e-13;

/// A closure, multiplied out.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial {
    /// Each term's coefficient, and its power of each argument.
    pub terms: Vec<(f64, Vec<usize>)>,
    /// For each argument, the span within which it holds.
    pub spans: Vec<Span>,
}

impl Polynomial {
    /// `constant` plus products of curves; `None` if one of them is no single cubic.
    pub(crate) fn of<'a>(constant: f64, products: impl Iterator<Item = &'a [Curve]>, arguments: usize) -> Option<Self> {
        let one = |value: f64| vec![(value, vec![0; arguments])];
        let mut sum = Self { terms: one(constant), spans: vec![(f64::NEG_INFINITY, f64::INFINITY); arguments] };
        for curves in products {
            let mut terms = one(1.0);
            for curve in curves {
                let (own, span, (low, high)) = (curve.coefficients()?, &mut sum.spans[curve.argument], curve.span());
                *span = (span.0.max(low), span.1.min(high));
                for (value, powers) in std::mem::take(&mut terms) {
                    for (power, factor) in own.iter().enumerate() {
                        let mut powers = powers.clone();
                        powers[curve.argument] += power;
                        terms.push((value * factor, powers));
                    }
                }
            }
            sum.terms.extend(terms);
        }
        Some(sum)
    }
}

impl Curve {
    fn span(&self) -> Span {
        (self.knots.start, self.knots.start + self.knots.pieces as f64 / self.knots.per_unit)
    }

    /// The polynomial through so many evenly spread points, from the constant up.
    fn interpolated(&self, points: usize) -> Vec<f64> {
        let (low, high) = self.span();
        let place = |at: usize| low + (high - low) * at as f64 / (points - 1).max(1) as f64;
        let mut differences: Vec<f64> = (0..points).map(|at| self.at(place(at))[0]).collect();
        for order in 1..points {
            for at in (order..points).rev() {
                differences[at] = (differences[at] - differences[at - 1]) / (place(at) - place(at - order));
            }
        }
        for order in (0..points - 1).rev() {
            (order..points - 1).for_each(|at| differences[at] -= place(order) * differences[at + 1]);
        }
        differences
    }

    /// Those of the polynomial of least degree that it follows, from the constant up.
    fn coefficients(&self) -> Option<Vec<f64>> {
        // Four points pin each piece down.
        let ((low, high), thirds) = (self.span(), 3 * self.knots.pieces);
        let places = || (0..=thirds).map(|at| low + (high - low) * at as f64 / thirds as f64);
        let largest = self.cubics.iter().fold(0.0, |largest: f64, cubic| largest.max(cubic.0[0].abs()));
        let follows = |coefficients: &Vec<f64>| {
            let value = |x: f64| coefficients.iter().rfold(0.0, |sum, coefficient| sum * x + coefficient);
            places().all(|x| (value(x) - self.at(x)[0]).abs() <= TOLERANCE * largest)
        };
        (1..=4).map(|points| self.interpolated(points)).find(follows)
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::Spline;

    use super::*;

    #[test]
    fn a_table_is_a_polynomial_of_its_least_degree_unless_one_piece_differs() {
        let found = |spline: &Spline| Curve::new(spline, 2.0).unwrap().coefficients();
        for wanted in [&[0.5][..], &[0.5, -1.0], &[0.0, 1.0, 3.0], &[0.1, 1.0, 0.0, -1.0]] {
            let mut spline = Spline::following(0, -1.0, 3.0, 768, |x| wanted.iter().rfold(0.0, |sum, c| sum * x + c));
            let own = found(&spline).unwrap();
            assert!(own.len() == wanted.len() && own.iter().zip(wanted).all(|(a, b)| (a - 2.0 * b).abs() < 1e-12));
            spline.coefficients[100] += 1e-9;
            assert_eq!(found(&spline), None);
        }
    }
}
