//! The turbulence models: which one a run has, its constants, and its equations.

mod advected_distance;
mod k_epsilon;
mod k_omega_sst;
pub mod learned;
mod spalart_allmaras;
pub mod wall_laws;

pub use advected_distance::AdvectedDistance;
use graytwin_sdk::{Real, Solution};

use crate::boundaries::{Boundaries, Rule};
use crate::closures::Closures;
use crate::scheme::{Discretization, TURBULENCE};
use graytwin_finite_volume::operators::{Component, Operators};
use graytwin_mesh::{Vector, sum};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Laminar,
    /// The eddy viscosity stays that of the run.
    Frozen,
    KEpsilon,
    KOmegaSst,
    SpalartAllmaras,
}

/// What a model reads of the flow. Lists are over places.
pub struct Flow<'a, T> {
    pub operators: &'a Operators<'a, T>,
    pub scheme: &'a Discretization,
    pub flux: &'a [T],
    pub density: &'a [T],
    /// The kinematic one.
    pub viscosity: &'a [T],
    /// Each cell's divergence of the velocity; empty where the density is constant.
    pub dilatation: Vec<T>,
    /// The gradient of each component of the velocity.
    pub shear: &'a [[Vector<T>; 3]],
    pub velocity: &'a [Component<T>],
    pub distance: &'a [T],
    /// The model's own fields.
    pub fields: &'a [Component<T>],
    /// κ and E of the law of the wall.
    pub wall_constants: [T; 2],
    pub constants: &'a [T],
    pub boundaries: &'a Boundaries,
    pub closures: Option<&'a dyn Closures<T>>,
    /// The index of the closure that corrects the eddy viscosity, if there is one.
    pub eddy_closure: Option<usize>,
}

impl<T: Real> Flow<'_, T> {
    /// Half the sum of the squares of G + `sign` Gᵀ: the square of the strain rate for 1, of the vorticity for -1.
    fn rate_squared(&self, place: usize, sign: f64) -> T {
        let (shear, axes) = (&self.shear[place], 0..self.operators.mesh.dimensions);
        let pairs = axes.flat_map(|i| (0..=i).map(move |j| (i, j)));
        sum(pairs
            .map(|(i, j)| (shear[i].parts[j] + shear[j].parts[i] * sign).square() * if i == j { 0.5 } else { 1.0 }))
    }

    /// The production of k over the eddy viscosity.
    fn stirring(&self, cell: usize) -> T {
        let expansion = sum((0..self.operators.mesh.dimensions).map(|axis| self.shear[cell][axis].parts[axis]));
        self.rate_squared(cell, 1.0) - expansion.square() * (2.0 / 3.0)
    }

    /// The share of k that expansion takes in a unit of time.
    fn swelling(&self, cell: usize) -> T {
        self.dilatation.get(cell).map_or(T::zero(), |&rate| rate * (2.0 / 3.0))
    }

    /// What leaves each cell of one of the model's fields, per mass.
    fn outflow(&self, field: usize, diffusivity: impl Fn(usize) -> T) -> Vec<T> {
        let Self { operators, fields, flux, density, .. } = self;
        let diffusivity: Vec<T> =
            (0..operators.mesh.places()).map(|place| diffusivity(place) * density[place]).collect();
        let transport = self.scheme.transport(TURBULENCE + field);
        let totals = operators.scalar_outflow(&fields[field], transport, Some(&diffusivity), flux);
        let masses = operators.geometry.volumes.iter().zip(*density).map(|(&volume, &density)| volume * density);
        totals.into_iter().zip(masses).map(|(total, mass)| total / mass).collect()
    }
}

/// One cell's equation for one field.
#[derive(Clone, Copy)]
pub enum Balance<T> {
    /// What leaves less what is made, per mass, and the rate of the sink.
    Transported(T, T),
    /// How far the value lies from that of the wall function.
    Set(T),
}

impl<T> Balance<T> {
    pub fn gap(self) -> T {
        let (Self::Transported(gap, _) | Self::Set(gap)) = self;
        gap
    }
}

