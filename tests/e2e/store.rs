//! When a stored twin is used, and what it records.

use std::fs;
use std::process::Stdio;

use serde_json::Value;

use crate::small_run::{self, CONFIG, NO_SOURCE, SOME_SOURCE};
use crate::support::{Outcome, Scratch, relative_error, repository, with_truth};

const GRADIENT: &[&str] = &["gradient", "twin.toml"];

fn record(scratch: &Scratch, answer: &Value) -> Value {
    serde_json::from_str(&scratch.read(answer["twin"].as_str().unwrap())).unwrap()
}

#[test]
fn a_twin_is_reused_until_something_that_it_depends_on_changes() {
    let scratch = small_run::project();
    let trains = |more: &[&str]| scratch.json(&[GRADIENT, more].concat())["trained"].as_bool().unwrap();
    let (first, second) = (scratch.json(GRADIENT), scratch.json(GRADIENT));
    assert_eq!((&first["trained"], &second["trained"]), (&true.into(), &false.into()));
    assert_eq!(first["controls"], second["controls"]);

    let other_objective = scratch.json(&[GRADIENT, &["--set", "objective.final=u^3"]].concat());
    assert_eq!(other_objective["trained"], false);
    assert_ne!(other_objective["controls"], first["controls"]);
    scratch.write("twin.toml", format!("# A remark.\n{CONFIG}"));
    scratch.write("moved/u.csv", small_run::table(&NO_SOURCE));
    assert!(!trains(&["--data", "moved"]));

    assert!(trains(&["--set", "training.seed=1"]));
    assert!(trains(&["--set", "controls.shape=[1, 4]"]));
    scratch.write("moved/u.csv", small_run::table(&SOME_SOURCE));
    assert!(trains(&["--data", "moved"]));
    scratch.write("c.csv", small_run::controls_table(&SOME_SOURCE));
    assert!(trains(&["--data", "moved", "--set", "data.controls=c.csv"]));

    assert!(!trains(&[]));
    assert_eq!(scratch.list("twin.graytwin/twins").len(), 5);
}

#[test]
fn a_twin_records_its_data_and_config() {
    let scratch = small_run::project();
    let record = record(&scratch, &scratch.json(&["train", "twin.toml", "--set", "training.seed=7"]));
    let origin = &record["origin"];
    assert_eq!(record["version"], 1);
    assert_eq!(origin["plugin"], "buckley-leverett");
    assert_eq!(origin["config_text"], CONFIG);
    assert_eq!(origin["overrides"][0], "training.seed=7");
    assert_eq!(origin["runs"][0]["path"], "../run");
    assert_eq!(origin["runs"][0]["digest"].as_str().unwrap().len(), 64);
}

