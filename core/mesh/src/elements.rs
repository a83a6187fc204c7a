//! The shapes of cells, and their faces.

use crate::face::edges;

/// A cell by its corners. It may be numbered as its mirror image, and may name a corner twice, as a prism does that is
/// stored as a hexahedron.
#[derive(Clone, Debug)]
pub enum Element {
    /// The corners in order around it.
    Polygon(Vec<usize>),
    /// Those around the base, and then the apex. A tetrahedron is one on a triangle.
    Pyramid(Vec<usize>),
    /// Those around one end, and then their counterparts at the other. A hexahedron is one on a quadrilateral.
    Prism(Vec<usize>),
    /// The corners of each face. The faces may run either way.
    Polyhedron(Vec<Vec<usize>>),
}

/// Without the corners that repeat the one before them.
pub fn distinct(mut ring: Vec<usize>) -> Vec<usize> {
    ring.dedup();
    if ring.len() > 1 && ring.first() == ring.last() {
        ring.pop();
    }
    ring
}

impl Element {
    /// The faces that have not collapsed. Those of a polygon are its edges.
    pub fn faces(self) -> Vec<Vec<usize>> {
        let reversed = |ring: &[usize]| ring.iter().rev().copied().collect();
        let faces = match self {
            Self::Polygon(ring) => return edges(&ring).filter(|[from, to]| from != to).map(Vec::from).collect(),
            Self::Pyramid(corners) => corners.split_last().map_or(Vec::new(), |(&apex, base)| {
                edges(base).map(|[from, to]| vec![from, to, apex]).chain([reversed(base)]).collect()
            }),
            Self::Prism(corners) => {
                let (low, high) = corners.split_at(corners.len() / 2);
                let sides = edges(low).zip(edges(high)).map(|([a, b], [d, c])| vec![a, b, c, d]);
                sides.chain([reversed(low), high.to_vec()]).collect()
            }
            Self::Polyhedron(faces) => faces,
        };
        faces.into_iter().map(distinct).filter(|face| face.len() > 2).collect()
    }
}

/// Turns the faces of a solid so that all look outward, or all inward. False if they do not close.
pub fn orient(faces: &mut [Vec<usize>]) -> bool {
    // Each edge by its rising ends, with whether a face runs along it that way, and that face.
    let mut uses = Vec::new();
    for (face, ring) in faces.iter().enumerate() {
        uses.extend(edges(ring).map(|[from, to]| ([from.min(to), from.max(to)], from < to, face)));
    }
    uses.sort_unstable();
    let by_edge = || uses.chunk_by(|a, b| a.0 == b.0);
    if by_edge().all(|shared| 2 * shared.iter().filter(|it| it.1).count() == shared.len()) {
        return true;
    }
    let mut neighbours = vec![Vec::new(); faces.len()];
    for shared in by_edge() {
        let &[(_, one_way, one), (_, other_way, other)] = shared else { return false };
        neighbours[one].push((other, one_way == other_way));
        neighbours[other].push((one, one_way == other_way));
    }
    let (mut is_turned, mut pending) = (vec![None; faces.len()], vec![(0, false)]);
    while let Some((face, turn)) = pending.pop() {
        match is_turned[face].replace(turn) {
            None => pending.extend(neighbours[face].iter().map(|&(other, disagrees)| (other, turn != disagrees))),
            Some(earlier) if earlier != turn => return false,
            Some(_) => {}
        }
    }
    faces.iter_mut().zip(&is_turned).filter(|(_, turn)| **turn == Some(true)).for_each(|(face, _)| face.reverse());
    !is_turned.contains(&None)
}
