//! The conditions and the walls of output that names none, such as an export: what its values suggest.

use graytwin_mesh::Vector;
use graytwin_sdk::abi::BoundaryKind::{self, *};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{PatchRole, WallLaw};

use super::rules::VelocityRule;
use crate::patch::Patch;
use crate::run::{Condition, Origin, Run};
use crate::settings;

/// A rule explains a velocity that it gives to within this share. Normals from rounded points allow no less.
const CLOSE: f64 = 1e-3;
/// The sine of the largest angle between a wedge's side and its middle plane.
const WIDEST_WEDGE: f64 = 0.1;

/// How far a rule is from the velocity on some faces, as a share of that in their cells.
fn miss(patch: Patch<'_>, rule: VelocityRule, faces: &[usize]) -> f64 {
    let inside = |face: usize| patch.run.velocity_in(patch.run.mesh.owner[face]);
    let shape = |face: usize| [patch.normal(face), patch.run.geometry.faces[face].centre];
    let gap = |&face: &usize| (rule.on_face(inside(face), shape(face), 1.0).0 - patch.velocity(face)).norm();
    let speed = faces.iter().map(|&face| inside(face).norm()).fold(f64::MIN_POSITIVE, f64::max);
    faces.iter().map(gap).fold(0.0, f64::max) / speed
}

fn follows_cells(patch: Patch<'_>, field: FieldRole) -> bool {
    patch.faces().all(|face| patch.follows_cell(field, face))
}

/// Whether an inlet's profile is that of its cells to all digits, with the normal part scaled.
fn is_developed(patch: Patch<'_>) -> bool {
    let inside = |face: usize| patch.run.velocity_in(patch.run.mesh.owner[face]);
    let passing = |velocity: &dyn Fn(usize) -> Vector<f64>| {
        patch.faces().map(|face| velocity(face).dot(patch.normal(face))).sum::<f64>()
    };
    let gain = passing(&|face| patch.velocity(face)) / passing(&inside) - 1.0;
    let close = 1e-7 + 10.0 * patch.run.field(Velocity).map_or(0.0, |field| field.precision);
    let fits = |face: usize| {
        let (inside, normal) = (inside(face), patch.normal(face));
        (inside + normal * (gain * normal.dot(inside)) - patch.velocity(face)).norm() <= close * inside.norm()
    };
    patch.direction() < 0 && !patch.is_uniform(Velocity) && patch.faces().all(fits)
}

fn of_velocity(patch: Patch<'_>) -> BoundaryKind {
    let all = Vec::from_iter(patch.faces());
    let (free, held): (Vec<usize>, Vec<usize>) = all.iter().partition(|&&face| patch.follows_cell(Velocity, face));
    if held.is_empty() {
        return ZeroGradient;
    }
    // With buoyancy, the pressure on a wall is not its cell's.
    let may_hold_pressure = patch.run.buoyancy.is_none() || patch.direction() > 0;
    if patch.run.has(Pressure) && may_hold_pressure && !follows_cells(patch, Pressure) {
        return match () {
            _ if miss(patch, VelocityRule::Normal, &held) < CLOSE => NormalInflow,
            _ if !free.is_empty() => Backflow,
            _ => Value,
        };
    }
    let (side, dimensions) = (patch.mean_normal(), patch.run.mesh.dimensions);
    let is_plane = all.iter().all(|&face| (Vector::constant(3, patch.normal(face).parts) - side).norm() < CLOSE);
    let tilt = side.parts.iter().filter(|part| part.abs() < 0.5).map(|part| part * part).sum::<f64>().sqrt();
    let may_be_wedge = dimensions == 3 && is_plane && (CLOSE..WIDEST_WEDGE).contains(&tilt);
    let of_slip = miss(patch, VelocityRule::Slip { is_symmetry: false }, &all);
    match () {
        _ if may_be_wedge && miss(patch, VelocityRule::Wedge(side.parts), &all) < of_slip.min(CLOSE) => Axisymmetric,
        _ if of_slip < CLOSE && is_plane => Symmetry,
        _ if of_slip < CLOSE => Slip,
        _ if !patch.run.fluid.is_gas() && is_developed(patch) => DevelopedVolumeFlow,
        _ => Value,
    }
}

