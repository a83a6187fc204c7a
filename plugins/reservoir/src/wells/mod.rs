//! The wells' equations. A well obeys the tightest of its limits, so it changes control as it would in the simulator.

pub mod groups;
pub mod guides;
mod heads;
mod inflow;
pub mod lift;
pub mod limits;
mod losses;
mod potential;
pub mod sales;
pub mod segments;

use graytwin_sdk::abi::Units;
use graytwin_sdk::abi::reservoir::Segment;
use graytwin_sdk::{Inputs, Real};
use guides::{Guide, Guiding};
use inflow::Connection;
use limits::{Limit, MeanState, Measures};

use crate::cell::{Medium, Moment};
use crate::controls::Setting;
use crate::fluids::{Fluid, GAS, OIL, WATER};
use crate::layout::Layout;
use crate::reservoir::PolymerReservoir;
use crate::schedule::{Downtime, Schedule, TimeStep};

/// Below this share of the largest rate, a limit stops a well. A stopped well still passes as much, so that it flows in
/// its own direction.
const TRICKLE: f64 = 1e-9;
/// Every rate counts by this share toward a limit, or one on oil would not hold a well while only water enters it.
const STRAY: f64 = 1e-9;
/// A phase counts as at least this share of a well's flow where its limits are compared.
const LEAST_SHARE: f64 = 1e-6;
/// Makes Newton's method bring a well that flows too fast to its limit, and not to a stop. It moves no solution.
const RELUCTANCE: f64 = 100.0;
/// A rate and a pressure limit this near each other, as a share of the run's pressures, tie within a simulator's tolerances.
/// The derivative is then between those of the two sides, as a central difference would be.
const TIE: f64 = 5e-4;
/// The rate must also be within this share of its limit, or a well with next to no drawdown would always tie.
const RATE_TIE: f64 = 1e-2;
/// Two limits on rates tie within this share. They do where a deck gives a well and its group the same number.
pub const EQUAL_RATES: f64 = 1e-4;
/// A control that changes by less than this share is of no use, so a limit that near is as good as met.
pub const NEAR_RATES: f64 = 3e-3;

#[derive(Clone)]
pub struct Perforation {
    pub cell: usize,
    /// Its index among all connections of the run.
    pub slot: usize,
    pub factor: f64,
    pub depth: f64,
    pub area: f64,
    /// Its pressure above the bottom-hole pressure at the period's end, if the output shows that.
    pub shown_head: Option<f64>,
    /// Its index among the well's segments, if that has any.
    pub segment: usize,
}

/// A well that flows during one report step.
#[derive(Clone)]
pub struct Flowing {
    /// Its index among all wells of the run, and in the interval's list in the output.
    pub number: usize,
    pub listed: usize,
    /// `None` for a producer.
    pub injects: Option<usize>,
    pub perforations: Vec<Perforation>,
    pub limits: Vec<Limit>,
    pub concentration: Setting,
    pub efficiency: f64,
    pub guide: Guide,
    pub allows_crossflow: bool,
    pub is_stopped: bool,
    pub segments: Vec<Segment>,
    pub reference_depth: f64,
    /// Where the wellbore's pressure starts; `None` means at the cells'.
    pub start_pressure: Option<f64>,
    pub downtime: Downtime,
    /// Whether the frame at the interval's end shows it flowing.
    pub is_shown: bool,
}

impl Flowing {
    /// The sign of its rates out of the reservoir.
    pub fn direction(&self) -> f64 {
        if self.injects.is_some() { -1.0 } else { 1.0 }
    }

    /// Its oil, water and gas out of the reservoir, as a state holds them.
    pub fn rates<T: Real>(&self, layout: &Layout, state: &[T]) -> [T; 3] {
        let all = self.perforations.iter().map(|perforation| layout.rates(state, perforation.slot));
        all.fold([T::zero(); 3], plus)
    }

    pub fn is_open(&self, step: &TimeStep) -> bool {
        !self.downtime.holds(step)
    }
}

/// What a step's wells see.
pub struct WellStep<'a, T, I> {
    pub medium: &'a Medium,
    pub step: &'a TimeStep,
    pub before: &'a Moment<'a, T, I>,
    /// When the mobilities are taken.
    pub lagged: &'a Moment<'a, T, I>,
    pub new: &'a [T],
    pub units: &'a Units,
    pub rate_scale: f64,
}

