//! The parts of a scheme that the data shapes: the limiter, and a numerical viscosity.
//!
//! The limiter φ(r) is learned in the form of Berger, Aftosmis and Murman: 2 φ / (1 + |r|) over f = |r| / (1 + |r|). That
//! is bounded for every limiter, and a straight line for every linear scheme. Most limiters are the same at f and 1 - f,
//! and a run may show only one half, so one closure serves both and a second says how the upper half differs. Extrema,
//! where r < 0, lie beyond a kink and have a third.

use graytwin_sdk::{Argument, ClosureSpec, Inputs, Real};
use serde::{Deserialize, Serialize};

use crate::limiter::Limiter;

/// A stable scheme stays within 2, and above zero where r > 1. A closure that strays at ratios which the run lacks would
/// fit as well, and blow up the adjoint.
const LARGEST_SHARE: f64 = 2.5;

/// Which parts of a scheme are learned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub limiter: bool,
    /// Whether the limiter starts as none, and not as van Leer's. A fit often misses the way from one kind to the other.
    pub starts_unlimited: bool,
    /// Whether the flux loses Q(Courant number) Δx / (2 Δt) times the jump. Q is 1 for Lax and Friedrichs' scheme.
    pub viscosity: bool,
}

fn unit_range(name: &str) -> Argument {
    Argument::covering(name, [0.0, 1.0])
}

/// The closure, with a dictionary that starts small and may end empty.
fn plain(mut spec: ClosureSpec) -> ClosureSpec {
    (spec.polynomial, spec.may_drop) = (true, true);
    spec
}

impl Shape {
    pub const LISTED: Self = Self { limiter: false, starts_unlimited: false, viscosity: false };
    pub const LIMITING: Self = Self { limiter: true, ..Self::LISTED };
    pub const UNLIMITED: Self = Self { starts_unlimited: true, ..Self::LIMITING };
    pub const VISCOUS: Self = Self { viscosity: true, ..Self::LISTED };

    pub fn is_listed(&self) -> bool {
        *self == Self::LISTED
    }

    /// The limiter as it stands in a scheme's name.
    pub fn limiter_name(self, listed: Option<Limiter>) -> Option<String> {
        let learned = if self.starts_unlimited { "learned limiter from none" } else { "learned limiter" };
        if self.limiter { Some(learned.into()) } else { listed.map(Limiter::name) }
    }

    pub fn viscosity_name(self) -> Option<String> {
        self.viscosity.then(|| "learned viscosity".into())
    }

    /// The place of the viscosity among [`Self::closures`].
    pub fn viscosity_offset(self) -> usize {
        3 * usize::from(self.limiter)
    }

    pub fn closures(self) -> Vec<ClosureSpec> {
        let mut closures = Vec::new();
        if self.limiter {
            let mut courant = unit_range("courant");
            courant.optional = true;
            let limiter = |name, range: [f64; 2]| {
                ClosureSpec::new(name, vec![Argument::covering("f", range), courant.clone()], 1.0)
            };
            let [mut lower_half, mut asymmetry, mut extrema] = [
                limiter("limiter", [0.0, 0.5]),
                plain(limiter("limiter's asymmetry", [0.5, 1.0])),
                plain(limiter("limiter at extrema", [0.0, 1.0])),
            ];
            let sampled = |end: f64, of: fn(f64) -> f64| (0..=32).map(|at| of(end * f64::from(at) / 32.0)).collect();
            lower_half.guess = sampled(0.5, |f| 4.0 * f * (1.0 - f));
            if self.starts_unlimited {
                (lower_half.guess, lower_half.polynomial) = (sampled(0.5, |f| 2.0 * (1.0 - f)), true);
                (asymmetry.guess, extrema.guess) = (sampled(1.0, |_| -2.0), sampled(1.0, |f| 2.0 * (1.0 - f)));
            }
            closures.extend([lower_half, asymmetry, extrema]);
        }
        if self.viscosity {
            closures.push(plain(ClosureSpec::new("numerical viscosity", vec![unit_range("courant")], 1.0)));
        }
        closures
    }
}

/// The `local` jump times the learned φ(`upwind` / `local`). `first` is the index of the scheme's first closure.
#[inline(always)]
pub fn limited<T: Real>(inputs: &impl Inputs<T>, first: usize, upwind: T, local: T, courant: T) -> T {
    let size = upwind.abs() + local.abs();
    if size.value() < 1e-100 {
        return T::zero();
    }
    let f = upwind.abs() / size;
    let is_extremum = (upwind.value() < 0.0) != (local.value() < 0.0);
    let is_upper_half = !is_extremum && f.value() > 0.5;
    // One call serves all three cases, since each is inlined.
    let (closure, ratio) = if is_extremum { (first + 2, f) } else { (first, if is_upper_half { -f + 1.0 } else { f }) };
    let mut share = inputs.closure(closure, [ratio, courant]);
    if is_extremum {
        share = share.max(T::from(-LARGEST_SHARE));
    } else if is_upper_half {
        share = (share + inputs.closure(first + 1, [f, courant]) * (f * 2.0 - 1.0)).max(T::zero());
    }
    share.min(T::from(LARGEST_SHARE)) * size * if local.value() < 0.0 { -0.5 } else { 0.5 }
}
