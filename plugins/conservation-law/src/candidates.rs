//! The candidates for scheme selection. Their choices multiply to far too many, so they are a few of each kind, and the best
//! so far with one choice changed at a time. A profile may ask for denser lists.

use graytwin_finite_volume::clock::{Clock, Speed};
use graytwin_finite_volume::learned::Shape;
use graytwin_finite_volume::limiter::Limiter;
use graytwin_finite_volume::quantity::word;
use graytwin_sdk::{Breadth, Error, Result, syntax};

use crate::boundary_evidence::Evidence;
use crate::clocks::{Candidate, Clocks, Rates, Start};
use crate::method::{BoundaryKind, Integrator, Mean, Method, Placement, Riemann, Space};
use crate::profile::Profile;
use crate::settings::{SourceTiming, TwinSettings};
use crate::structure::Structure;

const LIMITERS: [Limiter; 8] = {
    use Limiter::*;
    [VanLeer, Mc, Minmod, Superbee, VanAlbada, Koren, BoundedLinear, None]
};
/// Those that the dense list starts from. The others lie between these, and enter as variants of the best.
const KERNEL_LIMITERS: [Limiter; 6] = {
    use Limiter::*;
    [VanLeer, Mc, Minmod, Superbee, BoundedLinear, None]
};
const SOLVERS: [Riemann; 6] =
    [Riemann::Godunov, Riemann::Roe, Riemann::Rusanov, Riemann::Hlle, Riemann::Hllc, Riemann::Hll];
const SPACES: [Space; 7] =
    [Space::Central, Space::Upwind, Space::Exponential, Space::PowerLaw, Space::Waves, Space::Slopes, Space::Weno5];
/// Beyond so many values times steps an interval, only the leading method's steps are searched closely.
const EXPENSIVE: f64 = 5e3;
/// The length that a simulator often tries first: the default of Clawpack.
const USUAL_FIRST_STEP: f64 = 0.1;

#[derive(Clone)]
pub struct Candidates {
    clocks: Clocks,
    /// What the config names.
    named: (Option<Space>, Option<Limiter>, Option<Riemann>, Option<Integrator>),
    source_timing: Option<SourceTiming>,
    without: Vec<String>,
    structure: Structure,
    pub evidence: Evidence,
    pub features: DataFeatures,
    pub profile: &'static Profile,
}

/// What else decides which choices make a difference.
#[derive(Clone)]
pub struct DataFeatures {
    pub has_given_values: bool,
    pub has_nodes: bool,
    /// Whether the kernels for a scalar law on a line cover the equations.
    pub has_kernels: bool,
    /// Whether the lists are dense, which only kernels can afford.
    pub is_dense: bool,
    pub has_uneven_frames: bool,
    /// Whether the data has fewer than [`graytwin_sdk::Facts::MANY_STATES`], so that a wrong scheme could fit it.
    pub is_scarce: bool,
    /// Whether the run had any source, so that the data shows when it acts.
    pub shows_source: bool,
    /// Cells times fields.
    pub size: usize,
}

impl Candidates {
    pub fn new(
        settings: &TwinSettings,
        structure: &Structure,
        evidence: Evidence,
        features: DataFeatures,
        profile: &'static Profile,
    ) -> Result<Self> {
        let TwinSettings { scheme, limiter, riemann, integrator, steps, courant, first_step, .. } = *settings;
        let listed = SPACES.map(word).into_iter().chain(LIMITERS.map(word)).chain(SOLVERS.map(word));
        let learned = ["learned-limiter", "learned-viscosity"].map(String::from);
        let known: Vec<String> = listed.chain(Integrator::ALL.map(word)).chain(learned).collect();
        if let Some(unknown) = settings.without.iter().find(|name| !known.contains(name)) {
            let best = syntax::nearest(unknown, known.iter().map(String::as_str)).map_or("", |(best, _)| best);
            return Err(Error::config(
                "twin.without",
                format!("\"{unknown}\" is on no list; did you mean \"{best}\"?"),
            ));
        }
        if (courant.is_some() || first_step.is_some()) && (steps.is_some() || !structure.has_flux()) {
            let key = if courant.is_some() { "twin.courant" } else { "twin.first_step" };
            return Err(Error::config(key, "needs a flux, and does not go with twin.steps; remove it"));
        }
        let (clocks, named) = (Clocks::new(steps, courant, first_step)?, (scheme, limiter, riemann, integrator));
        let candidates = Self {
            clocks,
            named,
            source_timing: settings.source_timing,
            without: settings.without.clone(),
            structure: structure.clone(),
            evidence,
            features,
            profile,
        };
        let is_clocked = |method: &Method| !method.is_implicit() || (courant.is_none() && first_step.is_none());
        match candidates.kinds(candidates.central()).iter().any(is_clocked) {
            true => Ok(candidates),
            false => {
                Err(Error::config("twin", "no scheme for these equations goes with all that is named; remove a key"))
            }
        }
    }

