//! Runs in several files, and meshes in several pieces.

use super::{fixture, polygons};
use crate::{Folder, assert_small_run, edges, frames};

const VALUES: [&str; 2] = ["1.5 2.5 3.5", "4.5 5.5 -6.5"];

pub fn legacy(body: &str) -> String {
    format!("# vtk DataFile Version 3.0\n\nASCII\nDATASET {body}\n")
}

pub fn xml(kind: &str, body: &str) -> String {
    format!("<VTKFile type='{kind}'><{kind}>{body}</{kind}></VTKFile>")
}

fn array(name: &str, values: &str) -> String {
    let components = if name == "Points" { 3 } else { 1 };
    format!("<DataArray type='Float64' Name='{name}' NumberOfComponents='{components}'>{values}</DataArray>")
}

fn image(field: &str, values: &str) -> String {
    let data = format!("CELL_DATA 3\nSCALARS u float\nLOOKUP_TABLE default\n{values}");
    legacy(&format!("STRUCTURED_POINTS\n{field}\nDIMENSIONS 4 2 1\nORIGIN 0 0 0\nSPACING 1 1 1\n{data}"))
}

fn two_frames(field: impl Fn(&str) -> String) -> Folder {
    Folder::new().with("u_9.vtk", image(&field("0"), VALUES[0])).with("u_10.vtk", image(&field("0.5"), VALUES[1]))
}

