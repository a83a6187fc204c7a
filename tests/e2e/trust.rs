//! The verdict on gradients that are known to be wrong. The tests of accuracy check it on those that are right.

use serde_json::Value;

use crate::frozen;
use crate::support::{Scratch, assert_within, column, relative_error, repository, with_truth};

#[test]
fn a_forced_wrong_scheme_is_not_trusted_and_the_reason_is_given() {
    for (case, shape, forced) in [("wide", "[50,200]", "twin.scheme='upwind'"), ("adaptive", "[5,10]", "twin.steps=10")]
    {
        let (config, data) =
            (repository("configs/buckley-leverett.toml"), repository(&format!("tests/cases/scalar/{case}/output")));
        let shape = format!("controls.shape={shape}");
        let answer = Scratch::new()
            .json(&["gradient", &config, "--data", &data, "--out", "out", "--set", &shape, "--set", forced]);
        let (got, truth) = with_truth(&answer, &format!("scalar/{case}"));
        let (error, estimate) = (relative_error(&got, &truth), answer["estimated_error"].as_f64().unwrap());
        assert!(error > 0.05 && error < 3.0 * estimate, "{error} {estimate}");
        assert_ne!(answer["verdict"], "trusted");
        assert!(answer["reasons"].to_string().contains("scheme"), "{}", answer["reasons"]);
        let bars = column(&answer, "error");
        let covered =
            bars.iter().zip(got.iter().zip(&truth)).filter(|(bar, (got, truth))| (*got - *truth).abs() <= 3.0 * *bar);
        assert!(10 * covered.count() >= 8 * bars.len());
    }
}

#[test]
fn a_run_that_says_nothing_of_the_closure_is_not_trusted() {
    let scratch = crate::small_run::project();
    let rows = (0..=10).flat_map(|frame| {
        (0..40).map(move |cell| format!("{},{},0.3\n", f64::from(frame) / 10.0, f64::from(cell) / 40.0))
    });
    scratch.write("run/u.csv", format!("time,x,u\n{}", rows.collect::<String>()));
    let answer = scratch.json(&["gradient", "twin.toml", "--set", "objective.final='u * sin(2 * pi * x)'"]);
    assert_ne!(answer["verdict"], "trusted", "{answer}");
}

/// The answer on a frozen run of `bend/ordinary`, and its error.
fn ordinary(run: &str) -> (Value, f64) {
    let name = format!("bend/ordinary/{run}");
    let answer = frozen::answer(&Scratch::new(), &name);
    let error = frozen::error(&name, &answer);
    (answer, error)
}

#[track_caller]
fn assert_says(answer: &Value, key: &str, words: &str) {
    assert!(answer[key].to_string().contains(words), "no `{words}` in {}", answer[key]);
}

#[test]
fn a_small_misfit_that_hides_a_scheme_costs_trust() {
    let (answer, error) = ordinary("cubic");
    assert!(error > 0.02 && error < 3.0 * answer["estimated_error"].as_f64().unwrap(), "{error}");
    assert_eq!(answer["verdict"], "doubtful");
    assert_says(&answer, "reasons", "not be on offer");
}

#[test]
fn a_run_that_stopped_early_is_trusted_and_told_so() {
    let (answer, error) = ordinary("stopped-early");
    assert!(error < 3.0 * answer["estimated_error"].as_f64().unwrap(), "{error}");
    assert_eq!(answer["verdict"], "trusted");
    assert_says(&answer, "reasons", "has not converged");
    assert!(!answer["reasons"].to_string().contains("scheme"), "{}", answer["reasons"]);
}

#[test]
fn a_total_pressure_is_read_from_the_case_and_recognized_in_vtk() {
    for case in ["total-pressure", "total-pressure-vtk"] {
        let (answer, _) = ordinary(case);
        assert_eq!(answer["assumptions"].to_string().contains("guessed"), case.ends_with("vtk"));
    }
}

#[test]
fn a_guessed_inlet_that_fits_perfectly_is_sized_by_its_other_reading() {
    let (guessed, error) = ordinary("mass-flow");
    assert!(error > 0.02 && guessed["verdict"] != "trusted", "{error}");
    assert_says(&guessed, "reasons", "twin.boundaries.inlet.U");
    let (told, _) = ordinary("mass-flow with its inlet named");
    let (size, gap) =
        (&guessed["assumptions"][0], relative_error(&column(&guessed, "gradient"), &column(&told, "gradient")));
    assert!(
        size["sized"] == true && (gap / 1.01..2.0 * gap).contains(&size["error"].as_f64().unwrap()),
        "{size} {gap}"
    );
}

#[test]
fn the_ends_are_inferred_and_named_as_an_assumption() {
    for (case, kind, limit) in [("own/traffic", "open", 1e-7), ("own/cubic", "periodic", 3e-8)] {
        let run = repository(&format!("tests/cases/scalar/{case}/output"));
        let settings = ["--set", "controls.shape=[5,10]", "--set", "objective.final='(u - 0.5)^2'"];
        let answer = Scratch::new().json(&[&["gradient", &run], &settings[..]].concat());
        assert_within(with_truth(&answer, &format!("scalar/{case}")), limit);
        assert_eq!(answer["verdict"], "trusted");
        assert_says(&answer, "assumptions", kind);
    }
}

#[test]
fn a_bare_case_gives_its_viscosity_and_diffusivity() {
    let run = repository("tests/cases/bend/real/output");
    let settings = ["--set", "controls.walls=['inner','outer']", "--set", "controls.cells=[24,44,32]"];
    let answer = Scratch::new().json(&[&["gradient", &run], &settings[..]].concat());
    assert_within(with_truth(&answer, "bend/real"), 1e-4);
    assert_eq!(answer["verdict"], "trusted");
}

#[test]
fn a_twin_that_was_stored_without_suspects_gets_them_when_it_is_used() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/bend/ordinary/cubic/twin.toml"));
    let fresh = scratch.json(&["gradient", &config, "--out", "out"]);
    let name = format!("out/twins/{}", scratch.list("out/twins")[0]);
    let mut twin: Value = serde_json::from_str(&scratch.read(&name)).unwrap();
    twin["trained"].as_object_mut().unwrap().remove("has_suspects").unwrap();
    twin["trained"]["rivals"].as_array_mut().unwrap().retain(|rival| rival["kind"] != "suspect");
    scratch.write(&name, twin.to_string());
    let again = scratch.json(&["gradient", &config, "--out", "out"]);
    assert_eq!((&again["estimated_error"], scratch.list("out/twins").len()), (&fresh["estimated_error"], 1));
}

#[test]
fn a_wrong_kind_of_control_is_not_hidden_by_larger_entries_of_another() {
    // The data leaves S open, on which the gradient by r alone depends. In this unit of r that entry is tiny.
    let source = "twin.equations.u.source='1e-9 * (r - 1e9) * exp(-50 * (x - 0.4)^2) / S'";
    let config = repository("tests/cases/hiding/ratio/twin.toml");
    let answer =
        Scratch::new().json(&["gradient", &config, "--out", "out", "--set", source, "--set", "twin.definitions.r=1e9"]);
    let slopes = column(&answer, "gradient");
    assert!(slopes[1].abs() < 1e-3 * slopes[0].abs(), "{slopes:?}");
    let verdicts = answer["kinds"].as_array().unwrap().iter().map(|kind| [&kind["kind"], &kind["verdict"]]);
    assert!(verdicts.eq([["source", "trusted"], ["constant", "unusable"]]), "{}", answer["kinds"]);
    assert_eq!(answer["verdict"], "unusable");
    assert_says(&answer, "reasons", "of the kind `constant`");
}
