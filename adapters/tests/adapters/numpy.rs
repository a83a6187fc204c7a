use std::io::{Cursor, Write};

use crate::{Folder, assert_small_run, frames};

const U: [f64; 6] = [1.5, 2.5, 3.5, 4.5, 5.5, -6.5];
const U_TRANSPOSED: [f64; 6] = [1.5, 4.5, 2.5, 5.5, 3.5, -6.5];

fn raw(kind: &str, fortran: &str, shape: &str, data: impl Iterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    b"\x93NUMPY\x01\x00".iter().copied().chain([header.len() as u8, 0]).chain(header.bytes()).chain(data).collect()
}

fn npy(shape: &str, values: &[f64]) -> Vec<u8> {
    raw("<f8", "False", shape, values.iter().flat_map(|value| value.to_le_bytes()))
}

fn npz(arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn coordinates() -> Folder {
    Folder::new().with("t.npy", npy("2,", &[0.0, 0.5])).with("x.npy", npy("3,", &[0.5, 1.5, 2.5]))
}

#[test]
fn the_lengths_tell_the_order_of_the_axes() {
    assert_small_run(&coordinates().with("u.npy", npy("2, 3", &U)).read("{}"), "u");
    assert_small_run(&coordinates().with("u.npy", npy("3, 2", &U_TRANSPOSED)).read("{}"), "u");
}

#[test]
fn fortran_order_and_big_endian_singles_are_read() {
    let data = U_TRANSPOSED.iter().flat_map(|&value| (value as f32).to_be_bytes());
    let solution = coordinates().with("u.npy", raw(">f4", "True", "2, 3", data)).read("{}");
    assert_small_run(&solution, "u");
    assert_eq!(solution.fields[0].precision, 2_f64.powi(-24));
}

#[test]
fn an_archive_may_hold_edges_and_other_arrays() {
    let archive = npz(&[
        ("Zeit", npy("2,", &[0.0, 0.5])),
        ("x", npy("4,", &[0.0, 1.0, 2.0, 3.0])),
        ("Sw", npy("2, 3", &U)),
        ("title", raw("<U1", "False", "", [65, 0, 0, 0].into_iter())),
    ]);
    let options = r#"{"names": {"time": "zeit", "u": "Sw"}}"#;
    let solution = Folder::new().with("run.npz", &archive).read(options);
    assert_small_run(&solution, "u");
    assert!(solution.notes[0].contains("title"));
    Folder::new().with("run.npz", &archive[..200]).refuses(options, &["run.npz", "cut off"]);
}

#[test]
fn a_file_a_frame_is_stacked() {
    let folder = coordinates().with("u_9.npy", npy("3,", &U[..3])).with("u_10.npy", npy("3,", &U[3..]));
    assert_small_run(&folder.read("{}"), "u");
    folder.with("u_12.npy", npy("3,", &U[3..])).refuses("{}", &["frame 11 is missing"]);
    let frame = |time, u| npz(&[("t", npy("", &[time])), ("x", npy("3,", &[0.5, 1.5, 2.5])), ("u", npy("3,", u))]);
    assert_small_run(
        &Folder::new().with("f0.npz", frame(0.0, &U[..3])).with("f1.npz", frame(0.5, &U[3..])).read("{}"),
        "u",
    );
}

#[test]
fn what_is_ambiguous_or_absent_comes_from_the_config() {
    let bare = Folder::new().with("u.npy", npy("2, 3", &U));
    bare.refuses("{}", &["data.axes", "ambiguous"]);
    bare.refuses(r#"{"axes": ["time", "x"]}"#, &["data.times"]);
    bare.refuses(r#"{"axes": ["time", "x"], "times": [0, 0.5]}"#, &["data.x"]);
    assert_small_run(&bare.read(r#"{"axes": ["time", "x"], "times": [0, 0.5], "x": [0, 3]}"#), "u");
    let square = coordinates().with("x.npy", npy("2,", &[0.5, 1.5])).with("u.npy", npy("2, 2", &U[..4]));
    square.refuses("{}", &["data.axes", "ambiguous"]);
    assert_eq!(frames(&square.read(r#"{"axes": ["x", "t"]}"#), "u"), [[1.5, 3.5], [2.5, 4.5]]);
}

#[test]
fn broken_arrays_are_named() {
    let with = |bytes| coordinates().with("u.npy", bytes);
    with(npy("2, 3", &[0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0])).refuses("{}", &["NaN at time index 1, x index 1"]);
    with(npy("2, 3", &U[..5])).refuses("{}", &["u.npy", "cut off"]);
    with(npy("99999999999, 99999999999", &U)).refuses("{}", &["u.npy", "cut off"]);
    with(npy("1, 3", &U[..3])).refuses("{}", &["[1, 3]", "2 of time"]);
}

#[test]
fn damage_never_panics() {
    for name in ["t.npy", "x.npy", "u.npy"] {
        coordinates().with("u.npy", npy("2, 3", &U)).survives_damage(name);
    }
}

#[test]
fn the_ends_of_a_coordinate_are_no_frames() {
    let ends = [("t0", 0.0), ("t1", 9.0), ("x0", 0.0), ("x1", 3.0)].map(|(name, end)| (name, npy("", &[end])));
    let archive = |times: Option<Vec<u8>>, u: Vec<u8>| {
        let own = [("x", npy("3,", &[0.5, 1.5, 2.5])), ("u", u)];
        npz(&Vec::from_iter(ends.iter().cloned().chain(own).chain(times.map(|times| ("t", times)))))
    };
    let whole = |times| Folder::new().with("run.npz", archive(times, npy("2, 3", &U)));
    assert_small_run(&whole(Some(npy("2,", &[0.0, 0.5]))).read("{}"), "u");
    assert_small_run(&whole(None).read(r#"{"times": [0, 0.5], "axes": ["time", "x"]}"#), "u");
    let frame = |time: f64, values: &[f64]| archive(Some(npy("", &[time])), npy("3,", values));
    let series = Folder::new().with("f0.npz", frame(0.0, &U[..3])).with("f1.npz", frame(0.5, &U[3..]));
    assert_small_run(&series.read("{}"), "u");
}

#[test]
fn numbered_arrays_beside_the_whole_are_passed_over_by_their_own_names() {
    let lines = [("u0", &U[..3]), ("u1", &U[3..]), ("x1", &U[..3]), ("x2", &U[3..]), ("x", &[0.5, 1.5, 2.5])];
    let mut arrays = Vec::from(lines.map(|(name, values)| (name, npy("3,", values))));
    arrays.extend([("t", npy("2,", &[0.0, 0.5])), ("u", npy("2, 3", &U))]);
    let run = Folder::new().with("run.npz", npz(&arrays)).read(r#"{"axes": ["time", "x"]}"#);
    assert_small_run(&run, "u");
    assert!(run.notes[0].contains("`u0`, `u1`, `x1`, `x2`"), "{:?}", run.notes);
}
