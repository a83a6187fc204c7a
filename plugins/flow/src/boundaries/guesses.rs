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
    let gap = |&face: &usize| (rule.on_face(inside(face), patch.normal(face), 1.0).0 - patch.velocity(face)).norm();
    let speed = faces.iter().map(|&face| inside(face).norm()).fold(f64::MIN_POSITIVE, f64::max);
    faces.iter().map(gap).fold(0.0, f64::max) / speed
}

fn follows_cells(patch: Patch<'_>, field: FieldRole) -> bool {
    patch.faces().all(|face| patch.follows_cell(field, face))
}

fn of_velocity(patch: Patch<'_>) -> BoundaryKind {
    let all = Vec::from_iter(patch.faces());
    let (free, held): (Vec<usize>, Vec<usize>) = all.iter().partition(|&&face| patch.follows_cell(Velocity, face));
    if held.is_empty() {
        return ZeroGradient;
    }
    if patch.run.has(Pressure) && !follows_cells(patch, Pressure) {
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
        _ => Value,
    }
}

/// A wall's law for the eddy viscosity is only a start, until the twin can try the laws.
fn of_scalar(patch: Patch<'_>, field: FieldRole) -> (BoundaryKind, Option<WallLaw>) {
    let (is_wall, is_free) = (patch.role() == PatchRole::Wall, follows_cells(patch, field));
    let is_zero = patch.faces().all(|face| patch.value(field, face)[0] == 0.0);
    let has_inflow = patch.direction() != 0 && patch.faces().any(|face| patch.enters(face));
    let is_convected = field == Temperature || patch.run.model.fields().contains(&field);
    let switches = patch.faces().all(|face| patch.enters(face) != patch.follows_cell(field, face));
    let kind = match field {
        EddyViscosity if is_wall && is_zero => return (WallFunction, Some(WallLaw::Resolved)),
        EddyViscosity if is_wall => return (WallFunction, Some(WallLaw::Spalding)),
        EddyDiffusivity if is_wall => return (WallFunction, Some(WallLaw::Log)),
        Dissipation | SpecificDissipation if is_wall && is_free => return (WallFunction, Some(WallLaw::Log)),
        // The cells at an inlet may have the very value that it holds.
        _ if is_convected && has_inflow && patch.is_uniform(field) => Value,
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

/// Some of the roles that the mesh has `stated` leave a field no choice.
fn guess(run: &mut Run<'_>, index: usize, stated: PatchRole, field: FieldRole) {
    let patch = Patch { run, index };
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
        let scalars = [Pressure, Temperature, Enthalpy, EddyViscosity, EddyDiffusivity];
        scalars.iter().chain(run.model.fields()).for_each(|&field| guess(run, index, stated, field));
    }
}
