//! The wells' equations. A well obeys the tightest of its limits, so it changes control as it would in the simulator.

use graytwin_sdk::{Inputs, Real};

use crate::cell::Moment;
use crate::fluids::{GAS, OIL, WATER, dot};
use crate::schedule::Schedule;
use crate::time_step::TimeStep;
use crate::twin::BlackOil;
use crate::wells::guides::Guiding;
use crate::wells::lift;
use crate::wells::limits::{Limit, Measures};
use crate::wells::state::{WellState, rounded_least};
use crate::wells::step::WellStep;
use crate::wells::well::{Rescaling, WellSpec};

/// Weights the condition of no backflow, so that Newton's method takes a well that flows too fast to its limit and not
/// to a stop. The solution does not depend on it.
const BACKFLOW_WEIGHT: f64 = 100.0;
/// A rate limit and a pressure limit are both active if they are this near, as a share of the run's range of pressure:
/// a simulator's tolerances cannot tell them apart. The derivative is then
/// between those of the two sides, as a central difference would be.
const TIE: f64 = 5e-4;
/// The rate must also be within this share of its limit, or a well with next to no drawdown would always tie.
const RATE_TIE: f64 = 1e-2;

impl BlackOil {
    pub fn well_step<'a, T, I>(
        &'a self,
        step: &'a TimeStep,
        before: &'a Moment<T, I>,
        lagged: &'a Moment<T, I>,
        new: &'a [T],
    ) -> WellStep<'a, T, I> {
        WellStep {
            model: &self.model,
            step,
            before,
            lagged,
            new,
            units: &self.run.units,
            rate_scale: self.schedule.rate_scale,
        }
    }

    /// A well under its own limits.
    fn well_state<T: Real>(
        &self,
        step: &WellStep<T, impl Inputs<T>>,
        well: &WellSpec,
        measures: &Measures<T>,
        needs_potential: bool,
    ) -> WellState<T> {
        let (inputs, scales, gravity) = (step.lagged.inputs, &self.model.scales, self.run.units.gravity);
        let (bhp, direction, found) =
            (step.new[self.model.layout.bhp(well.number)], well.direction(), step.heads(well));
        let (connections, productivity) = step.connections(well, bhp, &found);
        let rates = [OIL, WATER, GAS]
            .map(|phase| connections.iter().fold(T::zero(), |sum, each| sum + each.outflow[phase]) * direction);
        let potential = if needs_potential { step.potential(well, &self.run.lift_tables) } else { [T::zero(); 3] };
        let unbounded = T::from(1e3);
        let mut own = WellState {
            connections,
            rates,
            earlier_rates: well.rates(&self.model.layout, step.before.state).map(|rate| rate * direction),
            potential,
            productivity,
            slack: unbounded,
            holder: None,
            opening: None,
            drawdown_left: unbounded * scales.pressure,
        };
        for (at, limit) in well.limits.iter().enumerate() {
            if let Some((measure, allowed)) = measures.allowed(limit, inputs) {
                let weights = measures.weights(measure, well.injects.is_some());
                own.limit_rate(Some(at), weights, allowed, measures.scale(measure), measures);
            }
        }
        let (by_rates, mut by_pressures) = (own.drawdown_left, unbounded * scales.pressure);
        for (at, limit) in well.limits.iter().enumerate() {
            let bound = match *limit {
                Limit::Thp { table, lift, pressure } => {
                    let table = &self.run.lift_tables[table];
                    lift::pressure(table, rates, pressure.get(inputs), lift)
                        - found.density * (gravity * (table.depth - well.reference_depth))
                }
                Limit::Bhp(pressure) => pressure.get(inputs),
                _ => continue,
            };
            let drawdown = (bhp - bound) * direction;
            own.limit(Some(at), drawdown / scales.pressure, drawdown);
            by_pressures = by_pressures.min(drawdown);
        }
        let [by_rates, by_pressures] = [by_rates, by_pressures].map(|drawdown| drawdown / scales.pressure);
        if own.opening.is_none() && by_rates.value().abs().max(by_pressures.value().abs()) < 2.0 * TIE {
            // A change of rate moves the pressure around the well too, so it counts by the whole drawdown.
            let volumes = scales.volumes.map(T::from);
            let near = dot(rates, volumes) / dot(productivity, volumes);
            let reach = ((step.mean_pressure() - bhp) * direction / near).min(T::from(100.0)).max(T::from(1.0));
            let width = (near * reach * (RATE_TIE / scales.pressure)).min(T::from(TIE));
            let tie = (near.value() > 0.0).then(|| rounded_least(by_rates * reach, by_pressures, width));
            own.slack = tie.unwrap_or(own.slack);
        }
        own
    }

    /// Each of the period's wells that is open in the step, and the group state during it.
    pub fn well_states<T: Real>(&self, step: &WellStep<T, impl Inputs<T>>) -> (Vec<Option<WellState<T>>>, Vec<T>) {
        let (period, scales) = (&self.schedule.periods[step.step.period], self.model.scales.volumes);
        let (field, zero) = (period.voidage_cell.map(|cell| step.mean_state(self.model.fluid(cell))), T::zero());
        let voidage =
            field.map_or([[zero; 3]; 2], |field| [field.factors(field.rs, field.rv), field.factors(zero, zero)]);
        let Schedule { rate_scale, rate_tie: tie, .. } = *self.schedule;
        let measures = Measures { scales, voidage, field, rate_scale, tie, is_data: step.lagged.is_data };
        let run = |(well, &needs_potential): (&WellSpec, &bool)| {
            well.is_open(step.step).then(|| self.well_state(step, well, &measures, needs_potential))
        };
        let mut well_states: Vec<_> = period.wells.iter().zip(&period.needs_potential).map(run).collect();
        let (layout, formula) = (&self.model.layout, period.formula.as_ref());
        let before = &step.before.state[layout.entry(0)..layout.memories()];
        let mut guiding =
            Guiding { measures: &measures, formula, is_due: step.step.updates_guides, before, after: before.to_vec() };
        for (well, own) in period.wells.iter().zip(&well_states) {
            own.iter().for_each(|own| guiding.update(well.guide, own.potential));
            if let Some(Rescaling { frame, entry, weights }) = well.rescaling
                && well.perforations[0].follows.is_some()
                && step.step.start == self.template.times[frame]
            {
                guiding.after[entry] = step.excess_factor(well, weights, &self.frames[frame]);
            }
        }
        if let Some(earlier) = step.step.earlier_period.map(|earlier| &self.schedule.periods[earlier]) {
            earlier.sales.iter().for_each(|sales| guiding.after[sales.entry] = sales.next(step, &earlier.wells));
        }
        for limit in &period.groups {
            limit.apply(&period.wells, &mut well_states, &mut guiding, step.lagged.inputs);
        }
        (well_states, guiding.after)
    }

    /// Adds what the wells take to the cells' balances, and writes their own residuals.
    pub fn add_wells<T: Real>(&self, step: &WellStep<T, impl Inputs<T>>, residual: &mut [T]) {
        let (layout, scales, new) = (&self.model.layout, &self.model.scales, step.new);
        let (width, phases, rate_scale) = (layout.width(), layout.phases(), self.schedule.rate_scale);
        // The unknowns of a well or connection that does not flow are held at zero.
        for at in layout.bhp(0)..layout.influx(0) {
            residual[at] = new[at] / scales.pressure;
        }
        let (well_states, group_state) = self.well_states(step);
        for (at, value) in (layout.entry(0)..).zip(group_state) {
            residual[at] = (new[at] - value) / value.value().abs().max(1.0);
        }
        for (well, own) in self.schedule.periods[step.step.period].wells.iter().zip(well_states) {
            let Some(own) = own else { continue };
            let time = step.step.length * well.efficiency;
            for (connection, perforation) in own.connections.iter().zip(&well.perforations) {
                let (cell, slot) = (width * perforation.cell, layout.slot(perforation.slot));
                let outflow = own.outflow(connection, well.direction());
                for phase in 0..phases {
                    residual[cell + phase] += outflow[phase] * time;
                    residual[slot + phase] =
                        (new[slot + phase] - outflow[phase]) * (scales.volumes[phase] / rate_scale);
                }
                if layout.has_polymer {
                    residual[cell + phases] += outflow[WATER] * connection.concentration * time;
                }
                residual[slot + phases] = (new[slot + phases] - connection.pressure) / scales.pressure;
            }
            // A well that cannot flow at its pressure limit stops, and does not turn round.
            let backflow = -dot(own.rates, scales.volumes.map(T::from)) / rate_scale;
            let backflow = backflow.min(backflow * BACKFLOW_WEIGHT);
            residual[layout.bhp(well.number)] = if well.allows_crossflow { own.slack.max(backflow) } else { own.slack };
        }
    }
}
