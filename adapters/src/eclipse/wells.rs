//! The wells and connections of a restart step.

use std::collections::BTreeSet;

use graytwin_abi::reservoir::{Constraint, Group, GroupTarget, Phase, features};
use graytwin_abi::{Assumption, Completion, Result, Stake, Well, WellControl};

use super::connection_order::{self, Place};
use super::deck::Deck;
use super::grid::Grid;
use super::groups::{Standing, Tree};
use super::records::{NAME_BYTES, count};
use super::remarks::Remarks;
use super::restart::Step;
use super::segments::{Bore, Segments};
use crate::source::quoted;

/// Items of INTEHEAD.
const WELLS: usize = 16;
const CONNECTION_SLOTS: usize = 17;
const NAME_STRIDE: usize = 27;

mod iwel {
    pub const CONNECTIONS: usize = 4;
    pub const GROUP: usize = 5;
    pub const KIND: usize = 6;
    pub const CONTROL: usize = 7;
    /// -1 for a well that is not shut, but through which nothing flows.
    pub const FLOW: usize = 8;
    pub const STATUS: usize = 10;
    pub const LIFT_TABLE: usize = 11;
    pub const CROSSFLOW: usize = 22;
    pub const RESPONDS_TO_GROUP: usize = 24;
    pub const GUIDE_PHASE: usize = 32;
    /// The control that WCONHIST or WCONINJH asks for; otherwise 0.
    pub const HISTORY_CONTROL: usize = 49;
    /// Its number among the wells with segments.
    pub const SEGMENTED: usize = 70;
    pub const PRESSURE_LOSSES: usize = 81;
    pub const ORDERING: usize = 98;
}

/// Items of SWEL, which holds targets, and of XWEL, which holds what flowed. That of a control is its code less 1.
mod item {
    pub const VOIDAGE: usize = 4;
    pub const BHP: usize = 6;
    pub const DEPTH: usize = 9;
    pub const LIFT: usize = 10;
    pub const LEAST_RATES: [usize; 3] = [12, 13, 82];
    pub const GREATEST_RATIOS: [usize; 3] = [14, 15, 18];
    pub const GUIDE_RATE: usize = 17;
    pub const EFFICIENCY: usize = 24;
    pub const MEASURED_BHP: usize = 55;
    pub const GUIDE_SCALING: usize = 84;
    pub const SHOWN_GUIDES: usize = 48;
    pub const PRODUCED: usize = 18;
    pub const INJECTED: usize = 22;
}

/// Values of `iwel::CONTROL`.
mod control {
    pub const OIL: usize = 1;
    pub const WATER: usize = 2;
    pub const GAS: usize = 3;
    pub const LIQUID: usize = 4;
    pub const RESV: usize = 5;
    pub const THP: usize = 6;
    pub const BHP: usize = 7;
}

const PRODUCER: usize = 1;
/// The item of ICON with a connection's segment.
const SEGMENT: usize = 14;

/// The wells of the report step that ends at a restart.
#[derive(Default)]
pub struct Wells {
    pub wells: Vec<Well>,
    pub standings: Vec<Standing>,
    pub groups: Vec<Group>,
}

/// An array with a row for each well or connection slot.
struct Rows {
    values: Vec<f64>,
    stride: usize,
}

impl Rows {
    fn row(&self, at: usize) -> &[f64] {
        &self.values[at * self.stride..][..self.stride]
    }
}

