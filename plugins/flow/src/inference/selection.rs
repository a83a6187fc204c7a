//! The likeliest scheme of a flow of constant density, where the output names none or has no face fluxes.
//!
//! The engine compares schemes again, with all constants free. But which equations count as outliers is settled before
//! that, by the likeliest scheme, and under a wrong one the fit would pass over the errors that tell them apart.

use graytwin_sdk::abi::{BoundaryKind, FieldRole};
use graytwin_sdk::{Assumption, Stake};

use super::fit::{misfit, residuals};
use super::{fluxes, robust, scalars, zones};
use crate::boundaries::{FITS_AS_WELL, VelocityRule};
use crate::equations::Problem;
use crate::parameters::{RELAXATION, VISCOSITY};
use crate::patch::patches;
use crate::run::Run;
use crate::scheme::{Candidates, Discretization};
use crate::settings::Correction;
use crate::steady_flow::{Reading, SteadyFlow};
use crate::turbulence::Model;

const MOST_ROUNDS: usize = 6;
/// A choice must lower [`robust::misfit`] by so much, so that ties go to the usual one.
const LEAST_GAIN: f64 = 0.01;
/// The data tells a correction or a model from the chosen one if it raises that misfit by so much.
const CLEAR_LOSS: f64 = 0.2;

/// Moves the start of the relaxation factor and of the viscosity, where they are unknown.
pub fn fit_parameters(twin: &mut SteadyFlow, scheme: &Discretization) {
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

/// Makes a change that only the cells on so many boundary faces can tell, and keeps it if it fits better.
fn try_on_boundary(twin: &mut SteadyFlow, faces: usize, set: &dyn Fn(&mut Problem, bool)) -> bool {
    let (scheme, gain) = (twin.candidates.likeliest, LEAST_GAIN * faces as f64 / twin.problem.mesh.cells as f64);
    let before = misfit(twin, &scheme);
    set(&mut twin.problem, true);
    let is_better = misfit(twin, &scheme) < before - gain;
    set(&mut twin.problem, is_better);
    is_better
}

/// A plane patch along which the fluid slips may be a wall or a mirror.
fn try_slip_walls(twin: &mut SteadyFlow, run: &Run<'_>) {
    let guessed = patches(run).filter(|patch| patch.is_guessed(FieldRole::Velocity));
    for patch in guessed.filter(|patch| patch.kind(FieldRole::Velocity) == Some(BoundaryKind::Symmetry)) {
        try_on_boundary(twin, patch.faces().len(), &|problem, is_wall| {
            problem.boundaries.velocity[patch.on_boundary()].fill(VelocityRule::Slip { is_symmetry: !is_wall });
        });
    }
}

/// Keeps each habit with which the data fits better.
pub fn try_habits(twin: &mut SteadyFlow) {
    let (scheme, Problem { mesh, model, .. }) = (twin.candidates.likeliest, &twin.problem);
    let has_x_and_z = mesh.dimensions == 3 || mesh.axes[2] == 1;
    let may_show = [
        has_x_and_z,
        !model.fields().is_empty() && mesh.walls().count() > 1,
        model.needs_distance(),
        model.needs_distance(),
    ];
    // A single cell may be all that tells.
    let (gain, mut least) = (0.1 / mesh.cells as f64, None);
    for choice in (0..may_show.len()).filter(|&choice| may_show[choice]) {
        let (before, kept) = (*least.get_or_insert_with(|| misfit(twin, &scheme)), twin.problem.clone());
        twin.problem.set_habits(kept.habits.neighbours()[choice]);
        match misfit(twin, &scheme) {
            found if found < before - gain => least = Some(found),
            _ => twin.problem = kept,
        }
    }
}

/// Takes the model of the run's family that fits clearly best, unless the twin has the one that is named.
pub fn try_other_models(twin: &mut SteadyFlow, run: &Run<'_>) {
    let named = run.hints.turbulence.as_ref().and_then(|hint| Model::named(hint.model));
    if run.twin.turbulence.is_some() || named == Some(run.named_model) || run.model.family().len() == 1 {
        return;
    }
    let usual = twin.candidates.likeliest;
    let least = misfit(twin, &usual) - CLEAR_LOSS;
    let tried = run.model.family()[1..].iter().map(|&model| usual.with_model(model)).map(|it| (misfit(twin, &it), it));
    twin.candidates.likeliest =
        tried.filter(|(found, _)| *found < least).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(usual, |best| best.1);
}

/// The schemes that differ from one in a single choice.
type Steps = fn(&Candidates, Discretization) -> Vec<Discretization>;

/// Walks from a scheme to the one that fits best, one choice at a time.
pub fn walk(twin: &mut SteadyFlow, run: &Run<'_>, mut best: Discretization, steps: Steps) -> Discretization {
    for _ in 0..MOST_ROUNDS {
        fluxes::infer(twin, run, &best);
        fit_parameters(twin, &best);
        fluxes::infer(twin, run, &best);
        let least = misfit(twin, &best);
        let tried = steps(&twin.candidates, best).into_iter().map(|scheme| (misfit(twin, &scheme), scheme));
        match tried.filter(|(found, _)| *found < least - LEAST_GAIN).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, better)) => best = better,
            None => break,
        }
    }
    best
}

/// Walks from the usual scheme. Returns what the data leaves open.
pub fn select(twin: &mut SteadyFlow, run: &Run<'_>) -> Vec<Assumption> {
    for _ in 0..MOST_ROUNDS {
        twin.candidates.likeliest = walk(twin, run, twin.candidates.likeliest, Candidates::variants);
        let before = misfit(twin, &twin.candidates.likeliest);
        try_habits(twin);
        zones::infer(twin, run);
        scalars::infer(twin, run);
        // What those have explained may have swayed the walk.
        if misfit(twin, &twin.candidates.likeliest) > before - CLEAR_LOSS {
            break;
        }
    }
    let best = twin.candidates.likeliest;
    try_slip_walls(twin, run);
    fit_parameters(twin, &best);
    let of_fluxes = fluxes::infer(twin, run, &best);
    of_fluxes.into_iter().chain(open_correction(twin, &best)).collect()
}

/// On an orthogonal mesh all corrections fit alike, and differ once it moves.
fn open_correction(twin: &mut SteadyFlow, best: &Discretization) -> Option<Assumption> {
    let correction =
        if best.correction == Correction::Corrected { Correction::Uncorrected } else { Correction::Corrected };
    let is_open = twin.candidates.corrects
        && misfit(twin, &best.with_correction(correction, None)) < misfit(twin, best) + CLEAR_LOSS;
    is_open.then(|| {
        let what =
            "The data does not show whether the solver corrects its diffusion for a mesh that is not orthogonal.";
        twin.sized(
            Assumption::new(Stake::Bends, what, FITS_AS_WELL, "Set twin.correction."),
            [Reading::Correction(correction)],
        )
    })
}
