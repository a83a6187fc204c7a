//! Checks that the objective gets the solver's values on the boundary.

use graytwin_sdk::abi::FieldRole::{Pressure, Velocity};
use graytwin_sdk::{Assumption, Stake};

use crate::equations::Flow;
use crate::patch::patches;
use crate::run::Run;
use crate::steady_flow::SteadyFlow;

/// A smaller gap between the objectives, as a share of them, can come from a solver that writes lagged values.
const LEAST_GAP: f64 = 1e-2;

/// Compares the twin's objective with the output's, in a fluid of constant density. Both take the data in the cells, so
/// they differ only if the twin's conditions do not give the values that the solver wrote. It names the patch whose
/// written values move the objective most.
pub fn of_objective(twin: &SteadyFlow, run: &Run<'_>) -> Option<Assumption> {
    let given = twin.problem.as_run(&twin.candidates.likeliest, twin.parameters.start::<f64>());
    let mut flow = Flow::new(&twin.problem, &given, &twin.state);
    let own = twin.objective.of(&flow);
    let (mut written, mut largest) = (own, (0.0, ""));
    for patch in patches(run) {
        for face in patch.faces() {
            let pressure = patch.written(Pressure, face).map(|value| value[0]);
            flow.overwrite(run.mesh.place(face), patch.written(Velocity, face), pressure);
        }
        let before = std::mem::replace(&mut written, twin.objective.of(&flow));
        if (written - before).abs() > largest.0 {
            largest = ((written - before).abs(), patch.name());
        }
    }
    let gap = (own - written).abs() / own.abs().max(written.abs());
    let what = format!(
        "The twin's objective is {:.0}% from the output's: its boundary condition on `{}` does not give the values \
         that the solver wrote there.",
        100.0 * (own / written - 1.0).abs().min(10.0),
        largest.1
    );
    let effect = "The solver's condition may also respond otherwise to the controls.";
    (gap > LEAST_GAP).then(|| Assumption::new(Stake::Bends, what, effect, Assumption::MEASURE))
}

/// In a closed domain the twin holds the pressure in one cell. That must be the solver's way, if the objective feels the
/// pressure's level. With buoyancy, solvers hold the pressure with its hydrostatic part.
pub fn of_pressure_level(twin: &SteadyFlow, run: &Run<'_>) -> Option<Assumption> {
    let (anchor, rise) = (twin.problem.anchor.as_ref()?, twin.problem.density * run.speed().powi(2));
    // A parallel run numbers the cells otherwise, so the named cell must also have the usual pressure of zero.
    if run.hints.reference_cell == Some(anchor.cell) && anchor.pressure.abs() < 1e-6 * rise && run.buoyancy.is_none() {
        return None;
    }
    let given = twin.problem.as_run(&twin.candidates.likeliest, twin.parameters.start::<f64>());
    let mut flow = Flow::new(&twin.problem, &given, &twin.state);
    let before = twin.objective.of(&flow);
    for place in run.mesh.cells..run.mesh.places() {
        flow.overwrite(place, None, Some(flow.pressure_at(place) + rise));
    }
    ((twin.objective.of(&flow) - before).abs() > 1e-6 * before.abs()).then(|| {
        Assumption::new(
            Stake::Decides,
            "No patch holds the pressure, the objective depends on its level, and the twin cannot tell how the solver holds it.",
            "The level's response to the controls is part of the gradient.",
            "Take the force on a closed surface, or the difference of two forces.",
        )
    })
}
