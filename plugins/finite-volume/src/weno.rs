//! Fifth-order WENO reconstruction.

use graytwin_sdk::Real;

/// Jiang and Shu's WENO5: the value at a cell's far edge less its mean, from the four jumps around it in order.
///
/// It comes with its derivatives by the jumps.
#[inline(always)]
pub fn weno_slopes([a, b, c, d]: [f64; 4]) -> (f64, [f64; 4]) {
    // SharpClaw's ε, for smoothness indicators that are 12 times the usual ones.
    const EPSILON: f64 = 1e-36;
    const SIXTH: f64 = 1.0 / 6.0;
    let (bends, leans) = ([b - a, c - b, d - c], [3.0 * b - a, b + c, 3.0 * c - d]);
    let offsets = [(5.0 * b - 2.0 * a) * SIXTH, (b + 2.0 * c) * SIXTH, (4.0 * c - d) * SIXTH];
    let (mut smoothness, mut w) = ([0.0; 3], [1.0, 6.0, 3.0]);
    for k in 0..3 {
        smoothness[k] = 1.0 / (EPSILON + 13.0 * bends[k] * bends[k] + 3.0 * leans[k] * leans[k]);
        w[k] *= smoothness[k] * smoothness[k];
    }
    let total = 1.0 / (w[0] + w[1] + w[2]);
    let w = [w[0] * total, w[1] * total, w[2] * total];
    let value = w[0] * offsets[0] + w[1] * offsets[1] + w[2] * offsets[2];
    let (mut bend, mut lean) = ([0.0; 3], [0.0; 3]);
    for k in 0..3 {
        let by_roughness = -2.0 * w[k] * smoothness[k] * (offsets[k] - value);
        (bend[k], lean[k]) = (26.0 * bends[k] * by_roughness, 6.0 * leans[k] * by_roughness);
    }
    let by_a = -2.0 * SIXTH * w[0] - bend[0] - lean[0];
    let by_b = (5.0 * w[0] + w[1]) * SIXTH + bend[0] + 3.0 * lean[0] - bend[1] + lean[1];
    let by_c = (w[1] + 2.0 * w[2]) * (2.0 * SIXTH) + bend[1] + lean[1] - bend[2] + 3.0 * lean[2];
    let by_d = -w[2] * SIXTH + bend[2] - lean[2];
    (value, [by_a, by_b, by_c, by_d])
}

/// This is the hottest kernel, so its derivatives are written out and applied to four numbers only.
#[inline(always)]
pub fn weno_offset<T: Real>(jumps: [T; 4]) -> T {
    let (value, [by_a, by_b, by_c, by_d]) =
        weno_slopes([jumps[0].value(), jumps[1].value(), jumps[2].value(), jumps[3].value()]);
    jumps[0].chain2(jumps[1], value, by_a, by_b).chain2(jumps[2], value, 1.0, by_c).chain2(jumps[3], value, 1.0, by_d)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The error at the face at x = 0.3, from the cell means of exp(x).
    fn error(width: f64) -> f64 {
        let mean = |cell: f64| ((0.3 + cell * width).exp() - (0.3 + (cell - 1.0) * width).exp()) / width;
        let jumps = [-1.0, 0.0, 1.0, 2.0].map(|cell| mean(cell) - mean(cell - 1.0));
        (mean(0.0) + weno_offset(jumps) - 0.3f64.exp()).abs()
    }

    #[test]
    fn a_smooth_profile_is_reconstructed_to_fifth_order() {
        let order = (error(0.04) / error(0.02)).log2();
        assert!((order - 5.0).abs() < 0.1, "{order}");
    }

    #[test]
    fn a_stencil_across_a_jump_gets_no_weight() {
        for jumps in [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]] {
            assert!(weno_offset::<f64>(jumps).abs() < 1e-70, "{jumps:?}");
        }
    }

    #[test]
    fn slopes_agree_with_central_differences() {
        let jumps = [0.3, -0.1, 0.7, 0.4];
        for (at, slope) in weno_slopes(jumps).1.into_iter().enumerate() {
            let moved = |step: f64| weno_slopes(std::array::from_fn(|own| jumps[own] + step * f64::from(own == at))).0;
            let gap = (slope - (moved(1e-5) - moved(-1e-5)) / 2e-5).abs();
            assert!(gap < 1e-8, "{at}: {gap:e}");
        }
    }
}
