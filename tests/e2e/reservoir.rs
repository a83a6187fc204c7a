//! The reservoir configs on real OPM Flow runs.

use serde_json::Value;

use crate::frozen;
use crate::support::{Scratch, assert_each_within, assert_within, column, repository, with_truth};

fn gradient(scratch: &Scratch, data: &str, settings: &[&str]) -> Value {
    let config = repository("configs/polymer-reservoir.toml");
    let mut arguments = vec!["gradient", &config, "--data", data, "--out", "out"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    scratch.json(&arguments)
}

fn case(path: &str) -> String {
    repository(&format!("tests/cases/reservoir/{path}"))
}

/// The gradient on one of the further runs, with the rock constants from its known.json.
fn own(name: &str, more: &[&str]) -> Vec<f64> {
    let known: Value =
        serde_json::from_slice(&std::fs::read(case(&format!("own/{name}/known.json"))).unwrap()).unwrap();
    let rock: Vec<String> =
        known.as_object().unwrap().iter().map(|(key, value)| format!("twin.{key}={value}")).collect();
    let settings: Vec<&str> = rock.iter().map(String::as_str).chain(more.iter().copied()).collect();
    column(&gradient(&Scratch::new(), &case(&format!("own/{name}/output")), &settings), "gradient")
}

#[test]
fn block_from_its_shared_library() {
    let scratch = Scratch::new();
    let library = scratch.install("reservoir", "bin");
    let answer = frozen::answer(&scratch, "reservoir/block");
    assert_eq!(answer["plugin"]["library"], library.to_str().unwrap());
    assert_each_within(with_truth(&answer, "reservoir/block"), 2e-3);
}

#[test]
fn with_hidden_ministeps_most_of_the_dictionary_comes_from_a_sample() {
    let answer = frozen::answer(&Scratch::new(), "reservoir/own/default");
    // Rounds on all intervals take 30 runs of the twin.
    assert!(answer["figures"]["twin_solves"].as_f64().unwrap() < 25.0, "{}", answer["figures"]);
}

#[test]
fn small_derivatives_by_pressures_and_concentrations_are_right_too() {
    for run in ["reservoir/own/wells", "reservoir/own/lab"] {
        assert_each_within(with_truth(&frozen::answer(&Scratch::new(), run), run), 5e-3);
    }
}

#[test]
fn the_four_spellings_give_one_gradient() {
    let of =
        |spelling: &str| column(&gradient(&Scratch::new(), &case(&format!("formats/{spelling}")), &[]), "gradient");
    let unified = of("unified");
    assert_eq!(of("separate"), unified);
    for spelling in ["formatted", "double"] {
        assert_within((of(spelling), unified.clone()), 2e-7);
    }
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn an_implicit_twin_of_an_impes_run_beats_the_papers_table() {
    let scratch = Scratch::new();
    scratch.json(&["simulate", &repository("tests/cases/paper/reservoir.toml"), "--out", "gray"]);
    let answer = gradient(&scratch, "gray/simulation", &["twin.scheme='fully-implicit'"]);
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
    for (name, more, limit) in
        [("waterflood", "controls.bhps=false", 1e-6), ("lab", "controls.concentrations=true", 1.5e-7)]
    {
        let direct = own(name, &[more, "training.fine_tune=false"]);
        assert_within((own(name, &[more, "twin.linear_solver='iterative'"]), direct), limit);
    }
}
