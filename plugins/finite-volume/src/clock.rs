//! Time-step control. A clock is the rule for the length of each step: equal steps, or a Courant number.

use graytwin_sdk::{ClosureSpec, Error, Inputs, Parameter, Result, Scheme};
use serde::{Deserialize, Serialize};

/// The most equal steps between two frames.
pub const MOST_STEPS: usize = 100_000;
/// The indices of a Courant rule's parameters.
pub const COURANT: usize = 0;
pub const FIRST_STEP: usize = 1;

/// One step's discretization, as far as a clock cares.
pub trait Stepping: Copy + Serialize {
    fn name(&self) -> String;

    /// The Courant number above which a step is rejected.
    fn courant_limit(&self) -> f64;

    fn is_implicit(&self) -> bool;

    /// See [`Scheme::closures`].
    fn closures(&self) -> Vec<ClosureSpec>;

    /// The commonest choice: a little below the limit.
    fn usual_courant(&self) -> f64 {
        if self.courant_limit() > 1.0 { 2.45 } else { 0.9 }
    }
}

/// How the time steps are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// So many equal steps an interval.
    Steps(usize),
    /// By a Courant number, cut short to land on each frame.
    Courant {
        /// Whether the speed is [`Speed::Lagged`].
        lagged: bool,
        /// Whether it is [`Speed::Faces`].
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        at_faces: bool,
        /// Whether the very first step has a length of its own.
        first_step: bool,
    },
}

/// The wave speed that a Courant rule divides by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Speed {
    /// The largest at any face in the step before, as in classic Clawpack.
    Lagged,
    /// The largest characteristic speed in the present state's cells.
    Cells,
    /// The largest that the Riemann solver finds at the present state's faces.
    Faces,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clocked<M> {
    pub method: M,
    pub clock: Clock,
}

/// What the schemes' steps are measured against.
pub struct TimeScales {
    /// The Courant number of one step over the longest interval.
    pub courant_an_interval: f64,
    /// The step of Courant number 1 at the first frame.
    pub first_unit_step: f64,
    pub first_interval: f64,
}

/// A choice as a config spells it.
pub fn word(choice: impl Serialize) -> String {
    Scheme::new("", choice).settings.as_str().unwrap_or_default().to_string()
}

impl Clock {
    /// The values of its parameters, which are a scheme's first.
    pub fn parameters(self, inputs: &impl Inputs<f64>) -> Vec<f64> {
        (0..self.parameter_count()).map(|index| inputs.parameter(index)).collect()
    }

    pub fn parameter_count(self) -> usize {
        if let Self::Courant { first_step, .. } = self { 1 + usize::from(first_step) } else { 0 }
    }

    pub fn courant(speed: Speed, first_step: bool) -> Self {
        Self::Courant { lagged: speed == Speed::Lagged, at_faces: speed == Speed::Faces, first_step }
    }

    /// `None` for equal steps.
    pub fn speed(self) -> Option<Speed> {
        match self {
            Self::Steps(_) => None,
            Self::Courant { lagged: true, .. } => Some(Speed::Lagged),
            Self::Courant { at_faces, .. } => Some(if at_faces { Speed::Faces } else { Speed::Cells }),
        }
    }
}

fn scheme(method: impl Stepping, name: String, clock: Clock) -> Scheme {
    let mut scheme = Scheme::new(name, Clocked { method, clock });
    (scheme.family, scheme.closures) = (method.name(), method.closures());
    scheme
}

pub fn with_steps(method: impl Stepping, steps: usize) -> Scheme {
    let name = format!("{}, {steps} step{} a frame", method.name(), if steps == 1 { "" } else { "s" });
    scheme(method, name, Clock::Steps(steps))
}

/// A continuous setting that training may move, or may not.
#[derive(Clone, Copy)]
enum Start {
    Near(f64),
    Exactly(f64),
}

impl Start {
    fn parameter(self, name: &str) -> Parameter {
        match self {
            Self::Near(value) => Parameter::new(name, value, 0.5 * value, 1.5 * value),
            Self::Exactly(value) => Parameter::new(name, value, value, value),
        }
    }
}

