//! Measures and fits that a few wrong equations do not sway.

use graytwin_mesh::Vector;

/// Scaled residuals below this count as rounding.
const ROUNDING: f64 = 1e-7;
const MOST_STEPS: usize = 6;
const MOST_WEIGHTINGS: usize = 30;
const DIFFERENCE: f64 = 1e-4;

/// The mean logarithm of the residuals' sizes. It falls whenever some equations become exact, however wrong the rest are.
pub fn misfit(residuals: &[f64]) -> f64 {
    residuals.iter().map(|residual| (residual / ROUNDING).hypot(1.0).ln()).sum::<f64>() / residuals.len() as f64
}

/// Of the values that are finite.
pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The x for which the sum of |residual + x slope| is least; `None` if nothing depends on it.
pub fn least_deviation(residuals: &[f64], slopes: impl Iterator<Item = f64>) -> Option<f64> {
    let roots = residuals.iter().zip(slopes).map(|(residual, slope)| (-residual / slope, slope.abs()));
    let mut roots = Vec::from_iter(roots.filter(|(root, weight)| root.is_finite() && weight.is_finite()));
    roots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * roots.iter().map(|(_, weight)| weight).sum::<f64>();
    let median = roots.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    median.map(|(root, _)| *root)
}

/// The positive number within `range` that has the least sum of absolute residuals, by Gauss-Newton steps in its logarithm.
pub fn fit(start: f64, [low, high]: [f64; 2], residuals: &dyn Fn(f64) -> Vec<f64>) -> f64 {
    let mut value = start;
    for _ in 0..MOST_STEPS {
        let (here, beside) = (residuals(value), residuals(value * (-DIFFERENCE).exp()));
        let slopes = here.iter().zip(beside).map(|(here, beside)| (here - beside) / DIFFERENCE);
        let step = least_deviation(&here, slopes).unwrap_or(0.0).clamp(-1.0, 1.0);
        let before = value;
        value = (before * step.exp()).clamp(low, high);
        if (value / before - 1.0).abs() < DIFFERENCE {
            break;
        }
    }
    value
}

/// The same for up to three numbers at once, by reweighted least squares. They are at least 0, and about as large as `sizes`.
pub fn fit_together<const N: usize>(
    mut values: [f64; N],
    sizes: [f64; N],
    residuals: &dyn Fn([f64; N]) -> Vec<f64>,
) -> [f64; N] {
    for _ in 0..MOST_STEPS {
        let here = residuals(values);
        let slopes: [Vec<f64>; N] = std::array::from_fn(|at| {
            let mut beside = values;
            beside[at] += DIFFERENCE * sizes[at];
            residuals(beside).into_iter().zip(&here).map(|(beside, here)| (beside - here) / DIFFERENCE).collect()
        });
        let row = |at: usize| Vector::from_fn(3, |part| slopes.get(part).map_or(0.0, |slopes| slopes[at]));
        let mut step = Vector::zero(3);
        for _ in 0..MOST_WEIGHTINGS {
            let (mut rows, mut side) = ([Vector::zero(3); 3], Vector::zero(3));
            for (at, &residual) in here.iter().enumerate() {
                let weighted = row(at) / (residual + row(at).dot(step)).hypot(1e-3 * ROUNDING);
                (0..3).for_each(|part| rows[part] = rows[part] + weighted * row(at).parts[part]);
                side = side - weighted * residual;
            }
            // A number on which nothing depends stays.
            (0..3).for_each(|part| {
                rows[part].parts[part] =
                    if rows[part].parts[part] > 0.0 { rows[part].parts[part] * (1.0 + 1e-12) } else { 1.0 }
            });
            step = side.solved(rows);
        }
        if !step.norm().is_finite() {
            break;
        }
        values = std::array::from_fn(|at| (values[at] + step.parts[at] * sizes[at]).max(1e-3 * values[at]));
        if step.norm() < ROUNDING {
            break;
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_passes_over_outliers_and_stays_in_its_range() {
        let residuals = |x: f64| vec![x - 0.7, 2.0 * (x * x - 0.49), x - 0.7, x + 500.0, 3.0];
        assert!((fit(0.2, [0.05, 1.0], &residuals) - 0.7).abs() < 1e-8);
        assert_eq!(fit(0.2, [0.05, 0.5], &residuals), 0.5);
        assert_eq!(fit(0.2, [0.05, 1.0], &|_| vec![1.0]), 0.2);
        assert!(misfit(&[0.0, 0.0, 1.0]) < misfit(&[1e-4; 3]));
    }
}
