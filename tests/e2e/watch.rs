//! What makes the watcher train, and what does not.

use std::fs::{self, File};
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::small_run::{self, NO_SOURCE, SOME_SOURCE};
use crate::support::{Scratch, column, relative_error, repository};
use crate::watcher::{Watcher, config, project, table};

const TWIN: &[&str] = &["twin.toml"];

fn history(scratch: &Scratch) -> Vec<Value> {
    scratch.json(&["history", "twin.toml"])["twins"].as_array().unwrap().clone()
}

fn touch(scratch: &Scratch, name: &str) {
    File::options().write(true).open(scratch.path(name)).unwrap().set_modified(SystemTime::now()).unwrap();
}

#[test]
fn polling_alone_finds_a_folder_that_was_absent() {
    let scratch = project("events = false");
    let watcher = Watcher::start(&scratch, TWIN);
    scratch.write("run/u.csv", small_run::table(&NO_SOURCE));
    let event = watcher.gradient();
    assert_eq!(event["trained"], true);
    assert_eq!(event["controls"], scratch.json(&["gradient", "twin.toml", "--out", "apart"])["controls"]);
    assert!(relative_error(&column(&event, "gradient"), &small_run::gradient(&NO_SOURCE)) < 1e-7);
}

#[test]
fn events_alone_find_a_rename_over_a_file_and_reading_or_touching_trains_nothing() {
    let scratch = project("");
    let watcher = Watcher::start(&scratch, &["twin.toml", "--set", "watch.poll_seconds=1000"]);
    scratch.write("run/u.csv", table(0));
    let first = watcher.gradient();
    scratch.read("run/u.csv");
    touch(&scratch, "run/u.csv");
    touch(&scratch, "twin.toml");
    watcher.stays_silent();

    // With the same size and date.
    scratch.write("next.csv", table(1));
    let date = fs::metadata(scratch.path("run/u.csv")).unwrap().modified().unwrap();
    File::options().write(true).open(scratch.path("next.csv")).unwrap().set_modified(date).unwrap();
    fs::rename(scratch.path("next.csv"), scratch.path("run/u.csv")).unwrap();
    let second = watcher.gradient();
    assert_eq!(second["trained"], true);
    assert!(first["twin"].as_str().unwrap().ends_with(history(&scratch)[1]["started_from"].as_str().unwrap()));
    assert_eq!(second["controls"], scratch.json(&["gradient", "twin.toml"])["controls"]);
}

#[test]
fn a_half_written_file_waits_and_a_run_that_grows_retrains() {
    let (scratch, whole) = (project(""), table(0));
    let watcher = Watcher::start(&scratch, TWIN);
    let lines = |count| whole.split_inclusive('\n').take(count).collect::<String>();
    scratch.write("run/u.csv", lines(1 + 40 * 5 + 17));
    watcher.says("skipped", "u.csv");
    scratch.write("run/u.csv", lines(1 + 40 * 8));
    let short = watcher.gradient();
    scratch.write("run/u.csv", &whole);
    assert_ne!(watcher.gradient()["objective"], short["objective"]);
    assert_eq!(history(&scratch).len(), 2);
}

