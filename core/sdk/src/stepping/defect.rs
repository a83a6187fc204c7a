//! Defect correction: the twin solves R(u, c) = R(u_data, c₀), so that the data is its solution at the run's controls c₀.
//!
//! The right side is the defect. It is a constant, so it changes where derivatives are taken, and none of them.

use super::trajectory::Event;
use crate::inputs::PrimalInputs;
use crate::physics::{Equations, StepId};

pub(crate) enum Defect {
    /// The residuals that the data leaves in the equations of a steady twin.
    Residuals(Vec<f64>),
    /// For each interval but the first, the jump that puts the twin back on the data at its start.
    Jumps(Vec<Vec<f64>>),
}

impl Defect {
    /// `as_run` has the run's own controls.
    pub fn of_steady(equations: &dyn Equations, as_run: &PrimalInputs<'_>) -> Self {
        let data = equations.state_at(0, None, as_run);
        Self::Residuals(equations.residual(StepId::new(0, 0), &data, &data, as_run))
    }

    /// From the events of an anchored run at the run's own controls.
    pub fn of_unsteady(equations: &dyn Equations, as_run: &PrimalInputs<'_>, events: &[Event]) -> Self {
        let jump = |event: &Event| {
            let Event::Start { frame, reached: Some(reached) } = event else { return None };
            let data = equations.state_at(*frame, Some(&reached[..]), as_run);
            Some(data.iter().zip(reached.iter()).map(|(data, reached)| data - reached).collect())
        };
        Self::Jumps(events.iter().filter_map(jump).collect())
    }

    pub fn residuals(&self) -> &[f64] {
        match self {
            Self::Residuals(residuals) => residuals,
            Self::Jumps(_) => &[],
        }
    }

    pub fn jump_before(&self, interval: usize) -> Option<&[f64]> {
        match self {
            Self::Residuals(_) => None,
            Self::Jumps(jumps) => Some(jumps.get(interval.checked_sub(1)?)?),
        }
    }
}
