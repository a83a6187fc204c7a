//! A copy of a case with its mesh moved and its patches' values set, which restarts from the case's last fields.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use graytwin_abi::{Control, Motion, Result};

use super::case::{Case, entries};
use super::conditions::{self, Change};
use super::dictionary::Dictionary;
use super::mesh::{MeshFiles, PolyMesh};
use super::parser::Parser;
use super::scanner::stored;
use super::{plane, quality};
use crate::numpy;
use crate::source::{Source, fault, quoted};

/// In `constant`, what only the making of a mesh needs.
const UNNEEDED: [&str; 4] = ["polyMesh", "triSurface", "geometry", "extendedFeatureEdgeMesh"];
const LEAST_ITERATIONS: f64 = 200.0;

/// What is to differ from the case.
#[derive(Clone, Copy)]
pub struct Changes<'a> {
    /// With the case's own values.
    pub controls: &'a [Control],
    /// Those of the controls that move the mesh.
    pub motions: &'a [Motion],
    /// By name.
    pub values: &'a BTreeMap<String, f64>,
    /// Whether differences will be taken, which need tight tolerances and the same iterations on both sides.
    pub is_for_differences: bool,
}

/// The files of a case, by their paths in it.
#[derive(Debug, Default)]
pub struct CaseCopy {
    /// The program that solves it.
    pub solver: String,
    /// The files that are new or changed.
    pub texts: BTreeMap<PathBuf, Vec<u8>>,
    /// The files and folders that stay as they are.
    pub copies: BTreeMap<PathBuf, PathBuf>,
    /// The mesh's points before it was moved, as an `.npy` file.
    pub points_at_rest: Vec<u8>,
    /// What the motion has spoilt. It completes "the mesh has …".
    pub flaw: Option<String>,
}

/// The folder of the OpenFOAM case that `path` stands for.
pub fn case_around(path: &Path) -> Option<PathBuf> {
    Some(Case::around(&Source::open(path).ok()?, false)?.folder)
}

/// Whether `path` is a case that has no time but its start.
pub fn is_unsolved_case(path: &Path) -> bool {
    let results = case_around(path).and_then(|folder| Case { folder }.results().ok());
    results.is_some_and(|results| results.times.iter().all(|time| time.0 == 0.0))
}

impl Changes<'_> {
    fn rise(&self, control: &Control) -> f64 {
        self.values.get(&control.name).map_or(0.0, |value| value - control.value)
    }

    fn points(&self, mesh: &PolyMesh) -> Option<Vec<[f64; 3]>> {
        let (mut points, behind) = (mesh.points.clone(), plane::pairs(mesh));
        for motion in self.motions {
            let rise = self.rise(self.controls.get(motion.control)?);
            for (point, shift) in motion.points.iter().zip(motion.shifts.as_chunks::<3>().0) {
                for &label in [point].into_iter().chain(behind.get(point)) {
                    points.get_mut(label)?.iter_mut().zip(shift).for_each(|(part, shift)| *part += rise * shift);
                }
            }
        }
        Some(points)
    }

    /// By field, the controls `PATCH/p` and `PATCH/U` that have moved.
    fn on_patches(&self, case: &Path) -> Result<BTreeMap<&str, Vec<Change<'_>>>> {
        let (mut moves_mesh, mut changes) = (vec![false; self.controls.len()], BTreeMap::<_, Vec<_>>::new());
        self.motions.iter().for_each(|motion| moves_mesh[motion.control] = true);
        for (control, _) in self.controls.iter().zip(moves_mesh).filter(|(_, moves_mesh)| !moves_mesh) {
            let rise = self.rise(control);
            let (field, change) = match control.name.rsplit_once('/') {
                Some((patch, "p")) => ("p", Change { patch, factor: 1.0, rise }),
                Some((patch, "U")) => ("U", Change { patch, factor: 1.0 + rise / control.value, rise: 0.0 }),
                _ => {
                    return Err(fault(
                        case,
                        format!("has no place for the control {}. Write a template", quoted(&control.name)),
                    ));
                }
            };
            changes.entry(field).or_default().push(change);
        }
        Ok(changes)
    }
}

impl CaseCopy {
    /// Takes over the entries of one of the case's folders, but for those named.
    fn take(&mut self, from: &Path, to: &str, but: &[&str]) -> Result<()> {
        let names = entries(from, |_| true)?.into_iter().filter(|name| !but.contains(&name.trim_end_matches(".gz")));
        self.copies.extend(names.map(|name| (Path::new(to).join(&name), from.join(name))));
        Ok(())
    }

    /// Takes over what a dictionary includes from elsewhere in the case, and gives its entries and its bytes.
    fn read(&mut self, case: &Path, name: &str) -> Result<(Dictionary, Vec<u8>)> {
        let mut parser = Parser::open(&case.join(name), case)?;
        let entries = parser.dictionary()?;
        let within =
            |path: &Path| Some(path.canonicalize().ok()?.strip_prefix(case.canonicalize().ok()?).ok()?.to_owned());
        self.copies.extend(parser.included.into_iter().filter_map(|path| Some((within(&path)?, path))));
        Ok((entries, parser.scanner.into_bytes()))
    }

