//! The methods that the equations and the config allow. Their choices multiply to far too many, so they are a few of each
//! kind, and the best so far with one choice changed at a time. A profile may ask for denser lists.

use graytwin_finite_volume::learned::Shape;
use graytwin_finite_volume::limiter::Limiter;
use graytwin_finite_volume::quantity::word;
use graytwin_sdk::{Error, Result, syntax};

use crate::boundary_evidence::Evidence;
use crate::clocks::Clocks;
use crate::method::{BoundaryKind, Integrator, Mean, Method, Placement, Riemann, Space};
use crate::profile::Profile;
use crate::settings::{SourceTiming, TwinSettings};
use crate::structure::Structure;

pub const LIMITERS: [Limiter; 8] = {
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

#[derive(Clone)]
pub struct Candidates {
    pub clocks: Clocks,
    /// What the config names.
    pub named: (Option<Space>, Option<Limiter>, Option<Riemann>, Option<Integrator>),
    source_timing: Option<SourceTiming>,
    without: Vec<String>,
    pub structure: Structure,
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
            is_source_before: false,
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

    pub fn is_allowed(&self, choice: impl serde::Serialize) -> bool {
        self.without.is_empty() || !self.without.contains(&word(choice))
    }

    /// The method with just the options that make a difference to it; `None` if it is not on offer.
    pub fn tidied(&self, mut method: Method) -> Option<Method> {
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
        let is_before = self.source_timing.map_or(method.is_source_before, |timing| timing == SourceTiming::Before);
        method.is_source_before = is_before && !method.is_implicit();
        method.is_source_after &= !method.is_source_before;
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
    pub fn kinds(&self, like: Method) -> Vec<Method> {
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
    pub fn kernel_methods(&self, like: Method) -> Vec<Method> {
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
    pub fn variants(&self, best: Method) -> Vec<Method> {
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
}