/// A well during a step. Its rates are positive in its own direction.
pub struct Running<T> {
    pub connections: Vec<Connection<T>>,
    pub rates: [T; 3],
    /// Those at the start of the step; and those that its limits on pressure would allow then, if a guide rate needs them.
    earlier_rates: [T; 3],
    potential: [T; 3],
    productivity: [T; 3],
    /// The scaled room under its tightest limit, which is zero at the solution.
    pub room: T,
    /// That limit's index; `None` for a group's.
    pub holder: Option<usize>,
    /// About how much further its limits let it be drawn down.
    drawdown_left: T,
    /// If a limit of zero holds it, the drawdown that would pass that limit. It is zero, but its derivative is not.
    opening: Option<T>,
}

#[inline(always)]
pub fn dot<T: Real>(left: [T; 3], right: [T; 3]) -> T {
    left[0] * right[0] + left[1] * right[1] + left[2] * right[2]
}

#[inline(always)]
pub fn plus<T: Real>(left: [T; 3], right: [T; 3]) -> [T; 3] {
    [left[0] + right[0], left[1] + right[1], left[2] + right[2]]
}

/// The lesser of two rooms, with the corner rounded.
fn rounded_least<T: Real>(first: T, second: T, width: T) -> T {
    match (first - second).value().abs() < width.value() {
        true => (first + second) * 0.5 - ((first - second).square() / width + width) * 0.25,
        false => first.min(second),
    }
}

impl<T: Real> Running<T> {
    fn limit(&mut self, holder: Option<usize>, room: T, drawdown: T) {
        if room.value() < self.room.value() {
            (self.room, self.holder, self.opening) = (room, holder, None);
        }
        self.drawdown_left = self.drawdown_left.min(drawdown);
    }

    /// `scale` is that of the limit.
    fn limit_rate(&mut self, holder: Option<usize>, weights: [T; 3], allowed: T, scale: f64, measures: &Measures<T>) {
        let (all, productivity) = (measures.scales.map(T::from), dot(weights, self.productivity));
        let total = dot(all, self.rates) / measures.rate_scale;
        if allowed.value() < TRICKLE * scale {
            let room = -total + TRICKLE;
            self.limit(holder, room, room * measures.rate_scale / dot(all, self.productivity).max(T::from(1e-30)));
            if self.room.value() == room.value() && productivity.value() > 0.0 {
                self.opening = Some(allowed / productivity);
            }
        } else if productivity.value() > 0.0 || measures.is_data {
            // A limit on what the well cannot give at all never holds it.
            let room = (allowed - dot(weights, self.rates)) / scale - total * STRAY;
            // Rooms are compared as all that the well would give besides. Otherwise a loose limit on a phase of which it
            // gives little would look tight, and Newton's method would go for it.
            let share = productivity.value() / scale / (dot(all, self.productivity).value() / measures.rate_scale);
            let weight = if measures.is_data { 1.0 } else { 1.0 / share.clamp(LEAST_SHARE, 1.0) };
            let tie = rounded_least(self.room, room * weight, total.abs() * measures.tie + f64::MIN_POSITIVE);
            self.limit(holder, room * weight, room * scale / productivity.max(T::from(1e-30)));
            if self.opening.is_none() && !measures.is_data && tie.value() < self.room.value() {
                self.room = tie;
            }
        }
    }

    /// The flow through a connection, with what a limit of zero would let through if it rose.
    fn outflow(&self, connection: &Connection<T>, direction: f64) -> [T; 3] {
        let Some(opening) = self.opening else { return connection.outflow };
        [OIL, WATER, GAS].map(|phase| connection.outflow[phase] + connection.productivity[phase] * opening * direction)
    }
}

impl<T: Real, I: Inputs<T>> WellStep<'_, T, I> {
    /// At the start of the step.
    fn mean_state<'a>(&self, fluid: &'a Fluid) -> MeanState<'a, T> {
        let mut sums = [T::zero(); 4];
        for (cell, volumes) in self.medium.grid.cells.iter().enumerate() {
            let contents = self.medium.contents(self.before.state, self.before.memories, cell);
            let pores = self.medium.pores(self.before, cell) * volumes.pore_volume;
            // With water alone, the mean is over all pores.
            let weight = pores * (-contents.saturations[WATER] + 1.0).max(T::from(1e-9));
            let terms = [T::from(1.0), contents.pressures[OIL], contents.rs, contents.rv];
            (0..4).for_each(|at| sums[at] += weight * terms[at]);
        }
        let [_, p, rs, rv] = sums.map(|sum| sum / sums[0]);
        MeanState { fluid, p, rs, rv }
    }

    /// At the start of the step.
    fn mean_pressure(&self) -> T {
        let cells = self.before.state.iter().step_by(self.medium.layout.width()).zip(&self.medium.grid.cells);
        let (sum, volume) = cells.fold((T::zero(), 0.0), |(sum, volume), (&p, cell)| {
            (sum + p * cell.pore_volume, volume + cell.pore_volume)
        });
        sum / volume
    }
}

