//! The twin: what the sdk asks of a physics.

use graytwin_finite_volume::clock::{Clock, MOST_STEPS, Pace, Stepping};
use graytwin_finite_volume::learned::Shape;
use graytwin_sdk::serde_json::Value;
use graytwin_sdk::{
    Breadth, Description, Error, Formula, Inputs, Loss, Manifest, Physics, Real, Result, Scheme, Setup, Solution, Step,
};

use crate::controls::Blocks;
use crate::ends::{BOTH_HELD, OTHER_KIND, still_values};
use crate::fluxes::{FLUX, GHOSTS};
use crate::kernels::Kernel;
use crate::scheme::{Discretization, Method, Offer};
use crate::settings::{Family, Quantity, Riemann, Settings};

#[derive(Clone)]
pub struct ScalarLaw {
    pub cells: usize,
    pub width: f64,
    pub left: f64,
    pub times: Vec<f64>,
    pub frames: Vec<Vec<f64>>,
    /// The range of u.
    pub variation: f64,
    /// The largest |u|.
    pub magnitude: f64,
    pub periodic: bool,
    pub inflow: [Option<Formula>; 2],
    pub blocks: Blocks,
    pub controls_initial: bool,
    pub at_end: Option<Formula>,
    pub over_time: Option<Formula>,
    pub offer: Offer,
    /// The twin's solution, but for the frames.
    pub template: Solution,
}

const UPWIND: Method = Method {
    family: Family::Godunov,
    limiter: None,
    riemann: Riemann::Godunov,
    integrator: None,
    shape: Shape::LISTED,
};

impl ScalarLaw {
    fn integral<T: Real>(&self, formula: &Formula, state: &[T], source: Option<&[T]>) -> T {
        let mut sum = T::zero();
        for cell in 0..self.cells {
            let x = T::from(self.left + (cell as f64 + 0.5) * self.width);
            sum +=
                formula.evaluate(&[state[cell], x, state[self.cells], source.map_or(T::zero(), |source| source[cell])]);
        }
        sum * self.width
    }

    /// The balance of an interval over windows a few cells wide, which is linear in F and holds across shocks.
    fn rough_balance<T: Real>(&self, interval: usize, inputs: &impl Inputs<T>) -> Vec<T> {
        let (time, length) = (self.times[interval], self.times[interval + 1] - self.times[interval]);
        let mut mean_flux = vec![T::zero(); self.cells + 2 * GHOSTS];
        for frame in [interval, interval + 1] {
            let padded = self.padded(&self.frames[frame], self.times[frame]);
            mean_flux.iter_mut().zip(padded).for_each(|(sum, u)| *sum += inputs.closure(FLUX, [T::from(u)]) * 0.5);
        }
        let source = self.blocks.source(self.cells, T::from(time), T::from(length), inputs);
        let balances: Vec<T> = (0..self.cells)
            .map(|cell| {
                let outflow = (mean_flux[cell + GHOSTS + 1] - mean_flux[cell + GHOSTS - 1]) / (2.0 * self.width);
                (outflow - source[cell]) * length + (self.frames[interval + 1][cell] - self.frames[interval][cell])
            })
            .collect();
        let window = (self.cells / 8).max(1);
        let mean =
            |cells: &[T]| cells.iter().fold(T::zero(), |sum, &cell| sum + cell) / (window as f64 * self.variation);
        balances.windows(window).step_by(window.div_ceil(6)).map(mean).collect()
    }
}

impl Physics for ScalarLaw {
    type Settings = Settings;
    type Scheme = Discretization;

    fn manifest() -> Manifest {
        let summary = "1-D scalar conservation laws u_t + F(u)_x = c(t, x), with the flux F unknown";
        Manifest::new("buckley-leverett", env!("CARGO_PKG_VERSION"), summary)
    }

    fn open(solution: &Solution, settings: Settings, setup: &Setup) -> Result<(Self, Description)> {
        crate::setup::open(solution, settings, setup)
    }

    fn propose(solution: &Solution) -> Option<Value> {
        crate::setup::propose(solution)
    }

    fn rival(&self, reading: usize) -> Option<Self> {
        if reading == OTHER_KIND {
            return Some(Self { periodic: !self.periodic, ..self.clone() });
        }
        let held = |value: Option<f64>| Quantity::Number(value?).parse("twin.boundary", &["t"]).ok();
        let values = match reading {
            BOTH_HELD => [0, self.cells - 1].map(|cell| self.frames.last().map(|frame| frame[cell])),
            _ => still_values(&self.frames, self.variation),
        };
        Some(Self { periodic: false, inflow: values.map(held), ..self.clone() })
    }

    fn schemes(&self, breadth: Breadth, best: Option<&Discretization>, inputs: &impl Inputs<f64>) -> Vec<Scheme> {
        let speed = |frame: usize| self.speed(UPWIND, &self.frames[frame], self.times[frame], inputs);
        let intervals = self.times.windows(2).enumerate();
        let travel = intervals.map(|(frame, pair)| speed(frame) * (pair[1] - pair[0])).fold(0.0, f64::max);
        let (first_unit_step, first_interval) = (self.width / speed(0), self.times[1] - self.times[0]);
        let pace = Pace { courant_an_interval: travel / self.width, first_unit_step, first_interval };
        let turns = inputs.turning_points(FLUX).iter().any(|&point| {
            let values = || self.frames.iter().flatten();
            values().any(|&u| u < point) && values().any(|&u| u > point)
        });
        let parameters = best.map(|best| best.clock.parameters(inputs)).unwrap_or_default();
        match (breadth, best) {
            (Breadth::All, _) => self.offer.all(&pace, turns, best.map(|best| (*best, &parameters[..]))),
            (Breadth::Family, Some(best)) => self.offer.family(&pace, *best, &parameters),
            (Breadth::Shaped, Some(best)) => self.offer.shaped(&pace, *best, &parameters),
            (_, Some(best)) => self.offer.near(&pace, turns, *best, &parameters),
            _ => Vec::new(),
        }
    }

