//! The written input must be the user's model, each run as long as the first, and each control in it.

use serde_json::{Value, json};

use crate::scripted::{project, run};
use crate::support::{Scratch, column, repository};

const WAIVED: &str = "simulator.proof=false";

#[test]
fn an_input_that_is_another_model_is_refused_where_it_parts() {
    for (from, to, phrase) in [
        ("f < 7", "f < 6", "ends at time 0.1 with 6 frames, and your run ends at 0.12"),
        ("f < 7", "f < 8", "ends at time 0.14"),
        ("0.2 * sin", "0.19 * sin", "has the objective"),
        ("0.2 * sin", "-0.2 * sin", "ends with a field `u`"),
    ] {
        let scratch = project(from, to);
        for command in ["check", "optimize"] {
            run(&scratch, command, &[]).fails(1, &["does not give your run again", phrase, "simulator.proof = false"]);
        }
        assert_eq!(scratch.list("out/runs").len(), 1);
        assert!(!scratch.path("out/optimize").exists());
    }
}

#[test]
fn the_proof_is_at_the_runs_own_controls_and_is_not_charged_and_can_be_waived() {
    let scratch = project("", "");
    let answer = run(&scratch, "optimize", &[]).json();
    assert_eq!((&answer["runs"], &answer["new_runs"], scratch.list("out/runs").len()), (&json!(2), &json!(1), 2));
    let proof = run(&scratch, "check", &["check.random=0"]).json()["proof"].clone();
    assert!(scratch.path(proof.as_str().unwrap()).is_dir() && scratch.list("out/runs").len() == 4);

    let scratch = project("0.2 * sin", "0.19 * sin");
    scratch.write("start.json", r#"{"source/0/0": 0.1}"#);
    run(&scratch, "optimize", &["optimize.start=start.json"]).fails(1, &["has the objective"]);
    let scratch = project("0.2 * sin", "0.19 * sin");
    assert_eq!((&run(&scratch, "optimize", &[WAIVED]).json()["runs"], scratch.list("out/runs").len()), (&json!(2), 1));
}

#[test]
fn a_difference_within_the_tolerance_is_no_gain() {
    let start = |scratch: &Scratch| run(scratch, "optimize", &[]).json()["start_objective"].as_f64().unwrap();
    let ratio = start(&project("0.2 * sin", "0.1996 * sin")) / start(&project("", ""));
    assert!((ratio - 0.998f64.powi(2)).abs() < 1e-4, "{ratio}");
}

#[test]
fn a_well_whose_total_differs_is_named_before_any_training() {
    let (scratch, case) = (Scratch::new(), |name| repository(&format!("tests/cases/reservoir/small/{name}/output")));
    let simulator = format!("simulator={{command=['true'], copy.output='{}'}}", case("zero-oil-target"));
    let outcome = scratch.run(&["check", &case("thpres"), "--out", "out", "--set", &simulator]);
    outcome.fails(1, &["has well PROD produce", "sm3 of water by time 20 days"]);
    assert!(!scratch.path("out/twins").exists());
}

#[test]
fn a_run_that_gives_up_early_is_a_failed_run() {
    let scratch = project("f < 7", "f < (s[0] ? 4 : 7)");
    let step = run(&scratch, "optimize", &[]).json()["steps"][1].clone();
    assert_eq!(step["result"], "failed");
    assert!(step["runs"][0]["failure"].as_str().unwrap().contains("ends at time 0.06 with 4 frames"), "{step}");
    run(&scratch, "check", &[]).fails(1, &["with 4 frames, and the first run ends at 0.12"]);

    scratch.write("start.json", r#"{"source/0/0": 0.1}"#);
    run(&scratch, "optimize", &["optimize.start=start.json"])
        .fails(1, &["with 4 frames, and the first run ends at 0.12"]);

    scratch.write("run.sh", scratch.read("run.sh") + "wc -l < u.csv > J");
    let answer = run(&scratch, "optimize", &["simulator.objective_file=J"]).json();
    assert_eq!((&answer["steps"][1]["result"], &answer["objective"]), (&json!("failed"), &json!(141.0)));
}

#[test]
fn check_names_a_control_that_a_script_leaves_out_and_does_not_blame_the_twin() {
    let outcome = run(&project("END {", "END { s[2] = 0"), "check", &[]);
    let answer: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!((&answer["result"], &answer["idle_controls"]), (&json!("inconclusive"), &json!(["source/0/2"])));
    assert!(outcome.stderr.contains("the control `source/0/2` moves nothing in the simulator"), "{outcome:?}");
}

#[test]
fn optimize_holds_a_control_that_a_template_leaves_out() {
    let scratch = project("controls.json", "sources");
    let line =
        |at| format!("source: {}\n", if at == 1 { "0".into() } else { format!("{{{{ controls['source/0/{at}'] }}}}") });
    scratch.write("sources.jinja", (0..4).map(line).collect::<String>());
    let outcome = run(&scratch, "optimize", &["simulator.templates.sources=sources.jinja"]);
    assert!(outcome.stderr.contains("`source/0/1` moves nothing in the simulator"), "{outcome:?}");
    let moved: Vec<bool> = column(&outcome.json(), "value").iter().map(|&value| value != 0.0).collect();
    assert_eq!(moved, [true, false, true, true]);

    // This script takes all four from controls.json.
    scratch.write("run.sh", crate::scripted::SCRIPT);
    assert_eq!(
        run(&scratch, "optimize", &["simulator.templates.sources=sources.jinja"]).json().get("idle_controls"),
        None
    );
}

#[test]
fn optimize_says_so_if_no_control_reaches_the_simulator() {
    let outcome = run(&project("$2 + 0", "0"), "optimize", &[]);
    assert!(outcome.stderr.contains("`source/0/3` move nothing in the simulator"), "{outcome:?}");
    assert_eq!(outcome.json()["steps"][1]["result"], "rejected");
}

#[test]
fn a_simulator_that_rounds_its_input_agrees_at_a_larger_step() {
    let answer = run(&project("$2 + 0", r#"sprintf("%.3f", $2)"#), "check", &[]).json();
    let directions = answer["directions"].as_array().unwrap();
    assert!(directions.iter().any(|direction| direction["step"].as_f64() > Some(0.009)), "{directions:?}");
}

#[test]
fn a_gain_that_the_twin_does_not_explain_gets_a_warning() {
    // The cache cannot see a file outside the run's folder.
    let scratch = project("0.2 * sin", "'$(cat ../../../height)' * sin");
    scratch.write("height", "0.2");
    run(&scratch, "check", &["check.random=0"]).json();
    scratch.write("height", "0.15");
    let outcome = run(&scratch, "optimize", &[]);
    assert!(outcome.stderr.contains("times what the twin predicted") && outcome.stderr.contains("remove out/runs"));
    assert!(!run(&project("", ""), "optimize", &[]).stderr.contains("times what the twin predicted"));
}
