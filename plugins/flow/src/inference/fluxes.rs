//! The face fluxes of output that has none: those that a scheme gives with the data's velocity and pressure.

use graytwin_sdk::{Assumption, Stake};

use crate::equations::Flow;
use crate::run::Run;
use crate::scheme::Discretization;
use crate::steady_flow::SteadyFlow;

const MOST_PASSES: usize = 100;
/// They have settled once none changes by more than this share of its scale.
const SETTLED: f64 = 1e-9;
/// A cell whose net flux is over this share of its scale does not conserve mass.
const LEAK: f64 = 1e-4;

/// Puts them into the twin's state, from the start of an interpolation. Returns the doubt if they do not conserve mass:
/// the twin would then keep that as a source, and may settle on another branch of its equations.
pub fn infer(twin: &mut SteadyFlow, run: &Run<'_>, scheme: &Discretization) -> Option<Assumption> {
    if twin.has_flux {
        return None;
    }
    let (problem, width) = (&twin.problem, twin.problem.width());
    let (given, first) = (problem.as_run(scheme, twin.parameters.start()), width * run.mesh.cells);
    let mut flow = Flow::new(problem, &given, &twin.state);
    flow.flux.clone_from(&run.flux);
    for _ in 0..MOST_PASSES {
        let before = flow.flux.clone();
        flow.infer_fluxes(1);
        if (0..before.len()).all(|face| (flow.flux[face] - before[face]).abs() < SETTLED * twin.scales[first + face]) {
            break;
        }
    }
    let scales = twin.scales[run.mesh.dimensions..].iter().step_by(width);
    let leaks =
        flow.net(&|face| flow.flux[face]).into_iter().zip(scales).filter(|(net, scale)| net.abs() > LEAK * **scale);
    let count = leaks.count();
    twin.state[first..].copy_from_slice(&flow.flux);
    (count > 0).then(|| {
        Assumption::new(
            Stake::Bends,
            format!(
                "The output has no face fluxes, and those that the twin infers do not conserve mass in {count} cells."
            ),
            "The solver's fluxes are then others, and so may be its response to the controls.",
            "Give the solver's own case, with its fluxes.",
        )
    })
}