impl Model {
    /// The model that the dictionary names, or else the one whose fields are there. With `nearest`, that one also stands in
    /// for a model that the twin lacks.
    pub fn of(solution: &Solution, nearest: bool) -> Self {
        let has = |name: &str| solution.fields.iter().any(|field| field.name == name);
        let named = solution.settings.get("turbulence/model").map(String::as_str);
        let known = [Self::KOmegaSst, Self::KEpsilon, Self::SpalartAllmaras].into_iter();
        let mut fitting = known.filter(|model| has("nut") && model.fields().iter().all(|field| has(field)));
        let stand_in = fitting.clone().next().filter(|_| nearest);
        let other = if has("nut") || named.is_some() { Self::Frozen } else { Self::Laminar };
        match named {
            Some("laminar") => Self::Laminar,
            _ => fitting.find(|model| named.is_none_or(|name| name == model.name())).or(stand_in).unwrap_or(other),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Laminar => "laminar",
            Self::Frozen => "frozen",
            Self::KEpsilon => "kEpsilon",
            Self::KOmegaSst => "kOmegaSST",
            Self::SpalartAllmaras => "SpalartAllmaras",
        }
    }

    /// Whether its equations have the distance to the wall, beside its wall functions.
    pub fn needs_distance(self) -> bool {
        matches!(self, Self::KOmegaSst | Self::SpalartAllmaras)
    }

    /// Those that it transports.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Laminar | Self::Frozen => &[],
            Self::KEpsilon => &["k", "epsilon"],
            Self::KOmegaSst => &["k", "omega"],
            Self::SpalartAllmaras => &["nuTilda"],
        }
    }

    /// Their names and the textbook's values.
    pub fn constants(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Laminar | Self::Frozen => &[],
            Self::KEpsilon => &k_epsilon::CONSTANTS,
            Self::KOmegaSst => &k_omega_sst::CONSTANTS,
            Self::SpalartAllmaras => &spalart_allmaras::CONSTANTS,
        }
    }

    /// The eddy viscosity that the model's fields give at a place.
    pub fn eddy_viscosity<T: Real>(self, flow: &Flow<'_, T>, place: usize) -> T {
        let textbook = self.textbook_viscosity(flow, place);
        flow.closures.zip(flow.eddy_closure).map_or(textbook, |(closures, index)| {
            textbook * closures.value(index, learned::eddy_arguments(flow, place, textbook))
        })
    }

    fn textbook_viscosity<T: Real>(self, flow: &Flow<'_, T>, place: usize) -> T {
        match self {
            Self::Laminar | Self::Frozen => T::zero(),
            Self::KEpsilon => k_epsilon::eddy_viscosity(flow, place),
            Self::KOmegaSst => k_omega_sst::eddy_viscosity(flow, place),
            Self::SpalartAllmaras => spalart_allmaras::eddy_viscosity(flow, place),
        }
    }

    /// The eddy viscosity on a boundary face, where its cell has `inside`.
    pub fn on_boundary<T: Real>(self, flow: &Flow<'_, T>, face: usize, inside: T) -> T {
        let mesh = flow.operators.mesh;
        match flow.boundaries.eddy[mesh.on_boundary(face)] {
            Rule::Fixed([value, ..]) => T::from(value),
            Rule::Calculated => self.eddy_viscosity(flow, mesh.place(face)),
            Rule::LogLaw => wall_laws::log_law(flow, face),
            Rule::VelocityLogLaw => wall_laws::velocity_log_law(flow, face),
            Rule::Spalding => wall_laws::spalding(flow, face),
            Rule::Blended => wall_laws::blended(flow, face),
            Rule::Learned { by_k, closure, written } => {
                wall_laws::learned(flow, face, by_k, closure).unwrap_or(T::from(written))
            }
            _ => inside,
        }
    }

    /// For each of its fields, each cell's equation. `eddy` is the eddy viscosity at each place.
    #[inline(never)]
    pub fn balances<T: Real>(self, flow: &Flow<'_, T>, eddy: &[T]) -> Vec<Vec<Balance<T>>> {
        match self {
            Self::Laminar | Self::Frozen => Vec::new(),
            Self::KEpsilon => k_epsilon::balances(flow, eddy).into(),
            Self::KOmegaSst => k_omega_sst::balances(flow, eddy).into(),
            Self::SpalartAllmaras => vec![spalart_allmaras::balances(flow)],
        }
    }
}
