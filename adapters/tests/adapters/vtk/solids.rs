//! Meshes of solid cells, and those that no twin can take.

use graytwin_abi::Polyhedra;

use super::series::legacy;
use super::*;

fn polyhedra(solution: &Solution) -> &Polyhedra {
    let Mesh::Polyhedra(mesh) = &solution.mesh else { panic!("no polyhedra: {:?}", solution.obstacles) };
    mesh
}

/// Each face's corners from the least on, which keeps their sense.
fn rings(faces: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let from_least = |face: &Vec<usize>| {
        let least = (0..face.len()).min_by_key(|&at| face[at]).unwrap();
        [&face[least..], &face[..least]].concat()
    };
    faces.iter().map(from_least).collect()
}

#[test]
fn each_export_of_a_polyhedral_case_has_its_faces_points_and_boundary_values() {
    let case = load(fixture("solid/case"));
    for spelling in ["1912", "1912-legacy", "2412"] {
        let export = load(fixture("solid").join(spelling));
        let (ours, theirs, inner) = (polyhedra(&export), polyhedra(&case), polyhedra(&case).neighbour.len());
        assert_eq!((&ours.owner, &ours.neighbour), (&theirs.owner, &theirs.neighbour), "{spelling}");
        assert_eq!((rings(&ours.faces), &ours.patches[0].faces), (rings(&theirs.faces), &(inner..inner + 4)));
        assert_close(
            ours.points.as_flattened(),
            theirs.points.as_flattened(),
            if spelling == "2412" { 5e-6 } else { 6e-8 },
        );
        assert_eq!(Vec::from_iter(ours.patches.iter().map(|patch| &patch.name)), ["inlet", "outlet", "walls"]);
        let [ours, theirs] = [&export, &case].map(|solution| solution.field("U").unwrap());
        assert_eq!((&ours.frames, ours.components, ours.boundary.len()), (&theirs.frames, 3, 3));
        assert!(ours.boundary.iter().zip(&theirs.boundary).all(|(ours, theirs)| ours.values == theirs.values));
        assert!(export.notes.is_empty() && export.obstacles.is_empty(), "{spelling}");
    }
}

#[test]
fn polyhedra_that_were_cut_are_an_obstacle() {
    let solution = load(fixture("solid/1912-cut"));
    assert_eq!(solution.mesh, Mesh::Counted { cells: 48, points: 48 });
    assert!(solution.obstacles[0].contains("without -poly-decomp"));
}

#[test]
fn a_plate_that_is_sheared_is_solid_with_its_polyhedron_of_shared_faces() {
    let text = std::fs::read_to_string(fixture("plate-ascii.vtu")).unwrap().replace("3 0.5 0.25", "3.2 0.5 0.25");
    let solution = Folder::new().with("a.vtu", text).read("{}");
    let mesh = polyhedra(&solution);
    assert_eq!((mesh.cells, mesh.faces.len(), &mesh.neighbour[..]), (3, 16, &[1, 2][..]));
    assert_eq!(frames(&solution, "p.points")[0].len(), 16);
}

/// These cells, each with its type, on a unit cube's corners and three points beside it. Each has its number as a value.
fn on_cube(cells: &[(u8, &str)]) -> Solution {
    let points = "0 0 0 1 0 0 1 1 0 0 1 0 0 0 1 1 0 1 1 1 1 0 1 1 0.5 0.5 2 2 0 0.5 2 1 0.5";
    let sizes = || cells.iter().map(|(_, nodes)| nodes.split(' ').count());
    let lists: Vec<_> = cells.iter().zip(sizes()).map(|((_, nodes), size)| format!("{size} {nodes}")).collect();
    let (count, kinds) = (cells.len(), Vec::from_iter(cells.iter().map(|(kind, _)| kind.to_string())).join(" "));
    let values = Vec::from_iter((1..=count).map(|at| at.to_string())).join(" ");
    let body = format!(
        "UNSTRUCTURED_GRID\nPOINTS 11 float\n{points}\nCELLS {count} {}\n{}\nCELL_TYPES {count}\n{kinds}\n\
         CELL_DATA {count}\nFIELD FieldData 1\ngmsh:physical 1 {count} int\n{values}",
        count + sizes().sum::<usize>(),
        lists.join("\n"),
    );
    Folder::new().with("a.vtk", legacy(&body)).read("{}")
}

#[test]
fn all_spellings_of_mixed_cells_give_the_same_faces_and_tagged_patches() {
    let linear = [(12, "0 1 2 3 4 5 6 7"), (14, "4 5 6 7 8"), (13, "1 5 9 2 6 10"), (10, "5 6 8 9"), (9, "0 1 2 3")];
    let reference = on_cube(&linear);
    let mesh = polyhedra(&reference);
    assert_eq!((&mesh.owner[..3], &mesh.neighbour[..], mesh.faces.len()), (&[0, 0, 1][..], &[1, 2, 3][..], 17));
    assert_eq!((&mesh.patches[0].name[..], rings(&mesh.faces[3..4])), ("part5", vec![vec![0, 3, 2, 1]]));
    assert_eq!(*reference.fields[0].boundary[0].values, [5.0]);
    let others = [
        (0, 11, "0 1 3 2 4 5 7 6", 0),
        (0, 25, linear[0].1, 12),
        (0, 72, linear[0].1, 19),
        (1, 27, linear[1].1, 8),
        (1, 12, "4 5 6 7 8 8 8 8", 0),
        (2, 26, linear[2].1, 9),
        (2, 13, "1 9 5 2 10 6", 0),
        (3, 24, linear[3].1, 6),
        (3, 42, "4 3 5 6 8 3 5 6 9 3 5 8 9 3 6 8 9", 0),
        (4, 23, linear[4].1, 4),
    ];
    for (at, kind, corners, more) in others {
        let (mut cells, nodes) = (linear, corners.to_owned() + &" 0".repeat(more));
        cells[at] = (kind, &nodes);
        let solution = on_cube(&cells);
        assert_eq!(rings(&polyhedra(&solution).faces), rings(&mesh.faces), "type {kind}");
        assert_eq!(solution.notes.concat().contains("by their corners"), more > 0 && at < 4, "type {kind}");
    }
}

#[test]
fn a_mesh_that_is_not_valid_is_counted_with_its_cause() {
    let rows = [
        (&[(14, "0 1 2 3 8"), (14, "0 1 2 3 6")][..], "cells 0 and 1 lie on the same side"),
        (&[(10, "0 1 2 3")], "cell 0 has no volume"),
        (&[(12, "0 1 2 3 4")], "type 12 with 5 points"),
        (&[(41, "0 1 2 8")], "type 41"),
        (&[(5, "0 1 8")], "a surface"),
    ];
    for (cells, words) in rows {
        let solution = on_cube(cells);
        assert_eq!(solution.mesh, Mesh::Counted { cells: cells.len(), points: 11 });
        assert!(solution.obstacles[0].contains(words) && solution.fields.len() == 1, "{:?}", solution.obstacles);
    }
}
