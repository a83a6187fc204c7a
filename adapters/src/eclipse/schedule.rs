//! What happens in each interval between two restarts.

use graytwin_abi::reservoir::Constraint;
use graytwin_abi::{Reservoir, Result};

use super::deck::{Deck, LiftTables};
use super::grid::Grid;
use super::guides::{self, Formula};
use super::remarks::Remarks;
use super::restart::Step;
use super::summary::Summary;
use super::units::UnitSystem;
use super::{head, wells};
use crate::source::quoted;

/// The item of DOUBHEAD with DRSDT.
const DISSOLUTION_RATE: usize = 25;
/// Report steps between two restarts.
const MOST_REPORTS: usize = 100_000;

pub fn fill(
    steps: &[Step],
    summary: &Summary,
    deck: &Deck,
    grid: &Grid,
    run: &mut Reservoir,
    remarks: &mut Remarks,
) -> Result<()> {
    let Some(first) = steps.first() else { return Ok(()) };
    run.first_step = first.number;
    if first.number > 0 && first.time > 0.0 && first.arrays.has("XCON") {
        run.earlier_wells = wells::read(first, grid, deck, &mut Remarks::default())?.wells;
    }
    let mut tables = LiftTables::default();
    for step in &steps[1..] {
        let mut read = wells::read(step, grid, deck, remarks)?;
        for (well, standing) in read.wells.iter_mut().zip(&read.standings).filter(|(well, _)| well.thp_limit.is_some())
        {
            well.lift_table = tables.find(deck, standing.lift_table, well.is_injector, step.number.saturating_sub(1));
        }
        for well in &read.wells {
            let under = match well.constraint {
                Some(Constraint::Thp) if well.lift_table.is_none() => "THP control, with no VFP table at hand",
                Some(Constraint::Unknown) => "a control that the output does not explain",
                _ => continue,
            };
            remarks.note(format!("Well {} is at times under {under}. It is then replayed.", quoted(&well.name)));
        }
        run.wells.push(read.wells);
        run.groups.push(read.groups);
        run.guide_formulas.push(if let Formula::Known(formula) = guides::formula(step)? {
            Some(formula)
        } else {
            None
        });
    }
    deck.schedule_faults(&mut run.faults, steps[1..].iter().map(|step| step.number.saturating_sub(1)));
    run.lift_tables = tables.tables;
    if run.groups.iter().all(Vec::is_empty) {
        run.groups.clear();
    }
    if run.groups.is_empty() || run.guide_formulas.iter().all(Option::is_none) {
        run.guide_formulas.clear();
    }
    let times: Vec<f64> = steps.iter().map(|step| step.time).collect();
    let reports: Vec<usize> =
        steps.windows(2).map(|pair| pair[1].number.saturating_sub(pair[0].number).max(1)).collect();
    if reports.iter().map(|reports| reports - 1).sum::<usize>() > MOST_REPORTS {
        return Err(first.arrays.fault(format!("leaves out over {MOST_REPORTS} report steps")));
    }
    summary.fill(&times, &reports, run, remarks);
    for (wells, step) in run.wells.iter_mut().zip(&steps[1..]).filter(|_| deck.has("POLYMER")) {
        for well in wells.iter_mut().filter(|well| well.is_injector && well.concentration.is_none()) {
            well.concentration = deck.injected_concentration(&well.name, step.number.saturating_sub(1));
        }
    }
    Ok(())
}

/// For each interval, the limits on the rise of Rs. A restart holds only the first region's.
pub fn dissolution_rates(steps: &[Step], deck: &Deck) -> Result<Vec<Vec<f64>>> {
    let of_step = |step: &Step| {
        let first = step.arrays.numbers("DOUBHEAD")?.get(DISSOLUTION_RATE).copied();
        let Some(first) = first.filter(|rate| (0.0..1e19).contains(rate) && step.arrays.has("RS")) else {
            return Ok(Vec::new());
        };
        // Flow writes gas and oil in one unit here.
        let system = UnitSystem::of(&step.header).filter(|_| head::is_flows(&step.header));
        let first = first / system.map_or(1.0, |system| system.gas_in_liquid);
        Ok(deck.regional_dissolution_rates(step.number.saturating_sub(1)).unwrap_or(vec![first]))
    };
    let rates = steps.iter().skip(1).map(of_step).collect::<Result<Vec<_>>>()?;
    Ok(if rates.iter().all(Vec::is_empty) { Vec::new() } else { rates })
}
