//! Runs whose equations or scheme the twin lacks: its defect must cost as much trust as it costs accuracy.

use std::path::Path;

use serde_json::Value;

use crate::support::{Scratch, assert_within, repository, with_truth};
use crate::{flow, frozen};

/// The answer on a frozen run that must not be trusted, with an error within three estimates.
#[track_caller]
fn doubted(case: &str) -> Value {
    let answer = frozen::answer(&Scratch::new(), case);
    let (error, estimate) = (frozen::error(case, &answer), answer["estimated_error"].as_f64().unwrap());
    assert!(error < 3.0 * estimate && answer["verdict"] != "trusted", "{case}: {error}, {answer}");
    answer
}

#[test]
fn a_hidden_force_costs_trust_though_the_scheme_is_named_and_is_placed() {
    let answer = doubted("lacking/push");
    let reason = answer["reasons"][0].as_str().unwrap();
    assert!(reason.contains("the cause lies in 8 cells, at x = -0.0847 m"), "{reason}");
    assert!(!answer["reasons"].to_string().contains("scheme"), "{}", answer["reasons"]);
}

#[test]
fn a_loose_tolerance_does_not_explain_a_hidden_force() {
    let (scratch, case) = (Scratch::new(), repository("tests/cases/lacking/push"));
    flow::copy(&scratch, Path::new(&format!("{case}/output")), "output", &[]);
    scratch.write(
        "output/system/fvSolution",
        scratch.read("output/system/fvSolution").replace("1.0000000000000001e-11", "1e-3"),
    );
    let answer = scratch.json(&["gradient", &format!("{case}/twin.toml"), "--data", "output", "--out", "out"]);
    assert!(answer["assumptions"].to_string().contains("residuals of 1e-3"), "{}", answer["assumptions"]);
    assert!(answer["reasons"][0].as_str().unwrap().contains("the cause lies in "), "{}", answer["reasons"]);
}

#[test]
fn a_boundary_condition_that_gives_another_objective_is_named() {
    let reasons = doubted("lacking/developed-inlet")["reasons"].to_string();
    assert!(reasons.contains("from the output's: its boundary condition on `inlet`"), "{reasons}");
}

#[test]
fn a_limit_cycle_gets_a_gradient_at_its_last_state() {
    assert!(frozen::error("simple/cycle", &doubted("simple/cycle")) < 0.2);
}

#[test]
fn a_turbulence_model_that_the_twin_lacks_is_replaced_and_a_frozen_one_is_unusable() {
    let reasons = doubted("everyday/other-model")["assumptions"].to_string();
    assert!(reasons.contains("takes kEpsilon in place of the `LaunderSharmaKE`"), "{reasons}");
    let config = repository("tests/cases/simple/realizable/twin.toml");
    let answer = Scratch::new().json(&["gradient", &config, "--out", "out", "--set", "twin.turbulence='frozen'"]);
    assert_eq!(answer["verdict"], "unusable");
}

#[test]
fn a_scheme_that_is_on_no_list_is_doubtful_and_still_good_for_something() {
    let config = repository("tests/cases/foreign/pyro-advection/converted.toml");
    let answer = Scratch::new().json(&["gradient", &config, "--out", "out"]);
    assert_within(with_truth(&answer, "foreign/pyro-advection"), 1e-2);
    assert_eq!(answer["verdict"], "doubtful");
    assert!(answer["good_for"].as_str().unwrap().starts_with("It is a good direction"), "{answer}");
}

#[test]
fn a_corrected_twin_passes_its_taylor_test() {
    let scratch = Scratch::new();
    flow::copy(&scratch, Path::new(&repository("tests/cases/lacking/push")), "case", &[]);
    let answer = scratch.json(&["plugins", "--verify", "case/twin.toml"]);
    let mut checks = answer["plugins"][0]["checks"].as_array().unwrap().iter();
    assert!(
        checks.any(|check| check["name"].as_str().unwrap().contains("defect correction") && check["passed"] == true)
    );
}
