//! Runs with a fault in a known field, at a known place and time, which the diagnosis must name.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::fs;

use serde_json::{Value, json};

use crate::small_run;
use crate::support::{Scratch, repository};

const GRADIENT: [&str; 2] = ["gradient", "twin.toml"];

/// The diagnosis's cells in rising order.
fn cells(found: &Value) -> Vec<u64> {
    let mut cells = Vec::from_iter(found["cells"].as_array().unwrap().iter().map(|cell| cell.as_u64().unwrap()));
    cells.sort_unstable();
    cells
}

const PLATE: &str = r#"plugin = "conservation-law"
data.path = "run"
twin = { boundary = "outflow", nodes = false, scheme = "central", integrator = "euler", steps = 1, equations = { u = { diffusivity = "0.02" }, v = { diffusivity = "0.02" } } }
controls.shape = [1, 2, 2]
objective.final = "u * v"
"#;

/// Two fields that diffuse on 10 by 10 cells, one step a frame. `hidden` is a source by frame, field, column and row.
fn plate(hidden: &dyn Fn(usize, usize, usize, usize) -> f64) -> Scratch {
    let start = |field: usize, cell: usize| 1.0 + 0.5 * (0.37 * ((cell * cell + 7 * field) as f64)).sin();
    let mut fields = [0, 1].map(|field| Vec::from_iter((0..100).map(|cell| start(field, cell))));
    let mut table = String::from("time,x,y,u,v\n");
    for frame in 0..=6 {
        for (cell, (u, v)) in fields[0].iter().zip(&fields[1]).enumerate() {
            let [x, y] = [cell % 10, cell / 10].map(|index| (index as f64 + 0.5) / 10.0);
            writeln!(table, "{},{x},{y},{u:.9e},{v:.9e}", frame as f64 / 10.0).unwrap();
        }
        for (field, values) in fields.iter_mut().enumerate() {
            let at = |i: usize, j: usize| values[10 * j.min(9) + i.min(9)];
            let next = |cell: usize| {
                let (i, j) = (cell % 10, cell / 10);
                let around = at(i.saturating_sub(1), j) + at(i + 1, j) + at(i, j.saturating_sub(1)) + at(i, j + 1);
                at(i, j) + 0.2 * (around - 4.0 * at(i, j)) + 0.1 * hidden(frame, field, i, j)
            };
            *values = (0..100).map(next).collect();
        }
    }
    let scratch = Scratch::new();
    scratch.write("twin.toml", PLATE);
    scratch.write("run/fields.csv", table);
    scratch
}

#[test]
fn a_hidden_source_is_named_in_the_summary_the_json_and_the_report() {
    let scratch = plate(&|frame, field, i, j| f64::from(frame >= 3 && field == 1 && i == 6 && (4..6).contains(&j)));
    let found = &scratch.json(&GRADIENT)["diagnosis"];
    let sentence = "The twin first parts from the data between t = 0.3 and t = 0.4, in v, in 2 cells, at x = 0.65 and y = 0.45 to 0.55.";
    assert_eq!([&found["sentence"], &found["field"], &found["interval"]], [&json!(sentence), &json!("v"), &json!(3)]);
    assert_eq!(cells(found), [46, 56]);
    scratch.run(&GRADIENT).prints(&[&format!("diagnosis  {sentence}")]);
    let html = scratch.read("twin.graytwin/report.html");
    for wanted in ["<h2>Diagnosis</h2>", sentence, "the first parting shaded", "the place outlined"] {
        assert!(html.contains(wanted), "{wanted}");
    }
}

#[test]
fn a_leak_through_a_side_is_put_down_to_that_side() {
    let found =
        &plate(&|frame, field, _, j| -f64::from(frame >= 2 && field == 0 && j == 9)).json(&GRADIENT)["diagnosis"];
    assert_eq!([&found["field"], &found["interval"], &found["patches"]], [&json!("u"), &json!(2), &json!(["top"])]);
    assert_eq!(cells(found), Vec::from_iter(90..100));
}

