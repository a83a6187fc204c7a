//! From the viscous layer's value to the log law's, in a wall function.

use graytwin_sdk::Real;
use graytwin_sdk::abi::{Blend, WallBlending};

use super::point::tanh;

/// a and b of the exponent a y⁺⁴ / (1 + b y⁺): Kader's, and those of Popovac and Hanjalić for ε.
pub const KADER: [f64; 2] = [0.01, 5.0];
pub const OF_EPSILON: [f64; 2] = [0.001, 1.0];

/// `edge` is the y⁺ at which the viscous layer ends.
#[inline(never)]
pub fn blended<T: Real>(blending: WallBlending, [viscous, log]: [T; 2], (plus, edge): (T, f64), [a, b]: [f64; 2]) -> T {
    let powers = |exponent: f64| (viscous.powf(exponent) + log.powf(exponent)).powf(exponent.recip());
    match blending.blend {
        Blend::Larger => viscous.max(log),
        Blend::Powers => powers(blending.exponent),
        Blend::Exponential => {
            let exponent = plus.square().square() * a / (plus * b + 1.0);
            viscous * (-exponent).exp() + log * (-(exponent + 1e-150).recip()).exp()
        }
        Blend::Tanh => {
            let share = tanh((plus * 0.1).square().square());
            share * (viscous + log) + (-share + 1.0) * powers(1.2)
        }
        _ if plus.value() > edge => log,
        _ => viscous,
    }
}
