//! The choices that make up one step's discretization. Stored twins hold these.

use graytwin_finite_volume::clock::Clock;
use graytwin_finite_volume::learned::Shape;
use graytwin_finite_volume::limiter::Limiter;
use graytwin_finite_volume::quantity::word;
use graytwin_finite_volume::runge_kutta::{EULER, MIDPOINT, RK4, RungeKutta, SSP22, SSP33, SSP104};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Space {
    /// Central differences.
    Central,
    /// First order, by a Riemann solver.
    Upwind,
    /// Exact for steady convection and diffusion between two cells, as Scharfetter and Gummel's flux is.
    Exponential,
    /// Patankar's fit to that.
    PowerLaw,
    /// Lax-Wendroff with limited waves, as in classic Clawpack.
    Waves,
    /// Limited linear reconstruction.
    Slopes,
    /// Fifth-order WENO, as in SharpClaw.
    Weno5,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Riemann {
    /// Upwind along each wave of the Jacobian at a mean state.
    Roe,
    /// The same with an entropy fix.
    Godunov,
    /// Local Lax-Friedrichs.
    Rusanov,
    /// Two waves, at the extreme speeds of the two states.
    Hll,
    /// The same with Einfeldt's speeds.
    Hlle,
    /// That with a contact between them, for a fluid's mass, momentum and energy.
    Hllc,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Integrator {
    /// Forward Euler.
    Euler,
    /// Heun's method.
    Ssp22,
    /// The explicit midpoint rule.
    Midpoint,
    /// Shu and Osher's three stages.
    Ssp33,
    /// Ketcheson's ten stages of fourth order.
    Ssp104,
    /// The classical four stages. With enough steps it stands for any integrator that controls its error.
    #[serde(alias = "accurate")]
    #[schemars(extend("enum" = ["rk4", "accurate"]))]
    Rk4,
    BackwardEuler,
    CrankNicolson,
    /// Backward Euler for diffusion, and forward Euler for the rest.
    ImplicitDiffusion,
}

impl Integrator {
    pub const ALL: [Self; 9] = {
        use Integrator::*;
        [Euler, Ssp22, Midpoint, Ssp33, Ssp104, Rk4, BackwardEuler, CrankNicolson, ImplicitDiffusion]
    };

    /// `None` for an implicit one.
    pub fn explicit(self) -> Option<RungeKutta> {
        Some(match self {
            Self::Euler => RungeKutta::ShuOsher(EULER),
            Self::Ssp22 => RungeKutta::ShuOsher(SSP22),
            Self::Ssp33 => RungeKutta::ShuOsher(SSP33),
            Self::Ssp104 => RungeKutta::ShuOsher(SSP104),
            Self::Midpoint => RungeKutta::Butcher(MIDPOINT),
            Self::Rk4 => RungeKutta::Butcher(RK4),
            Self::BackwardEuler | Self::CrankNicolson | Self::ImplicitDiffusion => return None,
        })
    }
}

/// The diffusivity on a face.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mean {
    Arithmetic,
    Harmonic,
    /// That of the mean state.
    Midpoint,
    /// Its mean between the two states, as in the Laplacian of a function.
    Integral,
}

/// Where a boundary's value is imposed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Placement {
    /// On the face, as in OpenFOAM.
    Face,
    /// The same with the cell's diffusivity and the inner faces' weights, as in FiPy.
    HalfCell,
    /// Midway to a ghost cell that makes up for it, as in py-pde.
    Mirror,
    /// In the ghost cells, as in Clawpack.
    Ghost,
    /// In the last cell or node.
    Node,
}

/// What holds on a side for each field of which the config says nothing there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BoundaryKind {
    Periodic,
    Outflow,
    Wall,
    /// The last cell keeps its value.
    Held,
    /// The last cell takes its neighbour's.
    Copied,
    /// Each of these two is a parameter of the scheme.
    Value,
    Flux,
}

/// For each axis and side; `None` where nothing is left to infer.
pub type BoundaryKinds = [[Option<BoundaryKind>; 2]; 3];

