//! The flow configs on real OpenFOAM runs, whose gas dictionary is deleted first.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{Scratch, assert_each_within, assert_within, column, repository, with_truth};

/// Copies a folder into the scratch folder, without the files of the given names.
pub fn copy(scratch: &Scratch, from: &Path, to: &str, without: &[&str]) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            _ if without.contains(&name.as_str()) || name == "thermophysicalProperties" => {}
            true => copy(scratch, &entry.path(), &format!("{to}/{name}"), without),
            false => scratch.write(&format!("{to}/{name}"), fs::read(entry.path()).unwrap()),
        }
    }
}

fn case(name: &str, without: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    copy(&scratch, Path::new(&repository(&format!("tests/cases/bend/{name}/output"))), "case", without);
    scratch
}

fn gradient(scratch: &Scratch, config: &str, more: &[&str]) -> Value {
    scratch.json(&[&["gradient", &repository(config), "--data", "case", "--out", "out"], more].concat())
}

const BENDS: [(&str, &str); 2] = [("ideal", "configs/return-bend-ideal.toml"), ("real", "configs/return-bend.toml")];

#[test]
fn all_fields_from_the_shared_library() {
    for (name, config) in BENDS {
        let scratch = case(name, &[]);
        let library = scratch.install("flow", "bin");
        let answer = gradient(&scratch, config, &[]);
        assert_eq!(answer["plugin"]["library"], library.to_str().unwrap());
        assert_within(with_truth(&answer, &format!("bend/{name}")), 1e-4);
        assert_eq!(answer["verdict"], "trusted");
        assert!((column(&answer, "value")[2] - 0.05).abs() < 1e-9, "inner/2/x is found from the mesh");
        scratch.run(&["inspect", "out/twin.vtu"]).prints(&["wall_sensitivity", "node_sensitivity", "rho"]);
    }
}

#[test]
fn a_default_run_with_no_enthalpy() {
    for (name, config) in BENDS {
        assert_within(with_truth(&gradient(&case(name, &["h"]), config, &[]), &format!("bend/{name}")), 1e-4);
    }
}

/// The lines of an ASCII field's internal values, each split into numbers.
fn internal_values(text: &str) -> Vec<Vec<f64>> {
    let lines = text.lines().skip_while(|line| *line != "(").skip(1).take_while(|line| *line != ")");
    lines.map(|line| line.trim_matches(['(', ')']).split(' ').map(|word| word.parse().unwrap()).collect()).collect()
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn the_papers_setting_with_density_velocity_and_energy_alone() {
    for (name, config) in BENDS {
        let scratch = case(name, &["0", "system"]);
        let time = scratch.list("case").remove(0);
        let [u, p, rho, h] =
            ["U", "p", "rho", "h"].map(|field| internal_values(&scratch.read(&format!("case/{time}/{field}"))));
        let total =
            |cell: usize| h[cell][0] - p[cell][0] / rho[cell][0] + (u[cell][0].powi(2) + u[cell][1].powi(2)) / 2.0;
        let values: Vec<String> = (0..u.len()).map(|cell| format!("{:.14e}", total(cell))).collect();
        let head =
            "FoamFile { version 2.0; format ascii; class volScalarField; object E; }\ndimensions [0 2 -2 0 0 0 0];";
        let patches = "boundaryField { \".*\" { type zeroGradient; } sides { type empty; } }";
        let list = format!("internalField nonuniform List<scalar> {}({});", u.len(), values.join("\n"));
        scratch.write(&format!("case/{time}/E"), [head, &list, patches].join("\n"));
        for field in ["p", "T", "h", "phi"] {
            fs::remove_file(scratch.path(&format!("case/{time}/{field}"))).unwrap();
        }
        assert_within(with_truth(&gradient(&scratch, config, &[]), &format!("bend/{name}")), 1e-3);
    }
}

#[test]
#[ignore = "slow: tests/real/run runs it"]
fn the_papers_two_gases_beat_its_table() {
    let tables = [
        ("ideal", [0.13, 0.04, 0.05, 0.32, 0.16, 0.15, 0.07, 0.02]),
        ("redlich-kwong", [0.32, 0.03, 0.07, 0.5, 0.4, 0.12, 0.06, 0.05]),
    ];
    for (gas, percents) in tables {
        let scratch = Scratch::new();
        scratch.json(&["simulate", &repository(&format!("tests/cases/paper/{gas}.toml")), "--out", "gray"]);
        fs::rename(scratch.path("gray/simulation"), scratch.path("case")).unwrap();
        let answer = gradient(&scratch, BENDS[0].1, &["--set", "twin.fields='conserved'"]);
        assert_eq!(answer["scheme"], "central, corrected, with viscous work");
        let (got, truth) = with_truth(&answer, &format!("paper/{gas}"));
        for ((got, truth), percent) in got.chunks(2).zip(truth.chunks(2)).zip(percents) {
            assert_within((got.to_vec(), truth.to_vec()), percent / 100.0);
        }
    }
}

#[test]
fn other_meshes_schemes_boundaries_and_objectives() {
    for name in ["own/nozzle", "own/triangles", "own/mixed"] {
        let answer = gradient(&case(name, &[]), &format!("tests/cases/bend/{name}/twin.toml"), &[]);
        assert_each_within(with_truth(&answer, &format!("bend/{name}")), 1.5e-4);
    }
}

#[test]
fn vtk_gives_the_gradient_of_the_case_that_it_came_from() {
    let of = |spelling: &str| {
        let (config, data) = (repository(BENDS[0].1), repository(&format!("tests/cases/bend/formats/{spelling}")));
        let settings = ["--set", "twin.viscosity=0.5", "--set", "controls.cells=[3,6,3]"];
        column(
            &Scratch::new().json(&[&["gradient", &config, "--data", &data, "--out", "out"], &settings[..]].concat()),
            "gradient",
        )
    };
    let ascii = of("ascii");
    for (spelling, limit) in [("decomposed", 4e-14), ("vtk-xml-binary", 1e-5), ("vtk-legacy-ascii", 1e-3)] {
        assert_within((of(spelling), ascii.clone()), limit);
    }
}

#[test]
fn a_turbulent_case_without_its_fields_is_refused_by_name() {
    let scratch = case("ideal", &[]);
    scratch.write("case/constant/turbulenceProperties", "simulationType RAS;\n");
    scratch.run(&["gradient", &repository(BENDS[0].1), "--data", "case", "--out", "out"]).fails(1, &["RAS"]);
    scratch.run(&["inspect", "case"]).prints(&["inlet", "fixedValue", "RAS"]);
}
