//! VTK's cells as the mesh's elements. One of higher order counts by its corners, which come first among its points.

use graytwin_mesh::Element;

use super::dataset::{Cell, kind, linear_kind};

/// The points that are corners; none if the cell has too few.
pub fn corners(cell: &Cell) -> &[usize] {
    let count = match linear_kind(cell.kind) {
        kind::LINE => 2,
        kind::TRIANGLE => 3,
        kind::PIXEL | kind::QUAD | kind::TETRAHEDRON => 4,
        kind::PYRAMID => 5,
        kind::WEDGE => 6,
        kind::VOXEL | kind::HEXAHEDRON => 8,
        kind::PENTAGONAL_PRISM => 10,
        kind::HEXAGONAL_PRISM => 12,
        kind::POLYGON if cell.kind != kind::POLYGON => cell.nodes.len() / 2,
        _ => cell.nodes.len(),
    };
    cell.nodes.get(..count).unwrap_or_default()
}

/// `None` for a cell with no area or volume, or of an unknown kind.
pub fn element(cell: &Cell) -> Option<Element> {
    Some(match (linear_kind(cell.kind), corners(cell)) {
        (_, []) => return None,
        (kind::PIXEL, &[a, b, c, d]) => Element::Polygon(vec![a, b, d, c]),
        (kind::TRIANGLE | kind::QUAD | kind::POLYGON, ring) => Element::Polygon(ring.to_vec()),
        (kind::TETRAHEDRON | kind::PYRAMID, corners) => Element::Pyramid(corners.to_vec()),
        (kind::VOXEL, &[a, b, c, d, e, f, g, h]) => Element::Prism(vec![a, b, d, c, e, f, h, g]),
        (kind::WEDGE | kind::HEXAHEDRON | kind::PENTAGONAL_PRISM | kind::HEXAGONAL_PRISM, corners) => {
            Element::Prism(corners.to_vec())
        }
        (kind::POLYHEDRON, _) if !cell.faces.is_empty() => Element::Polyhedron(cell.faces.clone()),
        _ => return None,
    })
}
