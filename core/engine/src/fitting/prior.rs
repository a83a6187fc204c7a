//! What holds the unknowns where the data says nothing: a ridge, the L1 penalty, monotonicity, and a floor under each
//! positive closure.

use faer::Mat;
use graytwin_abi::Loss;

use super::linearization::{Linearization, dot, least_squares, stack};
use crate::closures::basis::Factor;
use crate::closures::unknowns::{Column, Unknowns};

/// Residuals are correlated, so the ridge weighs them as if they were this many independent ones.
const INDEPENDENT_RESIDUALS: f64 = 1000.0;
/// The same for the start loss, whose error is systematic.
const INDEPENDENT_AT_START: f64 = 30.0;
/// The plausible size of the coarsest bases' coefficients. Neighbouring sigmoids cancel, so it is well above 1.
const COEFFICIENT_SIZE: f64 = 10.0;
/// A positive closure may fall to this share of its base for free, in the geometric mean over its range.
const FLOOR: f64 = 0.05;
/// Beyond that, the square of the fall in its logarithm costs this share of the loss. A closure that vanishes stops the
/// physics, which a twin that lacks something may prefer, and from there no slope leads back.
const PRICE_OF_FALLING: f64 = 0.1;
const SAMPLES: usize = 32;
/// Below this a coefficient counts as zero under the L1 penalty.
const L1_SOFTNESS: f64 = 1e-7;

/// A penalty on the values of a linearization's columns. But for L1 it shrinks with the loss, so it never limits
/// how well exact data is fitted.
pub(crate) struct Prior {
    /// The penalty is Σ (ridge (value - centre))².
    pub ridge: Vec<f64>,
    pub centre: Vec<f64>,
    /// The spread of one of the residuals that the ridge takes as independent.
    pub noise: f64,
    l1: Vec<f64>,
    bounds: Vec<Bound>,
}

/// The penalty is the square of what `row` times the values falls short of `least`.
#[derive(PartialEq)]
struct Bound {
    row: Vec<f64>,
    least: f64,
}

impl Bound {
    /// Zero or negative.
    fn shortfall(&self, values: &[f64]) -> f64 {
        (dot(&self.row, values) - self.least).min(0.0)
    }
}

impl Prior {
    pub fn new(unknowns: &Unknowns, linear: &Linearization, l1: f64) -> Self {
        let loss = linear.loss.max(1e-26 * linear.rows as f64);
        let noise =
            (loss / if linear.kind == Loss::Start { INDEPENDENT_AT_START } else { INDEPENDENT_RESIDUALS }).sqrt();
        let mut prior = Self { ridge: Vec::new(), centre: Vec::new(), noise, l1: Vec::new(), bounds: Vec::new() };
        for (column, &value) in linear.columns.iter().zip(&linear.at) {
            let (size, centre, l1) = match column {
                Column::Parameter(index) => {
                    let parameter = &unknowns.scheme.parameters[*index];
                    ((0.1 * (parameter.high - parameter.low)).max(1e-14 * value.abs()).max(1e-30), value, 0.0)
                }
                Column::Coefficient(index, basis) => {
                    let factor = unknowns.closures[*index].penalty_factor(basis);
                    (COEFFICIENT_SIZE / factor * 0.5f64.powi(basis.level().into()), 0.0, l1 * linear.rows as f64)
                }
            };
            prior.ridge.push(noise / size);
            prior.centre.push(centre);
            prior.l1.push(l1);
        }
        for (index, closure) in unknowns.closures.iter().enumerate() {
            for (argument, spec) in closure.spec.arguments.iter().enumerate().filter(|(_, spec)| spec.monotone != 0) {
                let weight = f64::from(spec.monotone) * 3000.0 * loss.sqrt();
                let rises = rises(&linear.columns, index, argument, closure.spans.len(), weight);
                prior.bounds.extend(rises.into_iter().map(|row| Bound { row, least: 0.0 }));
            }
            if closure.spec.positive {
                let weight = (PRICE_OF_FALLING * loss).sqrt();
                let row = means(&linear.columns, index, weight * closure.spec.scale);
                prior.bounds.push(Bound { row, least: weight * FLOOR.ln() });
            }
        }
        prior
    }

    /// The penalty of a value for every column.
    pub fn value(&self, values: &[f64]) -> f64 {
        let single = |(column, value): (usize, &f64)| {
            (self.ridge[column] * (value - self.centre[column])).powi(2) + self.l1[column] * value.hypot(L1_SOFTNESS)
        };
        let falls = self.bounds.iter().map(|bound| bound.shortfall(values).powi(2));
        values.iter().enumerate().map(single).sum::<f64>() + falls.sum::<f64>()
    }