    /// Central differences in time and space, with the likeliest of all other choices.
    pub fn central(&self) -> Method {
        Method {
            space: Space::Central,
            limiter: None,
            riemann: None,
            integrator: Integrator::Rk4,
            shape: Shape::LISTED,
            is_split: false,
            is_source_after: false,
            is_frozen: false,
            has_same_step_count: self.profile.has_same_step_count,
            mean: None,
            placement: None,
            ends: self.evidence.likeliest(),
        }
    }

    /// Whether neither the config nor the data says when a source acts.
    pub fn is_source_timing_open(&self) -> bool {
        self.source_timing.is_none() && !self.features.shows_source
    }

    fn is_allowed(&self, choice: impl serde::Serialize) -> bool {
        self.without.is_empty() || !self.without.contains(&word(choice))
    }

    /// The method with just the options that make a difference to it; `None` if it is not on offer.
    fn tidied(&self, mut method: Method) -> Option<Method> {
        let (structure, space) = (&self.structure, method.space);
        let is_limited = matches!(space, Space::Waves | Space::Slopes);
        let limiter = method.limiter.into_iter().chain(LIMITERS).find(|&limiter| self.is_allowed(limiter));
        method.limiter = limiter.filter(|_| is_limited && !method.shape.limiter);
        let usual = if structure.is_system() { Riemann::Roe } else { Riemann::Godunov };
        let riemann =
            method.riemann.into_iter().chain([usual]).chain(SOLVERS).find(|&riemann| self.is_allowed(riemann));
        method.riemann = riemann.filter(|_| is_limited || matches!(space, Space::Upwind | Space::Weno5));
        method.is_split &= structure.axes.len() > 1 && structure.has_flux() && !method.is_implicit();
        let is_after = self.source_timing.map_or(method.is_source_after, |timing| timing == SourceTiming::After);
        method.is_source_after = method.is_split || is_after && !method.is_implicit();
        if method.integrator == Integrator::Euler && !structure.has_source && !method.is_split {
            method.is_source_after = space == Space::Waves;
        }
        method.is_frozen &= structure.diffusion_varies && matches!(space, Space::Exponential | Space::PowerLaw);
        method.mean = structure.diffusion_varies.then(|| method.mean.unwrap_or(Mean::Arithmetic));
        let has_values =
            self.features.has_given_values || method.ends.iter().flatten().any(|end| *end == Some(BoundaryKind::Value));
        let usual = if structure.has_diffusion { Placement::Face } else { Placement::Ghost };
        method.placement = has_values
            .then(|| if self.features.has_nodes { Placement::Node } else { method.placement.unwrap_or(usual) });

        let suits_the_equations = match space {
            Space::Central => structure.has_flux() || method.shape.is_listed(),
            Space::Exponential | Space::PowerLaw => {
                structure.has_flux() && structure.has_diffusion && !structure.is_system()
            }
            Space::Waves => structure.has_flux() && method.integrator == Integrator::Euler,
            _ => structure.has_flux(),
        } && match method.riemann {
            Some(Riemann::Hllc) => structure.has_contacts(),
            Some(Riemann::Hll | Riemann::Hlle) => structure.is_system(),
            _ => true,
        } && (method.integrator != Integrator::ImplicitDiffusion || structure.has_diffusion)
            && (is_limited || !method.shape.limiter);
        let (named_space, limiter, riemann, integrator) = self.named;
        let suits_the_config = named_space.is_none_or(|named| named == space)
            && (limiter.is_none() || limiter == method.limiter)
            && (riemann.is_none() || riemann == method.riemann)
            && integrator.is_none_or(|named| named == method.integrator)
            && (self.without.is_empty() || method.words().iter().all(|word| !self.without.contains(word)));
        (suits_the_equations && suits_the_config).then_some(method)
    }

    /// One method of each kind that people use, the most robust first, with the boundaries and means of `like`.
    fn kinds(&self, like: Method) -> Vec<Method> {
        use {Integrator::*, Space::*};
        let rusanov = Some(Riemann::Rusanov);
        let mut kinds =
            vec![(Waves, None, Euler), (Slopes, rusanov, Ssp22), (Upwind, None, Euler), (Upwind, rusanov, Euler)];
        kinds.extend([
            (Weno5, None, Ssp104),
            (Central, None, Rk4),
            (Central, None, Euler),
            (Upwind, None, BackwardEuler),
        ]);
        if self.structure.has_diffusion {
            kinds.insert(0, (Slopes, None, Ssp22));
            kinds.extend([(PowerLaw, None, BackwardEuler), (Exponential, None, Euler), (Central, None, BackwardEuler)]);
        }
        let (space, limiter, riemann, integrator) = self.named;
        // Nobody solves a system's waves implicitly, and Newton's method would take long to fail on them.
        let is_hyperbolic_system = self.structure.is_system() && !self.structure.has_diffusion;
        kinds.retain(|kind| kind.2 != BackwardEuler || !is_hyperbolic_system);
        let method = |(own_space, own_riemann, own_integrator): (Space, Option<Riemann>, Integrator)| {
            let space = space.unwrap_or(own_space);
            self.tidied(Method {
                space,
                limiter: limiter.or(like.limiter),
                riemann: riemann.or(own_riemann),
                integrator: integrator.unwrap_or(own_integrator),
                shape: Shape::LISTED,
                is_split: space == Waves,
                is_source_after: space == Waves,
                ..like
            })
        };
        kinds.into_iter().filter_map(method).collect()
    }

