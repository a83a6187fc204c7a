//! The whole mesh, put together from those of the processors.

use std::path::PathBuf;

use graytwin_abi::Result;

use super::case::{Case, Results};
use super::mesh::{MeshFiles, Patch, PolyMesh, labels};
use crate::source::fault;

/// One folder of results, and where its items lie in the whole mesh.
pub struct Part {
    pub folder: PathBuf,
    pub cells: Vec<usize>,
    pub points: Vec<usize>,
    pub faces: Vec<usize>,
    /// Whether each face points the other way in the whole mesh.
    pub flipped: Vec<bool>,
    pub inner_faces: usize,
    /// The patches of the whole mesh, then those between processors.
    pub patches: Vec<Patch>,
}

pub fn read(case: &Case, results: &Results, files: &[MeshFiles<'_>]) -> Result<(PolyMesh, Vec<Part>)> {
    let mut meshes = files.iter().map(MeshFiles::read).collect::<Result<Vec<_>>>()?;
    let mut parts: Vec<_> =
        meshes.iter().zip(&results.folders).map(|(mesh, folder)| Part::whole(mesh, folder)).collect();
    if !results.is_decomposed {
        return Ok((meshes.swap_remove(0), parts));
    }
    let total = |size: fn(&PolyMesh) -> usize| meshes.iter().map(size).sum::<usize>();
    let (cells, points, faces) = (total(|m| m.cells), total(|m| m.points.len()), total(|m| m.faces.len()));
    for (part, files) in parts.iter_mut().zip(files) {
        if part.patches.iter().any(|patch| patch.kind == "processorCyclic") {
            return Err(fault(&files.path("boundary"), "has a processorCyclic patch. Run reconstructPar"));
        }
        if super::scanner::stored(&files.path("cellProcAddressing")).is_none() {
            let cure = "is missing. Run reconstructParMesh and reconstructPar";
            return Err(fault(&files.path("cellProcAddressing"), cure));
        }
        let fit = |values: &[f64], limit, name| {
            labels(values, limit, &files.path(name)).map_err(|mut error| {
                error.message += ". A processor folder may be missing";
                error
            })
        };
        let list = |name, count| files.list(name, count..count + 1);
        part.cells = fit(&list("cellProcAddressing", part.cells.len())?, cells, "cellProcAddressing")?;
        part.points = fit(&list("pointProcAddressing", part.points.len())?, points, "pointProcAddressing")?;
        // Faces count from 1, so that the sign can say which way they point.
        let signed = list("faceProcAddressing", part.faces.len())?;
        part.flipped = signed.iter().map(|&face| face < 0.0).collect();
        part.faces = fit(&Vec::from_iter(signed.iter().map(|face| face.abs() - 1.0)), faces, "faceProcAddressing")?;
    }
    let what = "has processor folders that do not make up one mesh. Restore the missing ones, or run reconstructPar";
    Ok((join(&meshes, &parts).ok_or_else(|| fault(&case.folder, what))?, parts))
}

impl Part {
    fn whole(mesh: &PolyMesh, folder: &std::path::Path) -> Self {
        Self {
            folder: folder.to_owned(),
            cells: (0..mesh.cells).collect(),
            points: (0..mesh.points.len()).collect(),
            faces: (0..mesh.faces.len()).collect(),
            flipped: vec![false; mesh.faces.len()],
            inner_faces: mesh.neighbour.len(),
            patches: mesh.patches.clone(),
        }
    }
}

/// `None` unless the parts cover the whole mesh, and agree on its patches.
fn join(meshes: &[PolyMesh], parts: &[Part]) -> Option<PolyMesh> {
    let size = |items: fn(&Part) -> &Vec<usize>| parts.iter().flat_map(items).max().map_or(0, |last| last + 1);
    let mut points = vec![None; size(|part| &part.points)];
    let mut faces = vec![Vec::new(); size(|part| &part.faces)];
    let mut sides = vec![[None; 2]; faces.len()];
    let mut has_cell = vec![false; meshes.iter().map(|mesh| mesh.cells).sum()];
    for (mesh, part) in meshes.iter().zip(parts) {
        part.cells.iter().for_each(|&cell| has_cell[cell] = true);
        part.points.iter().zip(&mesh.points).for_each(|(&label, &point)| points[label] = Some(point));
        for (local, (&face, &is_flipped)) in part.faces.iter().zip(&part.flipped).enumerate() {
            sides[face][usize::from(is_flipped)] = Some(part.cells[mesh.owner[local]]);
            if let Some(&other) = mesh.neighbour.get(local) {
                sides[face][usize::from(!is_flipped)] = Some(part.cells[other]);
            }
            faces[face] = mesh.faces[local].iter().map(|&point| part.points[point]).collect();
            if is_flipped {
                faces[face][1..].reverse();
            }
        }
    }
    let neighbour: Vec<_> = sides.iter().map_while(|side| side[1]).collect();
    let (mut patches, mut start) = (Vec::new(), neighbour.len());
    for (index, patch) in parts[0].patches.iter().take_while(|patch| patch.kind != "processor").enumerate() {
        let mut held = Vec::new();
        for part in parts {
            let own = part.patches.get(index).filter(|own| own.name == patch.name && own.kind == patch.kind)?;
            held.extend_from_slice(&part.faces[own.faces.clone()]);
        }
        held.sort_unstable();
        let faces = start..start + held.len();
        start = held.into_iter().eq(faces.clone()).then_some(faces.end)?;
        patches.push(Patch { faces, ..patch.clone() });
    }
    (start == faces.len() && !has_cell.contains(&false)).then_some(PolyMesh {
        cells: has_cell.len(),
        points: points.into_iter().collect::<Option<_>>()?,
        owner: sides.iter().map(|side| side[0]).collect::<Option<_>>()?,
        faces,
        neighbour,
        patches,
    })
}
