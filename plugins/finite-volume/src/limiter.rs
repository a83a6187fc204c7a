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
    #[serde(rename = "pyclaw-superbee")]
    BoundedLinear,
    /// No limiting.
    None,
}

impl Limiter {
    /// As it stands in a scheme's name.
    pub fn name(self) -> String {
        if self == Self::None { "no limiter".into() } else { crate::quantity::word(self) }
    }

    /// The limiter's function, in one of three forms.
    #[inline(always)]
    pub fn form(self) -> Form {
        const NEVER: f64 = f64::INFINITY;
        const fn tvd(ends: [f64; 3], slopes: [(f64, f64); 4]) -> PiecewiseLinear {
            PiecewiseLinear { ends, slopes, at_extrema: (0.0, 0.0) }
        }
        const UPWIND: (f64, f64) = (1.0, 0.0);
        const LOCAL: (f64, f64) = (0.0, 1.0);
        // The bounds of Sweby's region: φ = 2r and φ = 2.
        const STEEPEST: (f64, f64) = (2.0, 0.0);
        const HIGHEST: (f64, f64) = (0.0, 2.0);
        Form::PiecewiseLinear(match self {
            Self::VanLeer => return Form::VanLeer,
            Self::VanAlbada => return Form::VanAlbada,
            Self::Minmod => &const { tvd([1.0, NEVER, NEVER], [UPWIND, LOCAL, LOCAL, LOCAL]) },
            Self::Mc => &const { tvd([1.0 / 3.0, 3.0, NEVER], [STEEPEST, (0.5, 0.5), HIGHEST, HIGHEST]) },
            Self::Koren => &const { tvd([0.4, 4.0, NEVER], [STEEPEST, (1.0 / 3.0, 2.0 / 3.0), HIGHEST, HIGHEST]) },
            Self::Superbee => &const { tvd([0.5, 1.0, 2.0], [STEEPEST, LOCAL, UPWIND, HIGHEST]) },
            Self::BoundedLinear => &const { tvd([0.5, NEVER, NEVER], [STEEPEST, LOCAL, LOCAL, LOCAL]) },
            Self::None => &PiecewiseLinear { ends: [NEVER; 3], slopes: [LOCAL; 4], at_extrema: LOCAL },
        })
    }
}

/// A vector kernel needs one loop for each form, and not for each limiter.
#[derive(Clone, Copy)]
pub enum Form {
    VanLeer,
    VanAlbada,
    PiecewiseLinear(&'static PiecewiseLinear),
}

/// A limiter as a function of the upwind jump `a` and the local jump `b`: φ(a / b) b.
pub trait LimiterFunction: Copy {
    /// The limited jump's derivatives by `a` and by `b`.
    fn slopes(self, a: f64, b: f64) -> (f64, f64);

    /// The limited jump. It is homogeneous, and so the sum of the jumps weighted by those derivatives.
    #[inline(always)]
    fn jump(self, a: f64, b: f64) -> f64 {
        let (by_upwind, by_local) = self.slopes(a, b);
        by_upwind * a + by_local * b
    }
}

#[derive(Clone, Copy)]
pub struct VanLeer;

impl LimiterFunction for VanLeer {
    #[inline(always)]
    fn slopes(self, a: f64, b: f64) -> (f64, f64) {
        let share = b / (a + b);
        let slopes = (2.0 * share * share, 2.0 * (1.0 - share) * (1.0 - share));
        if a * b > 0.0 { slopes } else { (0.0, 0.0) }
    }

