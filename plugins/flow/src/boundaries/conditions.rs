//! The rules on a patch's faces that a kind of condition comes to. Each function gives `None` if the twin lacks that kind
//! for the field, or the output lacks the values for it.

use graytwin_sdk::abi::BoundaryKind::{self, *};
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::{PatchRole, WallLaw};

use super::rules::{EddyRule, FlowRate, ScalarRule, Spin, VelocityRule, inward_share};
use crate::patch::Patch;
use crate::run::Origin;

/// What the patch passes, if a velocity of that kind holds it.
pub fn flow_rate(patch: Patch<'_>, kind: BoundaryKind) -> Option<FlowRate> {
    let is_mass = matches!(kind, MassFlow | ProfiledMassFlow | DevelopedMassFlow);
    let rate = patch.faces().map(|face| patch.run.flux[face] / if is_mass { 1.0 } else { patch.density(face) }).sum();
    ((is_mass || matches!(kind, VolumeFlow | DevelopedVolumeFlow)) && rate != 0.0).then_some(FlowRate {
        patch: patch.index,
        rate,
        is_mass,
    })
}

/// The free stream's value, from the face on which it counts most.
fn free_stream(patch: Patch<'_>, field: FieldRole) -> Option<[f64; 3]> {
    let share = |face: usize| {
        let inward = inward_share(patch.velocity(face), patch.normal(face));
        if field == Pressure { 1.0 - inward } else { inward }
    };
    let face = patch.faces().max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
    let (inside, on) = (patch.inside(field, face), patch.written(field, face)?);
    Some([0, 1, 2].map(|at| inside[at] + (on[at] - inside[at]) / share(face).max(1e-9)))
}

/// Whether a condition that switches with the flow's direction follows the cell on this face.
fn is_released(patch: Patch<'_>, kind: BoundaryKind, face: usize) -> bool {
    match kind {
        Backflow | FarField | NormalInflow | Intensity | MixingLength => !patch.enters(face),
        OutflowValue => patch.enters(face),
        _ => false,
    }
}

pub fn velocity(patch: Patch<'_>, kind: BoundaryKind) -> Option<Vec<VelocityRule>> {
    let common = match kind {
        NoSlip => Some(VelocityRule::Fixed([0.0; 3])),
        ZeroGradient | Periodic => Some(VelocityRule::ZeroGradient),
        Slip | Symmetry => Some(VelocityRule::Slip { is_symmetry: kind == Symmetry }),
        Axisymmetric => Some(VelocityRule::Wedge(patch.mean_normal().parts)),
        BlendedFarField => free_stream(patch, Velocity).map(VelocityRule::FarField),
        VolumeFlow | MassFlow => flow_rate(patch, kind).map(|_| VelocityRule::Inward),
        DevelopedVolumeFlow | DevelopedMassFlow => flow_rate(patch, kind).map(|_| VelocityRule::Developed),
        RotatingWall => {
            let rotation = patch.stated(Velocity).and_then(|it| it.rotation.as_ref());
            rotation.map(|it| VelocityRule::Rotating { spin: Spin::new(it, &patch.run.mesh), along_itself: true })
        }
        _ => None,
    };
    let own = |face: usize| {
        let written = patch.written(Velocity, face);
        match kind {
            _ if is_released(patch, kind, face) => Some(VelocityRule::ZeroGradient),
            Value | FarField | OutflowValue | VolumeFlow | MassFlow | ProfiledMassFlow => {
                written.map(VelocityRule::Fixed)
            }
            NormalValue => written.map(|_| VelocityRule::AlongNormal(patch.velocity(face).dot(patch.normal(face)))),
            Backflow => written.map(VelocityRule::Backflow),
            NormalInflow => Some(VelocityRule::Normal),
            _ => None,
        }
    };
    patch.faces().map(|face| common.or_else(|| own(face))).collect()
}

