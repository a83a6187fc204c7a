//! What the entries of a boundary condition say beyond its type. A condition with its defaults gets nothing.

use graytwin_abi::{Blend, Boundary, BoundaryKind, WallBlending};

use super::dictionary::Dictionary;

fn blending(condition: &str, entries: &Dictionary) -> Option<WallBlending> {
    let is_low_reynolds = entries.is_on("lowReCorrection");
    let (usual, usual_exponent) = match condition {
        "nutkWallFunction" | "nutUWallFunction" => ("stepwise", 4.0),
        "epsilonWallFunction" => ("stepwise", 2.0),
        "omegaWallFunction" if is_low_reynolds => ("stepwise", 2.0),
        "omegaWallFunction" => ("binomial", 2.0),
        _ => return None,
    };
    let (name, mut blending) = (entries.word("blending").unwrap_or(usual), WallBlending::default());
    blending.exponent = entries.number("n").filter(|n| *n > 0.0 && name == "binomial").unwrap_or(usual_exponent);
    blending.cuts_production = is_low_reynolds || (condition, name) == ("omegaWallFunction", "stepwise");
    blending.blend = match name {
        "stepwise" => Blend::Step,
        "max" => Blend::Larger,
        "binomial" | "binomial2" => Blend::Powers,
        "exponential" => Blend::Exponential,
        "tanh" => Blend::Tanh,
        _ => Blend::Other,
    };
    (name != usual || blending.exponent != usual_exponent || is_low_reynolds).then_some(blending)
}

/// The condition with no values yet.
pub fn of(condition: &str, entries: Option<&Dictionary>) -> Boundary {
    let mut boundary = Boundary::new(condition, Vec::new());
    let Some(entries) = entries else { return boundary };
    boundary.blending = blending(condition, entries);
    if condition == "totalPressure" && entries.word("psi").is_some_and(|field| field != "none") {
        boundary.heat_ratio = entries.number("gamma").filter(|ratio| *ratio > 1.0);
    }
    if condition == "flowRateInletVelocity" && entries.is_on("extrapolateProfile") {
        let is_mass = entries.get("massFlowRate").is_some();
        boundary.kind = Some(if is_mass { BoundaryKind::DevelopedMassFlow } else { BoundaryKind::DevelopedVolumeFlow });
    }
    if condition == "rotatingWallVelocity" {
        boundary.rotation = super::zones::rotation(entries, &[]);
    }
    boundary
}
