//! Dual numbers that carry a batch of tangents, one a vector lane.

use crate::real::{Real, operators};

/// The directions in one batch.
pub(crate) const LANES: usize = 16;

pub(crate) type Lanes = [f64; LANES];

/// A value with its derivatives along a batch of directions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual {
    pub tangents: Lanes,
    pub value: f64,
}

impl Dual {
    /// The variable by which every lane differentiates.
    pub fn varying(value: f64) -> Self {
        Self { value, tangents: [1.0; LANES] }
    }
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, tangents: [0.0; LANES] }
    }
}

impl Real for Dual {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn is_like(self, other: Self, tolerance: f64) -> bool {
        let is_near = |all: bool, lane: usize| all & ((self.tangents[lane] - other.tangents[lane]).abs() <= tolerance);
        self.value == other.value && (0..LANES).fold(true, is_near)
    }

    #[inline(always)]
    fn chain(mut self, value: f64, slope: f64) -> Self {
        self.value = value;
        for lane in 0..LANES {
            self.tangents[lane] *= slope;
        }
        self
    }

    #[inline(always)]
    fn chain2(mut self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        self.value = value;
        for lane in 0..LANES {
            self.tangents[lane] = self.tangents[lane] * by_self + other.tangents[lane] * by_other;
        }
        self
    }
}

operators!(Dual);
