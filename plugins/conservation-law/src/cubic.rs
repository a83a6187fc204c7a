//! Reactions of one or two fields that are cubics in them, as those of FitzHugh and Nagumo, Gray and Scott, or the
//! Brusselator are. A kernel keeps them in registers, and needs no table.

use graytwin_sdk::Inputs;
use graytwin_sdk::syntax::Binary;

use crate::symbolic::{Operation, Program};

/// The coefficient of each power of the first field, and then of the second. Those beyond the third degree are zero.
#[derive(Clone, Copy, Default)]
pub struct Cubic(pub [[f64; 4]; 4]);

fn powers() -> impl Iterator<Item = [usize; 2]> {
    (0..4).flat_map(|first| (0..4 - first).map(move |second| [first, second]))
}

impl Cubic {
    /// The sum of some coefficients, each with its powers; `None` if its degree is too high.
    fn of(terms: impl IntoIterator<Item = (f64, [usize; 2])>) -> Option<Self> {
        let mut sum = Self::default();
        for (value, [first, second]) in terms.into_iter().filter(|term| term.0 != 0.0) {
            *sum.0.get_mut(first)?[..4 - first].get_mut(second)? += value;
        }
        Some(sum)
    }

    fn constant(value: f64) -> Option<Self> {
        Self::of([(value, [0, 0])])
    }

    fn terms(&self) -> impl Iterator<Item = (f64, [usize; 2])> {
        powers().map(|at| (self.0[at[0]][at[1]], at)).filter(|term| term.0 != 0.0)
    }

    fn as_constant(&self) -> Option<f64> {
        self.terms().all(|(_, powers)| powers == [0, 0]).then_some(self.0[0][0])
    }

    fn as_field(&self) -> Option<usize> {
        (0..2).find(|&field| self.terms().eq([(1.0, [1 - field, field])]))
    }

    fn scaled(&self, factor: f64) -> Self {
        Self(self.0.map(|row| row.map(|value| factor * value)))
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let products = |(a, i): (f64, [usize; 2])| other.terms().map(move |(b, j)| (a * b, [i[0] + j[0], i[1] + j[1]]));
        Self::of(self.terms().flat_map(products))
    }

    /// The derivative by a field, as a function of that field and then of the other.
    pub fn slope(&self, field: usize) -> Self {
        let mut slope = Self::default();
        for (value, powers) in self.terms().filter(|term| term.1[field] > 0) {
            slope.0[powers[field] - 1][powers[1 - field]] = value * powers[field] as f64;
        }
        slope
    }
}

/// The sources of one model.
pub struct Cubics {
    pub sources: Vec<Cubic>,
    /// For each field, the span within which they hold.
    pub spans: [(f64, f64); 2],
    /// The closures of fields in them, each with its arguments.
    closures: Vec<(usize, Vec<usize>)>,
}

impl Cubics {
    /// `None` if a source is no cubic in the fields.
    pub fn new(sources: &Program, fields: usize, inputs: &impl Inputs<f64>) -> Option<Self> {
        let spans = [(f64::NEG_INFINITY, f64::INFINITY); 2];
        let mut found = (fields <= 2).then_some(Self { sources: Vec::new(), spans, closures: Vec::new() })?;
        found.sources = sources.interpret(|operation, operands: &[Cubic]| match (operation, operands) {
            (Operation::Input(field), _) if field < fields => Cubic::of([(1.0, [1 - field, field])]),
            (Operation::Number(bits), _) => Cubic::constant(f64::from_bits(bits)),
            (Operation::Plus(bits), [a]) => Cubic::of(a.terms().chain([(f64::from_bits(bits), [0, 0])])),
            (Operation::Times(bits), [a]) => Some(a.scaled(f64::from_bits(bits))),
            (Operation::Binary(Binary::Add), [a, b]) => Cubic::of(a.terms().chain(b.terms())),
            (Operation::Binary(Binary::Subtract), [a, b]) => Cubic::of(a.terms().chain(b.scaled(-1.0).terms())),
            (Operation::Binary(Binary::Multiply), [a, b]) => a.times(b),
            (Operation::Binary(Binary::Divide), [a, b]) => Cubic::of(a.scaled(b.as_constant()?.recip()).terms()),
            (Operation::Closure(index, None), []) => Cubic::constant(inputs.closure(index, [])),
            (Operation::Closure(index, None), [_] | [_, _]) => found.closure(index, operands, inputs),
            _ => None,
        })?;
        Some(found)
    }

    fn closure(&mut self, index: usize, arguments: &[Cubic], inputs: &impl Inputs<f64>) -> Option<Cubic> {
        let fields: Vec<usize> = arguments.iter().map(Cubic::as_field).collect::<Option<_>>()?;
        let polynomial = inputs.closure_polynomial(index)?;
        for (&field, (low, high)) in fields.iter().zip(polynomial.spans) {
            self.spans[field] = (self.spans[field].0.max(low), self.spans[field].1.min(high));
        }
        let cubic = Cubic::of(polynomial.terms.into_iter().map(|(value, of_arguments)| {
            let mut powers = [0; 2];
            fields.iter().zip(of_arguments).for_each(|(&field, power)| powers[field] += power);
            (value, powers)
        }));
        self.closures.push((index, fields));
        cubic
    }

    /// Whether some term holds both fields.
    pub fn are_mixed(&self) -> bool {
        self.sources.iter().flat_map(Cubic::terms).any(|(_, powers)| !powers.contains(&0))
    }

    /// Whether they hold for fields between these least and greatest values. `inputs` hears of those, as it would from
    /// the closures' tables.
    pub fn cover(&self, extremes: &[[f64; 2]], inputs: &impl Inputs<f64>) -> bool {
        for (index, fields) in &self.closures {
            match fields[..] {
                [a, b] => inputs.closure_column(*index, [&extremes[a], &extremes[b]], None, &mut [0.0; 2]),
                _ => inputs.closure_column(*index, [&extremes[fields[0]]], None, &mut [0.0; 2]),
            }
        }
        extremes.iter().zip(self.spans).all(|(&[least, most], (low, high))| low <= least && most <= high)
    }
}
