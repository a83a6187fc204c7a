//! The listed limiters.

use graytwin_sdk::Real;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Limiter {
    Minmod,
    VanLeer,
    Mc,
    Superbee,
    /// (r² + r) / (r² + 1), at extrema too.
    VanAlbada,
    Koren,
    /// max(0, min(1, 2r)), which is what PyClaw's Python kernel computes when asked for superbee.
    PyclawSuperbee,
    /// No limiting.
    None,
}

impl Limiter {
    /// As it stands in a scheme's name.
    pub fn name(self) -> String {
        if self == Self::None { "no limiter".into() } else { crate::clock::word(self) }
    }
}

/// The limited jump's derivatives by the upwind jump `a` and the local one `b`. It is their weighted sum.
#[inline(always)]
pub fn limiter_slopes(limiter: Limiter, a: f64, b: f64) -> (f64, f64) {
    let (upwind, local, share) = (a.abs(), b.abs(), b / (a + b));
    let slopes = match limiter {
        Limiter::None => return (0.0, 1.0),
        Limiter::VanAlbada => {
            // The derivatives do not change with the jumps' size, whose fourth power could underflow.
            let size = upwind.max(local).max(f64::MIN_POSITIVE);
            let (a, b) = (a / size, b / size);
            let below = (a * a + b * b).powi(2).max(1.0);
            return (b * b * (b * b + 2.0 * a * b - a * a) / below, a * a * (a * a + 2.0 * a * b - b * b) / below);
        }
        Limiter::Koren if 2.5 * upwind < local => (2.0, 0.0),
        Limiter::Koren if upwind > 4.0 * local => (0.0, 2.0),
        Limiter::Koren => (1.0 / 3.0, 2.0 / 3.0),
        Limiter::VanLeer => (2.0 * share * share, 2.0 * (1.0 - share) * (1.0 - share)),
        Limiter::Minmod if upwind < local => (1.0, 0.0),
        Limiter::Minmod => (0.0, 1.0),
        Limiter::Mc if 3.0 * upwind < local => (2.0, 0.0),
        Limiter::Mc if upwind > 3.0 * local => (0.0, 2.0),
        Limiter::Mc => (0.5, 0.5),
        Limiter::Superbee | Limiter::PyclawSuperbee if 2.0 * upwind < local => (2.0, 0.0),
        Limiter::PyclawSuperbee => (0.0, 1.0),
        Limiter::Superbee if upwind < local => (0.0, 1.0),
        Limiter::Superbee if upwind < 2.0 * local => (1.0, 0.0),
        Limiter::Superbee => (0.0, 2.0),
    };
    if a * b > 0.0 { slopes } else { (0.0, 0.0) }
}

/// That sum.
#[inline(always)]
pub fn limited_jump(limiter: Limiter, a: f64, b: f64) -> f64 {
    let (by_upwind, by_local) = limiter_slopes(limiter, a, b);
    match limiter {
        // The same number, with less left to do after the division.
        Limiter::VanLeer => {
            let harmonic_mean = 2.0 * a * (b / (a + b));
            if a * b > 0.0 { harmonic_mean } else { 0.0 }
        }
        _ => by_upwind * a + by_local * b,
    }
}

#[inline(always)]
pub fn limited<T: Real>(limiter: Limiter, upwind: T, local: T) -> T {
    let (by_upwind, by_local) = limiter_slopes(limiter, upwind.value(), local.value());
    upwind.chain2(local, by_upwind * upwind.value() + by_local * local.value(), by_upwind, by_local)
}
