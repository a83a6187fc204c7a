//! A batch of directions, laid out so that all lanes are evaluated at once.

use graytwin_abi::{Array, Direction, Error, Result};

use crate::curve::Knots;
use crate::dual::{Dual, FEW_LANES, LANES, Lanes, Local};
use crate::inputs::Plain;
use crate::inputs::sealed::Source;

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
    plain: &'a Plain,
    pub directions: usize,
    closures: Vec<LaneTerms>,
    pub parameters: Vec<Lanes>,
    pub controls: Vec<(usize, &'a Array)>,
}

impl<'a> Batch<'a> {
    pub fn all(plain: &'a Plain, directions: &'a [Direction]) -> Result<Vec<Self>> {
        directions.chunks(LANES).map(|directions| Self::new(plain, directions)).collect()
    }

    fn new(plain: &'a Plain, directions: &'a [Direction]) -> Result<Self> {
        let misfit = || Error::internal("a direction does not fit the twin");
        let mut closures: Vec<LaneTerms> = plain.functions.iter().map(|_| LaneTerms::default()).collect();
        let (mut parameters, mut controls) = (vec![[0.0; LANES]; plain.parameters.len()], Vec::new());
        for (lane, direction) in directions.iter().enumerate() {
            match direction {
                Direction::Parameter(index) => parameters.get_mut(*index).ok_or_else(misfit)?[lane] = 1.0,
                Direction::Controls(changes) if changes.len() <= plain.controls.len() => controls.push((lane, changes)),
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
        Ok(Self { plain, directions: directions.len(), closures, parameters, controls })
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

impl Source<Dual> for Batch<'_> {
    #[inline(always)]
    fn plain(&self) -> &Plain {
        self.plain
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

/// A few lanes of a batch. They take a quarter of its memory, and as much less time if the rest are empty.
pub(crate) struct Few<'a> {
    pub batch: &'a Batch<'a>,
    pub first: usize,
}

impl Few<'_> {
    #[inline(always)]
    fn of(&self, Dual { value, tangents }: Dual) -> Local {
        Local { value, tangents: std::array::from_fn(|lane| tangents[self.first + lane]) }
    }

    pub fn directions(&self) -> usize {
        FEW_LANES.min(self.batch.directions - self.first)
    }
}

impl Source<Local> for Few<'_> {
    fn plain(&self) -> &Plain {
        self.batch.plain
    }

    fn lift_control(&self, index: usize, value: f64) -> Local {
        self.of(self.batch.lift_control(index, value))
    }

    fn lift_parameter(&self, index: usize, value: f64) -> Local {
        self.of(self.batch.lift_parameter(index, value))
    }

    fn lift_sum(&self, closure: usize, arguments: &[f64], along: Option<usize>, sum: Local) -> Local {
        sum + self.of(self.batch.lift_sum(closure, arguments, along, Dual::from(0.0)))
    }
}
