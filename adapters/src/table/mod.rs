//! CSV and whitespace tables: long form, wide form, or a file a frame.

mod history;
mod long;
mod named;
mod sheet;
pub mod tecplot;
mod timed_columns;
mod wide;
mod workbook;
mod write;

use std::path::Path;

use graytwin_abi::{Result, Solution};

use crate::ReadOptions;
use crate::gridded::Gridded;
use crate::series::Series;
use crate::source::{Source, fault, file_name, has_extension, listing};
pub use history::read_history;
pub use named::read_named_values;
use sheet::Sheet;
pub use write::{edges_if_tabular, label, write_cells, write_wells};

const EXTENSIONS: [&str; 7] = ["csv", "tsv", "txt", "dat", "tab", "out", "prn"];

fn is_table(file: &Path) -> bool {
    let unpacked = if has_extension(file, &["gz"]) { file.with_extension("") } else { file.to_owned() };
    has_extension(&unpacked, &EXTENSIONS) || workbook::is_named_workbook(file)
}

/// Tells a solution from the logs and the other tables beside it.
fn has_solution_header(series: &Series, options: &ReadOptions) -> bool {
    Sheet::read(&series.files[0], options).is_ok_and(|sheet| {
        [long::header, wide::header, timed_columns::header].iter().any(|header| header(&sheet, options).is_some())
    })
}

pub fn claims(source: &Source, options: &ReadOptions) -> bool {
    source.picked.is_none()
        && Series::in_source(source, &is_table).iter().any(|series| has_solution_header(series, options))
}

/// Whether there is anything to try, when no format has claimed the files.
pub fn may_read(source: &Source) -> bool {
    !Series::in_source(source, &is_table).is_empty()
}

pub fn read(source: &Source, options: &ReadOptions) -> Result<Solution> {
    let series = choose(source, options)?;
    let sheet = Sheet::read(source.picked.as_ref().unwrap_or(&series.files[0]), options)?;
    let (is_numbered, cut) = (series.files.len() > 1, sheet.cut_note());
    let finish = |mut gridded: Gridded, path: &Path| {
        gridded.notes.extend(cut);
        gridded.into_solution(options, path)
    };
    let alone = || {
        if is_numbered && source.picked.is_none() {
            return Err(several_runs(source, series.files.iter().map(|file| file_name(file))));
        }
        Ok(())
    };
    if let Some(header) = timed_columns::header(&sheet, options) {
        alone()?;
        return finish(timed_columns::read(&sheet, &header, options)?, &sheet.path);
    }
    let sheet = wide::without_idle_columns(&sheet, options).unwrap_or(sheet);
    let is_wide = match (long::header(&sheet, options), wide::header(&sheet, options)) {
        // The header x, q0, q1 is one frame of two fields if anything tells the frame.
        (Some(long), Some(wide)) => {
            wide::labels_times(&wide, options) || (!is_numbered && !long::has_time(&sheet, &long, options))
        }
        (Some(_), None) => false,
        (None, wide) => wide.is_some() || !is_numbered || !options.axes.is_empty(),
    };
    if is_wide {
        alone()?;
        return finish(wide::read(&sheet, options)?, &sheet.path);
    }
    let mut samples = long::Samples::default();
    samples.add(
        &sheet,
        series.files.iter().position(|file| *file == sheet.path).map(|index| (&series, index)),
        options,
    )?;
    if !is_numbered || samples.spans_several_frames() {
        alone()?;
        return finish(samples.into_gridded("table (long form)")?, &sheet.path);
    }
    let (mut samples, mut cut) = (long::Samples::default(), None);
    for (index, file) in series.files.iter().enumerate() {
        let sheet = Sheet::read(file, options)?;
        samples.add(&sheet, Some((&series, index)), options)?;
        cut = sheet.cut_note().or(cut);
    }
    let mut gridded = samples.into_gridded("table (a file a frame)")?;
    gridded.notes.extend(cut);
    // Files with times of their own may be numbered by the simulator's steps, which are uneven.
    match series.check_complete() {
        Ok(()) => gridded.numbered = !series.is_timed(options),
        Err(gap) if gridded.coordinates[0].is_none() || series.counts_by_one() => return Err(gap),
        Err(_) => {}
    }
    gridded.into_solution(options, &source.folder)
}

fn choose(source: &Source, options: &ReadOptions) -> Result<Series> {
    let mut all = Series::in_source(source, &is_table);
    if all.len() > 1 {
        let (likely, others): (Vec<_>, _) = all.into_iter().partition(|series| has_solution_header(series, options));
        all = if likely.is_empty() { others } else { likely };
    }
    if all.len() > 1 {
        return Err(several_runs(source, all.iter().map(|series| file_name(&series.files[0]))));
    }
    all.pop().ok_or_else(|| fault(&source.folder, "holds no table such as a .csv file. Name the file itself"))
}

fn several_runs(source: &Source, names: impl Iterator<Item = String>) -> graytwin_abi::Error {
    fault(&source.folder, format!("holds several tables: {}. Name the file of the run", listing(names)))
}
