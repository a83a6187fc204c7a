//! From the output's frames to the twin's states, and back.

use graytwin_sdk::abi::reservoir::{Constraint, Phase};
use graytwin_sdk::abi::{Reservoir, Well, WellControl};
use graytwin_sdk::{Field, Inputs, Real, Solution};

use crate::cell::{Contents, Medium, NEARLY_EMPTY, NO_LIMIT};
use crate::fluids::{BRIDGE, GAS, OIL, WATER};
use crate::layout::Memory;
use crate::reservoir::PolymerReservoir;
use crate::saturation::Kind;
use crate::schedule::Schedule;
use crate::scheme::Method;
use crate::wells::Flowing;
use crate::wells::limits::{Limit, Measure};

/// The fields that the twin reads, in the order of [`Data`].
pub const FIELDS: [&str; 6] = ["PRESSURE", "SWAT", "POLYMER", "SGAS", "RS", "RV"];
/// Oil with no free gas is put at least this far below its limit, so that X means Rs there.
const MARGIN: f64 = 1e-9;
/// With less oil and gas than this, the output does not tell how saturated they are.
const TRACE: f64 = 1e-4;
/// A difference in gas content within which the twin's side of a kink stands against the data's.
const NEAR: f64 = 1e-2;
/// With less water than this, a cell is dry.
const DRY: f64 = 1e-3;
/// How far the output's Rs may be from saturation, as a share, and still be taken for it.
const ROUNDING: f64 = 1e-6;

/// The output's fields. Those of what the run lacks are `None`.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub pressure: &'a Field,
    pub water: Option<&'a Field>,
    pub polymer: Option<&'a Field>,
    pub gas: Option<&'a Field>,
    pub rs: Option<&'a Field>,
    pub rv: Option<&'a Field>,
    has: [bool; 3],
}

/// The field of that name, if it has a value for each cell and frame.
pub fn field<'a>(solution: &'a Solution, name: &str) -> Option<&'a Field> {
    let is_whole = |field: &&Field| {
        field.frames.len() == solution.times.len()
            && field.frames.iter().all(|frame| frame.len() == solution.mesh.cells())
    };
    solution.field(name).filter(is_whole)
}

impl<'a> Data<'a> {
    pub fn new(solution: &'a Solution, run: &Reservoir) -> Option<Self> {
        let has = [Phase::Oil, Phase::Water, Phase::Gas].map(|phase| run.has(phase));
        let is_mixed = has.iter().filter(|&&has| has).count() > 1;
        let of = |name, is_used: bool| field(solution, name).filter(|_| is_used);
        Some(Self {
            pressure: field(solution, "PRESSURE")?,
            water: of("SWAT", has[WATER] && is_mixed),
            polymer: field(solution, "POLYMER").filter(|polymer| polymer.range().1 > 0.0),
            gas: of("SGAS", has[GAS] && has[OIL]),
            rs: of("RS", run.fluids.iter().any(|fluids| !fluids.live_oil.is_empty())),
            rv: of("RV", run.fluids.iter().any(|fluids| !fluids.wet_gas.is_empty())),
            has,
        })
    }

    pub fn fields(&self) -> [Option<&'a Field>; 6] {
        [Some(self.pressure), self.water, self.polymer, self.gas, self.rs, self.rv]
    }

    /// The value of each of [`FIELDS`].
    pub fn at(&self, frame: usize, cell: usize) -> [f64; 6] {
        let mut values = self.fields().map(|field| field.map_or(0.0, |field| field.frames[frame][cell]));
        if self.has == [false, true, false] {
            values[1] = 1.0;
        } else if self.has[GAS] && !self.has[OIL] {
            values[3] = 1.0 - values[1];
        }
        values
    }
}