    /// Every usual method that the kernels cover, with the boundaries of `like`.
    fn kernel_methods(&self, like: Method) -> Vec<Method> {
        use {Integrator::*, Space::*};
        let named = self.named.1.as_slice();
        let limiters = |usual: usize| if named.is_empty() { &KERNEL_LIMITERS[..usual] } else { named };
        let kinds: [(Space, &[Limiter], &[Integrator]); 4] = [
            (Waves, limiters(6), &[Euler]),
            (Upwind, &LIMITERS[..1], &[Euler]),
            (Slopes, limiters(4), &[Ssp22, Ssp33]),
            (Weno5, &LIMITERS[..1], &[Ssp104, Ssp33, Ssp22]),
        ];
        let mut methods = Vec::new();
        for riemann in [Riemann::Godunov, Riemann::Roe, Riemann::Rusanov] {
            for (space, limiters, integrators) in
                kinds.into_iter().filter(|kind| (kind.0, riemann) != (Waves, Riemann::Rusanov))
            {
                for (&limiter, &integrator) in limiters.iter().flat_map(|it| integrators.iter().map(move |by| (it, by)))
                {
                    let (limiter, riemann, shape) = (Some(limiter), Some(riemann), Shape::LISTED);
                    let is_source_after = space == Waves;
                    methods.extend(self.tidied(Method {
                        space,
                        limiter,
                        riemann,
                        integrator,
                        shape,
                        is_source_after,
                        ..like
                    }));
                }
            }
        }
        methods
    }

    /// The method with one choice changed.
    fn variants(&self, best: Method) -> Vec<Method> {
        let mut variants = Vec::new();
        let listed = Shape { viscosity: best.shape.viscosity, ..Shape::LISTED };
        variants.extend(LIMITERS.map(|limiter| Method { limiter: Some(limiter), shape: listed, ..best }));
        // For a single field Roe's flux differs from Godunov's at sonic points alone. Beside the errors of other choices
        // it would win by chance, so it is one of the best's near relatives.
        let solvers = SOLVERS.into_iter().filter(|&riemann| riemann != Riemann::Roe || self.structure.is_system());
        variants.extend(solvers.map(|riemann| Method { riemann: Some(riemann), ..best }));
        variants.extend(SPACES.map(|space| Method { space, ..best }));
        let is_usual = |&integrator: &Integrator| match integrator {
            Integrator::Ssp104 => best.space == Space::Weno5,
            // These have no kernels, and would first show as the method of their order that has.
            Integrator::Midpoint | Integrator::Rk4 if self.features.is_dense => best.integrator != Integrator::Euler,
            Integrator::CrankNicolson if self.features.is_dense && best.integrator == Integrator::Euler => false,
            _ => {
                !Method { integrator, ..best }.is_implicit()
                    || self.structure.has_diffusion
                    || best.limiter.is_none() && best.space != Space::Weno5
            }
        };
        variants.extend(Integrator::ALL.into_iter().filter(is_usual).map(|integrator| Method { integrator, ..best }));
        variants.push(Method { is_split: !best.is_split, ..best });
        variants
            .extend(self.features.shows_source.then_some(Method { is_source_after: !best.is_source_after, ..best }));
        let other_count = Method { has_same_step_count: !best.has_same_step_count, ..best };
        variants.extend(self.features.has_uneven_frames.then_some(other_count));
        let means = [Mean::Arithmetic, Mean::Harmonic, Mean::Midpoint, Mean::Integral];
        variants.extend(means.map(|mean| Method { mean: Some(mean), ..best }));
        let placements = [Placement::Face, Placement::HalfCell, Placement::Mirror, Placement::Ghost, Placement::Node];
        // A wrong placement's error would hide the right scheme, and the other way round.
        let spaces = SPACES.into_iter().filter(|&space| space == best.space || self.structure.has_diffusion);
        let spaces = spaces.flat_map(|space| [false, true].map(|is_frozen| Method { space, is_frozen, ..best }));
        variants.extend(spaces.flat_map(|method| placements.map(|it| Method { placement: Some(it), ..method })));
        variants.extend(self.evidence.variants(&best.ends).into_iter().map(|ends| Method { ends, ..best }));
        variants.into_iter().filter_map(|method| self.tidied(method)).filter(|method| *method != best).collect()
    }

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
