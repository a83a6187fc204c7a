//! Ministeps, injected concentrations and the times at which wells were shut, from the summary files.

use graytwin_abi::{Reservoir, Result, Well};

use super::case::Case;
use super::ministeps::{self, Row};
use super::records::{Records, count};
use super::remarks::Remarks;
use crate::source::file_name;

#[derive(Default)]
pub struct Summary {
    /// Whether the run continues another.
    pub is_restart: bool,
    /// The wells that have a WCIR.
    injectors: Vec<String>,
    /// The owners of the vectors that are zero while a well is shut, the most telling first.
    watched: Vec<String>,
    rows: Vec<Row>,
}

/// Whether two times differ by no more than single precision, printed with 8 digits, allows.
fn coincide(a: f64, b: f64) -> bool {
    (a - b).abs() <= 2e-7 * a.abs()
}

impl Summary {
    pub fn read(case: &Case, remarks: &mut Remarks) -> Result<Self> {
        let mut summary = Self::default();
        let Some(path) = &case.specification else { return Ok(summary) };
        let records = Records::open_whole(path)?;
        let specification = records.all();
        summary.is_restart = specification.words("RESTART")?.iter().any(|part| !part.is_empty());
        let keywords = specification.words("KEYWORDS")?;
        let owners = specification.words(if specification.has("NAMES") { "NAMES" } else { "WGNAMES" })?;
        let column = |wanted: &str| keywords.iter().position(|keyword| keyword == wanted);
        let time = column("TIME").filter(|_| owners.len() == keywords.len());
        let time = time.ok_or_else(|| specification.fault("has no vector TIME, or no names of wells"))?;
        let columns_of =
            |wanted: &'static str| (0..keywords.len()).filter(|&at| keywords[at] == wanted).collect::<Vec<_>>();
        let (length, waters, mut columns) = (column("TIMESTEP"), columns_of("WWIR"), Vec::new());
        for polymer in columns_of("WCIR") {
            summary.injectors.push(owners[polymer].clone());
            columns.push((polymer, waters.iter().copied().find(|&water| owners[water] == owners[polymer])));
        }
        let telling = [columns_of("WBHP"), columns_of("WMCTL")].concat();
        summary.watched = telling.iter().map(|&at| owners[at].clone()).collect();
        if case.summaries.is_empty() {
            remarks.note_mismatch(format!("{} has no UNSMRY or S0001 beside it.", file_name(path)));
        }
        for path in &case.summaries {
            let records = Records::open(path)?;
            let (mut starts_report, mut number) = (true, None);
            for entry in &records.entries {
                starts_report |= entry.name == "SEQHDR";
                if entry.name == "MINISTEP" {
                    number = Some(count(&records.numbers(entry)?, 0));
                }
                if entry.name != "PARAMS" {
                    continue;
                }
                let values = records.numbers(entry)?;
                if values.len() != keywords.len() || !values[time].is_finite() {
                    return Err(records.all().fault("has a row that does not fit the SMSPEC file"));
                }
                let rates = columns.iter().map(|&(polymer, water)| (values[polymer], water.map(|at| values[at])));
                let length = length.map(|at| values[at]);
                summary.rows.push(Row {
                    time: values[time],
                    length,
                    number: number.take(),
                    starts_report,
                    rates: rates.collect(),
                    are_shut: telling.iter().map(|&at| values[at] == 0.0).collect(),
                });
                starts_report = false;
            }
        }
        // Newer Flows count from 1. Where the first ministep has no row, their RUNTIMEI tells.
        let is_first =
            |row: &Row| row.length.map_or(row.time <= ministeps::FIRST_STEP, |length| coincide(length, row.time));
        if summary
            .rows
            .first()
            .is_some_and(|row| row.number > Some(0) && (is_first(row) || specification.has("RUNTIMEI")))
        {
            summary.rows.iter_mut().for_each(|row| row.number = row.number.map(|number| number.saturating_sub(1)));
        }
        Ok(summary)
    }

    pub fn injects_polymer(&self) -> bool {
        self.rows.iter().flat_map(|row| &row.rates).any(|(polymer, _)| *polymer > 0.0)
    }