/// `by_intensity` says whether k on the patch follows the speed.
pub fn scalar(patch: Patch<'_>, field: FieldRole, kind: BoundaryKind, by_intensity: bool) -> Option<Vec<ScalarRule>> {
    let is_from_output = patch.origin(field) != Some(Origin::Config);
    let is_standard = patch.condition(field).is_some_and(|condition| condition.wall_law == Some(WallLaw::Log));
    let common = match (kind, field) {
        (ZeroGradient | Periodic | Slip | Symmetry | Axisymmetric, _) => Some(ScalarRule::ZeroGradient),
        (NoDrivenFlux, Pressure) => Some(ScalarRule::ZeroGradient),
        (Gradient, _) if patch.faces().all(|face| patch.gradient(field, face) == Some(0.0)) => {
            Some(ScalarRule::ZeroGradient)
        }
        (WallFunction, Dissipation | SpecificDissipation) if is_standard => Some(ScalarRule::ZeroGradient),
        (BlendedFarField, Pressure) => free_stream(patch, field).map(|[value, ..]| ScalarRule::FarField(value)),
        // The values show a gas's total pressure that has another form.
        (TotalPressure, _) if patch.run.fluid.is_gas() && is_from_output && !patch.has_uniform_total_pressure() => {
            return None;
        }
        _ => None,
    };
    let own = |face: usize| {
        if is_released(patch, kind, face) {
            return Some(ScalarRule::ZeroGradient);
        }
        let ([value, ..], speed) = (patch.written(field, face)?, patch.velocity(face).norm());
        let power = match (kind, field) {
            (TotalPressure, Pressure) if patch.enters(face) => {
                let total = patch.total_pressure(face);
                return Some(
                    patch
                        .heat_ratio()
                        .map_or(ScalarRule::TotalPressure(total), |ratio| ScalarRule::Isentropic { total, ratio }),
                );
            }
            (Gradient, _) if patch.run.scalars.contains(&field) => {
                return patch.gradient(field, face).map(ScalarRule::Gradient);
            }
            (Flux, _) if patch.run.scalars.contains(&field) => {
                let eddy = patch.written(EddyDiffusivity, face).filter(|_| field == Temperature).map(|it| it[0]);
                let eddy_viscosity = patch.value(EddyViscosity, face)[0];
                return Some(ScalarRule::Flux { gradient: patch.gradient(field, face)?, eddy, eddy_viscosity });
            }
            (Intensity, TurbulentEnergy) => 2.0,
            (MixingLength, Dissipation) if by_intensity => 3.0,
            (MixingLength, SpecificDissipation) if by_intensity => 1.0,
            (Value | Backflow | FarField | OutflowValue | MixingLength, _) | (TotalPressure, Pressure) => 0.0,
            _ => return None,
        };
        Some(if speed * power == 0.0 { ScalarRule::Fixed(value) } else { ScalarRule::BySpeed { value, speed, power } })
    };
    patch.faces().map(|face| common.or_else(|| own(face))).collect()
}

pub fn eddy(patch: Patch<'_>) -> Option<Vec<EddyRule>> {
    let condition = patch.condition(EddyViscosity)?;
    let is_zero = || patch.faces().all(|face| patch.value(EddyViscosity, face)[0] == 0.0);
    let common = match condition.kind {
        WallFunction => match condition.wall_law? {
            law @ (WallLaw::Log | WallLaw::VelocityLog | WallLaw::Spalding | WallLaw::Blended) => EddyRule::Wall(law),
            WallLaw::Resolved => EddyRule::Fixed(0.0),
            _ => return None,
        },
        // A resolved wall's formula may be 0/0.
        Calculated if patch.role() == PatchRole::Wall && is_zero() => EddyRule::Fixed(0.0),
        Calculated => EddyRule::Calculated,
        kind => {
            let rules = scalar(patch, EddyViscosity, kind, false)?;
            let rule = |rule| {
                if let ScalarRule::Fixed(value) = rule { EddyRule::Fixed(value) } else { EddyRule::ZeroGradient }
            };
            return Some(rules.into_iter().map(rule).collect());
        }
    };
    Some(vec![common; patch.faces().len()])
}
