//! The cache of runs, retries, and both executors. Scripts stand in for Slurm, to fail as a real one will not on cue.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::small_run::{self, CONFIG};
use crate::support::{Outcome, Scratch, repository};
use crate::watcher::{self, Watcher};

/// The objective is linear in the controls. `run.sh` is the test's own part of the simulator.
const TABLES: &str = r#"
[check]
random = 0

[executor]
poll_seconds = 0.02
patience_seconds = 0.3

[simulator]
command = ["sh", "-ec", "echo start >> ../../../starts; . ./run.sh; mv j objective", "it's \"$0\" %j"]
copy = { "run.sh" = "run.sh" }
templates = { j = "j.jinja" }
objective_file = "objective"
"#;

const SLURM: &str = "executor.kind=slurm";

fn project(script: &str) -> Scratch {
    let scratch = small_run::project();
    let terms = small_run::named(&small_run::gradient(&small_run::NO_SOURCE).try_into().unwrap())
        .fold("7".to_owned(), |sum, (name, slope)| format!("{sum} + {slope} * controls['{name}']"));
    scratch.write("j.jinja", format!("{{{{ {terms} }}}}"));
    scratch.write("twin.toml", watcher::config("") + TABLES);
    scratch.write("run.sh", script);
    scratch
}

fn run(scratch: &Scratch, command: &str, settings: &[&str]) -> Outcome {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    let mut command =
        scratch.command(&[command, "twin.toml", "--json"].into_iter().chain(settings).collect::<Vec<_>>());
    let path = format!("{}:{}", scratch.path("slurm").display(), std::env::var("PATH").unwrap());
    command.env("PATH", path).env("BOOK", scratch.path("")).output().unwrap().into()
}

fn starts(scratch: &Scratch) -> usize {
    scratch.read("starts").lines().count()
}

fn only_run(scratch: &Scratch) -> String {
    let [name] = scratch.list("twin.graytwin/runs").try_into().unwrap();
    format!("twin.graytwin/runs/{name}")
}

