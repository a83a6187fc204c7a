//! A cell's properties: from its unknowns to what it holds and what drives flow out of it.
//!
//! With gas, one unknown X stands for all three of the simulators' alternatives, so that a switch of variables is only a
//! kink. From 0 up to 1 - S_w it is S_g. Below, there is no free gas, and X is how far Rs is below saturation. Above,
//! there is no oil, and the excess is how far Rv is below saturation. Both are in shares of their scales.

use std::sync::Arc;

use graytwin_sdk::{Inputs, Real};

use crate::closures::{Law, Laws};
use crate::fluids::{Fluid, GAS, OIL, Volume, WATER};
use crate::grid::Grid;
use crate::layout::{Layout, Memory};
use crate::multipliers::Multipliers;
use crate::polymer::Polymer;
use crate::rock::{Load, Rocks};
use crate::saturation::{Kind, SaturationFunctions};
use crate::scheme::Method;

/// A cell counts as holding at least this much oil or gas that can be below saturation. Without that X would have no
/// equation in water, and one with a fold where oil first enters.
pub const NEARLY_EMPTY: f64 = 3e-3;
/// The limit on Rs, in its scales, where there is none.
pub const NO_LIMIT: f64 = 1e3;

/// How much each unknown varies over the run.
#[derive(Clone, Copy)]
pub struct Scales {
    pub pressure: f64,
    pub saturation: f64,
    pub gas: f64,
    pub concentration: f64,
    pub adsorption: f64,
    pub rs: f64,
    pub rv: f64,
    /// About the reservoir volume of a surface unit of each component.
    pub volumes: [f64; 3],
}

impl Scales {
    /// Whether a pressure is that of a well or a connection that does not flow. Newton's method leaves it only near zero.
    pub fn is_unset(&self, pressure: f64) -> bool {
        pressure.abs() < 1e-6 * self.pressure
    }
}

/// The rock and the fluids in it.
#[derive(Clone)]
pub struct ReservoirModel {
    pub grid: Arc<Grid>,
    pub fluids: Arc<Vec<Fluid>>,
    pub functions: Arc<SaturationFunctions>,
    pub rocks: Rocks,
    /// `None` unless the rock is among the controls.
    pub multipliers: Option<Arc<Multipliers>>,
    pub polymer: Option<Polymer>,
    pub layout: Layout,
    pub laws: Laws,
    pub scales: Scales,
}

/// What a cell's unknowns mean. Arrays are by phase.
pub struct Contents<T> {
    pub saturations: [T; 3],
    pub pressures: [T; 3],
    pub volumes: [Volume<T>; 3],
    pub rs: T,
    pub rv: T,
    pub c: T,
    /// A nearly empty cell is topped up to [`NEARLY_EMPTY`]. This is how much oil and gas that addition lacks of being
    /// saturated, per unit of pores.
    pub lacks: [T; 2],
}

impl<T: Copy> Contents<T> {
    /// The quantity whose limit or extreme a memory holds.
    pub fn remembered(&self, memory: Memory) -> T {
        match memory {
            Memory::RsLimit => self.rs,
            Memory::LeastPressure => self.pressures[OIL],
            Memory::PeakWater => self.saturations[WATER],
            Memory::PeakOil => self.saturations[OIL],
            Memory::PeakGas => self.saturations[GAS],
            Memory::PeakPolymer => self.c,
        }
    }
}

/// What drives one phase out of a cell.
#[derive(Clone, Copy)]
pub struct PhaseFlow<T> {
    pub pressure: T,
    pub density: T,
    /// Its own component at the surface, per unit of transmissibility and drive.
    pub mobility: T,
    /// The same for what it carries: gas in oil, polymer in water, oil in gas.
    pub carried: T,
}

impl<T: Real> PhaseFlow<T> {
    #[inline(always)]
    pub fn values(&self) -> PhaseFlow<f64> {
        let [pressure, density, mobility, carried] =
            [self.pressure, self.density, self.mobility, self.carried].map(T::value);
        PhaseFlow { pressure, density, mobility, carried }
    }
}

