//! Which files make up a run, frame by frame.

use std::path::{Path, PathBuf};

use graytwin_abi::Result;
use serde::Deserialize;

use super::document::Document;
use super::frame::{beside, contents, refusal};
use super::hdf;
use crate::axis::Coordinate;
use crate::number::Number;
use crate::series::Series;
use crate::source::{Source, fault, file_name, has_extension, head, listing, quoted, stem};

const LISTS: &[&str] = &["pvd", "series"];
/// Files of one rank name those of later ranks.
const RANKS: [&[&str]; 5] = [
    LISTS,
    &["vtm", "vtpd", "vtpc"],
    &["pvtu", "pvtp", "pvts", "pvtr", "pvti"],
    &["vtk", "vtu", "vtp", "vts", "vtr", "vti", "vtkhdf"],
    ANY_HDF5,
];
const ANY_HDF5: &[&str] = &["hdf", "h5", "hdf5"];

pub fn is_vtk(file: &Path) -> bool {
    match has_extension(file, ANY_HDF5) {
        true => head(file).windows(6).any(|word| word == b"VTKHDF"),
        false => RANKS.iter().any(|rank| has_extension(file, rank)),
    }
}

pub struct Catalogue {
    /// The file to name in messages on the run as a whole.
    pub path: PathBuf,
    /// The files of each frame; at least one frame.
    pub frames: Vec<Vec<PathBuf>>,
    /// The times that a list gives.
    pub times: Option<Coordinate>,
    /// The numbered files, if no list names them.
    pub series: Option<Series>,
}

impl Catalogue {
    pub fn find(source: &Source) -> Result<Self> {
        let of_rank = |rank: &'static [&str]| source.files.iter().filter(move |file| has_extension(file, rank));
        let is_list = |file: &&PathBuf| has_extension(file, LISTS) || hdf::has_external_steps(file);
        let all_lists = || source.files.iter().filter(is_list);
        let mut runs = match &source.picked {
            Some(list) if is_list(&list) => return Self::listed(list),
            Some(picked) => {
                let mut lists = all_lists().filter_map(|list| Self::listed(list).ok());
                if let Some(list) = lists.find(|list| list.frames.iter().flatten().any(|file| file == picked)) {
                    return Ok(list);
                }
                Series::group(&source.files).into_iter().filter(|series| series.files.contains(picked)).collect()
            }
            None => match all_lists().collect::<Vec<_>>()[..] {
                [] => RANKS.iter().map(|rank| Series::group(of_rank(rank))).find(|r| !r.is_empty()).unwrap_or_default(),
                [list] => return Self::listed(list),
                ref lists => return Err(several(source, lists.iter().copied())),
            },
        };
        if runs.len() > 1 {
            return Err(several(source, runs.iter().map(|series| &series.files[0])));
        }
        let series = runs.pop().ok_or_else(|| fault(&source.folder, "holds no VTK file. Name the output folder"))?;
        let frames = series.files.iter().map(|file| vec![file.clone()]).collect();
        let path = if let [only] = &series.files[..] { only } else { &source.folder };
        Ok(Self { path: path.clone(), frames, times: None, series: Some(series) })
    }

    fn listed(path: &Path) -> Result<Self> {
        if !has_extension(path, LISTS) {
            let times = hdf::times_of_steps(path)?;
            let frames = (0..times.values.len()).map(|step| vec![hdf::step_file(path, step)]).collect();
            return Ok(Self { path: path.into(), frames, times: Some(times), series: None });
        }
        let bytes = contents(path)?;
        let entries = if has_extension(path, &["pvd"]) { collection(&bytes) } else { file_series(&bytes) };
        let mut timed = Vec::new();
        for (time, name) in entries.map_err(refusal(path))? {
            let number = Number::parse(time.trim()).filter(|number| number.value.is_finite());
            let number = number.ok_or_else(|| refusal(path)(format!("has the time {}", quoted(&time))))?;
            timed.push((number, listed_file(path, &name)));
        }
        timed.sort_by(|a, b| a.0.value.total_cmp(&b.0.value));
        // A restarted run may list a file again.
        timed.dedup_by(|a, b| a.0.value == b.0.value && a.1 == b.1);
        let frames = || timed.chunk_by(|a, b| a.0.value == b.0.value);
        if timed.is_empty() {
            return Err(fault(path, "lists no files. Wait until the simulator has written a frame"));
        }
        Ok(Self {
            path: path.into(),
            frames: frames().map(|parts| parts.iter().map(|part| part.1.clone()).collect()).collect(),
            times: Some(Coordinate::printed(frames().map(|parts| parts[0].0).collect(), "")),
            series: None,
        })
    }
}

/// `foamToVTK -legacy` lists `case_408.vtk` in `case.vtk.series` as `_408`.
fn listed_file(list: &Path, name: &str) -> PathBuf {
    let file = beside(list, name);
    match file_name(list).strip_suffix(".vtk.series") {
        Some(case) if name.starts_with('_') && !file.exists() => beside(list, &format!("{case}{name}.vtk")),
        _ => file,
    }
}

fn several<'a>(source: &Source, files: impl Iterator<Item = &'a PathBuf>) -> graytwin_abi::Error {
    let names = listing(files.map(|file| file_name(file)));
    fault(&source.folder, format!("holds several runs: {names}. Name one of them"))
}

/// The time and the file of each entry.
type Entries = super::dataset::Parsed<Vec<(String, String)>>;

fn collection(bytes: &[u8]) -> Entries {
    let document = Document::parse(bytes)?;
    let entries = document.root.all("Collection").flat_map(|collection| collection.all("DataSet"));
    Ok(entries
        .filter_map(|entry| Some((entry.get("timestep").unwrap_or("0").into(), entry.get("file")?.into())))
        .collect())
}

fn file_series(bytes: &[u8]) -> Entries {
    #[derive(Deserialize)]
    struct List {
        files: Vec<Entry>,
    }
    #[derive(Deserialize)]
    struct Entry {
        name: String,
        time: f64,
    }
    let list: List = serde_json::from_slice(bytes).map_err(|error| {
        format!("is no list of names and times, at line {}: {}", error.line(), quoted(&error.to_string()))
    })?;
    Ok(list.files.into_iter().map(|entry| (entry.time.to_string(), entry.name)).collect())
}

/// The patches that `foamToVTK -legacy` puts beside `case_408.vtk`, such as `inlet/inlet_408.vtk`, each with its name.
pub fn patch_files(frame: &Path) -> Vec<(String, PathBuf)> {
    let stem = stem(frame);
    let Some((_, index)) = stem.rsplit_once('_').filter(|_| has_extension(frame, &["vtk"])) else { return Vec::new() };
    let folders = beside(frame, ".").read_dir().into_iter().flatten().flatten().map(|entry| file_name(&entry.path()));
    let files = folders.map(|name| (beside(frame, &name).join(format!("{name}_{index}.vtk")), name));
    let mut files: Vec<_> = files.filter(|(file, _)| file.is_file()).map(|(file, name)| (name, file)).collect();
    files.sort();
    files
}