/// The clocks that a config allows.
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

    pub fn with_courant(&self, method: impl Stepping, speed: Speed, courant: f64, first_step: Option<f64>) -> Scheme {
        Self::courant_rule(
            method,
            speed,
            self.courant.map_or(Start::Near(courant), Start::Exactly),
            self.first(first_step),
        )
    }

    fn first(&self, step: Option<f64>) -> Option<Start> {
        self.first_step.map(Start::Exactly).or(step.map(Start::Near))
    }

    fn courant_rule(method: impl Stepping, speed: Speed, courant: Start, first_step: Option<Start>) -> Scheme {
        let number = match courant {
            Start::Near(value) => format!("near {value:.2}"),
            Start::Exactly(value) => format!("{value}"),
        };
        let first = match first_step {
            Some(Start::Near(step)) => format!(", first step near {step:.2e}"),
            Some(Start::Exactly(step)) => format!(", first step {step}"),
            None => String::new(),
        };
        let rule = match speed {
            Speed::Lagged => "lagged Courant number",
            Speed::Cells => "Courant number",
            Speed::Faces => "face Courant number",
        };
        let name = format!("{}, {rule} {number}{first}", method.name());
        let mut scheme = scheme(method, name, Clock::courant(speed, first_step.is_some()));
        scheme.parameters.push(courant.parameter("Courant number"));
        scheme.parameters.extend(first_step.map(|step| step.parameter("first step")));
        scheme.has_memory = speed == Speed::Lagged;
        scheme
    }

    /// The method with those of the clocks that the config allows; where it names a clock, with that one.
    pub fn clocked(&self, method: impl Stepping, counts: &[f64], numbers: &[f64], speed: Speed) -> Vec<Scheme> {
        let mut schemes = Vec::new();
        if self.courant.is_none() && self.first_step.is_none() {
            let count = |count: &f64| self.steps.unwrap_or((count.round() as usize).clamp(1, MOST_STEPS));
            schemes.extend(counts.iter().map(|steps| with_steps(method, count(steps))));
        }
        if self.steps.is_none() && !method.is_implicit() {
            let numbers = numbers.iter().filter(|&&number| (0.03..=method.courant_limit()).contains(&number));
            for courant in numbers.map(|&number| self.courant.unwrap_or(number)) {
                schemes.push(self.with_courant(method, speed, courant, None));
            }
        }
        schemes
    }

    /// The method under a Courant number, with first steps of all lengths.
    pub fn first_steps(&self, scales: &TimeScales, method: impl Stepping, speed: Speed, courant: f64) -> Vec<Scheme> {
        if self.first_step.is_some() || self.steps.is_some() || method.is_implicit() {
            return Vec::new();
        }
        let longest = scales.first_interval.min(method.courant_limit() * scales.first_unit_step);
        let shares = (1..=32).map(|part| f64::from(part) / 32.0).chain([1e-2, 1e-3]);
        let first_steps = [None].into_iter().chain(shares.map(|share| Some(share * longest)));
        first_steps.map(|first| self.with_courant(method, speed, courant, first)).collect()
    }

    /// The method under `clock`, whose parameters these are.
    pub fn same(&self, method: impl Stepping, clock: Clock, parameters: &[f64]) -> Scheme {
        match (clock, clock.speed()) {
            (Clock::Steps(steps), _) => with_steps(method, steps),
            (_, speed) => {
                let first_step = parameters.get(FIRST_STEP).copied();
                self.with_courant(method, speed.unwrap_or(Speed::Cells), parameters[COURANT], first_step)
            }
        }
    }

    /// The method under the nearest round Courant numbers, and under the same. The error has many shallow dips in that
    /// number, and people choose round ones.
    pub fn rounded(&self, method: impl Stepping, speed: Speed, parameters: &[f64]) -> [Scheme; 3] {
        let (courant, first_step) = (parameters[COURANT], parameters.get(FIRST_STEP).copied());
        let [coarse, fine] = [20.0, 100.0].map(|parts| {
            let round = self.courant.unwrap_or(((courant * parts).round() / parts).max(0.01));
            Self::courant_rule(method, speed, Start::Exactly(round), self.first(first_step))
        });
        [coarse, fine, self.with_courant(method, speed, courant, first_step)]
    }
}

/// The first step shows only in the first interval, which scheme selection leaves out. So once it is found, the same scheme
/// without it must not be a candidate.
pub fn without_lookalikes<M: Stepping>(best: Option<(Clocked<M>, &[f64])>, mut schemes: Vec<Scheme>) -> Vec<Scheme> {
    if let Some((Clocked { method, clock: Clock::Courant { lagged, at_faces, first_step: true } }, parameters)) = best {
        let plain = Scheme::new("", Clocked { method, clock: Clock::Courant { lagged, at_faces, first_step: false } });
        let is_same = |scheme: &Scheme| {
            scheme.settings == plain.settings && (scheme.parameters[COURANT].value - parameters[COURANT]).abs() < 0.1
        };
        schemes.retain(|scheme| !is_same(scheme));
    }
    schemes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy, Serialize)]
    struct Explicit;

    impl Stepping for Explicit {
        fn name(&self) -> String {
            "euler".into()
        }

        fn courant_limit(&self) -> f64 {
            1.0
        }

        fn is_implicit(&self) -> bool {
            false
        }

        fn closures(&self) -> Vec<ClosureSpec> {
            Vec::new()
        }
    }

    fn names(steps: Option<usize>, courant: Option<f64>) -> Vec<String> {
        let schemes = Clocks::new(steps, courant, None).unwrap().clocked(Explicit, &[2.6], &[0.8, 1.2], Speed::Lagged);
        schemes.into_iter().map(|scheme| scheme.name).collect()
    }

    #[test]
    fn a_config_narrows_the_clocks_and_unstable_numbers_are_left_out() {
        assert_eq!(names(None, None), ["euler, 3 steps a frame", "euler, lagged Courant number near 0.80"]);
        assert_eq!(names(Some(1), None), ["euler, 1 step a frame"]);
        assert_eq!(names(None, Some(0.5)), ["euler, lagged Courant number 0.5"]);
    }

    #[test]
    fn a_clock_that_was_stored_with_no_word_on_faces_takes_the_speed_in_cells() {
        let stored = graytwin_sdk::serde_json::json!({"courant": {"lagged": false, "first_step": true}});
        assert_eq!(Clock::deserialize(&stored).unwrap(), Clock::courant(Speed::Cells, true));
    }
}