/// The cells' unknowns at a frame, and what they remembered in the step that led to it. `earlier` holds the memories of
/// the frame before, and `rises` says how far Rs could rise in that step.
pub fn cells_at(medium: &Medium, data: &Data, frame: usize, earlier: &[f64], rises: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (layout, scales) = (&medium.layout, &medium.scales);
    let rises = if layout.remembers[Memory::RsLimit as usize] { rises } else { &[] };
    let (mut unknowns, mut memories) = (Vec::with_capacity(layout.width() * layout.cells), Vec::new());
    let rs_limit = |cell: usize| {
        let [p, water, _, gas, rs, _] = data.at(frame, cell);
        let is_saturated = rs > medium.fluid(cell).saturated_rs(p) - ROUNDING * scales.rs;
        match medium.rise(rises, cell) {
            None => NO_LIMIT * scales.rs,
            Some(_) if gas > 0.0 && is_saturated => rs + 2.0 * ROUNDING * scales.rs,
            Some(_) if gas > 0.0 || 1.0 - water <= TRACE => rs,
            Some(rise) => rs + rise + MARGIN * scales.rs,
        }
    };
    for cell in 0..layout.cells {
        let ([p, water, c, gas, rs, rv], fluid) = (data.at(frame, cell), medium.fluid(cell));
        let room = 1.0 - water;
        let x = if fluid.is_live() && gas <= 0.0 && room > TRACE {
            ((rs - fluid.saturated_rs(p).min(rs_limit(cell))) / scales.rs).min(-MARGIN)
        } else if fluid.is_wet() && room - gas < 1e-6 && room > TRACE {
            room + (fluid.saturated_rv(p + medium.functions.at(Kind::GasPressure, cell, room)) - rv).max(0.0)
                / scales.rv
        } else {
            gas
        };
        unknowns
            .extend([p, water].into_iter().chain(layout.has_gas.then_some(x)).chain(layout.has_polymer.then_some(c)));
    }
    for memory in Memory::ALL.into_iter().filter(|&memory| layout.remembers[memory as usize]) {
        for cell in 0..layout.cells {
            let ([p, water, c, gas, ..], known) =
                (data.at(frame.saturating_sub(1), cell), earlier.get(memories.len()).copied());
            let peak = |value: f64| known.map_or(value, |known| known.max(value));
            memories.push(match memory {
                Memory::RsLimit => rs_limit(cell),
                Memory::LeastPressure => known.map_or(p, |known| known.min(p)),
                Memory::PeakWater => peak(water),
                Memory::PeakOil => peak(1.0 - water - gas),
                Memory::PeakGas => peak(gas),
                Memory::PeakPolymer => peak(c),
            });
        }
    }
    (unknowns, memories)
}

impl Medium {
    /// Keeps in a frame's `state` what the twin had `reached` and the frame does not show: the peaks between frames, and
    /// the side of a kink on which a cell is, if it is too near that for the data to tell. An adjoint that passes through
    /// the frame would otherwise take one side's slopes for the other's.
    pub fn carry_over<T: Real>(&self, method: &Method, reached: &[T], state: &mut [T]) {
        let (layout, start) = (&self.layout, self.layout.memories());
        let is_live = self.fluids[0].is_live();
        state[layout.entry(0)..start].copy_from_slice(&reached[layout.entry(0)..start]);
        if !is_live && !layout.has_polymer && state.len() == start {
            return;
        }
        let [twin, data]: [Vec<f64>; 2] =
            [reached, state].map(|entries| entries.iter().map(|entry| entry.value()).collect());
        for cell in 0..layout.cells {
            let [of_twin, mut of_data] = [&twin, &data].map(|entries| self.contents(entries, &entries[start..], cell));
            // With next to no water, the two sides' amounts and concentrations may be many times each other.
            if layout.has_polymer && of_twin.saturations[WATER].max(of_data.saturations[WATER]) < DRY {
                for at in [1, layout.phases()].map(|at| layout.width() * cell + at) {
                    state[at] = reached[at];
                }
                of_data.c = of_twin.c;
            }
            let x = layout.width() * cell + 2;
            // The same holds for oil and gas.
            let is_empty =
                layout.has_gas && of_twin.saturations[WATER].min(of_data.saturations[WATER]) > 1.0 - 3.0 * NEARLY_EMPTY;
            let side = |entries: &[f64], contents: &Contents<f64>| {
                let limit = layout.recall(&entries[start..], Memory::RsLimit, cell);
                (
                    [0.0, BRIDGE, 1.0 - entries[x - 1]].map(|kink| entries[x] < kink),
                    limit.is_some_and(|limit| limit < self.fluid(cell).saturated_rs(contents.pressures[OIL])),
                )
            };
            let is_near = (self.gas_content(&of_twin) - self.gas_content(&of_data)).abs() < NEAR;
            let keeps_gas = is_empty || (is_live && is_near && side(&twin, &of_twin) != side(&data, &of_data));
            if is_empty {
                state[x - 1] = reached[x - 1];
                of_data.saturations = of_twin.saturations;
            }
            if keeps_gas {
                state[x] = reached[x];
            }
            for (memory, at) in layout.kept(method).zip((start + cell..).step_by(layout.cells)) {
                let [own, shown] = [&of_twin, &of_data].map(|contents| contents.remembered(memory));
                let is_record =
                    |value: f64| if memory == Memory::LeastPressure { value <= twin[at] } else { value >= twin[at] };
                // Rounding must not make a tie of it, which would count as a record.
                let clearance = (MARGIN * shown.abs()).copysign(twin[at] - own);
                state[at] = match memory {
                    Memory::RsLimit if !keeps_gas => state[at],
                    Memory::RsLimit => reached[at],
                    _ if is_record(own) == is_record(shown) => reached[at],
                    _ => {
                        let lead = reached[at] - self.contents(reached, &reached[start..], cell).remembered(memory);
                        lead + shown + if own == twin[at] { 0.0 } else { clearance }
                    }
                };
            }
        }
    }
}

