//! The list for each round of scheme selection: the allowed methods, each with the time steps that are worth trying.

use graytwin_finite_volume::clock::{Clock, Speed};
use graytwin_finite_volume::learned::Shape;
use graytwin_sdk::Breadth;

use crate::candidates::{Candidates, LIMITERS};
use crate::clocks::{Candidate, Rates, Start};
use crate::method::{Integrator, Method, Riemann, Space};

/// Beyond so many values times steps an interval, only the leading method's steps are searched closely.
const EXPENSIVE: f64 = 5e3;
/// The length that a simulator often tries first: the default of Clawpack.
const USUAL_FIRST_STEP: f64 = 0.1;

impl Candidates {
    /// The fewest equal steps in an interval at which an explicit method may be stable.
    fn fewest(&self, method: Method, rates: &Rates) -> f64 {
        let axes = if method.is_split { 1 } else { self.structure.axes.len() };
        (rates.courant_an_interval * axes as f64 + rates.diffusion) / method.courant_limit()
    }

    fn with_clocks(&self, method: Method, counts: &[f64], numbers: &[f64]) -> Vec<Candidate> {
        let numbers = if self.structure.has_flux() { numbers } else { &[] };
        self.clocks.clocked(method, counts, numbers, self.usual_speed(method))
    }

    fn speed(&self, lagged: bool) -> Speed {
        Speed { lagged, by_shocks: self.profile.by_shocks }
    }

    fn usual_speed(&self, method: Method) -> Speed {
        self.speed(method.integrator == Integrator::Euler)
    }

    /// For a method of the kernels: some usual clocks, and that of `best`.
    fn with_kernel_clocks(&self, method: Method, rates: &Rates, best: Option<&Candidate>) -> Vec<Candidate> {
        let (fewest, is_euler) = (self.fewest(method, rates), method.integrator == Integrator::Euler);
        let (mut counts, mut numbers) =
            (vec![(fewest / 0.6).ceil(), (fewest / 0.9).ceil()], vec![method.usual_courant()]);
        // Runge-Kutta methods change little with shorter steps, and cost the most.
        counts.extend(is_euler.then_some(fewest / 0.35));
        match best {
            Some(&Candidate { clock: Clock::Steps(steps), .. }) if is_euler => counts.push(steps as f64),
            Some(best) if best.courant() > 0.3 => numbers.push(best.courant()),
            _ => {}
        }
        self.with_clocks(method, &counts, &numbers)
    }

    fn with_usual_clocks(&self, method: Method, rates: &Rates) -> Vec<Candidate> {
        let fewest = self.fewest(method, rates);
        let (counts, numbers) = match method.integrator {
            _ if method.is_implicit() => (vec![1.0, (fewest / 3.0).clamp(2.0, 8.0)], vec![]),
            Integrator::Euler => (vec![(fewest / 0.8).ceil(), (fewest / 0.35).max(5.0)], vec![0.9]),
            Integrator::Ssp104 => (vec![(fewest / 0.8).ceil()], vec![method.usual_courant()]),
            _ => (vec![(fewest / 0.6).ceil().max(4.0)], vec![0.45]),
        };
        let mut schemes = self.with_clocks(method, &counts, &numbers);
        // With waves alone a Courant number keeps the twin stable, whatever the closures become.
        if !self.structure.has_diffusion && !schemes.is_empty() {
            schemes.rotate_right(1);
        }
        schemes
    }

