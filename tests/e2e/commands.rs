//! `init`, `inspect`, the forms of the gradient, and exit statuses.

use std::fs;

use serde_json::json;

use crate::small_run::{self, CONFIG, NO_SOURCE};
use crate::support::{Scratch, column, relative_error, repository, with_truth};

#[test]
fn init_writes_an_example_that_runs_and_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.run(&["init", "buckley-leverett", "my demo"]).prints(&["graytwin gradient 'my demo/twin.toml'"]);
    let (got, truth) = with_truth(&scratch.json(&["gradient", "my demo/twin.toml"]), "scalar/wide");
    assert!(relative_error(&got, &truth) < 2e-8);

    scratch.write("my demo/twin.toml", "mine");
    scratch.run(&["init", "buckley-leverett", "my demo"]).fails(1, &["twin.toml exists"]);
    assert_eq!(scratch.read("my demo/twin.toml"), "mine");
    scratch.run(&["init", "bukley", "other"]).fails(2, &["did you mean `buckley-leverett`"]);
}

#[test]
fn inspect_describes_a_run() {
    let scratch = Scratch::new();
    let data = repository("tests/cases/scalar/wide/output");
    scratch.run(&["inspect", &data]).prints(&["Clawpack", "200 cells", "51 frames from 0 to 1"]);
    let answer = scratch.json(&["inspect", &data]);
    assert_eq!(answer["mesh"]["cells"], 200);
    assert_eq!(answer["times"].as_array().unwrap().len(), 51);
    let end = |name: &str| answer["fields"][0][name].as_f64().unwrap();
    assert!((0.0..0.2).contains(&end("low")) && (0.8..1.0).contains(&end("high")), "{answer}");
}

#[test]
fn inspect_reads_through_a_configs_data_table() {
    let scratch = Scratch::new();
    scratch.write("run/u.csv", small_run::table(&NO_SOURCE).replace("time,x,u", "Uhr,x,Anteil"));
    scratch.write("twin.toml", CONFIG.replace("[data]", "[data]\nnames = { time = 'Uhr', u = 'Anteil' }"));
    assert_eq!(scratch.json(&["inspect", "twin.toml"])["fields"][0]["name"], "u");
}

#[test]
fn summary_json_csv_and_npy_hold_the_same_gradient() {
    let scratch = small_run::project();
    let outcome = scratch.run(&["gradient", "twin.toml", "--json"]);
    assert!(outcome.stderr.contains(" s  "), "no progress in: {}", outcome.stderr);
    let answer = outcome.json();
    let gradient = column(&answer, "gradient");
    assert!(relative_error(&gradient, &small_run::gradient(&NO_SOURCE)) < 9e-10);
    assert!(relative_error(&[answer["objective"].as_f64().unwrap()], &[small_run::objective(&NO_SOURCE)]) < 1.5e-10);
    assert!(["trusted", "doubtful", "unusable"].contains(&answer["verdict"].as_str().unwrap()));
    assert!(answer.get("estimated_error").is_some());
    let [csv, npy, table, report] =
        ["gradient.csv", "gradient.npy", "closures/F.csv", "report.html"].map(|name| format!("twin.graytwin/{name}"));
    let copy = answer["twin"].as_str().unwrap().replace("twins", "reports").replace(".json", ".html");
    assert_eq!(answer["files"], json!([answer["twin"], csv, npy, table, report, copy]));

    let values: Vec<u8> = gradient.iter().flat_map(|value| value.to_le_bytes()).collect();
    let written = std::fs::read(scratch.path("twin.graytwin/gradient.npy")).unwrap();
    assert_eq!(written, crate::control_files::npy("<f8", "False", "(2, 4)", &values));
    let mut table = csv::Reader::from_path(scratch.path("twin.graytwin/gradient.csv")).unwrap();
    let rows: Vec<(String, f64, f64, f64)> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[6]), (8, &("source/1/2".into(), 0.0, gradient[6], column(&answer, "error")[6])));
    scratch.run(&["gradient", "twin.toml"]).prints(&["verdict", "source/1/2", &format!("{:+.6e}", gradient[6])]);
}

#[test]
fn a_configs_paths_start_at_the_config_and_a_flags_at_the_working_directory() {
    let scratch = Scratch::new();
    scratch.write("project/twin.toml", format!("{CONFIG}[output]\ndir = 'results'\n"));
    scratch.write("project/run/u.csv", small_run::table(&NO_SOURCE));
    scratch.json(&["train", "project/twin.toml"]);
    assert_eq!(scratch.list("project/results/twins").len(), 1);
    fs::rename(scratch.path("project/run"), scratch.path("elsewhere")).unwrap();
    scratch.json(&["train", "project/twin.toml", "--data", "elsewhere", "--out", "out"]);
    assert_eq!(scratch.list("out/twins").len(), 1);
}

#[test]
fn wrong_usage_is_status_2_and_a_failed_job_status_1() {
    let scratch = small_run::project();
    scratch.run(&[]).fails(2, &["Usage"]);
    scratch.run(&["gradiant"]).fails(2, &["gradient"]);
    scratch.run(&["gradient", "twin.toml", "--threads", "0"]).fails(2, &["--threads"]);
    scratch.run(&["gradient", "absent.toml"]).fails(2, &["absent.toml"]);
    scratch.run(&["gradient", "."]).fails(2, &["is a folder"]);
    scratch.run(&["gradient", "twin.toml", "--data", "absent", "--json"]).fails(1, &["absent"]);
    scratch.run(&["gradient", "twin.toml", "--out", "twin.toml/out"]).fails(1, &["twin.toml/out"]);
    scratch.run(&["inspect", "absent"]).fails(1, &["absent"]);
}

#[test]
fn closed_pipes_do_not_stop_the_job() {
    let scratch = small_run::project();
    let closed = || std::io::pipe().unwrap().1;
    let status = scratch.command(&["gradient", "twin.toml"]).stdout(closed()).stderr(closed()).status().unwrap();
    assert_eq!(status.code(), Some(0));
    assert!(scratch.read("twin.graytwin/gradient.csv").contains("source/1/3"));
}

#[test]
fn inspect_shows_an_obstacle_and_training_refuses_it() {
    let scratch = Scratch::new();
    scratch.write("twin.toml", CONFIG);
    // Mesh refinement: a second, finer patch.
    let patch = |level: u8, width: f64| {
        format!("{level} patch_number\n{level} AMR_level\n4 mx\n0.0 xlow\n{width} dx\n\n0.1\n0.2\n0.3\n0.4\n\n")
    };
    for frame in 0..3 {
        scratch.write(&format!("run/fort.q000{frame}"), patch(1, 0.25) + &patch(2, 0.125));
        let header = format!("{frame}.0 time\n1 num_eqn\n2 nstates\n0 num_aux\n1 num_dim\n0 num_ghost\n");
        scratch.write(&format!("run/fort.t000{frame}"), header);
    }
    let answer = scratch.json(&["inspect", "run"]);
    let obstacle = answer["obstacles"][0].as_str().unwrap();
    scratch.run(&["inspect", "run"]).prints(&["obstacle", obstacle]);
    scratch.run(&["train", "twin.toml"]).fails(1, &["no twin can model", obstacle]);
}