fn fake_slurm(scratch: &Scratch, sbatch: &str, squeue: &str) {
    let scancel = r#"echo "$@" >> "$BOOK/cancelled""#;
    for (name, script) in [("slurm/sbatch", sbatch), ("slurm/squeue", squeue), ("slurm/scancel", scancel)] {
        scratch.write(name, format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(scratch.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
}

#[test]
fn a_run_is_repeated_only_if_its_input_changed() {
    let scratch = project("");
    let cached = |settings: &[&str]| run(&scratch, "check", settings).json()["cached_runs"].as_u64().unwrap();
    assert_eq!([cached(&[]), cached(&["simulator.timeout_seconds=99", "executor.jobs=2"])], [0, 3]);
    assert_eq!([cached(&["check.step=0.002"]), cached(&["simulator.environment.A=b"])], [1, 0]);
    scratch.write("run.sh", "true");
    assert_eq!(cached(&[]), 0);
    scratch.write("j.jinja", scratch.read("j.jinja") + "\n");
    assert_eq!(cached(&[]), 0);
    fs::rename(scratch.path("twin.graytwin"), scratch.path("moved")).unwrap();
    assert_eq!((cached(&["output.dir=moved"]), starts(&scratch)), (3, 14));
}

#[test]
fn a_retry_starts_in_a_clean_folder_and_keeps_the_earlier_log() {
    let scratch = project("test ! -e litter; test -e .graytwin/try-1.log || { touch litter; echo first; exit 3; }");
    let answer = run(&scratch, "check", &["simulator.retries=1"]).json();
    assert_eq!(starts(&scratch), 6);
    assert_eq!(scratch.read(&format!("{}/.graytwin/try-1.log", answer["runs"][0].as_str().unwrap())), "first\n");
}

#[test]
fn a_failure_is_remembered_until_its_folder_or_its_limits_change() {
    let scratch = project("exit 3");
    let starts_after = |setting: &str| {
        run(&scratch, "optimize", &["optimize.goal=minimize", setting]).fails(1, &["exit status: 3", "simulator.log"]);
        starts(&scratch)
    };
    assert_eq!(["simulator.retries=1", "simulator.retries=1", "simulator.retries=2"].map(starts_after), [2, 2, 3]);
    assert_eq!(starts_after("simulator.timeout_seconds=99"), 4);
    fs::remove_dir_all(scratch.path(&only_run(&scratch))).unwrap();
    assert_eq!(starts_after("simulator.timeout_seconds=99"), 5);
}

#[test]
fn version_1_of_the_key_and_the_record_still_reads() {
    let scratch = project("");
    scratch.write("start.json", r#"{"a": 0.5}"#);
    let tables =
        "[simulator]\ncommand = ['false']\ncopy.s = 'start.json'\n[optimize]\ngoal = 'minimize'\nstart = 'start.json'";
    scratch.write("twin.toml", CONFIG.replace("path = \"run\"", "") + tables);
    let record = "twin.graytwin/runs/040884cd73618e19457a4253/.graytwin/run.json";
    scratch.write(record, fs::read(repository("tests/fixtures/run-v1.json")).unwrap());
    run(&scratch, "optimize", &[]).fails(1, &["is remembered", "exit status: 1"]);
    scratch.write(record, r#"{"version": 2}"#);
    run(&scratch, "optimize", &[]).fails(1, &["run.json", "needs a newer graytwin"]);
    scratch.write(record, "{");
    run(&scratch, "optimize", &[]).fails(1, &["run.json", "damaged", "remove"]);
}

#[test]
fn as_many_runs_go_at_once_as_jobs_allows() {
    // After the proof, no run ends before two have started, and each counts those that are running.
    let script = r#"touch "$BOOK/busy/$$"; until [ $(wc -l < "$BOOK/starts") -ne 2 ]; do sleep 0.01; done
        sleep 0.1; ls "$BOOK/busy" | wc -l >> "$BOOK/counts"; rm "$BOOK/busy/$$""#;
    let scratch = project(script);
    fs::create_dir(scratch.path("busy")).unwrap();
    run(&scratch, "check", &["executor.jobs=2", "simulator.timeout_seconds=30"]).json();
    assert_eq!(scratch.read("counts").lines().map(str::trim).max(), Some("2"));
}

#[test]
fn a_realization_reaches_templates_names_and_its_own_file() {
    let scratch = project("exit 3");
    scratch.write("grids/north-2", "rock");
    scratch.write("j.jinja", "{{ realization }} {{ variables.grid }}");
    let realization = "optimize.realizations=[{name='north', variables.grid=2}]";
    let copy = "simulator.copy={'run.sh'='run.sh', '{{ realization }}'='grids/{{ realization }}-{{ variables.grid }}'}";
    run(&scratch, "optimize", &["optimize.goal=minimize", realization, copy]).fails(1, &["exit status: 3"]);
    let read = |name: &str| scratch.read(&format!("{}/{name}", only_run(&scratch)));
    assert_eq!([read("north"), read("j")], ["rock", "north 2"]);
    let json: serde_json::Value = serde_json::from_str(&read("realization.json")).unwrap();
    assert_eq!(json, serde_json::json!({"name": "north", "variables": {"grid": 2}}));

    let outside =
        ["optimize.realizations=[{name='a', variables.up='..'}]", "simulator.copy={'{{variables.up}}/x'='run.sh'}"];
    run(&scratch, "optimize", &["optimize.goal=minimize", outside[0], outside[1]]).fails(2, &["inside each run's"]);
}

#[test]
fn faults_in_the_executor_table_name_their_key() {
    let scratch = project("");
    for (setting, phrase) in [
        ("executor.kind=pbs", "slurm"),
        ("executor.jobs=0", "must be from 1"),
        ("executor.poll_seconds=0", "must be from"),
        ("executor.arguments=['--job-name=mine']", "could not follow"),
        ("executor.arguments=['--cluster=other']", "could not follow"),
        ("executor.arguments=['-c', '4']", "in one piece"),
        ("simulator.retries=101", "at most 100"),
    ] {
        run(&scratch, "check", &[setting]).fails(2, &[setting.split('=').next().unwrap(), phrase]);
    }
}

// A job's script needs `timeout`, which Slurm's nodes have and a Mac has not.
#[cfg(target_os = "linux")]
#[test]
fn slurm_is_borne_with_while_squeue_fails_and_the_status_is_late() {
    let scratch = project("echo \"$0\"");
    // The job's files appear only after squeue has failed, and then has not known the job.
    let squeue = r#"cd "$BOOK"; echo >> asked; case $(wc -l < asked) in 1) exit 1;; 3) sh job; rm asked;; esac"#;
    fake_slurm(&scratch, r#"cat > "$BOOK/job""#, squeue);
    let outcome = run(&scratch, "check", &[SLURM, "executor.jobs=1", "executor.patience_seconds=30"]);
    assert!(outcome.stderr.contains("squeue failed"), "{outcome:?}");
    let log = scratch.read(&format!("{}/simulator.log", outcome.json()["runs"][0].as_str().unwrap()));
    assert_eq!((log.as_str(), starts(&scratch)), ("it's \"$0\" %j\n", 3));
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_is_lost_or_too_slow_fails_with_its_cure() {
    let scratch = project("sleep 60");
    let check = |setting| run(&scratch, "check", &[SLURM, "executor.jobs=1", setting]);
    fake_slurm(&scratch, "sh", "true");
    check("simulator.timeout_seconds=0.1").fails(1, &["killed after 0.1 s"]);
    let note_name =
        r#"for word; do case $word in --job-name=*) echo "TIMEOUT ${word#*=}" > "$BOOK/queue";; esac; done"#;
    fake_slurm(&scratch, note_name, r#"cat "$BOOK/queue""#);
    check("executor.time='1'").fails(1, &["TIMEOUT", "raise `executor.time`"]);
    fake_slurm(&scratch, "true", "echo down >&2; exit 1");
    check("executor.patience_seconds=0.01").fails(1, &["down", "finds them again"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_busy_controller_is_asked_again_unless_it_took_the_job() {
    for (is_taken, calls) in [("true", 3), ("false", 4)] {
        let scratch = project("");
        let sbatch = format!(
            r#"echo "$@" >> "$BOOK/calls"; [ $(wc -l < "$BOOK/calls") = 1 ] || exec sh
            ! {is_taken} || sh; echo "Socket timed out on send/recv operation" >&2; exit 1"#
        );
        // As before Slurm 20.02.
        fake_slurm(&scratch, &sbatch, r#"case "$*" in *--me*) exit 1;; esac"#);
        run(&scratch, "check", &[SLURM, "executor.jobs=1"]).json();
        assert_eq!((scratch.read("calls").matches("--export=ALL").count(), starts(&scratch)), (calls, 3));
    }
}

#[test]
fn a_job_that_does_not_start_is_cancelled_with_slurms_reason() {
    for (reason, cure) in [("PartitionTimeLimit", "can never start"), ("Priority", "executor.pending_seconds")] {
        let scratch = project("");
        let sbatch = format!(
            r#"for word; do case $word in --job-name=*) echo "PENDING ${{word#*=}} {reason}" > "$BOOK/queue";; esac; done"#
        );
        fake_slurm(&scratch, &sbatch, r#"cat "$BOOK/queue""#);
        run(&scratch, "check", &[SLURM, "executor.jobs=1", "executor.pending_seconds=0.1"]).fails(1, &[reason, cure]);
        assert!(scratch.read("cancelled").contains("--name=graytwin-"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_reason_that_passes_is_waited_out_and_one_that_lasts_is_not() {
    let scratch = project("");
    let sbatch = r#"cd "$BOOK"; cat > job
        for word; do case $word in --job-name=*) echo "PENDING ${word#*=} InvalidAccount" > queue;; esac; done"#;
    fake_slurm(&scratch, sbatch, r#"cat "$BOOK/queue""#);
    run(&scratch, "check", &[SLURM, "executor.jobs=1"]).fails(1, &["InvalidAccount", "can never start"]);
    let squeue = r#"cd "$BOOK"; cat queue; echo >> asked; [ $(wc -l < asked) -lt 3 ] || { rm asked; sh job; }"#;
    fake_slurm(&scratch, sbatch, squeue);
    scratch.write("run.sh", "true");
    assert_eq!(
        run(&scratch, "check", &[SLURM, "executor.jobs=1", "executor.patience_seconds=60"]).json()["result"],
        "agrees"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_array_is_split_until_the_cluster_takes_it() {
    let scratch = project("exit 3");
    let sbatch = r#"cd "$BOOK"; cat > job; last=0; for word; do case $word in --array=*) last=${word##*-};; esac; done
        [ $last -lt 2 ] || { echo "sbatch: error: Invalid job array specification" >&2; exit 1; }
        for task in $(seq 0 $last); do SLURM_ARRAY_TASK_ID=$task sh job; done"#;
    fake_slurm(&scratch, sbatch, "true");
    let five = "optimize.realizations=[{name='a'}, {name='b'}, {name='c'}, {name='d'}, {name='e'}]";
    run(&scratch, "optimize", &[SLURM, "optimize.goal=minimize", five]).fails(1, &["exit status: 3"]);
    assert_eq!(starts(&scratch), 5);
}

#[test]
fn the_watcher_trains_every_config_under_a_limit_of_one_job() {
    let scratch = project("");
    scratch.write("other.toml", scratch.read("twin.toml"));
    let watcher = Watcher::start(&scratch, &["twin.toml", "other.toml", "--set", "executor.jobs=1"]);
    let mut events: Vec<_> = (0..5).map(|_| watcher.next()["event"].as_str().unwrap().to_owned()).collect();
    events.sort();
    assert_eq!(events, ["gradient", "gradient", "started", "started", "watching"]);
}
