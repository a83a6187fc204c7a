//! The twin's time steps, and the wells and groups of each report step.

mod builder;
mod downtime;
mod groups;
mod period;
mod steps;
mod wells;

use std::collections::BTreeMap;

use builder::{Builder, Numbers};
pub use builder::{Options, Plan};
use graytwin_sdk::abi::Reservoir;
use graytwin_sdk::{Control, View};
use period::Period;
pub use steps::cut_reports;

use crate::alternative::Alternative;
use crate::controls::Offer;
use crate::time_step::TimeStep;
use crate::wells::groups::Target;
use crate::wells::limits::{EQUAL_RATES, Limit, Measure, NEAR_RATES};
use crate::wells::well::WellSpec;

pub struct Schedule {
    /// For each interval.
    pub steps: Vec<Vec<TimeStep>>,
    pub periods: Vec<Period>,
    pub wells: usize,
    pub slots: usize,
    pub group_state: usize,
    /// The largest rate of any well, in about reservoir volumes.
    pub rate_scale: f64,
    /// The share within which two limits on rates tie.
    pub rate_tie: f64,
    pub duration: f64,
}

impl Builder<'_> {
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
}

impl Schedule {
    /// The twin and all its alternatives give the same controls and the same places in the state.
    pub fn new(plan: &Plan) -> (Self, Vec<Control>, Vec<View>) {
        let (run, volumes) = (plan.run, plan.model.scales.volumes);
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
            group_state: Numbers(BTreeMap::new()),
            histories,
        };
        let mut periods = Vec::new();
        for _pass in 0..2 {
            periods =
                reports.iter().enumerate().map(|(period, &(interval, _))| builder.period(interval, period)).collect();
            builder.offer.close();
        }
        let (wells, slots, group_state) = (builder.wells.0.len(), builder.slots.0.len(), builder.group_state.0.len());
        let middles: Vec<f64> = reports.iter().map(|&(_, middle)| middle).collect();
        let (controls, views) = builder.offer.into_parts(&middles, plan.time_unit);
        let duration = plan.times[plan.times.len() - 1] - plan.times[0];
        let rate_tie = if plan.alternative == Some(Alternative::NearLimits) { NEAR_RATES } else { EQUAL_RATES };
        (Self { steps, periods, wells, slots, group_state, rate_scale, rate_tie, duration }, controls, views)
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

    /// For each connection whose factor follows from the permeability: its cell, and the axis along which the well runs.
    pub fn connection_axes(&self, run: &Reservoir) -> Vec<Option<(usize, usize)>> {
        let mut axes = vec![None; self.slots];
        for (interval, wells) in run.wells.iter().enumerate() {
            for well in &self.periods[self.whole(interval).period].wells {
                for (perforation, completion) in well.perforations.iter().zip(&wells[well.listed].completions) {
                    axes[perforation.slot] = completion.axis.map(|axis| (completion.cell, axis));
                }
            }
        }
        axes
    }

    /// The wells that flow at an interval's end.
    pub fn open_at_end(&self, interval: usize) -> impl Iterator<Item = &WellSpec> {
        let last = &self.steps[interval][self.steps[interval].len() - 1];
        self.periods[last.period].wells.iter().filter(|well| well.is_shown)
    }
}
