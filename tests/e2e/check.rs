//! `graytwin check`, with `graytwin simulate` standing in for the simulator.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;

use crate::small_run::{self, CONFIG, FLUX, SOME_SOURCE};
use crate::support::{Outcome, Scratch};

const STAND_IN: &str = r#"
[simulator]
command = ["bin/graytwin", "simulate", "stand-in.toml", "--out", "it's \"out\""]
copy = { "stand-in.toml" = "stand-in.toml", "run" = "run" }
templates = { "c.csv" = "c.jinja" }
output = "it's \"out\"/simulation"
"#;

fn template(value: &str) -> String {
    format!("name,value\n{{% for name in controls %}}{{{{ name }}}},{{{{ {value} }}}}\n{{% endfor %}}")
}

/// The main run is the stand-in's own, at some source.
fn project() -> Scratch {
    let scratch = small_run::project();
    scratch.write("stand-in.toml", format!("{CONFIG}[simulate]\ncontrols = 'c.csv'\nclosures.F = '{FLUX}'\n"));
    scratch.write("c.csv", small_run::controls_table(&SOME_SOURCE));
    scratch.write("c.jinja", template("controls[name]"));
    scratch.json(&["simulate", "stand-in.toml", "--out", "main"]);
    let config = CONFIG.replace("path = \"run\"", "path = 'main/simulation'\ncontrols = 'c.csv'");
    scratch.write("twin.toml", config + STAND_IN);
    scratch
}

fn check(scratch: &Scratch, settings: &[&str]) -> Outcome {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    scratch.run(&["check", "twin.toml", "--json"].into_iter().chain(settings).collect::<Vec<_>>())
}

/// The answer of a check that did not pass.
#[track_caller]
fn refusal(outcome: Outcome, result: &str, phrase: &str) -> Value {
    assert!(outcome.status == Some(1) && outcome.stderr.contains(phrase), "{outcome:?}");
    let answer: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(answer["result"], result);
    answer
}

