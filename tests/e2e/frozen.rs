//! The runs in tests/cases give the answers that `scripts/freeze.py` froze, or gradients that are nearer the truth.

use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Scratch, relative_error, repository, with_truth};

static FROZEN: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_slice(&std::fs::read(repository("tests/cases/frozen.json")).unwrap()).unwrap());

/// A frozen run that takes too long for `cargo test`.
const SLOW: &str = "reservoir/field";

/// The answer on a frozen run, such as `simple/duct`, with `out` as its folder. It has been held to the frozen one.
#[track_caller]
pub fn answer(scratch: &Scratch, name: &str) -> Value {
    let answer = unchecked_answer(scratch, name);
    assert_eq!(changes(name, &answer), [""; 0]);
    answer
}

/// The relative error of an answer on a frozen run.
pub fn error(name: &str, answer: &Value) -> f64 {
    let (got, truth) = with_truth(answer, name.split(' ').next().unwrap());
    relative_error(&got, &truth)
}

fn unchecked_answer(scratch: &Scratch, name: &str) -> Value {
    let run = &FROZEN["runs"][name];
    let [config, data] = ["config", "data"].map(|key| repository(run[key].as_str().unwrap()));
    let mut arguments = vec!["gradient", &config, "--data", &data, "--out", "out"];
    arguments.extend(run["settings"].as_array().unwrap().iter().flat_map(|one| ["--set", one.as_str().unwrap()]));
    scratch.json(&arguments)
}

/// Each way in which the answer departs from the frozen one.
fn changes(name: &str, answer: &Value) -> Vec<String> {
    let (run, mut changes) = (&FROZEN["runs"][name], lost_keys(answer, ""));
    for (key, got) in
        [("plugin", &answer["plugin"]["name"]), ("verdict", &answer["verdict"]), ("scheme", &answer["scheme"])]
    {
        changes.extend((run[key] != *got).then(|| format!("the {key} was {} and is {got}", run[key])));
    }
    let slope = |name: &str| {
        let control = answer["controls"].as_array().unwrap().iter().find(|control| control["name"] == name);
        control.unwrap()["gradient"].as_f64().unwrap()
    };
    let frozen = run["gradient"].as_object().unwrap().iter();
    let (got, frozen): (Vec<f64>, Vec<f64>) = frozen.map(|(name, was)| (slope(name), was.as_f64().unwrap())).unzip();
    let (drift, errors) = (relative_error(&got, &frozen), run["error"].as_f64().map(|was| (was, error(name, answer))));
    let is_as_good = match errors {
        // The second bound holds the gradients that are right to far better than 1e-6.
        Some((was, is)) => is <= was || drift <= 1e-6 && is <= 10.0 * was,
        None => drift <= 1e-6,
    };
    changes
        .extend((!is_as_good).then(|| format!("the gradient moved by {drift:.1e}; errors then and now: {errors:?}")));
    changes.into_iter().map(|change| format!("{name}: {change}")).collect()
}

/// The frozen keys that the JSON at `path` lacks.
fn lost_keys(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().take(1).flat_map(|item| lost_keys(item, path)).collect(),
        Value::Object(table) => {
            let frozen = FROZEN["keys"][path].as_array().into_iter().flatten().map(|key| key.as_str().unwrap());
            let lost = frozen.filter(|key| !table.contains_key(*key)).map(|key| format!("{path}/{key} is gone"));
            lost.chain(table.iter().flat_map(|(key, item)| lost_keys(item, &format!("{path}/{key}")))).collect()
        }
        _ => Vec::new(),
    }
}

fn hold_all(prefix: &str) {
    let names = FROZEN["runs"].as_object().unwrap().keys().filter(|name| name.starts_with(prefix) && *name != SLOW);
    let found: Vec<_> = names.map(|name| changes(name, &unchecked_answer(&Scratch::new(), name))).collect();
    assert!(!found.is_empty() && found.concat().is_empty(), "{:#?}", found.concat());
}

#[test]
fn scalar_laws() {
    hold_all("scalar/");
}

#[test]
fn laws_from_formulas() {
    hold_all("laws/");
}

#[test]
fn runs_that_hide_something() {
    hold_all("hiding/");
}

#[test]
fn gases() {
    hold_all("bend/");
}

#[test]
fn turbulent_flows() {
    hold_all("simple/");
}

#[test]
fn reservoirs() {
    hold_all("reservoir/");
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn a_field() {
    answer(&Scratch::new(), SLOW);
}

#[test]
fn a_moved_gradient_another_verdict_and_a_lost_key_are_noticed() {
    let name = "simple/total-pressure";
    let mut answer = answer(&Scratch::new(), name);
    let (got, truth) = with_truth(&answer, name);
    // A hundredth of the error farther from the truth is a few millionths of the gradient.
    for (at, (got, truth)) in got.iter().zip(truth).enumerate() {
        answer["controls"][at]["gradient"] = (got + 0.01 * (got - truth)).into();
    }
    answer["verdict"] = "doubtful".into();
    answer["figures"].as_object_mut().unwrap().remove("mismatch");
    assert_eq!(changes(name, &answer).len(), 3, "{:#?}", changes(name, &answer));
}
