//! What a twin gives on the nodes of a solid mesh's walls, seen from both ends of each axis.

use graytwin_abi::{Location, Mesh, PatchRole, Polyhedra, Solution};
use graytwin_study::text::label;

use crate::axis::Axis;
use crate::page::Section;
use crate::plot::{Plot, Shape};
use crate::raster::{Colours, Raster};

const AXES: [&str; 3] = ["x", "y", "z"];

fn mean(mesh: &Polyhedra, face: usize, of_node: impl Fn(usize) -> f64) -> f64 {
    mesh.faces[face].iter().map(|&node| of_node(node)).sum::<f64>() / mesh.faces[face].len() as f64
}

/// The two other axes than the one `along` which the walls are seen, and the face under each pixel.
fn view(mesh: &Polyhedra, walls: &[usize], along: usize, side: f64) -> ([usize; 2], Raster) {
    let (axes, mut faces) = ([[1, 2], [0, 2], [0, 1]][along], walls.to_vec());
    let height = |face: usize| side * mean(mesh, face, |node| mesh.points[node][along]);
    faces.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
    let ring = |face: usize| mesh.faces[face].iter().map(|&node| axes.map(|axis| mesh.points[node][axis])).collect();
    (axes, Raster::of_layers(&faces.into_iter().map(|face| (face, ring(face))).collect::<Vec<_>>()))
}

pub fn add(section: &mut Section, solution: &Solution) {
    let Mesh::Polyhedra(mesh) = &solution.mesh else { return };
    // A plugin from an earlier release gives no roles.
    let walls = mesh.patches.iter().filter(|patch| patch.role == PatchRole::Wall || patch.kind == "wall");
    let walls = walls.filter(|_| mesh.holds_together());
    let walls: Vec<usize> = walls.flat_map(|patch| patch.faces.clone()).collect();
    for field in solution.fields.iter().filter(|field| field.location == Location::Point && !walls.is_empty()) {
        let Some(on_nodes) = field.frames.last().filter(|frame| frame.len() == mesh.points.len()) else { continue };
        let values: Vec<f64> = (0..mesh.faces.len()).map(|face| mean(mesh, face, |node| on_nodes[node])).collect();
        let colours = Colours::signed(&label(&field.name, &field.unit), walls.iter().map(|&face| values[face]));
        section.heading(&format!("{} on the walls", field.name));
        for (side, end) in [(1.0, "greatest"), (-1.0, "least")] {
            section.triptych([0, 1, 2].map(|along| {
                let (shown, raster) = view(mesh, &walls, along, side);
                let axes =
                    [0, 1].map(|at| Axis::new(&label(AXES[shown[at]], &solution.length_unit), raster.extent[at]));
                let caption = format!("The walls of {end} {}", AXES[along]);
                Plot::map(Shape::THIRD.to_scale(), axes, &raster, &values, &colours).finish(&caption)
            }));
        }
    }
}
