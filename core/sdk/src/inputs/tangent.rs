//! A batch of directions, laid out so that all lanes are evaluated at once.

use graytwin_abi::{Array, Direction, Error, Result};

use super::primal::Values;
use super::primal::sealed::Source;
use crate::autodiff::{Dual, FEW_LANES, LANES, Lanes, Local};
use crate::closures::Knots;

/// The directions' factors in one argument of one closure. A lane that is constant in it holds ones.
struct LaneSplines {
    argument: usize,
    knots: Knots,
    coefficients: Vec<Lanes>,
}

#[derive(Default)]
struct LaneTerms {
    /// `None` if no direction changes this closure.
    weights: Option<Lanes>,
    factors: Vec<LaneSplines>,
}

/// The inputs with tangents along up to [`LANES`] directions.
pub(crate) struct Batch<'a> {
    pub values: &'a Values,
    pub directions: usize,
    closures: Vec<LaneTerms>,
    pub parameters: Vec<Lanes>,
    pub controls: Vec<(usize, &'a Array)>,
}

impl<'a> Batch<'a> {
    pub fn all(values: &'a Values, directions: &'a [Direction]) -> Result<Vec<Self>> {
        directions.chunks(LANES).map(|directions| Self::new(values, directions)).collect()
    }

    fn new(values: &'a Values, directions: &'a [Direction]) -> Result<Self> {
        let misfit = || Error::internal("a direction does not fit the twin");
        let mut closures: Vec<LaneTerms> = values.functions.iter().map(|_| LaneTerms::default()).collect();
        let (mut parameters, mut controls) = (vec![[0.0; LANES]; values.parameters.len()], Vec::new());
        for (lane, direction) in directions.iter().enumerate() {
            match direction {
                Direction::Parameter(index) => parameters.get_mut(*index).ok_or_else(misfit)?[lane] = 1.0,
                Direction::Controls(changes) if changes.len() <= values.controls.len() => {
                    controls.push((lane, changes))
                }
                Direction::Closure(index, term) => {
                    let LaneTerms { weights, factors } = closures.get_mut(*index).ok_or_else(misfit)?;
                    weights.get_or_insert([0.0; LANES])[lane] = term.weight;
                    for spline in &term.factors {
                        let (argument, knots) = (spline.argument, Knots::of(spline)?);
                        if factors.iter().all(|factor| factor.argument != argument) {
                            let coefficients = vec![[1.0; LANES]; spline.coefficients.len()];
                            factors.push(LaneSplines { argument, knots, coefficients });
                        }
                        let shared =
                            factors.iter_mut().find(|factor| factor.argument == argument && factor.knots == knots);
                        let rows = shared.ok_or_else(misfit)?.coefficients.iter_mut();
                        rows.zip(spline.coefficients.iter()).for_each(|(row, &coefficient)| row[lane] = coefficient);
                    }
                }
                _ => return Err(misfit()),
            }
        }
        Ok(Self { values, directions: directions.len(), closures, parameters, controls })
    }

    /// Each direction's change of a closure's sum of tables, or of that sum's derivative by the argument `along`.
    #[inline(always)]
    pub fn changes(&self, closure: usize, arguments: &[f64], along: Option<usize>) -> Option<Lanes> {
        let terms = &self.closures[closure];
        let mut changes = terms.weights?;
        if along.is_some_and(|along| terms.factors.iter().all(|factor| factor.argument != along)) {
            return None;
        }
        for factor in &terms.factors {
            let place = factor.knots.place(arguments[factor.argument]);
            let [a, b, c, d] = place.weights(along == Some(factor.argument));
            let rows = &factor.coefficients[place.piece..place.piece + 4];
            for lane in 0..LANES {
                changes[lane] *= a * rows[0][lane] + b * rows[1][lane] + c * rows[2][lane] + d * rows[3][lane];
            }
        }
        Some(changes)
    }
}

// Only a release build has a second version, since it doubles the time to compile.
#[cfg_attr(not(debug_assertions), multiversion::multiversion(targets("x86_64+avx2")))]
fn in_wide_vectors<R, F: FnOnce() -> R>(job: F) -> R {
    job()
}

impl Source<Dual> for Batch<'_> {
    #[inline(always)]
    fn vectorized<R>(job: impl FnOnce() -> R) -> R {
        in_wide_vectors(job)
    }

    #[inline(always)]
    fn values(&self) -> &Values {
        self.values
    }

    #[inline(always)]
    fn lift_control(&self, index: usize, value: f64) -> Dual {
        let mut control = Dual::from(value);
        for (lane, changes) in &self.controls {
            control.tangents[*lane] = changes.get(index).copied().unwrap_or(0.0);
        }
        control
    }

    #[inline(always)]
    fn lift_parameter(&self, index: usize, value: f64) -> Dual {
        Dual { value, tangents: self.parameters[index] }
    }

    #[inline(always)]
    fn lift_sum(&self, closure: usize, arguments: &[f64], along: Option<usize>, mut sum: Dual) -> Dual {
        if let Some(changes) = self.changes(closure, arguments, along) {
            for (tangent, change) in sum.tangents.iter_mut().zip(&changes) {
                *tangent += change;
            }
        }
        sum
    }
}

/// The [`Inputs`](crate::Inputs) of [`Local`] numbers.
pub struct LocalInputs<'a> {
    pub(crate) values: &'a Values,
    /// A batch, and the first of its lanes that the inputs carry. With `None` they are constants.
    pub(crate) lanes: Option<(&'a Batch<'a>, usize)>,
}

impl LocalInputs<'_> {
    #[inline(always)]
    fn narrowed(&self, lift: impl FnOnce(&Batch<'_>) -> Dual) -> Option<Local> {
        let (Dual { value, tangents }, first) = self.lanes.map(|(batch, first)| (lift(batch), first))?;
        Some(Local { value, tangents: std::array::from_fn(|lane| tangents[first..first + FEW_LANES][lane]) })
    }
}

impl Source<Local> for LocalInputs<'_> {
    #[inline(always)]
    fn values(&self) -> &Values {
        self.values
    }

    fn lift_control(&self, index: usize, value: f64) -> Local {
        self.narrowed(|batch| batch.lift_control(index, value)).unwrap_or(Local::from(value))
    }

    fn lift_parameter(&self, index: usize, value: f64) -> Local {
        self.narrowed(|batch| batch.lift_parameter(index, value)).unwrap_or(Local::from(value))
    }

    #[inline(always)]
    fn lift_sum(&self, closure: usize, arguments: &[f64], along: Option<usize>, sum: Local) -> Local {
        let change = self.narrowed(|batch| batch.lift_sum(closure, arguments, along, Dual::from(0.0)));
        change.map_or(sum, |change| sum + change)
    }
}
