//! What the output shows of a well.

use graytwin_sdk::abi::reservoir::Constraint;
use graytwin_sdk::abi::{Completion, Reservoir, Well, WellControl};

use crate::fluids::{GAS, OIL, WATER, plus};
use crate::wells::limits::Measure;

pub fn flows(well: &Well) -> bool {
    (well.control != WellControl::Shut || well.is_stopped) && !well.completions.is_empty()
}

/// Oil, water and gas out of a connection's cell at the interval's end.
pub fn connection_rates(completion: &Completion) -> [f64; 3] {
    [completion.rates[OIL], completion.rates[WATER], completion.gas_rate]
}

/// Their sum over a well.
pub fn observed_rates(well: &Well) -> [f64; 3] {
    well.completions.iter().map(connection_rates).fold([0.0; 3], plus)
}

/// Whether the twin cannot tell how what held the well would respond.
pub fn is_replayed(well: &Well) -> bool {
    well.constraint == Some(Constraint::Unknown)
        || (well.constraint == Some(Constraint::Thp) && well.lift_table.is_none())
}

/// Its limits on rates, with history control of reservoir volume as one on the observed oil.
pub fn rate_limits(well: &Well) -> impl Iterator<Item = (Measure, f64)> {
    let all = [
        (Measure::Surface(WATER), well.water_limit),
        (Measure::Surface(OIL), well.oil_limit),
        (Measure::Liquid, well.liquid_limit),
        (Measure::Surface(GAS), well.gas_limit),
        (Measure::Voidage, well.voidage_limit.or(well.observed_voidage.map(|rates| rates[OIL]))),
    ];
    all.into_iter().filter_map(|(measure, limit)| Some((measure, limit?)))
}

/// The rate that holds it, if one of its own does.
pub fn holding(well: &Well) -> Option<Measure> {
    match (well.constraint, well.control) {
        (Some(Constraint::GasRate), _) => Some(Measure::Surface(GAS)),
        (Some(Constraint::Voidage), _) => Some(Measure::Voidage),
        (None, WellControl::OilRate) => Some(Measure::Surface(OIL)),
        (None, WellControl::WaterRate) => Some(Measure::Surface(WATER)),
        (None, WellControl::LiquidRate) => Some(Measure::Liquid),
        _ => None,
    }
}

/// The well at the start of an interval.
pub fn earlier<'a>(run: &'a Reservoir, interval: usize, well: &Well) -> Option<&'a Well> {
    let wells = interval.checked_sub(1).map_or(&run.earlier_wells, |before| &run.wells[before]);
    wells.iter().find(|other| other.name == well.name)
}

/// What has passed through a well in an interval, if the output says.
pub fn passed(run: &Reservoir, interval: usize, well: &Well) -> Option<[f64; 3]> {
    let is_start_known = interval > 0 || run.first_step == 0 || !run.earlier_wells.is_empty();
    let then = earlier(run, interval, well).map_or(is_start_known.then_some([0.0; 3]), |before| before.totals)?;
    let now = well.totals?;
    Some([OIL, WATER, GAS].map(|component| (now[component] - then[component]) / well.efficiency.unwrap_or(1.0)))
}

/// Whether a well that a surface rate holds has passed as much as that rate gives over `span`, or one that is shut nothing.
pub fn totals_agree(run: &Reservoir, interval: usize, well: &Well, span: f64) -> bool {
    let Some(passed) = passed(run, interval, well) else { return false };
    let (found, rate) = match (holding(well), observed_rates(well)) {
        _ if !flows(well) => return passed == [0.0; 3],
        (Some(Measure::Surface(component)), rates) => (passed[component], rates[component]),
        (Some(Measure::Liquid), rates) => (passed[OIL] + passed[WATER], rates[OIL] + rates[WATER]),
        _ => return true,
    };
    (found - rate * span).abs() <= 1e-3 * found.abs()
}
