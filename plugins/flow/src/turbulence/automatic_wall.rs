//! A wall treatment for k-ω models that holds at any y⁺, after Menter and Esch: one velocity scale, from both the shear and k,
//! blends the viscous layer with the logarithmic one.

use graytwin_sdk::Real;

use super::mean_flow::MeanFlow;
use super::wall_face::{BETA, C_MU, height, viscosity, wall_shear};
use crate::boundaries::Boundaries;

/// Below this y⁺ the log law would come near its root, where it has no bearing anyway.
const LEAST_LOGARITHMIC: f64 = 1.0;
/// Halfway to the wall ω is twice that of the cell by the log law, and four times by the viscous one.
const RISE: f64 = 3.0;

/// Makes ω rise toward the walls, or a limiter would take their cells for maxima. `values` has those of the cells for
/// each boundary face.
pub fn raise_on_walls<T: Real>(values: &mut [T], boundaries: &Boundaries) {
    values
        .iter_mut()
        .zip(&boundaries.sets_cell)
        .filter(|(_, sets)| **sets)
        .for_each(|(value, _)| *value = *value * RISE);
}

/// u*² = ν |∂u/∂y| + √C_μ k, which vanishes neither in the viscous layer nor at a separation.
fn velocity_scale<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    let k = flow.fields[0].values[flow.operators.mesh.owner[face]];
    (viscosity(flow, face) * wall_shear(flow, face) + k * C_MU.sqrt()).sqrt()
}

/// On the wall, ν + ν_t = ν y⁺/u⁺, where the two layers' 1/u⁺ add in their fourth powers.
#[inline(never)]
pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    let ([kappa, roughness], own) = (flow.wall_constants, viscosity(flow, face));
    let plus = velocity_scale(flow, face) * height(flow, face) / own;
    let ratio = plus * kappa / (roughness * plus.max(T::from(LEAST_LOGARITHMIC))).ln();
    own * ((ratio.square().square() + 1.0).sqrt().sqrt() - 1.0)
}

/// ω in a wall face's cell, by the viscous layer's law and by the log law.
pub fn omega_of_layers<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> [T; 2] {
    let y = height(flow, face);
    [
        viscosity(flow, face) * (6.0 / BETA) / y.square(),
        velocity_scale(flow, face) / (flow.wall_constants[0] * y * C_MU.sqrt()),
    ]
}

/// The n-th root of the sum of the n-th powers, of a share of the viscous value and of the logarithmic one.
pub fn blended<T: Real>([viscous, logarithmic]: [T; 2], [share, exponent]: [T; 2]) -> T {
    let power = |base: T| (base.ln() * exponent).exp();
    ((power(viscous * share) + power(logarithmic)).ln() / exponent).exp()
}

/// The production of k and the ω of a wall face's cell. The wall's stress holds up to the cell's centre, and gives the
/// shear there. `eddy` is the eddy viscosity at each place.
#[inline(never)]
pub fn in_cell<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T], face: usize) -> [T; 2] {
    let (mesh, own) = (flow.operators.mesh, viscosity(flow, face));
    let (stress, inside) = ((eddy[mesh.place(face)] + own) * wall_shear(flow, face), eddy[mesh.owner[face]]);
    [inside * (stress / (inside + own)).square(), blended(omega_of_layers(flow, face), flow.omega_blend)]
}

#[cfg(test)]
mod tests {
    use super::super::mean_flow::fixture::{Cell, assert_close};
    use super::*;

    /// The shear is 10/s, so u*² = 1e-4 + 0.3 k = 4e-4, and y⁺ = 20.
    #[test]
    fn one_velocity_scale_gives_the_stress_the_production_and_omega() {
        let cell = Cell { speed: 0.1, ..Cell::new(&[], &[[1e-3, 0.0], [1.0, 0.0]]) };
        let whole = 1e-5 * (1.0 + (20.0 * 0.41 / 196_f64.ln()).powi(4)).powf(0.25);
        assert_close([cell.with(|flow| eddy_viscosity(flow, 0))], [whole - 1e-5]);
        let in_cell = cell.with(|flow| in_cell(flow, &[3e-5, whole - 1e-5], 0));
        assert_close(in_cell, [3e-5 * (10.0 * whole / 4e-5).powi(2), 8_f64.hypot(0.02 / (0.3 * 0.41 * 0.01))]);
        assert_close([blended([6.0, 1.0], [0.5, 1.0])], [4.0]);
    }
}