#[test]
fn a_right_gradient_agrees_along_every_kind_of_direction() {
    let scratch = project();
    scratch.write("d.json", r#"{"source/0/0": 2, "source/1/3": -1}"#);
    let (control, file) = ("check.controls=['source/0/1']", "check.directions=['d.json']");
    let answer = check(&scratch, &[control, file, "output.dir=a 'b' \"c\" $d"]).json();
    let directions = answer["directions"].as_array().unwrap();
    let names: Vec<_> = directions.iter().map(|direction| direction["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["gradient", "random 1", "random 2", "random 3", "source/0/1", "d.json"]);
    assert!(directions.iter().all(|direction| direction["gap"].as_f64().unwrap() < 1e-3), "{directions:?}");
    assert_eq!((&answer["result"], answer["runs"].as_array().unwrap().len()), (&"agrees".into(), 12));

    let last = answer["runs"][11].as_str().unwrap();
    let values: Value = serde_json::from_str(&scratch.read(&format!("{last}/controls.json"))).unwrap();
    let moved = |name: &str, index: usize| values[name].as_f64().unwrap() - SOME_SOURCE[index];
    assert!((moved("source/0/0", 0) / moved("source/1/3", 7) + 2.0).abs() < 1e-9 && moved("source/0/1", 1) == 0.0);
    assert!(scratch.read(&format!("{last}/c.csv")).contains(&format!("source/0/0,{}\n", values["source/0/0"])));
    assert!(scratch.read(&format!("{last}/simulator.log")).contains("objective"));
}

#[test]
fn a_wrong_slope_disagrees_and_a_doubtful_measurement_is_inconclusive() {
    let scratch = project();
    let at_rest = ["check.random=0", "data.controls=zero.csv"];
    scratch.write("c.csv", "name,value\nsource/0/0,0\n");
    scratch.write("zero.csv", scratch.read("c.csv"));
    scratch.json(&["simulate", "stand-in.toml", "--out", "main"]);
    scratch.write("c.jinja", template("1.05 * controls[name]"));
    let answer = refusal(check(&scratch, &at_rest), "disagrees", "disagrees with the gradient along: gradient");
    assert!((answer["directions"][0]["gap"].as_f64().unwrap() - 0.05).abs() < 1e-3, "{answer}");
    assert_eq!(check(&scratch, &[at_rest[0], at_rest[1], "check.tolerance=0.06"]).json()["trained"], false);

    scratch.write("c.jinja", template("controls[name] | round(1)"));
    refusal(check(&scratch, &at_rest), "inconclusive", "the same objective");
    scratch.write("c.jinja", template("controls[name] + (20 * controls[name] | abs if name == 'source/0/0' else 0)"));
    refusal(check(&scratch, &at_rest), "inconclusive", "lie on no line");
}

#[test]
fn a_file_can_give_the_objective() {
    let scratch = small_run::project();
    let terms = small_run::named(&small_run::gradient(&small_run::NO_SOURCE).try_into().unwrap())
        .fold("7".to_owned(), |sum, (name, slope)| format!("{sum} + {slope} * controls['{name}']"));
    scratch.write("j.jinja", format!("{{{{ {terms} }}}}\r\n"));
    let table = "command = ['sh', '-c', 'mv j \"$NAME\"']\ntemplates.j = 'j.jinja'\nenvironment.NAME = 'J 1'";
    scratch.write("twin.toml", format!("{CONFIG}[simulator]\n{table}\nobjective_file = 'J 1'\n"));
    let answer = check(&scratch, &[]).json();
    assert_eq!((answer["objective"].as_f64(), answer["runs"].as_array().unwrap().len()), (Some(7.0), 9));

    for (content, phrase) in [("1,5", "holds `1,5`"), ("NaN", "it is NaN")] {
        scratch.write("j.jinja", content);
        check(&scratch, &[]).fails(1, &["simulator.objective_file", phrase]);
    }
}

#[test]
fn a_failed_run_names_its_log_and_ends_the_check() {
    let scratch = project();
    let failing = "simulator.command=['sh', '-c', 'echo no licence >&2; exit 3']";
    check(&scratch, &[failing]).fails(1, &["exit status: 3", "twin.graytwin/runs/", "/simulator.log", "| no licence"]);
    assert_eq!(scratch.list("twin.graytwin/runs").len(), 1);
    check(&scratch, &["simulator.command=['echo hello']"]).fails(1, &["`echo hello`", "each argument apart"]);
    check(&scratch, &["simulator.command=['true']"]).fails(1, &["`simulator.output` gives no objective"]);
}

#[test]
fn a_template_in_a_code_page_keeps_its_bytes() {
    let scratch = project();
    scratch.write("c.jinja", b"-- D\xe9bit \x80\r\n{{ 1 + 1 }}\r\n");
    check(&scratch, &["simulator.command=['false']"]).fails(1, &["exit status: 1"]);
    let filled = format!("twin.graytwin/runs/{}/c.csv", scratch.list("twin.graytwin/runs")[0]);
    assert_eq!(fs::read(scratch.path(&filled)).unwrap(), b"-- D\xe9bit \x80\r\n2\r\n");
}

#[test]
fn faults_in_the_config_or_a_template_show_before_any_training() {
    let scratch = project();
    for (setting, phrase) in [
        ("simulator.command=[]", "simulator.command: missing"),
        ("simulator.command=flow A.DATA", "expected a list"),
        ("simulator.copy.run=gone", "cannot read gone"),
        ("simulator.copy.run=.", "holds the runs themselves"),
        ("simulator.copy.'../x'=run", "inside each run's folder"),
        ("simulator.templates.'controls.json'=c.jinja", "writes this file itself"),
        ("simulator.timeout_seconds=0", "must be from"),
        ("check.step=0", "must be a share"),
        ("check.controls=['source/0/9']", "there is no control `source/0/9`"),
    ] {
        check(&scratch, &[setting]).fails(2, &[phrase]);
    }
    for (line, phrase) in [
        ("{{ controls['sorce/0/1'] }}", "no control `sorce/0/1`; the nearest is `source/0/1`"),
        ("{{ controls['rate'] | float }}", "no control `rate`"),
        ("{{ '%s' | format(controls['rate']) }}", "no control `rate`"),
        ("{{ [1, controls['rate']] | sum }}", "no control `rate`"),
        ("{{ '%s' | format(rate) }}", "undefined name"),
        ("{{ rate }}", "undefined name"),
        ("{% for %}", "syntax error"),
    ] {
        scratch.write("c.jinja", format!("name,value\n{line}\n"));
        check(&scratch, &[]).fails(2, &["simulator.templates.c.csv", "c.jinja:2", phrase]);
    }
    assert!(!scratch.path("twin.graytwin/twins").exists());
    scratch.write("c.jinja", "");
    check(&scratch, &[]).fails(2, &["c.jinja is empty"]);
    scratch.json(&["gradient", "twin.toml"]);
    assert_eq!(scratch.json(&["gradient", "twin.toml", "--set", "simulator.command=['other']"])["trained"], false);
}

#[test]
fn neither_a_time_limit_nor_a_signal_leaves_a_process_behind() {
    let scratch = project();
    assert!(Command::new("mkfifo").arg(scratch.path("pipe")).status().unwrap().success());
    // The simulator's own child holds the pipe open for as long as it lives.
    let hanging = r#"simulator.command=['sh', '-c', 'sleep 60 > "$PIPE" & wait']"#;
    for (seconds, signal) in [(1, None), (60, Some(Signal::INT)), (60, Some(Signal::KILL))] {
        let limit = format!("simulator.timeout_seconds={seconds}");
        let mut command = scratch.command(&["check", "twin.toml", "--set", hanging, "--set", &limit]);
        command.env("PIPE", scratch.path("pipe")).process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped());
        let child = command.spawn().unwrap();
        let (path, (sender, events)) = (scratch.path("pipe"), mpsc::channel());
        thread::spawn(move || {
            let mut pipe = fs::File::open(path).unwrap();
            sender.send("started").unwrap();
            pipe.read_to_end(&mut Vec::new()).unwrap();
            sender.send("ended").unwrap();
        });
        assert_eq!(events.recv_timeout(Duration::from_secs(30)), Ok("started"));
        if let Some(signal) = signal {
            kill_process_group(Pid::from_child(&child), signal).unwrap();
        }
        assert_eq!(events.recv_timeout(Duration::from_secs(30)), Ok("ended"));
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        if signal.is_none() {
            outcome.fails(1, &["killed after 1 s", "simulator.timeout_seconds", "simulator.log"]);
        }
    }
}
