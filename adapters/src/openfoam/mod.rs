//! OpenFOAM cases: the polyMesh, and the fields of the time folders with their boundary conditions.

mod case;
mod condition_options;
mod conditions;
mod copy;
mod dictionary;
mod field;
mod format;
mod input;
mod mesh;
mod models;
mod numerics;
mod parser;
mod parts;
mod plane;
mod progress;
mod references;
mod resistance;
mod restart;
mod scalars;
mod scanner;
mod solver;
mod units;
mod writer;
mod zones;

use case::{Case, field_names};
pub use copy::CaseCopy;
use field::Frame;
use graytwin_abi::{Field, Location, Mesh, Result, Solution};
use mesh::{MeshFiles, PolyMesh};
pub use writer::write_case;

pub use self::format::OpenFoam;

use crate::source::{Source, fault, file_name, listing, quoted, unsettled, with_faults};
use crate::{ReadOptions, limits, plane_axes};

pub fn claims(source: &Source, _: &ReadOptions) -> bool {
    Case::around(source, false).is_some()
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let case = Case::around(source, true)
        .ok_or_else(|| fault(&source.folder, "is in no OpenFOAM case. Name the folder that holds constant/polyMesh"))?;
    if let regions @ [_, ..] = &case.regions()[..] {
        let what =
            format!("has its mesh in regions ({}). No twin models that, so it has no gradient", listing(regions));
        return Err(fault(&case.folder, what));
    }
    let results = case.results()?;
    let mesh_files =
        Vec::from_iter((0..results.folders.len()).map(|rank| MeshFiles { case: &case, results: &results, rank }));
    let (whole, parts) = parts::read(&case, &results, &mesh_files)?;
    let controls = progress::controls(&case.folder).unwrap_or_default();
    let format =
        if results.is_decomposed { format!("OpenFOAM ({} processors)", parts.len()) } else { "OpenFOAM".into() };
    let mut solution =
        Solution::new(format, Mesh::Counted { cells: whole.cells, points: whole.points.len() }, Vec::new());
    (solution.length_unit, solution.time_unit) = ("m".into(), "s".into());
    let normal = flatten(&whole, &mut solution);
    let neighbours = whole.patches.iter().filter_map(|patch| Some((&patch.name, patch.neighbour.clone()?)));
    solution.settings.extend(neighbours.map(|(name, other)| (format!("patch/{name}/neighbourPatch"), other)));

    let (last, earlier) = results.times.split_last().expect("results have a time");
    let last_folder = parts[0].folder.join(&last.1);
    let present = field_names(&last_folder)?;
    let (mut files, mut others, mut faults) = (Vec::new(), Vec::new(), Vec::new());
    for (file, name) in chosen(&present, options, &scalars::names(&controls), &last_folder)? {
        let read = field::read(&case.folder, &whole, &parts, &last.1, &file);
        let Some(read) = options.forgive(read, &mut faults)? else { continue };
        let Some(frame) = read else {
            if options.wanted.contains(&name) || name != file {
                return Err(fault(
                    &last_folder.join(file),
                    "has no FoamFile header with a field's class. Write it again",
                ));
            }
            others.push(file);
            continue;
        };
        solution.fields.push(to_field(name, &frame, &whole, &solution.mesh, normal));
        solution
            .settings
            .extend(frame.mass_flows.iter().map(|patch| (format!("patch/{patch}/massFlowRate"), "yes".into())));
        solution.notes.extend(frame.notes);
        check_size(&solution, 1, &case)?;
        files.push(file);
    }
    if files.is_empty() {
        let what = format!("holds no field to read, only {}. Write the solution, or set data.names", listing(&present));
        return Err(faults.into_iter().next().unwrap_or_else(|| fault(&last_folder, what)));
    }
    if !others.is_empty() {
        solution.notes.push(format!("These files of {} are not fields: {}.", last.1, listing(others)));
    }

    let is_complete =
        |time: &str| files.iter().all(|file| scanner::stored(&parts[0].folder.join(time).join(file)).is_some());
    let earlier: Vec<_> = earlier.iter().filter(|(_, time)| is_complete(time)).collect();
    check_size(&solution, earlier.len() + 1, &case)?;
    for (time, folder) in &earlier {
        for (field, file) in solution.fields.iter_mut().zip(&files) {
            let frame = field::read(&case.folder, &whole, &parts, folder, file)?;
            let read = frame.map(|frame| to_field(String::new(), &frame, &whole, &solution.mesh, normal));
            let read = read.filter(|read| (read.location, read.components) == (field.location, field.components));
            let what = format!("is not a field of the class that it has in {}. Remove its time folder", last.1);
            let read = read.ok_or_else(|| fault(&parts[0].folder.join(folder).join(file), what))?;
            field.frames.extend(read.frames);
            // People type the start, and its few digits are exact.
            if *time != 0.0 {
                field.precision = field.precision.max(read.precision);
            }
        }
    }
    solution.fields.iter_mut().for_each(|field| field.frames.rotate_left(1));
    solution.times = earlier.iter().map(|time| time.0).chain([last.0]).collect();

    if case::time_of(&file_name(&source.folder)).is_some_and(|named| named < last.0) {
        solution.notes.push(format!("The whole case is read, up to its last time, {}.", last.1));
    }
    if !results.meshes.is_empty() {
        solution.notes.push("The mesh moved. That of the last time is read, for all frames.".into());
    }
    numerics::add_settings(&case.folder, &controls, &mut solution);
    let site = zones::Site { files: &mesh_files, parts: &parts, patches: &whole.patches };
    models::read(&site, &controls, &present, &mut solution);
    with_faults(solution, faults)
}

