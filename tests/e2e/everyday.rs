//! Heat, rotating and porous zones, and more models and conditions, on runs of OpenFOAM v2412 with their own differences.

use std::path::Path;

use crate::support::{Scratch, assert_within, column, repository};
use crate::turbulence::assert_passes_taylor_tests;
use crate::{flow, frozen};

fn config(case: &str) -> String {
    repository(&format!("tests/cases/everyday/{case}/twin.toml"))
}

fn cases() -> Vec<String> {
    let all = std::fs::read_dir(repository("tests/cases/everyday")).unwrap().map(|entry| entry.unwrap().path());
    let cases = all.filter(|path| path.join("truth.json").exists());
    cases.map(|path| path.file_name().unwrap().to_str().unwrap().to_owned()).collect()
}

/// A case in the scratch folder, with one of its files edited.
fn edited(case: &str, file: &str, old: &str, new: &str) -> Scratch {
    let scratch = Scratch::new();
    flow::copy(&scratch, Path::new(&repository(&format!("tests/cases/everyday/{case}"))), ".", &[]);
    assert!(scratch.read(file).contains(old), "{file} has no {old}");
    scratch.write(file, scratch.read(file).replace(old, new));
    scratch
}

/// The frozen answers hold each error more closely.
#[test]
fn each_feature_agrees_with_the_solvers_differences() {
    assert_eq!(cases().len(), 30);
    for case in cases() {
        let name = format!("everyday/{case}");
        let answer = frozen::answer(&Scratch::new(), &name);
        assert!(frozen::error(&name, &answer) < 5e-3, "{case}");
        assert_eq!(answer["verdict"] == "trusted", case != "other-model", "{case}");
    }
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn derivatives_pass_their_taylor_tests() {
    // On these runs some constants move the solution by no more than the solver's noise, or across a limiter's corner.
    let by_controls_alone = ["duct", "fan", "isentropic", "tracer", "transonic", "turning-gas", "weighted-sum"];
    for case in cases() {
        let wanted = |name: &str| name.contains("controls") || !by_controls_alone.contains(&case.as_str());
        assert_passes_taylor_tests(&format!("everyday/{case}"), &wanted);
    }
}

#[test]
fn the_iterative_solver_gives_the_same_gradients() {
    let heat = [("water-cooled", 1e-5), ("tracer", 1e-3), ("natural-convection", 5e-5)];
    for (case, bound) in heat.into_iter().chain([("fan", 3e-6), ("stirred", 2e-3), ("porous-implicit", 2e-6)]) {
        let gradient = |solver: &str| {
            let setting = format!("twin.linear_solver='{solver}'");
            column(&Scratch::new().json(&["gradient", &config(case), "--out", "out", "--set", &setting]), "gradient")
        };
        assert_within((gradient("iterative"), gradient("direct")), bound);
    }
}

#[test]
fn a_simulation_reads_back() {
    for case in ["given-heat-flux", "tracer", "stirred", "filter", "blend-binomial", "inlet-profile"] {
        let (scratch, config) = (Scratch::new(), config(case));
        let here = scratch.json(&["gradient", &config, "--out", "out"]);
        scratch.json(&["simulate", &config, "--out", "out"]);
        let again = scratch.json(&["gradient", &config, "--data", "out/simulation", "--out", "again"]);
        assert_within((column(&again, "gradient"), column(&here, "gradient")), 1e-6);
    }
}

#[test]
fn a_hidden_filter_is_reported_and_can_be_a_control() {
    let arguments = ["gradient", &config("hidden-filter"), "--out", "out", "--set", "controls.zones=['hidden-1']"];
    let answer = Scratch::new().json(&arguments);
    let words =
        "18 cells at x = -0.1935 to -0.0575 m, y = -0.0988 to -0.0362 m, with d = 2.0000e4 1/m^2 and f = 4.0000e1 1/m";
    assert!(answer["assumptions"].to_string().contains(words), "{}", answer["assumptions"]);
    assert_eq!(answer["controls"][3]["name"], "hidden-1/resistance");
}

#[test]
fn a_porous_law_that_is_not_read_is_inferred_and_doubted_if_it_does_not_fit() {
    let scratch = edited("filter", "output/constant/fvOptions", "DarcyForchheimer", "powerLaw");
    let answer = scratch.json(&["gradient", "twin.toml"]);
    assert!(answer["assumptions"].to_string().contains("zone `filter` is inferred"), "{}", answer["assumptions"]);
    assert_ne!(answer["verdict"], "trusted");
}

#[test]
fn a_run_with_no_config_gets_the_objective_that_suits_it() {
    for (case, kind) in [("fan", "torque"), ("natural-convection", "heat-flux")] {
        let answer = Scratch::new().json(&["gradient", &repository(&format!("tests/cases/everyday/{case}/output"))]);
        assert!(answer["settings"]["objective"]["kind"] == kind && answer["verdict"] == "trusted", "{case}: {answer}");
    }
}

#[test]
fn an_unsteady_run_is_refused_by_name_and_a_steady_solver_is_not() {
    let scratch = edited("rng", "output/system/fvSchemes", "steadyState", "Euler");
    scratch.json(&["gradient", "twin.toml"]);
    let controls = "output/system/controlDict";
    scratch.write(controls, scratch.read(controls).replace("simpleFoam", "pimpleFoam"));
    scratch.run(&["gradient", "twin.toml"]).fails(1, &["the run is unsteady", "`pimpleFoam`"]);
}

#[test]
fn a_force_that_feels_the_level_of_a_closed_domains_pressure_is_doubted() {
    let setting = "objective={kind='force',patches=['inner'],direction=[1,0,0]}";
    let answer = Scratch::new().json(&["gradient", &config("natural-convection"), "--out", "out", "--set", setting]);
    assert!(answer["assumptions"].to_string().contains("depends on its level"), "{}", answer["assumptions"]);
    assert_ne!(answer["verdict"], "trusted");
}

#[test]
fn wrong_objectives_and_zones_are_named_by_their_keys() {
    let refusal = |case: &str, setting: &str, words: &[&str]| {
        Scratch::new().run(&["gradient", &config(case), "--out", "out", "--set", setting]).fails(2, words);
    };
    refusal("filter", "controls.zones=['sieve']", &["controls.zones", "no porous zone `sieve`; it has filter"]);
    refusal("filter", "objective.kind='mean-temperature'", &["objective.kind", "needs a temperature"]);
    refusal("filter", "objective.kind='torque'", &["objective.direction"]);
    refusal("filter", "objective.kind='sum'", &["objective.terms"]);
    refusal("filter", "objective={kind='sum',terms=[{kind='sum'}]}", &["objective.terms"]);
    refusal("filter", "objective={kind='sum',terms=[{wieght=2}]}", &["wieght"]);
    refusal("tracer", "objective.field='ink'", &["objective.field", "no passive scalar `ink`"]);
    refusal("tracer", "objective.field='p'", &["objective.field", "no passive scalar `p`"]);
    refusal("tracer", "objective.kind='uniformity'", &["objective.field"]);
    refusal("filter", "objective={kind='uniformity',patches=['outlet']}", &["objective.patches", "remove it"]);
    refusal("filter", "objective={kind='sum',terms=[{},{kind='force'}]}", &["objective.terms.1.direction"]);
}
