//! One cubic spline: its value and slopes, singly or in batches.

mod table;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use self::table::*;

impl Curve {
    /// Writes the value and the slope at each argument, and returns the arguments' span.
    pub fn batch(&self, arguments: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Span {
        #[cfg(target_arch = "x86_64")]
        let looked_up = x86::look_up(self, arguments, values, slopes);
        #[cfg(not(target_arch = "x86_64"))]
        let looked_up: Option<Span> = None;
        let is_done = |x: f64| looked_up.is_some() && self.covers(x);
        let span = looked_up.unwrap_or_else(|| span_of(arguments));
        if !(is_done(span.0) && is_done(span.1)) {
            for ((&x, value), slope) in arguments.iter().zip(values).zip(slopes).filter(|((x, _), _)| !is_done(**x)) {
                [*value, *slope, _] = self.at(x);
            }
        }
        span
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::Spline;

    use super::*;

    #[test]
    fn a_batch_of_any_length_agrees_with_single_values_within_and_beyond_the_table() {
        let curve = Curve::new(&Spline::following(0, -1.0, 1.0, 16, |x| (3.0 * x).sin()), 2.0).unwrap();
        let arguments = [-7.0, -1.0, f64::NAN, -0.3, 0.0, 0.125, 0.99, 1.0, 1.4, 1e6, 0.7].repeat(2);
        for count in 0..=arguments.len() {
            let (mut values, mut slopes) = (vec![0.0; count], vec![0.0; count]);
            let span = curve.batch(&arguments[..count], &mut values, &mut slopes);
            assert_eq!(span, span_of(&arguments[..count]));
            for at in 0..count {
                let [value, slope, _] = curve.at(arguments[at]);
                let is_near = |batched: f64, single: f64| (batched - single).abs() <= 1e-13 * single.abs().max(1.0);
                let agrees = is_near(values[at], value) && is_near(slopes[at], slope);
                assert!(agrees || (value.is_nan() && values[at].is_nan()), "{at} of {count}");
            }
        }
    }
}
