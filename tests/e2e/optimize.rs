//! `graytwin optimize`, with `graytwin simulate` standing in for the simulator, and `gradient` for other optimizers.

use std::fs;

use serde_json::Value;

use crate::small_run::{self, CONFIG, FLUX, NO_SOURCE, SOME_SOURCE, Source};
use crate::support::{Outcome, Scratch, column, relative_error, repository};

const TABLES: &str = r#"
[optimize]
goal = "minimize"
controls = [{ min = -0.5, max = 0.5 }, { name = "source/1/3", max_change = 0 }]
constraints = [{ sum = ["source/{step}/*"], max = 0 }]

[simulator]
command = ["graytwin", "simulate", "stand-in.toml", "--out", "out"]
copy = { "run" = "run" }
templates = { "stand-in.toml" = "stand-in.jinja" }
output = "out/simulation"
"#;

/// The stand-in takes the very steps of `small_run`, which can therefore judge the results.
pub fn project(flux: &str) -> Scratch {
    let scratch = small_run::project();
    let config = CONFIG.replace("[twin]", "[twin]\nscheme = 'upwind'\nsteps = 2");
    scratch.write("stand-in.jinja", format!("{config}[simulate]\ncontrols = 'controls.json'\nclosures.F = '{flux}'\n"));
    scratch.write("twin.toml", config + TABLES);
    scratch
}

fn optimize(scratch: &Scratch, settings: &[&str]) -> Outcome {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    scratch.run(&["optimize", "twin.toml", "--out", "out", "--json"].into_iter().chain(settings).collect::<Vec<_>>())
}

fn best(answer: &Value) -> Source {
    column(answer, "value").try_into().unwrap()
}

fn results(answer: &Value) -> Vec<&str> {
    answer["steps"].as_array().unwrap().iter().map(|step| step["result"].as_str().unwrap()).collect()
}

#[track_caller]
fn assert_near(got: &Value, wanted: f64) {
    assert!((got.as_f64().unwrap() / wanted - 1.0).abs() < 1e-6, "{got} {wanted}");
}

#[test]
fn it_resumes_to_an_optimum_that_another_simulator_confirms() {
    let scratch = project(FLUX);
    let first = optimize(&scratch, &["optimize.max_runs=2"]).json();
    assert_eq!((&first["stop"], &first["runs"], &first["new_runs"]), (&"budget".into(), &2.into(), &1.into()));
    let answer = optimize(&scratch, &[]).json();
    assert_eq!(answer["stop"], "converged");
    assert_eq!(answer["new_runs"], answer["runs"].as_u64().unwrap() - 2);

    let (source, value) = (best(&answer), small_run::objective(&best(&answer)));
    assert_near(&answer["objective"], value);
    assert_near(&answer["start_objective"], small_run::objective(&NO_SOURCE));
    let is_feasible = |source: &Source| {
        let is_capped = source.chunks(4).all(|step| step.iter().sum::<f64>() < 1e-9);
        is_capped && source[7] == 0.0 && source.iter().all(|value| value.abs() <= 0.5 + 1e-12)
    };
    assert!(is_feasible(&source), "{source:?}");
    let gain = small_run::objective(&NO_SOURCE) - value;
    for (from, to) in (0..8).flat_map(|from| (0..9).map(move |to| (from, to))) {
        let mut moved = source;
        moved[from] -= 0.05;
        moved.get_mut(to).into_iter().for_each(|value| *value += 0.05);
        assert!(!is_feasible(&moved) || small_run::objective(&moved) > value - 2e-3 * gain, "{moved:?}");
    }

    // The input that it wrote gives the best run, and the best controls read back.
    let again = scratch.json(&["simulate", "out/optimize/best-input/stand-in.toml", "--out", "again"]);
    assert_near(&again["objective"], value);
    let there =
        scratch.json(&["gradient", "twin.toml", "--data", "again/simulation", "--controls", "out/optimize/best.csv"]);
    assert_eq!(best(&there), source);
    assert!(scratch.read("out/optimize/report.html").contains("<svg"));
    assert_eq!(scratch.read("out/optimize/history.csv").lines().count(), 1 + results(&answer).len());

    let fixture = fs::read(repository("tests/fixtures/history-v1.json")).unwrap();
    let history = serde_json::from_str(&scratch.read("out/optimize/history.json")).unwrap();
    assert_has_layout_of(&history, &serde_json::from_slice(&fixture).unwrap());
}

