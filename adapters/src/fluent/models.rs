//! The physics of a case: hints at its fluid and its turbulence model, and the features that have no typed word.

use graytwin_abi::FeatureKind::{self, *};
use graytwin_abi::{Feature, FieldRole, Hints, TurbulenceHint, TurbulenceModel};

use super::settings::{Entries, Settings};
use super::zones::Zones;
use crate::source::quoted;

/// The switches of models that change the flow. Those that only ride on it, such as pollutants, are left out.
const SWITCHES: [(&str, FeatureKind, &str); 27] = [
    ("rp-unsteady?", Equations, "a time derivative"),
    ("rp-axi?", Other, "the terms of an axisymmetric flow on a 2-D mesh"),
    ("sg-mphase?", Other, "several phases"),
    ("sg-wetsteam?", Other, "wet steam"),
    ("sg-melt?", Other, "solidification"),
    ("sg-dynmesh?", Other, "a dynamic mesh"),
    ("sg-overset?", Other, "overset meshes"),
    ("rp-les?", ResolvedTurbulence, "a large-eddy simulation"),
    ("rp-des?", ResolvedTurbulence, "a detached-eddy simulation"),
    ("rp-sas?", ResolvedTurbulence, "a scale-adaptive simulation"),
    ("rp-spe?", Mixture, "the transport of species"),
    ("sg-pdf?", Mixture, "non-premixed combustion"),
    ("sg-premixed?", Mixture, "premixed combustion"),
    ("sg-par-premix?", Mixture, "partially premixed combustion"),
    ("sg-pdf-transport?", Mixture, "combustion by a transported PDF"),
    ("rp-structure?", Equations, "a structural model"),
    ("sg-dpm?", Equations, "a discrete phase"),
    ("sg-p1?", Equations, "radiation"),
    ("sg-disco?", Equations, "radiation"),
    ("sg-s2s?", Equations, "radiation"),
    ("sg-rosseland?", Equations, "radiation"),
    ("sg-dtrm?", Equations, "radiation"),
    ("sg-montecarlo?", Equations, "radiation"),
    ("sg-solar?", Equations, "a solar load"),
    ("corner-flow-correction?", Equations, "a corner flow correction of the turbulence model"),
    ("curvature-correction?", Equations, "a curvature correction of the turbulence model"),
    ("periodic/specify-mass-flow?", Source, "a pressure gradient that drives a periodic flow"),
];

const ZONE_SWITCHES: [(&str, FeatureKind, &str); 6] = [
    ("porous?", Source, "a porous zone"),
    ("mrf-motion?", Source, "a moving reference frame"),
    ("mgrid-motion?", Source, "a moving mesh"),
    ("sources?", Source, "source terms in a zone"),
    ("fixed?", Constraint, "fixed values in a zone"),
    ("laminar?", Equations, "a laminar zone"),
];

/// Options of an outlet that change its condition with the flow. The values on its faces would fit as fixed ones.
const OUTLET_SWITCHES: [(&str, &str); 4] = [
    ("prevent-reverse-flow?", "an outlet that is closed to reverse flow"),
    ("avg-press-spec?", "an outlet that holds only its mean pressure"),
    ("targeted-mf-boundary?", "an outlet that is steered to a mass flow"),
    ("radial?", "an outlet in radial equilibrium"),
];

/// Further terms of a turbulence model, each with the switch of its family.
const TURBULENCE_SWITCHES: [([&str; 2], &str); 4] = [
    (["rp-kw?", "kw-wj-bsl-earsm-on?"], "explicit algebraic Reynolds stresses"),
    (["rp-kw?", "kw-low-re-mod?"], "a low-Reynolds-number correction of the turbulence model"),
    (["rp-kw?", "kw-not-trans-sst-kato-launder?"], "the production of Kato and Launder"),
    (["rp-ke?", "ke-kato-launder?"], "the production of Kato and Launder"),
];

/// The first switch that is on names the model. Each comes with the switch of its family.
const TURBULENCE: [([&str; 2], TurbulenceModel, &str); 16] = [
    (["rp-inviscid?"; 2], TurbulenceModel::Laminar, "inviscid"),
    (["rp-lam?"; 2], TurbulenceModel::Laminar, "laminar"),
    (["sg-rsm?"; 2], TurbulenceModel::Other, "Reynolds stress"),
    (["rp-trans-sst?"; 2], TurbulenceModel::Other, "transition SST"),
    (["rp-trans-one-eqn?"; 2], TurbulenceModel::Other, "SST with intermittency"),
    (["rp-kklw?"; 2], TurbulenceModel::Other, "k-kl-omega"),
    (["rp-v2f?"; 2], TurbulenceModel::Other, "v2f"),
    (["rp-sa?"; 2], TurbulenceModel::SpalartAllmaras, "Spalart-Allmaras"),
    (["rp-kw?", "kw-wj-bsl-earsm-on?"], TurbulenceModel::Other, "WJ-BSL-EARSM"),
    (["rp-kw?", "kw-geko-on?"], TurbulenceModel::Other, "GEKO k-omega"),
    (["rp-kw?", "kw-sst-on?"], TurbulenceModel::KOmegaSst, "SST k-omega"),
    (["rp-kw?", "kw-bsl-on?"], TurbulenceModel::Other, "BSL k-omega"),
    (["rp-kw?"; 2], TurbulenceModel::Other, "standard k-omega"),
    (["rp-ke?", "rng-ke-on?"], TurbulenceModel::RngKEpsilon, "RNG k-epsilon"),
    (["rp-ke?", "ke-realizability-on?"], TurbulenceModel::RealizableKEpsilon, "realizable k-epsilon"),
    (["rp-ke?"; 2], TurbulenceModel::KEpsilon, "standard k-epsilon"),
];

