//! Files that are cut off, absurd or beyond any twin.

use super::fixture;
use super::series::{legacy, xml};
use crate::{Folder, frames};

#[test]
fn cut_files_are_refused_and_overwritten_bytes_cause_no_panic() {
    for name in ["plate-old-binary.vtk", "plate-new-ascii.vtk", "plate-raw-zlib.vtu", "plate-ascii.vtu", "grid.vti"] {
        let clean = std::fs::read(fixture(name)).unwrap();
        let mut folder = Folder::new().with(name, &clean);
        let whole = folder.read("{}");
        for at in (0..clean.len()).step_by(3) {
            folder = folder.with(name, &clean[..at]);
            match folder.try_read("", "{}") {
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
                // A legacy file may end after any array, so what is read must be right or be flagged.
                Ok(part) => assert!(!part.obstacles.is_empty() || part.fields.iter().all(|f| whole.fields.contains(f))),
            }
            for byte in *b"09\xff" {
                folder = folder.with(name, [&clean[..at], &[byte], &clean[at + 1..]].concat());
                let fields = folder.try_read("", "{}").map(|solution| solution.fields).unwrap_or_default();
                assert!(fields.iter().all(|field| field.frames[0].iter().all(|value| value.is_finite())));
            }
        }
    }
}

#[test]
fn absurd_counts_and_nesting_are_refused() {
    let refuses = |name: &str, text: String, part: &str| Folder::new().with(name, text).refuses("{}", &[name, part]);
    refuses("a.vtk", legacy("POLYDATA\nPOINTS 18446744073709551615 float\n0"), "limit");
    refuses("a.vtk", legacy("POLYDATA\nPOINTS 80000000 double\n0").replace("ASCII", "BINARY"), "cut off");
    refuses("a.vtk", legacy("POLYDATA\nPOLYGONS 99999999999 2\n1 0"), "fewer nodes");
    refuses("a.vtk", legacy("POLYDATA\nPOINTS 1 float\n0 0 0\nLINES 1 3\n2 0 5"), "does not hold");
    refuses("a.vtk", legacy("STRUCTURED_POINTS\nDIMENSIONS 200000000 1 1"), "no field");
    refuses("a.vti", xml("ImageData", "<Piece Extent='0 999999 0 999999 0 999999'/>"), "claims");
    refuses("a.vtu", "<a>".repeat(100_000), "nested");
    refuses("a.pvtu", xml("PUnstructuredGrid", "<Piece Source='a.pvtu'/>"), "nested");
    // One block that claims to unpack to 4 GiB.
    let bomb = "<Piece><CellData><DataArray type='Int8' format='binary'>AQAAAP////8AAAAAAAAAAA==</DataArray></CellData></Piece>";
    refuses("a.vtp", xml("PolyData", bomb).replace("<VTKFile", "<VTKFile compressor='vtkZLibDataCompressor'"), "limit");
}

#[test]
fn a_binary_block_needs_no_newline_after_it() {
    let head = legacy("STRUCTURED_POINTS\nDIMENSIONS 3 1 1\nCELL_DATA 2").replace("ASCII", "BINARY");
    let data = b"SCALARS a char\nLOOKUP_TABLE default\n\n\xffSCALARS b short 1\nLOOKUP_TABLE default\n\x20\x00\x00\x0a";
    let solution = Folder::new().with("a.vtk", [head.as_bytes(), data].concat()).read("{}");
    assert_eq!([frames(&solution, "a"), frames(&solution, "b")], [[[10.0, -1.0]], [[8192.0, 10.0]]]);
}
