//! One Clawpack frame.

use std::path::{Path, PathBuf};

use graytwin_abi::{Error, Result};
use ndarray::{ArrayD, ArrayViewD, Axis, ShapeBuilder, Slice};

use crate::axis::{simplest, uniform};
use crate::binary::{Scalar, first_not_finite};
use crate::gridded::BLOWN_UP;
use crate::number::{Number, Numbers};
use crate::source::{fault, fault_at, open_within, quoted, unreadable};
use crate::text::read_text;
use crate::{ReadOptions, limits};

const CUT_OFF: &str = "The frame is cut off: wait for the simulator, or remove this frame's files";

/// The coarsest level of a frame, on one grid.
pub struct Frame {
    pub time: Number,
    pub equations: usize,
    pub patches: usize,
    pub storage: &'static str,
    pub edges: Vec<Vec<f64>>,
    pub precision: f64,
    /// By equation, x, y, z, the first fastest.
    values: Vec<f64>,
    values_file: PathBuf,
}

struct Patch {
    level: usize,
    cells: Vec<usize>,
    low: Vec<Number>,
    width: Vec<Number>,
}

impl Patch {
    /// The shape of its values, equations first.
    fn shape(&self, equations: usize, ghosts: usize) -> Vec<usize> {
        std::iter::once(equations).chain(self.cells.iter().map(|cells| cells + 2 * ghosts)).collect()
    }

    fn size(&self, equations: usize, ghosts: usize) -> usize {
        self.shape(equations, ghosts).into_iter().fold(1, usize::saturating_mul)
    }
}

impl Frame {
    /// Reads the frame whose file of each kind (`t`, `q`, `b`) is given by `file`.
    pub fn read(file: &dyn Fn(char) -> PathBuf, options: &ReadOptions) -> Result<Self> {
        let (time_file, patch_file, binary_file) = (file('t'), file('q'), file('b'));
        let text = read_part(&time_file, options)?;
        let mut header = Lines::new(&text, &time_file);
        let time = header.number("the time")?;
        let equations = header.count("the number of equations", 1, limits::FIELDS)?;
        let count = header.count("the number of patches", 1, limits::VALUES)?;
        header.count("the number of aux arrays", 0, limits::FIELDS)?;
        let dimensions = header.count("the number of dimensions", 1, 3)?;
        // Older versions write neither the number of ghost cells nor the format.
        let ghosts = if header.is_done() { 0 } else { header.count("the number of ghost cells", 0, 100)? };
        let declared = header.next().and_then(|line| line.split_whitespace().next()).map(str::to_lowercase);

        let text = read_part(&patch_file, options)?;
        let mut lines = Lines::new(&text, &patch_file);
        let mut patches = vec![lines.patch(dimensions)?];
        let is_binary = match declared.as_deref() {
            Some("ascii") => false,
            Some("binary" | "binary32" | "binary64") => true,
            Some(other) => {
                return Err(header.fault(format!("the format {} is not read. Write ascii or binary", quoted(other))));
            }
            None => binary_file.exists() && !lines.holds_values(),
        };
        let mut printed = Numbers::default();
        loop {
            if !is_binary {
                lines.values(patches[patches.len() - 1].size(equations, 0), &mut printed)?;
            }
            if patches.len() == count {
                break;
            }
            patches.push(lines.patch(dimensions)?);
        }
        if lines.next().is_some() {
            return Err(lines.fault("holds more than its headers announce. Empty the folder and run again"));
        }

        let (storage, precision, stored, ghosts, values_file) = if is_binary {
            let size = patches.iter().map(|patch| patch.size(equations, ghosts)).fold(0, usize::saturating_add);
            let (storage, precision, stored) = read_binary(&binary_file, size, declared.as_deref())?;
            (storage, precision, stored, ghosts, binary_file)
        } else {
            ("ASCII", printed.precision(), printed.values, 0, patch_file.clone())
        };
        let (edges, values) = coarsest_level(&patches, stored, equations, ghosts)
            .ok_or_else(|| fault(&patch_file, "the coarsest patches do not tile a rectangle. Run on one patch"))?;
        Ok(Self { time, equations, patches: count, storage, edges, precision, values, values_file })
    }

