//! Piecewise linear tables.

use graytwin_sdk::Real;

/// The simulators' stand-in for the exponential.
#[inline(always)]
pub fn expansion<T: Real>(x: T) -> T {
    let value = x.value();
    x.chain(1.0 + value + 0.5 * value * value, 1.0 + value)
}

/// The value and the slope of one column of a table that is not empty, continued with its end slopes.
pub fn value_and_slope<const N: usize>(rows: &[[f64; N]], column: usize, x: f64) -> (f64, f64) {
    let upper = rows.partition_point(|row| row[0] <= x).max(1).min(rows.len() - 1);
    let (below, above) = (rows[upper.saturating_sub(1)], rows[upper]);
    let slope = if above[0] > below[0] { (above[column] - below[column]) / (above[0] - below[0]) } else { 0.0 };
    (below[column] + slope * (x - below[0]), slope)
}

#[inline(always)]
pub fn extrapolated<T: Real, const N: usize>(rows: &[[f64; N]], column: usize, x: T) -> T {
    let (value, slope) = value_and_slope(rows, column, x.value());
    x.chain(value, slope)
}

/// A table that is flat beyond its ends, and zero if empty.
#[inline(always)]
pub fn tabulated<T: Real>(rows: &[[f64; 2]], x: T) -> T {
    match rows {
        [] => T::zero(),
        [first, ..] if x.value() <= first[0] || rows.len() == 1 => T::from(first[1]),
        [.., last] if x.value() >= last[0] => T::from(last[1]),
        _ => extrapolated(rows, 1, x),
    }
}

/// From 0 at `x` = 0 up to 1 at `x` = 1.
#[inline(always)]
pub fn ramp<T: Real>(x: T) -> T {
    x.max(T::zero()).min(T::from(1.0))
}
