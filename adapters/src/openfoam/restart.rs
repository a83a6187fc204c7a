//! The entries that make a copy start from its folder `0`, write its end in full, and converge as far as differences need.

use std::path::Path;

use graytwin_abi::Result;

use super::copy::CaseCopy;
use super::dictionary::Dictionary;
use super::parser::Parser;
use super::solver;
use crate::source::fault;

const CONTROLS: &str = "system/controlDict";
const SOLUTION: &str = "system/fvSolution";
const LEAST_ITERATIONS: f64 = 200.0;
const TOLERANCE: f64 = 1e-13;

fn read(case: &Path, name: &str) -> Result<Dictionary> {
    Parser::open_for_a_run(&case.join(name), case)?.dictionary()
}

/// An entry within the dictionary `key` of `parent`.
fn within(parent: &Dictionary, key: &str, entry: &str) -> String {
    let quote = if parent.is_pattern(key) { "\"" } else { "" };
    format!("{quote}{key}{quote} {{ {entry}; }}")
}

/// Both sides of a difference must take the same iterations, so no residual may end the run or a linear solve early.
fn tight_tolerances(controls: &Dictionary, solution: &Dictionary) -> String {
    let mut text = format!("{} {{ residualControl {{ p 0; }} }}\n", solver::algorithm(controls, solution));
    let Some(solvers) = solution.child("solvers") else { return text };
    for (key, solver) in solvers.children() {
        let own = solver.word("tolerance").and_then(|word| word.parse().ok());
        let entry = format!("tolerance {:e}", TOLERANCE.min(own.unwrap_or(TOLERANCE)));
        text += &format!("solvers {{ {} }}\n", within(solvers, key, &entry));
    }
    text
}

/// Turns off the functions that would end the run by a criterion of their own.
fn no_early_end(controls: &Dictionary) -> String {
    let Some(functions) = controls.child("functions") else { return String::new() };
    let ending = functions.children().filter(|(_, function)| function.word("type") == Some("runTimeControl"));
    ending.map(|(key, _)| format!("functions {{ {} }}\n", within(functions, key, "enabled false"))).collect()
}

/// `reached` is the time that the case has reached.
pub fn prepare(copy: &mut CaseCopy, case: &Path, reached: f64, is_for_differences: bool) -> Result<()> {
    let controls = read(case, CONTROLS)?;
    let number = |key: &str| {
        let value = controls.word(key).and_then(|word| word.parse().ok()).filter(|value: &f64| *value > 0.0);
        value.ok_or_else(|| fault(&case.join(CONTROLS), format!("has no plain `{key}` above 0. Write one")))
    };
    copy.solver = solver::program(&controls).map(String::from);
    let step = number("deltaT")?;
    let iterations =
        if is_for_differences { (reached / step).max(LEAST_ITERATIONS) } else { number("endTime")? / step };
    let (iterations, end) = (iterations.round(), iterations.round() * step);
    let mut text = format!(
        "startFrom startTime;\nstartTime 0;\nstopAt endTime;\nendTime {end};\nwriteControl timeStep;\n\
         writeInterval {iterations};\nwriteFormat ascii;\nwritePrecision 15;\n"
    );
    if is_for_differences {
        text += &no_early_end(&controls);
        copy.append(SOLUTION, &case.join(SOLUTION), tight_tolerances(&controls, &read(case, SOLUTION)?).as_bytes())?;
    }
    copy.append(CONTROLS, &case.join(CONTROLS), text.as_bytes())
}
