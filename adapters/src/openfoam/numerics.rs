//! What `system` tells of how the run was solved. It goes into the solution's settings, from which the hints are made.

use std::path::Path;

use graytwin_abi::{Assumption, Solution, Stake};

use super::dictionary::{Dictionary, Token};
use super::parser::open;
use super::progress::{ran_to_the_end, stopped_by_itself};
use super::solver;
use crate::source::listing;

/// The fields whose gradient and convection are looked up by name, since a pattern may stand for them.
const FIELDS: [&str; 10] = ["U", "p", "h", "K", "e", "Ekp", "k", "epsilon", "omega", "nuTilda"];

pub fn add_settings(case: &Path, controls: &Dictionary, solution: &mut Solution) {
    match open(case, "system/fvSolution") {
        Some(Ok((entries, passed_over))) => {
            add_relaxation(relaxation(&entries, &passed_over), solution);
            if let Some(algorithm) = entries.child(solver::algorithm(controls, &entries)) {
                add_algorithm(case, controls, algorithm, solution);
            }
        }
        Some(Err(error)) => add_relaxation(Err(error.to_string()), solution),
        None => {}
    }
    match open(case, "system/fvSchemes") {
        Some(Ok((sections, _))) => add_schemes(&sections, solution),
        Some(Err(error)) => solution.notes.push(format!("The schemes are unknown: {error}.")),
        None => {}
    }
}

/// An entry's words, as they were written.
fn text(tokens: &[Token]) -> String {
    tokens.iter().map(|token| token.word().unwrap_or("…")).collect::<Vec<_>>().join(" ")
}

fn add_relaxation(factor: Result<String, String>, solution: &mut Solution) {
    match factor {
        Ok(factor) => drop(solution.settings.insert("relaxation/U".into(), factor)),
        Err(why) => solution.notes.push(format!("The relaxation factor of U is unknown: {why}.")),
    }
}

fn relaxation(entries: &Dictionary, passed_over: &[String]) -> Result<String, String> {
    let all = entries.child("relaxationFactors");
    // Old versions list the factors of fields and equations together.
    let factors = all.map(|all| all.child("equations").unwrap_or(all));
    match factors.and_then(|factors| factors.find("U", &[]).or_else(|| factors.get("default"))) {
        Some([factor @ Token::Word(text)]) if factor.number().is_some_and(f64::is_finite) => Ok(text.to_string()),
        Some(_) => Err("in system/fvSolution it is not a plain number".into()),
        None if entries.children().next().is_none() => Err("system/fvSolution has no settings".into()),
        None if passed_over.is_empty() => Ok("none".into()),
        None => Err(format!("in system/fvSolution, {} was passed over", listing(passed_over))),
    }
}

/// Each plain entry as `SIMPLE/KEY`. If the solver met its `residualControl`, `residual` is the largest that it allows.
fn add_algorithm(case: &Path, controls: &Dictionary, simple: &Dictionary, solution: &mut Solution) {
    let plain = simple.entries().filter(|(_, tokens)| Dictionary::of(tokens).is_none());
    solution.settings.extend(plain.map(|(key, tokens)| (format!("SIMPLE/{key}"), text(tokens))));
    let Some(limits) = simple.child("residualControl") else { return };
    let tolerances =
        ["p", "p_rgh", "U", "h", "e"].into_iter().filter_map(|field| limits.find(field, &[])?.first()?.number());
    let Some(loosest) = tolerances.reduce(f64::max) else { return };
    if stopped_by_itself(case, controls, solution) {
        solution.settings.insert("residual".into(), format!("{loosest:e}"));
    } else if ran_to_the_end(case, controls, solution) {
        solution.assumptions.push(Assumption::new(
            Stake::ShowsInFit,
            "The run has not converged: the solver reached endTime before its residualControl, as in a limit cycle.",
            "The gradient is that of the steady state nearby, and the mean of a cycle may respond otherwise.",
            "If the residuals were still falling, let the solver run on.",
        ));
    }
}

/// Each entry as `SECTION/TERM`.
fn add_schemes(sections: &Dictionary, solution: &mut Solution) {
    for (section, entries) in sections.children().filter(|(name, _)| name.ends_with("Schemes") || *name == "wallDist") {
        let named = FIELDS.iter().filter_map(|field| match section {
            "gradSchemes" => Some(format!("grad({field})")),
            "divSchemes" => Some(format!("div(phi,{field})")),
            _ => None,
        });
        let matched = named.filter_map(|term| entries.find(&term, &[]).map(|tokens| (term, tokens)));
        let all = entries.entries().map(|(term, tokens)| (term.to_owned(), tokens)).chain(matched);
        let coefficients = entries.child("advectionDiffusionCoeffs").and_then(|it| it.get("epsilon"));
        let all = all.chain(coefficients.map(|tokens| ("epsilon".into(), tokens)));
        solution.settings.extend(all.map(|(term, tokens)| (format!("{section}/{term}"), text(tokens))));
    }
}
