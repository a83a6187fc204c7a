//! Which solver `system/controlDict` names: an application of its own, or a module of the Foundation's `foamRun`.

use super::dictionary::Dictionary;

const RUNNER: &str = "foamRun";

/// The program that solves the case.
pub fn program(controls: &Dictionary) -> Option<&str> {
    controls.word("application").or_else(|| controls.word("solver").map(|_| RUNNER))
}

pub fn is_modular(controls: &Dictionary) -> bool {
    program(controls) == Some(RUNNER)
}

/// The name that tells which equations are solved.
pub fn equations(controls: &Dictionary) -> Option<&str> {
    controls.word("solver").filter(|_| is_modular(controls)).or_else(|| program(controls))
}

/// The dictionary of `system/fvSolution` that steers the iteration. `foamRun` takes SIMPLE only if there is no PIMPLE.
pub fn algorithm(controls: &Dictionary, solution: &Dictionary) -> &'static str {
    if is_modular(controls) && solution.child("PIMPLE").is_some() { "PIMPLE" } else { "SIMPLE" }
}
