//! The schemes of `conservation-law` in this plugin's words.

use graytwin_conservation_law::parts::{BoundaryKinds, Integrator, Method, Placement, Riemann, Space};
use graytwin_finite_volume::quantity::word;

use crate::settings::Family;

impl Family {
    /// Its discretization in space, and the integrator and Riemann solver that it implies.
    pub fn parts(self) -> (Option<Space>, Option<Integrator>, Option<Riemann>) {
        match self {
            Self::Auto => (None, None, None),
            Self::Godunov => (Some(Space::Upwind), Some(Integrator::Euler), None),
            Self::Rusanov => (Some(Space::Upwind), Some(Integrator::Euler), Some(Riemann::Rusanov)),
            Self::LaxWendroff => (Some(Space::Waves), Some(Integrator::Euler), None),
            Self::Muscl => (Some(Space::Slopes), None, None),
            Self::Weno5 => (Some(Space::Weno5), None, None),
            Self::ImplicitUpwind => (Some(Space::Upwind), Some(Integrator::BackwardEuler), Some(Riemann::Godunov)),
        }
    }

    fn of(method: &Method) -> Option<Self> {
        let is_it = |family: &Self| {
            let (space, integrator, riemann) = family.parts();
            space == Some(method.space)
                && integrator.is_none_or(|it| it == method.integrator)
                && (riemann.is_none() || riemann == method.riemann)
        };
        [Self::Rusanov, Self::Godunov, Self::ImplicitUpwind, Self::LaxWendroff, Self::Muscl, Self::Weno5]
            .into_iter()
            .find(is_it)
    }
}

/// It leaves out the ends if they are the `plain` ones.
pub fn name(method: &Method, plain: &BoundaryKinds) -> String {
    let family = Family::of(method);
    let (_, integrator, riemann) = family.unwrap_or_default().parts();
    let words = [
        Some(family.map_or_else(|| word(method.space), word)),
        method.shape.limiter_name(method.limiter),
        integrator.is_none().then(|| word(method.integrator)),
        method
            .riemann
            .filter(|&own| own != riemann.unwrap_or(Riemann::Godunov))
            .map(|own| format!("{} flux", word(own))),
        method.shape.viscosity_name(),
        method.ends_name().filter(|_| method.ends != *plain),
        method.placement.filter(|&it| it != Placement::Ghost).map(|it| format!("values by {}", word(it))),
        (!method.has_same_step_count).then(|| "fewer steps in shorter intervals".into()),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