    /// The values of one equation, x fastest. At its last use a lone equation is moved out.
    pub fn equation(&mut self, equation: usize, name: &str, is_last_use: bool) -> Result<Vec<f64>> {
        let values = match self.equations {
            1 if is_last_use => std::mem::take(&mut self.values),
            equations => self.values.chunks_exact(equations).map(|cell| cell[equation]).collect(),
        };
        match first_not_finite(&values) {
            Some(cell) => {
                Err(fault(&self.values_file, format!("{name} is {} in cell {cell}. {BLOWN_UP}", values[cell])))
            }
            None => Ok(values),
        }
    }
}

fn check_present(path: &Path) -> Result<()> {
    if path.exists() { Ok(()) } else { Err(fault(path, format!("is missing. {CUT_OFF}"))) }
}

fn read_part(path: &Path, options: &ReadOptions) -> Result<String> {
    check_present(path)?;
    read_text(path, options.encoding.as_deref())
}

fn read_binary(path: &Path, size: usize, declared: Option<&str>) -> Result<(&'static str, f64, Vec<f64>)> {
    check_present(path)?;
    let (file, length) = open_within(path, limits::BINARY_BYTES)?;
    // With no format line, the size tells the two widths apart.
    let is_single = declared.map_or(length == size.saturating_mul(4) as u64, |format| format == "binary32");
    let (storage, scalar) = if is_single { ("binary32", Scalar::Float(4)) } else { ("binary64", Scalar::Float(8)) };
    let expected = size.saturating_mul(scalar.width()) as u64;
    if length != expected {
        let cure = if length < expected { CUT_OFF } else { "Empty the folder and run again" };
        return Err(fault(path, format!("has {length} bytes, but its headers announce {expected}. {cure}")));
    }
    Ok((storage, scalar.precision(), scalar.read(file, size, false).map_err(|error| unreadable(path, error))?))
}

/// Joins the patches of the lowest level, without their ghost cells; `None` if they leave holes or overlap.
fn coarsest_level(
    patches: &[Patch],
    stored: Vec<f64>,
    equations: usize,
    ghosts: usize,
) -> Option<(Vec<Vec<f64>>, Vec<f64>)> {
    let level = patches.iter().map(|patch| patch.level).min()?;
    let coarse = || patches.iter().filter(move |patch| patch.level == level);
    let width = &coarse().next()?.width;
    let lowest = |axis: usize| coarse().map(|patch| patch.low[axis].value).fold(f64::INFINITY, f64::min);
    let low: Vec<f64> = (0..width.len()).map(lowest).collect();
    let start = |patch: &Patch, axis: usize| ((patch.low[axis].value - low[axis]) / width[axis].value).round() as usize;
    let end = |patch: &Patch, axis: usize| start(patch, axis).saturating_add(patch.cells[axis]);
    let cells = (0..width.len()).filter_map(|axis| coarse().map(|patch| end(patch, axis)).max());
    let shape: Vec<usize> = std::iter::once(equations).chain(cells).collect();
    if shape.iter().copied().fold(1, usize::saturating_mul)
        != coarse().map(|patch| patch.size(equations, 0)).sum::<usize>()
    {
        return None;
    }

    let edges = width.iter().zip(&low).zip(&shape[1..]).map(|((&width, &low), &cells)| {
        // The rounding of the printed width adds up over the cells.
        let length = width.value * cells as f64;
        let tolerance = (Numbers::from_iter([width]).precision() * length).min(0.01 * width.value);
        uniform(low, simplest(low + length, tolerance), cells)
    });
    if let [patch] = patches {
        return Some((edges.collect(), without_ghosts(stored, patch, equations, ghosts)));
    }

    let mut stored = &stored[..];
    let mut values = ArrayD::from_elem(shape.clone().f(), f64::NAN);
    for patch in patches {
        let own = stored.split_off(..patch.size(equations, ghosts))?;
        if patch.level == level {
            let mut own = ArrayViewD::from_shape(patch.shape(equations, ghosts).f(), own).ok()?;
            let mut target = values.view_mut();
            for (axis, cells) in patch.cells.iter().enumerate() {
                own.slice_axis_inplace(Axis(axis + 1), Slice::from(ghosts..ghosts + cells));
                target.slice_axis_inplace(Axis(axis + 1), Slice::from(start(patch, axis)..end(patch, axis)));
            }
            target.assign(&own);
        }
    }
    Some((edges.collect(), values.into_raw_vec_and_offset().0))
}

