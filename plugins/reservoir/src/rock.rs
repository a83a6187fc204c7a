//! How pores and transmissibilities yield to pressure, and to water.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::{FloodedRock, Rock};

use crate::table::{expansion, extrapolated};

#[derive(Clone, Default)]
pub struct Rocks {
    pub laws: Vec<Rock>,
    /// For each cell; empty if there is one law.
    pub regions: Vec<usize>,
    /// For each cell, the overburden and the first water saturation, from which tables count; empty with no tables.
    origins: Vec<[f64; 2]>,
}

/// What a cell's rock bears, and has borne as far as it remembers.
pub struct Load<T> {
    pub pressure: T,
    pub least_pressure: T,
    pub most_water: T,
}

pub fn is_sound(rock: &Rock) -> bool {
    let is_surface = |tables: &Vec<FloodedRock>| {
        tables.len() != 1
            && tables.is_sorted_by(|a, b| a.gain < b.gain)
            && tables.iter().all(|one| !one.rows.is_empty())
    };
    rock.flooded.iter().all(is_surface)
}

impl Rocks {
    pub fn new(laws: Vec<Rock>, regions: Vec<usize>) -> Self {
        Self { laws, regions, origins: Vec::new() }
    }

    pub fn uniform(reference_pressure: f64, compressibility: f64) -> Self {
        let mut rock = Rock::default();
        (rock.reference_pressure, rock.compressibility) = (reference_pressure, compressibility);
        Self::new(vec![rock], Vec::new())
    }

    /// `cells` yields each one's depth and first water saturation.
    pub fn settle(&mut self, cells: impl Iterator<Item = [f64; 2]>) {
        let origin = |(cell, [depth, water]): (usize, [f64; 2])| match &self.laws[self.region(cell)].overburden[..] {
            [] => [0.0, water],
            rows => [extrapolated(rows, 1, depth), water],
        };
        self.origins = cells.enumerate().filter(|_| self.laws.iter().any(Rock::has_tables)).map(origin).collect();
    }

    #[inline(always)]
    pub fn region(&self, cell: usize) -> usize {
        self.regions.get(cell).copied().unwrap_or(0)
    }

    pub fn is_irreversible(&self) -> bool {
        self.laws.iter().any(|rock| rock.is_irreversible)
    }

    pub fn yields_to_water(&self) -> bool {
        self.laws.iter().any(|rock| !rock.flooded[0].is_empty())
    }

    /// The factor of a table, if there is one: `which` is 0 for the pores and 1 for transmissibility.
    // Inlined, it crashes the register allocator of Rust 1.95.
    #[inline(never)]
    fn tabulated<T: Real>(&self, which: usize, cell: usize, load: &Load<T>) -> Option<T> {
        let (&[overburden, first_water], rock) = (self.origins.get(cell)?, &self.laws[self.region(cell)]);
        let (p, tables) = (load.least_pressure - overburden, &rock.flooded[which]);
        if tables.is_empty() {
            return (!rock.compaction.is_empty()).then(|| extrapolated(&rock.compaction, 1 + which, p));
        }
        let gain = load.most_water - first_water;
        let upper = tables.partition_point(|table| table.gain <= gain.value()).clamp(1, tables.len() - 1);
        let [low, high] = [&tables[upper - 1], &tables[upper]];
        let [below, above] = [low, high].map(|table| extrapolated(&table.rows, 1, p));
        Some(below + (above - below) * ((gain - low.gain) / (high.gain - low.gain)))
    }

    /// The factor on the pore volume.
    #[inline(always)]
    pub fn pores<T: Real>(&self, cell: usize, load: &Load<T>) -> T {
        let rock = &self.laws[self.region(cell)];
        let pores = expansion((load.pressure - rock.reference_pressure) * rock.compressibility);
        if self.origins.is_empty() {
            pores
        } else {
            self.tabulated(0, cell, load).map_or(pores, |factor| pores * factor)
        }
    }

    /// The factor on transmissibility, if there is one.
    #[inline(always)]
    pub fn passage<T: Real>(&self, cell: usize, load: &Load<T>) -> Option<T> {
        if self.origins.is_empty() { None } else { self.tabulated(1, cell, load) }
    }
}
