//! The proof that the input which graytwin writes is the user's model: at the controls of their run, it gives their run.

use graytwin_abi::Query;
use graytwin_engine::Trained;
use graytwin_study::failure::{Failure, Result};
use graytwin_study::study::{OpenRun, Study};
use graytwin_study::text;

use super::outcome::Reading;

/// Two runs of one model may differ by this share, as with other tolerances or on other numbers of cores.
const TOLERANCE: f64 = 0.01;
/// An objective near zero may differ by what this share of each control's scale would change.
const NEGLIGIBLE_MOVE: f64 = 1e-4;
const YOURS: &str = "your run";

pub struct Proof<'a> {
    pub study: &'a Study,
    /// The user's run.
    pub given: &'a OpenRun,
    /// The run of the written input.
    pub made: &'a Reading<'a>,
    /// What that input is made from.
    pub origin: &'a str,
}

impl Proof<'_> {
    /// All that needs no trained twin.
    pub fn compare_outlines(&self) -> Result<()> {
        let Some(made) = &self.made.output else {
            let what = "`simulator.output` names no run that can be read, so the input is not compared with your run";
            self.study.config.context.warn(what);
            return Ok(());
        };
        let parting = self.given.outline.parting(&made.outline, YOURS, TOLERANCE);
        parting.map_or(Ok(()), |parting| Err(self.refusal(&parting)))
    }

    pub fn compare_objectives(&self, trained: &Trained) -> Result<()> {
        let Some(made) = &self.made.output else { return Ok(()) };
        let [made, given] = [self.study.objective_in(made, trained)?, self.study.objective_in(self.given, trained)?];
        if (made - given).abs() <= TOLERANCE * given.abs() || self.twin_explains(trained, made, given) {
            return Ok(());
        }
        let [made, given] = [made, given].map(|it| text::quantity(it, &self.study.twin().description().objective_unit));
        Err(self.refusal(&format!("has the objective {made}, and {YOURS} has {given}")))
    }

    /// Whether the objective is near zero, or the user's run only stopped short of where its own twin converges.
    fn twin_explains(&self, trained: &Trained, made: f64, given: f64) -> bool {
        let (twin, mut query) = (self.given.twin(), Query::default());
        query.tolerates_unsolved = true;
        let Ok(found) = twin.adjoint(&trained.model_for(twin.description()), &query) else { return false };
        let changes = found.controls.iter().zip(&twin.description().controls).map(|(slope, it)| slope * it.scale);
        (made - given).abs() <= NEGLIGIBLE_MOVE * changes.fold(0.0, f64::hypot)
            || (made - found.value).abs() <= TOLERANCE * found.value.abs()
    }

    fn refusal(&self, parting: &str) -> Failure {
        let (given, made) = (self.given.entry.path.display(), self.made.run.folder.display());
        let origin = self.origin;
        Failure::simulator(format!(
            "{origin} does not give your run again. At the same controls, its run {parting}\n  \
             Yours is in `{given}`, and the new one in `{made}`\n  \
             If that input has changed since, or your run is not whole or converged, make your run anew; graytwin does so \
             if you name a deck in place of its output. If you run the simulator with other options, give them in \
             `simulator.command`. To go on without this proof, set `simulator.proof = false`"
        ))
    }
}