    pub fn gradient(&self, values: &[f64]) -> Vec<f64> {
        let single = |(column, value): (usize, &f64)| {
            2.0 * self.ridge[column].powi(2) * (value - self.centre[column])
                + self.l1[column] * value / value.hypot(L1_SOFTNESS)
        };
        let mut gradient: Vec<f64> = values.iter().enumerate().map(single).collect();
        for bound in &self.bounds {
            let fall = 2.0 * bound.shortfall(values);
            gradient.iter_mut().zip(&bound.row).for_each(|(entry, factor)| *entry += fall * factor);
        }
        gradient
    }

    /// The ridge as a system [A b] in the chosen columns.
    pub fn ridge_system(&self, chosen: &[usize]) -> Mat<f64> {
        diagonal_system(chosen.iter().map(|&column| (self.ridge[column], self.centre[column])))
    }

    /// `system`, with that below it.
    pub fn with_ridge(&self, system: &Mat<f64>, chosen: &[usize]) -> Mat<f64> {
        stack([system.as_ref(), self.ridge_system(chosen).as_ref()])
    }

    /// Minimizes a system's misfit plus the penalty. Returns a value for every column, zero for those not chosen.
    pub fn solve(&self, system: &Mat<f64>, chosen: &[usize]) -> Vec<f64> {
        let ridged = self.with_ridge(system, chosen);
        let spread = |solution: Vec<f64>| {
            let mut values = vec![0.0; self.ridge.len()];
            chosen.iter().zip(solution).for_each(|(&column, value)| values[column] = value);
            values
        };
        let mut values = spread(least_squares(ridged.clone()).0);
        let sparse = self.l1.iter().any(|&weight| weight > 0.0);
        let mut binding: Vec<&Bound> = Vec::new();
        // L1 by reweighted ridges; the bounds by holding to each that has been seen to be crossed.
        for _ in 0..if sparse { 300 } else { 40 } {
            let held = binding.len();
            let falling = self.bounds.iter().filter(|bound| bound.shortfall(&values) < 0.0 && !binding.contains(bound));
            binding.extend(falling.min_by(|a, b| a.shortfall(&values).total_cmp(&b.shortfall(&values))));
            if !sparse && binding.len() == held {
                break;
            }
            let reweighted = |&c: &usize| ((self.l1[c] / (2.0 * values[c].hypot(L1_SOFTNESS))).sqrt(), 0.0);
            let entry = |r: usize, at: usize| chosen.get(at).map_or(binding[r].least, |&c| binding[r].row[c]);
            let flat = Mat::from_fn(binding.len(), chosen.len() + 1, entry);
            let l1 = diagonal_system(chosen.iter().map(reweighted));
            values = spread(least_squares(stack([ridged.as_ref(), l1.as_ref(), flat.as_ref()])).0);
        }
        values
    }
}

/// The system that asks `weight * (value - centre)` to vanish for each pair.
pub(crate) fn diagonal_system(pairs: impl ExactSizeIterator<Item = (f64, f64)>) -> Mat<f64> {
    let size = pairs.len();
    let mut system = Mat::zeros(size, size + 1);
    for (row, (weight, centre)) in pairs.enumerate() {
        system[(row, row)] = weight;
        system[(row, size)] = weight * centre;
    }
    system
}

/// Each column's mean over the range of one closure, times `weight`.
fn means(columns: &[Column], closure: usize, weight: f64) -> Vec<f64> {
    let middle = |sample: usize| (2 * sample + 1) as f64 / SAMPLES as f64 - 1.0;
    let of_factor = |factor: Factor| (0..SAMPLES).map(|at| factor.value(middle(at))).sum::<f64>() / SAMPLES as f64;
    let mean = |column: &Column| match column {
        Column::Coefficient(index, basis) if *index == closure => {
            weight * basis.varying().map(|(_, factor)| of_factor(factor)).product::<f64>()
        }
        _ => 0.0,
    };
    columns.iter().map(mean).collect()
}

/// Each column's rise over each short stretch of one argument, with the other arguments low, central or high.
fn rises(columns: &[Column], closure: usize, argument: usize, arguments: usize, weight: f64) -> Vec<Vec<f64>> {
    let others: &[f64] = if arguments > 1 { &[-1.0, 0.0, 1.0] } else { &[0.0] };
    let knot = |sample: usize| 2.0 * sample as f64 / SAMPLES as f64 - 1.0;
    let row = |other: f64, sample: usize| {
        let rise = |column: &Column| match column {
            Column::Coefficient(index, basis) if *index == closure => {
                let (factor, rest) = (basis.0[argument], basis.with(argument, Factor::Constant));
                weight
                    * rest.value(&vec![other; arguments])
                    * (factor.value(knot(sample + 1)) - factor.value(knot(sample)))
            }
            _ => 0.0,
        };
        columns.iter().map(rise).collect()
    };
    others.iter().flat_map(|&other| (0..SAMPLES).map(move |sample| row(other, sample))).collect()
}
