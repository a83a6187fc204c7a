//! The twin's time steps, and the wells and groups of each report step.

mod downtime;
mod groups;
mod steps;
mod wells;

use std::collections::BTreeMap;

pub use downtime::{Downtime, totals_agree};
use graytwin_sdk::abi::reservoir::GuideFormula;
use graytwin_sdk::abi::{Reservoir, Well, WellControl};
use graytwin_sdk::{Control, View};
pub use steps::{TimeStep, cut_reports};
pub use wells::is_replayed;

use crate::assumptions::Reading;
use crate::cell::Medium;
use crate::controls::Offer;
use crate::wells::groups::{GroupLimit, Target};
use crate::wells::limits::{Limit, Measure};
use crate::wells::sales::Sales;
use crate::wells::{EQUAL_RATES, Flowing, NEAR_RATES};

/// One report step.
#[derive(Clone, Default)]
pub struct Period {
    pub wells: Vec<Flowing>,
    /// Those of the lowest groups first.
    pub groups: Vec<GroupLimit>,
    /// For each well, whether a guide rate follows its potential.
    pub needs_potential: Vec<bool>,
    pub formula: Option<GuideFormula>,
    pub sales: Vec<Sales>,
    /// Entries of the ledger, as the output shows them at the interval's end.
    pub shown: Vec<(usize, f64)>,
    /// The faults that SCHEDULE has changed, each with its factor.
    pub faults: Vec<(usize, f64)>,
    /// As in [`Reservoir::dissolution_rates`].
    dissolution_rates: Vec<f64>,
    /// A cell whose fluids turn surface rates into reservoir volumes, if any limit needs that.
    pub voidage_cell: Option<usize>,
}

pub struct Schedule {
    /// For each interval.
    pub steps: Vec<Vec<TimeStep>>,
    pub periods: Vec<Period>,
    pub wells: usize,
    pub slots: usize,
    pub ledger: usize,
    /// The largest rate of any well, in about reservoir volumes.
    pub rate_scale: f64,
    /// The share within which two limits on rates tie.
    pub rate_tie: f64,
    pub duration: f64,
}

/// What the config adds to a run's schedule.
#[derive(Clone, Copy)]
pub struct Options {
    /// For each [`crate::controls::Kind`].
    pub wanted: [bool; 5],
    /// The polymer in injected water where the output does not say.
    pub concentration: f64,
    pub substeps: usize,
}

/// What a schedule is made from.
pub struct Plan<'a> {
    pub run: &'a Reservoir,
    pub times: &'a [f64],
    pub time_unit: &'a str,
    pub medium: &'a Medium,
    pub options: Options,
    /// `None` for the twin's own.
    pub reading: Option<Reading>,
}

/// Gives each thing a number when it first comes up.
struct Numbers<K>(BTreeMap<K, usize>);

impl<K: Ord> Numbers<K> {
    fn of(&mut self, key: K) -> usize {
        let next = self.0.len();
        *self.0.entry(key).or_insert(next)
    }
}

/// What an entry of the ledger is for.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Account {
    WellGuide,
    GroupGuide,
    Sales,
}

struct Builder<'a> {
    plan: &'a Plan<'a>,
    steps: &'a [Vec<TimeStep>],
    offer: Offer,
    rate_scale: f64,
    wells: Numbers<&'a str>,
    slots: Numbers<(usize, usize)>,
    streams: Numbers<String>,
    ledger: Numbers<(Account, &'a str)>,
    /// Each well in each interval that has it.
    histories: BTreeMap<&'a str, Vec<(usize, &'a Well)>>,
}

pub fn flows(well: &Well) -> bool {
    (well.control != WellControl::Shut || well.is_stopped) && !well.completions.is_empty()
}

/// Oil, water and gas out of the reservoir at the interval's end.
pub fn observed_rates(well: &Well) -> [f64; 3] {
    let add = |[oil, water, gas]: [f64; 3], at: &graytwin_sdk::abi::Completion| {
        [oil + at.rates[0], water + at.rates[1], gas + at.gas_rate]
    };
    well.completions.iter().fold([0.0; 3], add)
}

