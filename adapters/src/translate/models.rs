//! Hints at the turbulence model, the fluid and the solver, from the entries of OpenFOAM's dictionaries.

use std::collections::BTreeMap;

use graytwin_abi::{Buoyancy, Feature, FeatureKind, FieldRole, Hints, TurbulenceHint, TurbulenceModel};

pub type Settings = BTreeMap<String, String>;

/// Entries of `SIMPLE` that steer the iteration, or bound it, and leave no trace in a converged flow.
const HARMLESS: [&str; 16] = [
    "nUCorrectors",
    "consistent",
    "momentumPredictor",
    "nNonOrthogonalCorrectors",
    "nCorrectors",
    "nOuterCorrectors",
    "convergence",
    "pRefCell",
    "pRefPoint",
    "pRefValue",
    "pMin",
    "pMax",
    "pMinFactor",
    "pMaxFactor",
    "rhoMin",
    "rhoMax",
];

/// The keys of a section's entries.
pub fn keys<'a>(settings: &'a Settings, section: &'a str) -> impl Iterator<Item = &'a str> {
    settings.keys().filter_map(move |key| key.strip_prefix(section)?.strip_prefix('/'))
}

pub fn number(settings: &Settings, key: &str) -> Option<f64> {
    settings.get(key)?.parse().ok().filter(|value: &f64| value.is_finite())
}

pub fn positive(settings: &Settings, key: &str) -> Option<f64> {
    number(settings, key).filter(|value| value.is_normal() && *value > 0.0)
}

pub fn is_on(settings: &Settings, key: &str) -> bool {
    settings.get(key).is_some_and(|value| !["no", "off", "false", "0"].contains(&value.as_str()))
}

fn buoyancy(settings: &Settings) -> Option<Buoyancy> {
    let (of, mut buoyancy) = (|key: &str| number(settings, &format!("buoyancy/{key}")), Buoyancy::default());
    buoyancy.gravity = [of("gx")?, of("gy")?, of("gz")?];
    (buoyancy.reference_height, buoyancy.expansion) = (of("hRef")?, of("beta")?);
    Some(buoyancy)
}

fn turbulence(settings: &Settings) -> Option<TurbulenceHint> {
    let mut hint = TurbulenceHint::default();
    hint.name = settings.get("turbulence/model")?.clone();
    hint.model = match hint.name.as_str() {
        "laminar" => TurbulenceModel::Laminar,
        "kEpsilon" => TurbulenceModel::KEpsilon,
        "kOmegaSST" => TurbulenceModel::KOmegaSst,
        "SpalartAllmaras" => TurbulenceModel::SpalartAllmaras,
        "realizableKE" => TurbulenceModel::RealizableKEpsilon,
        "RNGkEpsilon" => TurbulenceModel::RngKEpsilon,
        "kOmega" => TurbulenceModel::KOmega,
        _ => TurbulenceModel::Other,
    };
    let constant = |name: &str| Some((name.into(), positive(settings, &format!("turbulence/{name}"))?));
    hint.constants = keys(settings, "turbulence").filter_map(constant).collect();
    Some(hint)
}

pub fn translate(settings: &Settings, hints: &mut Hints) {
    hints.turbulence = turbulence(settings);
    hints.kinematic_viscosity = positive(settings, "fluid/nu");
    hints.viscosity_varies = settings.get("fluid/transport").map(|model| model != "const");
    let convects = |field: &str| settings.contains_key(&format!("divSchemes/div(phi,{field})"));
    hints.energy = match settings.get("fluid/energy") {
        Some(energy) if energy.ends_with("InternalEnergy") => Some(FieldRole::InternalEnergy),
        Some(_) => Some(FieldRole::Enthalpy),
        None => (convects("e") && !convects("h")).then_some(FieldRole::InternalEnergy),
    };

    let relaxation = settings.get("relaxation/U");
    hints.is_relaxed = relaxation.map(|factor| factor != "none");
    hints.velocity_relaxation = relaxation.map(|factor| factor.parse().unwrap_or(1.0));
    hints.final_residual = positive(settings, "residual");
    for key in keys(settings, "SIMPLE").filter(|key| !HARMLESS.contains(key)) {
        let setting = format!("SIMPLE/{key}");
        if is_on(settings, &setting) {
            let what = format!("system/fvSolution has `{key} {}` in SIMPLE", settings[&setting]);
            let mut feature = Feature::new(FeatureKind::SolverOption, what);
            feature.field = (key == "transonic").then_some(FieldRole::Density);
            hints.others.push(feature);
        }
    }
    hints.buoyancy = buoyancy(settings);
    hints.reference_cell = settings.get("SIMPLE/pRefCell").and_then(|cell| cell.parse().ok());
}