#[test]
fn a_twin_that_diverges_by_itself_is_unusable_and_has_a_diagnosis() {
    let scratch = plate(&|_, _, _, _| 0.0);
    scratch.write("twin.toml", PLATE.replace(r#"v = { diffusivity = "0.02" }"#, r#"v = { diffusivity = "0.2" }"#));
    let answer = scratch.json(&GRADIENT);
    assert_eq!([&answer["verdict"], &answer["diagnosis"]["field"]], ["unusable", "v"]);
}

#[test]
fn a_fault_that_is_spread_in_one_field_is_traced_by_its_peak_in_another() {
    let scratch = plate(&|frame, field, i, j| f64::from(frame >= 2 && (field == 0 || (i, j) == (3, 4))));
    let found = &scratch.json(&GRADIENT)["diagnosis"];
    let place = "spread over the domain, with a peak in v in cell 43, at x = 0.35 and y = 0.45";
    assert_eq!([&found["field"], &found["place"], &found["cells"]], [&json!("u"), &json!(place), &json!([])]);
}

#[test]
fn a_good_fit_has_no_diagnosis() {
    let scratch = plate(&|_, _, _, _| 0.0);
    assert_eq!(scratch.json(&GRADIENT).get("diagnosis"), Some(&Value::Null));
    assert!(!scratch.read("twin.graytwin/report.html").contains("Diagnosis"));
}

#[test]
fn a_scalar_law_with_an_unknown_flux_shows_the_cell_and_the_time_of_a_pulse() {
    let (scratch, mut table) = (Scratch::new(), String::from("time,x,u\n"));
    let mut u = Vec::from_iter((0..40).map(|cell| 0.5 + 0.3 * (TAU * f64::from(cell) / 40.0).sin()));
    for frame in 0..=10 {
        for (cell, u) in u.iter().enumerate() {
            writeln!(table, "{},{},{u:.9e}", f64::from(frame) / 100.0, (cell as f64 + 0.5) / 40.0).unwrap();
        }
        let flux = |cell: usize| u[cell % 40] + u[cell % 40].powi(2) / 2.0;
        u = (0..40).map(|cell| u[cell] - 0.4 * (flux(cell) - flux(cell + 39))).collect();
        u[22] += if frame == 6 { 0.1 } else { 0.0 };
    }
    scratch.write("twin.toml", small_run::CONFIG.replace("[twin]", "[twin]\nscheme = \"upwind\"\nsteps = 1"));
    scratch.write("run/u.csv", table);
    let found = &scratch.json(&GRADIENT)["diagnosis"];
    assert_eq!((&found["interval"], &found["place"]), (&json!(6), &json!("in cell 22, at x = 0.5625")));
    assert!(scratch.read("twin.graytwin/report.html").contains("the place shaded"));
}

/// A channel of 12 by 5 cells, with the files changed by `edit`, which also gets their names.
fn channel(edit: &dyn Fn(&str, String) -> String) -> Scratch {
    let (scratch, root) = (Scratch::new(), repository("tests/fixtures/channel"));
    for folder in ["133", "constant", "constant/polyMesh", "system"] {
        let files = fs::read_dir(format!("{root}/{folder}")).unwrap().map(|entry| entry.unwrap().path());
        for path in files.filter(|path| path.is_file()) {
            let name = format!("{folder}/{}", path.file_name().unwrap().to_str().unwrap());
            scratch.write(&format!("case/{name}"), edit(&name, fs::read_to_string(path).unwrap()));
        }
    }
    let controls = r#"controls = { walls = ["upper"], bumps = 1 }"#;
    scratch.write(
        "twin.toml",
        format!("plugin = \"flow\"\ndata.path = \"case\"\nobjective.kind = \"total-pressure-loss\"\n{controls}"),
    );
    scratch
}

#[test]
fn a_flows_wrong_inlet_is_named_by_its_patch_and_the_name_stays_text() {
    let slanted = |text: String| text.replace("surfaceNormalFixedValue;", "fixedValue; value uniform (0.2 0.02 0);");
    let scratch = channel(&|_, text| slanted(text).replace("inlet", "in<b>"));
    let found = &scratch.json(&GRADIENT)["diagnosis"];
    assert_eq!([&found["patches"], &found["times"]], [&json!(["in<b>"]), &Value::Null], "{found}");
    let html = scratch.read("twin.graytwin/report.html");
    assert!(html.contains("along the patch in&lt;b&gt;") && !html.contains("<b>"));
}

#[test]
fn a_flows_wrong_cell_is_found() {
    let scratch = channel(&|name, text| {
        let Some((head, values)) = text.split_once("\n(\n").filter(|_| name == "133/U") else { return text };
        let mut lines = Vec::from_iter(values.lines());
        lines[30] = "(0.33 0 0)";
        format!("{head}\n(\n{}\n", lines.join("\n"))
    });
    let found = &scratch.json(&GRADIENT)["diagnosis"];
    assert_eq!(
        [&found["field"], &found["cells"][0], &found["patches"]],
        [&json!("velocity"), &json!(30), &json!([])],
        "{found}"
    );
}

fn flood(case: &str) -> Value {
    let path = repository(&format!("tests/cases/reservoir/small/{case}"));
    Scratch::new().json(&["gradient", &path, "--out", "out"])["diagnosis"].clone()
}

#[test]
fn injectors_that_stop_within_a_report_step_are_named_with_that_step() {
    let found = flood("stopped-injectors/output");
    let sentence = "The twin first parts from the data between day 40 and day 60 (report step 2), in the pressure, at the wells I1 and I2.";
    assert_eq!([&found["sentence"], &found["wells"]], [&json!(sentence), &json!(["I1", "I2"])]);
}

#[test]
fn a_change_of_the_whole_rock_is_dated_though_training_has_spread_it() {
    let found = flood("schedule-multx/twin.toml");
    assert_eq!([&found["times"], &found["is_local"]], [&json!([80.0, 100.0]), &json!(false)], "{found}");
}