impl<'a> Builder<'a> {
    fn period(&mut self, interval: usize, period: usize) -> Period {
        let run = self.plan.run;
        let mut own = Period {
            wells: (0..run.wells[interval].len()).filter_map(|listed| self.well(interval, listed, period)).collect(),
            formula: run.guide_formulas.get(interval).copied().flatten(),
            dissolution_rates: run.dissolution_rates.get(interval).cloned().unwrap_or_default(),
            faults: run
                .faults
                .iter()
                .enumerate()
                .filter_map(|(at, fault)| Some((at, *fault.factors.get(interval)?)))
                .collect(),
            ..Period::default()
        };
        self.add_groups(interval, period, &mut own);
        let of_group =
            own.groups.iter().any(|limit| matches!(limit.target, Target::Rate(Measure::Voidage) | Target::Replacement));
        let is_voidage = |limit: &Limit| matches!(limit, Limit::Rate(Measure::Voidage, _) | Limit::ObservedVoidage(_));
        let needing = own.wells.iter().find(|well| of_group || well.limits.iter().any(is_voidage));
        Period { voidage_cell: needing.map(|well| well.perforations[0].cell), ..own }
    }

    /// The scale of a rate, and its unit.
    fn rate_unit(&self, measure: Measure) -> (f64, String) {
        let units = &self.plan.run.units;
        let (scale, volume) = match measure {
            Measure::Surface(crate::fluids::GAS) => {
                (self.plan.medium.scales.volumes[crate::fluids::GAS], &units.gas_volume)
            }
            Measure::Voidage => (1.0, &units.reservoir_volume),
            _ => (1.0, &units.surface_volume),
        };
        (self.rate_scale / scale, format!("{volume}/{}", self.plan.time_unit.trim_end_matches('s')))
    }
}

impl Schedule {
    /// All readings of a run give the same controls and the same places in the state.
    pub fn new(plan: &Plan) -> (Self, Vec<Control>, Vec<View>) {
        let (run, volumes) = (plan.run, plan.medium.scales.volumes);
        let size =
            |at: &graytwin_sdk::abi::Completion| at.rates[0].abs() + at.rates[1].abs() + at.gas_rate.abs() * volumes[2];
        let rate_scale =
            run.wells.iter().flatten().map(|well| well.completions.iter().map(size).sum()).fold(0.0, f64::max);
        let (steps, reports) = steps::of_run(plan);
        let mut histories = BTreeMap::<_, Vec<_>>::new();
        for (interval, wells) in run.wells.iter().enumerate() {
            wells.iter().for_each(|well| histories.entry(well.name.as_str()).or_default().push((interval, well)));
        }
        let mut builder = Builder {
            plan,
            steps: &steps,
            offer: Offer::new(plan.options.wanted, run.first_step),
            rate_scale,
            wells: Numbers(BTreeMap::new()),
            slots: Numbers(BTreeMap::new()),
            streams: Numbers(BTreeMap::new()),
            ledger: Numbers(BTreeMap::new()),
            histories,
        };
        let mut periods = Vec::new();
        for _pass in 0..2 {
            periods =
                reports.iter().enumerate().map(|(period, &(interval, _))| builder.period(interval, period)).collect();
            builder.offer.close();
        }
        let (wells, slots, ledger) = (builder.wells.0.len(), builder.slots.0.len(), builder.ledger.0.len());
        let middles: Vec<f64> = reports.iter().map(|&(_, middle)| middle).collect();
        let (controls, views) = builder.offer.into_parts(&middles, plan.time_unit);
        let duration = plan.times[plan.times.len() - 1] - plan.times[0];
        let rate_tie = if plan.reading == Some(Reading::NearLimits) { NEAR_RATES } else { EQUAL_RATES };
        (Self { steps, periods, wells, slots, ledger, rate_scale, rate_tie, duration }, controls, views)
    }

    /// Whether any step ends between two frames.
    pub fn has_hidden_steps(&self) -> bool {
        self.steps.iter().any(|steps| steps.len() > 1)
    }

    /// An interval as one step, under the wells at its end.
    pub fn whole(&self, interval: usize) -> TimeStep {
        let steps = &self.steps[interval];
        let length = steps.iter().map(|step| step.length).sum();
        TimeStep { length, period: steps[steps.len() - 1].period, ..steps[0] }
    }

    /// How far Rs may rise in a step, by PVT region.
    pub fn rises(&self, step: &TimeStep) -> Vec<f64> {
        self.periods[step.period].dissolution_rates.iter().map(|rate| rate * step.length).collect()
    }

    /// The wells that flow at an interval's end.
    pub fn open_at_end(&self, interval: usize) -> impl Iterator<Item = &Flowing> {
        let last = &self.steps[interval][self.steps[interval].len() - 1];
        self.periods[last.period].wells.iter().filter(|well| well.is_shown)
    }
}
