//! A mesh that is one cell thick, as polygons in its front plane.

use graytwin_abi::{Patch, Polygons};

use super::mesh::PolyMesh;
use crate::plane_axes::axes;

/// How far a point may lie off its plane, as a share of the depth.
const FLATNESS: f64 = 1e-4;

/// The faces that carry values: all but those of `empty` patches.
pub fn kept_faces(mesh: &PolyMesh) -> impl Iterator<Item = usize> {
    let patches = mesh.patches.iter().filter(|patch| patch.kind != "empty");
    (0..mesh.neighbour.len()).chain(patches.flat_map(|patch| patch.faces.clone()))
}

/// Each point of the front plane with the one behind it; none unless the mesh is one cell thick.
pub fn pairs(mesh: &PolyMesh) -> std::collections::BTreeMap<usize, usize> {
    let Ok((polygons, _)) = flatten(mesh) else { return Default::default() };
    let is_front = |point: usize| polygons.point_labels.binary_search(&point).is_ok();
    let edges =
        kept_faces(mesh).map(|face| &mesh.faces[face]).flat_map(|it| (0..4).map(move |at| (it[at], it[(at + 1) % 4])));
    edges.flat_map(|(a, b)| [(a, b), (b, a)]).filter(|&(a, b)| is_front(a) && !is_front(b)).collect()
}

/// The polygons and the axis that is normal to them, or what the mesh is instead.
pub fn flatten(mesh: &PolyMesh) -> Result<(Polygons, usize), &'static str> {
    let empty = mesh.patches.iter().filter(|patch| patch.kind == "empty");
    let empty: Vec<_> = empty.flat_map(|patch| &mesh.faces[patch.faces.clone()]).collect();
    let first = empty.first().ok_or("3-D (it has no empty patch)")?;
    if empty.len() != 2 * mesh.cells {
        return Err(if empty.len() == 4 * mesh.cells { "1-D" } else { "3-D (it is not one cell thick)" });
    }
    let span = |axis: usize, points: &mut dyn Iterator<Item = &[f64; 3]>| {
        points.fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point[axis]), high.max(point[axis])))
    };
    let width = |axis| {
        let (low, high) = span(axis, &mut first.iter().map(|&point| &mesh.points[point]));
        high - low
    };
    let axis = (0..3).min_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(2);
    let (front, back) = span(axis, &mut mesh.points.iter());
    let lies_at = |point: usize, level: f64| (mesh.points[point][axis] - level).abs() < FLATNESS * (back - front);
    if !empty.iter().all(|face| [front, back].iter().any(|&level| face.iter().all(|&point| lies_at(point, level)))) {
        return Err("3-D (its empty patches are not two planes normal to x, y or z)");
    }

    let in_plane = |point: usize| axes(axis).map(|along| mesh.points[point][along]);
    let distance = |a: usize, b: usize| (in_plane(a)[0] - in_plane(b)[0]).hypot(in_plane(a)[1] - in_plane(b)[1]);
    let mut polygons = Polygons::default();
    (polygons.cells, polygons.depth) = (mesh.cells, back - front);
    polygons.point_labels = (0..mesh.points.len()).filter(|&point| lies_at(point, front)).collect();
    polygons.points = polygons.point_labels.iter().map(|&point| in_plane(point)).collect();
    // A face's normal leaves its owner, so its front edge, taken in the face's own order, has the owner on the left.
    let edge = |corners: &[usize]| {
        let corners = <[usize; 4]>::try_from(corners).ok()?;
        (0..4).find_map(|turn| {
            let [a, b, above_b, above_a] = [0, 1, 2, 3].map(|corner| corners[(turn + corner) % 4]);
            let ends = [polygons.point_labels.binary_search(&a).ok()?, polygons.point_labels.binary_search(&b).ok()?];
            let is_above = |point, below| lies_at(point, back) && distance(point, below) < 1e-2 * distance(a, b);
            (is_above(above_a, a) && is_above(above_b, b)).then_some(ends)
        })
    };
    let faces = kept_faces(mesh).map(|face| edge(&mesh.faces[face])).collect::<Option<_>>();
    polygons.faces = faces.ok_or("3-D (its back plane is not a copy of its front plane)")?;
    polygons.owner = kept_faces(mesh).map(|face| mesh.owner[face]).collect();
    polygons.neighbour = mesh.neighbour.clone();
    let mut start = mesh.neighbour.len();
    for patch in mesh.patches.iter().filter(|patch| patch.kind != "empty") {
        polygons.patches.push(Patch::new(&patch.name, &patch.kind, start..start + patch.faces.len()));
        start += patch.faces.len();
    }
    Ok((polygons, axis))
}
