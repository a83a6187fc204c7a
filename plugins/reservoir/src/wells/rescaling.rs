//! Connection factors that are set so as to give a stated productivity, as by WELPI.

use graytwin_sdk::{Inputs, Real};

use super::step::WellStep;
use super::well::{Perforation, WellSpec};
use crate::cell::Moment;
use crate::fluids::dot;

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// At the start of the step, with the run's factors.
    fn productivity(&self, well: &WellSpec, weights: [f64; 3]) -> T {
        let of_connection = |perforation: &Perforation| {
            let (outward, inward) = self.earlier_inlet(perforation.cell);
            dot(if well.injects.is_some() { inward } else { outward }, weights.map(T::from)) * perforation.factor
        };
        well.perforations.iter().map(of_connection).fold(T::zero(), |sum, each| sum + each)
    }

    /// The share by which the factors must grow to make the well as productive at the step's start as it is in `frame`.
    pub fn excess_factor(&self, well: &WellSpec, weights: [f64; 3], frame: &[f64]) -> T {
        let state = T::constants(&frame[..self.before.state.len()]);
        let shown = Moment { state: &state, memories: &state[self.model.layout.memories()..], ..*self.before };
        let wanted = WellStep { before: &shown, ..*self }.productivity(well, weights);
        let found = self.productivity(well, weights);
        if wanted.value() > 0.0 && found.value() > 0.0 { wanted / found - 1.0 } else { T::zero() }
    }
}
