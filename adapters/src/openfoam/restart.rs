//! The entries that make a copy start from its folder `0`, write its end in full, and converge as far as differences need.

use std::path::Path;

use graytwin_abi::Result;

use super::copy::CaseCopy;
use super::dictionary::{Dictionary, Token};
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

/// A key of `parent` as it was written: a pattern stands in quotes.
fn spelt(parent: &Dictionary, key: &str) -> String {
    if parent.is_pattern(key) { format!("\"{key}\"") } else { key.into() }
}

/// No residual may end the run. The first key that fits a field counts, even a pattern, so each gets a limit of 0.
fn no_residual_control(controls: &Dictionary, solution: &Dictionary) -> String {
    let algorithm = solver::algorithm(controls, solution);
    let limits = solution.child(algorithm).and_then(|entries| entries.child("residualControl"));
    let own = limits.into_iter().flat_map(|limits| limits.entries().map(move |(key, _)| spelt(limits, key)));
    let zeros: String = own.filter(|key| key != "p").map(|key| format!("{key} 0; ")).collect();
    format!("{algorithm} {{ residualControl {{ {zeros}p 0; }} }}\n")
}

/// A linear solver's tolerance, made tight. That of a coupled solver is a vector.
fn tightened(tolerance: &[Token]) -> String {
    let least = |own: Option<&Token>| format!("{:e}", TOLERANCE.min(own.and_then(Token::number).unwrap_or(TOLERANCE)));
    match tolerance {
        [Token::Group(parts)] => format!("({})", Vec::from_iter(parts.iter().map(Some).map(least)).join(" ")),
        _ => least(tolerance.first()),
    }
}

fn tight_tolerances(solution: &Dictionary) -> String {
    let Some(solvers) = solution.child("solvers") else { return String::new() };
    let entry = |(key, solver): (&str, &Dictionary)| {
        let tolerance = tightened(solver.get("tolerance").unwrap_or_default());
        format!("solvers {{ {} {{ tolerance {tolerance}; }} }}\n", spelt(solvers, key))
    };
    solvers.children().map(entry).collect()
}

/// Turns off the functions that would end the run by a criterion of their own. `#includeFunc NAME` takes one from
/// `system/NAME`, and is among what the parser has `passed_over`.
fn no_early_end(case: &Path, controls: &Dictionary, passed_over: &[String]) -> String {
    let Some(functions) = controls.child("functions") else { return String::new() };
    let ends = |function: &Dictionary| function.word("type") == Some("runTimeControl");
    let inline = functions.children().filter(|(_, function)| ends(function)).map(|(key, _)| spelt(functions, key));
    let named = passed_over.iter().filter_map(|directive| directive.strip_prefix("#includeFunc "));
    let included = named.filter(|name| read(case, &format!("system/{name}")).is_ok_and(|function| ends(&function)));
    inline
        .chain(included.map(String::from))
        .map(|key| format!("functions {{ {key} {{ enabled false; }} }}\n"))
        .collect()
}

/// `reached` is the time that the case has reached.
pub fn prepare(copy: &mut CaseCopy, case: &Path, reached: f64, is_for_differences: bool) -> Result<()> {
    let mut parser = Parser::open_for_a_run(&case.join(CONTROLS), case)?;
    let controls = parser.dictionary()?;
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
    // Both sides of a difference must take the same iterations.
    if is_for_differences {
        text += &no_early_end(case, &controls, &parser.passed_over);
        let solution = read(case, SOLUTION)?;
        let entries = no_residual_control(&controls, &solution) + &tight_tolerances(&solution);
        copy.append(SOLUTION, &case.join(SOLUTION), entries.as_bytes())?;
    }
    copy.append(CONTROLS, &case.join(CONTROLS), text.as_bytes())
}
