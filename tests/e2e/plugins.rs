//! Where plugins and adapters are found, what a bad one costs, and the commands for their authors.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, column, relative_error};

fn origins(answer: &Value) -> Vec<Value> {
    let copies = answer["plugins"].as_array().unwrap().iter().filter(|plugin| plugin["name"] == "buckley-leverett");
    copies.map(|plugin| json!([plugin["library"], plugin["used"]])).collect()
}

#[test]
fn the_config_comes_first_then_the_path_then_the_commands_folder_then_what_is_built_in() {
    let scratch = Scratch::new();
    assert_eq!(origins(&scratch.json(&["plugins"])), [json!([null, true])]);
    scratch.run(&["plugins"]).prints(&["buckley-leverett", "built in", "adapter"]);

    let [own, on_path, beside] = ["project/own", "path", "bin"].map(|folder| scratch.install("scalar_law", folder));
    scratch.write("project/twin.toml", "plugin_dirs = ['own']");
    let mut command = scratch.command(&["plugins", "project/twin.toml", "--json"]);
    let answer = Outcome::from(command.env("GRAYTWIN_PLUGIN_PATH", "path").output().unwrap()).json();
    assert_eq!(
        origins(&answer),
        [json!([own, true]), json!([on_path, false]), json!([beside, false]), json!([null, false])]
    );
}

#[test]
fn a_bad_library_gets_one_line_and_other_places_are_left_alone() {
    let scratch = Scratch::new();
    let good = scratch.install("scalar_law", "path");
    for name in ["path/a_bad", "bin/libother", "libgraytwin_in_the_working_directory"] {
        scratch.write(&format!("{name}{DLL_SUFFIX}"), "no library");
    }
    let mut command = scratch.command(&["plugins", "--json"]);
    let outcome = Outcome::from(command.env("GRAYTWIN_PLUGIN_PATH", ":path:").output().unwrap());
    assert_eq!(origins(&outcome.json())[0], json!([good, true]));
    assert!(outcome.stderr.lines().count() == 1 && outcome.stderr.contains("a_bad"), "{}", outcome.stderr);
}

/// Puts a library of tests/libraries into a folder, and returns its path.
fn install(scratch: &Scratch, name: &str, folder: &str) -> PathBuf {
    let name = format!("{DLL_PREFIX}test_{name}{DLL_SUFFIX}");
    let path = scratch.path(folder).join(&name);
    fs::create_dir_all(scratch.path(folder)).unwrap();
    fs::hard_link(std::env::current_exe().unwrap().with_file_name(name), &path).unwrap();
    path
}

/// With the libraries in `path`, and a fault for the faulty one.
pub fn run_with(scratch: &Scratch, fault: &str, arguments: &[&str]) -> Outcome {
    let mut command = scratch.command(arguments);
    command.env("GRAYTWIN_PLUGIN_PATH", "path").env("FAULT", fault).env_remove("RUST_BACKTRACE");
    command.output().unwrap().into()
}

/// The crate that `new-plugin` writes, with the library that its source gives.
fn new_crate() -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&["new-plugin", "my-physics"]).prints(&["cargo build --release"]);
    install(&scratch, "template", "my-physics/target/release");
    scratch
}

pub fn decay() -> Scratch {
    let scratch = Scratch::new();
    install(&scratch, "faulty", "path");
    let rows = (0..12).flat_map(|frame| [0, 1].map(|x| format!("{frame},{x},{}\n", 0.96f64.powi(frame))));
    scratch.write("output/run.csv", format!("time,x,u\n{}", rows.collect::<String>()));
    scratch.write("twin.toml", "plugin = 'faulty'\ndata.path = 'output'");
    scratch
}

