//! The operations of a program that need closures or controls.

use graytwin_finite_volume::learned;
use graytwin_sdk::{Inputs, Real};

use super::graph::Operation;

pub const MOST_ARGUMENTS: usize = 4;

/// Where a program gets closures and controls. It is called once a column, so the program need not be generic over it.
pub trait Source<T> {
    fn control(&self, index: usize) -> T;

    /// Writes the results of an operation that evaluates closures.
    fn evaluate(&self, operation: Operation, operands: &[&[T]], results: &mut [T]);
}

/// Whether a number carries so many tangents that it pays to compile for each width of vector.
pub const fn has_many_lanes<T>() -> bool {
    size_of::<T>() > 64
}

#[inline(always)]
pub fn map<T: Real, const N: usize>(results: &mut [T], mut operands: [&[T]; N], function: impl Fn([T; N]) -> T) {
    for operand in &mut operands {
        *operand = &operand[..results.len()];
    }
    for (at, result) in results.iter_mut().enumerate() {
        let mut values = [operands[0][at]; N];
        for operand in 1..N {
            values[operand] = operands[operand][at];
        }
        *result = function(values);
    }
}

/// Godunov's flux between two values: the `upwind` flux, unless the flux function has a more extreme value between them.
#[inline(always)]
pub fn godunov<T: Real>(inputs: &impl Inputs<T>, closure: usize, mut upwind: T, [left, right]: [f64; 2]) -> T {
    // F' is zero at a sonic point, so its own movement does not change the flux.
    for &point in inputs.turning_points(closure) {
        if (point - left) * (right - point) > 0.0 {
            let sonic = any_closure(inputs, closure, None, &[T::from(point)]);
            upwind = if left < right { upwind.min(sonic) } else { upwind.max(sonic) };
        }
    }
    upwind
}

/// For rare calls. One copy of the code serves any number of arguments, since a closure ignores those beyond its own.
#[inline(never)]
fn any_closure<T: Real>(inputs: &impl Inputs<T>, index: usize, along: Option<usize>, arguments: &[T]) -> T {
    let mut padded = [T::zero(); MOST_ARGUMENTS];
    padded[..arguments.len()].copy_from_slice(arguments);
    closure(inputs, index, padded, along)
}

#[inline(always)]
fn closure<T: Real, const N: usize>(inputs: &impl Inputs<T>, index: usize, at: [T; N], along: Option<usize>) -> T {
    match along {
        None => inputs.closure(index, at),
        Some(along) => inputs.closure_slope(index, at, along),
    }
}

#[inline(always)]
fn evaluate<T: Real>(inputs: &impl Inputs<T>, operation: Operation, operands: &[&[T]], results: &mut [T]) {
    macro_rules! each {
        ($operands:expr, |$values:pat_param| $result:expr) => {
            map(
                results,
                $operands,
                #[inline(always)]
                |$values| $result,
            )
        };
    }
    match (operation, operands) {
        (Operation::Closure(index, along), &[a]) => each!([a], |at| closure(inputs, index, at, along)),
        (Operation::Closure(index, along), &[a, b]) => each!([a, b], |at| closure(inputs, index, at, along)),
        (Operation::Closure(index, along), _) => {
            let mut arguments = [T::zero(); MOST_ARGUMENTS];
            for (at, result) in results.iter_mut().enumerate() {
                arguments.iter_mut().zip(operands).for_each(|(argument, operand)| *argument = operand[at]);
                *result = any_closure(inputs, index, along, &arguments);
            }
        }
        (Operation::LearnedLimit(first), &[a, b, c]) => {
            each!([a, b, c], |[upwind, local, courant]| learned::limited(inputs, first, upwind, local, courant))
        }
        (Operation::Godunov(index), &[a, b, c]) => {
            each!([a, b, c], |[upwind, left, right]| godunov(inputs, index, upwind, [left.value(), right.value()]))
        }
        _ => unreachable!("{operation:?} evaluates no closure"),
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn evaluate_in_vectors<T: Real, I: Inputs<T>>(inputs: &I, operation: Operation, operands: &[&[T]], results: &mut [T]) {
    evaluate(inputs, operation, operands, results);
}

/// The sdk's inputs as a [`Source`].
pub struct Known<'a, I>(pub &'a I);

impl<T: Real, I: Inputs<T>> Source<T> for Known<'_, I> {
    fn control(&self, index: usize) -> T {
        self.0.control(index)
    }

    fn evaluate(&self, operation: Operation, operands: &[&[T]], results: &mut [T]) {
        if const { has_many_lanes::<T>() } {
            evaluate_in_vectors(self.0, operation, operands, results);
        } else {
            evaluate(self.0, operation, operands, results);
        }
    }
}

/// The same for plain numbers and formulas with no scheme in them. Its closures run in vectors, and may round otherwise.
pub struct InColumns<'a, I>(pub &'a I);

impl<I: Inputs<f64>> Source<f64> for InColumns<'_, I> {
    fn control(&self, index: usize) -> f64 {
        self.0.control(index)
    }

    fn evaluate(&self, operation: Operation, operands: &[&[f64]], results: &mut [f64]) {
        let Operation::Closure(index, along) = operation else { unreachable!("{operation:?} is part of a scheme") };
        match *operands {
            [] => results.fill(self.0.closure(index, [])),
            [a] => self.0.closure_column(index, [a], along, results),
            [a, b] => self.0.closure_column(index, [a, b], along, results),
            [a, b, c] => self.0.closure_column(index, [a, b, c], along, results),
            [a, b, c, d, ..] => self.0.closure_column(index, [a, b, c, d], along, results),
        }
    }
}
