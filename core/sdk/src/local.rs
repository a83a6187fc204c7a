//! Numbers that carry their derivatives by the unknowns of one block, from which a Jacobian is put together with no tape.

use crate::real::{Real, operators};

/// The most unknowns in such a block.
const WIDEST: usize = 4;

/// A value with its derivatives by the unknowns of one block.
#[derive(Clone, Copy, Debug)]
pub struct Local {
    pub(crate) slopes: [f64; WIDEST],
    value: f64,
}

impl Local {
    /// Each unknown as a variable of its own block. So only what depends on a single block has meaningful derivatives.
    ///
    /// # Panics
    /// If a block has over four unknowns.
    pub fn unknowns(state: &[f64], block_size: usize) -> Vec<Self> {
        assert!(block_size <= WIDEST, "a block of {block_size} unknowns is too wide for local derivatives");
        let unknown =
            |(&value, at): (&f64, usize)| Self { value, slopes: std::array::from_fn(|lane| f64::from(lane == at)) };
        state.iter().zip((0..block_size).cycle()).map(unknown).collect()
    }
}

impl From<f64> for Local {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; WIDEST] }
    }
}

impl Real for Local {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        let [a, b, c, d] = self.slopes;
        Self { value, slopes: [a * slope, b * slope, c * slope, d * slope] }
    }

    #[inline(always)]
    fn chain2(mut self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        self.value = value;
        for lane in 0..WIDEST {
            self.slopes[lane] = self.slopes[lane] * by_self + other.slopes[lane] * by_other;
        }
        self
    }
}

operators!(Local);
