//! Evaluates the closures of a model, whether tables or formulas.

use std::sync::OnceLock;

use graytwin_abi::{Closure, ClosureSpec, Error, Result, Term};

use super::curve::{Curve, Span, span_of};
use super::formula::Formula;
use crate::autodiff::{Dual, Real};

/// A constant plus products of curves.
pub(crate) struct Tables {
    constant: f64,
    singles: Vec<Curve>,
    products: Vec<Vec<Curve>>,
}

impl Tables {
    fn new(terms: &[Term], arguments: usize) -> Result<Self> {
        let mut tables = Self { constant: 0.0, singles: Vec::new(), products: Vec::new() };
        for term in terms {
            if term.factors.iter().any(|spline| spline.argument >= arguments) {
                return Err(Error::internal("a closure's table has more arguments than the closure"));
            }
            let curve = |(at, spline)| Curve::new(spline, if at == 0 { term.weight } else { 1.0 });
            let curves: Vec<Curve> = term.factors.iter().enumerate().map(curve).collect::<Result<_>>()?;
            match curves.len() {
                0 => tables.constant += term.weight,
                1 => tables.singles.extend(curves),
                _ => tables.products.push(curves),
            }
        }
        if let Some(curve) = tables.singles.first_mut() {
            curve.raise(std::mem::take(&mut tables.constant));
        }
        Ok(tables)
    }

    /// The factors of each term but the constant.
    fn terms(&self) -> impl Iterator<Item = &[Curve]> {
        self.singles.chunks(1).chain(self.products.iter().map(Vec::as_slice))
    }

    /// The sum, or its derivative by the argument `along`.
    #[inline(always)]
    pub fn sum<T: Real, const N: usize>(&self, arguments: &[T; N], along: Option<usize>) -> T {
        let order = |curve: &Curve| usize::from(along == Some(curve.argument));
        let (mut value, mut partials) = (if along.is_none() { self.constant } else { 0.0 }, [0.0; N]);
        for curve in &self.singles {
            let [level, slope, curvature] = curve.at(arguments[curve.argument].value());
            let (own, rate) = if along.is_none() { (level, slope) } else { (slope, curvature) };
            if along.is_none_or(|along| along == curve.argument) {
                value += own;
                partials[curve.argument] += rate;
            }
        }
        for curves in &self.products {
            if along.is_some() && curves.iter().all(|curve| order(curve) == 0) {
                continue;
            }
            let (mut product, mut rates) = (1.0, [0.0; N]);
            for curve in curves {
                let derivatives = curve.at(arguments[curve.argument].value());
                rates = rates.map(|rate| rate * derivatives[order(curve)]);
                rates[curve.argument] = product * derivatives[order(curve) + 1];
                product *= derivatives[order(curve)];
            }
            value += product;
            (0..N).for_each(|at| partials[at] += rates[at]);
        }
        let mut sum = arguments.first().map_or(T::from(value), |first| first.chain(value, partials[0]));
        for at in 1..N {
            if partials[at] != 0.0 {
                sum = sum.chain2(arguments[at], value, 1.0, partials[at]);
            }
        }
        sum
    }
}

/// The most entries that [`sum_in_vectors`] takes.
const STRETCH: usize = 256;

/// [`Tables::sum`] at columns of arguments, with no derivatives.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn sum_in_vectors(
    tables: &Tables,
    arguments: &[&[f64]],
    along: Option<usize>,
    sums: &mut [f64],
    note_span: &dyn Fn(usize, Span),
) {
    let [mut levels, mut slopes, mut product] = [[0.0; STRETCH]; 3];
    let (count, is_along) = (sums.len(), |curve: &Curve| along == Some(curve.argument));
    sums.fill(if along.is_none() { tables.constant } else { 0.0 });
    for curves in tables.terms().filter(|curves| along.is_none() || curves.iter().any(is_along)) {
        for (at, curve) in curves.iter().enumerate() {
            note_span(
                curve.argument,
                curve.batch(arguments[curve.argument], &mut levels[..count], &mut slopes[..count]),
            );
            let factors = if is_along(curve) { &slopes } else { &levels };
            match (at, curves.len()) {
                (_, 1) => sums.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += factor),
                (0, _) => product = *factors,
                _ => product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor),
            }
        }
        if curves.len() > 1 {
            sums.iter_mut().zip(product).for_each(|(sum, product)| *sum += product);
        }
    }
}

enum Form {
    Sum(Tables),
    Exponential(Tables),
    Formula(Formula),
}

/// One closure, ready to evaluate.
pub(crate) struct Function {
    form: Form,
    ranges: Vec<(f64, f64)>,
    turning_points: OnceLock<Vec<f64>>,
    derivative: OnceLock<Curve>,
}

impl Function {
    pub fn new(closure: &Closure, spec: &ClosureSpec) -> Result<Self> {
        let names: Vec<&str> = spec.arguments.iter().map(|argument| argument.name.as_str()).collect();
        let form = match closure {
            Closure::Sum(terms) => Form::Sum(Tables::new(terms, names.len())?),
            Closure::Exponential(terms) => Form::Exponential(Tables::new(terms, names.len())?),
            Closure::Formula(text) => {
                Form::Formula(Formula::parse(&format!("simulate.closures.{}", spec.name), text, &names)?)
            }
            _ => return Err(Error::internal("the closure has a form that this plugin's sdk does not know")),
        };
        let ranges = spec.arguments.iter().map(|argument| (argument.low, argument.high)).collect();
        Ok(Self { form, ranges, turning_points: OnceLock::new(), derivative: OnceLock::new() })
    }

