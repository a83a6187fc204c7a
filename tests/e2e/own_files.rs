//! What graytwin did not write is never lost, and neither is a finished result.

use std::fs;

use crate::scripted::{project, run};
use crate::support::{Scratch, repository};

#[test]
fn a_run_in_the_best_input_is_kept_with_its_input() {
    let scratch = project("", "");
    run(&scratch, "optimize", &[]).json();
    let controls = scratch.read("out/optimize/best-input/controls.json");
    scratch.write("out/optimize/best-input/output/notes.txt", "mine");
    run(&scratch, "optimize", &[]).json();
    assert_eq!(scratch.read("out/optimize/best-input/output/notes.txt"), "mine");
    assert!(!scratch.path("out/kept").exists());
    run(&scratch, "optimize", &["data.path=out/optimize/best-input/output"]).fails(2, &["copy it elsewhere"]);

    let outcome = run(&scratch, "optimize", &["optimize.max_runs=4"]);
    assert!(outcome.stderr.contains("kept as out/kept/1/optimize/best-input"), "{outcome:?}");
    assert_eq!(scratch.read("out/kept/1/optimize/best-input/output/notes.txt"), "mine");
    assert_eq!(scratch.read("out/kept/1/optimize/best-input/controls.json"), controls);
    assert_ne!(scratch.read("out/optimize/best-input/controls.json"), controls);
    assert_eq!(scratch.list("out/kept"), ["1"]);
}

#[test]
fn a_result_stays_until_a_later_call_is_as_far_and_is_kept_if_that_goes_another_way() {
    let scratch = project("", "");
    let result = |folder: &str| {
        ["best.csv", "history.json", "best-input/controls.json"].map(|name| scratch.read(&format!("{folder}/{name}")))
    };
    run(&scratch, "optimize", &["optimize.max_runs=3"]).json();
    let finished = result("out/optimize");
    let another_way = ["optimize", "twin.toml", "--out", "out", "--set", "optimize.radius=0.02"];
    // It ends at its first new run, since it finds no shell.
    assert!(!scratch.command(&another_way).env("PATH", "nowhere").output().unwrap().status.success());
    assert_eq!(result("out/optimize"), finished);

    assert!(scratch.run(&another_way).stderr.contains("the earlier result"));
    assert_eq!(result("out/kept/1/optimize"), finished);
    assert_ne!(result("out/optimize")[0], finished[0]);
}

#[test]
fn a_file_that_the_user_made_or_changed_is_moved_aside_and_graytwins_own_is_replaced() {
    let scratch = project("", "");
    scratch.write("out/report.html", "my report");
    run(&scratch, "gradient", &[]).json();
    run(&scratch, "gradient", &["objective.final=u^3"]).json();
    assert_eq!(
        (scratch.list("out/kept"), scratch.read("out/kept/1/report.html")),
        (vec!["1".into()], "my report".into())
    );

    let edited = scratch.read("out/gradient.csv") + "sum,,=SUM(C2:C5),\n";
    scratch.write("out/gradient.csv", &edited);
    scratch.write("out/closures/mine.csv", "mine");
    scratch.write("out/simulation/solution.csv", "my solution");
    run(&scratch, "gradient", &[]).json();
    run(&scratch, "simulate", &[]).json();
    assert_eq!([scratch.read("out/kept/1/gradient.csv"), scratch.read("out/closures/mine.csv")], [&edited, "mine"]);
    assert_eq!(scratch.read("out/kept/1/simulation/solution.csv"), "my solution");
}

#[test]
fn work_on_a_failed_run_outlasts_the_next_try() {
    let scratch = project("awk", "exit 3; awk");
    run(&scratch, "check", &[]).fails(1, &["exit status: 3"]);
    let folder = format!("out/runs/{}", scratch.list("out/runs")[0]);
    scratch.write(&format!("{folder}/run.sh"), "mended");
    run(&scratch, "check", &[]).fails(1, &["exit status: 3"]);
    assert_eq!(scratch.read(&format!("{folder}/.graytwin/earlier-1/run.sh")), "mended");
}

#[test]
fn the_rocks_derivatives_do_not_outlast_their_gradient() {
    let (scratch, config) = (Scratch::new(), repository("tests/cases/reservoir/small/thpres/twin.toml"));
    let is_there = |rock: &str| {
        scratch.json(&["gradient", &config, "--out", "out", "--set", rock]);
        ["out/rock.grdecl", "out/rock-sums.csv"].map(|name| fs::exists(scratch.path(name)).unwrap())
    };
    assert_eq!(["controls.rock=true", "controls.rock=false"].map(is_there), [[true; 2], [false; 2]]);
}
