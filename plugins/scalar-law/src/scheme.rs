//! The schemes on offer.

use graytwin_finite_volume::clock::{COURANT, Clock, Clocked, Clocks, Pace, Stepping, without_rivals_of, word};
use graytwin_finite_volume::learned::Shape;
use graytwin_sdk::{ClosureSpec, Error, Result, Scheme};
use serde::{Deserialize, Serialize};

use crate::settings::{Family, Integrator, Limiter, Riemann, TwinSettings};

/// One step's discretization.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    pub family: Family,
    pub limiter: Option<Limiter>,
    pub riemann: Riemann,
    pub integrator: Option<Integrator>,
    #[serde(default, skip_serializing_if = "Shape::is_listed")]
    pub shape: Shape,
}

pub type Discretization = Clocked<Method>;

impl Stepping for Method {
    fn courant_limit(&self) -> f64 {
        if self.integrator == Some(Integrator::Ssp104) { 2.5 } else { 1.0 }
    }

    fn is_implicit(&self) -> bool {
        self.family == Family::ImplicitUpwind
    }

    fn closures(&self) -> Vec<ClosureSpec> {
        self.shape.closures()
    }

    fn name(&self) -> String {
        let plain = self.riemann == Riemann::Godunov || self.family == Family::Rusanov;
        let riemann = (!plain).then(|| format!("{} flux", word(self.riemann)));
        let limiter = self.shape.limiter_name(self.limiter);
        let words = [Some(word(self.family)), limiter, self.integrator.map(word), riemann, self.shape.viscosity_name()];
        words.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// The schemes that a config allows.
#[derive(Clone)]
pub struct Offer {
    methods: Vec<Method>,
    clocks: Clocks,
    /// What the config leaves for the data to shape.
    open: Shape,
}

/// `named` is the limiter that the config names.
fn all_methods(named: Option<Limiter>) -> Vec<Method> {
    use {Family::*, Integrator::*, Limiter::*};
    let mut limiters = [VanLeer, Mc, Minmod, Superbee].map(Some).to_vec();
    limiters.extend(named.filter(|named| matches!(named, VanAlbada | Koren)).map(Some));
    let mut methods = Vec::new();
    for riemann in [Riemann::Godunov, Riemann::Roe, Riemann::Rusanov] {
        let mut offer = |family, limiters: &[Option<Limiter>], integrators: &[Option<Integrator>]| {
            for &limiter in limiters {
                methods.extend(integrators.iter().map(|&integrator| Method {
                    family,
                    limiter,
                    riemann,
                    integrator,
                    shape: Shape::LISTED,
                }));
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
        let mut methods = all_methods(limiter);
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
        let open = Shape {
            limiter: limiter.is_none(),
            viscosity: scheme == Family::Auto && limiter.is_none(),
            ..Shape::LISTED
        };
        Ok(Self { methods, clocks: Clocks::new(steps, courant, first_step)?, open })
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
            self.clocks.clocked(method, &counts, &numbers, &[method.integrator.is_none()])
        };
        let shaped = best.map(|(best, _)| best.method).filter(|method| !method.shape.is_listed());
        without_rivals_of(best, self.methods.iter().filter(differs).chain(&shaped).flat_map(offer).collect())
    }

    /// `best` with a learned limiter or viscosity, and the other families that could become the simulator's by one.
    pub fn shaped(&self, pace: &Pace, best: Discretization, parameters: &[f64]) -> Vec<Scheme> {
        let Clocked { method, clock } = best;
        let mut schemes = Vec::new();
        if self.open.limiter && !method.shape.limiter {
            for family in [Family::LaxWendroff, Family::Muscl] {
                let first = self.methods.iter().find(|other| other.family == family && other.riemann == method.riemann);
                let Some(&listed) = Some(&method).filter(|it| it.family == family).or(first) else { continue };
                let shapes = [Shape::LIMITING, Shape::UNLIMITED].into_iter().take(1 + usize::from(listed == method));
                schemes.extend(shapes.map(|shape| self.clocks.same(Method { shape, ..listed }, clock, parameters)));
            }
        }
        if self.open.viscosity && !method.shape.viscosity && !method.is_implicit() {
            let shape = Shape { viscosity: true, ..method.shape };
            schemes.push(self.clocks.same(Method { shape, ..method }, clock, parameters));
            // Every scheme of three points is the upwind one with some viscosity.
            let upwind = self.methods.iter().find(|other| other.family == Family::Godunov && method.shape.is_listed());
            let steps = [(pace.courant_an_interval / 0.7).ceil()];
            let clocked =
                upwind.map(|&it| self.clocks.clocked(Method { shape: Shape::VISCOUS, ..it }, &steps, &[0.7], &[true]));
            schemes.extend(
                clocked.into_iter().flatten().next().filter(|new| schemes.iter().all(|old| old.name != new.name)),
            );
        }
        schemes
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
                self.clocks.clocked(method, &counts, &[(20.0 * travel / steps).round() / 20.0], &usual_lag)
            }
            Clock::Courant { lagged, .. } => {
                let courant = parameters[COURANT];
                let leaps = [-0.15, -0.05, 0.05, 0.15].map(|change| courant + change * method.courant_limit());
                let comb = (-10..=10).map(|change| ((100.0 * courant).round() + f64::from(change)) / 100.0);
                let numbers: Vec<f64> = comb.filter(|_| method.integrator.is_none()).chain(leaps).collect();
                let counts = [travel / courant - 0.5, travel / courant + 0.5];
                let lags: &[bool] = if method.integrator.is_none() { &[!lagged] } else { &[] };
                [
                    self.clocks.clocked(method, &counts, &numbers, &[lagged]),
                    self.clocks.clocked(method, &[], &[courant], lags),
                ]
                .concat()
            }
        };
        without_rivals_of(Some((best, parameters)), schemes)
    }

    /// `best` with other first steps, with the other kind of clock, and with other fluxes at sonic points.
    pub fn near(&self, pace: &Pace, turns: bool, best: Discretization, parameters: &[f64]) -> Vec<Scheme> {
        let shaped = self.methods.iter().map(|&method| Method { shape: best.method.shape, ..method });
        let relatives = shaped.filter(|method| {
            turns
                && method.riemann != best.method.riemann
                && Method { riemann: best.method.riemann, ..*method } == best.method
        });
        match best.clock {
            Clock::Steps(steps) => {
                let mut schemes: Vec<_> =
                    relatives.map(|method| self.clocks.same(method, best.clock, parameters)).collect();
                // With frames this close, a Courant rule shows only in its first step.
                if steps == 1 {
                    let (lagged, courant) = (best.method.integrator.is_none(), best.method.usual_courant());
                    schemes.extend(self.clocks.first_steps(pace, best.method, lagged, courant));
                }
                schemes
            }
            Clock::Courant { lagged, .. } => {
                let courant = parameters[COURANT];
                let mut schemes: Vec<_> =
                    relatives.map(|method| self.clocks.same(method, best.clock, parameters)).collect();
                for lagged in [lagged, !lagged && best.method.integrator.is_none()] {
                    schemes.extend(self.clocks.rounded(best.method, lagged, parameters));
                }
                schemes.extend(self.clocks.first_steps(pace, best.method, lagged, courant));
                let counts = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|more| pace.courant_an_interval / courant + more);
                schemes.extend(self.clocks.clocked(best.method, &counts, &[], &[]));
                schemes
            }
        }
    }
}
