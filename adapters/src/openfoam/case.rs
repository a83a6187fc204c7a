//! The folders of a case: where it is, its times and its processors.

use std::path::{Path, PathBuf};

use graytwin_abi::Result;

use crate::limits::FOLDER_ENTRIES;
use crate::source::{Source, fault, file_name, has_extension, unreadable};

/// A collated file is read once for each processor.
const MOST_COLLATED: usize = 1024;

pub struct Case {
    pub folder: PathBuf,
}

/// The time folders of the case itself, or of its processors.
pub struct Results {
    /// One for each processor. Collated results have the same for all.
    pub folders: Vec<PathBuf>,
    pub is_decomposed: bool,
    /// Each time and its folder's name, rising.
    pub times: Vec<(f64, String)>,
    /// The names of the time folders up to the last that hold a mesh, rising. They need hold no field.
    pub meshes: Vec<String>,
}

pub fn time_of(name: &str) -> Option<f64> {
    name.parse().ok().filter(|time: &f64| time.is_finite())
}

fn processor_of(name: &str) -> Option<usize> {
    name.strip_prefix("processor")?.parse().ok()
}

fn is_collated(name: &str) -> bool {
    name.strip_prefix("processors").is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

/// The names of a folder's entries that pass `keep`, sorted.
pub fn entries(folder: &Path, keep: fn(&Path) -> bool) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for (count, entry) in folder.read_dir().map_err(|error| unreadable(folder, error))?.enumerate() {
        if count == FOLDER_ENTRIES {
            return Err(fault(folder, format!("holds over {count} entries. Keep fewer times")));
        }
        let path = entry.map_err(|error| unreadable(folder, error))?.path();
        names.extend(keep(&path).then(|| file_name(&path)));
    }
    names.sort();
    Ok(names)
}

/// The files of a time folder that may be fields, without `.gz`.
pub fn field_names(folder: &Path) -> Result<Vec<String>> {
    let is_spare = |name: &str| {
        name.starts_with(['.', '#'])
            || ["~", ".orig", ".org", ".bak", ".old", "_0"].iter().any(|end| name.ends_with(end))
    };
    let files = entries(folder, Path::is_file)?;
    let names = files.iter().map(|name| name.strip_suffix(".gz").unwrap_or(name)).filter(|name| !is_spare(name));
    Ok(std::collections::BTreeSet::from_iter(names).into_iter().map(String::from).collect())
}

fn times(folder: &Path) -> Result<Vec<(f64, String)>> {
    let mut times = Vec::new();
    for name in entries(folder, Path::is_dir)? {
        if let Some(time) = time_of(&name)
            && !field_names(&folder.join(&name))?.is_empty()
        {
            times.push((time, name));
        }
    }
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    match times.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(fault(folder, format!("has one time twice, as {} and {}. Remove one", pair[0].1, pair[1].1))),
        None => Ok(times),
    }
}

fn meshes(folder: &Path, last: f64) -> Result<Vec<String>> {
    let names = entries(folder, |path| path.join("polyMesh").is_dir())?;
    let mut timed: Vec<_> = names.into_iter().filter_map(|name| Some((time_of(&name)?, name))).collect();
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(timed.into_iter().filter(|(time, _)| *time <= last).map(|(_, name)| name).collect())
}

impl Case {
    /// The case around the source. Unless `anywhere`, what other programs put into a case is left to their readers.
    pub fn around(source: &Source, anywhere: bool) -> Option<Self> {
        let foreign = [
            "graytwin", "csv", "tsv", "npy", "npz", "vtk", "vtu", "vtr", "vti", "vts", "vtp", "vtm", "pvd", "pvtu",
            "pvtr", "pvti", "pvts", "series",
        ];
        if !anywhere && source.picked.as_ref().is_some_and(|file| has_extension(file, &foreign)) {
            return None;
        }
        let is_case = |folder: &Path| {
            let marks = ["constant/polyMesh", "processor0/constant/polyMesh", "system/controlDict"];
            let name = file_name(folder);
            processor_of(&name).is_none() && !is_collated(&name) && marks.iter().any(|mark| folder.join(mark).exists())
        };
        let is_own = |name: &str| {
            ["constant", "system"].contains(&name) || name.starts_with("processor") || time_of(name).is_some()
        };
        let search = |start: &Path| {
            let folder = start.ancestors().take(6).find(|folder| !folder.as_os_str().is_empty() && is_case(folder))?;
            let below = start.strip_prefix(folder).ok()?.iter().next();
            let is_inside = anywhere || below.is_none_or(|name| is_own(&name.to_string_lossy()));
            is_inside.then(|| Self { folder: folder.to_owned() })
        };
        search(&source.folder).or_else(|| search(&source.folder.canonicalize().ok()?))
    }

    /// The regions that have a mesh each, where the case has none of its own.
    pub fn regions(&self) -> Vec<String> {
        let constant = self.folder.join("constant");
        let regions = entries(&constant, |path| path.join("polyMesh").is_dir()).unwrap_or_default();
        if constant.join("polyMesh").exists() { Vec::new() } else { regions }
    }

    /// The case's own time folders, which may be none.
    pub fn reconstructed(&self) -> Result<Results> {
        let times = times(&self.folder)?;
        let meshes = meshes(&self.folder, times.last().map_or(0.0, |time| time.0))?;
        Ok(Results { folders: vec![self.folder.clone()], is_decomposed: false, times, meshes })
    }

    /// The later of the reconstructed and the decomposed results.
    pub fn results(&self) -> Result<Results> {
        let last = |times: &[(f64, String)]| times.last().map(|time| time.0);
        let mut results = self.reconstructed()?;
        let names = entries(&self.folder, Path::is_dir)?;
        let processors = names.iter().filter(|name| processor_of(name).is_some()).count();
        if processors > 0 {
            let folders: Vec<_> = (0..processors).map(|rank| self.folder.join(format!("processor{rank}"))).collect();
            let present = names.iter().find(|name| processor_of(name).is_some()).map(|name| self.folder.join(name));
            let times = times(present.as_ref().unwrap_or(&folders[0]))?;
            if last(&times) > last(&results.times) {
                if let Some(missing) = folders.iter().find(|folder| !folder.is_dir()) {
                    return Err(fault(missing, "is missing. Restore it from the run"));
                }
                results = Results { folders, is_decomposed: true, times, ..results };
            }
        }
        for folder in names.iter().filter(|name| is_collated(name)).map(|name| self.folder.join(name)) {
            let times = times(&folder)?;
            if last(&times) > last(&results.times) {
                let count = file_name(&folder).strip_prefix("processors").and_then(|count| count.parse().ok());
                let Some(count @ 1..=MOST_COLLATED) = count else {
                    let what = format!("holds collated results of some processors only, or of over {MOST_COLLATED}");
                    return Err(fault(&folder, format!("{what}. Run reconstructPar")));
                };
                results = Results { folders: vec![folder; count], is_decomposed: true, times, ..results };
            }
        }
        let Some(last) = last(&results.times) else {
            return Err(fault(&self.folder, "has no time folder with fields. Run the solver"));
        };
        results.meshes = meshes(&results.folders[0], last)?;
        Ok(results)
    }
}