    /// The same number, with less left to do after the division.
    #[inline(always)]
    fn jump(self, a: f64, b: f64) -> f64 {
        let harmonic_mean = 2.0 * a * (b / (a + b));
        if a * b > 0.0 { harmonic_mean } else { 0.0 }
    }
}

#[derive(Clone, Copy)]
pub struct VanAlbada;

impl LimiterFunction for VanAlbada {
    #[inline(always)]
    fn slopes(self, a: f64, b: f64) -> (f64, f64) {
        // The derivatives do not change with the jumps' size, whose fourth power could underflow.
        let size = a.abs().max(b.abs()).max(f64::MIN_POSITIVE);
        let (a, b) = (a / size, b / size);
        let below = (a * a + b * b).powi(2).max(1.0);
        (b * b * (b * b + 2.0 * a * b - a * a) / below, a * a * (a * a + 2.0 * a * b - b * b) / below)
    }
}

/// A limiter of up to four straight pieces in r > 0.
#[derive(Clone, Copy)]
pub struct PiecewiseLinear {
    /// The ratios r at which the first three pieces end.
    ends: [f64; 3],
    slopes: [(f64, f64); 4],
    at_extrema: (f64, f64),
}

impl LimiterFunction for PiecewiseLinear {
    #[inline(always)]
    fn slopes(self, a: f64, b: f64) -> (f64, f64) {
        let mut slopes = self.slopes[3];
        for piece in [2, 1, 0] {
            slopes = if a.abs() < self.ends[piece] * b.abs() { self.slopes[piece] } else { slopes };
        }
        if a * b > 0.0 { slopes } else { self.at_extrema }
    }
}

/// The limited jump's derivatives by the upwind jump `a` and the local one `b`.
#[inline(always)]
pub fn limiter_slopes(limiter: Limiter, a: f64, b: f64) -> (f64, f64) {
    match limiter.form() {
        Form::VanLeer => VanLeer.slopes(a, b),
        Form::VanAlbada => VanAlbada.slopes(a, b),
        Form::PiecewiseLinear(pieces) => pieces.slopes(a, b),
    }
}

#[inline(always)]
pub fn limited<T: Real>(limiter: Limiter, upwind: T, local: T) -> T {
    let (by_upwind, by_local) = limiter_slopes(limiter, upwind.value(), local.value());
    upwind.chain2(local, by_upwind * upwind.value() + by_local * local.value(), by_upwind, by_local)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TVD: [Limiter; 6] =
        [Limiter::Minmod, Limiter::VanLeer, Limiter::Mc, Limiter::Superbee, Limiter::Koren, Limiter::BoundedLinear];

    fn phi(limiter: Limiter, r: f64) -> f64 {
        limited(limiter, r, 1.0)
    }

    /// From 0.01 to 100, and off every kink.
    fn ratios() -> impl Iterator<Item = f64> {
        (-40..40).map(|step| 10f64.powf((f64::from(step) + 0.5) / 20.0))
    }

    #[test]
    fn limiters_are_the_textbook_functions() {
        for r in ratios() {
            let known = [
                (Limiter::Minmod, r.min(1.0)),
                (Limiter::VanLeer, 2.0 * r / (1.0 + r)),
                (Limiter::Mc, (2.0 * r).min(0.5 * (1.0 + r)).min(2.0)),
                (Limiter::Superbee, (2.0 * r).min(1.0).max(r.min(2.0))),
                (Limiter::VanAlbada, (r * r + r) / (r * r + 1.0)),
                (Limiter::Koren, (2.0 * r).min((2.0 + r) / 3.0).min(2.0)),
                (Limiter::BoundedLinear, (2.0 * r).min(1.0)),
                (Limiter::None, 1.0),
            ];
            for (limiter, value) in known {
                assert!((phi(limiter, r) - value).abs() < 2e-14, "{limiter:?} at {r}");
            }
        }
        assert!((phi(Limiter::VanAlbada, -0.5) + 0.2).abs() < 1e-15 && phi(Limiter::None, -3.0) == 1.0);
    }

    #[test]
    fn tvd_limiters_lie_in_swebys_second_order_region_and_vanish_at_extrema() {
        for (limiter, r) in TVD.into_iter().flat_map(|limiter| ratios().map(move |r| (limiter, r))) {
            let (least, most) = (phi(Limiter::Minmod, r), phi(Limiter::Superbee, r));
            assert!((least..=most).contains(&phi(limiter, r)), "{limiter:?} at {r}");
            assert_eq!([phi(limiter, -r), phi(limiter, 1.0), limited(limiter, 0.0, 0.0)], [0.0, 1.0, 0.0]);
        }
    }

    #[test]
    fn symmetric_limiters_treat_both_jumps_alike() {
        for limiter in [Limiter::Minmod, Limiter::VanLeer, Limiter::Mc, Limiter::Superbee, Limiter::VanAlbada] {
            let is_symmetric = |r: f64| (limited(limiter, r, 1.0) + limited(limiter, -1.0, -r)).abs() < 2e-14;
            assert!(ratios().all(is_symmetric), "{limiter:?}");
        }
    }

    #[test]
    fn slopes_agree_with_central_differences() {
        for limiter in TVD.into_iter().chain([Limiter::VanAlbada, Limiter::None]) {
            for r in ratios() {
                let difference =
                    |a: f64, b: f64| (limited(limiter, r + a, 1.0 + b) - limited(limiter, r - a, 1.0 - b)) / 2e-5;
                let (by_upwind, by_local) = limiter_slopes(limiter, r, 1.0);
                let gap = (by_upwind - difference(1e-5, 0.0)).abs() + (by_local - difference(0.0, 1e-5)).abs();
                assert!(gap < 3e-9, "{limiter:?} at {r}: {gap:e}");
            }
        }
    }
}
