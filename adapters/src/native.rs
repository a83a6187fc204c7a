//! graytwin's own format, for a solution that no table can hold: a line with the version, then MessagePack.

use std::io::Write;
use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Location, Mesh, Patch, Polygons, Result, Solution, decode_solution};

use crate::source::{Source, fault, file_name, has_extension, listing, quoted, read_bytes};
use crate::{ReadOptions, limits, names};

pub const FILE: &str = "solution.graytwin";
const SIGNATURE: &str = "graytwin solution ";
const VERSION: u32 = 1;

fn files(source: &Source) -> Vec<&PathBuf> {
    source.candidates().iter().filter(|file| has_extension(file, &["graytwin"])).collect()
}

pub fn claims(source: &Source, _: &ReadOptions) -> bool {
    !files(source).is_empty()
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let path = match (&files(source)[..], &source.picked) {
        (&[path], _) | (_, Some(path)) => path,
        ([], _) => {
            return Err(fault(&source.folder, format!("holds no {FILE}. Name the folder that `simulate` wrote")));
        }
        (several, _) => {
            let names = listing(several.iter().map(|file| file_name(file)));
            return Err(fault(&source.folder, format!("holds several runs: {names}. Name one of them")));
        }
    };
    let mut solution = decode(&read_bytes(path, limits::BINARY_BYTES)?, path)?;
    if !solution.fields.is_empty() {
        let labels: Vec<String> = solution.fields.iter().map(|field| field.name.clone()).collect();
        let chosen = names::fields(&labels, options, path)?;
        let renamed = chosen.into_iter().map(|(at, name)| {
            let mut field = solution.fields[at].clone();
            if options.names.contains_key(&name) {
                field.name = name;
            }
            field
        });
        solution.fields = renamed.collect();
    }
    Ok(solution)
}

fn decode(bytes: &[u8], path: &Path) -> Result<Solution> {
    let damaged = |what: &str| fault(path, format!("is damaged or cut off: {what}. Run `graytwin simulate` again"));
    let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
    let version = parts.next().and_then(|line| str::from_utf8(line).ok()?.strip_prefix(SIGNATURE)?.parse().ok());
    match version {
        Some(VERSION) => {}
        Some(other) => return Err(fault(path, format!("has version {other}, not {VERSION}. Use a newer graytwin"))),
        None => return Err(damaged("its first line names no version")),
    }
    let solution = decode_solution(parts.next().unwrap_or_default(), limits::NESTING);
    let solution = solution.map_err(|why| damaged(&quoted(&why)))?;
    flaw(&solution).map_or(Ok(solution), |what| Err(damaged(&what)))
}

/// What keeps the parts of a solution from fitting together.
fn flaw(solution: &Solution) -> Option<String> {
    if let Mesh::Grid { edges } = &solution.mesh
        && (edges.len() > 3 || edges.iter().try_fold(1_usize, |all, axis| all.checked_mul(axis.len())).is_none())
    {
        return Some("the grid is too large".into());
    }
    let (cells, frames) = (solution.mesh.cells(), solution.times.len());
    if !solution.times.is_sorted_by(|a, b| a < b) || !solution.times.iter().all(|time| time.is_finite()) {
        return Some("the times do not rise".into());
    }
    if let Mesh::Network { faces, .. } = &solution.mesh
        && faces.as_flattened().iter().any(|&cell| cell >= cells)
    {
        return Some("a face lies outside the mesh".into());
    }
    let (is_whole, faces, points) = match &solution.mesh {
        Mesh::Polygons(plane) => (holds_together(plane), Some(plane.faces.len()), Some(plane.points.len())),
        Mesh::Polyhedra(solid) => (solid.holds_together(), Some(solid.faces.len()), Some(solid.points.len())),
        _ => (true, None, None),
    };
    if !is_whole {
        return Some("the faces do not fit the cells, nodes and patches".into());
    }
    for field in &solution.fields {
        let items = match field.location {
            Location::Cell => Some(cells),
            Location::Face => faces,
            _ => points,
        };
        let fits = |length| items.is_none_or(|items| Some(length) == items.checked_mul(field.components));
        let is_sound = |frame: &[f64]| fits(frame.len()) && frame.iter().all(|value| value.is_finite());
        if field.frames.len() != frames || !field.frames.iter().all(|frame| is_sound(frame)) {
            return Some(format!("{} is not finite, or does not fit the mesh and times", quoted(&field.name)));
        }
    }
    let reservoir = solution.reservoir.as_ref()?;
    let mut completions = reservoir.wells.iter().flatten().flat_map(|well| &well.completions);
    let fits = [reservoir.wells.len(), reservoir.ministeps.len()] == [frames.saturating_sub(1); 2];
    (!fits || completions.any(|open| open.cell >= cells)).then(|| "the wells do not fit the mesh and times".into())
}

fn holds_together(mesh: &Polygons) -> bool {
    let follow =
        |start, patch: &Patch| (patch.faces.start == start && patch.faces.end >= start).then_some(patch.faces.end);
    mesh.patches.iter().try_fold(mesh.neighbour.len(), follow) == Some(mesh.faces.len())
        && mesh.owner.len() == mesh.faces.len()
        && mesh.cells <= mesh.faces.len()
        && mesh.owner.iter().chain(&mesh.neighbour).all(|&cell| cell < mesh.cells)
        && mesh.faces.as_flattened().iter().all(|&node| node < mesh.points.len())
}

/// Refuses a solution that could not be read back.
pub fn check(solution: &Solution) -> Result<()> {
    flaw(solution).map_or(Ok(()), |what| Err(Error::internal(format!("the solution cannot be written: {what}"))))
}

pub fn encode(solution: &Solution, file: &mut dyn Write) -> std::io::Result<()> {
    writeln!(file, "{SIGNATURE}{VERSION}")?;
    pack(solution, file)
}

/// A solution as MessagePack with named fields, which is also what its digest is taken of.
pub fn pack(solution: &Solution, to: &mut dyn Write) -> std::io::Result<()> {
    rmp_serde::encode::write_named(to, solution).map_err(std::io::Error::other)
}
