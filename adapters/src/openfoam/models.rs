//! What the case's dictionaries tell of physics and fluid. What is not known to be harmless is doubted.
//!
//! Of a gas only the models' names are read: its constants are for the twin to infer.

use std::path::Path;

use graytwin_abi::{Assumption, Solution, Stake};

use super::case::field_names;
use super::dictionary::{Dictionary, Token};
use super::parser::open;
use super::{solver, units};
use crate::source::{listing, quoted};

/// Fields that only a turbulence model writes.
const TURBULENT: [&str; 8] = ["nut", "mut", "alphat", "nuTilda", "nuSgs", "k", "omega", "epsilon"];
const TURBULENCE_FILES: [&str; 2] = ["turbulenceProperties", "momentumTransport"];
const FLUID_FILES: [&str; 3] = ["thermophysicalProperties", "physicalProperties", "transportProperties"];
/// Files that list sources, in `constant` or `system`, and what those are called.
const SOURCE_FILES: [(&str, &str); 5] = [
    ("MRFProperties", "MRF zones"),
    ("fvOptions", "fvOptions sources"),
    ("fvModels", "fvModels sources"),
    ("porosityProperties", "porous zones"),
    ("fvConstraints", "fvConstraints"),
];
/// Applications, and then modules of `foamRun`.
const SOLVERS: [&str; 6] =
    ["rhoSimpleFoam", "simpleFoam", "rhoPorousSimpleFoam", "adjointOptimisationFoam", "incompressibleFluid", "fluid"];
const NAME_MODEL: &str = "Put constant/turbulenceProperties back, which names the model";
const NO_GRADIENT: &str = "No twin models that, so there is no gradient for this run";

fn lacking(stake: Stake, what: String) -> Assumption {
    let effect = match stake {
        Stake::ShowsInFit => "Where it acts, the twin misses the data.",
        _ => "If it acts on the flow, the twin's response to the controls is not the solver's.",
    };
    Assumption::new(stake, what, effect, "Run `graytwin check` to measure the error.")
}

fn is_off(entries: &Dictionary, key: &str) -> bool {
    matches!(entries.word(key), Some("no" | "false" | "off" | "0"))
}

/// Adds obstacles and assumptions. `fields` are all the files of the last time.
pub fn judge(case: &Path, controls: &Dictionary, fields: &[String], solution: &mut Solution) {
    judge_turbulence(case, fields, solution);
    judge_solver(controls, solution);
    judge_functions(controls.child("functions"), "system/controlDict", solution);
    if let Some(Ok((functions, _))) = open(case, "system/functions").filter(|_| solver::is_modular(controls)) {
        judge_functions(Some(&functions), "system/functions", solution);
    }
    // A case that was converted for `foamRun` may keep its old file, which that does not read.
    let is_converted = solver::is_modular(controls) && open(case, "constant/physicalProperties").is_some();
    if fields.iter().any(|field| field == "p_rgh") {
        solution.obstacles.push(format!("The run has buoyancy: it solves for p_rgh. {NO_GRADIENT}."));
    }
    for folder in ["constant", "system"] {
        for file in field_names(&case.join(folder)).unwrap_or_default() {
            let name = format!("{folder}/{file}");
            if let Some((_, what)) = SOURCE_FILES.iter().find(|(known, _)| *known == file) {
                judge_sources(case, &name, what, solution);
            } else if FLUID_FILES.contains(&file.as_str()) {
                if !is_converted || file == "physicalProperties" {
                    judge_fluid(case, &name, solution);
                }
            } else if !is_harmless(case, folder, &file) {
                let what = format!("The case has {}, of which the twin knows nothing.", quoted(&name));
                solution.assumptions.push(lacking(Stake::Bends, what));
            }
        }
    }
}