    fn replace(&mut self, name: &str, bytes: Vec<u8>) {
        self.copies.retain(|path, _| ![name.into(), format!("{name}.gz")].iter().any(|own| path == Path::new(own)));
        self.texts.insert(name.into(), bytes);
    }

    /// `taken` is the time that the case has reached.
    fn restart(&mut self, case: &Path, taken: f64, is_for_differences: bool) -> Result<()> {
        let (controls, mut bytes) = self.read(case, "system/controlDict")?;
        let needed = |key: &str| fault(&case.join("system/controlDict"), format!("has no plain `{key}`. Write one"));
        let number =
            |key: &str| controls.word(key).and_then(|word| word.parse::<f64>().ok()).ok_or_else(|| needed(key));
        self.solver = controls.word("application").ok_or_else(|| needed("application"))?.into();
        let step = number("deltaT")?;
        let iterations =
            if is_for_differences { (taken / step).max(LEAST_ITERATIONS) } else { number("endTime")? / step };
        let (iterations, end) = (iterations.round(), iterations.round() * step);
        bytes.extend(
            format!(
                "\n// Added by graytwin: the last entry counts.\nstartFrom startTime;\nstartTime 0;\nstopAt endTime;\n\
                 endTime {end};\nwriteControl timeStep;\nwriteInterval {iterations};\nwriteFormat ascii;\nwritePrecision 15;\n"
            )
            .bytes(),
        );
        self.replace("system/controlDict", bytes);
        let (solution, mut bytes) = self.read(case, "system/fvSolution")?;
        if is_for_differences {
            bytes.extend(b"\n// Added by graytwin.\nSIMPLE { residualControl { p 0; } }\n");
            for (key, _) in solution.child("solvers").into_iter().flat_map(Dictionary::children) {
                let quote = if key.chars().all(char::is_alphanumeric) { "" } else { "\"" };
                bytes.extend(format!("solvers {{ {quote}{key}{quote} {{ tolerance 1e-13; }} }}\n").bytes());
            }
            self.replace("system/fvSolution", bytes);
        }
        Ok(())
    }
}

fn points_file(points: &[[f64; 3]]) -> Vec<u8> {
    let rows: String = points.iter().map(|[x, y, z]| format!("({x:e} {y:e} {z:e})\n")).collect();
    let header = "FoamFile\n{\n    version 2.0;\n    format ascii;\n    class vectorField;\n    object points;\n}";
    format!("{header}\n\n{}\n(\n{rows})\n", points.len()).into_bytes()
}

/// The case in `folder` with those changes. Of a decomposed one it takes the last time that is whole.
pub fn write_case(folder: &Path, changes: Changes<'_>) -> Result<CaseCopy> {
    let (case, mut copy) = (Case { folder: folder.to_owned() }, CaseCopy::default());
    let results = case.reconstructed()?;
    let files = MeshFiles { case: &case, results: &results, rank: 0 };
    let Some((_, last)) = results.times.last().filter(|_| stored(&files.path("points")).is_some()) else {
        return Err(fault(folder, "has no mesh and fields of its own to restart from. Run reconstructPar"));
    };
    let (mesh, last) = (files.read()?, folder.join(last));
    copy.take(&folder.join("system"), "system", &[])?;
    copy.take(&folder.join("constant"), "constant", &UNNEEDED)?;
    copy.take(&last, "0", &["uniform", "polyMesh"])?;
    for name in ["faces", "owner", "neighbour", "boundary", "cellZones", "faceZones", "pointZones"] {
        let found = stored(&files.path(name));
        copy.copies.extend(
            found.map(|path| (Path::new("constant/polyMesh").join(path.file_name().unwrap_or_default()), path)),
        );
    }
    for name in ["system/fvSchemes", "constant/transportProperties", "constant/turbulenceProperties"] {
        // One that is missing, or that only OpenFOAM can read, is the solver's to judge.
        let _ = copy.read(folder, name);
    }
    let reached = case.results()?.times.last().map_or(0.0, |time| time.0);
    copy.restart(folder, reached, changes.is_for_differences)?;
    let points = changes
        .points(&mesh)
        .ok_or_else(|| fault(folder, "has another mesh than the twin's run. Name that run's case"))?;
    for (field, on_patches) in changes.on_patches(folder)? {
        copy.replace(&format!("0/{field}"), conditions::changed(&last.join(field), folder, &on_patches)?);
    }
    copy.replace("constant/polyMesh/points", points_file(&points));
    (copy.flaw, copy.points_at_rest) = (quality::flaw(&mesh, &points), numpy::file_of_rows(&mesh.points));
    Ok(copy)
}