pub fn read(step: &Step, grid: &Grid, deck: &Deck, remarks: &mut Remarks) -> Result<Wells> {
    let (wells, slots) = (count(&step.header, WELLS), count(&step.header, CONNECTION_SLOTS));
    if wells == 0 {
        return Ok(Default::default());
    }
    let arrays = step.arrays;
    let needed = ["ZWEL", "IWEL", "SWEL", "XWEL", "ICON", "SCON", "XCON"];
    let missing: Vec<_> = needed.into_iter().filter(|name| !arrays.has(name)).collect();
    if !missing.is_empty() {
        remarks.obstacle(format!(
            "The restarts lack the well arrays {}. Write full restarts: RPTRST with BASIC=2 and \
             without NORST.",
            missing.join(", ")
        ));
        return Ok(Default::default());
    }
    // Each array with the item of INTEHEAD that holds its stride, and the least stride that is of use.
    let rows = |name: &str, stride_at: usize, least: usize, rows: usize| {
        let (values, stride) = (arrays.numbers(name)?, count(&step.header, stride_at));
        match stride >= least && values.len() / stride >= rows {
            true => Ok(Rows { values, stride }),
            false => Err(arrays.fault(format!("{name} of report step {} is shorter than INTEHEAD says", step.number))),
        }
    };
    let (integers, targets, flows) =
        (rows("IWEL", 24, 11, wells)?, rows("SWEL", 25, 10, wells)?, rows("XWEL", 26, 7, wells)?);
    let all = wells.saturating_mul(slots);
    let (places, factors, rates) = (rows("ICON", 32, 7, all)?, rows("SCON", 33, 2, all)?, rows("XCON", 34, 3, all)?);
    let names = arrays.words("ZWEL")?;
    let names = deck.wells.told_apart(names.iter().step_by(count(&step.header, NAME_STRIDE).max(1)).take(wells));

    let (tree, segments, mut read) = (Tree::read(step, deck)?, Segments::read(step)?, Wells::default());
    for at in 0..wells {
        let name = names.get(at).ok_or_else(|| arrays.fault("ZWEL is shorter than INTEHEAD says"))?;
        let (mut well, standing) = controls(name, integers.row(at), targets.row(at), flows.row(at), remarks);
        well.efficiency = Some(standing.efficiency * tree.efficiency(standing.group)).filter(|&share| share != 1.0);
        let place = |slot| Place { column: [places.row(slot)[1], places.row(slot)[2]], depth: factors.row(slot)[1] };
        let own = integers.row(at);
        let listed: Vec<_> = (at * slots..).take(count(own, iwel::CONNECTIONS).min(slots)).map(place).collect();
        // Segments have set the order already.
        let method = if well.is_segmented { usize::MAX } else { count(own, iwel::ORDERING) };
        for slot in connection_order::from_the_top(&listed, [own[0], own[1]], method) {
            let slot = at * slots + slot;
            well.completions.extend(completion(
                name,
                places.row(slot),
                factors.row(slot),
                rates.row(slot),
                grid,
                remarks,
            ));
        }
        if well.is_segmented {
            let bore = segments.of_well(count(own, iwel::SEGMENTED) - 1, count(own, iwel::PRESSURE_LOSSES));
            join_segments(&mut well, bore, remarks);
        }
        // One that an economic limit has closed still stands as open.
        if well.control != WellControl::Shut && well.completions.iter().any(|open| open.pressure.is_some()) {
            well.completions.retain(|open| open.pressure.is_some() || open.rates != [0.0; 2] || open.gas_rate != 0.0);
        }
        // An unset reference depth is that of the first connection.
        if well.reference_depth.abs() >= 1e19 {
            well.reference_depth = well.completions.first().map_or(0.0, |first| first.depth);
        }
        let numbers = well
            .completions
            .iter()
            .flat_map(|open| [open.factor, open.depth, open.rates[0], open.rates[1], open.gas_rate]);
        if !numbers.chain([well.bhp, well.reference_depth]).chain(well.totals.into_iter().flatten()).all(f64::is_finite)
        {
            return Err(arrays.fault(format!("well {} is not finite in report step {}", quoted(name), step.number)));
        }
        well.is_stopped = well.control == WellControl::Shut
            && well.completions.iter().any(|open| open.rates != [0.0; 2] || open.gas_rate != 0.0);
        read.wells.push(well);
        read.standings.push(standing);
    }
    read.groups = tree.limited(&mut read.wells, &read.standings, remarks);
    check_names("wells", names.iter(), remarks);
    check_names("groups", read.groups.iter().map(|group| &group.name), remarks);
    for well in read.wells.iter().filter(|well| well.control != WellControl::Shut) {
        let all = [
            (well.efficiency.is_some(), features::EFFICIENCY),
            (well.constraint.is_some(), features::CONSTRAINTS),
            (well.is_segmented, features::SEGMENTS),
            (well.injected != Phase::Water, features::PHASES),
        ];
        all.into_iter().filter(|(is_used, _)| *is_used).for_each(|(_, feature)| remarks.feature(feature));
    }
    Ok(read)
}