/// graytwin's name of each constant, and Fluent's.
fn constants(model: TurbulenceModel) -> &'static [(&'static str, &'static str)] {
    match model {
        TurbulenceModel::KEpsilon => {
            &[("Cmu", "kecmu"), ("C1", "kec1"), ("C2", "kec2"), ("sigmak", "kesigk"), ("sigmaEps", "kesige")]
        }
        TurbulenceModel::KOmegaSst => &[
            ("alphaK1", "sst-sig-k1"),
            ("alphaK2", "sst-sig-k2"),
            ("alphaOmega1", "sst-sig-w1"),
            ("alphaOmega2", "sst-sig-w2"),
            ("beta1", "sst-beta-i1"),
            ("beta2", "sst-beta-i2"),
            ("betaStar", "kw-beta-star-inf"),
            ("a1", "sst-a1"),
        ],
        _ => &[],
    }
}

fn turbulence(variables: &Entries) -> Option<TurbulenceHint> {
    let (_, model, name) = TURBULENCE.iter().find(|(switches, ..)| switches.iter().all(|key| variables.is_on(key)))?;
    let mut hint = TurbulenceHint::default();
    (hint.model, hint.name) = (*model, name.to_string());
    for (ours, theirs) in constants(*model) {
        if let Some(value) = variables.number(theirs).filter(|value| value.is_normal() && *value > 0.0) {
            // Fluent divides the eddy viscosity by a Prandtl number, where graytwin multiplies it by α.
            hint.constants.insert(ours.to_string(), if ours.starts_with("alpha") { value.recip() } else { value });
        }
    }
    Some(hint)
}

pub fn hints(settings: &Settings) -> Hints {
    let (variables, mut hints) = (&settings.variables, Hints::default());
    let constant = |property: &str| settings.fluid.number(property).filter(|&value| value > 0.0);
    hints.is_steady = (!settings.is_empty()).then(|| !variables.is_on("rp-unsteady?"));
    hints.turbulence = turbulence(variables);
    hints.viscosity_varies = Some(settings.law("viscosity")).filter(|law| !law.is_empty()).map(|law| law != "constant");
    if variables.is_on("rp-inviscid?") {
        (hints.dynamic_viscosity, hints.viscosity_varies) = (Some(0.0), Some(false));
    } else if settings.density_varies() {
        hints.dynamic_viscosity = constant("viscosity");
        let heat = constant("specific-heat").zip(constant("thermal-conductivity"));
        hints.prandtl = constant("viscosity").zip(heat).map(|(mu, (capacity, kappa))| mu * capacity / kappa);
    } else {
        hints.kinematic_viscosity = constant("viscosity").zip(constant("density")).map(|(mu, rho)| mu / rho);
    }
    // At a constant density the temperature only rides on the flow.
    hints.energy = (variables.is_on("rf-energy?") && settings.density_varies()).then_some(FieldRole::Enthalpy);
    hints
}

pub fn features(settings: &Settings, zones: &Zones) -> Vec<Feature> {
    let (variables, mut features) = (&settings.variables, Vec::new());
    let mut report = |kind, what: &str| features.push(Feature::new(kind, format!("The run has {what}")));
    SWITCHES.iter().filter(|(key, ..)| variables.is_on(key)).for_each(|&(_, kind, what)| report(kind, what));
    for (_, what) in TURBULENCE_SWITCHES.iter().filter(|(keys, _)| keys.iter().all(|key| variables.is_on(key))) {
        report(Equations, what);
    }
    let is_set = |key: &str| variables.number(key).is_some_and(|value| value != 0.0);
    let has_gravity = variables.is_on("gravity?") && ["gravity/x", "gravity/y", "gravity/z"].into_iter().any(is_set);
    if has_gravity && (settings.density_varies() || settings.law("density") == "boussinesq") {
        report(Buoyancy, "gravity and a density that varies, so it has buoyancy");
    }
    if is_set("periodic/pressure-derivative") && !variables.is_on("periodic/specify-mass-flow?") {
        report(Source, "a pressure gradient that drives a periodic flow");
    }
    let viscosity = settings.law("viscosity");
    let by_shear = ["non-newtonian", "carreau", "cross", "herschel"].iter().any(|law| viscosity.starts_with(law));
    if by_shear || !(settings.density_varies() || ["", "constant"].contains(&viscosity)) {
        report(NonNewtonian, &format!("the viscosity law {}", quoted(viscosity)));
    }
    if settings.has_several_fluids {
        report(Mixture, "zones of different fluids");
    }
    for zone in &zones.cells {
        let (entries, name) = (settings.zone(zone.id).entries(), quoted(&zone.name));
        if zone.kind == "solid" {
            report(Other, &format!("a solid zone: {name}"));
        }
        for &(_, kind, what) in ZONE_SWITCHES.iter().filter(|(key, ..)| entries.is_on(key)) {
            report(kind, &format!("{what}: {name}"));
        }
    }
    for zone in zones.patches.iter().filter(|zone| zone.kind == "pressure-outlet") {
        let entries = settings.zone(zone.id).entries();
        for (_, what) in OUTLET_SWITCHES.iter().filter(|(key, _)| entries.is_on(key)) {
            report(Constraint, &format!("{what}: {}", quoted(&zone.name)));
        }
    }
    for zone in zones.inner.iter().filter(|zone| zone.kind != "interior") {
        report(Source, &format!("inner faces of the type {}: {}", quoted(&zone.kind), quoted(&zone.name)));
    }
    features
}