/// A wall's law for the eddy viscosity is only a start, until the twin can try the laws.
fn of_scalar(patch: Patch<'_>, field: FieldRole) -> (BoundaryKind, Option<WallLaw>) {
    let (is_wall, is_free) = (patch.role() == PatchRole::Wall, follows_cells(patch, field));
    let is_zero = patch.faces().all(|face| patch.value(field, face)[0] == 0.0);
    let has_inflow = patch.direction() != 0 && patch.faces().any(|face| patch.enters(face));
    let is_convected = matches!(field, Temperature | PassiveScalar) || patch.run.model.fields().contains(&field);
    let switches = patch.faces().all(|face| patch.enters(face) != patch.follows_cell(field, face));
    let kind = match field {
        EddyViscosity if is_wall && is_zero => return (WallFunction, Some(WallLaw::Resolved)),
        EddyViscosity if is_wall => return (WallFunction, Some(WallLaw::Spalding)),
        EddyDiffusivity if is_wall => return (WallFunction, Some(WallLaw::Log)),
        Dissipation | SpecificDissipation if is_wall && is_free => return (WallFunction, Some(WallLaw::Log)),
        // The cells at an inlet may have the very value that it holds.
        _ if is_convected && has_inflow && patch.is_uniform(field) => Value,
        Pressure if patch.run.buoyancy.is_some() && (patch.is_fixed(Velocity) || is_wall) => NoDrivenFlux,
        _ if is_free => ZeroGradient,
        EddyViscosity | EddyDiffusivity if !is_zero => Calculated,
        Pressure if !patch.is_uniform(field) && patch.has_uniform_total_pressure() => TotalPressure,
        Pressure => Value,
        _ if switches && patch.direction() > 0 => Backflow,
        _ => Value,
    };
    (kind, None)
}

/// The one definition of a wall: a patch that the mesh calls so, or one to which the fluid sticks. A turbulence model
/// measures its distances only to those that the solver knew as walls, so there the mesh's word stands.
fn role(patch: Patch<'_>) -> PatchRole {
    let sticks = patch.is_fixed(Velocity) || patch.kind(Velocity) == Some(NoSlip);
    // As much may enter a far field as leaves it.
    let is_along =
        |face: usize| patch.velocity(face).dot(patch.normal(face)).abs() <= 0.5 * patch.velocity(face).norm();
    let is_closed = sticks && !patch.faces().is_empty() && patch.direction() == 0 && patch.faces().all(is_along);
    match patch.role() {
        PatchRole::Unknown if is_closed => PatchRole::Wall,
        PatchRole::Unknown if patch.kind(Velocity) == Some(Axisymmetric) => PatchRole::Wedge,
        PatchRole::Open if is_closed && patch.run.model.fields().is_empty() => PatchRole::Wall,
        stated => stated,
    }
}

/// What the values decide of a condition that the twin lacks. A value that is merely the same all over decides nothing.
fn decided(patch: Patch<'_>, field: FieldRole) -> Option<BoundaryKind> {
    match if field == Velocity { of_velocity(patch) } else { of_scalar(patch, field).0 } {
        Symmetry => Some(Slip),
        kind @ (ZeroGradient | Slip | NormalInflow | TotalPressure) => Some(kind),
        _ => (field == Velocity && patch.faces().all(|face| patch.velocity(face).norm() == 0.0)).then_some(NoSlip),
    }
}

/// Some of the roles that the mesh has `stated` leave a field no choice.
fn guess(run: &mut Run<'_>, index: usize, stated: PatchRole, field: FieldRole) {
    let patch = Patch { run, index };
    let lacked = patch.condition(field).filter(|it| it.kind == BoundaryKind::Other && patch.has_values(field));
    if let Some(kind) = lacked.filter(|_| !run.fluid.is_gas()).and_then(|_| decided(patch, field)) {
        run.conditions.entry((index, field)).and_modify(|it| (it.kind, it.origin) = (kind, Origin::Values));
        return;
    }
    if patch.condition(field).is_some() || !run.has(field) {
        return;
    }
    let ((kind, wall_law), origin) = match stated {
        PatchRole::Symmetry => ((Symmetry, None), Origin::Output),
        PatchRole::Wedge => ((Axisymmetric, None), Origin::Output),
        PatchRole::Periodic => ((Periodic, None), Origin::Output),
        _ if !patch.has_values(field) => return,
        _ if field == Velocity => ((of_velocity(patch), None), Origin::Guess),
        _ => (of_scalar(patch, field), Origin::Guess),
    };
    run.conditions
        .insert((index, field), Condition { kind, wall_law, name: settings::Condition::name_of(kind), origin });
}

/// Gives each field a condition wherever it has values and none is stated, and each wall and wedge its role.
pub fn complete(run: &mut Run<'_>) {
    for index in 0..run.mesh.patches.len() {
        let stated = run.mesh.patches[index].role;
        guess(run, index, stated, Velocity);
        let role = role(Patch { run, index });
        run.mesh.set_role(index, role);
        let scalars = [Pressure, Temperature, Enthalpy, EddyViscosity, EddyDiffusivity, PassiveScalar];
        scalars.iter().chain(run.model.fields()).for_each(|&field| guess(run, index, stated, field));
    }
}