/// Closes up the rows of one patch in place.
fn without_ghosts(mut values: Vec<f64>, patch: &Patch, equations: usize, ghosts: usize) -> Vec<f64> {
    let inner = |axis: usize| patch.cells.get(axis).map_or(0..1, |cells| ghosts..ghosts + cells);
    let padded = |axis: usize| inner(axis).end + inner(axis).start;
    let (row, mut kept) = (equations * patch.cells[0], 0);
    for (j, k) in inner(2).flat_map(|k| inner(1).map(move |j| (j, k))) {
        let start = equations * (ghosts + padded(0) * (j + padded(1) * k));
        if start > kept {
            values.copy_within(start..start + row, kept);
        }
        kept += row;
    }
    values.truncate(kept);
    values
}

/// The lines of a text file that are not blank.
#[derive(Clone)]
struct Lines<'a> {
    rest: std::str::SplitInclusive<'a, char>,
    line: usize,
    path: &'a Path,
}

impl<'a> Lines<'a> {
    fn new(text: &'a str, path: &'a Path) -> Self {
        Self { rest: text.split_inclusive('\n'), line: 0, path }
    }

    fn next(&mut self) -> Option<&'a str> {
        self.rest.by_ref().inspect(|_| self.line += 1).find(|line| !line.trim().is_empty())
    }

    fn is_done(&self) -> bool {
        self.clone().next().is_none()
    }

    /// Whether values follow, and not the labelled lines of a header.
    fn holds_values(&self) -> bool {
        self.clone().next().is_some_and(|line| line.split_whitespace().all(|word| Number::parse(word).is_some()))
    }

    fn fault(&self, what: impl std::fmt::Display) -> Error {
        fault_at(self.path, self.line.max(1), what)
    }

    fn number(&mut self, what: &str) -> Result<Number> {
        let word = self.next().and_then(|line| line.split_whitespace().next());
        let word = word.ok_or_else(|| self.fault(format!("ends before {what}. {CUT_OFF}")))?;
        Number::parse(word)
            .filter(|number| number.value.abs() < 1e100)
            .ok_or_else(|| self.fault(format!("{} stands where {what} should. Write the frame again", quoted(word))))
    }

    fn count(&mut self, what: &str, least: usize, most: usize) -> Result<usize> {
        let value = self.number(what)?.value;
        if value.fract() != 0.0 || value < least as f64 || value > most as f64 {
            return Err(self.fault(format!("{what} is {value}, but must be whole and from {least} to {most}")));
        }
        Ok(value as usize)
    }

    fn patch(&mut self, dimensions: usize) -> Result<Patch> {
        self.count("the patch number", 0, usize::MAX)?;
        let level = self.count("the refinement level", 0, 100)?;
        // ForestClaw tells where the patch was computed.
        while self.clone().next().is_some_and(|line| line.contains("block_number") || line.contains("mpi_rank")) {
            self.next();
        }
        let cells =
            (0..dimensions).map(|_| self.count("the number of cells", 1, limits::VALUES)).collect::<Result<_>>()?;
        let low = (0..dimensions).map(|_| self.number("the lower edge")).collect::<Result<_>>()?;
        let width: Vec<Number> = (0..dimensions).map(|_| self.number("the cell width")).collect::<Result<_>>()?;
        if width.iter().any(|width| width.value <= 0.0) {
            return Err(self.fault("a cell width is not positive. Write the frame again"));
        }
        Ok(Patch { level, cells, low, width })
    }

    fn values(&mut self, count: usize, into: &mut Numbers) -> Result<()> {
        let (start, mut previous) = (into.values.len(), "");
        while into.values.len() - start < count {
            let found = into.values.len() - start;
            let line =
                self.next().ok_or_else(|| self.fault(format!("ends after {found} of {count} values. {CUT_OFF}")))?;
            for word in line.split_whitespace() {
                // Values have one width, so a shorter one at the very end has lost digits or its exponent.
                let unsigned = word.trim_start_matches('-');
                if unsigned.len() < previous.len() && line.ends_with(word) && line.trim_end().len() == line.len() {
                    return Err(self.fault(format!("ends within the value {}. {CUT_OFF}", quoted(word))));
                }
                previous = unsigned;
                let number = Number::parse(word);
                into.push(number.ok_or_else(|| self.fault(format!("{} is not a number. {BLOWN_UP}", quoted(word))))?);
            }
        }
        if into.values.len() - start > count {
            return Err(self.fault(format!("holds more than the {count} values announced. Write the frame again")));
        }
        Ok(())
    }
}
