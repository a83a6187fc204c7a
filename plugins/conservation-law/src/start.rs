//! The rough residual for a first guess: each interval's balance under smooth windows, which holds across shocks.

use graytwin_finite_volume::clock::Clock;
use graytwin_sdk::{Inputs, Real};

use crate::fluxes::Part;
use crate::method::Clocked;
use crate::problem::Problem;
use crate::stepping::{Span, Stepper};

pub struct Start {
    stepper: Stepper,
    /// For each axis, half the cells under a window.
    halves: Vec<usize>,
}

/// Weighted means under triangular windows along the middle axis of an array of that shape, whose first axis is fastest.
/// They leave out the outermost cells, since the boundaries are not known yet. Also returns their number.
fn windowed<T: Real>(values: &[T], [inner, length]: [usize; 2], half: usize) -> (Vec<T>, usize) {
    let centres = (half..length - half).step_by(half.div_ceil(3));
    let mut means = Vec::new();
    for slab in values.chunks_exact(inner * length) {
        for centre in centres.clone() {
            let start = means.len();
            means.resize(start + inner, T::zero());
            for cell in centre + 1 - half..centre + half {
                let weight = (half - cell.abs_diff(centre)) as f64 / (half * half) as f64;
                means[start..].iter_mut().zip(&slab[cell * inner..]).for_each(|(mean, &value)| *mean += value * weight);
            }
        }
    }
    (means, centres.count())
}

impl Start {
    pub fn new(problem: &Problem) -> Self {
        let method = problem.candidates.central();
        // The trapezoidal rule holds for a window that is wider than a front travels.
        let travel = problem.frames.typical_speed(&problem.grid) * problem.frames.longest_interval;
        let half =
            |axis: &crate::grid::Axis| ((2.0 * travel / axis.least_distance()) as usize).min(axis.len() / 6).max(1);
        let clocked = Clocked { method, clock: Clock::Steps(1) };
        let stepper = Stepper::new(problem, clocked, problem.conditions(clocked, &[[None; 2]; 3]), Part::Unclamped);
        Self { stepper, halves: problem.grid.axes.iter().map(half).collect() }
    }

    pub fn residuals<T: Real>(&self, problem: &Problem, interval: usize, inputs: &impl Inputs<T>) -> Vec<Vec<T>> {
        let (frames, length) = (&problem.frames, problem.frames.times[interval + 1] - problem.frames.times[interval]);
        let span = Span::new(problem, T::from(frames.times[interval]), T::from(length), inputs);
        let (old, new) = (&frames.states[interval], &frames.states[interval + 1]);
        let mut balances: Vec<T> = old.iter().zip(new).map(|(old, new)| T::from(old - new)).collect();
        for frame in [interval, interval + 1] {
            let rates =
                self.stepper.rates(&span, None, &T::constants(&frames.states[frame]), T::from(frames.times[frame])).0;
            balances.iter_mut().zip(rates).for_each(|(balance, rate)| *balance += rate * (0.5 * length));
        }
        let of_field = |(field, balances): (usize, &[T])| {
            let (mut values, mut inner) = (balances.to_vec(), 1);
            for (axis, &half) in problem.grid.axes.iter().zip(&self.halves) {
                let (means, count) = windowed(&values, [inner, axis.len()], half);
                (values, inner) = (means, inner * count);
            }
            values.into_iter().map(|value| value / frames.variation(field)).collect()
        };
        balances.chunks_exact(problem.grid.cells).enumerate().map(of_field).collect()
    }
}