/// Gives the solution its polygons or polyhedra, or the obstacle. Returns the axis that is normal to the plane.
fn flatten(whole: &PolyMesh, solution: &mut Solution) -> Option<usize> {
    match plane::flatten(whole) {
        Ok((polygons, axis)) => {
            solution.mesh = Mesh::Polygons(polygons);
            plane_axes::declare(axis, solution);
            Some(axis)
        }
        Err(_) if whole.patches.iter().all(|patch| patch.kind != "empty" || patch.faces.is_empty()) => {
            solution.mesh = Mesh::Polyhedra(whole.polyhedra());
            None
        }
        Err(shape) => {
            let cure = "The twin takes a 3-D case, or a plane one that is one cell thick between empty patches";
            solution.obstacles.push(format!("The mesh is {shape}. {cure}."));
            None
        }
    }
}

fn check_size(solution: &Solution, frames: usize, case: &Case) -> Result<()> {
    let values: usize = solution.fields.iter().map(|field| field.frames[0].len()).sum();
    if values.saturating_mul(frames) > limits::VALUES {
        return Err(fault(&case.folder, format!("holds over {} values. Keep fewer time folders", limits::VALUES)));
    }
    Ok(())
}

/// The files to read, each with its name in graytwin. Letter case counts: `e` is not `E`. No plugin can know the names of
/// the case's own `scalars`, so those are always read.
fn chosen(
    present: &[String],
    options: &ReadOptions,
    scalars: &[&str],
    folder: &std::path::Path,
) -> Result<Vec<(String, String)>> {
    let mut chosen = Vec::new();
    for (ours, theirs) in &options.names {
        if !present.contains(theirs) {
            let what = format!("has no field {}. Name one of {}", quoted(theirs), listing(present));
            return Err(unsettled(&format!("names.{ours}"), folder, what));
        }
        chosen.push((theirs.clone(), ours.clone()));
    }
    let is_free = |file: &&String| !options.names.iter().any(|(ours, theirs)| ours == *file || theirs == *file);
    chosen.extend(present.iter().filter(is_free).map(|file| (file.clone(), file.clone())));
    chosen.retain(|(_, name)| {
        options.wanted.is_empty() || options.wanted.contains(name) || scalars.contains(&name.as_str())
    });
    chosen.sort();
    Ok(chosen)
}

/// A field of one frame on the solution's mesh.
fn to_field(name: String, frame: &Frame, whole: &PolyMesh, mesh: &Mesh, normal: Option<usize>) -> Field {
    let components = match normal {
        Some(axis) if frame.width == 3 => plane_axes::axes(axis).to_vec(),
        _ => (0..frame.width).collect(),
    };
    let gather = |values: &[f64], items: &mut dyn Iterator<Item = usize>| -> Vec<f64> {
        let mut gathered = Vec::with_capacity(items.size_hint().0 * components.len());
        items.for_each(|item| gathered.extend(components.iter().map(|along| values[item * frame.width + along])));
        gathered
    };
    let values = match (frame.location, mesh) {
        (Location::Face, _) => gather(&frame.on_faces, &mut plane::kept_faces(whole)),
        (Location::Point, Mesh::Polygons(polygons)) => {
            gather(&frame.values, &mut polygons.point_labels.iter().copied())
        }
        _ if components.len() == frame.width => frame.values.clone(),
        _ => {
            let pairs =
                frame.values.as_chunks::<3>().0.iter().map(|vector| [vector[components[0]], vector[components[1]]]);
            pairs.collect::<Vec<_>>().into_flattened()
        }
    };
    let mut field = Field::new(name, vec![values]);
    (field.location, field.components) = (frame.location, components.len());
    (field.unit, field.precision) = (frame.unit.clone(), frame.precision());
    let patches = whole.patches.iter().zip(&frame.conditions);
    for (patch, (condition, has_values)) in
        patches.filter(|(patch, _)| !matches!(mesh, Mesh::Counted { .. }) && patch.kind != "empty")
    {
        let mut faces = patch.faces.clone().map(|face| face - frame.first_face);
        let values = if *has_values { gather(&frame.on_faces, &mut faces) } else { Vec::new() };
        let mut boundary = condition.clone();
        let is_gradient = boundary.condition == field::FIXED_GRADIENT;
        *if is_gradient { &mut boundary.gradients } else { &mut boundary.values } = values.into();
        field.boundary.push(boundary);
    }
    field
}
