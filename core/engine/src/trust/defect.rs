//! When a twin corrects its defect, and so takes its gradient at the data in place of its own solution.

use graytwin_abi::{Description, Model};

use crate::closures::unknowns::Unknowns;
use crate::trained::{Figures, Trained};

/// A steady twin whose data leaves less than this in its equations has the data for its solution, to all digits that matter.
const SOLVED: f64 = 4e-7;
/// From this mismatch on a fit is poor: the twin's own solution is a worse place for a gradient than the data.
pub(crate) const POOR_FIT: f64 = 1e-3;
/// Rounding explains a truncation error of so many times the data's precision.
pub(crate) const ROUNDING: f64 = 10.0;

/// Whether the data of a steady run solves the twin's equations as well as its solver did its own, and closely.
pub(crate) fn is_solved(truncation_error: f64, solver_error: f64) -> bool {
    truncation_error < solver_error.min(SOLVED)
}

/// Whether a truncation error is beyond what the simulator's early stop and the data's rounding explain.
pub(crate) fn is_of_equations(truncation_error: f64, solver_error: f64, precision: f64) -> bool {
    truncation_error >= solver_error.max(ROUNDING * precision)
}

impl Figures {
    /// The mismatch that neither noise nor rounding explains. It is 1 if the twin's own run diverges.
    pub(crate) fn unexplained(&self) -> f64 {
        let beyond_rounding = |mismatch: f64| (mismatch * self.systematic_share).powi(2) - self.data_precision.powi(2);
        self.mismatch.map_or(1.0, |mismatch| beyond_rounding(mismatch).max(0.0).sqrt())
    }
}

impl Trained {
    /// A defect that comes from the simulator's early stop or from rounding is no part of the equations, and is not kept. An
    /// unsteady twin keeps any other once it matters, and a steady twin always, since that also saves its solve. A twin
    /// that diverges by itself has no other way to a gradient.
    pub(crate) fn corrects_defect(&self, run: &Description) -> bool {
        let Figures { truncation_error: error, data_precision, .. } = self.figures;
        let is_of_equations = is_of_equations(error, run.solver_error, data_precision);
        match run.intervals {
            _ if self.figures.mismatch.is_none() => true,
            1 => is_of_equations || is_solved(error, run.solver_error),
            _ => is_of_equations && self.figures.unexplained() > POOR_FIT,
        }
    }

    /// The model that gives the gradient of this run, and its response to other controls.
    pub fn model_for(&self, run: &Description) -> Model {
        self.model_like(&self.unknowns, run)
    }

    /// The same with other unknowns.
    pub(crate) fn model_like(&self, unknowns: &Unknowns, run: &Description) -> Model {
        let mut model = unknowns.model();
        model.corrects_defect = self.corrects_defect(run);
        model
    }
}