#[test]
fn damaged_and_newer_twins_are_reported_and_kept() {
    let scratch = small_run::project();
    let mut answer = scratch.json(GRADIENT);
    for (content, complaint) in [(r#"{"version": 1, "crea"#, "damaged"), (r#"{"version": 2}"#, "version 2")] {
        let path = answer["twin"].as_str().unwrap().to_owned();
        scratch.write(&path, content);
        let outcome = scratch.run(&[GRADIENT, &["--json"]].concat());
        answer = outcome.json();
        assert_eq!(answer["trained"], true);
        assert!(outcome.stderr.contains(complaint), "{}", outcome.stderr);
        assert_eq!(scratch.read(&path), content);
    }
}

#[test]
fn a_twin_that_no_longer_fits_as_it_did_is_trained_anew() {
    let scratch = small_run::project();
    let first = scratch.json(GRADIENT);
    // To a stored twin, other equations are as other coefficients under the same equations.
    let mut stale = record(&scratch, &first);
    for coefficient in stale["trained"]["closures"][0]["coefficients"].as_array_mut().unwrap() {
        *coefficient = (1.001 * coefficient.as_f64().unwrap()).into();
    }
    scratch.write(first["twin"].as_str().unwrap(), stale.to_string());
    let outcome = scratch.run(&[GRADIENT, &["--json"]].concat());
    assert!(outcome.stderr.contains("no longer fits as it did"), "{outcome:?}");
    assert_eq!((&outcome.json()["trained"], &outcome.json()["controls"]), (&true.into(), &first["controls"]));
    assert_eq!(scratch.json(GRADIENT)["trained"], false);
}

#[test]
fn processes_share_a_store() {
    let scratch = small_run::project();
    let start =
        || scratch.command(&["train", "twin.toml", "--json"]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    for child in [start(), start(), start()] {
        let answer = Outcome::from(child.unwrap().wait_with_output().unwrap()).json();
        assert_eq!(record(&scratch, &answer)["version"], 1);
    }
    assert_eq!(scratch.list("twin.graytwin/twins").len(), 3);
    assert_eq!(scratch.json(GRADIENT)["trained"], false);
}

#[test]
fn a_twin_of_format_version_1_still_gives_the_gradient() {
    let scratch = Scratch::new();
    let config = repository("configs/buckley-leverett.toml");
    let gradient =
        ["gradient", &config, "--out", "out", "--set", "training.max_bases=2", "--set", "training.fine_tune=false"];
    // The fingerprint changes with the plugin's version, so the fixture takes over that of a fresh, crude twin.
    let crude = scratch.json(&gradient);
    let fixture = fs::read(repository("tests/fixtures/twin-v1.json")).unwrap();
    let mut fixture: Value = serde_json::from_slice(&fixture).unwrap();
    assert_eq!(fixture["version"], 1);
    fixture["fingerprint"] = record(&scratch, &crude)["fingerprint"].clone();
    scratch.write(crude["twin"].as_str().unwrap(), fixture.to_string());

    let answer = scratch.json(&gradient);
    assert_eq!(answer["trained"], false);
    let (got, truth) = with_truth(&answer, "scalar/wide");
    assert!(relative_error(&got, &truth) < 2e-8, "{:e}", relative_error(&got, &truth));
    assert_eq!(answer["verdict"], "trusted");
}

#[test]
fn version_1_twins_of_the_other_plugins_still_give_their_gradients() {
    let cases = [
        ("reservoir", "configs/polymer-reservoir.toml", "reservoir/block", 5e-4),
        ("bend", "tests/cases/bend/own/mixed/twin.toml", "bend/own/mixed", 5e-5),
    ];
    for (name, config, case, limit) in cases {
        let (scratch, config) = (Scratch::new(), repository(config));
        let crudely = [
            "--out",
            "out",
            "--set",
            "training.dictionary='fixed'",
            "--set",
            "training.resolution=1",
            "--set",
            "training.fine_tune=false",
        ];
        let crude = scratch.json(&[&["train", &config], &crudely[..]].concat());
        let fixture = fs::read(repository(&format!("tests/fixtures/twin-{name}-v1.json"))).unwrap();
        let mut fixture: Value = serde_json::from_slice(&fixture).unwrap();
        fixture["fingerprint"] = record(&scratch, &crude)["fingerprint"].clone();
        scratch.write(crude["twin"].as_str().unwrap(), fixture.to_string());

        let answer = scratch.json(&[&["gradient", &config], &crudely[..]].concat());
        assert_eq!((&answer["trained"], &answer["figures"]), (&Value::Bool(false), &fixture["trained"]["figures"]));
        let (got, truth) = with_truth(&answer, case);
        assert!(relative_error(&got, &truth) < limit, "{name}: {:e}", relative_error(&got, &truth));
    }
}

/// They stand under their own names and fingerprints, so the digests of their runs must not have changed either.
#[test]
fn twins_that_the_second_release_stored_are_found_and_give_the_frozen_gradients() {
    let runs = [
        ("conservation-law", "laws/rod"),
        ("flow", "simple/backflow"),
        ("reservoir", "reservoir/small/thpres"),
        ("scalar-law", "scalar/own/roe"),
    ];
    for (plugin, run) in runs {
        let scratch = Scratch::new();
        for twin in fs::read_dir(repository(&format!("tests/fixtures/twins-7bb9993/{plugin}"))).unwrap().flatten() {
            scratch.write(&format!("out/twins/{}", twin.file_name().display()), fs::read(twin.path()).unwrap());
        }
        assert_eq!(crate::frozen::answer(&scratch, run)["trained"], false, "{plugin}");
    }
}
