//! What the formulas show of the physics: which fields form waves together, and which are a fluid's.

use graytwin_sdk::{Error, Result};

use crate::equations::Term;
use crate::scope::Scope;
use crate::symbolic::{Graph, Program};
use crate::unknowns::Probe;

/// The most fields whose fluxes depend on each other.
const MOST_COUPLED: usize = 12;

/// Fields whose fluxes along an axis are ρ u, ρ u² + p, u (E + p), and for all others u times the field.
#[derive(Clone, Copy)]
pub struct Fluid {
    pub density: usize,
    pub momentum: usize,
    pub energy: Option<usize>,
}

/// The structure along one axis.
#[derive(Clone)]
pub struct Along {
    /// Sets of fields whose fluxes depend on each other. A field with no flux and no part in any is in none.
    pub groups: Vec<Vec<usize>>,
    pub fluid: Option<Fluid>,
    /// The field that changes its sign in a mirror, if the law has that symmetry.
    pub odd: Option<usize>,
}

#[derive(Clone)]
pub struct Structure {
    pub axes: Vec<Along>,
    pub has_diffusion: bool,
    /// Whether a diffusivity depends on the fields or the place.
    pub diffusion_varies: bool,
    pub has_source: bool,
}

pub fn agree(left: impl Iterator<Item = f64>, right: &[f64]) -> bool {
    let size = right.iter().fold(0.0, |size, value| value.abs().max(size));
    left.zip(right).all(|(left, right)| (left - right).abs() <= 1e-9 * size)
}

fn groups(scope: &Scope<'_>, fluxes: &[Term]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (field, jet) in fluxes.iter().map(|flux| scope.jet(flux)).enumerate().filter(|(_, jet)| !jet.value.is_zero()) {
        let mut joined: Vec<usize> = (0..fluxes.len()).filter(|&by| by == field || !jet.slopes[by].is_zero()).collect();
        let (touched, others): (Vec<_>, _) =
            groups.into_iter().partition(|group| group.iter().any(|it| joined.contains(it)));
        groups = others;
        joined.extend(touched.concat());
        joined.sort_unstable();
        joined.dedup();
        groups.push(joined);
    }
    groups
}

impl Along {
    fn new(probe: &Probe<'_>, scope: &Scope<'_>, axis: usize) -> Self {
        let (frames, terms, trial) = (probe.frames, &probe.equations.fluxes[axis], probe.generic_trial());
        let (fields, cells) = (frames.fields(), frames.cells);
        let state = probe.generic_state();
        let fluxes = probe.values(terms, &state, frames.times[0], &trial);
        let field = |field: usize| &state[field * cells..][..cells];
        let groups = groups(scope, terms);

        let is_odd = |&odd: &usize| {
            let mut mirrored = state.clone();
            mirrored[odd * cells..][..cells].iter_mut().for_each(|value| *value = -*value);
            let mirrored = probe.values(terms, &mirrored, frames.times[0], &trial);
            let sign = |field: usize| if field == odd { 1.0 } else { -1.0 };
            groups.iter().any(|group| group.len() > 1 && group.contains(&odd))
                && (0..fields).all(|at| agree(mirrored[at].iter().map(|flux| flux * sign(at)), &fluxes[at]))
        };
        let as_fluid = |density: usize| {
            let momentum =
                (0..fields).find(|&at| at != density && agree(field(at).iter().copied(), &fluxes[density]))?;
            let velocity = |cell: usize| field(momentum)[cell] / field(density)[cell];
            let pressure = |cell: usize| fluxes[momentum][cell] - velocity(cell) * field(momentum)[cell];
            let carries = |at: usize, work: f64| {
                agree((0..cells).map(|cell| velocity(cell) * (field(at)[cell] + work * pressure(cell))), &fluxes[at])
            };
            let group = groups.iter().find(|group| group.contains(&density))?;
            let others: Vec<usize> = group.iter().copied().filter(|&at| at != momentum && !carries(at, 0.0)).collect();
            let is_sound =
                frames.ranges[density].0 > 0.0 && others.len() <= 1 && others.iter().all(|&at| carries(at, 1.0));
            is_sound.then(|| Fluid { density, momentum, energy: others.first().copied() })
        };
        let (fluid, odd) = ((0..fields).find_map(as_fluid), (0..fields).rfind(is_odd));
        Self { odd: fluid.map(|fluid| fluid.momentum).filter(is_odd).or(odd), groups, fluid }
    }
}

impl Structure {
    pub fn new(probe: &Probe<'_>) -> Result<Self> {
        let (graph, equations) = (Graph::default(), probe.equations);
        let scope = Scope::of_cells(equations, &graph);
        let axes: Vec<Along> = (0..probe.grid.axes.len()).map(|axis| Along::new(probe, &scope, axis)).collect();
        if axes.iter().flat_map(|along| &along.groups).any(|group| group.len() > MOST_COUPLED) {
            return Err(Error::config(
                "twin.equations",
                format!("the fluxes of at most {MOST_COUPLED} fields may depend on each other"),
            ));
        }
        let diffusivities: Vec<_> = equations.diffusivities.iter().flatten().map(|term| scope.value(term)).collect();
        let program = Program::new(&graph, &diffusivities);
        Ok(Self {
            has_diffusion: diffusivities.iter().any(|diffusivity| !diffusivity.is_zero()),
            diffusion_varies: (0..equations.fields.len() + axes.len()).any(|input| program.uses(input)),
            has_source: equations.sources.iter().any(|term| !scope.value(term).is_zero()),
            axes,
        })
    }

    pub fn largest_group(&self) -> usize {
        self.axes.iter().flat_map(|along| &along.groups).map(Vec::len).max().unwrap_or(0)
    }

    pub fn has_flux(&self) -> bool {
        self.largest_group() > 0
    }

    pub fn is_system(&self) -> bool {
        self.largest_group() > 1
    }

    pub fn has_contacts(&self) -> bool {
        self.largest_group() > 2 && self.axes.iter().all(|along| along.fluid.is_some())
    }
}
