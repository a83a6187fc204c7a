//! What every wall function reads on a face.

use graytwin_mesh::sum;
use graytwin_sdk::Real;

use super::mean_flow::MeanFlow;

/// The wall functions keep their own, whatever the model's is.
pub const C_MU: f64 = 0.09;
/// β₁ of the k-ω models, in the viscous layer's ω = 6 ν / (β₁ y²).
pub const BETA: f64 = 0.075;

/// The size of the velocity's derivative along the normal.
#[inline(never)]
pub fn wall_shear<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    sum(flow.velocity.iter().map(|component| flow.operators.plain_slope(face, &component.values).square())).sqrt()
}

pub fn height<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    flow.distance[flow.operators.mesh.place(face)]
}

pub fn viscosity<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    flow.viscosity[flow.operators.mesh.place(face)]
}