#[test]
fn times_come_from_lists_field_data_or_the_config() {
    let untimed = || two_frames(|_| String::new());
    untimed().refuses("{}", &["data.times"]);
    assert_small_run(&untimed().read(r#"{"times": [0, 0.5]}"#), "u");
    assert_small_run(&two_frames(|time| format!("FIELD f 1\nTIME 1 1 double\n{time}")).read("{}"), "u");
    let list = r#"{"files": [{"name": "u_9.vtk", "time": 0}, {"name": "u_10.vtk", "time": 0.5}]}"#;
    assert_small_run(&untimed().with("u.vtk.series", list).read("{}"), "u");
    let list = xml("Collection", "<DataSet timestep='0.5' file='u_10.vtk'/><DataSet timestep='0' file='u_9.vtk'/>");
    let folder = untimed().with("u.pvd", format!("\u{feff}{list}"));
    assert_small_run(&folder.try_read("u_9.vtk", "{}").unwrap(), "u");
    folder.without("u_9.vtk").refuses("{}", &["u_9.vtk", "cannot be read"]);
}

#[test]
fn missing_stale_and_blown_up_frames_are_refused() {
    let with = |name: &str, text: String| two_frames(|_| String::new()).with(name, text);
    let times = r#"{"times": [0, 1]}"#;
    with("u_12.vtk", image("", VALUES[0])).refuses(times, &["frame 11 is missing"]);
    with("u_9.vtk", image("", "1 nan 3")).refuses(times, &["u_9.vtk", "not finite at index 1"]);
    with("u_9.vtk", image("", VALUES[0]).replace("SPACING 1", "SPACING 2")).refuses(times, &["another mesh"]);
    with("u_9.vtk", image("", VALUES[0]).replace("SCALARS u", "SCALARS v")).refuses(times, &["lacks `u`"]);
    with("v_1.vtk", image("", VALUES[0])).refuses(times, &["several runs"]);
}

#[test]
fn lines_are_sorted_and_point_data_lies_at_cell_centres() {
    let lines = "POLYDATA\nPOINTS 4 float\n0 3 0 0 0 0 0 1 0 0 2 0\nLINES 3 9\n2 3 0 2 1 2 2 3 2\nCELL_DATA 3\nSCALARS u int\n7 5 6";
    let solution = Folder::new().with("a.vtk", legacy(lines)).read("{}");
    assert_eq!(
        (edges(&solution), frames(&solution, "u")),
        (&[vec![0.0, 1.0, 2.0, 3.0]][..], vec![vec![5.0, 6.0, 7.0]])
    );
    let falling = "RECTILINEAR_GRID\nDIMENSIONS 3 1 1\nX_COORDINATES 3 float\n2.5 1.5 0.5\nY_COORDINATES 1 float\n0\n\
                   Z_COORDINATES 1 float\n0\nPOINT_DATA 3\nSCALARS u int\n7 6 5";
    let nodal = Folder::new().with("a.vtk", legacy(falling)).read("{}");
    assert_eq!((&nodal.mesh, &nodal.fields), (&solution.mesh, &solution.fields));
    assert!(nodal.notes[0].contains("cell centres"));
}

#[test]
fn structured_pieces_are_placed_by_extent_and_ghosts_yield() {
    let piece = |extent: &str, values: &str, ghosts: &str| {
        let data = array("u", values) + &array("vtkGhostType", ghosts);
        format!("<Piece Extent='{extent} 0 0 0 0'><CellData>{data}</CellData></Piece>")
    };
    let (left, right) = (piece("0 3", "1 2 99", "0 0 1"), piece("1 4", "99 3 4", "1 0 0"));
    let folder = Folder::new().with("a_0.vti", xml("ImageData", &left)).with("a_1.vti", xml("ImageData", &right));
    let parallel =
        folder.with("a.pvti", xml("PImageData", "<Piece Source='a_1.vti'/><Piece Source='a_0.vti'/>")).read("{}");
    assert_eq!(edges(&parallel), [[0.0, 1.0, 2.0, 3.0, 4.0]]);
    assert_eq!((parallel.fields.len(), frames(&parallel, "u")), (1, vec![vec![1.0, 2.0, 3.0, 4.0]]));
    assert_eq!(Folder::new().with("a.vti", xml("ImageData", &(left.clone() + &right))).read("{}"), parallel);
    Folder::new().with("a.vti", xml("ImageData", &(left + &piece("4 5", "1", "0")))).refuses("{}", &["do not fill"]);
}

#[test]
fn unstructured_pieces_share_their_common_points() {
    let piece = |nodes: &str, values: &str| {
        let cells = array("connectivity", nodes) + &array("offsets", "3 6") + &array("types", "5 5");
        let (points, data) =
            (array("Points", "0 0 0 1 0 0 1 1 0 0 1 0"), array("u", values) + &array("vtkGhostType", "0 1"));
        xml(
            "UnstructuredGrid",
            &format!("<Piece><Points>{points}</Points><Cells>{cells}</Cells><CellData>{data}</CellData></Piece>"),
        )
    };
    let folder =
        Folder::new().with("a_0.vtu", piece("0 1 2 0 2 3", "1 99")).with("a_1.vtu", piece("0 2 3 0 1 2", "2 99"));
    let list = xml("PUnstructuredGrid", "<Piece Source='a_0.vtu'/><Piece Source='a_1.vtu'/>");
    let solution = folder.with("a.pvtu", list).read("{}");
    let mesh = polygons(&solution);
    assert_eq!((mesh.points.len(), mesh.faces.len(), mesh.faces[0], &mesh.neighbour[..]), (4, 5, [2, 0], &[1][..]));
    assert_eq!(frames(&solution, "u"), [[1.0, 2.0]]);
}

#[test]
fn faces_in_no_boundary_file_form_one_patch() {
    // In the z-x plane.
    let square = "POLYDATA\nPOINTS 4 float\n0 0 0 1 0 0 1 0 1 0 0 1\n";
    let part = |cells: &str, data: &str| legacy(&format!("{square}{cells}\nCELL_DATA 1\nVECTORS U float\n{data}"));
    let folder = Folder::new()
        .with("a.vtk", part("POLYGONS 1 5\n4 0 1 2 3", "1 9 2"))
        .with("b.vtk", part("LINES 1 3\n2 2 1", "3 0 4"));
    let list = xml("vtkMultiBlockDataSet", "<DataSet file='a.vtk'/><DataSet name='exit' file='b.vtk'/>");
    let solution = folder.with("all.vtm", list).read("{}");
    let mesh = polygons(&solution);
    let patches: Vec<_> = mesh.patches.iter().map(|patch| (&patch.name[..], patch.faces.clone())).collect();
    assert_eq!((patches, mesh.faces[0]), (vec![("exit", 0..1), ("boundary", 1..4)], [2, 1]));
    let field = solution.field("U").unwrap();
    assert_eq!((&field.frames[0][..], &field.boundary[0].values[..]), (&[2.0, 1.0][..], &[4.0, 3.0][..]));
    assert!(field.boundary[1].values.is_empty() && solution.notes[0].contains("out of the plane"));
}

#[test]
fn polyhedra_may_be_one_stream_of_faces() {
    let faces = array("faces", "5 3 0 2 1 3 3 4 5 4 0 1 4 3 4 1 2 5 4 4 2 0 3 5") + &array("faceoffsets", "24");
    let cells = array("connectivity", "5 0 3 1 4 2") + &array("offsets", "6") + &array("types", "42") + &faces;
    let points = array("Points", "0 0 2 1 0 2 0 1 2 0 0 -1 1 0 -1 0 1 -1");
    let piece = format!("<Piece><Points>{points}</Points><Cells>{cells}</Cells></Piece>");
    let solution = Folder::new().with("a.vtu", xml("UnstructuredGrid", &piece)).read("{}");
    let mesh = polygons(&solution);
    assert_eq!((&mesh.point_labels[..], mesh.depth), (&[3, 4, 5][..], 3.0));
    assert_eq!(mesh.faces, [[0, 1], [2, 0], [1, 2]]);
}

#[test]
fn text_that_windows_saved_reads_the_same() {
    let clean = image("", VALUES[0]);
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Folder::new().with("a.vtk", wide).read("{}"), Folder::new().with("a.vtk", clean).read("{}"));
}

#[test]
fn vtkhdf_with_external_steps_is_read_from_the_steps_files() {
    let names = ["rod.vtkhdf", "rod_0.vtkhdf", "rod_1.vtkhdf"];
    let folder =
        names.iter().fold(Folder::new(), |folder, name| folder.with(name, std::fs::read(fixture(name)).unwrap()));
    for name in ["", names[0], names[2]] {
        assert_small_run(&folder.try_read(name, "{}").unwrap(), "u");
    }
    let folder = folder.without(names[2]);
    folder.refuses("{}", &[names[2]]);
    folder.without(names[1]).refuses("{}", &[names[0], "virtual datasets"]);
}
