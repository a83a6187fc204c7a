//! Piecewise linear tables.

use graytwin_sdk::Real;

/// The simulators' stand-in for the exponential.
#[inline(always)]
pub fn expansion<T: Real>(x: T) -> T {
    let value = x.value();
    x.chain(1.0 + value + 0.5 * value * value, 1.0 + value)
}

/// The two rows around `x` in a table that is not empty, or those at its nearer end.
#[inline(always)]
fn around<const N: usize>(rows: &[[f64; N]], x: f64) -> [&[f64; N]; 2] {
    let upper = rows.partition_point(|row| row[0] <= x).max(1).min(rows.len() - 1);
    [&rows[upper.saturating_sub(1)], &rows[upper]]
}

#[inline(always)]
fn line<const N: usize>([below, above]: [&[f64; N]; 2], column: usize, x: f64) -> (f64, f64) {
    let slope = if above[0] > below[0] { (above[column] - below[column]) / (above[0] - below[0]) } else { 0.0 };
    (below[column] + slope * (x - below[0]), slope)
}

/// The value and the slope of one column, continued with its end slopes.
#[inline]
pub fn value_and_slope<const N: usize>(rows: &[[f64; N]], column: usize, x: f64) -> (f64, f64) {
    line(around(rows, x), column, x)
}

/// Both columns after the first, by one search.
#[inline(always)]
pub fn extrapolated_pair<T: Real>(rows: &[[f64; 3]], x: T) -> (T, T) {
    let rows = around(rows, x.value());
    let (first, second) = (line(rows, 1, x.value()), line(rows, 2, x.value()));
    (x.chain(first.0, first.1), x.chain(second.0, second.1))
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
