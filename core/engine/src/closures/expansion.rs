//! A closure as a sum of bases, and the tables that a plugin receives in its place.

use graytwin_abi::{Closure, ClosureSpec, Spline, Term};
use serde::{Deserialize, Serialize};

use super::basis::{Basis, Factor};

/// Tables reach this far in the scaled argument, so that a twin may stray a little beyond the data.
const TABLE_REACH: f64 = 1.5;
/// Keeps the table's slope within about 1e-8 of a smooth closure's.
const TABLE_PIECES: usize = 768;
const SEED_DEGREE: u8 = 3;

/// A closure: `base + scale * Σ coefficient * basis`, or `base * exp(scale * Σ ...)` if it is kept positive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expansion {
    /// What the plugin said of it, with the ranges that the training data covers.
    pub spec: ClosureSpec,
    /// For each argument, the values that are scaled to -1 and 1.
    pub spans: Vec<(f64, f64)>,
    /// The dictionary.
    pub bases: Vec<Basis>,
    /// One for each basis.
    pub coefficients: Vec<f64>,
}

impl Expansion {
    /// The closure at its base, with an empty dictionary.
    pub(crate) fn new(spec: ClosureSpec) -> Self {
        let span = |low: f64, high: f64| {
            let margin = if is_flat(low, high) { 0.1 * if high == 0.0 { 1.0 } else { high.abs() } } else { 0.0 };
            (low - margin, high + margin)
        };
        let spans = spec.arguments.iter().map(|argument| span(argument.low, argument.high)).collect();
        Self { spec, spans, bases: Vec::new(), coefficients: Vec::new() }
    }

    fn varies(&self, argument: usize) -> bool {
        !is_flat(self.spec.arguments[argument].low, self.spec.arguments[argument].high)
    }

    fn main_arguments(&self) -> Vec<usize> {
        (0..self.spans.len()).filter(|&index| !self.spec.arguments[index].optional && self.varies(index)).collect()
    }

    fn with_bases(mut self, bases: Vec<Basis>) -> Self {
        self.coefficients = vec![0.0; bases.len()];
        self.bases = bases;
        self
    }

    /// With a small dictionary: a constant, and a line and a row of sigmoids in each main argument; or low polynomials.
    pub(crate) fn seeded(self) -> Self {
        let (constant, main) = (Basis::constant(self.spans.len()), self.main_arguments());
        let level = if main.len() > 1 { 0 } else { 2 };
        let mut bases = vec![constant.clone()];
        for (rank, &argument) in main.iter().enumerate() {
            let line = constant.with(argument, Factor::Linear);
            bases.push(line.clone());
            if self.spec.polynomial {
                bases.extend((2..=SEED_DEGREE).map(|degree| constant.with(argument, Factor::Chebyshev(degree))));
                bases.extend(main[..rank].iter().map(|&other| line.with(other, Factor::Linear)));
            } else {
                bases.extend(Factor::row(level).map(|factor| constant.with(argument, factor)));
            }
        }
        self.with_bases(bases).at_guess()
    }

    /// A bound on how far it strays from its base over the data, as a share of its scale.
    pub(crate) fn size(&self) -> f64 {
        self.coefficients.iter().map(|coefficient| coefficient.abs()).sum()
    }

    /// With all products of a line and the sigmoids of one level in the main arguments; `None` if they are more than `most`.
    pub(crate) fn gridded(self, level: u8, most: usize) -> Option<Self> {
        let mut bases = vec![Basis::constant(self.spans.len())];
        for argument in self.main_arguments() {
            let factors = || [Factor::Constant, Factor::Linear].into_iter().chain(Factor::row(level));
            bases = bases.iter().flat_map(|basis| factors().map(|factor| basis.with(argument, factor))).collect();
            if bases.len() > most {
                return None;
            }
        }
        Some(self.with_bases(bases))
    }

    pub(crate) fn uses_optional(&self, basis: &Basis) -> bool {
        basis.varying().any(|(argument, _)| self.spec.arguments[argument].optional)
    }