/// A solver reads a file of `system` that is not named `fv…` only as a part of another.
fn is_harmless(case: &Path, folder: &str, file: &str) -> bool {
    let holds = |test: &dyn Fn(&Dictionary) -> bool| {
        open(case, &format!("{folder}/{file}")).is_some_and(|opened| opened.is_ok_and(|(entries, _)| test(&entries)))
    };
    match file {
        // No solver's dictionary has an extension: these are surfaces, tables and copies.
        _ if file.contains('.') || TURBULENCE_FILES.contains(&file) => true,
        "fvSchemes" | "fvSolution" | "cellDecomposition" | "README" | "adjointRASProperties" => true,
        // With no such entry it only tells an optimizer how to move the mesh between runs.
        "dynamicMeshDict" => holds(&|mesh| {
            mesh.word("dynamicFvMesh").map_or(mesh.get("solver").is_some(), |kind| kind == "staticFvMesh")
        }),
        "radiationProperties" => {
            holds(&|model| is_off(model, "radiation") || model.word("radiationModel") == Some("none"))
        }
        _ => folder == "system" && !file.starts_with("fv"),
    }
}

fn judge_solver(controls: &Dictionary, solution: &mut Solution) {
    if let Some(solver) = solver::equations(controls).filter(|solver| !SOLVERS.contains(solver)) {
        let what =
            format!("The solver is {}, and the twin has the equations of simpleFoam or rhoSimpleFoam.", quoted(solver));
        solution.assumptions.push(lacking(Stake::ShowsInFit, what));
    }
}

fn judge_functions(functions: Option<&Dictionary>, file: &str, solution: &mut Solution) {
    let functions = functions.into_iter().flat_map(Dictionary::children);
    for (name, function) in functions.filter(|(_, function)| !is_off(function, "enabled")) {
        if let Some(kind @ ("coded" | "timeActivatedFileUpdate" | "externalCoupled")) = function.word("type") {
            let what = format!("The function {} in {file} is `{kind}`, so it may steer the run.", quoted(name));
            solution.assumptions.push(lacking(Stake::Bends, what));
        }
    }
}

fn judge_turbulence(case: &Path, fields: &[String], solution: &mut Solution) {
    let (mut found, mut is_laminar) = (Vec::new(), false);
    for name in TURBULENCE_FILES.map(|file| format!("constant/{file}")) {
        let entries = match open(case, &name) {
            Some(Ok((entries, _))) => entries,
            Some(Err(error)) => {
                found.push(format!("The run may be turbulent: {error}."));
                continue;
            }
            None => continue,
        };
        match entries.word("simulationType") {
            Some("laminar") => is_laminar = true,
            Some("RAS") => add_model(&entries, &name, solution),
            Some(kind) => {
                found.push(format!("The run is turbulent: {name} has simulationType {}. {NO_GRADIENT}.", quoted(kind)));
            }
            None => found.push(format!("The run may be turbulent: {name} names no simulationType. Add it.")),
        }
        let stress =
            entries.child("laminar").and_then(|laminar| laminar.word("laminarModel").or(laminar.word("model")));
        if let Some(model) = stress.filter(|model| is_laminar && *model != "Stokes") {
            let what = format!("{name} has the laminar model {}, and the twin's fluid is Newtonian.", quoted(model));
            solution.assumptions.push(lacking(Stake::Bends, what));
        }
    }
    let turbulent: Vec<_> = fields.iter().filter(|name| TURBULENT.contains(&name.as_str())).collect();
    if found.is_empty() && !turbulent.is_empty() && !solution.settings.contains_key("turbulence/model") {
        let cure = if is_laminar { "If they are left over from another run, remove them" } else { NAME_MODEL };
        found.push(format!("The run is turbulent: it has the fields {}. {cure}.", listing(turbulent)));
    }
    solution.obstacles.extend(found);
}

