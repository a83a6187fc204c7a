//! A copy of a case with its mesh moved and its patches' values set, which restarts from the case's last fields.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use graytwin_abi::{InputRequest, Mesh, Result};

use super::case::Case;
use super::conditions::{self, Change};
use super::copy::CaseCopy;
use super::mesh::{MeshFiles, Patch, PolyMesh};
use super::scanner::stored;
use super::{plane, resistance, restart};
use crate::moved_mesh::{self, rise_of};
use crate::source::{Source, fault, quoted};

const RESISTANCE: &str = "resistance";
const OTHER_MESH: &str = "has another mesh than the twin's run. Name that run's case";

/// The folder of the OpenFOAM case that `path` stands for.
pub fn case_around(path: &Path) -> Option<PathBuf> {
    Some(Case::around(&Source::open(path).ok()?, false)?.folder)
}

/// Whether `path` is a case that has no time but its start.
pub fn is_unsolved_case(path: &Path) -> bool {
    let results = case_around(path).and_then(|folder| Case { folder }.results().ok());
    results.is_some_and(|results| results.times.iter().all(|time| time.0 == 0.0))
}

fn moved_points(request: &InputRequest, mesh: &PolyMesh) -> Option<Vec<[f64; 3]>> {
    let behind = plane::pairs(mesh);
    moved_mesh::displaced(request, mesh.points.clone(), |point| behind.get(&point).copied())
}

/// By field, what the controls `PATCH/p` and `PATCH/U` change. `pressure` is the field that the solver solves for.
fn changes_on_patches<'m>(
    request: &InputRequest,
    mesh: &'m PolyMesh,
    pressure: &'static str,
) -> Result<BTreeMap<&'static str, Vec<(&'m Patch, Change)>>> {
    let case = &request.path;
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for control in moved_mesh::other_controls(request) {
        let rise = rise_of(request, control);
        let (patch, field, change) = match control.name.rsplit_once('/') {
            Some((patch, "p")) => (patch, pressure, Change { factor: 1.0, rise }),
            Some((patch, "U")) => (patch, "U", Change { factor: 1.0 + rise / control.value, rise: 0.0 }),
            Some((_, RESISTANCE)) => continue,
            _ => {
                let what = format!("has no place for the control {}. Write a template", quoted(&control.name));
                return Err(fault(case, what));
            }
        };
        let patch = mesh.patches.iter().find(|known| known.name == patch).ok_or_else(|| fault(case, OTHER_MESH))?;
        changes.entry(field).or_default().push((patch, change));
    }
    Ok(changes)
}

fn points_file(points: &[[f64; 3]]) -> Vec<u8> {
    let rows: String = points.iter().map(|[x, y, z]| format!("({x:e} {y:e} {z:e})\n")).collect();
    let header = "FoamFile\n{\n    version 2.0;\n    format ascii;\n    class vectorField;\n    object points;\n}";
    format!("{header}\n\n{}\n(\n{rows})\n", points.len()).into_bytes()
}

/// The case with the request's controls. Of a decomposed one it takes the last time that is whole.
pub fn write_case(request: &InputRequest) -> Result<CaseCopy> {
    let folder = &request.path;
    let (case, mut copy) = (Case { folder: folder.to_owned() }, CaseCopy::default());
    let results = case.reconstructed()?;
    let files = MeshFiles { case: &case, results: &results, rank: 0 };
    let Some((_, last)) = results.times.last().filter(|_| stored(&files.path("points")).is_some()) else {
        return Err(fault(folder, "has no mesh and fields of its own to restart from. Run reconstructPar"));
    };
    let (mesh, last) = (files.read()?, folder.join(last));
    copy.take(&folder.join("system"), Path::new("system"), &[])?;
    copy.take(&folder.join("constant"), Path::new("constant"), &[])?;
    copy.take(&last, Path::new("0"), &["uniform", "polyMesh"])?;
    for time in &results.meshes {
        copy.take(&folder.join(time).join("polyMesh"), Path::new("constant/polyMesh"), &[])?;
    }
    copy.take_references(folder)?;
    let reached = case.results()?.times.last().map_or(0.0, |time| time.0);
    restart::prepare(&mut copy, folder, reached, request.is_for_differences)?;
    let points = moved_points(request, &mesh).ok_or_else(|| fault(folder, OTHER_MESH))?;
    for control in moved_mesh::other_controls(request) {
        if let Some((zone, RESISTANCE)) = control.name.rsplit_once('/') {
            resistance::scale(&mut copy, folder, zone, 1.0 + rise_of(request, control) / control.value)?;
        }
    }
    let pressure = if stored(&last.join("p_rgh")).is_some() { "p_rgh" } else { "p" };
    for (field, on_patches) in changes_on_patches(request, &mesh, pressure)? {
        let source = last.join(field);
        copy.append(&format!("0/{field}"), &source, &conditions::entries(&source, folder, &on_patches)?)?;
    }
    copy.replace(Path::new("constant/polyMesh/points"), points_file(&points));
    copy.flaw = moved_mesh::flaw(Mesh::Polyhedra(mesh.polyhedra()), &points);
    copy.points_at_rest = moved_mesh::rest_file(&mesh.points);
    Ok(copy)
}
