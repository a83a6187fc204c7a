//! Assumptions, refusals and the verdict reach the user by every command.

use serde_json::{Value, json};

use crate::plugins::{decay, run_with};
use crate::small_run::{self, FLUX};

#[test]
fn an_assumption_stands_in_the_json_the_summary_the_report_and_inspect() {
    let scratch = decay();
    let run = |arguments: &[&str]| run_with(&scratch, "assumption", arguments);
    let words = |one: &Value| json!([one["what"], one["effect"], one["cure"]]);
    let (answer, wanted) =
        (run(&["gradient", "twin.toml", "--json"]).json(), ["<i>It is dry.", "It would rot.", "Say so."]);
    assert_eq!((words(&answer["assumptions"][0]), &answer["verdict"]), (json!(wanted), &json!("doubtful")));
    assert!(answer["assumptions"][0]["error"].as_f64() > Some(0.01) && answer["assumptions"][0]["sized"] == false);
    run(&["gradient", "twin.toml"]).prints(&[&wanted[..], &["assumes", "No rival twin sizes it"]].concat());
    let html = scratch.read("twin.graytwin/report.html");
    assert!(html.contains("<h2>Assumptions</h2>") && html.contains("<h3>&lt;i&gt;It is dry.</h3>"));
    for path in ["twin.toml", "output"] {
        let found = run(&["inspect", path, "--json"]).json();
        assert_eq!((words(&found["assumptions"][0]), &found["plugin"]), (json!(wanted), &json!("faulty")));
        assert_eq!(found["obstacles"], json!([]));
        run(&["inspect", path]).prints(&[&wanted[..], &["doubtful at best"]].concat());
    }
    assert_eq!(run_with(&scratch, "", &["gradient", "twin.toml", "--json"]).json()["assumptions"], json!([]));
}

#[test]
fn inspect_lists_each_cause_for_which_gradient_refuses() {
    let scratch = decay();
    for path in ["twin.toml", "output"] {
        let found = run_with(&scratch, "refusal", &["inspect", path, "--json"]).json();
        assert_eq!(found["obstacles"], json!(["it is too hot", "it is too wet"]));
        run_with(&scratch, "refusal", &["gradient", path]).fails(1, &["output: it is too hot", "it is too wet"]);
    }
    scratch.write("wrong.toml", "plugin = 'buckley-leveret'\ndata.path = 'output'");
    scratch.run(&["inspect", "wrong.toml"]).prints(&["obstacle", "wrong.toml:1", "did you mean `buckley-leverett`"]);
}

/// The twin is held to a scheme that is not the simulator's.
const WRONG_SCHEME: [&str; 4] = ["--set", "twin.scheme=lax-wendroff", "--set", "twin.limiter=none"];

#[test]
fn optimize_says_when_it_steps_on_a_gradient_that_is_not_trusted() {
    let scratch = crate::optimize::project(FLUX);
    let arguments = ["optimize", "twin.toml", "--json", "--set", "optimize.max_runs=2"];
    let sound = scratch.run(&arguments);
    assert!(sound.json()["verdict"] == "trusted" && !sound.stderr.contains("is taken on"), "{sound:?}");

    let outcome = scratch.run(&[&arguments[..], &WRONG_SCHEME].concat());
    let answer = outcome.json();
    let verdict = answer["verdict"].as_str().unwrap();
    assert!(verdict != "trusted" && answer["steps"][1]["verdict"] == verdict && answer["reasons"][0].is_string());
    assert!(outcome.stderr.contains(&format!("warning: step 1 is taken on a gradient that is {verdict}")));
    assert!(scratch.read("twin.graytwin/optimize/history.csv").ends_with(&format!(",{verdict}\n")));
    assert!(scratch.read("twin.graytwin/optimize/report.html").contains(&format!("Verdict: {verdict}")));
}

#[test]
fn dakota_gets_the_verdict_as_metadata() {
    let scratch = small_run::project();
    let ask = |metadata: &str, more: &[&str]| {
        let head = "1 variables\n0.0 source/0/0\n1 functions\n3 ASV_1:f\n1 derivative_variables\n1 DVV_1:source/0/0";
        scratch.write("in", format!("{head}\n0 analysis_components\n1 eval_id\n{metadata}\n"));
        scratch.run(&[&["gradient", "twin.toml", "--json", "--controls", "in", "--dakota", "out"], more].concat())
    };
    ask("1 metadata\nseconds MD_1", &[]).fails(1, &["in: ", "`seconds`", "`verdict`"]);
    assert!(!scratch.path("twin.graytwin").exists());
    for more in [&[][..], &WRONG_SCHEME] {
        let answer = ask("2 metadata\nestimated_error MD_1\n{ MD_2 = \"verdict\" }", more).json();
        let code = ["trusted", "doubtful", "unusable"].iter().position(|word| answer["verdict"] == *word).unwrap();
        let error = answer["estimated_error"].as_f64().unwrap();
        assert_eq!(code > 0, !more.is_empty());
        assert!(scratch.read("out").ends_with(&format!("]\n{error:e} estimated_error\n{code}e0 verdict\n")));
    }
    assert!(ask("0 metadata", &WRONG_SCHEME).stderr.contains("metadata 'verdict'"));
}

#[cfg(unix)]
#[test]
fn the_watcher_passes_the_verdict_to_its_events_and_its_command() {
    let script = "echo $GRAYTWIN_VERDICT $GRAYTWIN_ESTIMATED_ERROR >log";
    let scratch = crate::watcher::project(&format!("after = ['sh', '-c', '{script}']"));
    scratch.write("run/u.csv", crate::watcher::table(0));
    let watcher = crate::watcher::Watcher::start(&scratch, &[&["twin.toml"], &WRONG_SCHEME[..]].concat());
    let event = watcher.gradient();
    watcher.expect("ran");
    let (verdict, error) = (event["verdict"].as_str().unwrap(), event["estimated_error"].as_f64().unwrap());
    assert!(verdict != "trusted" && event["assumptions"].is_array());
    assert_eq!(scratch.read("log"), format!("{verdict} {error:e}\n"));
}
