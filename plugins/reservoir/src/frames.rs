//! From the output's frames to the twin's states.

use graytwin_sdk::abi::reservoir::Phase;
use graytwin_sdk::abi::reservoir::Quantity::{self, *};
use graytwin_sdk::abi::{Reservoir, Well};
use graytwin_sdk::{Field, Real, Solution};

use crate::cell::{Contents, NEARLY_EMPTY, NO_LIMIT, ReservoirModel};
use crate::fluids::{BUBBLE_POINT_WIDTH, GAS, OIL, WATER};
use crate::layout::Memory;
use crate::observed::{connection_rates, flows};
use crate::saturation::Kind;
use crate::schedule::Schedule;
use crate::scheme::Method;
use crate::wells::well::WellSpec;

/// The fields that the twin reads, in the order of [`Data`].
pub const FIELDS: [Quantity; 6] = [Pressure, WaterSaturation, Polymer, GasSaturation, DissolvedGas, VaporizedOil];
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

/// A quantity's field, if it has a value for each cell and frame.
pub fn field(solution: &Solution, quantity: Quantity) -> Option<&Field> {
    let is_whole = |field: &&Field| {
        field.frames.len() == solution.times.len()
            && field.frames.iter().all(|frame| frame.len() == solution.mesh.cells())
    };
    solution.field(solution.reservoir.as_ref()?.names.get(&quantity)?).filter(is_whole)
}

impl<'a> Data<'a> {
    pub fn new(solution: &'a Solution, run: &Reservoir) -> Option<Self> {
        let has = [Phase::Oil, Phase::Water, Phase::Gas].map(|phase| run.has(phase));
        let is_mixed = has.iter().filter(|&&has| has).count() > 1;
        let of = |quantity, is_used: bool| field(solution, quantity).filter(|_| is_used);
        Some(Self {
            pressure: field(solution, Pressure)?,
            water: of(WaterSaturation, has[WATER] && is_mixed),
            polymer: field(solution, Polymer).filter(|polymer| polymer.range().1 > 0.0),
            gas: of(GasSaturation, has[GAS] && has[OIL]),
            rs: of(DissolvedGas, run.fluids.iter().any(|fluids| !fluids.live_oil.is_empty())),
            rv: of(VaporizedOil, run.fluids.iter().any(|fluids| !fluids.wet_gas.is_empty())),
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
pub fn cells_at(
    model: &ReservoirModel,
    data: &Data,
    frame: usize,
    earlier: &[f64],
    rises: &[f64],
) -> (Vec<f64>, Vec<f64>) {
    let (layout, scales) = (&model.layout, &model.scales);
    let rises = if layout.remembers[Memory::RsLimit as usize] { rises } else { &[] };
    let (mut unknowns, mut memories) = (Vec::with_capacity(layout.width() * layout.cells), Vec::new());
    let rs_limit = |cell: usize| {
        let [p, water, _, gas, rs, _] = data.at(frame, cell);
        let is_saturated = rs > model.fluid(cell).saturated_rs(p) - ROUNDING * scales.rs;
        match model.rise(rises, cell) {
            None => NO_LIMIT * scales.rs,
            Some(_) if gas > 0.0 && is_saturated => rs + 2.0 * ROUNDING * scales.rs,
            Some(_) if gas > 0.0 || 1.0 - water <= TRACE => rs,
            Some(rise) => rs + rise + MARGIN * scales.rs,
        }
    };
    for cell in 0..layout.cells {
        let ([p, water, c, gas, rs, rv], fluid) = (data.at(frame, cell), model.fluid(cell));
        let s_hc = 1.0 - water;
        let x = if fluid.is_live() && gas <= 0.0 && s_hc > TRACE {
            ((rs - fluid.saturated_rs(p).min(rs_limit(cell))) / scales.rs).min(-MARGIN)
        } else if fluid.is_wet() && s_hc - gas < 1e-6 && s_hc > TRACE {
            s_hc + (fluid.saturated_rv(p + model.functions.at(Kind::GasPressure, cell, s_hc)) - rv).max(0.0) / scales.rv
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

impl ReservoirModel {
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
                    [0.0, BUBBLE_POINT_WIDTH, 1.0 - entries[x - 1]].map(|kink| entries[x] < kink),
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
pub fn states(model: &ReservoirModel, schedule: &Schedule, run: &Reservoir, data: &Data) -> Vec<Vec<f64>> {
    let (layout, mut states) = (&model.layout, Vec::<Vec<f64>>::new());
    for frame in 0..=run.wells.len() {
        let last = frame.checked_sub(1).and_then(|interval| schedule.steps[interval].last());
        let rises = last.map(|last| schedule.rises(last)).unwrap_or_default();
        let (mut state, memories) =
            cells_at(model, data, frame, states.last().map_or(&[], |before| &before[layout.memories()..]), &rises);
        state.resize(layout.memories(), 0.0);
        state.extend(memories);
        for (at, aquifer) in run.aquifers.iter().enumerate() {
            state[layout.influx(at)] = aquifer.influx[frame];
        }
        for &(entry, value) in last.iter().flat_map(|last| &schedule.periods[last.period].shown) {
            state[layout.entry(entry)] = value;
        }
        let mut put = |spec: &WellSpec, well: &Well| {
            state[layout.bhp(spec.number)] = well.bhp;
            for completion in &well.completions {
                let Some(perforation) =
                    spec.perforations.iter().find(|perforation| perforation.cell == completion.cell)
                else {
                    continue;
                };
                let (slot, phases) = (&mut state[layout.slot(perforation.slot)..], layout.phases());
                slot[..phases].copy_from_slice(&connection_rates(completion)[..phases]);
                slot[phases] = completion.pressure.unwrap_or(well.bhp);
            }
        };
        match frame.checked_sub(1) {
            Some(interval) => {
                schedule.open_at_end(interval).for_each(|spec| put(spec, &run.wells[interval][spec.listed]))
            }
            None => {
                for spec in &schedule.periods[0].wells {
                    let is_same = |well: &&Well| well.name == run.wells[0][spec.listed].name && flows(well);
                    run.earlier_wells.iter().filter(is_same).for_each(|well| put(spec, well));
                }
            }
        }
        state.shrink_to_fit();
        states.push(state);
    }
    states
}