#[test]
fn a_real_library_that_cannot_serve_gets_one_line_and_the_job_goes_on() {
    for (fault, reason) in [("interface", "interface version 2"), ("panic-on-load", "no manifest today")] {
        let scratch = new_crate();
        install(&scratch, "faulty", "path");
        install(&scratch, "no_plugin", "path");
        for command in ["plugins", "gradient"] {
            let outcome = run_with(&scratch, fault, &[command, "my-physics/twin.toml"]);
            outcome.prints(&["my-physics 0.1.0"]);
            let lines: Vec<&str> = outcome.stderr.lines().filter(|line| !line.contains(" s  ")).collect();
            assert_eq!(lines.len(), 2, "{}", outcome.stderr);
            assert!(lines[0].contains("test_faulty") && lines[0].contains(reason), "{}", lines[0]);
            assert!(lines[1].contains("test_no_plugin") && lines[1].contains("not a graytwin plugin"), "{}", lines[1]);
        }
    }
}

#[test]
fn a_panic_in_a_plugin_is_an_error_that_gives_its_place() {
    let outcome = run_with(&decay(), "panic-in-step", &["gradient", "twin.toml"]);
    outcome.fails(1, &["the plugin panicked at", "faulty/src/lib.rs:", "no step today"]);
    assert_eq!(outcome.stderr.matches("panicked").count(), 1, "{}", outcome.stderr);
}

#[test]
fn verifying_tells_a_wrong_slope_from_the_right_one() {
    let arguments = ["plugins", "--verify", "twin.toml", "--json"];
    assert_eq!(run_with(&decay(), "", &arguments).json()["plugins"][0]["status"], "passed");

    let outcome = run_with(&decay(), "wrong-slope", &arguments);
    assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
    let verdict = &serde_json::from_str::<Value>(&outcome.stdout).unwrap()["plugins"][0];
    assert_eq!(verdict["status"], "failed");
    assert_eq!(verdict["checks"][0]["name"], "adjoint of the objective along the controls");
    assert_eq!(verdict["checks"][0]["passed"], false);

    let outcome = run_with(&decay(), "panic-in-step", &arguments[..3]);
    assert!(outcome.status == Some(1) && outcome.stdout.contains("cannot run"), "{outcome:?}");
}

#[test]
fn with_no_config_each_example_is_verified_and_the_rest_are_named() {
    let answer = run_with(&decay(), "wrong-slope", &["plugins", "--verify", "--json"]).json();
    let [faulty, built_in @ ..] = &answer["plugins"].as_array().unwrap()[..] else { panic!("{answer}") };
    assert_eq!((&faulty["name"], &faulty["status"]), (&json!("faulty"), &json!("not verified")));
    assert!(faulty["remark"].as_str().unwrap().contains("--verify CONFIG"));
    assert_eq!(built_in.len(), 4);
    for plugin in built_in {
        assert!(plugin["status"] == "passed" && plugin["checks"].as_array().unwrap().len() >= 10, "{plugin}");
    }
}

#[test]
fn no_code_is_loaded_from_a_data_folder() {
    let scratch = decay();
    install(&scratch, "faulty", "output/inner");
    install(&scratch, "faulty", "output");
    // Had the library been loaded, its panic would show.
    let run = |arguments: &[&str]| {
        let mut command = scratch.command(arguments);
        let outcome = Outcome::from(command.env("FAULT", "panic-on-load").output().unwrap());
        assert!(!outcome.stderr.contains("panicked"), "{}", outcome.stderr);
        outcome
    };
    for (data, folder) in [
        ("output", "output"),
        ("output", "path/../output/inner"),
        ("output/run.csv", "output"),
        ("output/run", "output"),
    ] {
        scratch.write("bad.toml", format!("plugin = 'faulty'\ndata.path = '{data}'\nplugin_dirs = ['{folder}']"));
        for command in ["gradient", "inspect", "plugins"] {
            run(&[command, "bad.toml"]).fails(2, &["bad.toml:3", "never loaded from a data folder"]);
        }
    }
    run(&["gradient", "twin.toml", "--data", "path", "--set", "plugin_dirs=['path']"]).fails(2, &["data folder"]);

    let mut command = scratch.command(&["gradient", "twin.toml"]);
    let outcome = Outcome::from(command.env("GRAYTWIN_PLUGIN_PATH", "output/inner").output().unwrap());
    outcome.fails(2, &["never loaded from a data folder", "no plugin `faulty`"]);
}