    /// The error dips narrowly at the right clock, so these are all that people choose: round steps, and round numbers.
    fn with_round_clocks(&self, method: Method, rates: &Rates) -> Vec<Candidate> {
        let fewest = self.fewest(method, rates);
        // Kernels can afford every clock. Runge-Kutta methods hardly feel the last step of an interval, and have no such dips.
        if self.features.is_dense && method.integrator == Integrator::Euler && method.space != Space::Central {
            let counts: Vec<f64> = (25..=110).step_by(2).map(|percent| 100.0 * fewest / f64::from(percent)).collect();
            let numbers: Vec<f64> = (30..=100).map(|percent| f64::from(percent) / 100.0).collect();
            return self.with_clocks(method, &counts, &numbers);
        }
        let least = if method.is_implicit() { 1.0 } else { 0.8 * fewest };
        let most = match method.integrator {
            Integrator::Euler if !self.is_expensive(rates) || method.space == Space::Central => {
                (10.0 * fewest).max(50.0)
            }
            _ => (3.0 * fewest).max(12.0),
        };
        let decade = 10f64.powf((rates.longest_interval / most).log10().floor());
        let round = (0..6).flat_map(|power| {
            [1.0, 2.0, 2.5, 4.0, 5.0].map(|step| rates.longest_interval / (step * decade * 10f64.powi(power)))
        });
        let mut counts: Vec<f64> =
            round.filter(|count| (count - count.round()).abs() < 1e-4).chain((1..=6).map(f64::from)).collect();
        counts.retain(|count| (least..=most).contains(&count.round()));
        let numbers = match method.integrator {
            Integrator::Euler => (5..=20).map(|part| f64::from(part) / 20.0).collect(),
            _ => [0.25, 0.5, 0.9].map(|share| share * method.courant_limit()).to_vec(),
        };
        self.with_clocks(method, &counts, &numbers)
    }

    fn is_expensive(&self, rates: &Rates) -> bool {
        !self.features.is_dense && self.features.size as f64 * (rates.courant_an_interval + rates.diffusion) > EXPENSIVE
    }

    fn all(&self, rates: &Rates, best: Option<&Candidate>) -> Vec<Candidate> {
        let like = best.map_or(self.central(), |best| best.method);
        let mut kinds = self.kinds(like);
        // Where diffusion smooths each cell, people use central differences, and those distort the closures least.
        if rates.diffusion > 0.5 * rates.courant_an_interval {
            kinds.sort_by_key(|method| method.space != Space::Central);
        }
        if self.features.is_scarce {
            return self.for_scarce_data(&kinds, rates);
        }
        let mut cheap = if self.features.is_dense { self.kernel_methods(like) } else { Vec::new() };
        // With no sonic point Roe's flux would only repeat Godunov's.
        if !rates.has_sonic_point && self.named.2.is_none() && self.is_allowed(Riemann::Godunov) {
            cheap.retain(|method| method.riemann != Some(Riemann::Roe));
        }
        kinds.retain(|kind| !cheap.contains(kind));
        let mut others: Vec<_> = cheap.iter().flat_map(|&it| self.with_kernel_clocks(it, rates, best)).collect();
        others.extend(kinds.iter().flat_map(|&kind| self.with_usual_clocks(kind, rates)));
        let mut own = Vec::new();
        if let Some(best @ &Candidate { method, .. }) = best {
            others.extend(self.variants(method).into_iter().filter_map(|variant| self.clocks.same(variant, best)));
            own = self.with_round_clocks(method, rates);
            // Small Euler steps look like any accurate integrator, until their number is right.
            let euler = self.tidied(Method { integrator: Integrator::Euler, ..method });
            let euler = euler.filter(|euler| *euler != method && method.space == Space::Central);
            own.extend(euler.into_iter().flat_map(|euler| self.with_round_clocks(euler, rates)));
        }
        // Searching a method's clocks is the dear part. In an expensive run only the best's are searched, and in a dense
        // list those of the usual methods with kernels too.
        let is_expensive = best.is_some() && self.is_expensive(rates);
        let prefers_kernels = self.features.is_dense && best.is_none_or(|best| best.method.suits_line_kernels());
        let is_usual =
            |method: &Method| method.suits_line_kernels() && (cheap.contains(method) || kinds.contains(method));
        for other in others.iter_mut().filter(|other| best.is_none_or(|best| best.method != other.method)) {
            other.has_family = !is_expensive && (!prefers_kernels || is_usual(&other.method));
        }
        [own, others].concat()
    }

    /// Each kind, with the commonest limiters, in equal steps: a Courant rule's last step is a kink that would stop a fit.
    fn for_scarce_data(&self, kinds: &[Method], rates: &Rates) -> Vec<Candidate> {
        let limited =
            kinds.iter().flat_map(|&kind| LIMITERS[..4].iter().map(move |&it| Method { limiter: Some(it), ..kind }));
        let methods = limited.filter_map(|method| self.tidied(method)).chain(kinds.iter().copied());
        methods
            .flat_map(|method| {
                self.with_clocks(method, &[(2.0 * self.fewest(method, rates)).ceil()], &[0.5]).into_iter().take(1)
            })
            .collect()
    }

