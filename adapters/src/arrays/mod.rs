//! Named arrays, from whatever container, and which of them are the times, the positions and the fields.

mod fields;
pub mod frames;
mod order;

use std::path::{Path, PathBuf};

use graytwin_abi::{Assumption, Result};
use ndarray::{ArrayD, Axis};

use crate::axis::Coordinate;
use crate::calendar::{Epoch, seconds_in};
use crate::series::Series;
use crate::source::{Source, check_count, fault, file_name, has_extension, listing, quoted};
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
    /// The date from which a time counts.
    pub epoch: Option<Epoch>,
    /// What reading it so takes for granted.
    pub doubt: Option<Assumption>,
}

impl Stored {
    pub fn new(values: ArrayD<f64>, precision: f64) -> Self {
        Self { values, precision, ..Self::default() }
    }

    /// The number of axes along which it has more than one value.
    pub fn long_axes(&self) -> usize {
        self.values.shape().iter().filter(|&&length| length != 1).count()
    }

    /// With a time axis in front, for [`Self::push_frame`].
    pub fn into_first_frame(mut self) -> Self {
        self.axes.resize(self.values.ndim(), String::new());
        self.axes.insert(0, "time".into());
        self.values.insert_axis_inplace(Axis(0));
        self
    }

    /// Appends a frame, or says in what it differs. A time is brought to the first frame's unit and origin.
    pub fn push_frame(&mut self, mut next: Self) -> std::result::Result<(), String> {
        if (&next.unit, &next.epoch) != (&self.unit, &self.epoch) && !next.unit.is_empty() && !self.unit.is_empty() {
            let units = || format!("its unit, {} for {}", quoted(&next.full_unit()), quoted(&self.full_unit()));
            let (theirs, ours) = seconds_in(&next.unit).zip(seconds_in(&self.unit)).ok_or_else(units)?;
            let shift = match (&next.epoch, &self.epoch) {
                (Some(later), Some(first)) => later.seconds_after(first),
                (later, first) => (later == first).then_some(0.0),
            };
            let shift = shift.ok_or_else(units)?;
            next.values.mapv_inplace(|time| (time * theirs + shift) / ours);
        }
        if next.axes.iter().zip(&self.axes[1..]).any(|(a, b)| a != b && self.axes[1..].contains(a) && !a.is_empty()) {
            return Err("the order of its axes".into());
        }
        self.precision = self.precision.max(next.precision);
        let fits =
            next.values.shape() == &self.values.shape()[1..] && self.values.push(Axis(0), next.values.view()).is_ok();
        if fits { Ok(()) } else { Err("its shape".into()) }
    }

    fn full_unit(&self) -> String {
        self.epoch.as_ref().map_or(self.unit.clone(), |epoch| format!("{} since {}", self.unit, epoch.date))
    }
}

/// An array of real numbers, or the type of one that holds something else.
pub type Content = std::result::Result<Stored, String>;

/// Arrays by their paths, which have no slash in front.
pub type Contents = Vec<(String, Content)>;

/// The last part of a path.
pub fn leaf(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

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
    pub notes: Vec<String>,
}

impl Arrays {
    pub fn new(contents: Contents) -> Self {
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

    /// The array that is `COORDINATES[which]`, by its name or else by its attributes.
    fn coordinate(&self, which: usize, options: &ReadOptions) -> Option<usize> {
        names::coordinate(&self.labels, which, options)
            .or_else(|| self.stored.iter().position(|it| it.role == Some(which)))
    }

    /// Those of the one run among the files that each hold several arrays; and the path to name in messages. `load`
    /// is told how many numbered files there are.
    pub fn of_archives(
        source: &Source,
        is_archive: &dyn Fn(&Path) -> bool,
        load: &dyn Fn(&Path, usize) -> Result<Self>,
        options: &ReadOptions,
    ) -> Result<(Self, PathBuf)> {
        let all = Series::in_source(source, is_archive);
        let first =
            all.first().ok_or_else(|| fault(&source.folder, "holds no file of that format. Remove data.format"))?;
        let file = source.picked.as_ref().unwrap_or(&first.files[0]);
        let load = |file: &Path| load(file, first.files.len());
        let arrays = load(file)?;
        let dimensions = options.dimensions(&|which| arrays.coordinate(which, options).is_some());
        let is_frame = match arrays.coordinate(0, options) {
            Some(time) => arrays.stored[time].values.len() == 1,
            None => arrays.stored.iter().all(|stored| stored.long_axes() <= dimensions),
        };
        match (all.len(), first.files.len()) {
            (1, 2..) if is_frame => Ok((Self::stack(first, &load, options)?, source.folder.clone())),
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
        let positions: Vec<_> = (1..4).filter_map(|which| all.coordinate(which, options)).collect();
        for (_, stored) in all.stored.iter_mut().enumerate().filter(|(index, _)| !positions.contains(index)) {
            *stored = std::mem::take(stored).into_first_frame();
        }
        for file in &series.files[1..] {
            let frame = load(file)?;
            let first = file_name(&series.files[0]);
            let differs = |what: &str| fault(file, format!("differs from {first} in {what}. Write all frames alike"));
            if frame.stored.len() != all.stored.len() || (is_archive && frame.labels != all.labels) {
                return Err(differs("its arrays or grid"));
            }
            for (index, (stored, next)) in all.stored.iter_mut().zip(frame.stored).enumerate() {
                if !positions.contains(&index) {
                    stored
                        .push_frame(next)
                        .map_err(|what| differs(&format!("{}, in {what}", quoted(&all.labels[index]))))?;
                } else if stored.values != next.values {
                    return Err(differs("its arrays or grid"));
                }
                check_count(stored.values.len(), file)?;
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
