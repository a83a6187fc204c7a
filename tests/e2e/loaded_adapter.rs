//! What a loaded adapter can do besides reading: hold the watcher back, and write the simulator's input.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::Scratch;
use crate::watcher::{self, Watcher};

/// The scheme of `small_run`, as a simulator with an input file of names and values.
const SIMULATOR: &str = r#"#!/bin/sh
mkdir -p "$2"
awk '{ value[$1] = $2 } END {
    for (i = 0; i < 40; i++) u[i] = 0.5 + value["amplitude"] * sin(6.283185307179586 * (i + 0.5) / 40)
    for (step = 0; step <= 20; step++) {
        if (step % 2 == 0) { printf "%g", step / 100; for (i = 0; i < 40; i++) printf " %.17g", u[i]; print "" }
        for (i = 0; i < 40; i++) f[i] = u[i] + u[i] * u[i] / 2
        for (i = 0; i < 40; i++)
            u[i] += 0.01 * (value["source/" int(step / 10) "/" int(i / 10)] - 40 * (f[i] - f[(i + 39) % 40]))
    }
}' "$1" > "$2/run.probe"
"#;

/// The adapter, its simulator, and one run of that.
fn project() -> Scratch {
    let scratch = Scratch::new();
    let name = format!("{DLL_PREFIX}test_adapter{DLL_SUFFIX}");
    let library = fs::read(std::env::current_exe().unwrap().with_file_name(&name)).unwrap();
    scratch.write(&format!("adapters/{name}"), library);
    scratch.write("twin.toml", format!("plugin_dirs = ['adapters']\n{}", watcher::config("")));
    scratch.write("tools/probe", SIMULATOR);
    fs::set_permissions(scratch.path("tools/probe"), fs::Permissions::from_mode(0o755)).unwrap();
    scratch.write("run/probe.in", "amplitude 0.3\n");
    let first = Command::new("sh").args(["tools/probe", "run/probe.in", "run"]).current_dir(scratch.path("")).status();
    assert!(first.unwrap().success());
    scratch
}

#[test]
fn the_watcher_waits_while_a_loaded_adapter_calls_the_run_unfinished() {
    let scratch = project();
    scratch.write("run/run.lock", "");
    let watcher = Watcher::start(&scratch, &["twin.toml"]);
    watcher.says("skipped", "run.lock is still there");
    watcher.stays_silent();
    fs::remove_file(scratch.path("run/run.lock")).unwrap();
    watcher.gradient();
}

#[test]
fn check_needs_no_template_where_a_loaded_adapter_writes_the_input() {
    let scratch = project();
    let path = format!("simulator.environment.PATH='{}:/usr/bin:/bin'", scratch.path("tools").display());
    let check = ["check", "twin.toml", "--set", &path, "--set", "check.random=1"];
    let answer = scratch.json(&check);
    assert_eq!(answer["result"], "agrees", "{answer}");
    let run = &scratch.list("twin.graytwin/runs")[0];
    let input = scratch.read(&format!("twin.graytwin/runs/{run}/probe.in"));
    assert!(input.starts_with("amplitude 0.3\n") && input.contains("source/1/3 "), "{input}");

    fs::remove_file(scratch.path("run/probe.in")).unwrap();
    scratch.run(&check).fails(2, &["simulator.command", "missing"]);
}
