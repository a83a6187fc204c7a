//! Compares the twin's objective with the output's. Both take the data in the cells, so they differ only if the twin's
//! boundary conditions do not give the values that the solver wrote.

use graytwin_sdk::abi::FieldRole::{Pressure, Velocity};
use graytwin_sdk::{Assumption, Stake};

use crate::equations::Flow;
use crate::patch::patches;
use crate::run::Run;
use crate::steady_flow::SteadyFlow;

/// A smaller gap between the objectives, as a share of them, can come from a solver that writes lagged values.
const LEAST_GAP: f64 = 1e-2;

/// For a fluid of constant density. It names the patch whose written values move the objective most.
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