    /// Gives each interval between `times` its ministeps, and each of its injectors a concentration. `reports` holds the
    /// number of report steps in each.
    pub fn fill(&self, times: &[f64], reports: &[usize], reservoir: &mut Reservoir, remarks: &mut Remarks) {
        let even = |(ends, &reports): (&[f64], &usize)| vec![(ends[1] - ends[0]) / reports as f64; reports];
        reservoir.ministeps = times.windows(2).zip(reports).map(even).collect();
        if reports.iter().any(|&reports| reports > 1) {
            reservoir.report_steps = reports.iter().map(|&reports| vec![1; reports]).collect();
        }
        if times.len() < 2 {
            return;
        }
        if self.rows.is_empty() {
            (reservoir.guessed_ministeps, reservoir.guessed_ministep_counts) = ((0..reports.len()).collect(), true);
            return remarks.note(
                "There are no summary data, so each report step is taken for one ministep. Add TIMESTEP to the SUMMARY \
                 section.",
            );
        }
        let mut rest = &self.rows[..];
        let mut before = take_until(&mut rest, times[0]).last().map(|row| (row.number, row.length));
        before = before.or(self.is_restart.then_some((None, None)));
        for (interval, ends) in times.windows(2).enumerate() {
            let rows = take_until(&mut rest, ends[1]);
            if !rows.last().is_some_and(|last| coincide(ends[1], last.time)) {
                remarks.obstacle(format!(
                    "The summary has no row at time {}, where a restart is, so the ministeps are unknown from there. \
                     It is cut off or from another run: wait for the run, or copy its files again.",
                    ends[1]
                ));
                return;
            }
            let found = ministeps::between(rows, [ends[0], ends[1]], before);
            before =
                rows.last().map(|row| (row.number, found.by_row.last().and_then(|lengths| lengths.last().copied())));
            if found.are_guessed {
                reservoir.guessed_ministeps.push(interval);
                reservoir.guessed_ministep_counts |= found.count_is_guessed;
                remarks
                    .note("The summary leaves out some ministeps (RPTONLY or SUMTHIN), so their lengths are guessed.");
            }
            let mut counts: Vec<usize> = Vec::new();
            for (row, lengths) in rows.iter().zip(&found.by_row) {
                match counts.last_mut() {
                    Some(count) if !row.starts_report => *count += lengths.len(),
                    _ => counts.push(lengths.len()),
                }
            }
            if let Some(known) = reservoir.report_steps.get_mut(interval) {
                // Where the summary does not mark them, all ministeps go to the last report step.
                *known = if counts.len() == known.len() {
                    counts
                } else {
                    [vec![0; known.len() - 1], vec![counts.iter().sum()]].concat()
                };
            }
            reservoir.ministeps[interval] = found.by_row.concat();
            let shows_every_step = !found.are_guessed && found.by_row.iter().all(|lengths| lengths.len() <= 1);
            for well in &mut reservoir.wells[interval] {
                well.concentration = well.is_injector.then(|| self.concentration(well, rows)).flatten();
                well.downtime = self.downtime(well, rows, &found.by_row, ends[0]).filter(|_| shows_every_step);
            }
        }
        if let Some(last) = rest.last() {
            let (end, read) = (last.time, times[times.len() - 1]);
            remarks.note_mismatch(format!(
                "The summary goes on to time {end}, but the restarts, and so the twin, end at {read}."
            ));
        }
    }

    /// `lengths` holds the ministeps that lead to each row, from the time `start` on.
    fn downtime(&self, well: &Well, rows: &[Row], lengths: &[Vec<f64>], start: f64) -> Option<Vec<[f64; 2]>> {
        let column = self.watched.iter().position(|name| *name == well.name)?;
        let (mut spans, mut time) = (Vec::<[f64; 2]>::new(), start);
        for (row, lengths) in rows.iter().zip(lengths) {
            let end = time + lengths.iter().sum::<f64>();
            match spans.last_mut() {
                _ if !row.are_shut[column] => {}
                Some(last) if last[1] == time => last[1] = end,
                _ => spans.push([time, end]),
            }
            time = end;
        }
        Some(spans)
    }

    fn concentration(&self, well: &Well, rows: &[Row]) -> Option<f64> {
        let column = self.injectors.iter().position(|name| *name == well.name)?;
        let final_rate = -well.completions.iter().map(|open| open.rates[1]).sum::<f64>();
        rows.iter().rev().enumerate().find_map(|(age, row)| {
            let (polymer, water) = row.rates[column];
            let water = water.or((age == 0).then_some(final_rate)).filter(|&water| water > 0.0)?;
            Some(polymer / water).filter(|ratio| ratio.is_finite())
        })
    }
}

/// Takes the rows up to a report time off the front.
fn take_until<'a>(rows: &mut &'a [Row], end: f64) -> &'a [Row] {
    let belongs = |&at: &usize| {
        // A tiny first ministep of the next report step may round to the same time.
        let is_next = at > 0 && rows[at].starts_report && coincide(end, rows[at - 1].time);
        !is_next && (rows[at].time < end || coincide(end, rows[at].time))
    };
    let taken;
    (taken, *rows) = rows.split_at((0..rows.len()).take_while(belongs).count());
    taken
}
