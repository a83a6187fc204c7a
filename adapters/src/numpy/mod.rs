//! NumPy arrays: one `.npz`, a folder of `.npy`, or a numbered file of either kind for each frame.

mod npy;

use std::path::Path;

use graytwin_abi::{Result, Solution};
use ndarray::Axis;

use crate::ReadOptions;
use crate::axis::Coordinate;
use crate::gridded::{Block, Gridded};
use crate::names::{self, COORDINATES};
use crate::series::Series;
use crate::source::{Source, fault, file_name, has_extension, listing, quoted, stem, unsettled};
use npy::Stored;

/// The shape of the array in an `.npy` file, and its values in C's order. All must be finite.
pub fn read_array(path: &Path) -> Result<(Vec<usize>, Vec<f64>)> {
    let Some(Stored { values, .. }) = Arrays::load(path)?.stored.pop() else {
        return Err(fault(path, "holds no array of numbers. Save one with numpy.save"));
    };
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(fault(path, format!("is not finite at item {at}. Correct it"))),
        None => Ok((values.shape().to_vec(), values.iter().copied().collect())),
    }
}

pub fn claims(source: &Source, _: &ReadOptions) -> bool {
    source.candidates().iter().any(|file| has_extension(file, &["npy", "npz"]))
}

/// The arrays of a run.
#[derive(Default)]
struct Arrays {
    labels: Vec<String>,
    stored: Vec<Stored>,
    /// Whether numbered files were stacked, which makes time the first axis.
    stacked: bool,
    /// The times in the names of the stacked files, if those are no frame numbers.
    named_times: Option<Coordinate>,
    passed_over: Vec<String>,
}

impl Arrays {
    fn load(path: &Path) -> Result<Self> {
        let mut arrays = Self::default();
        for (label, content) in npy::load(path)? {
            match content {
                Ok(stored) => {
                    arrays.labels.push(label);
                    arrays.stored.push(stored);
                }
                Err(kind) => arrays.passed_over.push(format!("{label} (type {kind})")),
            }
        }
        Ok(arrays)
    }

    /// Joins a file a frame. Positions stay as they are, and everything else gets a time axis.
    fn stack(series: &Series, options: &ReadOptions) -> Result<Self> {
        series.check_complete()?;
        let mut all = Self::load(&series.files[0])?;
        let is_archive = has_extension(&series.files[0], &["npz"]);
        if !is_archive {
            let name = series.prefix.trim_end_matches(['_', '-', '.', ' ']);
            all.labels.fill(if name.is_empty() { "u" } else { name }.to_owned());
        }
        let positions: Vec<_> = (1..4).filter_map(|which| names::coordinate(&all.labels, which, options)).collect();
        for (_, stored) in all.stored.iter_mut().enumerate().filter(|(index, _)| !positions.contains(index)) {
            stored.values.insert_axis_inplace(Axis(0));
        }
        for file in &series.files[1..] {
            let frame = Self::load(file)?;
            let mut fits = frame.stored.len() == all.stored.len() && (!is_archive || frame.labels == all.labels);
            for (index, (stored, next)) in all.stored.iter_mut().zip(frame.stored).enumerate() {
                stored.precision = stored.precision.max(next.precision);
                fits &= if positions.contains(&index) {
                    stored.values == next.values
                } else {
                    next.values.shape() == &stored.values.shape()[1..]
                        && stored.values.push(Axis(0), next.values.view()).is_ok()
                };
                if stored.values.len() > crate::limits::VALUES {
                    return Err(fault(
                        file,
                        format!("makes over {} values. Write fewer frames", crate::limits::VALUES),
                    ));
                }
            }
            if !fits {
                let first = file_name(&series.files[0]);
                return Err(fault(file, format!("differs from {first} in its arrays or grid. Write all frames alike")));
            }
        }
        all.stacked = true;
        all.named_times = series.times(options);
        Ok(all)
    }

    fn extend(&mut self, other: Self) {
        self.labels.extend(other.labels);
        self.stored.extend(other.stored);
        self.passed_over.extend(other.passed_over);
        self.stacked |= other.stacked;
        self.named_times = self.named_times.take().or(other.named_times);
    }
}

