//! Named arrays, from whatever container, and which of them are the times, the positions and the fields.

mod fields;
mod order;

use std::path::{Path, PathBuf};

use graytwin_abi::Result;
use ndarray::{ArrayD, Axis};

use crate::axis::Coordinate;
use crate::series::Series;
use crate::source::{Source, fault, file_name, has_extension, listing};
use crate::{ReadOptions, names};

#[derive(Clone, Default)]
pub struct Stored {
    pub values: ArrayD<f64>,
    pub precision: f64,
    pub unit: String,
    /// The names of its axes; empty if the file has none.
    pub axes: Vec<String>,
    /// Which coordinate its attributes say that it is.
    pub role: Option<usize>,
}

impl Stored {
    pub fn new(values: ArrayD<f64>, precision: f64) -> Self {
        Self { values, precision, ..Self::default() }
    }

    /// The number of axes along which it has more than one value.
    pub fn long_axes(&self) -> usize {
        self.values.shape().iter().filter(|&&length| length != 1).count()
    }
}

/// An array of real numbers, or the type of one that holds something else.
pub type Content = std::result::Result<Stored, String>;

/// The arrays of a run.
#[derive(Default)]
pub struct Arrays {
    pub labels: Vec<String>,
    pub stored: Vec<Stored>,
    /// Whether numbered files were stacked, which makes time the first axis.
    stacked: bool,
    /// The times in the names of the stacked files, if those are no frame numbers.
    named_times: Option<Coordinate>,
    passed_over: Vec<String>,
}

impl Arrays {
    pub fn new(contents: Vec<(String, Content)>) -> Self {
        let mut arrays = Self::default();
        for (label, content) in contents {
            match content {
                Ok(stored) => {
                    arrays.labels.push(label);
                    arrays.stored.push(stored);
                }
                Err(kind) => arrays.passed_over.push(format!("{label} (type {kind})")),
            }
        }
        arrays
    }

    /// Those of the one run among `files`, each of which holds several arrays; and the path to name in messages.
    pub fn of_archives<'a>(
        source: &Source,
        files: impl IntoIterator<Item = &'a PathBuf>,
        load: &dyn Fn(&Path) -> Result<Self>,
        options: &ReadOptions,
    ) -> Result<(Self, PathBuf)> {
        let mut all = Series::group(files);
        all.retain(|series| source.picked.as_ref().is_none_or(|picked| series.files.contains(picked)));
        let first =
            all.first().ok_or_else(|| fault(&source.folder, "holds no file of that format. Remove data.format"))?;
        let file = source.picked.as_ref().unwrap_or(&first.files[0]);
        let arrays = load(file)?;
        let is_frame = match names::coordinate(&arrays.labels, 0, options) {
            Some(time) => arrays.stored[time].values.len() == 1,
            None => arrays.stored.iter().all(|stored| stored.long_axes() <= 1),
        };
        match (all.len(), first.files.len()) {
            (1, 2..) if is_frame => Ok((Self::stack(first, load, options)?, source.folder.clone())),
            (1, count) if count == 1 || source.picked.is_some() => Ok((arrays, file.clone())),
            _ => {
                let archives = listing(all.iter().flat_map(|series| &series.files).map(|file| file_name(file)));
                Err(fault(&source.folder, format!("holds several archives: {archives}. Name the file of the run")))
            }
        }
    }

    /// Joins a file a frame. Positions stay as they are, and everything else gets a time axis.
    pub fn stack(series: &Series, load: &dyn Fn(&Path) -> Result<Self>, options: &ReadOptions) -> Result<Self> {
        series.check_complete()?;
        let mut all = load(&series.files[0])?;
        let is_archive = !has_extension(&series.files[0], &["npy"]);
        if !is_archive {
            let name = series.prefix.trim_end_matches(['_', '-', '.', ' ']);
            all.labels.fill(if name.is_empty() { "u" } else { name }.to_owned());
        }
        let positions: Vec<_> = (1..4).filter_map(|which| names::coordinate(&all.labels, which, options)).collect();
        for (_, stored) in all.stored.iter_mut().enumerate().filter(|(index, _)| !positions.contains(index)) {
            stored.values.insert_axis_inplace(Axis(0));
            stored.axes.clear();
        }
        for file in &series.files[1..] {
            let frame = load(file)?;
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

    pub fn extend(&mut self, other: Self) {
        self.labels.extend(other.labels);
        self.stored.extend(other.stored);
        self.passed_over.extend(other.passed_over);
        self.stacked |= other.stacked;
        self.named_times = self.named_times.take().or(other.named_times);
    }
}