#[test]
fn a_loaded_adapter_serves_every_command_that_reads() {
    let scratch = new_crate();
    let library = install(&scratch, "adapter", "path");
    let table = scratch.read("my-physics/output/run.csv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let line = |frame: &[Vec<&str>]| frame.iter().fold(frame[0][0].to_owned(), |line, row| line + " " + row[2]) + "\n";
    scratch.write("own/run.probe", rows.chunks(20).map(line).collect::<String>());
    let run = |arguments: &[&str]| run_with(&scratch, "", arguments);

    let listed = run(&["plugins", "--json"]).json();
    assert_eq!((&listed["adapters"][0]["name"], &listed["adapters"][0]["library"]), (&json!("probe"), &json!(library)));
    assert!(listed["plugins"].as_array().unwrap().iter().all(|plugin| plugin["name"] != "probe"));
    run(&["inspect", "own"]).prints(&["probe", "20 cells"]);

    let gradient = |more: &[&str]| run(&[&["gradient", "my-physics/twin.toml", "--json"], more].concat());
    let (from_table, from_probe) = (gradient(&[]).json(), gradient(&["--data", "own"]).json());
    assert!(relative_error(&column(&from_probe, "gradient"), &column(&from_table, "gradient")) < 3e-15);
    gradient(&["--set", "data.format='probe'"]).fails(1, &["output/run.probe"]);
    gradient(&["--set", "data.format='prob'"]).fails(2, &["`clawpack`", "`probe`"]);

    for (text, flaw) in [
        ("0 1 2\n1 1", "frame 1 of `u` has 1 values, not 2"),
        ("1 1\n0 1", "do not rise"),
        ("0 1\n1 NaN", "not finite"),
        ("0 1\nend", "line 2"),
    ] {
        scratch.write("own/run.probe", text);
        run(&["inspect", "own"]).fails(1, &[flaw]);
    }
}

#[test]
fn a_new_crate_has_its_name_and_points_nowhere_outside_itself() {
    let scratch = Scratch::new();
    assert_eq!(scratch.json(&["new-plugin", "melt-2"])["config"], "melt-2/twin.toml");
    assert!(scratch.read("melt-2/src/lib.rs").contains("Manifest::new(\"melt-2\""));
    assert!(scratch.read("melt-2/twin.toml").starts_with("plugin = \"melt-2\""));
    for folder in ["melt-2", "melt-2/vendor-sdk/sdk", "melt-2/vendor-sdk/abi"] {
        let text = scratch.read(&format!("{folder}/Cargo.toml"));
        assert!(!text.contains("workspace = true"), "{text}");
        let manifest: toml::Table = text.parse().unwrap();
        for path in manifest["dependencies"].as_table().unwrap().values().filter_map(|entry| entry.get("path")) {
            let source = scratch.path(folder).join(path.as_str().unwrap()).join("src/lib.rs").canonicalize().unwrap();
            assert!(source.starts_with(scratch.path("melt-2")));
        }
    }
}

#[test]
fn a_bad_name_or_a_folder_in_the_way_writes_nothing() {
    let scratch = Scratch::new();
    scratch.write("taken/notes.txt", "mine");
    for name in ["", "Heat", "2d", "a b", "sub/heat", "..", "w\u{e4}rme", "a\"b", &"a".repeat(51)] {
        scratch.run(&["new-plugin", name]).fails(2, &["cannot name a plugin"]);
    }
    scratch.run(&["new-plugin", "return-bend"]).fails(2, &["built in"]);
    scratch.run(&["new-plugin", "taken"]).fails(1, &["taken exists"]);
    assert_eq!(scratch.list("."), ["bin", "taken"]);
    assert_eq!(scratch.list("taken"), ["notes.txt"]);
}