    /// `best`'s method with somewhat longer and shorter steps, by either kind of clock.
    fn family(&self, rates: &Rates, best @ &Candidate { method, clock, .. }: &Candidate) -> Vec<Candidate> {
        let (travel, is_dense) = (rates.courant_an_interval, self.features.is_dense);
        match clock {
            Clock::Steps(steps) if self.features.is_scarce => {
                let counts = [1.4, 0.7, 1.12, 0.9, 1.04, 0.96].map(|factor| factor * steps as f64).into_iter();
                let counts = counts.chain([2.0, -2.0, 1.0, -1.0].map(|more| steps as f64 + more));
                let most = (8.0 * self.fewest(method, rates)).max(20.0);
                self.with_clocks(method, &counts.filter(|&count| count < most).collect::<Vec<_>>(), &[])
            }
            Clock::Steps(steps) => {
                let (steps, fewest) = (steps as f64, self.fewest(method, rates));
                let is_first_order = method.integrator == Integrator::Euler || method.is_implicit();
                let mut counts = vec![0.7 * steps, 1.4 * steps + 0.5];
                counts.extend(
                    [steps - 1.0, steps + 1.0, 0.9 * steps, 1.1 * steps]
                        .into_iter()
                        .filter(|_| is_first_order || is_dense),
                );
                let most = match (is_dense, is_first_order) {
                    (true, _) => (25.0 * travel).max(12.0),
                    (false, true) => (25.0 * fewest).max(200.0),
                    (false, false) => (5.0 * fewest).max(30.0),
                };
                counts.retain(|&count| count < most);
                self.with_clocks(method, &counts, &[(20.0 * travel / steps).round() / 20.0])
            }
            Clock::Courant { lagged, by_shocks, .. } => {
                let (courant, speed) = (best.courant(), Speed { lagged, by_shocks });
                let is_combed = is_dense && method.integrator == Integrator::Euler;
                let comb = (-10..=10).map(|change| ((100.0 * courant).round() + f64::from(change)) / 100.0);
                let leaps: &[f64] = if is_dense { &[-0.15, -0.05, 0.05, 0.15] } else { &[-0.05, 0.05] };
                let leaps = leaps.iter().map(|change| courant + change * method.courant_limit());
                let numbers: Vec<f64> = comb.filter(|_| is_combed).chain(leaps).collect();
                let counts = [travel / courant - 0.5, travel / courant + 0.5];
                let near = self.clocks.clocked(method, &counts, &numbers, speed);
                [near, self.clocks.clocked(method, &[], &[courant], self.speed(!speed.lagged))].concat()
            }
        }
    }

