//! A method under each of the clocks that a config allows.

use graytwin_finite_volume::clock::{COURANT, Clock, FIRST_STEP, Speed};
use graytwin_sdk::{Error, Parameter, Result};

use crate::method::Method;

/// The most equal steps between two frames.
pub const MOST_STEPS: usize = 100_000;
const PARAMETER_NAMES: [&str; 2] = ["Courant number", "first step"];

/// How fast the data moves under the closures so far.
pub struct Rates {
    /// The Courant number of one step over the longest interval.
    pub courant_an_interval: f64,
    /// The step of Courant number 1 at the first frame.
    pub first_unit_step: f64,
    pub first_interval: f64,
    /// The steps in the longest interval at which forward Euler is just stable under diffusion.
    pub diffusion: f64,
    pub longest_interval: f64,
    /// Whether a wave speed may change its sign. Otherwise an entropy fix makes no difference.
    pub has_sonic_point: bool,
}

/// The start of a continuous setting, which training may move or may not.
#[derive(Clone, Copy)]
pub enum Start {
    Near(f64),
    Exactly(f64),
}

impl Start {
    fn value(self) -> f64 {
        let (Self::Near(value) | Self::Exactly(value)) = self;
        value
    }
}

/// A scheme that has no name yet.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub method: Method,
    pub clock: Clock,
    /// Those of the clock's parameters that it has.
    pub starts: [Option<Start>; 2],
    /// Whether scheme selection searches the other clocks of its method.
    pub has_family: bool,
}

impl Candidate {
    /// Zero for equal steps.
    pub fn courant(&self) -> f64 {
        self.starts[COURANT].map_or(0.0, Start::value)
    }

    fn first_step(&self) -> Option<f64> {
        self.starts[FIRST_STEP].map(Start::value)
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        let parameter = |(start, name): (&Start, &str)| match *start {
            Start::Near(value) => Parameter::new(name, value, 0.5 * value, 1.5 * value),
            Start::Exactly(value) => Parameter::new(name, value, value, value),
        };
        self.starts.iter().flatten().zip(PARAMETER_NAMES).map(parameter).collect()
    }

    /// The speed goes unnamed if it is not lagged and `by_shocks` is as usual.
    pub fn clock_name(&self, by_shocks: bool) -> String {
        let speed = match self.clock {
            Clock::Steps(steps) => return format!("{steps} step{} a frame", if steps == 1 { "" } else { "s" }),
            Clock::Courant { lagged: true, .. } => "lagged ",
            Clock::Courant { by_shocks: true, .. } if !by_shocks => "face ",
            Clock::Courant { by_shocks: false, .. } if by_shocks => "cell ",
            Clock::Courant { .. } => "",
        };
        let number = match self.starts[COURANT] {
            Some(Start::Near(value)) => format!("near {value:.2}"),
            _ => self.courant().to_string(),
        };
        let first = match self.starts[FIRST_STEP] {
            Some(Start::Near(step)) => format!(", first step near {step:.2e}"),
            Some(Start::Exactly(step)) => format!(", first step {step}"),
            None => String::new(),
        };
        format!("{speed}Courant number {number}{first}")
    }

    /// Whether `other` is the same but for a first step that it lacks. That step shows only in the first interval, which
    /// scheme selection leaves out. So once it is found, the other must not be a candidate.
    pub fn looks_like(&self, other: &Self) -> bool {
        (self.method, self.clock.speed()) == (other.method, other.clock.speed())
            && (self.first_step().is_some() && other.first_step().is_none())
            && (other.courant() - self.courant()).abs() < 0.1
    }
}

fn with_steps(method: Method, steps: usize) -> Candidate {
    Candidate { method, clock: Clock::Steps(steps), starts: [None; 2], has_family: true }
}

/// What the config says of the clock.
#[derive(Clone)]
pub struct Clocks {
    steps: Option<usize>,
    courant: Option<f64>,
    first_step: Option<f64>,
}

impl Clocks {
    pub fn new(steps: Option<usize>, courant: Option<f64>, first_step: Option<f64>) -> Result<Self> {
        if steps.is_some_and(|steps| !(1..=MOST_STEPS).contains(&steps)) {
            return Err(Error::config("twin.steps", format!("must be from 1 to {MOST_STEPS}")));
        }
        if courant.is_some_and(|courant| !(0.01..=10.0).contains(&courant)) {
            return Err(Error::config("twin.courant", "must be from 0.01 to 10"));
        }
        if first_step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::config("twin.first_step", "must be positive"));
        }
        Ok(Self { steps, courant, first_step })
    }

    /// The config's values take the place of these.
    pub fn with_courant(&self, method: Method, speed: Speed, courant: Start, first_step: Option<f64>) -> Candidate {
        let first_step = self.first_step.map(Start::Exactly).or(first_step.map(Start::Near));
        let starts = [Some(self.courant.map_or(courant, Start::Exactly)), first_step];
        Candidate { method, clock: Clock::courant(speed, first_step.is_some()), starts, has_family: true }
    }

    /// The method with those of the clocks that the config allows; where it names a clock, with that one.
    pub fn clocked(&self, method: Method, counts: &[f64], numbers: &[f64], speed: Speed) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        if self.courant.is_none() && self.first_step.is_none() {
            let count = |count: &f64| self.steps.unwrap_or((count.round() as usize).clamp(1, MOST_STEPS));
            candidates.extend(counts.iter().map(|steps| with_steps(method, count(steps))));
        }
        if self.steps.is_none() && !method.is_implicit() {
            let numbers = numbers.iter().filter(|&&number| (0.03..=method.courant_limit()).contains(&number));
            candidates.extend(numbers.map(|&number| self.with_courant(method, speed, Start::Near(number), None)));
        }
        candidates
    }

    /// The method under a Courant number, with first steps of all lengths.
    pub fn first_steps(&self, rates: &Rates, method: Method, speed: Speed, courant: f64) -> Vec<Candidate> {
        if self.first_step.is_some() || self.steps.is_some() || method.is_implicit() {
            return Vec::new();
        }
        let longest = rates.first_interval.min(method.courant_limit() * rates.first_unit_step);
        let shares = (1..=32).map(|part| f64::from(part) / 32.0).chain([1e-2, 1e-3]);
        let first_steps = [None].into_iter().chain(shares.map(|share| Some(share * longest)));
        first_steps.map(|first| self.with_courant(method, speed, Start::Near(courant), first)).collect()
    }

    /// The method under the clock of `best`, if it can have that.
    pub fn same(&self, method: Method, best: &Candidate) -> Option<Candidate> {
        let Some(speed) = best.clock.speed() else { return Some(Candidate { method, ..*best }) };
        let fits = !method.is_implicit() && best.courant() <= method.courant_limit();
        fits.then(|| self.with_courant(method, speed, Start::Near(best.courant()), best.first_step()))
    }

    /// `best` under the nearest round Courant numbers, and under its own. The error has many shallow dips in that number,
    /// and people choose round ones.
    pub fn rounded(&self, best: &Candidate, speed: Speed) -> [Candidate; 3] {
        let round = |parts: f64| Start::Exactly(((best.courant() * parts).round() / parts).max(0.01));
        [round(20.0), round(100.0), Start::Near(best.courant())]
            .map(|courant| self.with_courant(best.method, speed, courant, best.first_step()))
    }
}
