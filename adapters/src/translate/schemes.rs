//! Hints from the entries of OpenFOAM's `fvSchemes`.

use graytwin_abi::{
    Convection, Correction, EquationHint, Feature, FeatureKind, FieldRole, GradientHint, Hints, ScalarHint,
};

use super::models::{Settings, is_on, keys, number, positive};

struct Schemes<'a> {
    settings: &'a Settings,
    /// The field whose entries are being read.
    field: Option<FieldRole>,
    /// The entries that have no typed word.
    others: Vec<Feature>,
}

fn coefficient(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number| (0.0..=1.0).contains(number))
}

fn gradient(words: &[&str]) -> Option<GradientHint> {
    let mut hint = GradientHint::default();
    let (plain, limit) = match words {
        ["cellLimited", plain @ .., limit] => (plain, coefficient(limit)?),
        plain => (plain, 0.0),
    };
    (hint.least_squares, hint.limit) = (plain == ["leastSquares"], limit);
    (hint.least_squares || plain == ["Gauss", "linear"]).then_some(hint)
}

/// The scheme, its limiter's coefficient, and the term of the gradient along which it extrapolates.
fn convection<'a>(words: &[&'a str]) -> Option<(Convection, Option<f64>, Option<&'a str>)> {
    Some(match *words.strip_prefix(&["Gauss"])? {
        ["upwind", ..] => (Convection::Upwind, None, None),
        ["linear"] => (Convection::Central, None, None),
        ["linearUpwind", term] => (Convection::LinearUpwind, None, Some(term)),
        ["linearUpwindV", term] => (Convection::LinearUpwindVector, None, Some(term)),
        ["LUST", term] => (Convection::CentralUpwindBlend, None, Some(term)),
        ["limitedLinear", word] => (Convection::LimitedLinear, Some(coefficient(word)?), None),
        ["limitedLinearV", word] => (Convection::LimitedLinearVector, Some(coefficient(word)?), None),
        _ => return None,
    })
}

fn correction(words: &[&str]) -> Option<(Correction, Option<f64>)> {
    match *words.strip_prefix(&["Gauss", "linear"])? {
        ["corrected"] => Some((Correction::Corrected, None)),
        ["uncorrected"] => Some((Correction::Uncorrected, None)),
        ["orthogonal"] => Some((Correction::Orthogonal, None)),
        ["limited", word] | ["limited", "corrected", word] => match coefficient(word)? {
            0.0 => Some((Correction::Uncorrected, None)),
            limit => Some((Correction::Corrected, (limit < 1.0).then_some(limit))),
        },
        _ => None,
    }
}