fn assert_has_layout_of(new: &Value, old: &Value) {
    match old {
        Value::Object(table) => table.iter().for_each(|(key, old)| assert_has_layout_of(new.get(key).expect(key), old)),
        Value::Array(items) => assert_has_layout_of(&new[0], &items[0]),
        _ => assert_eq!(new.is_number(), old.is_number()),
    }
}

#[test]
fn a_wrong_twin_gains_nothing() {
    // This simulator's objective is least at the start, whatever the twin sees in its fields.
    let scratch = project(FLUX);
    scratch.write("cost.jinja", "{% set n = namespace(sum=1) %}{% for c in controls %}{% set n.sum = n.sum + controls[c] | abs %}{% endfor %}{{ n.sum }}");
    let answer = optimize(&scratch, &["simulator.templates.cost=cost.jinja", "simulator.objective_file=cost"]).json();
    assert_eq!((&answer["stop"], &answer["objective"], best(&answer)), (&"stalled".into(), &1.0.into(), NO_SOURCE));
    assert_eq!(results(&answer)[1..], ["rejected"; 6]);
}

#[test]
fn a_failed_run_shrinks_the_step_and_its_log_is_named() {
    let scratch = project(&format!("{FLUX}{{% if controls[\"source/0/0\"] | abs > 0.2 %}} + oops{{% endif %}}"));
    let answer = optimize(&scratch, &["optimize.max_runs=3"]).json();
    assert_eq!(results(&answer), ["start", "failed", "accepted"]);
    assert!(scratch.read(&format!("out/{}", answer["steps"][1]["runs"][0]["log"].as_str().unwrap())).contains("oops"));
}

