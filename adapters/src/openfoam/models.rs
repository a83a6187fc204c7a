//! What the case's dictionaries tell of physics and fluid. What is not known to be harmless is reported as a feature.
//!
//! Of a gas only the models' names are read: its constants are for the twin to infer.

use std::path::Path;

use graytwin_abi::{Feature, FeatureKind, Solution};

use super::case::field_names;
use super::dictionary::{Dictionary, Token};
use super::parser::open;
use super::zones::{self, Site};
use super::{scalars, solver, units};
use crate::source::{listing, quoted};

/// Fields that only a turbulence model writes.
const TURBULENT: [&str; 8] = ["nut", "mut", "alphat", "nuTilda", "nuSgs", "k", "omega", "epsilon"];
const TURBULENCE_FILES: [&str; 2] = ["turbulenceProperties", "momentumTransport"];
const FLUID_FILES: [&str; 3] = ["thermophysicalProperties", "physicalProperties", "transportProperties"];
/// Files that list sources, in `constant` or `system`, and what those are called.
const SOURCE_FILES: [(&str, &str); 5] = [
    ("MRFProperties", "MRF zones whose cellZone, origin, axis or constant omega cannot be read"),
    ("fvOptions", "fvOptions sources"),
    ("fvModels", "fvModels sources"),
    ("porosityProperties", "porous zones"),
    ("fvConstraints", "fvConstraints"),
];
/// The solvers of a steady flow of one phase: applications, and then modules of `foamRun`.
const SOLVERS: [&str; 8] = [
    "rhoSimpleFoam",
    "simpleFoam",
    "rhoPorousSimpleFoam",
    "porousSimpleFoam",
    "buoyantBoussinesqSimpleFoam",
    "adjointOptimisationFoam",
    "incompressibleFluid",
    "fluid",
];

fn report(kind: FeatureKind, what: String, solution: &mut Solution) {
    solution.features.push(Feature::new(kind, what));
}

/// Adds settings and features, and an obstacle where the files cannot tell. `fields` are all the files of the last time.
pub fn read(site: &Site<'_>, controls: &Dictionary, fields: &[String], solution: &mut Solution) {
    let case = &site.files[0].case.folder;
    scalars::add_passive(controls, solution);
    read_turbulence(case, fields, solution);
    read_solver(controls, solution);
    read_functions(controls.child("functions"), "system/controlDict", solution);
    if let Some(Ok((functions, _))) = open(case, "system/functions").filter(|_| solver::is_modular(controls)) {
        read_functions(Some(&functions), "system/functions", solution);
    }
    // A case that was converted for `foamRun` may keep its old file, which that does not read.
    let is_converted = solver::is_modular(controls) && open(case, "constant/physicalProperties").is_some();
    if fields.iter().any(|field| field == "p_rgh") {
        let unread = scalars::add_buoyancy(case, solution).map_or(" with no readable g, beta, Pr and Prt", |()| "");
        report(FeatureKind::Buoyancy, format!("The run solves for p_rgh, so it has buoyancy{unread}"), solution);
    }
    for folder in ["constant", "system"] {
        for file in field_names(&case.join(folder)).unwrap_or_default() {
            let name = format!("{folder}/{file}");
            if let Some((_, what)) = SOURCE_FILES.iter().find(|(known, _)| *known == file) {
                read_sources((site, controls), &name, what, solution);
            } else if FLUID_FILES.contains(&file.as_str()) {
                if !is_converted || file == "physicalProperties" {
                    read_fluid(case, &name, solution);
                }
            } else if !is_harmless(case, folder, &file) {
                report(FeatureKind::UnreadInput, format!("The case has {}", quoted(&name)), solution);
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
        "fvSchemes" | "fvSolution" | "cellDecomposition" | "README" | "adjointRASProperties" | "g" | "hRef" => true,
        // With no such entry it only tells an optimizer how to move the mesh between runs.
        "dynamicMeshDict" => holds(&|mesh| {
            mesh.word("dynamicFvMesh").map_or(mesh.get("solver").is_some(), |kind| kind == "staticFvMesh")
        }),
        "radiationProperties" => {
            holds(&|model| model.is_off("radiation") || model.word("radiationModel") == Some("none"))
        }
        _ => folder == "system" && !file.starts_with("fv"),
    }
}

fn read_solver(controls: &Dictionary, solution: &mut Solution) {
    // Such a solver only iterates, whatever the scheme in time is.
    let steps =
        solution.settings.get("ddtSchemes/default").is_some_and(|it| !["steadyState", "none"].contains(&it.as_str()));
    if steps && solver::program(controls).is_some_and(|name| name.to_lowercase().ends_with("simplefoam")) {
        solution.settings.insert("solver/steady".into(), "yes".into());
    }
    if let Some(solver) = solver::equations(controls).filter(|solver| !SOLVERS.contains(solver)) {
        report(FeatureKind::Equations, format!("The run has the equations of {}", quoted(solver)), solution);
    }
}

fn read_functions(functions: Option<&Dictionary>, file: &str, solution: &mut Solution) {
    let functions = functions.into_iter().flat_map(Dictionary::children);
    for (name, function) in functions.filter(|(_, function)| !function.is_off("enabled")) {
        if let Some(kind @ ("coded" | "timeActivatedFileUpdate" | "externalCoupled")) = function.word("type") {
            let what = format!("The run may be steered by the `{kind}` function {} in {file}", quoted(name));
            report(FeatureKind::Constraint, what, solution);
        }
    }
}

fn read_turbulence(case: &Path, fields: &[String], solution: &mut Solution) {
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
                let what = format!("The run is turbulent: {name} has simulationType {}", quoted(kind));
                return report(FeatureKind::ResolvedTurbulence, what, solution);
            }
            None => found.push(format!("The run may be turbulent: {name} names no simulationType. Add it.")),
        }
        let stress =
            entries.child("laminar").and_then(|laminar| laminar.word("laminarModel").or(laminar.word("model")));
        if let Some(model) = stress.filter(|model| is_laminar && *model != "Stokes") {
            report(FeatureKind::NonNewtonian, format!("{name} has the laminar model {}", quoted(model)), solution);
        }
    }
    // A solver with buoyancy writes alphat in a laminar flow too.
    let is_spare = |name: &str| name == "alphat" && fields.iter().any(|field| field == "p_rgh");
    let turbulent: Vec<_> =
        fields.iter().filter(|name| TURBULENT.contains(&name.as_str()) && !is_spare(name)).collect();
    if found.is_empty() && !turbulent.is_empty() && !solution.settings.contains_key("turbulence/model") {
        let what = format!("The run is turbulent: it has the fields {}", listing(turbulent));
        match is_laminar {
            true => found.push(format!("{what}. If they are left over from another run, remove them.")),
            false => report(FeatureKind::UnnamedTurbulence, what, solution),
        }
    }
    solution.obstacles.extend(found);
}

