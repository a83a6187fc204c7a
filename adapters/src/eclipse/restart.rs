//! The report steps of restart files, and their fields.

use std::path::Path;

use graytwin_abi::{Field, Result};

use super::case::step_number;
use super::head;
use super::records::{Entry, Kind, Records, Section, count};
use super::remarks::Remarks;
use super::units::UnitSystem;
use crate::binary::first_not_finite;
use crate::gridded::BLOWN_UP;
use crate::source::{check_count, fault, file_name};
use crate::{ReadOptions, limits, names};

/// The state at the end of one report step.
pub struct Step<'a> {
    pub arrays: Section<'a>,
    pub number: usize,
    pub time: f64,
    /// INTEHEAD.
    pub header: Vec<f64>,
}

/// Parts a file at each SEQNUM, or at each INTEHEAD that follows none.
fn sections(records: &Records) -> Vec<Section<'_>> {
    let starts =
        |before: &Entry, entry: &Entry| entry.name == "SEQNUM" || (entry.name == "INTEHEAD" && before.name != "SEQNUM");
    let parts = records.entries.chunk_by(|before, entry| !starts(before, entry));
    parts.map(|entries| Section { records, entries }).collect()
}

/// The complete steps of all files. `original_steps` numbers them anew in the run of a pinned copy.
pub fn steps<'a>(files: &'a [Records], original_steps: &[usize], remarks: &mut Remarks) -> Result<Vec<Step<'a>>> {
    let (mut steps, mut last_number): (Vec<Step>, Option<usize>) = Default::default();
    for (index, records) in files.iter().enumerate() {
        let mut sections = sections(records);
        // Not every writer marks the end of a step's solution.
        let is_whole = |last: &mut Section| {
            last.has("ENDSOL") || (!records.is_cut && !last.has("STARTSOL") && last.has("PRESSURE"))
        };
        let is_cut = sections.is_empty() | sections.pop_if(|last| !is_whole(last)).is_some() | records.is_cut;
        for arrays in sections.into_iter().filter(|arrays| arrays.has("INTEHEAD") || arrays.has("PRESSURE")) {
            let next = last_number.map_or(0, |number| number + 1);
            let mut step = Step::read(arrays, next)?;
            step.number = original_steps.get(step.number).copied().unwrap_or(step.number);
            last_number = Some(step.number);
            // A DATES that repeats START or the date before it makes a report step of no length.
            if step.number == next && steps.last().is_some_and(|before| before.time == step.time) {
                if steps.len() > 1 {
                    continue;
                }
                steps.clear();
            }
            if let Some(before) = steps.last().filter(|before| before.time >= step.time) {
                let what = format!(
                    "the time {} of report step {} does not follow {}. It may be left from an earlier run: empty the \
                     folder and run again",
                    step.time, step.number, before.time
                );
                return Err(fault(&records.path, what));
            }
            steps.push(step);
        }
        if is_cut && (steps.is_empty() || index + 1 < files.len()) {
            return Err(fault(&records.path, "is cut off inside a report step. Wait for the run, or copy it again"));
        } else if is_cut {
            let (name, whole) = (file_name(&records.path), steps.len());
            let note = format!("{name} is cut off or still being written. The {whole} complete frames are read.");
            remarks.note(&note);
            remarks.cut_off = Some(note);
        }
    }
    Ok(steps)
}

impl<'a> Step<'a> {
    fn read(arrays: Section<'a>, next_number: usize) -> Result<Self> {
        let (header, times) = (arrays.numbers("INTEHEAD")?, arrays.numbers("DOUBHEAD")?);
        let time = times.first().filter(|time| time.abs() < 1e30 && header.len() > head::ACTIVE);
        let mut time = *time.ok_or_else(|| arrays.fault("a report step lacks its INTEHEAD or the time in DOUBHEAD"))?;
        // Some writers count days even in LAB units. The start and the present as day numbers tell.
        if let Some(&[start, now]) = times.get(160..162)
            && UnitSystem::of(&header).is_some_and(|units| units.time == "hours")
            && (time - (now - start)).abs() < (time / 24.0 - (now - start)).abs()
        {
            time *= 24.0;
        }
        let sequence = arrays.numbers("SEQNUM")?;
        let stated = (!sequence.is_empty()).then(|| count(&sequence, 0)).or_else(|| step_number(&arrays.records.path));
        let number = stated.unwrap_or_else(|| count(&header, head::REPORT_STEP).max(next_number));
        Ok(Self { arrays, number, time, header })
    }

    /// The arrays of real numbers that have a value for each cell.
    fn cell_arrays(&self, cells: usize) -> impl Iterator<Item = &'a Entry> {
        let entries = self.arrays.entries;
        let solution = entries.iter().position(|entry| entry.name == "STARTSOL").map_or(entries, |at| &entries[at..]);
        let tables = ["DOUBHEAD", "SGRP", "XGRP", "SWEL", "XWEL", "SCON", "XCON"];
        solution.iter().take_while(|entry| entry.name != "ENDSOL").filter(move |entry| {
            entry.count == cells && matches!(entry.kind, Kind::Single | Kind::Double) && !tables.contains(&&*entry.name)
        })
    }

    fn cell_array(&self, name: &str, cells: usize) -> Option<&'a Entry> {
        self.cell_arrays(cells).find(|entry| entry.name == name)
    }
}

/// The wanted fields among those that every step holds, each with its name in the files.
pub fn fields(steps: &[Step], cells: usize, options: &ReadOptions, case: &Path) -> Result<Vec<(String, Field)>> {
    let mut labels: Vec<String> = Vec::new();
    for entry in steps.iter().take(1).flat_map(|first| first.cell_arrays(cells)).take(limits::FIELDS) {
        if !labels.contains(&entry.name) && steps.iter().all(|step| step.cell_array(&entry.name, cells).is_some()) {
            labels.push(entry.name.clone());
        }
    }
    if labels.is_empty() {
        return Ok(Vec::new());
    }
    let mut chosen = names::fields(&labels, options, case)?;
    // A waterflood lacks POLYMER, which is no reason to read all else.
    let is_wanted = |(_, name): &(usize, String)| options.wanted.iter().any(|wanted| wanted.eq_ignore_ascii_case(name));
    if chosen.iter().any(is_wanted) {
        chosen.retain(is_wanted);
    }
    check_count(cells.saturating_mul(chosen.len()).saturating_mul(steps.len()), case)?;
    let mut fields: Vec<_> = chosen.iter().map(|(at, name)| (labels[*at].clone(), Field::new(name, vec![]))).collect();
    for step in steps {
        let records = step.arrays.records;
        for (label, field) in &mut fields {
            let Some(entry) = step.cell_array(label, cells) else { continue };
            let values = records.numbers(entry)?;
            if let Some(cell) = first_not_finite(&values).map(|at| at + 1) {
                let what = format!("{label} is not finite in active cell {cell} of report step {}", step.number);
                return Err(fault(&records.path, format!("{what}. {BLOWN_UP}")));
            }
            field.precision = field.precision.max(records.precision(entry));
            field.frames.push(values.into());
        }
    }
    Ok(fields)
}
