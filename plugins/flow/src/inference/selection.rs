//! The likeliest scheme of a flow of constant density, and its face fluxes, where the output has neither.
//!
//! The engine compares schemes again, with all constants free. But which equations count as outliers is settled before
//! that, by the likeliest scheme, and under a wrong one its errors would pass for a limit cycle.

use graytwin_sdk::abi::{BoundaryKind, FieldRole};
use graytwin_sdk::{Assumption, Stake};

use super::robust;
use crate::boundaries::{FITS_AS_WELL, VelocityRule};
use crate::equations::Flow;
use crate::parameters::{RELAXATION, VISCOSITY};
use crate::patch::patches;
use crate::run::Run;
use crate::scheme::Discretization;
use crate::settings::Correction;
use crate::steady_flow::{Reading, SteadyFlow};

const MOST_ROUNDS: usize = 6;
/// A choice must lower [`robust::misfit`] by so much, so that ties go to the usual one.
const LEAST_GAIN: f64 = 0.01;
/// The data tells a correction from the chosen one if it raises that misfit by so much.
const CLEAR_LOSS: f64 = 0.2;

fn residuals(twin: &SteadyFlow, scheme: &Discretization, parameters: Vec<f64>) -> Vec<f64> {
    twin.data_residuals(&twin.problem.as_run(scheme, parameters)).concat()
}

fn misfit(twin: &SteadyFlow, scheme: &Discretization) -> f64 {
    robust::misfit(&residuals(twin, scheme, twin.parameters.start()))
}

/// Moves the start of the relaxation factor and of the viscosity, where they are unknown.
fn fit_parameters(twin: &mut SteadyFlow, scheme: &Discretization) {
    for index in [VISCOSITY, RELAXATION] {
        let Some(range) = twin.parameters.range_if_unknown(index) else { continue };
        let start = twin.parameters.start::<f64>();
        let with = |value: f64| {
            let mut parameters = start.clone();
            parameters[index] = value;
            residuals(twin, scheme, parameters)
        };
        let value = robust::fit(start[index], range, &with);
        twin.parameters.set_start(index, value);
    }
}

/// A plane patch along which the fluid slips may be a wall or a mirror. Takes whichever fits better.
fn try_slip_walls(twin: &mut SteadyFlow, run: &Run<'_>, scheme: &Discretization, least: &mut f64) {
    let guessed = patches(run).filter(|patch| patch.is_guessed(FieldRole::Velocity));
    for patch in guessed.filter(|patch| patch.kind(FieldRole::Velocity) == Some(BoundaryKind::Symmetry)) {
        let set = |twin: &mut SteadyFlow, is_symmetry: bool| {
            twin.problem.boundaries.velocity[patch.on_boundary()].fill(VelocityRule::Slip { is_symmetry });
        };
        set(twin, false);
        let found = misfit(twin, scheme);
        // Only the cells on the patch can tell.
        let gain = LEAST_GAIN * patch.faces().len() as f64 / run.mesh.cells as f64;
        if found < *least - gain { *least = found } else { set(twin, true) }
    }
}

/// Walks from the usual scheme to the one that fits best, one choice at a time. Returns what the data leaves open.
pub fn select(twin: &mut SteadyFlow, run: &Run<'_>) -> Option<Assumption> {
    let (mut best, mut least) = (twin.candidates.likeliest, f64::INFINITY);
    for _ in 0..MOST_ROUNDS {
        fit_parameters(twin, &best);
        least = misfit(twin, &best);
        let tried = twin.candidates.variants(best).into_iter().map(|scheme| (misfit(twin, &scheme), scheme));
        match tried.filter(|(found, _)| *found < least - LEAST_GAIN).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some(better) => (least, best) = better,
            None => break,
        }
    }
    try_slip_walls(twin, run, &best, &mut least);
    twin.candidates.likeliest = best;
    if !twin.has_flux {
        let given = twin.problem.as_run(&best, twin.parameters.start());
        let mut flow = Flow::new(&twin.problem, &given, &twin.state);
        flow.settle_fluxes();
        let (flux, first) = (flow.flux, twin.problem.width() * run.mesh.cells);
        twin.state[first..].copy_from_slice(&flux);
    }

    let correction =
        if best.correction == Correction::Corrected { Correction::Uncorrected } else { Correction::Corrected };
    let is_open =
        twin.candidates.corrects && misfit(twin, &best.with_correction(correction, None)) < least + CLEAR_LOSS;
    is_open.then(|| {
        let what = "The mesh is too near to orthogonal to show whether the solver corrects its diffusion.";
        twin.sized(
            Assumption::new(Stake::Bends, what, FITS_AS_WELL, "Set twin.correction."),
            [Reading::Correction(correction)],
        )
    })
}
