//! The keys of the config's `[data]` table.

use std::collections::BTreeMap;
use std::path::PathBuf;

use graytwin_abi::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The coordinates, in the order in which arrays are kept.
pub const COORDINATES: [&str; 4] = ["time", "x", "y", "z"];

/// How to read the simulator's output, where the files do not say it themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    /// The format, as `graytwin plugins` lists it. Without it the format is found from the files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// graytwin's name, then the name of the column, field or array in the files: `{ time = "Zeit", u = "Sw" }`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub names: BTreeMap<String, String>,
    /// The encoding of text that has no byte-order mark, such as `windows-1251` or `shift_jis`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// The decimal mark of tables, `"."` or `","`. The other mark may then group thousands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<char>,
    /// The names of the columns of a table that has no header: `["time", "x", "u"]`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    /// The order of the axes of an array, or of a wide table (rows first): `["time", "x"]`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub axes: Vec<String>,
    /// For files that hold no times: the first and the last of evenly spaced frames, or the time of every frame.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// For files that hold no positions: the two ends of the domain along x, which the cells divide evenly.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<[f64; 2]>,
    /// As `x`, for the second axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<[f64; 2]>,
    /// As `x`, for the third axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub z: Option<[f64; 2]>,
    /// The sheet of a workbook, if several hold numbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// The group of an HDF5 or NetCDF file, or the structure of a MATLAB file, that holds the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// Where the first axis of the arrays counts several runs, the index of the one to read, from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<usize>,
    /// The reservoir deck that made the run, if it does not lie beside the output or in the folder above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deck: Option<PathBuf>,
    /// A table of the wells' measured rates and pressures, in place of the deck's history.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<PathBuf>,
    /// The fields that the plugin reads; empty for all. If the files hold all of them, the rest is passed over.
    #[serde(skip)]
    pub wanted: Vec<String>,
    /// Whether a field that cannot be read is only an obstacle, as long as another can.
    #[serde(skip)]
    pub is_forgiving: bool,
}

impl ReadOptions {
    /// The ends of the domain along `COORDINATES[which]`.
    pub(crate) fn extent(&self, which: usize) -> Option<[f64; 2]> {
        [None, self.x, self.y, self.z][which]
    }

    /// The number of axes in space, at least 1: those that the files have, or whose ends are given here.
    pub(crate) fn dimensions(&self, is_in_files: &dyn Fn(usize) -> bool) -> usize {
        (1..4).filter(|&which| is_in_files(which) || self.extent(which).is_some()).count().max(1)
    }

    /// For a table whose times the reader itself has put into remarks.
    pub(crate) fn without_time_name(&self) -> Self {
        let mut options = self.clone();
        options.names.remove("time");
        options
    }

    /// `None` for a field that cannot be read, if that is forgiven. Its error then joins `faults`.
    pub(crate) fn forgive<T>(&self, outcome: Result<T>, faults: &mut Vec<Error>) -> Result<Option<T>> {
        match outcome {
            Err(error) if self.is_forgiving && error.key.is_none() => {
                faults.push(error);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// Refuses values that are wrong whatever the files hold.
    pub(crate) fn check(&self) -> Result<()> {
        self.encoding.as_deref().map(crate::text::encoding_named).transpose()?;
        if self.decimal.is_some_and(|mark| mark != '.' && mark != ',') {
            return Err(Error::config("data.decimal", "must be \".\" or \",\""));
        }
        let rises =
            |values: &[f64]| values.iter().all(|value| value.abs() < 1e300) && values.is_sorted_by(|a, b| a < b);
        if !rises(&self.times) {
            return Err(Error::config("data.times", "must be finite and rise"));
        }
        match (1..4).find(|&which| self.extent(which).is_some_and(|ends| !rises(&ends))) {
            Some(which) => {
                let key = format!("data.{}", COORDINATES[which]);
                Err(Error::config(key, "must be [low, high], finite and rising"))
            }
            None => Ok(()),
        }
    }
}