fn load_archives(source: &Source, options: &ReadOptions) -> Result<(Arrays, std::path::PathBuf)> {
    let mut all = Series::group(source.files.iter().filter(|file| has_extension(file, &["npz"])));
    all.retain(|series| source.picked.as_ref().is_none_or(|picked| series.files.contains(picked)));
    let file = source.picked.as_ref().unwrap_or(&all[0].files[0]);
    let arrays = Arrays::load(file)?;
    let is_frame = match names::coordinate(&arrays.labels, 0, options) {
        Some(time) => arrays.stored[time].values.len() == 1,
        None => arrays.stored.iter().all(|stored| stored.values.ndim() <= 1),
    };
    match (all.len(), all[0].files.len()) {
        (1, 2..) if is_frame => Ok((Arrays::stack(&all[0], options)?, source.folder.clone())),
        (1, count) if count == 1 || source.picked.is_some() => Ok((arrays, file.clone())),
        _ => {
            let archives = listing(all.iter().flat_map(|series| &series.files).map(|file| file_name(file)));
            Err(fault(&source.folder, format!("holds several archives: {archives}. Name the file of the run")))
        }
    }
}

fn load_folder(source: &Source, options: &ReadOptions) -> Result<Arrays> {
    let files: Vec<_> = source.files.iter().filter(|file| has_extension(file, &["npy"])).collect();
    let stems: Vec<String> = files.iter().map(|file| stem(file)).collect();
    let is_known = |which| names::coordinate(&stems, which, options).is_some() || options.extent(which).is_some();
    let dimensions = (1..4).filter(|&which| is_known(which)).count().max(1);
    let mut arrays = Arrays::default();
    for series in Series::group(files) {
        // q0.npy and q1.npy are two fields if each has a time axis of its own.
        let is_frame = |first: Arrays| first.stored.iter().all(|stored| stored.values.ndim() <= dimensions);
        if series.files.len() > 1 && is_frame(Arrays::load(&series.files[0])?) {
            arrays.extend(Arrays::stack(&series, options)?);
        } else {
            series.files.iter().try_for_each(|file| Arrays::load(file).map(|one| arrays.extend(one)))?;
        }
    }
    Ok(arrays)
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let (mut arrays, path) = if source.candidates().iter().any(|file| has_extension(file, &["npz"])) {
        load_archives(source, options)?
    } else {
        (load_folder(source, options)?, source.picked.clone().unwrap_or_else(|| source.folder.clone()))
    };
    let mut gridded = Gridded { format: "NumPy", ..Gridded::default() };
    gridded.numbered = arrays.stacked && arrays.named_times.is_none();
    gridded.coordinates[0] = arrays.named_times.take();
    let mut rest: Vec<usize> = (0..arrays.labels.len()).collect();
    for (which, name) in COORDINATES.into_iter().enumerate() {
        // An array T or y over several axes is a field.
        let is_line =
            |&index: &usize| arrays.stored[index].values.shape().iter().filter(|&&length| length != 1).count() <= 1;
        let lines: Vec<usize> = rest.iter().copied().filter(is_line).collect();
        let labels: Vec<String> = lines.iter().map(|&index| arrays.labels[index].clone()).collect();
        if let Some(index) = names::coordinate(&labels, which, options).map(|line| lines[line]) {
            let Stored { values, precision } = &arrays.stored[index];
            let values = values.iter().copied().collect();
            gridded.coordinates[which] = Some(Coordinate { values, precision: *precision, ..Coordinate::default() });
            rest.retain(|&other| other != index);
        } else if let Some(theirs) = options.names.get(name) {
            let what = format!("has no 1-D array {}. It holds {}", quoted(theirs), listing(&arrays.labels));
            return Err(unsettled(&format!("names.{name}"), &path, what));
        }
    }

    // The fields have the shape of the array that the user named, or else of the largest.
    let is_named = |index: usize| {
        let label = &arrays.labels[index];
        options.names.values().chain(&options.wanted).any(|name| name.eq_ignore_ascii_case(label))
            || source.picked.as_ref().is_some_and(|picked| stem(picked) == *label)
    };
    let shape_of = |index: usize| arrays.stored[index].values.shape().to_vec();
    let leader = rest.iter().copied().max_by_key(|&index| (is_named(index), arrays.stored[index].values.len()));
    let Some(leader) = leader.filter(|&index| (1..=4).contains(&shape_of(index).len())) else {
        let found = listing(arrays.labels.iter().chain(&arrays.passed_over));
        return Err(fault(
            &path,
            format!("holds no field among [{found}]. Save float32 or float64 over time and 1 to 3 axes"),
        ));
    };
    let (fields, others): (Vec<_>, Vec<_>) = rest.into_iter().partition(|&index| shape_of(index) == shape_of(leader));
    let passed: Vec<_> = others.iter().map(|&index| &arrays.labels[index]).chain(&arrays.passed_over).collect();
    if !passed.is_empty() {
        gridded.notes.push(format!("Arrays of another shape or type were passed over: {}.", listing(passed)));
    }

    let mut shape = shape_of(leader);
    let one_time = gridded.coordinates[0].as_ref().is_some_and(|time| time.values.len() == 1);
    let is_one_frame =
        shape.len() == 1 || (one_time && shape.len() == gridded.coordinates[1..].iter().flatten().count());
    if is_one_frame {
        shape.insert(0, 1);
    }
    let order = find_order(&shape, &gridded.coordinates, arrays.stacked, options, &path)?;
    let permutation: Vec<usize> =
        (0..order.len()).filter_map(|which| order.iter().position(|&at| at == which)).collect();
    let labels: Vec<String> = fields.iter().map(|&index| arrays.labels[index].clone()).collect();
    let mut chosen = names::fields(&labels, options, &path)?.into_iter();
    while let Some((field, name)) = chosen.next() {
        let Stored { values, precision } = &mut arrays.stored[fields[field]];
        let is_needed_again = chosen.as_slice().iter().any(|later| later.0 == field);
        let values = if is_needed_again { values.clone() } else { std::mem::take(values) };
        let values = if is_one_frame { values.insert_axis(Axis(0)) } else { values };
        let values = values.permuted_axes(permutation.clone());
        gridded.blocks.push(Block { name, unit: String::new(), values, precision: *precision });
    }
    gridded.into_solution(options, &path)
}