    fn state_at<T: Real>(
        &self,
        scheme: &Discretization,
        frame: usize,
        reached: Option<&[T]>,
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        let mut state: Vec<T> = match frame == 0 && self.controls_initial {
            true => (0..self.cells).map(|cell| inputs.control(self.blocks.count() + cell)).collect(),
            false => T::constants(&self.frames[frame]),
        };
        let time = T::from(self.times[frame]);
        let speed = match (scheme.clock, reached) {
            (Clock::Courant { lagged: true, .. }, Some(reached)) => reached[self.cells + 1],
            (Clock::Courant { lagged: true, .. }, None) => self.speed(scheme.method, &state, time, inputs),
            _ => T::zero(),
        };
        state.extend([time, speed]);
        state
    }

    fn continues(&self, step: Step<'_, Discretization>, state: &[f64]) -> Result<bool> {
        let continues = match step.scheme.clock {
            Clock::Steps(steps) => step.index < steps,
            Clock::Courant { .. } => state[self.cells] < self.times[step.interval + 1],
        };
        let (middle, reach) = (self.frames[step.interval][0], 1e3 * (self.variation + self.magnitude));
        let has_strayed = || state[..self.cells].iter().fold(false, |any, u| any | ((u - middle).abs() > reach));
        if ((!continues || step.index % 16 == 15) && has_strayed()) || step.index > MOST_STEPS {
            return Err(Error::diverged(format!(
                "the scheme is unstable in interval {}; take more steps",
                step.interval
            )));
        }
        Ok(continues)
    }

    #[inline(always)]
    fn advance<T: Real>(&self, step: Step<'_, Discretization>, old: &[T], inputs: &impl Inputs<T>) -> Vec<T> {
        if self.is_implicit(step.scheme) { old.to_vec() } else { self.explicit_step(step, old, inputs) }
    }

    fn fast_advance(&self, step: Step<'_, Discretization>, old: &[f64], inputs: &impl Inputs<f64>) -> Option<Vec<f64>> {
        step.scheme.method.shape.is_listed().then(|| Kernel { law: self, step, old, inputs }.advance())
    }

    fn fast_adjoint(
        &self,
        step: Step<'_, Discretization>,
        old: &[f64],
        adjoint: &mut [f64],
        by_controls: &mut [f64],
        inputs: &impl Inputs<f64>,
    ) -> bool {
        let is_listed = step.scheme.method.shape.is_listed();
        if is_listed {
            Kernel { law: self, step, old, inputs }.retreat(adjoint, by_controls);
        }
        is_listed
    }

    fn is_implicit(&self, scheme: &Discretization) -> bool {
        scheme.method.is_implicit()
    }

    fn residual<T: Real>(
        &self,
        step: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Vec<T> {
        self.implicit_residual(step, old, new, inputs)
    }

    fn limit_update(&self, _: &[f64], update: &mut [f64]) {
        let most = 0.25 * self.variation.max(1e-3 * self.magnitude);
        update[..self.cells].iter_mut().for_each(|change| *change = change.clamp(-most, most));
    }

    fn misfit<T: Real>(&self, frame: usize, state: &[T], _: &impl Inputs<T>) -> Vec<Vec<T>> {
        vec![state.iter().zip(&self.frames[frame]).map(|(&twin, &data)| (twin - data) / self.variation).collect()]
    }

    fn data_residual<T: Real>(
        &self,
        loss: Loss,
        _: Option<&Discretization>,
        interval: usize,
        inputs: &impl Inputs<T>,
    ) -> Option<Vec<Vec<T>>> {
        (loss == Loss::Start).then(|| vec![self.rough_balance(interval, inputs)])
    }

    /// The trapezoidal rule over the step.
    fn running_objective<T: Real>(
        &self,
        _: Step<'_, Discretization>,
        old: &[T],
        new: &[T],
        inputs: &impl Inputs<T>,
    ) -> Option<T> {
        let formula = self.over_time.as_ref()?;
        let length = new[self.cells] - old[self.cells];
        let source = self.blocks.source(self.cells, old[self.cells], length, inputs);
        Some((self.integral(formula, old, Some(&source)) + self.integral(formula, new, Some(&source))) * length * 0.5)
    }

    fn final_objective<T: Real>(&self, _: &Discretization, state: &[T], _: &impl Inputs<T>) -> T {
        self.at_end.as_ref().map_or(T::zero(), |formula| self.integral(formula, state, None))
    }

    fn solution(&self, _: &Discretization, states: &[Vec<f64>], _: &impl Inputs<f64>) -> Solution {
        let mut solution = self.template.clone();
        solution.fields[0].frames = states.iter().map(|state| state[..self.cells].to_vec().into()).collect();
        solution
    }
}
