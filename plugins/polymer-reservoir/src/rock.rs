//! How pores and transmissibilities yield to pressure.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::Rock;

use crate::table::{expansion, extrapolated};

#[derive(Clone)]
pub struct Rocks {
    pub laws: Vec<Rock>,
    /// For each cell; empty if there is one law.
    pub regions: Vec<usize>,
}

impl Rocks {
    pub fn uniform(reference_pressure: f64, compressibility: f64) -> Self {
        let mut rock = Rock::default();
        (rock.reference_pressure, rock.compressibility) = (reference_pressure, compressibility);
        Self { laws: vec![rock], regions: Vec::new() }
    }

    #[inline(always)]
    pub fn region(&self, cell: usize) -> usize {
        self.regions.get(cell).copied().unwrap_or(0)
    }

    pub fn is_irreversible(&self) -> bool {
        self.laws.iter().any(|rock| rock.is_irreversible)
    }

    /// The factor on the pore volume, and that on transmissibility if there is one. `least` is the pressure at which
    /// tables are read.
    #[inline(always)]
    pub fn factors<T: Real>(&self, cell: usize, p: T, least: T) -> (T, Option<T>) {
        let rock = &self.laws[self.region(cell)];
        let pores = expansion((p - rock.reference_pressure) * rock.compressibility);
        match rock.compaction.is_empty() {
            true => (pores, None),
            false => (pores * extrapolated(&rock.compaction, 1, least), Some(extrapolated(&rock.compaction, 2, least))),
        }
    }
}
