//! Where each unknown lies in the state.
//!
//! First come p, S_w, and perhaps the gas variable and c of each cell; then each well's bottom-hole pressure; then each
//! connection's surface rates and wellbore pressure, from which the next step takes its heads; then each aquifer's influx;
//! then the group state: the guide rates and limits that group control carries from step to step; then what the cells
//! remember.

use graytwin_sdk::Real;

use crate::scheme::Method;

/// What a cell remembers of the steps before.
#[derive(Clone, Copy, PartialEq)]
pub enum Memory {
    /// The most gas that its oil may hold.
    RsLimit,
    LeastPressure,
    PeakWater,
    PeakOil,
    PeakGas,
    /// Last, since only some schemes have it.
    PeakPolymer,
}

impl Memory {
    pub const ALL: [Self; 6] =
        [Self::RsLimit, Self::LeastPressure, Self::PeakWater, Self::PeakOil, Self::PeakGas, Self::PeakPolymer];
}

#[derive(Clone, Copy)]
pub struct Layout {
    pub cells: usize,
    pub has_gas: bool,
    pub has_polymer: bool,
    pub wells: usize,
    pub slots: usize,
    pub aquifers: usize,
    pub group_state: usize,
    /// For each [`Memory`].
    pub remembers: [bool; 6],
}

impl Layout {
    /// Oil, water and perhaps gas. A phase that the run lacks has no mobility, so its balance holds it at zero.
    #[inline(always)]
    pub fn phases(&self) -> usize {
        2 + usize::from(self.has_gas)
    }

    /// The unknowns of one cell, and its balances: those of the phases' components, then that of polymer.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.phases() + usize::from(self.has_polymer)
    }

    /// Something for each of a cell's unknowns, given that for p, S_w, X and c.
    pub fn in_cell(&self, [p, water, gas, c]: [f64; 4]) -> [f64; 4] {
        if self.has_gas { [p, water, gas, c] } else { [p, water, c, c] }
    }

    pub fn bhp(&self, well: usize) -> usize {
        self.width() * self.cells + well
    }

    pub fn slot(&self, slot: usize) -> usize {
        self.bhp(self.wells) + (self.phases() + 1) * slot
    }

    /// A connection's oil, water and gas out of its cell.
    pub fn rates<T: Real>(&self, state: &[T], slot: usize) -> [T; 3] {
        std::array::from_fn(|phase| if phase < self.phases() { state[self.slot(slot) + phase] } else { T::zero() })
    }

    pub fn influx(&self, aquifer: usize) -> usize {
        self.slot(self.slots) + aquifer
    }

    /// An entry of the group state.
    pub fn entry(&self, entry: usize) -> usize {
        self.influx(self.aquifers) + entry
    }

    /// The start of all memories.
    pub fn memories(&self) -> usize {
        self.entry(self.group_state)
    }

    /// A cell's memory among `memories`, if those hold it.
    #[inline(always)]
    pub fn recall<T: Copy>(&self, memories: &[T], memory: Memory, cell: usize) -> Option<T> {
        if memories.is_empty() || !self.remembers[memory as usize] {
            return None;
        }
        let before = self.remembers[..memory as usize].iter().filter(|&&is_kept| is_kept).count();
        memories.get(before * self.cells + cell).copied()
    }

    /// The memories that a method keeps.
    pub fn kept(&self, method: &Method) -> impl Iterator<Item = Memory> {
        let is_needed = |memory| memory != Memory::PeakPolymer || method.is_irreversible;
        Memory::ALL.into_iter().filter(move |&memory| self.remembers[memory as usize] && is_needed(memory))
    }

    pub fn length(&self, method: &Method) -> usize {
        self.memories() + self.cells * self.kept(method).count()
    }
}
