//! The inputs as leaves of a tape.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::primal::Values;
use super::primal::sealed::Source;
use crate::autodiff::{Tape, Var};
use crate::closures::{Span, joined};

/// Which input a leaf of the tape stands for.
pub(crate) enum Leaf {
    Control(usize),
    Parameter(usize),
    /// A closure's sum of tables: its index, the argument by which it is derived, and a range in [`Taped::arguments`].
    Sum(usize, Option<usize>, Range<usize>),
}

pub(crate) struct Taped<'a, 't> {
    pub values: &'a Values,
    pub tape: &'t Tape,
    /// Whether the closures and parameters are leaves.
    pub wants_closures: bool,
    /// Those that are leaves.
    pub controls: Range<usize>,
    /// As in [`super::PrimalInputs`].
    pub ranges: &'a [Vec<Cell<Span>>],
    pub leaves: RefCell<Vec<(Var<'t>, Leaf)>>,
    pub arguments: RefCell<Vec<f64>>,
}

impl<'a, 't> Taped<'a, 't> {
    /// With no input as a leaf.
    pub fn constant(values: &'a Values, tape: &'t Tape) -> Self {
        let (leaves, arguments) = Default::default();
        Self { values, tape, wants_closures: false, controls: 0..0, ranges: &[], leaves, arguments }
    }

    fn leaf(&self, value: f64, input: Leaf) -> Var<'t> {
        let leaf = self.tape.leaf(value);
        self.leaves.borrow_mut().push((leaf, input));
        leaf
    }
}

impl<'t> Source<Var<'t>> for Taped<'_, 't> {
    #[inline(always)]
    fn values(&self) -> &Values {
        self.values
    }

    fn lift_control(&self, index: usize, value: f64) -> Var<'t> {
        if self.controls.contains(&index) { self.leaf(value, Leaf::Control(index)) } else { Var::from(value) }
    }

    fn lift_parameter(&self, index: usize, value: f64) -> Var<'t> {
        if self.wants_closures { self.leaf(value, Leaf::Parameter(index)) } else { Var::from(value) }
    }

    fn lift_sum(&self, closure: usize, values: &[f64], along: Option<usize>, sum: Var<'t>) -> Var<'t> {
        for (range, &value) in self.ranges.get(closure).map_or(&[][..], Vec::as_slice).iter().zip(values) {
            range.update(|range| joined(range, (value, value)));
        }
        if !self.wants_closures {
            return sum;
        }
        let mut arguments = self.arguments.borrow_mut();
        arguments.extend(values);
        sum + self.leaf(0.0, Leaf::Sum(closure, along, arguments.len() - values.len()..arguments.len()))
    }
}
