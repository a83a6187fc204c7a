//! The roles of fields, and the kinds of their boundary conditions, from OpenFOAM's words. Exports keep its
//! names of fields or spell some out, and `data.names` maps any others to them.

use graytwin_abi::{BoundaryKind, Field, FieldRole, Mesh, Solution, WallLaw};

const SPELT_OUT: [(&str, &str); 7] = [
    ("velocity", "U"),
    ("pressure", "p"),
    ("density", "rho"),
    ("temperature", "T"),
    ("nu_tilde", "nuTilda"),
    ("turb_kin_energy", "k"),
    ("omega", "omega"),
];

/// A field's name, or the short one for which it stands if no field has that. With Boussinesq's buoyancy, the pressure that counts is the
/// one less its hydrostatic part.
fn short_name<'a>(field: &'a Field, all: &[Field]) -> &'a str {
    let is_boussinesq =
        all.iter().any(|it| it.name == "p_rgh" && it.unit != "Pa") && all.iter().all(|it| it.name != "rho");
    match field.name.as_str() {
        "p_rgh" if is_boussinesq => return "p",
        "p" if is_boussinesq => return "",
        _ => {}
    }
    let stands_for = |(long, short): &&(&str, &str)| {
        field.name.eq_ignore_ascii_case(long) && all.iter().all(|other| other.name != *short)
    };
    SPELT_OUT.iter().find(stands_for).map_or(&field.name, |(_, short)| short)
}

fn role(name: &str, unit: &str) -> Option<FieldRole> {
    Some(match (name, unit) {
        ("U", _) => FieldRole::Velocity,
        ("p", "m^2/s^2") => FieldRole::KinematicPressure,
        ("p", _) => FieldRole::Pressure,
        ("rho", _) => FieldRole::Density,
        ("T", _) => FieldRole::Temperature,
        ("h", _) => FieldRole::Enthalpy,
        ("e", _) => FieldRole::InternalEnergy,
        ("E", _) => FieldRole::TotalEnergy,
        ("phi", "m^3/s") => FieldRole::VolumeFlux,
        ("phi", _) => FieldRole::MassFlux,
        ("nut", _) => FieldRole::EddyViscosity,
        ("alphat", _) => FieldRole::EddyDiffusivity,
        ("k", _) => FieldRole::TurbulentEnergy,
        ("epsilon", _) => FieldRole::Dissipation,
        ("omega", _) => FieldRole::SpecificDissipation,
        ("nuTilda", _) => FieldRole::ModifiedViscosity,
        _ => return None,
    })
}

/// `holds_mass` says whether a flow rate on the patch is one of mass.
fn kind(condition: &str, holds_mass: bool) -> BoundaryKind {
    match condition {
        // These depend on neither the flow nor the walls.
        "fixedValue"
        | "uniformFixedValue"
        | "fixedEnergy"
        | "timeVaryingMappedFixedValue"
        | "atmBoundaryLayerInletVelocity"
        | "atmBoundaryLayerInletK"
        | "atmBoundaryLayerInletEpsilon" => BoundaryKind::Value,
        "surfaceNormalFixedValue" | "uniformNormalFixedValue" => BoundaryKind::NormalValue,
        "zeroGradient" | "gradientEnergy" | "kqRWallFunction" => BoundaryKind::ZeroGradient,
        "noSlip" => BoundaryKind::NoSlip,
        "slip" => BoundaryKind::Slip,
        "symmetry" | "symmetryPlane" => BoundaryKind::Symmetry,
        "wedge" => BoundaryKind::Axisymmetric,
        "cyclic" => BoundaryKind::Periodic,
        "flowRateInletVelocity" if holds_mass => BoundaryKind::MassFlow,
        "flowRateInletVelocity" => BoundaryKind::VolumeFlow,
        // The config's word, which a twin's own run keeps.
        "massFlowRate" => BoundaryKind::ProfiledMassFlow,
        "totalPressure" => BoundaryKind::TotalPressure,
        "pressureInletOutletVelocity" => BoundaryKind::NormalInflow,
        "inletOutlet" | "mixedEnergy" => BoundaryKind::Backflow,
        "outletInlet" => BoundaryKind::OutflowValue,
        "freestream" => BoundaryKind::FarField,
        "freestreamVelocity" | "freestreamPressure" => BoundaryKind::BlendedFarField,
        "turbulentIntensityKineticEnergyInlet" => BoundaryKind::Intensity,
        "turbulentMixingLengthDissipationRateInlet" | "turbulentMixingLengthFrequencyInlet" => {
            BoundaryKind::MixingLength
        }
        "fixedGradient" => BoundaryKind::Gradient,
        "fixedFluxPressure" => BoundaryKind::NoDrivenFlux,
        "atmTurbulentHeatFluxTemperature" => BoundaryKind::Flux,
        "rotatingWallVelocity" => BoundaryKind::RotatingWall,
        "calculated" => BoundaryKind::Calculated,
        _ if condition.ends_with("WallFunction") => BoundaryKind::WallFunction,
        _ => BoundaryKind::Other,
    }
}

fn wall_law(condition: &str) -> WallLaw {
    match condition {
        "nutkWallFunction" | "epsilonWallFunction" | "omegaWallFunction" => WallLaw::Log,
        "nutUWallFunction" => WallLaw::VelocityLog,
        "nutUSpaldingWallFunction" => WallLaw::Spalding,
        "nutUBlendedWallFunction" => WallLaw::Blended,
        "nutLowReWallFunction" => WallLaw::Resolved,
        "alphatJayatillekeWallFunction" => WallLaw::Thermal,
        _ if condition.contains("alphat") && !condition.contains("Jayatilleke") => WallLaw::Log,
        _ if condition.starts_with("nutk") => WallLaw::OtherByEnergy,
        _ => WallLaw::Other,
    }
}

/// Names such as `h` and `k` mean other things in other runs, so only those of a run with a velocity count.
pub fn translate(solution: &mut Solution) {
    let roles = Vec::from_iter(solution.fields.iter().map(|it| role(short_name(it, &solution.fields), &it.unit)));
    let is_flow =
        solution.fields.iter().zip(&roles).any(|(it, &role)| role == Some(FieldRole::Velocity) && it.components > 1);
    let patches = match &solution.mesh {
        Mesh::Polygons(mesh) => &mesh.patches[..],
        Mesh::Polyhedra(mesh) => &mesh.patches,
        Mesh::Counted { .. } => &[],
        _ => return,
    };
    for (field, role) in solution.fields.iter_mut().zip(roles) {
        field.role = field.role.or(role.filter(|_| is_flow));
        for (boundary, patch) in field.boundary.iter_mut().zip(patches) {
            if boundary.kind.is_none() && !boundary.condition.is_empty() {
                let holds_mass = solution.settings.contains_key(&format!("patch/{}/massFlowRate", patch.name));
                let kind = kind(&boundary.condition, holds_mass);
                boundary.wall_law = (kind == BoundaryKind::WallFunction).then(|| wall_law(&boundary.condition));
                boundary.kind = Some(kind);
            }
        }
    }
}