/// The state at each frame, with all memories.
pub fn states(medium: &Medium, schedule: &Schedule, run: &Reservoir, data: &Data) -> Vec<Vec<f64>> {
    let (layout, mut states) = (&medium.layout, Vec::<Vec<f64>>::new());
    for frame in 0..=run.wells.len() {
        let last = frame.checked_sub(1).and_then(|interval| schedule.steps[interval].last());
        let rises = last.map(|last| schedule.rises(last)).unwrap_or_default();
        let (mut state, memories) =
            cells_at(medium, data, frame, states.last().map_or(&[], |before| &before[layout.memories()..]), &rises);
        state.resize(layout.memories(), 0.0);
        state.extend(memories);
        for (at, aquifer) in run.aquifers.iter().enumerate() {
            state[layout.influx(at)] = aquifer.influx[frame];
        }
        for &(entry, value) in last.iter().flat_map(|last| &schedule.periods[last.period].shown) {
            state[layout.entry(entry)] = value;
        }
        let mut put = |flowing: &Flowing, well: &Well| {
            state[layout.bhp(flowing.number)] = well.bhp;
            for completion in &well.completions {
                let Some(perforation) =
                    flowing.perforations.iter().find(|perforation| perforation.cell == completion.cell)
                else {
                    continue;
                };
                let (slot, phases) = (&mut state[layout.slot(perforation.slot)..], layout.phases());
                slot[..phases]
                    .copy_from_slice(&[completion.rates[OIL], completion.rates[WATER], completion.gas_rate][..phases]);
                slot[phases] = completion.pressure.unwrap_or(well.bhp);
            }
        };
        match frame.checked_sub(1) {
            Some(interval) => {
                schedule.open_at_end(interval).for_each(|flowing| put(flowing, &run.wells[interval][flowing.listed]))
            }
            None => {
                for flowing in &schedule.periods[0].wells {
                    let is_same =
                        |well: &&Well| well.name == run.wells[0][flowing.listed].name && crate::schedule::flows(well);
                    run.earlier_wells.iter().filter(is_same).for_each(|well| put(flowing, well));
                }
            }
        }
        state.shrink_to_fit();
        states.push(state);
    }
    states
}

impl PolymerReservoir {
    /// The twin's states as a run of a simulator.
    pub fn as_solution(&self, method: &Method, states: &[Vec<f64>], inputs: &impl Inputs<f64>) -> Solution {
        let (mut solution, mut run, medium) = ((*self.template).clone(), (*self.run).clone(), &self.medium);
        for field in &mut solution.fields {
            let at = FIELDS.iter().position(|name| name.eq_ignore_ascii_case(&field.name)).unwrap_or(0);
            let value = |state: &[f64], cell| {
                let own = medium.contents(state, &state[medium.layout.memories()..], cell);
                [own.pressures[OIL], own.saturations[WATER], own.c, own.saturations[GAS], own.rs, own.rv][at]
            };
            field.frames =
                states.iter().map(|state| (0..medium.layout.cells).map(|cell| value(state, cell)).collect()).collect();
        }
        for (interval, wells) in run.wells.iter_mut().enumerate() {
            let period = &self.schedule.periods[self.schedule.whole(interval).period];
            for (flowing, holder) in period.wells.iter().zip(self.holders(method, interval, states, inputs)) {
                if flowing.is_shown {
                    self.write_well(flowing, holder, &states[interval + 1], inputs, &mut wells[flowing.listed]);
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
            aquifer.influx = states.iter().map(|state| state[medium.layout.influx(at)]).collect();
        }
        for (interval, steps) in self.schedule.steps.iter().enumerate() {
            run.ministeps[interval] = steps.iter().map(|step| step.length).collect();
            run.report_steps.get_mut(interval).into_iter().flatten().for_each(|count| *count *= self.options.substeps);
        }
        (run.guessed_ministeps, run.rock, run.has_deck) = (Vec::new(), medium.rocks.laws.clone(), false);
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
        let (now, step) = (self.medium.moment(&states[interval + 1], method, inputs), self.schedule.whole(interval));
        self.run_wells(&self.well_step(&step, &now, &now, now.state)).0.into_iter().map(|own| own?.holder).collect()
    }

    fn write_well(
        &self,
        flowing: &Flowing,
        holder: Option<usize>,
        state: &[f64],
        inputs: &impl Inputs<f64>,
        well: &mut Well,
    ) {
        let (layout, by_rate) =
            (&self.medium.layout, if well.is_injector { WellControl::WaterRate } else { WellControl::LiquidRate });
        well.bhp = state[layout.bhp(flowing.number)];
        well.concentration = well.is_injector.then(|| flowing.concentration.get(inputs));
        for (completion, perforation) in well.completions.iter_mut().zip(&flowing.perforations) {
            let held = &state[layout.slot(perforation.slot)..];
            (completion.rates, completion.pressure) = ([held[OIL], held[WATER]], Some(held[layout.phases()]));
            completion.gas_rate = if layout.has_gas { held[GAS] } else { 0.0 };
        }
        if well.is_stopped {
            return;
        }
        let replay = crate::schedule::is_replayed(well).then(|| flowing.limits.len() - 1);
        let mut held_by = if holder.is_some() && holder == replay {
            (well.control, well.constraint)
        } else {
            (by_rate, Some(Constraint::Group))
        };
        for (at, limit) in flowing.limits.iter().enumerate().filter(|(at, _)| Some(*at) != replay) {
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
