//! Flows through foamToVTK: no face fluxes, no boundary conditions and no dictionaries.

use std::fs;

use serde_json::Value;

use crate::support::{Scratch, assert_within, column, relative_error, repository, with_truth};

const WATER: f64 = 998.2;

fn config(export: &str) -> String {
    repository(&format!("tests/cases/exports/{export}/twin.toml"))
}

fn gradient(export: &str, settings: &[&str]) -> Value {
    let config = config(export);
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    Scratch::new().json(&Vec::from_iter(["gradient", &config, "--out", "out"].into_iter().chain(settings)))
}

/// A case's output, with each file edited.
fn copy(case: &str, edit: &dyn Fn(Vec<u8>) -> Vec<u8>) -> Scratch {
    let (scratch, mut open) = (Scratch::new(), vec![String::from("output")]);
    while let Some(name) = open.pop() {
        let path = repository(&format!("tests/cases/{case}/{name}"));
        match fs::read_dir(&path) {
            Ok(entries) => {
                open.extend(entries.map(|it| format!("{name}/{}", it.unwrap().file_name().to_str().unwrap())))
            }
            Err(_) => scratch.write(&name, edit(fs::read(path).unwrap())),
        }
    }
    scratch
}

fn error(answer: &Value, case: &str, density: f64) -> f64 {
    let (got, truth) = with_truth(answer, &format!("simple/{case}"));
    relative_error(&got, &Vec::from_iter(truth.iter().map(|slope| slope * density)))
}

#[test]
fn the_model_the_walls_the_conditions_and_the_scheme_are_found() {
    let rows = [
        ("duct", 1.5e-6, "kEpsilon with given constants, linear-upwind for U"),
        ("tuned-spalart-allmaras", 8e-6, "SpalartAllmaras with fitted constants"),
        ("backflow", 1e-5, "laminar"),
    ];
    for (case, bound, scheme) in rows {
        let answer = gradient(case, &[]);
        let error = error(&answer, case, 1.0);
        assert!(error < bound && answer["verdict"] == "trusted", "{case}: {error:e}, {}", answer["reasons"]);
        assert!(answer["scheme"].as_str().unwrap().starts_with(scheme), "{}", answer["scheme"]);
        assert!(answer["assumptions"].to_string().contains("guessed from its values"));
    }
}

/// The flow separates, and there plain iteration on the fluxes ends at some that do not conserve mass.
#[test]
fn water_with_its_pressure_in_pascals_is_a_liquid() {
    for solver in ["twin.linear_solver='direct'", "twin.linear_solver='iterative'"] {
        let answer = gradient("water", &[solver]);
        let error = error(&answer, "velocity-wall-law", WATER);
        assert!(error < 1.5e-5 && answer["verdict"] == "trusted", "{error:e}, {}", answer["reasons"]);
    }
    Scratch::new().run(&["gradient", &config("water"), "--out", "out"]).prints(&["Pa"]);
}

#[test]
fn a_pressure_in_pascals_with_no_density_asks_for_it() {
    let scratch = copy("exports/water", &|bytes| String::from_utf8(bytes).unwrap().replace("'rho'", "'other'").into());
    let arguments = ["gradient", &config("water"), "--data", "output", "--out", "out"];
    scratch.run(&arguments).fails(2, &["twin.density", "is needed", "kg/m^3"]);
    let answer = scratch.json(&[&arguments[..], &["--set", "twin.density=998.2"]].concat());
    assert!(error(&answer, "velocity-wall-law", WATER) < 1.5e-5);
}

#[test]
fn a_liquids_own_run_reads_back() {
    let (scratch, config) = (Scratch::new(), config("water"));
    let here = scratch.json(&["gradient", &config, "--out", "out"]);
    scratch.json(&["simulate", &config, "--out", "out"]);
    let again = scratch.json(&["gradient", &config, "--data", "out/simulation", "--out", "again"]);
    assert!(relative_error(&column(&again, "gradient"), &column(&here, "gradient")) < 5e-6);
}

#[test]
fn the_model_is_chosen_among_those_that_have_the_fields() {
    let answer = gradient("realizable", &["twin.turbulence='frozen'", "twin.viscosity=1.5e-5"]);
    assert!(answer["scheme"].as_str().unwrap().starts_with("frozen") && answer["verdict"] == "unusable");
    let answer = gradient("realizable", &["twin.turbulence='k-epsilon'"]);
    assert!(error(&answer, "realizable", 1.0) < answer["estimated_error"].as_f64().unwrap());
    assert_ne!(answer["verdict"], "trusted");
    let answer = gradient("realizable", &[]);
    assert!(answer["scheme"].as_str().unwrap().starts_with("realizableKE") && answer["verdict"] == "trusted");
    assert!(error(&answer, "realizable", 1.0) < 2e-5, "{}", error(&answer, "realizable", 1.0));
    let arguments = ["gradient", &config("realizable"), "--out", "out", "--set", "twin.turbulence='k-omega-sst'"];
    Scratch::new().run(&arguments).fails(1, &["lacks omega"]);
}

#[test]
fn heat_transfer_and_a_filter_are_inferred() {
    let water = ["twin.density=1", "twin.buoyancy={gravity=[3,-9,0],expansion=3e-3}"];
    let filter = "d = 2.000";
    for (case, settings, words, limit) in
        [("water-cooled", &water[..], "inferred as 1.667e-7 m^2/s", 2e-5), ("hidden-filter", &[], filter, 2e-5)]
    {
        let answer = gradient(case, settings);
        assert_within(with_truth(&answer, &format!("everyday/{case}")), limit);
        assert!(answer["assumptions"].to_string().contains(words), "{}", answer["assumptions"]);
    }
}

#[test]
fn a_feature_is_refused_by_the_plugin_that_judges_it_and_for_one_that_does_not() {
    let scratch = copy("simple/limiters", &|bytes| bytes);
    scratch.write("output/constant/MRFProperties", "rotor { omega 3; }");
    for plugin in ["return-bend", "conservation-law"] {
        scratch.write("twin.toml", format!("plugin = '{plugin}'\ndata.path = 'output'"));
        scratch.run(&["gradient", "twin.toml"]).fails(1, &["omega cannot be read: `rotor`", "no gradient"]);
    }
}