/// Which of [`COORDINATES`] each axis of an array is: `data.axes`, or the only order that fits the lengths.
fn find_order(
    shape: &[usize],
    coordinates: &[Option<Coordinate>; 4],
    time_is_first: bool,
    options: &ReadOptions,
    path: &Path,
) -> Result<Vec<usize>> {
    let rank = shape.len();
    let length = |which: usize| match &coordinates[which] {
        Some(found) => Some(found.values.len()),
        None => Some(options.times.len()).filter(|&count| which == 0 && count > 2),
    };
    let fits = |order: &Vec<usize>| {
        // Positions are centres or, with one more, edges.
        let matches = |(&which, &cells): (&usize, &usize)| {
            length(which).is_none_or(|n| n == cells || (which > 0 && n == cells + 1))
        };
        (!time_is_first || order[0] == 0) && order.iter().zip(shape).all(matches)
    };
    let mut orders = names::axis_order(options, rank, path)?.map_or_else(|| permutations(rank), |given| vec![given]);
    orders.retain(fits);
    if orders.len() > 1 {
        let example = format!("{:?}", &COORDINATES[..rank]);
        let what =
            format!("the order of the axes of the shape {shape:?} is ambiguous. Set data.axes, such as {example}");
        return Err(unsettled("axes", path, what));
    }
    orders.pop().ok_or_else(|| {
        let known: Vec<_> =
            (0..rank).filter_map(|which| Some(format!("{} of {}", length(which)?, COORDINATES[which]))).collect();
        let cure = "A frame is missing or the arrays are of different runs: save them again, or correct data.axes";
        fault(path, format!("the shape {shape:?} does not fit the lengths {}. {cure}", known.join(" and ")))
    })
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, next| {
        let insertions = |order: Vec<usize>| (0..=next).map(move |at| [&order[..at], &[next], &order[at..]].concat());
        shorter.into_iter().flat_map(insertions).collect()
    })
}