/// Two of one name would become one.
fn check_names<'a>(kind: &str, mut names: impl Iterator<Item = &'a String>, remarks: &mut Remarks) {
    let mut seen = BTreeSet::new();
    if let Some(name) = names.find(|name| !seen.insert(*name)) {
        remarks.obstacle(format!(
            "Several {kind} are named {} in the restarts, which keep {NAME_BYTES} letters of a name. Put the deck beside \
             the output or name it in data.deck, or give them names that differ sooner.",
            quoted(name)
        ));
    }
}

/// Gives a well its segments, and its connections their indices there in place of the deck's numbers.
fn join_segments(well: &mut Well, bore: Option<Bore>, remarks: &mut Remarks) {
    let index = |open: &Completion| bore.as_ref()?.numbers.iter().position(|&number| number == open.segment);
    let indices: Option<Vec<usize>> = well.completions.iter().map(index).collect();
    let (name, effect) = (quoted(&well.name), "The gradient leaves out the pressure that is lost there.");
    let Some((bore, indices)) = bore.zip(indices) else {
        let what = format!("The restarts do not describe the segments of well {name}. The twin gives it a plain bore.");
        return remarks.assume(Stake::Bends, what, effect, Assumption::MEASURE);
    };
    if bore.has_other_device {
        let what =
            format!("Well {name} has a segment that is shut or of an unknown kind. The twin has a plain pipe there.");
        remarks.assume(Stake::Decides, what, effect, Assumption::MEASURE);
    }
    well.completions.iter_mut().zip(indices).for_each(|(open, index)| open.segment = index);
    (well.reference_depth, well.segments) = (bore.segments[0].depth, bore.segments);
}

/// A connection from its rows of ICON, SCON and XCON; `None` unless it is open, to an active cell.
fn completion(
    well: &str,
    place: &[f64],
    factors: &[f64],
    rates: &[f64],
    grid: &Grid,
    remarks: &mut Remarks,
) -> Option<Completion> {
    let cell = grid.cell_at([1, 2, 3].map(|axis| count(place, axis))).filter(|_| count(place, 5) > 0)?;
    if place[6] > 0.0 && grid.arrays.get("SATNUM").is_some_and(|regions| regions[cell] != place[6]) {
        remarks.lacks(&format!("a saturation table of its own in well {} (item 7 of COMPDAT)", quoted(well)));
    }
    let mut completion = Completion::default();
    (completion.cell, completion.factor, completion.depth) = (cell, factors[0], factors[1]);
    (completion.rates, completion.gas_rate) = ([rates[0], rates[1]], rates[2]);
    completion.pressure = rates.get(34).copied().filter(|&pressure| pressure > 0.0);
    completion.segment = count(place, SEGMENT);
    completion.axis = count(place, 13).checked_sub(1).filter(|&axis| axis < 3 && factors.get(40) == Some(&0.0));
    completion.area =
        factors.get(2).and_then(|diameter| grid.well_area(cell, count(place, 13), 0.5 * diameter)).unwrap_or(0.0);
    Some(completion)
}