/// What is the same for all cells at one time.
pub struct Moment<'a, T, I> {
    pub state: &'a [T],
    pub memories: &'a [T],
    pub method: &'a Method,
    pub inputs: &'a I,
    /// Whether the state is data, and the closures perhaps still far from sound. An inferred relative permeability is
    /// then not cut off at zero, so that the first fit stays linear.
    pub is_data: bool,
    /// The scheme's resistance, and what the adsorption closure gives at no polymer.
    pub resistance: T,
    pub bare_adsorption: T,
}

/// The parts of X: below no gas, free gas, and above the hydrocarbon saturation `s_hc`.
#[inline(always)]
fn split_gas_variable<T: Real>(fluid: &Fluid, x: T, s_hc: T) -> [T; 3] {
    let (below, free) = if fluid.is_live() && x.value() < 0.0 { (x, T::zero()) } else { (T::zero(), x) };
    if fluid.is_wet() && free.value() > s_hc.value() { [below, s_hc, free - s_hc] } else { [below, free, T::zero()] }
}

impl ReservoirModel {
    /// A state with its own memories.
    pub fn moment<'a, T: Real, I: Inputs<T>>(
        &self,
        state: &'a [T],
        method: &'a Method,
        inputs: &'a I,
    ) -> Moment<'a, T, I> {
        let bare = if self.laws.has_polymer {
            inputs.closure(self.laws.index(Law::Adsorption), [T::zero()])
        } else {
            T::zero()
        };
        let resistance = if method.has_resistance() { inputs.parameter(0) / self.scales.adsorption } else { T::zero() };
        Moment {
            state,
            memories: &state[self.layout.memories()..],
            method,
            inputs,
            is_data: false,
            resistance,
            bare_adsorption: bare,
        }
    }

    #[inline(always)]
    pub fn fluid(&self, cell: usize) -> &Fluid {
        &self.fluids[self.grid.cells[cell].pvt_region]
    }

    /// The balance of what a phase carries, if it carries anything.
    #[inline(always)]
    pub fn carried_by(&self, phase: usize) -> Option<usize> {
        match phase {
            OIL => self.fluids[0].is_live().then_some(GAS),
            WATER => self.layout.has_polymer.then_some(self.layout.phases()),
            _ => self.fluids[0].is_wet().then_some(OIL),
        }
    }

    /// The `_inline` forms are for the loops over all cells. Other callers share one copy, which keeps the build short.
    #[inline(never)]
    pub fn contents<T: Real>(&self, state: &[T], memories: &[T], cell: usize) -> Contents<T> {
        self.contents_inline(state, memories, cell)
    }

    #[inline(always)]
    pub fn contents_inline<T: Real>(&self, state: &[T], memories: &[T], cell: usize) -> Contents<T> {
        let (own, fluid, zero) = (&state[self.layout.width() * cell..], self.fluid(cell), T::zero());
        let (p, water) = (own[0], own[1]);
        let water_pressure = p - self.functions.at(Kind::WaterPressure, cell, water);
        let oil = if fluid.is_live() { (zero, zero) } else { fluid.plain(OIL, p) };
        let mut contents = Contents {
            saturations: [-water + 1.0, water, zero],
            pressures: [p, water_pressure, p],
            volumes: [oil, fluid.plain(WATER, water_pressure), (T::from(1.0), zero)],
            rs: zero,
            rv: zero,
            lacks: [zero; 2],
            c: if self.layout.has_polymer { own[self.layout.phases()] } else { zero },
        };
        if self.layout.has_gas {
            self.add_gas(&mut contents, own[2], self.layout.recall(memories, Memory::RsLimit, cell), cell);
        }
        contents
    }

    fn add_gas<T: Real>(&self, contents: &mut Contents<T>, x: T, rs_limit: Option<T>, cell: usize) {
        let (fluid, p, s_hc) = (self.fluid(cell), contents.pressures[OIL], contents.saturations[OIL]);
        let [below, gas, above] = split_gas_variable(fluid, x, s_hc);
        if s_hc.value() < NEARLY_EMPTY {
            let capacity = -s_hc + NEARLY_EMPTY;
            contents.lacks = [above * capacity, below * (-capacity / self.scales.volumes[GAS])];
        }
        (contents.saturations[GAS], contents.saturations[OIL]) = (gas, contents.saturations[OIL] - gas);
        contents.pressures[GAS] = p + self.functions.at(Kind::GasPressure, cell, gas);
        if fluid.is_live() {
            let saturated = fluid.saturated_rs(p);
            contents.rs = rs_limit.map_or(saturated, |limit| saturated.min(limit)) + below * self.scales.rs;
            contents.volumes[OIL] = match below.value() < 0.0 {
                true => fluid.oil(p, contents.rs),
                false => fluid.oil_beside_gas(p, contents.rs, gas, (saturated - contents.rs) / self.scales.rs),
            };
        }
        contents.rv = fluid.saturated_rv(contents.pressures[GAS]) - above * self.scales.rv;
        contents.volumes[GAS] = fluid.gas(contents.pressures[GAS], contents.rv);
    }

    #[inline(always)]
    pub fn load<T: Real>(&self, state: &[T], memories: &[T], cell: usize) -> Load<T> {
        let (own, recall) = (&state[self.layout.width() * cell..], |memory| self.layout.recall(memories, memory, cell));
        Load {
            pressure: own[0],
            least_pressure: recall(Memory::LeastPressure).map_or(own[0], |least| own[0].min(least)),
            most_water: recall(Memory::PeakWater).map_or(own[1], |peak| own[1].max(peak)),
        }
    }

    /// The factor on the pore volume.
    #[inline(never)]
    pub fn pores<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, cell: usize) -> T {
        self.pores_inline(now, cell)
    }

    #[inline(always)]
    fn pores_inline<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, cell: usize) -> T {
        let load = self.load(now.state, now.memories, cell);
        let mut pores = self.rocks.pores(cell, &load);
        if self.laws.inferred_rocks > 0 {
            pores = pores * now.inputs.closure(self.laws.pores(self.rocks.region(cell)), [load.pressure]);
        }
        self.multipliers.as_ref().map_or(pores, |multipliers| pores * multipliers.on_pores(now.inputs, cell))
    }

    pub fn porosity<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, cell: usize) -> T {
        let volumes = &self.grid.cells[cell];
        self.pores(now, cell) * (volumes.pore_volume / volumes.bulk_volume)
    }

    #[inline(always)]
    pub fn deck_laws(&self, method: &Method) -> Option<&Polymer> {
        self.polymer.as_ref().filter(|_| method.has_deck_laws)
    }

    /// Whether a closure stands for a law that nothing states, and is not only a correction to one.
    pub fn has_unknown_law(&self) -> bool {
        self.laws.inferred_regions + self.laws.inferred_rocks > 0 || (self.laws.has_polymer && self.polymer.is_none())
    }

    /// Per volume of rock.
    #[inline(always)]
    fn adsorbed<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, c: T) -> T {
        let learned = now.inputs.closure(self.laws.index(Law::Adsorption), [c]) - now.bare_adsorption;
        self.deck_laws(now.method).map_or(learned, |laws| learned + laws.adsorbed(c))
    }

    /// The concentration that sets the adsorption.
    #[inline(always)]
    fn adsorbing<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, cell: usize, c: T) -> T {
        self.layout.recall(now.memories, Memory::PeakPolymer, cell).map_or(c, |peak| c.max(peak))
    }

    /// The oil, water and gas in a cell's pores, per unit of them.
    #[inline(always)]
    pub fn per_pore_volume<T: Real>(&self, contents: &Contents<T>) -> [T; 3] {
        let held = |phase: usize| contents.saturations[phase] * contents.volumes[phase].0;
        if !self.layout.has_gas {
            return [held(OIL), held(WATER), T::zero()];
        }
        let (oil, gas) = (held(OIL), held(GAS));
        [oil + gas * contents.rv - contents.lacks[0], held(WATER), gas + oil * contents.rs - contents.lacks[1]]
    }

    /// Adds `sign` times what a cell holds to its balances.
    #[inline(always)]
    pub fn add_stored<T: Real>(
        &self,
        now: &Moment<T, impl Inputs<T>>,
        cell: usize,
        contents: &Contents<T>,
        sign: f64,
        balances: &mut [T],
    ) {
        let (volumes, phases) = (&self.grid.cells[cell], self.layout.phases());
        let pores = self.pores_inline(now, cell) * (sign * volumes.pore_volume);
        let held = self.per_pore_volume(contents);
        for component in 0..phases {
            balances[component] += held[component] * pores;
        }
        if self.layout.has_polymer {
            let accessible = now.inputs.closure(self.laws.index(Law::Accessible), [contents.c]);
            let accessible = accessible * self.deck_laws(now.method).map_or(1.0, Polymer::accessible);
            // With no water at all, c would have no equation.
            let solved = held[WATER].max(T::from(1e-10)) * pores * accessible * contents.c;
            balances[phases] += solved
                + (-pores + sign * volumes.bulk_volume) * self.adsorbed(now, self.adsorbing(now, cell, contents.c));
        }
    }

    /// The factor on water's mobility, and the polymer's as a share of it.
    #[inline(always)]
    fn polymer_factors<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, cell: usize, arguments: [T; 3]) -> (T, T) {
        let (c, closure) = (arguments[2], |law| now.inputs.closure(self.laws.index(law), arguments));
        let (mut water, mut polymer) = (closure(Law::WaterFactor), closure(Law::PolymerRatio));
        if let Some(laws) = self.deck_laws(now.method) {
            let [of_water, of_polymer, _] = laws.factors(c, self.adsorbed(now, self.adsorbing(now, cell, c)));
            (water, polymer) = (water * of_water, polymer * of_polymer);
        } else if now.method.is_irreversible {
            // The closure has the resistance of what c alone would leave on the rock.
            let resistance = |c: T| (self.adsorbed(now, c) * now.resistance + 1.0).max(T::from(0.1));
            water = water * resistance(c) / resistance(self.adsorbing(now, cell, c));
        }
        (water, polymer)
    }

    /// The mobility of water at an injector, over that between cells.
    pub fn injector_ratio<T: Real>(&self, now: &Moment<T, impl Inputs<T>>, contents: &Contents<T>) -> T {
        if !self.laws.has_polymer {
            return T::from(1.0);
        }
        let arguments = [contents.saturations[WATER], contents.pressures[OIL], contents.c];
        let learned = now.inputs.closure(self.laws.index(Law::InjectorRatio), arguments);
        self.deck_laws(now.method).map_or(learned, |laws| learned * laws.factors(contents.c, T::zero())[2])
    }

    /// The flow of each phase.
    #[inline(never)]
    pub fn flows<T: Real>(
        &self,
        now: &Moment<T, impl Inputs<T>>,
        cell: usize,
        contents: &Contents<T>,
    ) -> [PhaseFlow<T>; 3] {
        self.flows_inline(now, cell, contents)
    }

    #[inline(always)]
    pub fn flows_inline<T: Real>(
        &self,
        now: &Moment<T, impl Inputs<T>>,
        cell: usize,
        contents: &Contents<T>,
    ) -> [PhaseFlow<T>; 3] {
        let Contents { saturations, pressures, volumes, rs, rv, c, .. } = contents;
        let (inputs, p, laws) = (now.inputs, pressures[OIL], self.laws);
        let mut factors = if laws.inferred_regions > 0 {
            let floor = T::from(if now.is_data { f64::NEG_INFINITY } else { 0.0 });
            let inferred =
                |phase| inputs.closure(2 * self.functions.region(cell) + phase, [saturations[WATER]]).max(floor);
            [inferred(OIL), inferred(WATER), T::zero()]
        } else {
            let recall = |memory| self.layout.recall(now.memories, memory, cell);
            let peaks = recall(Memory::PeakOil).map(|oil| [oil, recall(Memory::PeakGas).unwrap_or(T::zero())]);
            self.functions.permeabilities(cell, saturations, peaks, now.method)
        };
        let mut polymer = T::zero();
        if laws.has_polymer {
            let arguments = [saturations[WATER], p, *c];
            let (water, ratio) = self.polymer_factors(now, cell, arguments);
            factors[OIL] = factors[OIL] * inputs.closure(laws.index(Law::OilFactor), arguments);
            (factors[WATER], polymer) = (factors[WATER] * water, ratio * *c);
        } else if laws.has_factors() {
            factors[OIL] = factors[OIL] * inputs.closure(laws.index(Law::OilFactor), [saturations[WATER], p]);
            factors[WATER] = factors[WATER] * inputs.closure(laws.index(Law::WaterFactor), [saturations[WATER], p]);
        }
        if laws.has_gas {
            factors[GAS] = factors[GAS] * inputs.closure(laws.gas_factor(), [saturations[GAS], p]);
        }
        let passage = self.rocks.passage(cell, &self.load(now.state, now.memories, cell));
        let surface = self.fluid(cell).surface_densities;
        let mut flows = [PhaseFlow { pressure: p, density: T::zero(), mobility: T::zero(), carried: T::zero() }; 3];
        for phase in 0..self.layout.phases() {
            let (shrinkage, mobility) = (volumes[phase].0, volumes[phase].1 * factors[phase]);
            let mobility = passage.map_or(mobility, |passage| mobility * passage);
            let (density, carried) = match phase {
                _ if self.carried_by(phase).is_none() => (shrinkage * surface[phase], T::zero()),
                OIL => (shrinkage * (*rs * surface[GAS] + surface[OIL]), mobility * *rs),
                WATER => (shrinkage * surface[WATER], mobility * polymer),
                _ => (shrinkage * (*rv * surface[OIL] + surface[GAS]), mobility * *rv),
            };
            flows[phase] = PhaseFlow { pressure: pressures[phase], density, mobility, carried };
        }
        flows
    }

    /// How far Rs may rise in a cell, given that for each PVT region.
    pub fn rise(&self, rises: &[f64], cell: usize) -> Option<f64> {
        rises.get(self.grid.cells[cell].pvt_region).or(rises.last()).copied()
    }

    /// What the cells remember during the step after `old`, in which Rs may rise by `rises`.
    pub fn remember<T: Real>(&self, old: &[T], method: &Method, rises: &[f64]) -> Vec<T> {
        let (before, mut memories) = (&old[self.layout.memories()..], Vec::new());
        for memory in self.layout.kept(method) {
            for cell in 0..self.layout.cells {
                let (own, known) = (&old[self.layout.width() * cell..], before[memories.len()]);
                let gas = || {
                    if self.layout.has_gas {
                        split_gas_variable(self.fluid(cell), own[2], -own[1] + 1.0)[1]
                    } else {
                        T::zero()
                    }
                };
                memories.push(match memory {
                    Memory::RsLimit => match self.rise(rises, cell) {
                        Some(rise) => self.contents(old, before, cell).rs + rise,
                        None => T::from(NO_LIMIT * self.scales.rs),
                    },
                    Memory::LeastPressure => own[0].min(known),
                    Memory::PeakWater => own[1].max(known),
                    Memory::PeakOil => (-own[1] + 1.0 - gas()).max(known),
                    Memory::PeakGas => gas().max(known),
                    Memory::PeakPolymer => own[self.layout.phases()].max(known),
                });
            }
        }
        memories
    }

    /// Gas in any form, as one number that grows with X and does not depend on what the cell remembers.
    pub fn gas_content<T: Real>(&self, contents: &Contents<T>) -> T {
        let Contents { saturations, rs, rv, .. } = contents;
        saturations[GAS] * (-*rv / self.scales.rv * 0.1 + 1.0) + saturations[OIL] * *rs / self.scales.rs * 0.3
    }
}