impl PolymerReservoir {
    pub fn well_step<'a, T, I>(
        &'a self,
        step: &'a TimeStep,
        before: &'a Moment<T, I>,
        lagged: &'a Moment<T, I>,
        new: &'a [T],
    ) -> WellStep<'a, T, I> {
        WellStep {
            medium: &self.medium,
            step,
            before,
            lagged,
            new,
            units: &self.run.units,
            rate_scale: self.schedule.rate_scale,
        }
    }

    pub fn well_rates<T: Real>(&self, well: &Flowing, state: &[T]) -> [T; 3] {
        well.rates(&self.medium.layout, state)
    }

    /// A well under its own limits.
    fn run_well<T: Real>(
        &self,
        step: &WellStep<T, impl Inputs<T>>,
        well: &Flowing,
        measures: &Measures<T>,
        needs_potential: bool,
    ) -> Running<T> {
        let (inputs, scales, gravity) = (step.lagged.inputs, &self.medium.scales, self.run.units.gravity);
        let (bhp, direction, found) =
            (step.new[self.medium.layout.bhp(well.number)], well.direction(), step.heads(well));
        let (connections, productivity) = step.connections(well, bhp, &found);
        let rates = [OIL, WATER, GAS]
            .map(|phase| connections.iter().fold(T::zero(), |sum, each| sum + each.outflow[phase]) * direction);
        let potential = if needs_potential { step.potential(well, &self.run.lift_tables) } else { [T::zero(); 3] };
        let unbounded = T::from(1e3);
        let mut own = Running {
            connections,
            rates,
            earlier_rates: self.well_rates(well, step.before.state).map(|rate| rate * direction),
            potential,
            productivity,
            room: unbounded,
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
            own.room = tie.unwrap_or(own.room);
        }
        own
    }

    /// Each of the period's wells that is open in the step, and the ledger during it.
    pub fn run_wells<T: Real>(&self, step: &WellStep<T, impl Inputs<T>>) -> (Vec<Option<Running<T>>>, Vec<T>) {
        let (period, scales) = (&self.schedule.periods[step.step.period], self.medium.scales.volumes);
        let (field, zero) = (period.voidage_cell.map(|cell| step.mean_state(self.medium.fluid(cell))), T::zero());
        let voidage =
            field.map_or([[zero; 3]; 2], |field| [field.factors(field.rs, field.rv), field.factors(zero, zero)]);
        let Schedule { rate_scale, rate_tie: tie, .. } = *self.schedule;
        let measures = Measures { scales, voidage, field, rate_scale, tie, is_data: step.lagged.is_data };
        let run = |(well, &needs_potential): (&Flowing, &bool)| {
            well.is_open(step.step).then(|| self.run_well(step, well, &measures, needs_potential))
        };
        let mut running: Vec<_> = period.wells.iter().zip(&period.needs_potential).map(run).collect();
        let (layout, formula) = (&self.medium.layout, period.formula.as_ref());
        let before = &step.before.state[layout.entry(0)..layout.memories()];
        let mut guiding =
            Guiding { measures: &measures, formula, is_due: step.step.updates_guides, before, after: before.to_vec() };
        for (well, own) in period.wells.iter().zip(&running) {
            own.iter().for_each(|own| guiding.update(well.guide, own.potential));
        }
        if let Some(earlier) = step.step.earlier_period.map(|earlier| &self.schedule.periods[earlier]) {
            earlier.sales.iter().for_each(|sales| guiding.after[sales.entry] = sales.next(step, &earlier.wells));
        }
        for limit in &period.groups {
            limit.apply(&period.wells, &mut running, &mut guiding, step.lagged.inputs);
        }
        (running, guiding.after)
    }

    /// Adds what the wells take to the cells' balances, and writes their own residuals.
    pub fn add_wells<T: Real>(&self, step: &WellStep<T, impl Inputs<T>>, residual: &mut [T]) {
        let (layout, scales, new) = (&self.medium.layout, &self.medium.scales, step.new);
        let (width, phases, rate_scale) = (layout.width(), layout.phases(), self.schedule.rate_scale);
        // The unknowns of a well or connection that does not flow are held at zero.
        for at in layout.bhp(0)..layout.influx(0) {
            residual[at] = new[at] / scales.pressure;
        }
        let (running, ledger) = self.run_wells(step);
        for (at, value) in (layout.entry(0)..).zip(ledger) {
            residual[at] = (new[at] - value) / value.value().abs().max(1.0);
        }
        for (well, own) in self.schedule.periods[step.step.period].wells.iter().zip(running) {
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
            let backflow = backflow.min(backflow * RELUCTANCE);
            residual[layout.bhp(well.number)] = if well.allows_crossflow { own.room.max(backflow) } else { own.room };
        }
    }
}
