//! Wall functions: the eddy viscosity on a wall, and the production and dissipation in its cells.

use graytwin_mesh::Vector;
use graytwin_sdk::Real;
use graytwin_sdk::abi::WallLaw;

use super::automatic_wall;
use super::blending::{self, KADER, OF_EPSILON};
use super::mean_flow::MeanFlow;
pub use super::wall_face::C_MU;
use super::wall_face::{BETA, height, viscosity, wall_shear};
use crate::boundaries::EddyRule;

pub const CONSTANTS: [(&str, f64); 2] = [("kappa", 0.41), ("E", 9.8)];

/// The root of an equation, with the derivatives that one more of Newton's steps gives it.
#[inline(never)]
fn root<T: Real>(mut guess: f64, equation: &dyn Fn(f64) -> (T, f64)) -> T {
    for _ in 0..100 {
        let (residual, slope) = equation(guess);
        let step = residual.value() / slope;
        guess = (guess - step).max(0.5 * guess);
        if step.abs() < 1e-14 * guess {
            break;
        }
    }
    let (residual, slope) = equation(guess);
    -residual / slope + guess
}

/// The y⁺ at which the viscous layer's law meets the log law.
fn edge<T: Real>(flow: &MeanFlow<'_, T>) -> f64 {
    let [kappa, roughness] = flow.wall_constants.map(Real::value);
    (0..10).fold(11.0, |edge: f64, _| (roughness * edge).max(1.0).ln() / kappa)
}

/// The eddy viscosity of the log law at a y⁺. With no blending it is zero within the viscous layer.
#[inline(never)]
fn at_y_plus<T: Real>(flow: &MeanFlow<'_, T>, face: usize, plus: T) -> T {
    let [kappa, roughness] = flow.wall_constants;
    let log = plus * kappa / (roughness * plus).max(T::from(1.0001)).ln();
    let blending = flow.boundaries.blending(flow.operators.mesh.on_boundary(face))[0].unwrap_or_default();
    viscosity(flow, face) * (blending::blended(blending, [T::from(1.0), log], (plus, edge(flow)), KADER) - 1.0)
}

/// The velocity that k stands for in a wall face's cell.
fn friction<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    flow.fields[0].values[flow.operators.mesh.owner[face]].sqrt() * C_MU.powf(0.25)
}

#[inline(never)]
fn y_plus<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    friction(flow, face) * height(flow, face) / viscosity(flow, face)
}

/// The product of u⁺ and y⁺, which needs no friction.
#[inline(never)]
fn reynolds<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    wall_shear(flow, face) / flow.operators.inverse_distance(face) * height(flow, face) / viscosity(flow, face)
}

/// The eddy viscosity on a wall face. Spalding's law stands in for any that the twin lacks.
#[inline(never)]
pub fn eddy_viscosity<T: Real>(flow: &MeanFlow<'_, T>, face: usize, law: WallLaw) -> T {
    match law {
        WallLaw::Log => at_y_plus(flow, face, y_plus(flow, face)),
        WallLaw::VelocityLog => at_y_plus(flow, face, y_plus_by_velocity(flow, face)),
        WallLaw::Blended => blended(flow, face),
        _ => spalding(flow, face),
    }
}

fn y_plus_by_velocity<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    let ([kappa, roughness], reynolds) = (flow.wall_constants, reynolds(flow, face));
    let equation =
        |plus: f64| ((roughness * plus).ln() * plus - kappa * reynolds, (roughness.value() * plus).ln() + 1.0);
    root(11.0, &equation)
}

/// The y⁺ that a face's log law takes. Within the viscous layer, and under any other law, it is that of the wall's stress.
pub fn y_plus_of_law<T: Real>(flow: &MeanFlow<'_, T>, face: usize, eddy: T) -> T {
    let of_law = match flow.boundaries.eddy[flow.operators.mesh.on_boundary(face)] {
        EddyRule::Wall(WallLaw::Log) | EddyRule::Learned { by_k: true, .. } => Some(y_plus(flow, face)),
        EddyRule::Wall(WallLaw::VelocityLog) => Some(y_plus_by_velocity(flow, face)),
        _ => None,
    };
    let own = viscosity(flow, face);
    of_law
        .filter(|plus| plus.value() >= edge(flow))
        .unwrap_or_else(|| ((eddy + own) * wall_shear(flow, face)).sqrt() * height(flow, face) / own)
}

