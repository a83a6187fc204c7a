//! OpenFOAM: a real run in every spelling, and a case of two cells that the tests write.

mod cases;
mod runs;
mod syntax;
mod translation;
mod units;
mod writer;

use graytwin_abi::{Mesh, Polygons, Solution};

use super::Folder;

const FACES: [[usize; 4]; 11] = [
    [1, 4, 10, 7],
    [0, 6, 9, 3],
    [2, 5, 11, 8],
    [0, 1, 7, 6],
    [1, 2, 8, 7],
    [3, 9, 10, 4],
    [4, 10, 11, 5],
    [0, 3, 4, 1],
    [1, 4, 5, 2],
    [6, 7, 10, 9],
    [7, 8, 11, 10],
];
const OWNER: [usize; 11] = [0, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1];
const BOUNDARY: &str = "4(inlet {type patch; nFaces 1; startFace 1;}
    outlet {type patch; inGroups List<word> 1(open); nFaces 1; startFace 2;}
    walls {type wall; nFaces 4; startFace 3;} sides {type empty; nFaces 4; startFace 7;})";
const FREE: &str = r#"boundaryField { ".*" { type zeroGradient; } }"#;

/// Two unit squares, half a unit thick along `normal`.
fn points(normal: usize) -> Vec<[f64; 3]> {
    let point = |index: usize| {
        let mut point = [(index % 3) as f64, (index / 3 % 2) as f64, (index / 6) as f64 / 2.0];
        point.rotate_right((normal + 1) % 3);
        point
    };
    (0..12).map(point).collect()
}

fn foam(class: &str, body: &str) -> String {
    format!("FoamFile {{ format ascii; class {class}; }}\n{body}\n")
}

fn points_file(points: &[[f64; 3]]) -> String {
    foam("vectorField", &format!("12({})", String::from_iter(points.iter().map(|[x, y, z]| format!("({x} {y} {z})")))))
}

fn scalar(internal: &str) -> String {
    foam("volScalarField", &format!("dimensions [1 -1 -2 0 0 0 0];\ninternalField {internal};\n{FREE}"))
}

impl Folder {
    fn holding(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.0.path().join(name).parent().unwrap()).unwrap();
        self.with(name, bytes)
    }
}

fn small_case() -> Folder {
    let faces = String::from_iter(FACES.map(|[a, b, c, d]| format!("4({a} {b} {c} {d})")));
    Folder::new()
        .holding("constant/polyMesh/points", points_file(&points(2)))
        .holding("constant/polyMesh/faces", foam("faceList", &format!("11({faces})")))
        .holding("constant/polyMesh/owner", foam("labelList", "11(0 0 1 0 1 0 1 0 1 0 1)"))
        .holding("constant/polyMesh/neighbour", foam("labelList", "1{1}"))
        .holding("constant/polyMesh/boundary", foam("polyBoundaryMesh", BOUNDARY))
        .holding("1/p", scalar("nonuniform List<scalar> 2(1.25 2.5)"))
}

fn polygons(solution: &Solution) -> &Polygons {
    let Mesh::Polygons(mesh) = &solution.mesh else { panic!("{:?}", solution.obstacles) };
    mesh
}
