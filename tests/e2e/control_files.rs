//! The forms of a file of control values.

use serde_json::{Value, json};

use crate::small_run::{self, SOME_SOURCE};
use crate::support::column;

/// A file as numpy.save writes it.
pub fn npy(kind: &str, is_fortran: &str, shape: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {is_fortran}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), values].concat()
}

fn doubles(is_fortran: &str, shape: &str, values: [f64; 8]) -> Vec<u8> {
    npy("<f8", is_fortran, shape, values.map(f64::to_le_bytes).as_flattened())
}

#[test]
fn every_form_gives_the_same_values() {
    let scratch = small_run::project();
    scratch.write("run/u.csv", small_run::table(&SOME_SOURCE));
    let table = small_run::controls_table(&SOME_SOURCE);
    scratch.write("c.csv", &table);
    scratch.write("excel.csv", format!("\u{feff}{}", table.to_uppercase().replace(',', ";").replace('.', ",")));
    scratch.write("object.json", small_run::named(&SOME_SOURCE).collect::<Value>().to_string());
    let singles = SOME_SOURCE.map(|value| (value as f32).to_le_bytes());
    scratch.write("flat.npy", npy("<f4", "False", "(8,)", singles.as_flattened()));
    scratch.write("grid.npy", doubles("False", "(2, 4)", SOME_SOURCE));
    scratch.write("fortran.npy", doubles("True", "(2, 4)", [0, 4, 1, 5, 2, 6, 3, 7].map(|at| SOME_SOURCE[at])));
    scratch.write("answer.json", scratch.json(&["gradient", "twin.toml", "--set", "data.controls=c.csv"]).to_string());
    scratch.write("answer.csv", scratch.read("twin.graytwin/gradient.csv"));

    for name in ["excel.csv", "object.json", "flat.npy", "grid.npy", "fortran.npy", "answer.json", "answer.csv"] {
        let answer = scratch.json(&["gradient", "twin.toml", "--set", &format!("data.controls={name}")]);
        assert_eq!(column(&answer, "value"), SOME_SOURCE, "{name}");
        assert_eq!(answer["trained"], false, "{name}");
    }
}

#[test]
fn a_wrong_file_is_named_with_its_fault() {
    let scratch = small_run::project();
    let whole = doubles("False", "(8,)", SOME_SOURCE);
    let cases: [(&str, Vec<u8>, &str); 10] = [
        ("c.csv", "name,value\nsorce/1/3,1\n".into(), "the nearest is `source/1/3`"),
        ("c.json", r#"{"source/0/0": 1, "source/0/0": 2}"#.into(), "twice"),
        ("c.json", r#"{"source/0/0": "one"}"#.into(), "`source/0/0` is not a number"),
        ("c.json", json!({"controls": [{"name": "source/0/0"}]}).to_string().into(), "`value`"),
        ("c.json", r#"{"source/0/0": NaN}"#.into(), "at `NaN"),
        ("c.json", "{}".into(), "no control values"),
        ("c.npy", doubles("False", "(4, 2)", [0.0; 8]), "shape [4, 2]"),
        ("c.npy", doubles("False", "(8,)", [f64::NAN; 8]), "finite"),
        ("c.npy", whole[..whole.len() - 8].into(), "numpy.save"),
        ("c.npy", b"\x93NUMPY\x02\x00\xff\xff\xff\xff{".into(), "numpy.save"),
    ];
    for (name, content, fault) in cases {
        scratch.write(name, content);
        scratch.run(&["gradient", "twin.toml", "--set", &format!("data.controls={name}")]).fails(1, &[name, fault]);
    }
}