#[test]
fn realizations_need_no_data_and_are_weighted() {
    let scratch = project("{{ variables.speed }} * u + u^2 / 2");
    scratch.write("twin.toml", scratch.read("twin.toml").replace("path = \"run\"", ""));
    optimize(&scratch, &[]).fails(2, &["optimize.start", "with no data"]);
    // Outside the bounds, so the start is projected.
    scratch.write("start.csv", small_run::controls_table(&[-0.9, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
    let both = "optimize.realizations=[{name='a', weight=3, variables={speed=1}}, {name='b', variables={speed=0.4}}]";
    let answer =
        optimize(&scratch, &[both, "optimize.start=start.csv", "optimize.goal=maximize", "optimize.max_runs=5"]).json();
    assert_eq!((results(&answer), &answer["runs"]), (vec!["start", "accepted"], &4.into()));
    let own = |step: usize, at: usize| &answer["steps"][step]["runs"][at]["objective"];
    assert_near(own(0, 0), small_run::objective(&[-0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
    assert_near(own(1, 0), small_run::objective(&best(&answer)));
    assert_near(&answer["objective"], 0.75 * own(1, 0).as_f64().unwrap() + 0.25 * own(1, 1).as_f64().unwrap());
    assert!(own(1, 0) != own(1, 1) && answer["objective"].as_f64() > answer["start_objective"].as_f64());
    assert!(scratch.read("out/optimize/best-input/b/stand-in.toml").contains("0.4 * u"));
}

#[test]
fn controls_that_share_a_value_move_together() {
    let scratch = project(FLUX);
    let settings =
        ["optimize.controls=[{min=-0.5, max=0.5, steps=2}]", "optimize.constraints=[]", "optimize.max_runs=2"];
    let answer = optimize(&scratch, &settings).json();
    let source = best(&answer);
    assert!(source.chunks(2).all(|pair| pair[0] == pair[1]) && source[0] != source[2], "{source:?}");
    assert!(small_run::objective(&source) < small_run::objective(&NO_SOURCE));
}

#[test]
fn a_cap_on_another_quantity_holds_in_the_simulator() {
    // With no cap the objective would fall, and the mean of u would stay at 0.5.
    let scratch = project(FLUX);
    let floor = "optimize.constraints=[{objective={final='u'}, relative=true, min=1.04}]";
    let answer = optimize(&scratch, &[floor, "optimize.max_runs=5"]).json();
    let source = best(&answer);
    let mean = 0.5 + 0.2 * source.iter().sum::<f64>() / 8.0;
    assert!((mean - 0.52).abs() < 1e-5, "{mean}");
    let said = scratch.read("out/optimize/report.html");
    assert!(said.contains("optimize.constraints.0 asks for at least 0.52, and that is"), "{said}");
    assert!(small_run::objective(&source) < small_run::objective(&NO_SOURCE));
}

#[test]
fn a_share_of_the_realizations_may_fail_and_the_worst_may_count_alone() {
    let scratch = project("{{ variables.speed }} * u + u^2 / 2");
    scratch.write("twin.toml", scratch.read("twin.toml").replace("path = \"run\"", ""));
    scratch.write("start.csv", small_run::controls_table(&NO_SOURCE));
    let three = "optimize.realizations=[{name='a', variables.speed=1}, {name='b', variables.speed='oops'}, \
                 {name='c', variables.speed=0.4}]";
    let settings = [three, "optimize.start=start.csv", "optimize.max_runs=5", "optimize.evaluations=3"];
    optimize(&scratch, &settings).fails(1, &["simulator.log"]);
    let answer =
        optimize(&scratch, &[&settings[..], &["optimize.may_fail=0.34", "optimize.worst_share=0.5"]].concat()).json();
    assert_eq!((results(&answer), &answer["left_out"]), (vec!["start", "accepted"], &serde_json::json!(["b"])));
    let each = answer["steps"][1]["runs"].as_array().unwrap().iter().map(|run| run["objective"].as_f64().unwrap());
    assert_near(&answer["objective"], each.fold(0.0, f64::max));
}

#[test]
fn faults_in_the_table_are_named_before_any_run() {
    let scratch = project(FLUX);
    for (setting, phrase) in [
        ("optimize={}", "optimize.goal: missing"),
        ("optimize.controls.1.name=source*", "no control fits `source*`"),
        ("optimize.controls.0.min=1", "must not be above"),
        ("optimize.constraints.0.max=-9", "no controls within the bounds"),
        ("optimize.constraints.0.sum=['source/{step}/0', 'source/0/1']", "in all of its patterns"),
        ("optimize.realizations=[{name='a'}, {name='A'}]", "stands twice"),
        ("optimize.realizations=[{name='../a'}]", "no slash"),
        ("optimize.controls.0.spread=1", "no logarithm"),
        ("optimize.constraints.0.relative=true", "needs `objective`"),
        ("optimize.may_fail=1", "below 1"),
    ] {
        optimize(&scratch, &[setting]).fails(2, &[phrase]);
    }
    assert!(!scratch.path("out/runs").exists());
}

#[test]
fn dakota_gets_what_it_asks_for_in_its_own_order() {
    let scratch = project(FLUX);
    scratch.write("run/u.csv", small_run::table(&SOME_SOURCE));
    let ask = |wanted: u8, line: fn(&str, &str) -> String, tags: [&str; 3]| {
        let mut text = line("8", tags[0]);
        let variables: Vec<_> = small_run::named(&SOME_SOURCE).collect();
        text.extend(variables.iter().rev().map(|(name, value)| line(&format!("{value:.15e}"), name)));
        let wanted = wanted.to_string();
        let rest = [("1", tags[1]), (&wanted, "ASV_1:cost"), ("2", tags[2]), ("1", "DVV_1:a"), ("8", "DVV_2:b")];
        scratch.write("params.in", text + &rest.map(|(value, tag)| line(value, tag)).concat());
        scratch.run(&["gradient", "twin.toml", "--controls", "params.in", "--dakota", "results.out"])
    };
    let standard = |wanted| {
        ask(wanted, |value, tag| format!("{value:>30} {tag}\n"), ["variables", "functions", "derivative_variables"])
    };
    standard(3).prints(&["results.out"]);
    let results = scratch.read("results.out");
    let [value, "cost", "[", last, first, "]"] = results.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{results}")
    };
    let truth = small_run::gradient(&SOME_SOURCE);
    assert_near(&value.parse().unwrap(), small_run::objective(&SOME_SOURCE));
    assert!(relative_error(&[last, first].map(|slope| slope.parse().unwrap()), &[truth[7], truth[0]]) < 3e-10);

    ask(1, |value, tag| format!("  {{ {tag} = {value} }}\r\n"), ["DAKOTA_VARS", "DAKOTA_FNS", "DAKOTA_DER_VARS"])
        .prints(&[]);
    assert_eq!(scratch.read("results.out"), format!("{value} cost\n"));
    standard(7).fails(1, &["params.in", "Hessian"]);
}
