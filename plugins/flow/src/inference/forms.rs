//! Whether a run has other forms of the pressure-based scheme than the twin's usual ones, which no solver's files name.

use graytwin_sdk::abi::WallLaw;

use super::fit::misfit;
use super::robust::median;
use super::selection::{fit_parameters, walk};
use crate::boundaries::EddyRule;
use crate::equations::Flow;
use crate::parameters::{BLENDING_EXPONENT, RELAXATION, VISCOUS_SHARE};
use crate::run::Run;
use crate::scheme::Candidates;
use crate::steady_flow::SteadyFlow;
use crate::turbulence::{Model, automatic_wall};

/// The other forms are looked into if together they lower the misfit by so much.
const CLEAR_GAIN: f64 = 0.1;
/// A blend of ω is the run's if it misses half of the wall's cells by less than this share, and by less than
/// `USUAL_SHARE` of what the usual wall function misses.
const FARTHEST_OMEGA: f64 = 0.05;
const USUAL_SHARE: f64 = 0.3;
/// The usual wall function is the run's own if it misses by less than this.
const ROUNDING: f64 = 5e-3;

/// The share and the exponent with which the layers' ω best give that of the cells, and the median miss.
fn fitted_blend(cells: &[([f64; 2], f64)]) -> Option<([f64; 2], f64)> {
    let with_exponent = |exponent: f64| {
        let share = |&([viscous, log], omega): &([f64; 2], f64)| {
            (omega.powf(exponent) - log.powf(exponent)).powf(exponent.recip()) / viscous
        };
        let blend = [median(cells.iter().map(share))?, exponent];
        Some((
            blend,
            median(cells.iter().map(|&(layers, omega)| (automatic_wall::blended(layers, blend) / omega - 1.0).abs()))?,
        ))
    };
    (0..=30).filter_map(|step| with_exponent(1.0 + 0.1 * f64::from(step))).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Takes the automatic wall treatment if it gives the wall cells' ω, and the usual wall function does not.
pub fn try_automatic_wall(twin: &mut SteadyFlow) {
    let (problem, scheme) = (&twin.problem, twin.candidates.likeliest);
    let (mesh, boundaries) = (&problem.mesh, &problem.boundaries);
    let has_law = |at: usize| {
        boundaries.sets_cell[at] && matches!(boundaries.eddy[at], EddyRule::Wall(law) if law != WallLaw::Resolved)
    };
    let faces = Vec::from_iter(
        mesh.boundary_faces().filter(|&face| problem.model == Model::KOmegaSst && has_law(mesh.on_boundary(face))),
    );
    if faces.is_empty() {
        return;
    }
    let given = problem.as_run(&scheme, twin.parameters.start());
    let flow = Flow::new(problem, &given, &twin.state);
    let (model, omega) = (flow.mean_flow(), |face: usize| flow.fields[1].values[mesh.owner[face]]);
    let balances = flow.turbulence();
    let usual = median(faces.iter().map(|&face| (balances[1][mesh.owner[face]].residual() / omega(face)).abs()));
    let Some(usual) = usual.filter(|&usual| usual > ROUNDING) else { return };
    let cells = Vec::from_iter(faces.iter().map(|&face| (automatic_wall::omega_of_layers(&model, face), omega(face))));
    if let Some((blend, _)) = fitted_blend(&cells).filter(|(_, miss)| *miss < FARTHEST_OMEGA.min(USUAL_SHARE * usual)) {
        twin.candidates.likeliest.automatic_wall = true;
        for (index, value) in [VISCOUS_SHARE, BLENDING_EXPONENT].into_iter().zip(blend) {
            let [low, high] = twin.parameters.range_if_unknown(index).unwrap_or([value; 2]);
            twin.parameters.set_start(index, value.clamp(low, high));
            twin.parameters.hold(index);
        }
    }
}

/// Tries all the forms at once, since each alone hides behind the errors of the others, and then drops those that the data
/// does not ask for. It needs the output's own fluxes.
pub fn try_other_forms(twin: &mut SteadyFlow, run: &Run<'_>) {
    let usual = twin.candidates.likeliest;
    let others = twin.candidates.with_other_forms(usual);
    let (least, tried) = (misfit(twin, &usual), others.map(|scheme| (misfit(twin, &scheme), scheme)));
    let better = tried.into_iter().filter(|(found, _)| *found < least - CLEAR_GAIN).min_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((_, start)) = better {
        let best = walk(twin, run, start, Candidates::forms);
        fit_parameters(twin, &best);
        // What is left is the error of the scheme. Least squares would bend the model's constants to make up for it.
        (twin.candidates.likeliest, twin.candidates.is_settled, twin.candidates.fits) = (best, true, false);
        twin.parameters.hold(RELAXATION);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blend_of_omega_is_found_among_outliers() {
        let cell = |at: usize| ([100.0, at as f64], automatic_wall::blended([100.0, at as f64], [0.6, 1.7]));
        let mut cells = Vec::from_iter((1..200).map(cell));
        cells.iter_mut().step_by(7).for_each(|(_, omega)| *omega *= 2.0);
        let ([share, exponent], miss) = fitted_blend(&cells).unwrap();
        assert!((share - 0.6).abs() + (exponent - 1.7).abs() + miss < 1e-12, "{share} {exponent} {miss}");
    }
}
