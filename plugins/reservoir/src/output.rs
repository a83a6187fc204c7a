//! The twin's states as a run of a simulator.

use graytwin_sdk::abi::reservoir::Constraint;
use graytwin_sdk::abi::{Well, WellControl};
use graytwin_sdk::{Inputs, Solution};

use crate::fluids::{GAS, OIL, WATER};
use crate::frames::FIELDS;
use crate::observed::is_replayed;
use crate::scheme::Method;
use crate::twin::BlackOil;
use crate::wells::limits::{Limit, Measure};
use crate::wells::well::WellSpec;

impl BlackOil {
    pub fn as_solution(&self, method: &Method, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        let (mut solution, mut run, model) = ((*self.template).clone(), (*self.run).clone(), &self.model);
        for field in &mut solution.fields {
            let at =
                FIELDS.iter().position(|&quantity| run.name(quantity).eq_ignore_ascii_case(&field.name)).unwrap_or(0);
            let value = |state: &[f64], cell| {
                let own = model.contents(state, &state[model.layout.memories()..], cell);
                [own.pressures[OIL], own.saturations[WATER], own.c, own.saturations[GAS], own.rs, own.rv][at]
            };
            field.frames =
                states.iter().map(|state| (0..model.layout.cells).map(|cell| value(state, cell)).collect()).collect();
        }
        for (interval, wells) in run.wells.iter_mut().enumerate() {
            let period = &self.schedule.periods[self.schedule.whole(interval).period];
            for (spec, holder) in period.wells.iter().zip(self.holders(method, interval, states, inputs)) {
                if spec.is_shown {
                    self.write_well(spec, holder, &states[interval + 1], inputs, &mut wells[spec.listed]);
                }
            }
        }
        // The totals are the simulator's. They are kept only where they tell when a well closed.
        if self.schedule.periods.iter().flat_map(|period| &period.wells).all(|well| !well.downtime.is_inferred) {
            run.wells.iter_mut().flatten().for_each(|well| well.totals = None);
        }
        for (interval, groups) in run.groups.iter_mut().enumerate() {
            let limits = &self.schedule.periods[self.schedule.whole(interval).period].groups;
            groups
                .iter_mut()
                .flat_map(|group| &mut group.limits)
                .zip(limits)
                .for_each(|(limit, own)| limit.value = own.value.get(inputs));
        }
        for (at, aquifer) in run.aquifers.iter_mut().enumerate() {
            aquifer.influx = states.iter().map(|state| state[model.layout.influx(at)]).collect();
        }
        for (interval, steps) in self.schedule.steps.iter().enumerate() {
            run.ministeps[interval] = steps.iter().map(|step| step.length).collect();
            run.report_steps.get_mut(interval).into_iter().flatten().for_each(|count| *count *= self.options.substeps);
        }
        (run.guessed_ministeps, run.rock, run.has_deck) = (Vec::new(), model.rocks.laws.clone(), false);
        solution.reservoir = Some(run);
        solution
    }

    /// For each well at an interval's end, the index of the limit that holds it; `None` for a group's.
    fn holders(
        &self,
        method: &Method,
        interval: usize,
        states: &[Vec<f64>],
        inputs: &impl Inputs<f64>,
    ) -> Vec<Option<usize>> {
        let (now, step) = (self.model.moment(&states[interval + 1], method, inputs), self.schedule.whole(interval));
        self.well_states(&self.well_step(&step, &now, &now, now.state)).0.into_iter().map(|own| own?.holder).collect()
    }

    fn write_well(
        &self,
        spec: &WellSpec,
        holder: Option<usize>,
        state: &[f64],
        inputs: &impl Inputs<f64>,
        well: &mut Well,
    ) {
        let (layout, by_rate) =
            (&self.model.layout, if well.is_injector { WellControl::WaterRate } else { WellControl::LiquidRate });
        well.bhp = state[layout.bhp(spec.number)];
        well.concentration = well.is_injector.then(|| spec.concentration.get(inputs));
        for (completion, perforation) in well.completions.iter_mut().zip(&spec.perforations) {
            let held = &state[layout.slot(perforation.slot)..];
            (completion.rates, completion.pressure) = ([held[OIL], held[WATER]], Some(held[layout.phases()]));
            completion.gas_rate = if layout.has_gas { held[GAS] } else { 0.0 };
        }
        if well.is_stopped {
            return;
        }
        let replay = is_replayed(well).then(|| spec.limits.len() - 1);
        let mut held_by = if holder.is_some() && holder == replay {
            (well.control, well.constraint)
        } else {
            (by_rate, Some(Constraint::Group))
        };
        for (at, limit) in spec.limits.iter().enumerate().filter(|(at, _)| Some(*at) != replay) {
            let (place, setting, control, constraint) = match *limit {
                Limit::Bhp(pressure) => (&mut well.bhp_limit, pressure, WellControl::Bhp, None),
                Limit::Thp { pressure, .. } => (&mut well.thp_limit, pressure, WellControl::Bhp, Some(Constraint::Thp)),
                Limit::Rate(Measure::Surface(OIL), rate) => (&mut well.oil_limit, rate, WellControl::OilRate, None),
                Limit::Rate(Measure::Surface(WATER), rate) => {
                    (&mut well.water_limit, rate, WellControl::WaterRate, None)
                }
                Limit::Rate(Measure::Surface(_), rate) => {
                    (&mut well.gas_limit, rate, by_rate, Some(Constraint::GasRate))
                }
                Limit::Rate(Measure::Liquid, rate) => (&mut well.liquid_limit, rate, WellControl::LiquidRate, None),
                Limit::Rate(_, rate) => (&mut well.voidage_limit, rate, by_rate, Some(Constraint::Voidage)),
                Limit::ObservedVoidage(rates) => {
                    well.observed_voidage = Some(rates.map(|rate| rate.get(inputs)));
                    (&mut None, rates[OIL], by_rate, Some(Constraint::Voidage))
                }
            };
            *place = Some(setting.get(inputs));
            if holder == Some(at) {
                held_by = (control, constraint);
            }
        }
        (well.control, well.constraint) = held_by;
    }
}
