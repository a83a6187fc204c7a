//! The reservoir configs on real OPM Flow runs.

use serde_json::Value;

use crate::support::{Scratch, assert_each_within, assert_within, column, repository, with_truth};

fn gradient(scratch: &Scratch, config: &str, data: &str, settings: &[&str]) -> Value {
    let config = repository(&format!("configs/{config}.toml"));
    let mut arguments = vec!["gradient", &config, "--data", data, "--out", "out"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    scratch.json(&arguments)
}

fn case(path: &str) -> String {
    repository(&format!("tests/cases/reservoir/{path}"))
}

/// The answer on one of the further runs, with the rock constants from its known.json.
fn own_answer(name: &str, more: &[&str]) -> Value {
    let known: Value =
        serde_json::from_slice(&std::fs::read(case(&format!("own/{name}/known.json"))).unwrap()).unwrap();
    let rock: Vec<String> =
        known.as_object().unwrap().iter().map(|(key, value)| format!("twin.{key}={value}")).collect();
    let settings: Vec<&str> = rock.iter().map(String::as_str).chain(more.iter().copied()).collect();
    gradient(&Scratch::new(), "polymer-reservoir", &case(&format!("own/{name}/output")), &settings)
}

/// Its gradient and the truth.
fn own(name: &str, more: &[&str]) -> (Vec<f64>, Vec<f64>) {
    with_truth(&own_answer(name, more), &format!("reservoir/own/{name}"))
}

#[test]
fn block_from_its_shared_library() {
    let scratch = Scratch::new();
    let library = scratch.install("reservoir", "bin");
    let answer = gradient(&scratch, "polymer-reservoir", &case("block/output"), &[]);
    assert_eq!(answer["plugin"]["library"], library.to_str().unwrap());
    assert_within(with_truth(&answer, "reservoir/block"), 1e-3);
    assert_eq!(answer["verdict"], "trusted");
    assert_each_within(with_truth(&answer, "reservoir/block"), 2e-3);
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn field() {
    let answer = gradient(&Scratch::new(), "polymer-field", &case("field/output"), &[]);
    assert_within(with_truth(&answer, "reservoir/field"), 1e-3);
    assert_eq!(answer["verdict"], "trusted");
}

#[test]
fn with_hidden_ministeps_most_of_the_dictionary_comes_from_a_sample() {
    let answer = own_answer("default", &[]);
    assert_within(with_truth(&answer, "reservoir/own/default"), 1e-3);
    // Rounds on all intervals take 30 runs of the twin.
    assert!(answer["figures"]["twin_solves"].as_f64().unwrap() < 25.0, "{}", answer["figures"]);
}

#[test]
fn default_options_and_a_convex_viscosity() {
    assert_within(own("default", &[]), 1e-2);
}

#[test]
fn a_faulted_grid() {
    assert_within(own("faulted", &[]), 1e-2);
}

#[test]
fn a_waterflood_with_and_without_its_tables() {
    assert_within(own("waterflood", &[]), 1e-2);
    assert_within(own("waterflood", &["twin.relative_permeability='infer'"]), 1e-2);
}

#[test]
fn wells_that_open_shut_and_change_control() {
    assert_each_within(own("wells", &["controls.bhps=true"]), 1e-2);
}

#[test]
fn concentrations_in_lab_units() {
    assert_each_within(own("lab", &["controls.concentrations=true"]), 1e-2);
}

#[test]
fn the_four_spellings_give_one_gradient() {
    let of = |spelling: &str| {
        column(&gradient(&Scratch::new(), "polymer-reservoir", &case(&format!("formats/{spelling}")), &[]), "gradient")
    };
    let unified = of("unified");
    assert_eq!(of("separate"), unified);
    for spelling in ["formatted", "double"] {
        assert_within((of(spelling), unified.clone()), 1e-4);
    }
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn an_implicit_twin_of_an_impes_run_beats_the_papers_table() {
    let scratch = Scratch::new();
    scratch.json(&["simulate", &repository("tests/cases/paper/reservoir.toml"), "--out", "gray"]);
    let answer = gradient(&scratch, "polymer-reservoir", "gray/simulation", &["twin.scheme='fully-implicit'"]);
    let (got, truth) = with_truth(&answer, "paper/reservoir");
    for ((got, truth), percent) in got.iter().zip(&truth).zip([1.7, 1.0, 0.6, 0.2, 2.2, 1.9, 0.7, 0.2]) {
        assert!(100.0 * (got / truth - 1.0).abs() <= percent, "{got} and {truth} differ by over {percent}%");
    }
}

#[test]
fn inspect_shows_wells_and_ministeps() {
    Scratch::new().run(&["inspect", &case("field/output/FIELD.UNRST")]).prints(&["INJ3", "PROD2", "ministeps", "1556"]);
}

#[test]
fn inspect_keeps_its_words_for_a_control_and_says_what_held_the_well() {
    let answer = Scratch::new().json(&["inspect", &case("small/group-limit/output")]);
    let state = &answer["reservoir"]["wells"][0]["steps"][1];
    assert_eq!([&state["control"], &state["held_by"]], ["water rate", "group"]);
}

#[test]
fn the_iterative_solver_gives_the_direct_ones_gradient() {
    for (name, more) in [("waterflood", "controls.bhps=false"), ("lab", "controls.concentrations=true")] {
        let direct = own(name, &[more, "training.fine_tune=false"]).0;
        assert_within((own(name, &[more, "twin.linear_solver='iterative'"]).0, direct), 1e-6);
    }
}
