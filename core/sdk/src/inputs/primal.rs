//! Closures, controls and the scheme's parameters: the trait by which a physics reads them, and their plain values.

use std::cell::Cell;

use graytwin_abi::{Description, Error, Model, Result};

use crate::autodiff::Real;
use crate::closures::{Function, Span, Tables, joined};

/// The inputs of a twin, in the number type of the moment. Indices are those of the [`Description`] and the scheme.
pub trait Inputs<T: Real>: sealed::Source<T> {
    /// A closure's value.
    #[inline(always)]
    fn closure<const N: usize>(&self, index: usize, arguments: [T; N]) -> T {
        self.evaluate(index, &arguments, None)
    }

    /// A closure's derivative by the argument `along`.
    #[inline(always)]
    fn closure_slope<const N: usize>(&self, index: usize, arguments: [T; N], along: usize) -> T {
        self.evaluate(index, &arguments, Some(along))
    }

    /// A closure of one argument, or its derivative, compiled into the caller: for the one loop where training spends its
    /// time. A call would take half as long again.
    #[doc(hidden)]
    #[inline(always)]
    fn closure_inlined(&self, index: usize, argument: T, along: Option<usize>) -> T {
        self.values().functions[index].evaluate(
            &[argument],
            along,
            #[inline(always)]
            |tables, along| self.lift_sum(index, &[argument.value()], along, tables.sum(&[argument], along)),
        )
    }

    /// Writes the values and slopes of a closure of one argument, with no derivatives: for hand-written kernels.
    /// Returns the least and the greatest argument.
    fn closure_batch(&self, index: usize, arguments: &[f64], values: &mut [f64], slopes: &mut [f64]) -> (f64, f64) {
        let span = self.values().functions[index].batch(arguments, values, slopes);
        self.note_span(index, 0, span);
        span
    }

    /// Writes the values of any closure at a column of each argument, or else its derivatives by the argument `along`:
    /// for hand-written kernels.
    fn closure_column<const N: usize>(
        &self,
        index: usize,
        arguments: [&[f64]; N],
        along: Option<usize>,
        values: &mut [f64],
    ) {
        self.values().functions[index]
            .column(arguments, along, values, |argument, span| self.note_span(index, argument, span));
    }

    /// Writes its second derivatives.
    fn closure_curvatures(&self, index: usize, arguments: &[f64], curvatures: &mut [f64]) {
        self.values().functions[index].curvatures(arguments, curvatures);
    }

    /// The values of all controls, with no derivatives: for hand-written kernels.
    fn controls(&self) -> &[f64] {
        &self.values().controls
    }

    /// Where the slope of a closure of one argument changes sign, in rising order.
    #[inline(always)]
    fn turning_points(&self, index: usize) -> &[f64] {
        self.values().functions[index].turning_points()
    }

    /// A control.
    #[inline(always)]
    fn control(&self, index: usize) -> T {
        self.lift_control(index, self.values().controls[index])
    }

    /// A continuous parameter of the scheme.
    #[inline(always)]
    fn parameter(&self, index: usize) -> T {
        self.lift_parameter(index, self.values().parameters[index])
    }
}

impl<T: Real, S: sealed::Source<T>> Inputs<T> for S {}

pub(crate) mod sealed {
    use super::{Real, Values, lifted_sum};

    /// Attaches derivatives to the values. By default there are none.
    pub trait Source<T: Real> {
        fn values(&self) -> &Values;

        /// Runs `job` in the widest vectors that this number type gains from.
        #[inline(always)]
        fn vectorized<R>(job: impl FnOnce() -> R) -> R {
            job()
        }

        /// Records the span of an argument over which a closure is evaluated in a batch.
        fn note_span(&self, _closure: usize, _argument: usize, _span: (f64, f64)) {}

        #[inline(always)]
        fn lift_control(&self, _index: usize, value: f64) -> T {
            T::from(value)
        }

        #[inline(always)]
        fn lift_parameter(&self, _index: usize, value: f64) -> T {
            T::from(value)
        }

        /// `sum` is that of a closure's tables, or its derivative by the argument `along`.
        #[inline(always)]
        fn lift_sum(&self, _closure: usize, _arguments: &[f64], _along: Option<usize>, sum: T) -> T {
            sum
        }

        #[inline(always)]
        fn evaluate<const N: usize>(&self, index: usize, arguments: &[T; N], along: Option<usize>) -> T {
            let function = &self.values().functions[index];
            function.evaluate(arguments, along, |tables, along| lifted_sum(self, index, tables, arguments, along))
        }
    }
}

/// The sum of a closure's tables, with all its derivatives. It is too large to inline wherever a closure is called.
#[inline(never)]
fn lifted_sum<T: Real, I: sealed::Source<T> + ?Sized, const N: usize>(
    inputs: &I,
    closure: usize,
    tables: &Tables,
    arguments: &[T; N],
    along: Option<usize>,
) -> T {
    // An array's `map` is not inlined here, and the wait for its result took a quarter of the time.
    let mut values = [0.0; N];
    values.iter_mut().zip(arguments).for_each(|(value, argument)| *value = argument.value());
    I::vectorized(
        #[inline(always)]
        || inputs.lift_sum(closure, &values, along, tables.sum(arguments, along)),
    )
}

/// The inputs as constants.
pub struct Values {
    pub(crate) functions: Vec<Function>,
    pub(crate) controls: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
}

impl Values {
    /// `of_run` holds the run's own controls.
    pub(crate) fn new(model: &Model, description: &Description, of_run: &[f64], probes: usize) -> Result<Self> {
        let mut controls = model.controls.as_ref().map_or(of_run, |controls| controls).to_vec();
        let specs = || description.closures.iter().chain(&model.scheme.closures);
        if model.closures.len() != specs().count() || controls.len() != description.controls.len() {
            return Err(Error::internal("the model has other closures or controls than the twin"));
        }
        controls.resize(controls.len() + probes, 0.0);
        let functions = model.closures.iter().zip(specs()).map(|(closure, spec)| Function::new(closure, spec));
        let parameters = model.scheme.parameters.iter().map(|parameter| parameter.value).collect();
        Ok(Self { functions: functions.collect::<Result<_>>()?, controls, parameters })
    }
}

/// The [`Inputs`] of `f64`.
pub struct PrimalInputs<'a> {
    pub(crate) values: &'a Values,
    /// For each closure and argument, the span met so far. It is empty unless an adjoint asks for that.
    pub(crate) ranges: &'a [Vec<Cell<Span>>],
}

impl sealed::Source<f64> for PrimalInputs<'_> {
    #[inline(always)]
    fn values(&self) -> &Values {
        self.values
    }

    fn note_span(&self, closure: usize, argument: usize, span: Span) {
        if let Some(ranges) = self.ranges.get(closure) {
            ranges[argument].update(|range| joined(range, span));
        }
    }
}