impl<'a> Schemes<'a> {
    /// What `parse` makes of a term's scheme, or of the default. An entry that it does not know is reported.
    fn read<T>(&mut self, section: &str, term: &str, parse: impl Fn(&[&'a str]) -> Option<T>) -> Option<T> {
        let entry = |term: &str| self.settings.get_key_value(&format!("{section}/{term}"));
        let (key, text) = entry(term).or_else(|| entry("default")).filter(|(_, text)| *text != "none")?;
        let parsed = parse(&Vec::from_iter(text.split(' ').filter(|word| *word != "bounded")));
        if parsed.is_none() {
            let kind = if section == "laplacianSchemes" { FeatureKind::DiffusionScheme } else { FeatureKind::Scheme };
            let mut feature = Feature::new(kind, format!("system/fvSchemes has `{text}` for {key}"));
            feature.field = self.field;
            self.others.push(feature);
        }
        parsed
    }

    /// That of a field which `flux` convects, or which is not convected.
    fn equation(&mut self, field: FieldRole, flux: Option<&str>, name: &str) -> Option<EquationHint> {
        let mut hint = EquationHint::default();
        self.field = Some(field);
        let convection = flux.and_then(|flux| self.read("divSchemes", &format!("div({flux},{name})"), convection));
        hint.gradient = self.read("gradSchemes", &format!("grad({name})"), gradient);
        if let Some((convection, limiter, term)) = convection {
            (hint.convection, hint.limiter) = (Some(convection), limiter);
            hint.upwind_gradient = term.map(|term| self.read("gradSchemes", term, gradient).unwrap_or_default());
        }
        (self.field, hint.field) = (None, field);
        (hint.convection.is_some() || hint.gradient.is_some()).then_some(hint)
    }
}

/// `hints` must have the form of the energy equation already.
pub fn translate(settings: &Settings, hints: &mut Hints) {
    let mut schemes = Schemes { settings, field: None, others: Vec::new() };
    let transonic = is_on(settings, "SIMPLE/transonic").then_some("phid");
    hints.equations.extend(schemes.equation(
        FieldRole::Pressure,
        transonic,
        if hints.buoyancy.is_some() { "p_rgh" } else { "p" },
    ));
    let (heat, kinetic) = match hints.energy {
        Some(FieldRole::InternalEnergy) => ((FieldRole::InternalEnergy, "e"), "Ekp"),
        _ => ((FieldRole::Enthalpy, "h"), "K"),
    };
    let convected = [
        (FieldRole::Velocity, "U"),
        heat,
        (FieldRole::KineticEnergy, kinetic),
        (FieldRole::TurbulentEnergy, "k"),
        (FieldRole::Dissipation, "epsilon"),
        (FieldRole::SpecificDissipation, "omega"),
        (FieldRole::ModifiedViscosity, "nuTilda"),
    ];
    for (field, name) in convected {
        hints.equations.extend(schemes.equation(field, Some("phi"), name));
    }
    for name in keys(settings, "scalar").filter_map(|key| key.strip_suffix("/schemes")) {
        let (of, mut scalar) = (|key: &str| format!("scalar/{name}/{key}"), ScalarHint::default());
        [scalar.diffusivity, scalar.viscosity_share, scalar.eddy_share] =
            ["D", "alphaD", "alphaDt"].map(|key| number(settings, &of(key)).unwrap_or(0.0));
        let role = if name == "T" { FieldRole::Temperature } else { FieldRole::PassiveScalar };
        scalar.equation = schemes.equation(role, Some("phi"), &settings[&of("schemes")]).unwrap_or_default();
        scalar.name = name.into();
        hints.scalars.push(scalar);
    }

    let laplacians: Vec<_> =
        keys(settings, "laplacianSchemes").map(|term| schemes.read("laplacianSchemes", term, correction)).collect();
    if let Some((correction, limit)) = laplacians.into_iter().flatten().next() {
        (hints.correction, hints.correction_limit) = (Some(correction), limit);
    }

    // The hints take all other interpolation to be linear.
    hints.interpolates_linearly = keys(settings, "interpolationSchemes").next().is_some();
    let viscous = keys(settings, "divSchemes").filter(|term| term.contains("dev")).map(|term| ("divSchemes", term));
    let interpolations = keys(settings, "interpolationSchemes").map(|term| ("interpolationSchemes", term));
    for (section, term) in viscous.chain(interpolations) {
        schemes.read(section, term, |words| matches!(words, ["Gauss", "linear"] | ["linear"]).then_some(()));
    }
    schemes.read("ddtSchemes", "default", |words| (words == ["steadyState"]).then_some(()));
    let in_time = settings.get("ddtSchemes/default").filter(|text| *text != "none");
    let only_iterates =
        |text: &String| text.contains("steadyState") || text.contains("localEuler") || is_on(settings, "solver/steady");
    hints.is_steady = in_time.map(only_iterates);

    schemes.field = Some(FieldRole::WallDistance);
    let is_advected = |words: &[&str]| match words {
        ["meshWave"] => Some(false),
        ["advectionDiffusion"] => Some(true),
        _ => None,
    };
    if schemes.read("wallDist", "method", is_advected) == Some(true) {
        hints.wall_distance_diffusion = Some(positive(settings, "wallDist/epsilon").unwrap_or(0.1));
        hints.equations.extend(schemes.equation(FieldRole::WallDistance, Some("yPhi"), "yWall"));
    }
    hints.others.extend(schemes.others);
}
