//! The constants, the eddy viscosity and the equations of whichever model the run has.

use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};
use super::model::Model;
use super::{automatic_wall, k_epsilon, k_omega, k_omega_sst, realizable, spalart_allmaras, wall_laws};
use crate::boundaries::EddyRule;

/// The logarithms of one more than ν_t/ν, and than the share of k that the eddies' stress makes up.
pub fn closure_arguments<T: Real>(flow: &MeanFlow<'_, T>, place: usize, textbook: T) -> [T; 2] {
    let stress = match flow.fields {
        [k, _] => textbook * flow.rate_squared(place, 1.0).sqrt() / k.values[place],
        _ => T::zero(),
    };
    [textbook / flow.viscosity[place], stress].map(|ratio| (ratio + 1.0).ln())
}

impl Model {
    /// The constants' names and the textbook's values.
    pub fn constants(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Laminar | Self::Frozen => &[],
            Self::KEpsilon => &k_epsilon::CONSTANTS,
            Self::KOmegaSst => &k_omega_sst::CONSTANTS,
            Self::SpalartAllmaras => &spalart_allmaras::CONSTANTS,
            Self::RealizableKEpsilon => &realizable::CONSTANTS,
            Self::RngKEpsilon => &k_epsilon::RNG_CONSTANTS,
            Self::KOmega => &k_omega::CONSTANTS,
        }
    }

    /// Where they stand among those of its family.
    pub fn constants_in_family(self) -> std::ops::Range<usize> {
        let first = self.family().iter().take_while(|&&other| other != self).map(|other| other.constants().len()).sum();
        first..first + self.constants().len()
    }

    /// The same to all their digits.
    pub fn published_constants(self) -> impl Iterator<Item = (&'static str, f64)> {
        self.constants().iter().map(|&(name, value)| (name, if name == "sigmaNut" { 2.0 / 3.0 } else { value }))
    }

    /// The eddy viscosity that the model's fields give at a place.
    pub fn eddy_viscosity<T: Real>(self, flow: &MeanFlow<'_, T>, place: usize) -> T {
        let textbook = self.textbook_viscosity(flow, place);
        flow.closures.zip(flow.eddy_closure).map_or(textbook, |(closures, index)| {
            textbook * closures.value(index, closure_arguments(flow, place, textbook))
        })
    }

    pub(super) fn textbook_viscosity<T: Real>(self, flow: &MeanFlow<'_, T>, place: usize) -> T {
        match flow.scheme.model_for(self) {
            Self::Laminar | Self::Frozen => T::zero(),
            Self::KEpsilon | Self::RngKEpsilon => k_epsilon::eddy_viscosity(flow, place),
            Self::RealizableKEpsilon => realizable::eddy_viscosity(&flow.point(place)),
            Self::KOmega => flow.fields[0].values[place] / flow.fields[1].values[place],
            Self::KOmegaSst => k_omega_sst::eddy_viscosity(&flow.point(place)),
            Self::SpalartAllmaras => spalart_allmaras::eddy_viscosity(&flow.point(place)),
        }
    }

    /// The eddy viscosity on a boundary face, where its cell has `inside`.
    pub fn on_boundary<T: Real>(self, flow: &MeanFlow<'_, T>, face: usize, inside: T) -> T {
        let mesh = flow.operators.mesh;
        match flow.boundaries.eddy[mesh.on_boundary(face)] {
            EddyRule::Fixed(value) => T::from(value),
            EddyRule::ZeroGradient => inside,
            EddyRule::Calculated => self.eddy_viscosity(flow, mesh.place(face)),
            EddyRule::Wall(_) if flow.scheme.automatic_wall => automatic_wall::eddy_viscosity(flow, face),
            EddyRule::Wall(law) => wall_laws::eddy_viscosity(flow, face, law),
            EddyRule::Learned { by_k, closure, written } => {
                wall_laws::learned(flow, face, by_k, closure).unwrap_or(T::from(written))
            }
        }
    }

    /// For each of its fields, each cell's equation. `eddy` is the eddy viscosity at each place.
    #[inline(never)]
    pub fn balances<T: Real>(self, flow: &MeanFlow<'_, T>, eddy: &[T]) -> Vec<Vec<Balance<T>>> {
        match flow.scheme.model_for(self) {
            Self::Laminar | Self::Frozen => Vec::new(),
            Self::KEpsilon => k_epsilon::balances(flow, eddy, k_epsilon::standard).into(),
            Self::RngKEpsilon => k_epsilon::balances(flow, eddy, k_epsilon::rng).into(),
            Self::RealizableKEpsilon => k_epsilon::balances(flow, eddy, realizable::sources).into(),
            Self::KOmega => k_omega::balances(flow, eddy).into(),
            Self::KOmegaSst => k_omega_sst::balances(flow, eddy).into(),
            Self::SpalartAllmaras => vec![spalart_allmaras::balances(flow)],
        }
    }
}
