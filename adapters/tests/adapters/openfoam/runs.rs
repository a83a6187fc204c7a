//! What rhoSimpleFoam wrote.

use std::path::{Path, PathBuf};

use graytwin_abi::Location;
use graytwin_adapters::{ReadOptions, read};

use super::*;

fn spelling(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/bend/formats").join(name)
}

fn run(name: &str) -> Solution {
    read(&spelling(name), &ReadOptions::default()).unwrap()
}

fn copy(name: &str) -> Folder {
    let (mut copy, mut pending) = (Folder::new(), vec![PathBuf::new()]);
    while let Some(next) = pending.pop() {
        let path = spelling(name).join(&next);
        match path.read_dir() {
            Ok(entries) => pending.extend(entries.map(|entry| next.join(entry.unwrap().file_name()))),
            Err(_) => copy = copy.holding(next.to_str().unwrap(), std::fs::read(path).unwrap()),
        }
    }
    copy
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share: f64) {
    let largest = expected.iter().fold(0.0, |all: f64, value| all.max(value.abs()));
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= share * largest), "{found:?}\n{expected:?}");
}

#[test]
fn all_spellings_give_one_solution() {
    let binary = run("binary");
    assert_eq!(Vec::from_iter(binary.fields.iter().map(|field| &field.name)), ["T", "U", "h", "p", "phi", "rho"]);
    // The parallel run iterated on its own, to the solver's tolerance.
    for (name, share) in [("ascii", 1e-14), ("gzip", 1e-14), ("decomposed", 1e-8), ("collated", 0.0)] {
        let other = run(name);
        assert_eq!((&other.times, &other.settings), (&binary.times, &binary.settings));
        let mut mesh = polygons(&other).clone();
        assert_close(mesh.points.as_flattened(), polygons(&binary).points.as_flattened(), 1e-14);
        mesh.points.clone_from(&polygons(&binary).points);
        assert_eq!(&mesh, polygons(&binary));
        assert_eq!(other.fields.len(), 6);
        for (found, expected) in other.fields.iter().zip(&binary.fields) {
            assert_eq!((&found.name, &found.unit, found.boundary.len()), (&expected.name, &expected.unit, 4));
            assert_close(&found.frames[0], &expected.frames[0], share);
            for (found, expected) in found.boundary.iter().zip(&expected.boundary) {
                assert_eq!(found.condition, expected.condition);
                assert_close(&found.values, &expected.values, share);
            }
        }
    }
}

#[test]
fn faces_close_their_cells_and_the_flux_balances() {
    let solution = run("decomposed");
    let (mesh, phi) = (polygons(&solution), solution.field("phi").unwrap());
    assert_eq!((phi.location, phi.frames[0].len(), &*phi.unit), (Location::Face, mesh.faces.len(), "kg/s"));
    let mut sums = vec![(0.0, 0.0); mesh.cells];
    for (face, ends) in mesh.faces.iter().enumerate() {
        let [a, b] = ends.map(|point| mesh.points[point]);
        for (cell, sign) in [(mesh.owner.get(face), 1.0), (mesh.neighbour.get(face), -1.0)] {
            let Some(&cell) = cell else { continue };
            sums[cell].0 += sign * (a[0] * b[1] - a[1] * b[0]);
            sums[cell].1 += sign * phi.frames[0][face];
        }
    }
    assert!(sums.iter().all(|&(area, outflow)| area > 0.0 && outflow.abs() < 1e-9), "{sums:?}");
}

#[test]
fn any_file_names_the_case_and_no_dictionary_is_needed() {
    let (case, whole) = (copy("ascii").with("bend.foam", "").with("log.txt", "1 2\n3 4\n"), run("ascii"));
    let case = case.with("constant/thermophysicalProperties", "{{{");
    for name in ["", "bend.foam", "408", "408/U", "408/uniform/time", "constant/polyMesh/faces", "system"] {
        assert_eq!(case.try_read(name, "{}").unwrap().fields, whole.fields, "{name}");
    }
    assert_eq!(whole.settings["relaxation/U"], "0.95");
    std::fs::remove_dir_all(case.0.path().join("system")).unwrap();
    let bare = case.without("constant/thermophysicalProperties").without("constant/turbulenceProperties").read("{}");
    assert!(bare.fields == whole.fields && bare.settings.is_empty() && bare.obstacles.is_empty());
    assert_eq!(run("decomposed/processor1/408/p"), run("decomposed"));
}

#[test]
fn the_later_of_reconstructed_and_decomposed_results_is_read() {
    let p = std::fs::read(spelling("ascii/408/p")).unwrap();
    let case = copy("decomposed").holding("400/p", &p);
    assert_eq!(case.read("{}").format, "OpenFOAM (2 processors)");
    let case = case.holding("500/p", &p);
    assert_eq!(case.read("{}").times, [0.0, 400.0, 500.0]);
    case.holding("processors4_0-1/600/p", &p).refuses("{}", &["processors4_0-1", "collated", "reconstructPar"]);
}

#[test]
fn a_collated_file_that_lacks_a_block_is_refused() {
    let p = std::fs::read(spelling("collated/processors2/408/p")).unwrap();
    copy("collated").holding("processors2/408/p", &p[..p.len() - 200]).refuses("{}", &["408/p", "block", "again"]);
}

#[test]
fn a_missing_processor_or_field_is_named() {
    let case = copy("decomposed").without("processor1/408/U");
    case.refuses("{}", &["processor1/408/U", "is missing"]);
    std::fs::remove_dir_all(case.0.path().join("processor1")).unwrap();
    case.refuses("{}", &["processor folder"]);
}

#[test]
fn a_cut_or_damaged_file_never_panics_and_a_cut_one_is_never_misread() {
    let files = [
        ("binary", "408/phi"),
        ("binary", "constant/polyMesh/faces"),
        ("ascii", "408/U"),
        ("ascii", "constant/polyMesh/boundary"),
        ("gzip", "408/p.gz"),
        ("decomposed", "processor1/constant/polyMesh/faceProcAddressing"),
    ];
    for (name, file) in files {
        let (mut case, whole) = (copy(name), run(name));
        let clean = std::fs::read(spelling(name).join(file)).unwrap();
        for at in (0..clean.len()).step_by(17) {
            case = case.with(file, &clean[..at]);
            assert!(case.try_read("", "{}").ok().is_none_or(|cut| cut == whole), "{file} cut at {at}");
            case = case.with(file, [&clean[..at], &[b"9-(\"\xff"[at % 5]], &clean[at + 1..]].concat());
            let read = case.try_read("", "{}").unwrap_or_default();
            assert!(read.fields.iter().all(|field| field.frames[0].iter().all(|value| value.is_finite())));
        }
    }
}