    /// The closure, if it is just one curve.
    fn as_curve(&self) -> Option<&Curve> {
        let Form::Sum(Tables { singles, products, .. }) = &self.form else { return None };
        (singles.len() == 1 && products.is_empty()).then(|| &singles[0])
    }

    /// The second derivatives of a closure of one argument.
    pub fn curvatures(&self, arguments: &[f64], curvatures: &mut [f64]) {
        let mut slopes = [0.0; 256];
        for (arguments, curvatures) in arguments.chunks(slopes.len()).zip(curvatures.chunks_mut(slopes.len())) {
            if let Some(curve) = self.as_curve() {
                let derivative = self.derivative.get_or_init(|| curve.derivative());
                let (least, most) = derivative.batch(arguments, &mut slopes, curvatures);
                if curve.covers(least) && curve.covers(most) {
                    continue;
                }
            }
            for (&x, curvature) in arguments.iter().zip(curvatures) {
                *curvature = self.at(&[Dual::varying(x)], Some(0)).tangents[0];
            }
        }
    }

    /// Writes the values and slopes of a closure of one argument, and returns the arguments' span.
    pub fn batch(&self, arguments: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Span {
        if let Some(curve) = self.as_curve() {
            return curve.batch(arguments, values, slopes);
        }
        for ((&x, value), slope) in arguments.iter().zip(values).zip(slopes) {
            [*value, *slope] = [None, Some(0)].map(|along| self.at(&[x], along));
        }
        span_of(arguments)
    }

    /// Writes the values at columns of arguments, or the derivatives by the one `along`. `note_span` gets the span of each
    /// argument that matters.
    pub fn column<const N: usize>(
        &self,
        arguments: [&[f64]; N],
        along: Option<usize>,
        values: &mut [f64],
        note_span: impl Fn(usize, Span),
    ) {
        if let Form::Sum(tables) = &self.form {
            for (values, start) in values.chunks_mut(STRETCH).zip((0..).step_by(STRETCH)) {
                let stretches = arguments.map(|column| &column[start..][..values.len()]);
                sum_in_vectors(tables, &stretches, along, values, &note_span);
            }
            return;
        }
        for (at, value) in values.iter_mut().enumerate() {
            *value = self.at(&arguments.map(|column| column[at]), along);
        }
        arguments
            .iter()
            .enumerate()
            .for_each(|(argument, column)| note_span(argument, span_of(&column[..values.len()])));
    }

    pub fn arguments(&self) -> usize {
        self.ranges.len()
    }

    /// The value, or the derivative by the argument `along`, with the closure itself held fixed.
    fn at<T: Real, const N: usize>(&self, arguments: &[T; N], along: Option<usize>) -> T {
        self.evaluate(arguments, along, |tables, along| tables.sum(arguments, along))
    }

    /// The same, where `sum` stands for [`Tables::sum`] and may add the derivatives by the tables' coefficients.
    #[inline(always)]
    pub fn evaluate<T: Real>(
        &self,
        arguments: &[T],
        along: Option<usize>,
        sum: impl Fn(&Tables, Option<usize>) -> T,
    ) -> T {
        match &self.form {
            Form::Sum(tables) => sum(tables, along),
            _ => self.evaluate_any(arguments, along, &sum),
        }
    }

    /// Compiled once for each number type, so that the callers stay small.
    #[inline(never)]
    fn evaluate_any<T: Real>(
        &self,
        arguments: &[T],
        along: Option<usize>,
        sum: &dyn Fn(&Tables, Option<usize>) -> T,
    ) -> T {
        match (&self.form, along) {
            (Form::Sum(tables), _) => sum(tables, along),
            (Form::Exponential(tables), None) => sum(tables, None).exp(),
            (Form::Exponential(tables), _) => sum(tables, None).exp() * sum(tables, along),
            (Form::Formula(formula), None) => formula.evaluate(arguments),
            (Form::Formula(formula), Some(along)) => {
                let (low, high) = self.ranges[along];
                let step = 1e-5 * (high - low).max(1e-3 * high.abs()).max(1e-6);
                let (mut above, mut below) = (arguments.to_vec(), arguments.to_vec());
                (above[along], below[along]) = (above[along] + step, below[along] - step);
                (formula.evaluate(&above) - formula.evaluate(&below)) / (2.0 * step)
            }
        }
    }

    /// Where the slope of a closure of one argument changes sign, within twice the data's range.
    pub fn turning_points(&self) -> &[f64] {
        self.turning_points.get_or_init(|| {
            let &[(low, high)] = self.ranges.as_slice() else { return Vec::new() };
            let rises = |x: f64| self.at(&[x], Some(0)) > 0.0;
            let sample = |at: i32| low + (high - low) * (f64::from(at) / 128.0 - 0.5);
            let samples: Vec<(f64, bool)> = (0..=256).map(|at| (sample(at), rises(sample(at)))).collect();
            let bisect = |pair: &[(f64, bool)]| {
                let (mut left, mut right) = (pair[0].0, pair[1].0);
                for _ in 0..48 {
                    let middle = 0.5 * (left + right);
                    *(if rises(middle) == pair[0].1 { &mut left } else { &mut right }) = middle;
                }
                left
            };
            samples.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(bisect).collect()
        })
    }
}
