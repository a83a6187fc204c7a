//! A table of what was measured at the wells.

use std::collections::BTreeMap;
use std::path::Path;

use graytwin_abi::{Reservoir, Result};

use super::sheet::{Row, Sheet};
use crate::ReadOptions;
use crate::names::position;
use crate::source::{fault, listing, quoted};

/// In the order of a well's measurements.
const COLUMNS: [&str; 4] = ["oil", "water", "gas", "bhp"];
/// A row belongs to a restart that is within this share of the interval before it.
const NEAR: f64 = 1e-2;

/// Puts the table's measurements in place of the deck's. `times` are those of the frames.
pub fn read_history(path: &Path, options: &ReadOptions, times: &[f64], run: &mut Reservoir) -> Result<()> {
    let sheet = Sheet::read(path, options)?;
    let columns = |row: Row| {
        let labels = row.labels();
        let values = COLUMNS.map(|name| position(&labels, name));
        Some((position(&labels, "time")?, position(&labels, "well")?, values, row)).filter(|_| values != [None; 4])
    };
    let cure = "has no header with `time`, `well` and one of `oil`, `water`, `gas` and `bhp`. Add one above the rows";
    let (time, owner, values, header) =
        sheet.header_candidates().into_iter().find_map(columns).ok_or_else(|| fault(path, cure))?;
    run.wells.iter_mut().flatten().for_each(|well| well.measured = [None; 4]);
    let mut lines = BTreeMap::new();
    for row in sheet.body(&header)? {
        let (time, name) =
            (sheet.number(row, time, "time")?.value, row.labels().into_iter().nth(owner).unwrap_or_default());
        let is_near = |ends: &[f64]| (time - ends[1]).abs() <= NEAR * (ends[1] - ends[0]);
        let Some(interval) = times.windows(2).position(is_near) else {
            let what =
                format!("has the time {time}, at which the run has no restart. Use the ends of its report steps");
            return Err(sheet.fault(row, what));
        };
        let wells = run.wells.get_mut(interval).map_or(&mut [][..], |wells| wells);
        let Some(at) = wells.iter().position(|well| well.name.eq_ignore_ascii_case(&name)) else {
            let known = listing(wells.iter().map(|well| &well.name));
            return Err(sheet.fault(row, format!("names {}, but the wells at that time are {known}", quoted(&name))));
        };
        if let Some(first) = lines.insert((interval, at), row.line) {
            return Err(sheet.fault(row, format!("has the well and the time of line {first}. Remove one")));
        }
        for (measured, (label, column)) in wells[at].measured.iter_mut().zip(COLUMNS.into_iter().zip(values)) {
            let Some(column) = column.filter(|&column| !row.cell(column).is_empty()) else { continue };
            *measured = Some(sheet.number(row, column, label)?.value);
            if measured.is_some_and(|value| value < 0.0) {
                return Err(sheet.fault(row, format!("has a negative `{label}`. Write injection as positive too")));
            }
        }
    }
    Ok(())
}