    /// A factor on what the basis must gain to be kept: largest if it brings in an optional argument.
    pub(crate) fn penalty_factor(&self, basis: &Basis) -> f64 {
        let is_used =
            |argument: usize| self.bases.iter().any(|other| other != basis && other.0[argument] != Factor::Constant);
        let optional = basis.varying().filter(|&(argument, _)| self.spec.arguments[argument].optional);
        optional.map(|(argument, _)| if is_used(argument) { 2.0 } else { 10.0 }).fold(1.0, f64::max)
    }

    /// Whether the data can say anything about the basis.
    pub(crate) fn admits(&self, basis: &Basis) -> bool {
        basis.varying().all(|(argument, _)| self.varies(argument))
    }

    /// The indices of the arguments on which the closure depends.
    pub fn arguments_used(&self) -> Vec<usize> {
        let used = |index: &usize| self.bases.iter().any(|basis| basis.0[*index] != Factor::Constant);
        (0..self.spans.len()).filter(used).collect()
    }

    /// The closure's value.
    pub fn value(&self, arguments: &[f64]) -> f64 {
        let scale = |(x, (low, high)): (&f64, &(f64, f64))| (2.0 * x - low - high) / (high - low);
        let scaled: Vec<f64> = arguments.iter().zip(&self.spans).map(scale).collect();
        let sum: f64 = self.bases.iter().zip(&self.coefficients).map(|(basis, c)| c * basis.value(&scaled)).sum();
        let change = self.spec.scale * sum;
        if self.spec.positive { self.spec.base * change.exp() } else { self.spec.base + change }
    }

    /// The largest difference to another fit of the same closure over the data's range, as a share of its scale.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        const SAMPLES: usize = 32;
        let sum = |of: &Self, scaled: &[f64]| -> f64 {
            of.bases.iter().zip(&of.coefficients).map(|(basis, c)| c * basis.value(scaled)).sum()
        };
        let gap = |sample: usize| {
            // Each argument takes all its samples, in an order of its own.
            let knot = |argument: usize| 2.0 * (sample * 7usize.pow(argument as u32 % 4) % (SAMPLES + 1)) as f64;
            let scaled: Vec<f64> =
                (0..self.spans.len()).map(|argument| knot(argument) / SAMPLES as f64 - 1.0).collect();
            (sum(self, &scaled) - sum(other, &scaled)).abs()
        };
        (0..=SAMPLES).map(gap).fold(0.0, f64::max)
    }

    fn spline(&self, argument: usize, function: impl Fn(f64) -> f64) -> Spline {
        let (low, high) = self.spans[argument];
        let mut spline = Spline::following(argument, -TABLE_REACH, TABLE_REACH, TABLE_PIECES, function);
        spline.start = (low + high) / 2.0 - TABLE_REACH * (high - low) / 2.0;
        spline.step *= (high - low) / 2.0;
        spline
    }

    /// What the tables gain when the basis's coefficient grows by one.
    pub(crate) fn term(&self, basis: &Basis) -> Term {
        let splines = basis.varying().map(|(argument, factor)| self.spline(argument, |z| factor.value(z)));
        Term::new(self.spec.scale, splines.collect())
    }

    /// The tables. Bases that differ only in their first varying factor share one term.
    pub(crate) fn tables(&self) -> Closure {
        let mut constant = if self.spec.positive { self.spec.base.ln() } else { self.spec.base };
        let mut groups = std::collections::BTreeMap::<(usize, Basis), Vec<(Factor, f64)>>::new();
        for (basis, &coefficient) in self.bases.iter().zip(&self.coefficients) {
            match basis.varying().next() {
                None => constant += self.spec.scale * coefficient,
                Some((argument, factor)) => {
                    let rest = basis.with(argument, Factor::Constant);
                    groups.entry((argument, rest)).or_default().push((factor, coefficient));
                }
            }
        }
        let mut terms = vec![Term::new(constant, Vec::new())];
        for ((argument, rest), members) in groups {
            let mut term = self.term(&rest);
            term.factors.push(self.spline(argument, |z| members.iter().map(|(factor, c)| c * factor.value(z)).sum()));
            terms.push(term);
        }
        if self.spec.positive { Closure::Exponential(terms) } else { Closure::Sum(terms) }
    }
}

fn is_flat(low: f64, high: f64) -> bool {
    high - low <= 1e-12 * high.abs().max(low.abs())
}
