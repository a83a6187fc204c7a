//! The model of Spalart and Allmaras, with no trip term.

use graytwin_finite_volume::operators::SMALL;
use graytwin_sdk::Real;

use super::mean_flow::{Balance, MeanFlow};

pub const CONSTANTS: [(&str, f64); 5] =
    [("sigmaNut", 0.66666), ("Cb1", 0.1355), ("Cb2", 0.622), ("Cw2", 0.3), ("Cv1", 7.1)];
const KAPPA: f64 = 0.41;
/// Cw3 to the sixth power.
const CW3: f64 = 64.0;
/// The modified vorticity is at least this share of the plain one.
const LEAST_VORTICITY: f64 = 0.3;

/// χ and fv1.
fn damping<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> (T, T) {
    let (cube, chi) = (|x: T| x.square() * x, flow.fields[0].values[place] / flow.viscosity[place]);
    (chi, cube(chi) / (cube(chi) + cube(flow.constants[4])))
}

pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, place: usize) -> T {
    flow.fields[0].values[place] * damping(flow, place).1
}

pub fn balances<T: Real>(flow: &MeanFlow<'_, T>) -> Vec<Balance<T>> {
    let ([sigma, cb1, cb2, cw2], field) = (std::array::from_fn(|at| flow.constants[at]), &flow.fields[0]);
    let cw1 = cb1 / (KAPPA * KAPPA) + (cb2 + 1.0) / sigma;
    let balance = |(cell, outflow): (usize, T)| {
        let (value, y, (chi, fv1)) = (field.values[cell], flow.distance[cell], damping(flow, cell));
        let (vorticity, mixing) = (flow.rate_squared(cell, -1.0).sqrt(), value / (y * KAPPA).square());
        let modified = (vorticity + (-chi / (chi * fv1 + 1.0) + 1.0) * mixing).max(vorticity * LEAST_VORTICITY);
        let r = (mixing / modified.max(T::from(SMALL))).min(T::from(10.0));
        let g = r + cw2 * (r.powf(6.0) - r);
        let rate = cw1 * g * ((g.powf(6.0) + CW3).recip() * (1.0 + CW3)).powf(1.0 / 6.0) * value / y.square();
        let spreading = cb2 / sigma * field.gradients[cell].dot(field.gradients[cell]);
        Balance::Transported(outflow - spreading - (cb1 * modified - rate) * value, rate)
    };
    flow.outflow(0, &|place| (field.values[place] + flow.viscosity[place]) / sigma)
        .into_iter()
        .enumerate()
        .map(balance)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::super::mean_flow::fixture::{Cell, assert_close};
    use super::*;

    /// ν_t, and the destruction less the production and the cb2 term.
    fn terms(field: [f64; 2], shear: f64) -> [f64; 2] {
        let mut cell = Cell { shear, ..Cell::new(&CONSTANTS, &[field]) };
        cell.constants[0] = 2.0 / 3.0;
        cell.with(|flow| [eddy_viscosity(flow, 0), balances(flow)[0].residual()])
    }

    /// The figures are from the formulas of Spalart and Allmaras (1992), at χ = 10, r = 0.21 and at χ = 200, r = 1.18.
    #[test]
    fn the_sources_in_the_buffer_layer_and_the_log_layer() {
        assert_close(terms([1e-4, 0.002], 30.0), [7.364_252_885_5e-5, -3.475_655_211_8e-4]);
        assert_close(terms([2e-3, 0.1], 100.0), [1.999_910_526_3e-3, 0.168_131_743_89]);
    }
}