    /// `best` under the other kind of clock, under a Courant number that is round, with other first steps, and with other
    /// fluxes at sonic points.
    fn near(&self, rates: &Rates, best @ &Candidate { method, clock, .. }: &Candidate) -> Vec<Candidate> {
        let (travel, is_dense, mut schemes) = (rates.courant_an_interval, self.features.is_dense, Vec::new());
        if rates.has_sonic_point && !self.structure.is_system() && method.riemann != Some(Riemann::Rusanov) {
            let solvers =
                [Riemann::Godunov, Riemann::Roe].map(|it| self.tidied(Method { riemann: Some(it), ..method }));
            let others = solvers.into_iter().flatten().filter(|other| *other != method);
            schemes.extend(others.filter_map(|other| self.clocks.same(other, best)));
        }
        match (clock, clock.speed()) {
            // With frames this close, a Courant rule shows only in its first step.
            (Clock::Steps(1), _) if is_dense => {
                let (speed, courant) = (self.usual_speed(method), method.usual_courant());
                schemes.extend(self.clocks.first_steps(rates, method, speed, courant));
            }
            // Where the speeds hardly change, a few intervals cannot tell equal steps from a Courant rule.
            (Clock::Steps(steps), _) if !is_dense => {
                let share = (20.0 * travel / steps as f64).ceil();
                schemes.extend(self.with_clocks(method, &[], &[0.0, 1.0, 2.0].map(|less| (share - less) / 20.0)));
            }
            (_, None) => {}
            (_, Some(speed)) => {
                let (courant, other_lag) = (best.courant(), self.speed(!speed.lagged));
                let under =
                    |speed, first_step| self.clocks.with_courant(method, speed, Start::Near(courant), first_step);
                schemes.extend(self.clocks.rounded(best, speed));
                if !is_dense {
                    schemes.push(under(other_lag, None));
                } else if method.integrator == Integrator::Euler {
                    schemes.extend(self.clocks.rounded(best, other_lag));
                }
                schemes.push(under(Speed { lagged: false, by_shocks: !self.profile.by_shocks }, None));
                if speed != Speed::CELLS {
                    // Before the first step no face has a speed, so a simulator may take a fixed length, or the cells' speeds.
                    let of_cells = (courant * rates.first_unit_step).min(rates.first_interval);
                    let first = if speed.lagged { USUAL_FIRST_STEP } else { of_cells };
                    schemes.push(under(speed, Some(first)));
                    let first_steps = self.clocks.first_steps(rates, method, speed, courant);
                    schemes.extend(first_steps.into_iter().step_by(if self.is_expensive(rates) { 4 } else { 1 }));
                }
                if is_dense {
                    let counts = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|more| travel / courant + more);
                    schemes.extend(self.with_clocks(method, &counts, &[]));
                }
            }
        }
        schemes
    }

    /// `best` with a learned limiter or viscosity, and the other kinds of scheme that could become the simulator's by one.
    fn shaped(&self, rates: &Rates, best @ &Candidate { method, .. }: &Candidate) -> Vec<Candidate> {
        let mut schemes = Vec::new();
        for space in [Space::Waves, Space::Slopes].into_iter().filter(|_| !method.shape.limiter) {
            let is_open = method.limiter.is_none() || !self.is_expensive(rates);
            let kind = self.kinds(method).into_iter().find(|kind| kind.space == space && is_open);
            let Some(listed) = Some(method).filter(|_| method.space == space).or(kind) else { continue };
            let Some(shaped) = self.tidied(Method { shape: Shape::LIMITING, ..listed }) else {
                continue;
            };
            // A wrong limiter may have drawn the clock away from the usual one.
            let is_usual = best.clock.is_lagged() && (best.courant() - 0.9).abs() < 0.02;
            schemes.extend(self.clocks.same(shaped, best).filter(|_| listed == method));
            schemes.extend(
                self.with_usual_clocks(shaped, rates).into_iter().take(usize::from(listed != method || !is_usual)),
            );
            let unlimited = self.with_usual_clocks(Method { shape: Shape::UNLIMITED, ..shaped }, rates);
            schemes.extend(unlimited.into_iter().take(usize::from(listed == method)));
        }
        let own = self.tidied(Method { shape: Shape { viscosity: true, ..method.shape }, ..method });
        schemes.extend(own.filter(|own| *own != method).and_then(|own| self.clocks.same(own, best)));
        // Every scheme of three points is the upwind one with some viscosity.
        let upwind =
            self.kinds(method).into_iter().find(|kind| kind.space == Space::Upwind && method.shape.is_listed());
        let upwind = upwind.and_then(|kind| self.tidied(Method { shape: Shape::VISCOUS, ..kind }));
        schemes.extend(
            upwind.and_then(|it| {
                self.with_clocks(it, &[(self.fewest(it, rates) / 0.7).ceil()], &[0.7]).into_iter().next()
            }),
        );
        schemes
    }

    /// A candidate may be on it twice.
    pub fn list(&self, breadth: Breadth, rates: &Rates, best: Option<&Candidate>) -> Vec<Candidate> {
        let mut candidates = match (breadth, best) {
            (Breadth::All, _) => self.all(rates, best),
            (Breadth::Family, Some(best)) => self.family(rates, best),
            (Breadth::Near, Some(best)) => return self.near(rates, best),
            (Breadth::Shaped, Some(best)) => return self.shaped(rates, best),
            _ => Vec::new(),
        };
        candidates.retain(|candidate| !best.is_some_and(|best| best.looks_like(candidate)));
        candidates
    }
}