/// The model's name goes into the settings as `turbulence/model`, and each of its numbers as `turbulence/KEY`.
fn add_model(entries: &Dictionary, file: &str, solution: &mut Solution) {
    let table = entries.child("RAS");
    let model = table.and_then(|table| table.word("RASModel").or(table.word("model"))).unwrap_or("unnamed");
    solution.settings.insert("turbulence/model".into(), model.into());
    let Some(table) = table else { return };
    if is_off(table, "turbulence") {
        let what = format!("{file} has `turbulence off`, and the twin's turbulence responds to the controls.");
        solution.assumptions.push(lacking(Stake::Bends, what));
    }
    judge_viscosity(table.word("viscosityModel"), file, solution);
    let coefficients = table.child(&format!("{model}Coeffs")).or_else(|| table.child(model)).unwrap_or(table);
    for (key, tokens) in coefficients.entries() {
        add_number(format!("turbulence/{key}"), tokens, file, solution);
    }
}

/// Adds a value as a setting, in SI units. It may follow its name, and have a unit.
fn add_number(key: String, tokens: &[Token], file: &str, solution: &mut Solution) {
    match units::split(tokens) {
        Ok((tokens, size)) => solution
            .settings
            .extend(tokens.last().and_then(Token::number).map(|value| (key, format!("{:e}", value * size)))),
        Err(unit) => {
            let (name, unit) = (key.rsplit('/').next().unwrap_or_default(), quoted(&unit));
            solution.notes.push(format!("In {file}, {name} has the unknown unit {unit}, so it is left to the fit."));
        }
    }
}

fn judge_sources(case: &Path, name: &str, what: &str, solution: &mut Solution) {
    let (entries, passed_over) = match open(case, name) {
        Some(Ok(opened)) => opened,
        Some(Err(error)) => return solution.obstacles.push(format!("The run may have {what}: {error}.")),
        None => return,
    };
    let active = entries.child("options").unwrap_or(&entries).children().filter(|(_, one)| !is_off(one, "active"));
    // A limit does nothing to a converged flow that lies within it.
    let (limits, others): (Vec<_>, Vec<_>) =
        active.partition(|(_, source)| source.word("type").is_some_and(|kind| kind.starts_with("limit")));
    if !limits.is_empty() {
        let what =
            format!("The limits {} in {name} are taken as not reached.", listing(limits.iter().map(|one| one.0)));
        solution.assumptions.push(lacking(Stake::ShowsInFit, what));
    }
    if others.is_empty() && passed_over.is_empty() {
        return;
    }
    let names = listing(passed_over.iter().map(String::as_str).chain(others.iter().map(|one| one.0)));
    match name.ends_with("fvConstraints") {
        true => solution.assumptions.push(lacking(Stake::Bends, format!("The twin lacks {names} in {name}."))),
        false => solution.obstacles.push(format!("The run has {what}: {names} in {name}. {NO_GRADIENT}.")),
    }
}

fn judge_viscosity(model: Option<&str>, file: &str, solution: &mut Solution) {
    if let Some(model) = model.filter(|model| !["Newtonian", "constant"].contains(model)) {
        let what = format!("{file} has the model {}, and the twin's fluid is Newtonian.", quoted(model));
        solution.assumptions.push(lacking(Stake::Bends, what));
    }
}

fn judge_fluid(case: &Path, name: &str, solution: &mut Solution) {
    let Some(Ok((entries, _))) = open(case, name) else { return };
    add_number("fluid/nu".into(), entries.get("nu").unwrap_or_default(), name, solution);
    judge_viscosity(entries.word("transportModel").or(entries.word("viscosityModel")), name, solution);
    let named = |key: &str| entries.child("thermoType")?.word(key);
    solution.settings.extend(
        ["transport", "energy"].into_iter().filter_map(|key| Some((format!("fluid/{key}"), named(key)?.into()))),
    );
    if let Some(mixture) = named("mixture").filter(|mixture| *mixture != "pureMixture") {
        let what = format!("{name} has the mixture {}, and the twin has one pure gas.", quoted(mixture));
        solution.assumptions.push(lacking(Stake::ShowsInFit, what));
    }
}
