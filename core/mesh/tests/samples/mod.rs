//! A tapered box, filled with each kind of element. All faces are flat, and no two cells are alike.

use graytwin_mesh::{Builder, ControlVolumes, Element, plane};
use graytwin_sdk::Mesh;
use graytwin_sdk::abi::PatchRole;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Triangles,
    Quadrilaterals,
    /// Triangles and concave pentagons.
    Polygons,
    Tetrahedra,
    Pyramids,
    Prisms,
    Hexahedra,
    /// Pyramids beside polyhedra whose faces run both ways.
    Polyhedra,
}

pub const KINDS: [Kind; 8] = {
    use Kind::*;
    [Triangles, Quadrilaterals, Polygons, Tetrahedra, Pyramids, Prisms, Hexahedra, Polyhedra]
};
/// The unit cube's point x goes to x / (1 + TAPER x₀).
pub const TAPER: f64 = 0.4;

impl Kind {
    pub fn dimensions(self) -> usize {
        if matches!(self, Self::Triangles | Self::Quadrilaterals | Self::Polygons) { 2 } else { 3 }
    }

    /// With `count` divisions along each axis. The first patch is a wall at y = 0, and the second is all the rest.
    pub fn mesh(self, count: usize) -> Mesh {
        let (dimensions, mut lattice, mut elements) = (self.dimensions(), Vec::new(), Vec::new());
        let (row, layer) = (count + 1, (count + 1).pow(2));
        for at in 0..row.pow(dimensions as u32) {
            lattice.push([at % row, at / row % row, at / layer].map(|index| index as f64));
        }
        for at in 0..count.pow(dimensions as u32) {
            let first = at % count + row * (at / count % count) + layer * (at / count / count);
            let [a, b, c, d] = [0, 1, row + 1, row].map(|step| first + step);
            let [e, f, g, h] = [a, b, c, d].map(|node| node + layer);
            let block = Element::Prism(vec![a, b, c, d, e, f, g, h]);
            let mut add_point = |shift: [f64; 3]| {
                lattice.push([0, 1, 2].map(|axis| lattice[first][axis] + shift[axis]));
                lattice.len() - 1
            };
            match self {
                Self::Quadrilaterals => elements.push(Element::Polygon(vec![a, b, c, d])),
                Self::Polygons if at < count => {
                    let notch = add_point([0.4, 0.15, 0.0]);
                    elements.extend([vec![a, b, notch], vec![a, notch, b, c, d]].map(Element::Polygon));
                }
                Self::Triangles | Self::Polygons => {
                    elements.extend([vec![a, b, c], vec![a, d, c]].map(Element::Polygon))
                }
                Self::Tetrahedra => {
                    let paths = [[b, c], [b, f], [d, c], [d, h], [e, f], [e, h]];
                    elements.extend(paths.map(|[one, two]| Element::Pyramid(vec![a, one, two, g])));
                }
                Self::Prisms => {
                    elements.extend([vec![a, b, c, e, f, g], vec![a, c, d, d, e, g, h, h]].map(Element::Prism))
                }
                Self::Hexahedra => elements.push(block),
                Self::Polyhedra if at % 2 == 0 => {
                    let mut faces = block.faces();
                    faces.iter_mut().step_by(2 + at % 3).for_each(|face| face.reverse());
                    elements.push(Element::Polyhedron(faces));
                }
                Self::Pyramids | Self::Polyhedra => {
                    let apex = add_point([0.45, 0.6, 0.53]);
                    elements
                        .extend(block.faces().into_iter().map(|base| Element::Pyramid([base, vec![apex]].concat())));
                }
            }
        }
        let taper = |point: &[f64; 3]| point.map(|part| part / (count as f64 + TAPER * point[0]));
        let points: Vec<_> = lattice.iter().map(taper).collect();
        let faces: Vec<_> = elements.into_iter().map(Element::faces).collect();
        let mut builder = Builder::new(dimensions, points.clone(), &mut faces.iter().cloned()).unwrap();
        let floor = faces.into_iter().flatten().filter(|face| face.iter().all(|&node| points[node][1] == 0.0));
        let floor: Vec<usize> = floor.map(|face| builder.take(face, &points).unwrap()).collect();
        builder.add_patch("floor", &floor);
        let mut mesh = builder.finish();
        mesh.patches[0].role = PatchRole::Wall;
        match dimensions {
            2 => Mesh::Polygons(plane::polygons(mesh, (0..points.len()).collect(), 1.0)),
            _ => Mesh::Polyhedra(mesh),
        }
    }

    /// The cells, and their median dual.
    pub fn volumes(self, count: usize) -> [ControlVolumes; 2] {
        let mesh = self.mesh(count);
        [ControlVolumes::cell_centred(&mesh).unwrap(), ControlVolumes::median_dual(&mesh).unwrap()]
    }
}

/// The largest magnitude, or NaN if there is one. There must be some.
pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}