/// An option is `None` where it would make no difference. Each call of the twin carries a method, so what is as usual is
/// not written.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    pub space: Space,
    pub limiter: Option<Limiter>,
    pub riemann: Option<Riemann>,
    pub integrator: Integrator,
    #[serde(default, skip_serializing_if = "Shape::is_listed")]
    pub shape: Shape,
    /// Whether the axes take a whole step one after another.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_split: bool,
    /// Whether source and control take an Euler step after the fluxes, and are not part of each stage.
    pub is_source_after: bool,
    /// Whether they take that step before the fluxes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_source_before: bool,
    /// Whether a fitted flux keeps the Péclet numbers of the first frame, as FiPy's do.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_frozen: bool,
    /// Whether each interval has the same number of equal steps, and not steps of the same length.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_same_step_count: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<Mean>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub placement: Option<Placement>,
    #[serde(default)]
    pub ends: BoundaryKinds,
}

/// A scheme's settings.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Clocked {
    pub method: Method,
    pub clock: Clock,
}

impl Method {
    /// The choices that a config can name.
    pub fn words(&self) -> Vec<String> {
        let limiter = self.limiter.filter(|_| !self.shape.limiter).map(word);
        let learned = [("learned-limiter", self.shape.limiter), ("learned-viscosity", self.shape.viscosity)];
        let learned = learned.into_iter().filter(|(_, is_used)| *is_used).map(|(name, _)| name.to_string());
        let listed = [Some(word(self.space)), limiter, self.riemann.map(word), Some(word(self.integrator))];
        listed.into_iter().flatten().chain(learned).collect()
    }

    /// Whether the kernels for a scalar law on a line have its flux, its integrator and its kinds of boundary.
    pub fn suits_line_kernels(&self) -> bool {
        use BoundaryKind::{Outflow, Periodic, Value};
        use Integrator::*;
        self.shape.is_listed()
            && !self.is_source_before
            && self.riemann.is_some_and(|riemann| (self.space, riemann) != (Space::Waves, Riemann::Rusanov))
            && matches!(self.integrator, Euler | Ssp22 | Ssp33 | Ssp104 | BackwardEuler)
            && self.ends[0].iter().flatten().all(|kind| matches!(kind, Periodic | Outflow | Value))
    }

    pub fn ends_name(&self) -> Option<String> {
        let sides = self.ends.iter().flatten().zip(SIDES.iter().flatten());
        let sides: Vec<(BoundaryKind, &str)> = sides.filter_map(|(end, side)| Some(((*end)?, *side))).collect();
        let first = sides.first()?.0;
        Some(match sides.len() > 1 && sides.iter().all(|(end, _)| *end == first) {
            true => format!("{} sides", word(first)),
            false => sides.iter().map(|(end, side)| format!("{side} {}", word(end))).collect::<Vec<_>>().join(", "),
        })
    }

    pub fn name(&self) -> String {
        let is_one_step = self.space == Space::Waves;
        let words = [
            Some(word(self.space)),
            self.shape.limiter_name(self.limiter),
            self.riemann.map(word),
            self.shape.viscosity_name(),
            (!is_one_step).then(|| word(self.integrator)),
            self.is_frozen.then(|| "first Péclet numbers kept".into()),
            self.is_split.then(|| "split by dimension".into()),
            self.is_source_before.then(|| "source before each step".into()),
            (self.is_source_after != is_one_step && !self.is_source_before)
                .then(|| format!("source {} each step", if is_one_step { "in" } else { "after" })),
            self.mean.filter(|&mean| mean != Mean::Arithmetic).map(|mean| format!("{} diffusivity", word(mean))),
            self.ends_name(),
            self.placement.map(|placement| format!("values by {}", word(placement))),
            self.has_same_step_count.then(|| "as many steps in each interval".into()),
        ];
        words.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// The Courant number above which a step is rejected.
    pub fn courant_limit(&self) -> f64 {
        if self.integrator == Integrator::Ssp104 { 2.5 } else { 1.0 }
    }

    /// Whether codes with this method are known to add a source before a step. Those with a Riemann solver add it with
    /// the fluxes or after them.
    pub fn may_add_source_before(&self) -> bool {
        self.riemann.is_none()
    }

    pub fn is_implicit(&self) -> bool {
        self.integrator.explicit().is_none()
    }

    /// The commonest choice: a little below the limit.
    pub fn usual_courant(&self) -> f64 {
        if self.courant_limit() > 1.0 { 2.45 } else { 0.9 }
    }
}
