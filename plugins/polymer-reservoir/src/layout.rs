//! Where each unknown lies in the state.
//!
//! First come p, S_w, and perhaps the gas variable and c of each cell; then each well's bottom-hole pressure; then each
//! connection's surface rates and wellbore pressure, from which the next step takes its heads; then each aquifer's influx;
//! then what the cells remember.

use crate::scheme::Method;

/// What a cell remembers of the steps before.
#[derive(Clone, Copy, PartialEq)]
pub enum Memory {
    /// The most gas that its oil may hold, under DRSDT.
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

    pub fn bhp(&self, well: usize) -> usize {
        self.width() * self.cells + well
    }

    pub fn slot(&self, slot: usize) -> usize {
        self.bhp(self.wells) + (self.phases() + 1) * slot
    }

    pub fn influx(&self, aquifer: usize) -> usize {
        self.slot(self.slots) + aquifer
    }

    /// The start of all memories.
    pub fn memories(&self) -> usize {
        self.influx(self.aquifers)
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