fn spalding<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    let ([kappa, roughness], reynolds) = (flow.wall_constants, reynolds(flow, face));
    if reynolds.value() < 1e-9 {
        return T::zero();
    }
    // In u⁺, and in logarithms, since the law rises so steeply.
    let equation = |speed: f64| {
        let x = kappa * speed;
        let cubic_tail = x.exp() - 1.0 - x - x.square() * 0.5;
        let plus = (cubic_tail - x.square() * x / 6.0) / roughness + speed;
        let rise = 1.0 + (kappa * cubic_tail / roughness).value();
        ((plus * speed / reynolds).ln(), rise / plus.value() + 1.0 / speed)
    };
    let speed = root(reynolds.value().sqrt().min(30.0), &equation);
    let shear = wall_shear(flow, face);
    let friction = shear / flow.operators.inverse_distance(face) / speed;
    (friction.square() / shear - viscosity(flow, face)).max(T::zero())
}

/// The friction velocity is the fourth root of the sum of the fourth powers of the viscous and the log law's.
fn blended<T: Real>(flow: &MeanFlow<'_, T>, face: usize) -> T {
    let ([kappa, roughness], shear) = (flow.wall_constants, wall_shear(flow, face));
    let normal = flow.operators.geometry.faces[face].normal;
    let slope =
        Vector::from_fn(normal.dimensions, |axis| flow.operators.plain_slope(face, &flow.velocity[axis].values));
    let reynolds = reynolds(flow, face) * (slope - normal * normal.dot(slope)).norm() / shear;
    if shear.value() == 0.0 || reynolds.value() < 1.0 {
        return T::zero();
    }
    let equation = |plus: f64| {
        let logarithm = (roughness * plus).ln();
        let [viscous, log] = [reynolds / plus, kappa * reynolds / logarithm].map(|part| part.square().square());
        let fall = ((viscous + log / logarithm) / (viscous + log)).value();
        (-(viscous + log).ln() * 0.25 + plus.ln(), (1.0 + fall) / plus)
    };
    let friction = root(reynolds.value().sqrt(), &equation) * viscosity(flow, face) / height(flow, face);
    (friction.square() / shear - viscosity(flow, face)).max(T::zero())
}

/// What a learned law depends on, as the logarithms of one more: y⁺ where k gives the friction and else u⁺y⁺, and the same
/// per metre of height, which with a roughness's height gives its own.
pub fn arguments<T: Real>(flow: &MeanFlow<'_, T>, face: usize, by_k: bool) -> [T; 2] {
    let number = if by_k { y_plus(flow, face) } else { reynolds(flow, face) };
    [number, number / height(flow, face)].map(|number| (number + 1.0).ln())
}

/// The log law or Spalding's, with the wall's whole viscosity multiplied by a closure. `None` before there is one.
pub fn learned<T: Real>(flow: &MeanFlow<'_, T>, face: usize, by_k: bool, closure: usize) -> Option<T> {
    let factor = flow.closures?.value(closure, arguments(flow, face, by_k));
    let textbook = eddy_viscosity(flow, face, if by_k { WallLaw::Log } else { WallLaw::Spalding });
    Some((textbook + viscosity(flow, face)) * factor - viscosity(flow, face))
}

/// A model's second field.
#[derive(Clone, Copy)]
pub enum Dissipation {
    Epsilon,
    Omega,
}