/// The model's name goes into the settings as `turbulence/model`, and each of its numbers as `turbulence/KEY`.
fn add_model(entries: &Dictionary, file: &str, solution: &mut Solution) {
    let table = entries.child("RAS");
    let model = table.and_then(|table| table.word("RASModel").or(table.word("model"))).unwrap_or("unnamed");
    solution.settings.insert("turbulence/model".into(), model.into());
    let Some(table) = table else { return };
    if table.is_off("turbulence") {
        report(FeatureKind::FrozenTurbulence, format!("{file} has `turbulence off`"), solution);
    }
    read_viscosity(table.word("viscosityModel"), file, solution);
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

fn read_sources((site, controls): (&Site<'_>, &Dictionary), name: &str, what: &str, solution: &mut Solution) {
    let (entries, passed_over) = match open(&site.files[0].case.folder, name) {
        Some(Ok(opened)) => opened,
        Some(Err(error)) => return solution.obstacles.push(format!("The run may have {what}: {error}.")),
        None => return,
    };
    let mut active = Vec::new();
    for (key, source) in zones::sources(&entries) {
        match zones::read(site, controls, name, source.clone()) {
            Ok(Some(zone)) => {
                let sort = if zone.rotation.is_some() { "rotating" } else { "porous" };
                report(FeatureKind::Zone, format!("The run has the {sort} zone {}", quoted(&zone.name)), solution);
                solution.zones.push(zone);
            }
            Ok(None) => active.push((key, source.entries)),
            Err(error) => solution.obstacles.push(format!("The run has {what}: {error}.")),
        }
    }
    // A limit does nothing to a converged flow that lies within it.
    let (limits, others): (Vec<_>, Vec<_>) =
        active.into_iter().partition(|(_, source)| source.word("type").is_some_and(|kind| kind.starts_with("limit")));
    if !limits.is_empty() {
        let what = format!("{name} has the limits {}", listing(limits.iter().map(|one| one.0)));
        report(FeatureKind::Limit, what, solution);
    }
    if others.is_empty() && passed_over.is_empty() {
        return;
    }
    let names = listing(passed_over.iter().map(String::as_str).chain(others.iter().map(|one| one.0)));
    let kind = if name.ends_with("fvConstraints") { FeatureKind::Constraint } else { FeatureKind::Source };
    report(kind, format!("The run has {what}: {names} in {name}"), solution);
}

fn read_viscosity(model: Option<&str>, file: &str, solution: &mut Solution) {
    if let Some(model) = model.filter(|model| !["Newtonian", "constant"].contains(model)) {
        report(FeatureKind::NonNewtonian, format!("{file} has the viscosity model {}", quoted(model)), solution);
    }
}

fn read_fluid(case: &Path, name: &str, solution: &mut Solution) {
    let Some(Ok((entries, _))) = open(case, name) else { return };
    add_number("fluid/nu".into(), entries.get("nu").unwrap_or_default(), name, solution);
    read_viscosity(entries.word("transportModel").or(entries.word("viscosityModel")), name, solution);
    let named = |key: &str| entries.child("thermoType")?.word(key);
    solution.settings.extend(
        ["transport", "energy"].into_iter().filter_map(|key| Some((format!("fluid/{key}"), named(key)?.into()))),
    );
    if let Some(mixture) = named("mixture").filter(|mixture| *mixture != "pureMixture") {
        report(FeatureKind::Mixture, format!("{name} has the mixture {}", quoted(mixture)), solution);
    }
}
