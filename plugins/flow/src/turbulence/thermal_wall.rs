//! The log law of the temperature, with Jayatilleke's resistance of the viscous layer.

use graytwin_sdk::Real;

use super::mean_flow::MeanFlow;
use super::wall_face::viscosity;
use super::wall_laws;

/// The eddies' diffusivity on a wall face, whose eddy viscosity is `eddy`. `own` is the fluid's diffusivity.
#[inline(never)]
pub fn eddy_diffusivity<T: Real>(
    flow: &MeanFlow<'_, T>,
    (face, eddy): (usize, T),
    own: f64,
    turbulent_prandtl: f64,
) -> T {
    let ([kappa, roughness], viscosity) = (flow.wall_constants, viscosity(flow, face));
    let ratio = viscosity / (own * turbulent_prandtl);
    let resistance = (ratio.powf(0.75) - 1.0) * ((ratio * -0.007).exp() * 0.28 + 1.0) * 9.24;
    let logarithmic = |plus: T| (roughness * plus).max(T::from(1.0)).ln() / kappa + resistance;
    let edge = (0..20).fold(11.0, |edge, _| (logarithmic(T::from(edge)) / ratio).value());
    let plus = wall_laws::y_plus_of_law(flow, face, eddy);
    if plus.value() > edge {
        (viscosity * plus / (logarithmic(plus) * turbulent_prandtl) - own).max(T::zero())
    } else {
        T::zero()
    }
}
