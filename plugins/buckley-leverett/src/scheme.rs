//! The schemes on offer.

use graytwin_sdk::{Error, Parameter, Result, Scheme};
use serde::{Deserialize, Serialize};

use crate::settings::{Family, Integrator, Limiter, Riemann, TwinSettings};

/// The most equal steps between two frames.
pub const MOST_STEPS: usize = 100_000;
/// The indices of a Courant rule's parameters.
pub const COURANT: usize = 0;
pub const FIRST_STEP: usize = 1;

/// One step's discretization.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    pub family: Family,
    pub limiter: Option<Limiter>,
    pub riemann: Riemann,
    pub integrator: Option<Integrator>,
}

/// How the time steps are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// So many equal steps an interval.
    Steps(usize),
    /// By a Courant number, cut short to land on each frame.
    Courant {
        /// Whether the speed is that of the step just taken, as in classic Clawpack, or that of the present state.
        lagged: bool,
        /// Whether the very first step has a length of its own.
        first_step: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Discretization {
    pub method: Method,
    pub clock: Clock,
}

/// What the schemes' steps are measured against.
pub struct Pace {
    /// The Courant number of one step over the longest interval.
    pub courant_an_interval: f64,
    /// The step of Courant number 1 at the first frame.
    pub first_unit_step: f64,
    pub first_interval: f64,
}

fn word(choice: impl Serialize) -> String {
    Scheme::new("", choice).settings.as_str().unwrap_or_default().to_string()
}

impl Method {
    /// The Courant number above which Clawpack rejects a step.
    pub fn courant_limit(&self) -> f64 {
        if self.integrator == Some(Integrator::Ssp104) { 2.5 } else { 1.0 }
    }

    /// Clawpack's default.
    fn usual_courant(&self) -> f64 {
        if self.courant_limit() > 1.0 { 2.45 } else { 0.9 }
    }

    fn name(&self) -> String {
        let plain = self.riemann == Riemann::Godunov || self.family == Family::Rusanov;
        let riemann = (!plain).then(|| format!("{} flux", word(self.riemann)));
        let limiter =
            self.limiter.map(|limiter| if limiter == Limiter::None { "no limiter".into() } else { word(limiter) });
        let words = [Some(word(self.family)), limiter, self.integrator.map(word), riemann];
        words.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn with_steps(self, steps: usize) -> Scheme {
        let name = format!("{}, {steps} step{} a frame", self.name(), if steps == 1 { "" } else { "s" });
        self.scheme(name, Clock::Steps(steps))
    }

    fn scheme(self, name: String, clock: Clock) -> Scheme {
        let mut scheme = Scheme::new(name, Discretization { method: self, clock });
        scheme.family = self.name();
        scheme
    }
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

/// The schemes that a config allows.
#[derive(Clone)]
pub struct Offer {
    methods: Vec<Method>,
    steps: Option<usize>,
    courant: Option<f64>,
    first_step: Option<f64>,
}

fn all_methods() -> Vec<Method> {
    use {Family::*, Integrator::*, Limiter::*};
    let limiters = [VanLeer, Mc, Minmod, Superbee].map(Some);
    let mut methods = Vec::new();
    for riemann in [Riemann::Godunov, Riemann::Roe, Riemann::Rusanov] {
        let mut offer = |family, limiters: &[Option<Limiter>], integrators: &[Option<Integrator>]| {
            for &limiter in limiters {
                methods.extend(integrators.iter().map(|&integrator| Method { family, limiter, riemann, integrator }));
            }
        };
        let neither = (&[Option::None], &[Option::None]);
        if riemann == Riemann::Rusanov {
            offer(Rusanov, neither.0, neither.1);
        } else {
            offer(LaxWendroff, &[&limiters[..], &[Some(PyclawSuperbee), Some(Limiter::None)]].concat(), neither.1);
            offer(Godunov, neither.0, neither.1);
        }
        offer(Muscl, &limiters, &[Some(Ssp22), Some(Ssp33)]);
        offer(Weno5, neither.0, &[Some(Ssp104), Some(Ssp33), Some(Ssp22)]);
        if riemann == Riemann::Godunov {
            offer(ImplicitUpwind, neither.0, neither.1);
        }
    }
    methods
}

impl Offer {
    pub fn new(settings: &TwinSettings) -> Result<Self> {
        let TwinSettings { scheme, limiter, riemann, integrator, steps, courant, first_step, .. } = *settings;
        let mut methods = all_methods();
        let mut narrow = |key: &str, allowed: &dyn Fn(&Method) -> bool| {
            methods.retain(allowed);
            match methods.is_empty() {
                true => {
                    Err(Error::config(format!("twin.{key}"), "does not go with the scheme that is named; remove it"))
                }
                false => Ok(()),
            }
        };
        narrow("scheme", &|method| scheme == Family::Auto || method.family == scheme)?;
        narrow("limiter", &|method| limiter.is_none() || method.limiter == limiter)?;
        narrow("integrator", &|method| integrator.is_none() || method.integrator == integrator)?;
        narrow("riemann", &|method| riemann.is_none_or(|riemann| method.riemann == riemann))?;
        narrow("courant", &|method| courant.is_none() || (steps.is_none() && method.family != Family::ImplicitUpwind))?;
        narrow("first_step", &|_| first_step.is_none() || steps.is_none())?;
        if steps.is_some_and(|steps| !(1..=MOST_STEPS).contains(&steps)) {
            return Err(Error::config("twin.steps", format!("must be from 1 to {MOST_STEPS}")));
        }
        if courant.is_some_and(|courant| !(0.01..=10.0).contains(&courant)) {
            return Err(Error::config("twin.courant", "must be from 0.01 to 10"));
        }
        if first_step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::config("twin.first_step", "must be positive"));
        }
        Ok(Self { methods, steps, courant, first_step })
    }

    fn with_courant(&self, method: Method, lagged: bool, courant: f64, first_step: Option<f64>) -> Scheme {
        Self::courant_rule(
            method,
            lagged,
            self.courant.map_or(Start::Near(courant), Start::Exactly),
            self.first(first_step),
        )
    }

    fn first(&self, step: Option<f64>) -> Option<Start> {
        self.first_step.map(Start::Exactly).or(step.map(Start::Near))
    }

    fn courant_rule(method: Method, lagged: bool, courant: Start, first_step: Option<Start>) -> Scheme {
        let number = match courant {
            Start::Near(value) => format!("near {value:.2}"),
            Start::Exactly(value) => format!("{value}"),
        };
        let first = match first_step {
            Some(Start::Near(step)) => format!(", first step near {step:.2e}"),
            Some(Start::Exactly(step)) => format!(", first step {step}"),
            None => String::new(),
        };
        let name = format!("{}, {}Courant number {number}{first}", method.name(), if lagged { "lagged " } else { "" });
        let mut scheme = method.scheme(name, Clock::Courant { lagged, first_step: first_step.is_some() });
        scheme.parameters.push(courant.parameter("Courant number"));
        scheme.parameters.extend(first_step.map(|step| step.parameter("first step")));
        scheme.has_memory = lagged;
        scheme
    }

    /// The method with those of the clocks that the config allows; where it names a clock, with that one.
    fn clocked(&self, method: Method, counts: &[f64], numbers: &[f64], lags: &[bool]) -> Vec<Scheme> {
        let mut schemes = Vec::new();
        if self.courant.is_none() && self.first_step.is_none() {
            let count = |count: &f64| self.steps.unwrap_or((count.round() as usize).clamp(1, MOST_STEPS));
            schemes.extend(counts.iter().map(|steps| method.with_steps(count(steps))));
        }
        if self.steps.is_none() && method.family != Family::ImplicitUpwind {
            let numbers = numbers.iter().filter(|&&number| (0.03..=method.courant_limit()).contains(&number));
            for courant in numbers.map(|&number| self.courant.unwrap_or(number)) {
                schemes.extend(lags.iter().map(|&lagged| self.with_courant(method, lagged, courant, None)));
            }
        }
        schemes
    }

    /// Every method with a few usual clocks, and with `best`'s.
    pub fn all(&self, pace: &Pace, turns: bool, best: Option<(Discretization, &[f64])>) -> Vec<Scheme> {
        // Where F is monotone, Roe's flux is Godunov's.
        let differs =
            |method: &&Method| turns || method.riemann != Riemann::Roe || self.methods[0].riemann == Riemann::Roe;
        let offer = |&method: &Method| {
            let limit = method.courant_limit();
            let mut counts = [0.6, 0.9].map(|share| (pace.courant_an_interval / (share * limit)).ceil()).to_vec();
            let mut numbers = vec![method.usual_courant()];
            // Runge-Kutta methods change little with shorter steps, and cost the most.
            if method.integrator.is_none() {
                counts.push(if method.family == Family::ImplicitUpwind {
                    1.0
                } else {
                    pace.courant_an_interval / 0.35
                });
            }
            match best {
                Some((Discretization { clock: Clock::Steps(steps), .. }, _)) if method.integrator.is_none() => {
                    counts.push(steps as f64)
                }
                Some((Discretization { clock: Clock::Courant { .. }, .. }, parameters))
                    if parameters[COURANT] > 0.3 =>
                {
                    numbers.push(parameters[COURANT])
                }
                _ => {}
            }
            // The error dips wherever the Courant number leaves the right share for an interval's last step, so a walk
            // downhill gets stuck. Runge-Kutta methods hardly feel that step.
            if method.integrator.is_none() && best.is_some_and(|(best, _)| best.method == method) {
                numbers.extend((30..=100).map(|percent| f64::from(percent) / 100.0));
                if method.family != Family::ImplicitUpwind {
                    counts.extend(
                        (25..=110).step_by(2).map(|percent| 100.0 * pace.courant_an_interval / f64::from(percent)),
                    );
                }
            }
            self.clocked(method, &counts, &numbers, &[method.integrator.is_none()])
        };
        without_rivals_of(best, self.methods.iter().filter(differs).flat_map(offer).collect())
    }

    /// `best`'s method with somewhat longer and shorter steps, by either kind of clock.
    pub fn family(&self, pace: &Pace, best: Discretization, parameters: &[f64]) -> Vec<Scheme> {
        let (method, travel) = (best.method, pace.courant_an_interval);
        let usual_lag = [method.integrator.is_none()];
        let schemes = match best.clock {
            Clock::Steps(steps) => {
                let steps = steps as f64;
                let mut counts = vec![steps - 1.0, steps + 1.0, 0.9 * steps, 1.1 * steps, 0.7 * steps, 1.4 * steps];
                counts.retain(|&count| count < (25.0 * travel).max(12.0));
                self.clocked(method, &counts, &[(20.0 * travel / steps).round() / 20.0], &usual_lag)
            }
            Clock::Courant { lagged, .. } => {
                let courant = parameters[COURANT];
                let leaps = [-0.15, -0.05, 0.05, 0.15].map(|change| courant + change * method.courant_limit());
                let comb = (-10..=10).map(|change| ((100.0 * courant).round() + f64::from(change)) / 100.0);
                let numbers: Vec<f64> = comb.filter(|_| method.integrator.is_none()).chain(leaps).collect();
                let counts = [travel / courant - 0.5, travel / courant + 0.5];
                let lags: &[bool] = if method.integrator.is_none() { &[!lagged] } else { &[] };
                [self.clocked(method, &counts, &numbers, &[lagged]), self.clocked(method, &[], &[courant], lags)]
                    .concat()
            }
        };
        without_rivals_of(Some((best, parameters)), schemes)
    }

    /// The method under a Courant number, with first steps of all lengths.
    fn first_steps(&self, pace: &Pace, method: Method, lagged: bool, courant: f64) -> Vec<Scheme> {
        if self.first_step.is_some() || self.steps.is_some() || method.family == Family::ImplicitUpwind {
            return Vec::new();
        }
        let longest = pace.first_interval.min(method.courant_limit() * pace.first_unit_step);
        let shares = (1..=32).map(|part| f64::from(part) / 32.0).chain([1e-2, 1e-3]);
        let first_steps = [None].into_iter().chain(shares.map(|share| Some(share * longest)));
        first_steps.map(|first| self.with_courant(method, lagged, courant, first)).collect()
    }

    /// `best` with other first steps, with the other kind of clock, and with other fluxes at sonic points.
    pub fn near(&self, pace: &Pace, turns: bool, best: Discretization, parameters: &[f64]) -> Vec<Scheme> {
        let relatives = self.methods.iter().filter(|method| {
            turns
                && method.riemann != best.method.riemann
                && Method { riemann: best.method.riemann, ..**method } == best.method
        });
        match best.clock {
            Clock::Steps(steps) => {
                let mut schemes: Vec<_> = relatives.map(|method| method.with_steps(steps)).collect();
                // With frames this close, a Courant rule shows only in its first step.
                if steps == 1 {
                    let (lagged, courant) = (best.method.integrator.is_none(), best.method.usual_courant());
                    schemes.extend(self.first_steps(pace, best.method, lagged, courant));
                }
                schemes
            }
            Clock::Courant { lagged, .. } => {
                let (courant, first_step) = (parameters[COURANT], parameters.get(FIRST_STEP).copied());
                let mut schemes: Vec<_> =
                    relatives.map(|&method| self.with_courant(method, lagged, courant, first_step)).collect();
                // The error has many shallow dips in the Courant number, and people choose round ones.
                let round =
                    [20.0, 100.0].map(|parts| self.courant.unwrap_or(((courant * parts).round() / parts).max(0.01)));
                for lagged in [lagged, !lagged && best.method.integrator.is_none()] {
                    let exactly = |number| {
                        Self::courant_rule(best.method, lagged, Start::Exactly(number), self.first(first_step))
                    };
                    schemes.extend(round.map(exactly));
                    schemes.push(self.with_courant(best.method, lagged, courant, first_step));
                }
                schemes.extend(self.first_steps(pace, best.method, lagged, courant));
                let counts = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|more| pace.courant_an_interval / courant + more);
                schemes.extend(self.clocked(best.method, &counts, &[], &[]));
                schemes
            }
        }
    }
}

/// The first step shows only in the first interval, which the race leaves out. So once it is found, the same scheme
/// without it must not enter as a rival.
fn without_rivals_of(best: Option<(Discretization, &[f64])>, mut schemes: Vec<Scheme>) -> Vec<Scheme> {
    if let Some((Discretization { method, clock: Clock::Courant { lagged, first_step: true } }, parameters)) = best {
        let plain = Scheme::new("", Discretization { method, clock: Clock::Courant { lagged, first_step: false } });
        let is_same = |scheme: &Scheme| {
            scheme.settings == plain.settings && (scheme.parameters[COURANT].value - parameters[COURANT]).abs() < 0.1
        };
        schemes.retain(|scheme| !is_same(scheme));
    }
    schemes
}
