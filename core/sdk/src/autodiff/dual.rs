//! Dual numbers that carry a batch of tangents, one a vector lane.

use super::real::{Real, operators};

/// The directions in one batch.
pub(crate) const LANES: usize = 16;
/// The lanes of a [`Local`].
pub(crate) const FEW_LANES: usize = 4;

pub(crate) type Lanes = [f64; LANES];

/// A value with its derivatives along a batch of directions.
#[derive(Clone, Copy, Debug)]
pub struct Dual<const N: usize = LANES> {
    pub(crate) tangents: [f64; N],
    pub(crate) value: f64,
}

/// A value with its derivatives by the unknowns of one block, from which a Jacobian is put together with no tape.
/// `Local::unknowns(state, block_size)` makes each unknown a variable of its own block, which has at most four.
pub type Local = Dual<FEW_LANES>;

impl Local {
    /// Each unknown as a variable of its own block. So only what depends on a single block has meaningful derivatives.
    ///
    /// # Panics
    /// If a block has over four unknowns.
    pub fn unknowns(state: &[f64], block_size: usize) -> Vec<Self> {
        assert!(block_size <= FEW_LANES, "a block of {block_size} unknowns is too wide for local derivatives");
        let unknown =
            |(&value, at): (&f64, usize)| Self { value, tangents: std::array::from_fn(|lane| f64::from(lane == at)) };
        state.iter().zip((0..block_size).cycle()).map(unknown).collect()
    }
}

impl Dual {
    /// The variable by which every lane differentiates.
    pub(crate) fn varying(value: f64) -> Self {
        Self { value, tangents: [1.0; LANES] }
    }
}

impl<const N: usize> From<f64> for Dual<N> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, tangents: [0.0; N] }
    }
}

impl<const N: usize> Real for Dual<N> {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn is_like(self, other: Self, tolerance: f64) -> bool {
        let is_near = |all: bool, lane: usize| all & ((self.tangents[lane] - other.tangents[lane]).abs() <= tolerance);
        self.value == other.value && (0..N).fold(true, is_near)
    }

    #[inline(always)]
    fn chain(mut self, value: f64, slope: f64) -> Self {
        self.value = value;
        for lane in 0..N {
            self.tangents[lane] *= slope;
        }
        self
    }

    #[inline(always)]
    fn chain2(mut self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        self.value = value;
        for lane in 0..N {
            self.tangents[lane] = self.tangents[lane] * by_self + other.tangents[lane] * by_other;
        }
        self
    }
}

operators!([const N: usize] Dual<N>);
