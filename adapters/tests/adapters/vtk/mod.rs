//! Files that VTK and foamToVTK wrote, and the writer.

mod damage;
mod planes;
mod series;
mod solids;

use std::path::{Path, PathBuf};

use graytwin_abi::{Field, Location, Mesh, Polygons, Solution};
use graytwin_adapters::{ReadOptions, read, write, write_vtu};

use crate::{Folder, edges, frames};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/vtk").join(name)
}

fn bend(spelling: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/bend/formats").join(spelling)
}

fn load(path: PathBuf) -> Solution {
    read(&path, &ReadOptions::default()).unwrap()
}

fn polygons(solution: &Solution) -> &Polygons {
    let Mesh::Polygons(mesh) = &solution.mesh else { panic!("no polygons") };
    mesh
}

fn names(solution: &Solution) -> Vec<&str> {
    solution.fields.iter().map(|field| &field.name[..]).collect()
}

#[test]
fn every_spelling_of_a_hexahedron_a_polyhedron_and_a_wedge_gives_the_same_polygons() {
    let legacy = ["old-ascii", "old-binary", "new-ascii", "new-binary"].map(|form| format!("plate-{form}.vtk"));
    let xml =
        ["ascii", "base64", "base64-zlib", "appended-zlib", "raw", "raw-zlib"].map(|form| format!("plate-{form}.vtu"));
    for name in legacy.into_iter().chain(xml).chain(["flat.vtu".into()]) {
        let solution = load(fixture(&name));
        let mesh = polygons(&solution);
        assert_eq!(mesh.depth, if name == "flat.vtu" { 1.0 } else { 0.25 }, "{name}");
        assert_eq!((mesh.cells, mesh.points.len(), mesh.points[6]), (3, 8, [3.0, 0.5]));
        assert_eq!((&mesh.faces[..2], &mesh.neighbour[..]), (&[[1, 4], [4, 3]][..], &[1, 2][..]));
        let mut outer: Vec<_> = mesh.faces.iter().copied().zip(mesh.owner.iter().copied()).skip(2).collect();
        outer.sort();
        let around = [[0, 1], [1, 2], [2, 6], [3, 0], [4, 7], [5, 4], [6, 5], [7, 3]];
        assert_eq!(outer, around.into_iter().zip([0, 1, 1, 0, 2, 1, 1, 2]).collect::<Vec<_>>());
        assert_eq!((&mesh.patches[0].name[..], &mesh.patches[0].faces), ("boundary", &(2..10)));
        assert_eq!((names(&solution), &solution.times[..]), (vec!["p", "flow rate", "p.points"], &[7.5][..]));
        assert_eq!(frames(&solution, "p"), [[1.5, 2.5, -3.5]]);
        assert_eq!(frames(&solution, "flow rate"), [[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]]);
        assert_eq!(frames(&solution, "p.points"), [[0.0, 1.0, 2.0, 0.0, 1.0, 2.0, 3.0, 0.5]]);
        assert!(solution.notes.is_empty() && solution.obstacles.is_empty());
    }
}

#[test]
fn other_packings_and_boundary_lines_leave_a_flat_mesh_the_same() {
    let flat = load(fixture("flat.vtu"));
    for name in ["lz4.vtu", "lzma.vtu", "flat.vtkhdf", "outlined.vtu"] {
        let other = load(fixture(name));
        let (mesh, lines) = (polygons(&other), usize::from(name == "outlined.vtu"));
        assert_eq!((&mesh.points, mesh.cells, &other.times), (&polygons(&flat).points, 3, &flat.times), "{name}");
        assert_eq!((mesh.faces.len(), mesh.patches.len()), (10, 1 + lines), "{name}");
        assert_eq!(frames(&other, "p"), [[1.5, 2.5, -3.5]], "{name}");
        assert!(other.obstacles.is_empty(), "{name}");
    }
}

#[test]
fn images_and_rectilinear_meshes_are_grids_and_structured_ones_polygons() {
    for name in ["grid.vti", "grid.vtr", "grid.vts", "grid-vti.vtk", "grid-vtr.vtk", "grid-vts.vtk"] {
        let solution = load(fixture(name));
        assert_eq!(frames(&solution, "u"), [[0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]]);
        if name.contains("vts") {
            assert_eq!((polygons(&solution).neighbour.len(), polygons(&solution).points[6]), (10, [1.5, 2.0]));
        } else {
            assert_eq!(edges(&solution), [vec![1.0, 1.5, 2.0, 2.5, 3.0], vec![0.0, 2.0, 4.0]]);
        }
    }
}

