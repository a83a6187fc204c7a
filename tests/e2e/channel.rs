//! One flow, spelt and placed in other ways, has one gradient.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::Value;

use crate::support::{Scratch, column, relative_error, repository};

const CONFIG: &str = r#"plugin = "return-bend"
data.path = "case"
controls = { walls = ["upper"], bumps = 1 }
objective.kind = "total-pressure-loss"
"#;

/// A copy of a folder of text files as `case`, each changed by `edit`, which also gets its name.
fn edited(folder: &str, edit: &dyn Fn(&str, String) -> String) -> Scratch {
    let (scratch, root) = (Scratch::new(), repository(folder));
    let mut open = vec![String::new()];
    while let Some(name) = open.pop() {
        let path = Path::new(&root).join(&name);
        if path.is_dir() {
            let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().file_name());
            open.extend(entries.map(|inner| Path::new(&name).join(inner).to_str().unwrap().into()));
        } else {
            scratch.write(&format!("case/{name}"), edit(&name, fs::read_to_string(path).unwrap()));
        }
    }
    scratch
}

fn channel(edit: &dyn Fn(&str, String) -> String, settings: &[&str]) -> Value {
    let scratch = edited("tests/fixtures/channel", edit);
    scratch.write("twin.toml", CONFIG);
    scratch.json(&[&["gradient", "twin.toml"], settings].concat())
}

/// The figures are simpleFoam's, by central differences.
#[track_caller]
fn assert_right(answer: &Value) {
    let found = [answer["objective"].as_f64().unwrap(), column(answer, "gradient")[0]];
    let errors = [found[0] / 0.098496 - 1.0, found[1] / -1.1012 - 1.0];
    assert!(answer["verdict"] == "trusted" && errors.iter().all(|error| error.abs() < 1e-4), "{errors:?} {answer}");
}

#[test]
fn a_velocity_along_the_normal_needs_no_written_values() {
    assert_right(&channel(&|_, text| text, &[]));
}

#[test]
fn a_viscosity_may_have_a_scaled_unit() {
    assert_right(&channel(&|_, text| text.replace("nu 1e-3", "nu [mm^2 s^-1] 1000"), &[]));
}

#[test]
fn a_huge_value_is_named_with_its_cell() {
    let edit = |name: &str, text: String| match text.split_once("\n(\n").filter(|_| name == "133/p") {
        Some((head, values)) => format!("{head}\n(\n1e308\n{}", values.split_once('\n').unwrap().1),
        None => text,
    };
    let scratch = edited("tests/fixtures/channel", &edit);
    scratch.write("twin.toml", CONFIG);
    scratch.run(&["gradient", "twin.toml"]).fails(1, &["p is 1e308 in cell 0", "blew up"]);
}

#[test]
fn bumps_stay_where_they_are_when_the_case_is_moved() {
    let gradient = |shift: f64| {
        let moved = |line: &str| match line.strip_prefix('(').and_then(|rest| rest.split_once(' ')) {
            Some((x, rest)) => format!("({} {rest}\n", x.parse::<f64>().unwrap() + shift),
            None => format!("{line}\n"),
        };
        let edit =
            |name: &str, text: String| if name.ends_with("points") { text.lines().map(moved).collect() } else { text };
        column(&channel(&edit, &["--set", "controls.bumps=4"]), "gradient")
    };
    let here = gradient(0.0);
    for shift in [-700.0, 1000.0] {
        let error = relative_error(&gradient(shift), &here);
        assert!(error < 2e-11, "{shift}: {error:e}");
    }
}

#[test]
fn only_a_solver_that_is_told_of_a_case_gets_one_unasked() {
    let rows = [("'./wrapper', 'simpleFoam', '-case', 'output'", "with a case"), ("'./runFoam'", "with no case")];
    for (command, report) in rows {
        let scratch = edited("tests/fixtures/channel", &|_, text| text);
        for name in ["wrapper", "runFoam"] {
            scratch.write(name, "#!/bin/sh\ntest -d output/system && echo with a case || echo with no case\nexit 1\n");
            fs::set_permissions(scratch.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        }
        scratch.write("twin.toml", format!("{CONFIG}simulator.command = [{command}]"));
        scratch.run(&["check", "twin.toml"]).fails(1, &[report]);
    }
}

/// A legacy VTK file in which x has become the axis `turns`, and y and z the next ones.
fn turned(text: &str, turns: usize) -> String {
    let mut words: Vec<&str> =
        text.split_inclusive(char::is_whitespace).filter(|word| !word.trim().is_empty()).collect();
    let ends: Vec<&str> = words.iter().map(|word| &word[word.trim_end().len()..]).collect();
    words.iter_mut().for_each(|word| *word = word.trim_end());
    for at in 0..words.len() {
        let (first, count) = match words[at..] {
            ["POINTS", count, ..] => (at + 3, count),
            ["U", "3", count, ..] => (at + 4, count),
            _ => continue,
        };
        words[first..].chunks_mut(3).take(count.parse().unwrap()).for_each(|vector| vector.rotate_right(turns));
    }
    words.iter().zip(ends).map(|(word, end)| format!("{word}{end}")).collect()
}

#[test]
fn a_force_on_a_vtk_mesh_is_the_same_in_each_plane() {
    let answer = |turns: usize| {
        let edit = |name: &str, text: String| if name.ends_with(".vtk") { turned(&text, turns) } else { text };
        let (scratch, mut direction) = (edited("tests/cases/bend/formats/vtk-legacy-ascii", &edit), [1, 2, 0]);
        direction.rotate_right(turns);
        let objective = format!("objective = {{ kind = 'force', patches = ['outer'], direction = {direction:?} }}");
        let head = "plugin = 'return-bend'\ndata.path = 'case'\ntwin = { viscosity = 0.5, prandtl = 0.7 }";
        scratch.write("twin.toml", format!("{head}\ncontrols.walls = ['inner']\n{objective}"));
        column(&scratch.json(&["gradient", "twin.toml"]), "gradient")
    };
    let plain = answer(0);
    assert_eq!([answer(1), answer(2)], [plain.clone(), plain]);
}
