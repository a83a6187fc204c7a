//! A mesh that is one cell thick between `empty` patches, as polygons in its front plane.

use std::collections::BTreeMap;

use graytwin_abi::{Patch, Polygons, Polyhedra};
use graytwin_mesh::plane::{self, Slab};

use super::mesh::PolyMesh;

/// The faces that carry values: all but those of `empty` patches.
pub fn kept_faces(mesh: &PolyMesh) -> impl Iterator<Item = usize> {
    let patches = mesh.patches.iter().filter(|patch| patch.kind != "empty");
    (0..mesh.neighbour.len()).chain(patches.flat_map(|patch| patch.faces.clone()))
}

/// The axis that is normal to the plane and each kept face's [`Slab::side`], or what the mesh is instead.
fn sides(mesh: &PolyMesh) -> Result<(usize, Vec<[usize; 4]>), &'static str> {
    let empty = mesh.patches.iter().filter(|patch| patch.kind == "empty");
    let empty: Vec<_> = empty.flat_map(|patch| &mesh.faces[patch.faces.clone()]).collect();
    if empty.is_empty() {
        return Err("3-D (it has no empty patch)");
    } else if empty.len() != 2 * mesh.cells {
        return Err(if empty.len() == 4 * mesh.cells { "1-D" } else { "3-D (it is not one cell thick)" });
    }
    let mut slabs = (0..3).map(|normal| (normal, Slab::new(&mesh.points, normal)));
    let found = slabs.find(|(_, slab)| empty.iter().all(|face| slab.are_in_front(face) || slab.are_behind(face)));
    let (normal, slab) = found.ok_or("3-D (its empty patches are not two planes normal to x, y or z)")?;
    let sides = kept_faces(mesh).map(|face| slab.side(&mesh.faces[face], 0.0)).collect::<Option<_>>();
    Ok((normal, sides.ok_or("3-D (its back plane is not a copy of its front plane)")?))
}

/// Each point of the front plane with the one behind it; none unless the mesh is one cell thick.
pub fn pairs(mesh: &PolyMesh) -> BTreeMap<usize, usize> {
    let sides = sides(mesh).into_iter().flat_map(|(_, sides)| sides);
    sides.flat_map(|[a, b, behind_b, behind_a]| [(a, behind_a), (b, behind_b)]).collect()
}

/// The polygons and the axis that is normal to them, or what the mesh is instead.
pub fn flatten(mesh: &PolyMesh) -> Result<(Polygons, usize), &'static str> {
    let ((normal, sides), mut edges) = (sides(mesh)?, Polyhedra::default());
    (edges.cells, edges.points) = (mesh.cells, plane::project(&mesh.points, normal));
    edges.faces = sides.iter().map(|side| side[..2].to_vec()).collect();
    edges.owner = kept_faces(mesh).map(|face| mesh.owner[face]).collect();
    edges.neighbour = mesh.neighbour.clone();
    let mut start = mesh.neighbour.len();
    for patch in mesh.patches.iter().filter(|patch| patch.kind != "empty") {
        edges.patches.push(Patch::new(&patch.name, &patch.kind, start..start + patch.faces.len()));
        start += patch.faces.len();
    }
    let slab = Slab::new(&mesh.points, normal);
    let labels = (0..mesh.points.len()).filter(|&point| slab.are_in_front(&[point])).collect();
    Ok((plane::polygons(edges, labels, slab.depth()), normal))
}
