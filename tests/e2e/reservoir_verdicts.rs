//! Runs of OPM Flow that a twin could fit well and still get wrong, and runs with no config.

use serde_json::Value;

use crate::support::{Scratch, assert_within, repository, with_truth};

fn small(name: &str, file: &str) -> String {
    repository(&format!("tests/cases/reservoir/small/{name}/{file}"))
}

fn gradient(name: &str) -> Value {
    Scratch::new().json(&["gradient", &small(name, "twin.toml"), "--out", "out"])
}

/// The sum over an owner's rates from a step on.
fn slope(answer: &Value, owner: &str, first: usize) -> f64 {
    let controls = answer["controls"].as_array().unwrap();
    let of = |step| {
        controls.iter().find(|control| control["name"] == format!("{owner}/{step}")).unwrap()["gradient"].as_f64()
    };
    (first..8).map(|step| of(step).unwrap()).sum()
}

#[test]
fn a_target_of_zero_stays_an_oil_target() {
    let answer = gradient("zero-oil-target");
    assert!((slope(&answer, "PROD", 4) + 80.0).abs() < 0.01, "{answer}");
}

#[test]
fn a_groups_limit_is_the_control_of_the_well_that_it_holds() {
    let answer = gradient("group-limit");
    assert_eq!(slope(&answer, "INJ", 0), 0.0);
    assert!((slope(&answer, "G", 0) / -130.8 - 1.0).abs() < 2e-3, "{answer}");
    assert_eq!((&answer["verdict"], answer["assumptions"].as_array().unwrap().len()), (&"trusted".into(), 0));
}

#[test]
fn threshold_pressures_are_modelled() {
    let answer = gradient("thpres");
    assert!((slope(&answer, "INJ", 0) / -113.1 - 1.0).abs() < 2e-3, "{answer}");
    assert_eq!(answer["verdict"], "trusted");
}

#[test]
fn ministeps_that_are_left_out_are_a_reason() {
    let answer = gradient("rptonly");
    assert!(answer["reasons"].to_string().contains("RPTONLY"), "{answer}");
}

#[test]
fn what_only_the_deck_holds_is_named_from_it_and_is_not_trusted_without_it() {
    for (name, keyword) in [("schedule-multx", "MULTX"), ("open-boundary", "BC")] {
        let answer = gradient(name);
        assert!(answer["reasons"].to_string().contains(keyword) && answer["verdict"] != "trusted", "{answer}");

        let scratch = Scratch::new();
        for file in ["C.EGRID", "C.INIT", "C.SMSPEC", "C.UNRST", "C.UNSMRY"] {
            scratch
                .write(&format!("run/output/{file}"), std::fs::read(small(name, &format!("output/{file}"))).unwrap());
        }
        let alone = scratch.json(&["gradient", &small(name, "twin.toml"), "--data", "run/output", "--out", "out"]);
        assert!(!alone["assumptions"].to_string().contains("C.DATA") && alone["verdict"] != "trusted", "{alone}");
    }
}

#[test]
fn a_bare_folder_needs_neither_a_config_nor_the_rock() {
    let answer = Scratch::new().json(&["gradient", &repository("tests/cases/reservoir/block/output"), "--out", "out"]);
    assert_within(with_truth(&answer, "reservoir/block"), 1.4e-4);
    assert_eq!((&answer["verdict"], answer["assumptions"].as_array().unwrap().len()), (&"trusted".into(), 0));
}

#[test]
fn a_wrong_split_of_a_wells_flow_is_no_leak() {
    let run = repository("tests/cases/reservoir/own/lab/output");
    let rock = ["--set", "twin.rock_compressibility=5e-5", "--set", "twin.rock_reference_pressure=20"];
    let answer =
        Scratch::new().json(&[&["gradient", &run, "--set", "controls.concentrations=true"], &rock[..]].concat());
    assert_within(with_truth(&answer, "reservoir/own/lab"), 1e-3);
    assert_eq!(answer["verdict"], "trusted", "{}", answer["reasons"]);
}