#[test]
fn full_folders_moved_in_make_one_job_on_the_last_n() {
    let scratch = project("runs = 2");
    (1..=3).for_each(|number| scratch.write(&format!("staged/{number}/u.csv"), table(number)));
    scratch.write("late/u.csv", table(4));
    File::open(scratch.path("late/u.csv")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let watcher = Watcher::start(&scratch, TWIN);
    fs::rename(scratch.path("staged"), scratch.path("run")).unwrap();
    assert_eq!(watcher.gradient()["runs"], json!(["run/3", "run/2"]));
    touch(&scratch, "run/1/u.csv");
    touch(&scratch, "run/3/u.csv");
    watcher.stays_silent();

    // The latest is the one that came last, whatever its name and date.
    fs::rename(scratch.path("late"), scratch.path("run/0")).unwrap();
    let event = watcher.gradient();
    assert_eq!(event["runs"], json!(["run/0", "run/3"]));
    let by_hand = scratch.json(&["gradient", "twin.toml", "--data", "run/0", "--set", "data.more=[{path='run/3'}]"]);
    assert_eq!(event["controls"], by_hand["controls"]);
}

#[test]
fn all_runs_are_taken_with_their_own_controls_once_marked() {
    let scratch = project("runs = 'all'\nmarker = '.done'\ncontrols = 'controls.json'");
    for (name, source) in [("a", NO_SOURCE), ("b", SOME_SOURCE)] {
        scratch.write(&format!("run/{name}/u.csv"), small_run::table(&source));
        scratch.write(&format!("run/{name}/controls.json"), small_run::named(&source).collect::<Value>().to_string());
    }
    let watcher = Watcher::start(&scratch, TWIN);
    watcher.stays_silent();
    scratch.write("run/a/.done", "");
    assert_eq!(watcher.gradient()["runs"], json!(["run/a"]));
    scratch.write("run/b/.done", "");
    let event = watcher.gradient();
    assert_eq!(event["runs"], json!(["run/b", "run/a"]));
    assert_eq!(column(&event, "value"), SOME_SOURCE);
    assert!(relative_error(&column(&event, "gradient"), &small_run::gradient(&SOME_SOURCE)) < 6e-8);
}

#[test]
fn a_new_objective_keeps_the_twin_and_another_scheme_starts_cold() {
    let scratch = project("");
    scratch.write("run/u.csv", table(0));
    let watcher = Watcher::start(&scratch, TWIN);
    let first = watcher.gradient();
    scratch.write("twin.toml", config("").replace("(u - 0.5)^2", "u^3"));
    let second = watcher.gradient();
    assert!(second["twin"] == first["twin"] && second["controls"] != first["controls"]);
    scratch.write("twin.toml", config("").replace("upwind", "rusanov"));
    assert!(watcher.gradient()["scheme"].as_str().unwrap().to_lowercase().contains("rusanov"));
    assert_eq!(history(&scratch)[1]["started_from"], Value::Null);
}

#[test]
fn a_library_that_is_dropped_in_or_replaced_retrains_under_the_same_version() {
    let scratch = project("");
    scratch.write("twin.toml", format!("plugin_dirs = ['plugins']\n{}", config("")));
    scratch.write("run/u.csv", table(0));
    let watcher = Watcher::start(&scratch, TWIN);
    assert_eq!(watcher.gradient()["plugin"]["library"], Value::Null);
    // A copy, since other tests change the dates of the original by linking to it.
    let mut bytes = fs::read(scratch.install("scalar_law", "staged")).unwrap();
    for _ in 0..2 {
        scratch.write("staged/new", &bytes);
        fs::create_dir_all(scratch.path("plugins")).unwrap();
        let library = scratch.path(&format!("plugins/own{}", std::env::consts::DLL_SUFFIX));
        fs::rename(scratch.path("staged/new"), &library).unwrap();
        let event = watcher.gradient();
        assert_eq!((&event["trained"], &event["plugin"]["library"]), (&json!(true), &json!(library)));
        bytes.push(0);
    }
    assert!(history(&scratch).iter().all(|twin| twin["started_from"].is_null()));
}

#[test]
fn several_configs_are_watched_at_once_but_not_into_one_folder() {
    let scratch = project("");
    scratch.write("other.toml", config("").replace("\"run\"", "'elsewhere'"));
    scratch.run(&["watch", "twin.toml", "other.toml", "--out", "one"]).fails(2, &["both", "output.dir"]);
    let watcher = Watcher::start(&scratch, &["twin.toml", "other.toml"]);
    watcher.expect("watching");
    for (folder, config) in [("elsewhere", "other.toml"), ("run", "twin.toml")] {
        scratch.write(&format!("{folder}/u.csv"), table(0));
        assert_eq!(watcher.gradient()["config"], config);
    }
}

#[test]
fn a_restart_catches_up_and_runs_the_command_once_a_twin() {
    let script = r#"echo "$0 ${GRAYTWIN_RUN##*/} $(test -f "$GRAYTWIN_TWIN" && echo stored)" | tee -a log"#;
    let scratch = project(&format!("after = ['sh', '-c', '{script}', '$HOME; *']"));
    let session = |trains: bool, run: &str| {
        let mut watcher = Watcher::start(&scratch, TWIN);
        let event = watcher.gradient();
        assert_eq!((&event["trained"], &event["runs"]), (&json!(trains), &json!([run])));
        if trains {
            watcher.expect("ran");
        } else {
            watcher.stays_silent();
        }
        assert_eq!(watcher.end("TERM"), Some(0));
    };
    scratch.write("run/b/u.csv", table(0));
    session(true, "run/b");
    scratch.write("run/a/u.csv", table(1));
    session(true, "run/a");
    touch(&scratch, "run/b/u.csv");
    session(false, "run/a");
    assert_eq!(scratch.read("log"), "$HOME; * b stored\n$HOME; * a stored\n");
}

#[test]
fn a_ledger_of_format_version_1_still_gives_the_order() {
    let scratch = project("");
    scratch.write("run/b/u.csv", table(0));
    Watcher::start(&scratch, TWIN).gradient();
    // The fixture takes over the digest of this run.
    let fresh: Value = serde_json::from_str(&scratch.read("twin.graytwin/.watched.json")).unwrap();
    let fixture = fs::read(repository("tests/fixtures/watched-v1.json")).unwrap();
    let mut fixture: Value = serde_json::from_slice(&fixture).unwrap();
    fixture["runs"]["b"]["digest"] = fresh["runs"]["b"]["digest"].clone();
    fixture["runs"]["b"]["arrival"][0] = 0.into();
    scratch.write("twin.graytwin/.watched.json", fixture.to_string());
    scratch.write("run/new/u.csv", table(1));
    // By date alone, b would be the latest.
    File::open(scratch.path("run/new/u.csv")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(Watcher::start(&scratch, TWIN).gradient()["runs"], json!(["run/new"]));
}

#[test]
fn twins_are_removed_only_by_the_retention_of_their_own_config() {
    let scratch = project("");
    scratch.write("run/u.csv", table(0));
    scratch.run(&["history", "twin.toml"]).prints(&["no twin yet"]);
    scratch.write("other.toml", config(""));
    let mut twins = vec![scratch.json(&["train", "other.toml", "--out", "twin.graytwin"])["twin"].clone()];
    scratch.write("twin.graytwin/twins/0-damaged.json", "{");
    for name in ["old", "fresh"] {
        scratch.write(&format!("twin.graytwin/twins/.partial-{name}"), "{");
    }
    File::open(scratch.path("twin.graytwin/twins/.partial-old")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let listed = || history(&scratch).iter().map(|twin| twin["twin"].clone()).collect::<Vec<_>>();
    twins.extend((0..3).map(|_| scratch.json(&["train", "twin.toml"])["twin"].clone()));
    assert_eq!(listed(), twins);
    twins.push(scratch.json(&["train", "twin.toml", "--set", "output.keep_twins=2"])["twin"].clone());
    twins.drain(1..3);
    assert_eq!(listed(), twins);
    assert_eq!(scratch.list("twin.graytwin/twins")[..2], [".partial-fresh", "0-damaged.json"]);
    assert_eq!(history(&scratch)[0]["config"]["text"], config(""));
    scratch.run(&["history", "twin.graytwin"]).prints(&["scalar-law", "../run", "mismatch"]);
}

#[test]
fn wrong_settings_stop_the_start() {
    let scratch = project("");
    let settings =
        ["runs=0", "runs=newest", "poll_seconds=0", "timeout_seconds=1e300", "marker=../x", "after=make all"];
    for setting in settings.map(|setting| format!("watch.{setting}")).iter().chain([&"output.keep_twins=0".into()]) {
        let key = setting.split('=').next().unwrap();
        scratch.run(&["watch", "twin.toml", "--set", setting]).fails(2, &[&format!("{key}: ")]);
    }
}

#[test]
fn a_change_to_the_table_of_history_refreshes_the_gradient() {
    let (scratch, run) = (Scratch::new(), repository("tests/cases/reservoir/small/thpres/output"));
    let tables = "objective.kind = 'history-mismatch'\nwatch = { quiet_seconds = 0.15, poll_seconds = 0.05 }";
    let data = format!("data = {{ path = '{run}', history = 'history.csv' }}");
    scratch.write("twin.toml", format!("plugin = 'polymer-reservoir'\n{data}\n{tables}"));
    let time = scratch.json(&["inspect", &run])["times"][1].clone();
    scratch.write("history.csv", format!("time,well,oil\n{time},PROD,40\n"));
    let watcher = Watcher::start(&scratch, TWIN);
    let first = watcher.gradient();
    scratch.write("history.csv", format!("time,well,oil\n{time},PROD,45\n"));
    let second = watcher.gradient();
    assert_ne!(second["objective"], first["objective"]);
    assert_eq!(second["controls"], scratch.json(&["gradient", "twin.toml"])["controls"]);
}