/// The production of k and the second field in a wall face's cell. With no blending, ε is the log law's, and the
/// squares of both layers' ω add up.
fn in_cell<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T], face: usize, second: Dissipation) -> [T; 2] {
    let (mesh, friction, height, own) =
        (flow.operators.mesh, friction(flow, face), height(flow, face), viscosity(flow, face));
    let log_shear = friction / (flow.wall_constants[0] * height);
    let production = (eddy[mesh.place(face)] + own) * wall_shear(flow, face) * log_shear;
    let (layers, exponent) = match second {
        Dissipation::Epsilon => {
            let k = flow.fields[0].values[mesh.owner[face]];
            ([k * own * 2.0 / height.square(), friction.square() * log_shear], OF_EPSILON)
        }
        Dissipation::Omega => ([own * (6.0 / BETA) / height.square(), log_shear / C_MU.sqrt()], KADER),
    };
    match (flow.boundaries.blending(mesh.on_boundary(face))[1], second) {
        (None, Dissipation::Epsilon) => [production, layers[1]],
        (None, Dissipation::Omega) => [production, (layers[0].square() + layers[1].square()).sqrt()],
        (Some(blending), _) => {
            let (plus, edge) = (y_plus(flow, face), edge(flow));
            let is_cut = blending.cuts_production && plus.value() <= edge;
            [if is_cut { T::zero() } else { production }, blending::blended(blending, layers, (plus, edge), exponent)]
        }
    }
}

/// For each cell that a wall function sets: the production of k, and the second field. With several wall faces, their means.
#[inline(never)]
pub fn wall_cells<T: Real>(flow: &MeanFlow<'_, T>, eddy: &[T], second: Dissipation) -> Vec<Option<[T; 2]>> {
    let mesh = flow.operators.mesh;
    let mut sums = vec![([T::zero(); 2], 0.0); mesh.cells];
    for (face, _) in mesh.boundary_faces().zip(&flow.boundaries.sets_cell).filter(|(_, sets)| **sets) {
        let [production, value] = if flow.scheme.automatic_wall {
            automatic_wall::in_cell(flow, eddy, face)
        } else {
            in_cell(flow, eddy, face, second)
        };
        let (sum, count) = &mut sums[mesh.owner[face]];
        sum[0] += production;
        sum[1] += value;
        *count += 1.0;
    }
    sums.into_iter().map(|(sum, count)| (count > 0.0).then(|| sum.map(|part| part / count))).collect()
}

#[cfg(test)]
mod tests {
    use super::super::mean_flow::fixture::{Cell, HEIGHT, VISCOSITY, assert_close};
    use super::*;

    /// In a cell at a point (y⁺, u⁺) of the law, the wall's stress is u_τ² if ν + ν_t = ν y⁺/u⁺.
    #[track_caller]
    fn assert_passes_through(law: WallLaw, y_plus: f64, u_plus: f64) {
        let friction = y_plus * VISCOSITY / HEIGHT;
        let cell = Cell { speed: u_plus * friction, ..Cell::new(&[], &[[friction * friction / 0.3, 0.0]]) };
        assert_close([cell.with(|flow| eddy_viscosity(flow, 0, law)) + VISCOSITY], [VISCOSITY * y_plus / u_plus]);
    }

    fn logarithmic(y_plus: f64) -> f64 {
        (9.8 * y_plus).ln() / 0.41
    }

    #[test]
    fn both_log_laws_are_linear_in_the_viscous_layer() {
        for law in [WallLaw::Log, WallLaw::VelocityLog] {
            [3.0, 11.0].into_iter().for_each(|y_plus| assert_passes_through(law, y_plus, y_plus));
            [12.0, 50.0, 3000.0].into_iter().for_each(|y_plus| assert_passes_through(law, y_plus, logarithmic(y_plus)));
        }
    }

    #[test]
    fn spaldings_law_holds_in_all_layers() {
        for u_plus in [1.0, 8.0, 15.0, 28.0] {
            let x: f64 = 0.41 * u_plus;
            let y_plus = u_plus + (x.exp() - 1.0 - x - x.powi(2) / 2.0 - x.powi(3) / 6.0) / 9.8;
            assert_passes_through(WallLaw::Spalding, y_plus, u_plus);
        }
    }

    #[test]
    fn the_blended_law_adds_the_fourth_powers() {
        for y_plus in [2.0f64, 11.0, 50.0, 3000.0] {
            assert_passes_through(
                WallLaw::Blended,
                y_plus,
                (y_plus.powi(-4) + logarithmic(y_plus).powi(-4)).powf(-0.25),
            );
        }
    }
}