/// A well without its connections.
fn controls(name: &str, integers: &[f64], targets: &[f64], flows: &[f64], remarks: &mut Remarks) -> (Well, Standing) {
    let mut well = Well::default();
    let (kind, code, history) =
        (count(integers, iwel::KIND), count(integers, iwel::CONTROL), count(integers, iwel::HISTORY_CONTROL));
    let given = |at: usize| targets.get(at).copied().filter(|target| (0.0..1e19).contains(target));
    let positive = |at: usize| given(at).filter(|&value| value > 0.0);
    well.name = name.into();
    well.is_injector = kind > PRODUCER;
    well.injected = [(2, Phase::Oil), (4, Phase::Gas)]
        .into_iter()
        .find(|(code, _)| *code == kind)
        .map_or(Phase::Water, |(_, phase)| phase);
    well.allows_crossflow = count(integers, iwel::CROSSFLOW) > 0;
    well.is_segmented = count(integers, iwel::SEGMENTED) > 0;
    (well.reference_depth, well.bhp, well.lift) =
        (targets[item::DEPTH], flows[item::BHP], given(item::LIFT).unwrap_or(0.0));
    well.totals = (flows.len() > item::INJECTED + 2)
        .then(|| [0, 1, 2].map(|at| flows[item::PRODUCED + at] - flows[item::INJECTED + at]));
    well.shown_guides = super::guides::shown(flows, item::SHOWN_GUIDES).filter(|_| !well.is_injector);
    well.guide_rate = positive(item::GUIDE_RATE).map(|rate| {
        let target = match count(integers, iwel::GUIDE_PHASE) {
            _ if well.is_injector => GroupTarget::Injection(well.injected),
            6 => GroupTarget::Voidage,
            code => super::guides::target(code).unwrap_or(GroupTarget::Liquid),
        };
        (rate * positive(item::GUIDE_SCALING).unwrap_or(1.0), target)
    });

    // Flow writes a producer's target of zero as no target at all, even while it holds the well.
    let is_zero = (control::OIL..=control::RESV).contains(&code) && history == 0 && given(code - 1).is_none();
    let has_zero_target = is_zero || (control::OIL..=control::LIQUID).contains(&code) && given(code - 1) == Some(0.0);
    let is_open = count(integers, iwel::STATUS) > 0 || (has_zero_target && integers[iwel::FLOW] == -1.0);
    // Under history control all observed rates stand as targets, but only one of them binds.
    let applies = |of: usize| {
        (history == 0 || history == of)
            && (!well.is_injector || of == control::RESV || of == well.injected as usize + 1)
    };
    let rate = |of: usize| given(of - 1).or((is_zero && is_open && of == code).then_some(0.0)).filter(|_| applies(of));
    (well.oil_limit, well.water_limit, well.gas_limit, well.liquid_limit, well.voidage_limit) =
        (rate(control::OIL), rate(control::WATER), rate(control::GAS), rate(control::LIQUID), rate(control::RESV));
    if history == control::RESV && !well.is_injector {
        (well.voidage_limit, well.observed_voidage) = (None, Some([0, 1, 2].map(|at| given(at).unwrap_or(0.0))));
    }
    if history > 0 {
        let rate = |at: usize| given(at).filter(|_| !well.is_injector || at == well.injected as usize);
        well.measured = [rate(0), rate(1), rate(2), positive(item::MEASURED_BHP)];
    }
    well.bhp_limit = given(item::BHP);
    let lift_table = count(integers, iwel::LIFT_TABLE);
    well.thp_limit = positive(control::THP - 1).filter(|_| history == 0 && (lift_table > 0 || code == control::THP));
    if is_open {
        (well.control, well.constraint) = holder(&well, code, integers[iwel::CONTROL] == -1.0);
    }
    if item::LEAST_RATES.iter().chain(&item::GREATEST_RATIOS).any(|&at| positive(at).is_some()) {
        remarks.assume(
            Stake::ShowsInFit,
            "Wells have economic limits (WECON). In the twin, wells and connections close when they did in the run.",
            "The gradient holds only for changes too small to move a closing to another time step.",
            Assumption::MEASURE,
        );
    }
    let standing = Standing {
        group: count(integers, iwel::GROUP).checked_sub(1),
        efficiency: positive(item::EFFICIENCY).unwrap_or(1.0),
        responds: history == 0 && integers.get(iwel::RESPONDS_TO_GROUP) != Some(&0.0),
        rates: [flows[0], flows[1], flows[2]],
        // With two phases, Flow leaves out an injector's. Water has about its volume at the surface.
        voidage: if flows[item::VOIDAGE] == 0.0 { flows[1] } else { flows[item::VOIDAGE] },
        lift_table,
    };
    (well, standing)
}

/// What holds an open well.
fn holder(well: &Well, code: usize, is_under_group: bool) -> (WellControl, Option<Constraint>) {
    let by_rate = if well.is_injector { WellControl::WaterRate } else { WellControl::LiquidRate };
    match code {
        _ if is_under_group => (by_rate, Some(Constraint::Group)),
        control::OIL if well.oil_limit.is_some() => (WellControl::OilRate, None),
        control::WATER if well.water_limit.is_some() => (WellControl::WaterRate, None),
        control::LIQUID if well.liquid_limit.is_some() => (WellControl::LiquidRate, None),
        control::BHP if well.bhp_limit.is_some() => (WellControl::Bhp, None),
        control::GAS if well.gas_limit.is_some() => (by_rate, Some(Constraint::GasRate)),
        control::RESV if well.voidage_limit.is_some() || well.observed_voidage.is_some() => {
            (by_rate, Some(Constraint::Voidage))
        }
        control::THP => (WellControl::Bhp, Some(Constraint::Thp)),
        control::BHP => (WellControl::Bhp, Some(Constraint::Unknown)),
        _ => (by_rate, Some(Constraint::Unknown)),
    }
}