#[test]
fn names_are_mapped_and_unwanted_fields_passed_over() {
    let mut options = ReadOptions { wanted: vec!["U".into(), "p".into()], ..ReadOptions::default() };
    assert_eq!(names(&read(&fixture("flat.vtu"), &options).unwrap()), ["p", "flow rate", "p.points"]);
    options.names.insert("U".into(), "flow rate".into());
    assert_eq!(names(&read(&fixture("flat.vtu"), &options).unwrap()), ["U", "p"]);
    options.names.insert("T".into(), "heat".into());
    assert!(read(&fixture("flat.vtu"), &options).unwrap_err().to_string().contains("data.names.T"));
}

#[track_caller]
fn assert_close(these: &[f64], those: &[f64], share: f64) {
    let largest = those.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    assert_eq!(these.len(), those.len());
    assert!(these.iter().zip(those).all(|(a, b)| (a - b).abs() <= share * largest), "{these:?}\n{those:?}");
}

/// Patches are compared by name, because legacy files do not tell their order.
fn assert_same_bend(one: &Solution, other: &Solution, share: f64) {
    let (a, b) = (polygons(one), polygons(other));
    let inner = b.neighbour.len();
    assert_eq!((a.cells, a.patches.len(), &one.times), (48, 4, &vec![408.0]));
    assert_eq!((&a.point_labels, &a.neighbour), (&b.point_labels, &b.neighbour));
    assert_eq!((&a.faces[..inner], &a.owner[..inner]), (&b.faces[..inner], &b.owner[..inner]));
    assert_close(a.points.as_flattened(), b.points.as_flattened(), share);
    assert_close(&[a.depth], &[b.depth], share);
    for name in ["p", "T", "h", "rho", "U"] {
        let (ours, theirs) = (one.field(name).unwrap(), other.field(name).unwrap());
        assert!(ours.precision <= share && ours.components == theirs.components);
        assert_close(ours.frames.last().unwrap(), theirs.frames.last().unwrap(), share);
        for (patch, values) in a.patches.iter().zip(&ours.boundary) {
            let at = b.patches.iter().position(|found| found.name == patch.name).unwrap();
            assert_eq!(a.faces[patch.faces.clone()], b.faces[b.patches[at].faces.clone()]);
            assert_eq!(a.owner[patch.faces.clone()], b.owner[b.patches[at].faces.clone()]);
            assert_eq!(values.values.len(), patch.faces.len() * ours.components);
            if other.format == "VTK" || !theirs.boundary[at].values.is_empty() {
                assert_close(&values.values, &theirs.boundary[at].values, share);
            }
        }
        assert_eq!(ours.boundary.len(), 4);
    }
}

#[test]
fn the_spellings_of_foam_to_vtk_agree() {
    let reference = load(bend("vtk-xml-binary"));
    let patches: Vec<&str> = polygons(&reference).patches.iter().map(|patch| &patch.name[..]).collect();
    assert_eq!(patches, ["inlet", "outlet", "inner", "outer"]);
    assert_eq!(*reference.field("p").unwrap().boundary[0].values, [125_000.0; 4]);
    assert_eq!(load(bend("vtk-xml-binary/bend_408.vtm")), reference);
    for (spelling, share) in [("vtk-xml-ascii", 5.1e-6), ("vtk-legacy-ascii", 5.1e-6), ("vtk-legacy-binary", 6e-8)] {
        assert_same_bend(&load(bend(spelling)), &reference, share);
    }
}

#[test]
fn foam_to_vtk_agrees_with_the_case_that_it_came_from() {
    assert_same_bend(&load(bend("vtk-xml-binary")), &load(bend("ascii")), 6e-8);
}

#[test]
fn a_written_mesh_reads_back_and_the_native_file_is_preferred() {
    let mut solution = load(fixture("flat.vtu"));
    solution.fields[0].name = "a<b & \"c\"".into();
    let mut flux = Field::new("phi", vec![vec![0.0; 10]]);
    flux.location = Location::Face;
    let shown = solution.fields.clone();
    solution.fields.push(flux);
    let folder = Folder::new();
    let written = write(&solution, folder.0.path()).unwrap();
    assert_eq!(folder.read("{}"), solution);
    let view = load(written[1].clone());
    assert_eq!((&view.fields, &view.times), (&shown, &solution.times));
    assert_eq!(polygons(&view).faces[..2], polygons(&solution).faces[..2]);
    assert!(std::fs::read_to_string(&written[1]).unwrap().contains(r#"Name="flow rate" NumberOfComponents="3""#));

    solution.fields[0].frames[0].pop();
    assert!(write_vtu(&solution, &written[1]).unwrap_err().to_string().contains("does not fit"));
    assert_eq!(load(written[1].clone()), view);
    write(&load(fixture("grid.vti")), folder.0.path()).unwrap();
    assert!(folder.read("{}").format.starts_with("table"));
}
