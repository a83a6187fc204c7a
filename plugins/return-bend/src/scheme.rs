//! The schemes on offer.

use graytwin_sdk::{Error, Parameter, Result, Scheme, Solution};
use serde::{Deserialize, Serialize};

use crate::evidence::Evidence;
use crate::settings::{Correction, SchemeChoice, TwinSettings};

/// The index of the relaxation factor among a scheme's parameters. Those of the boundaries and the viscosity follow.
pub const RELAXATION: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convection {
    Central,
    Upwind,
    LinearUpwind,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Discretization {
    /// That of velocity, enthalpy and kinetic energy.
    pub convection: [Convection; 3],
    pub correction: Correction,
    pub viscous_work: bool,
    /// Whether the momentum equation is relaxed at all, which also makes its diagonal dominant.
    pub relaxed: bool,
}

impl Discretization {
    /// What the first, rough fit assumes.
    pub const ROUGH: Self = Self {
        convection: [Convection::Central; 3],
        correction: Correction::Corrected,
        viscous_work: false,
        relaxed: true,
    };

    fn name(&self) -> String {
        let [velocity, enthalpy, kinetic] = self.convection.map(|convection| match convection {
            Convection::Central => "central",
            Convection::Upwind => "upwind",
            Convection::LinearUpwind => "linear-upwind",
        });
        let convection = match velocity == enthalpy && enthalpy == kinetic {
            true => velocity.to_string(),
            false => format!("{velocity} for U, {enthalpy} for h, {kinetic} for K"),
        };
        let work = if self.viscous_work { ", with viscous work" } else { "" };
        format!("{convection}, {}{work}", format!("{:?}", self.correction).to_lowercase())
    }
}

/// The relaxation factor of U, and whether there is any.
pub fn relaxation(settings: &TwinSettings, solution: &Solution) -> Result<(Parameter, bool)> {
    let written = solution.settings.get("relaxation/U");
    let relaxed = settings.velocity_relaxation.is_some() || written.is_none_or(|text| text != "none");
    let relaxation = match settings.velocity_relaxation.or(written.map(|text| text.parse().unwrap_or(1.0))) {
        Some(known) if known > 0.0 && known <= 1.0 => Parameter::new("velocity relaxation", known, known, known),
        Some(_) => return Err(Error::config("twin.velocity_relaxation", "must be above 0 and at most 1")),
        None => Parameter::new("velocity relaxation", 0.9, 0.05, 1.0),
    };
    Ok((relaxation, relaxed))
}

/// All schemes that the config allows: that of the dictionaries first, then the plainest.
pub fn offer(
    settings: &TwinSettings,
    evidence: &Evidence,
    relaxed: bool,
    parameters: &[Parameter],
) -> Vec<(Discretization, Scheme)> {
    use Convection::*;
    let kinds: &[Convection] = match settings.scheme {
        None | Some(SchemeChoice::Auto) => &[Central, Upwind, LinearUpwind],
        Some(SchemeChoice::Central) => &[Central],
        Some(SchemeChoice::Upwind) => &[Upwind],
        Some(SchemeChoice::LinearUpwind) => &[LinearUpwind],
    };
    let mut convections: Vec<[Convection; 3]> =
        kinds.iter().flat_map(|&u| kinds.iter().flat_map(move |&h| kinds.iter().map(move |&k| [u, h, k]))).collect();
    convections.sort_by_key(|[velocity, enthalpy, kinetic]| (enthalpy != kinetic, velocity != enthalpy));
    let corrections = [Correction::Corrected, Correction::Uncorrected, Correction::Orthogonal];
    let mut schemes = Vec::new();
    for viscous_work in
        [false, true].into_iter().filter(|&work| settings.viscous_work.is_none_or(|named| named == work))
    {
        for correction in corrections.into_iter().filter(|&kind| settings.correction.is_none_or(|named| named == kind))
        {
            for &convection in &convections {
                let discretization = Discretization { convection, correction, viscous_work, relaxed };
                let mut scheme = Scheme::new(discretization.name(), discretization);
                scheme.family = "finite volumes".into();
                scheme.parameters = parameters.to_vec();
                schemes.push((discretization, scheme));
            }
        }
    }
    let is_named = |scheme: &Discretization| {
        evidence.named == Some((scheme.convection, scheme.correction)) && !scheme.viscous_work
    };
    if let Some(at) = schemes.iter().position(|(scheme, _)| is_named(scheme)) {
        schemes[..=at].rotate_right(1);
    }
    schemes
}

/// In how many choices two schemes differ.
pub fn distance(a: &Discretization, b: &Discretization) -> usize {
    let convection = a.convection.iter().zip(b.convection).filter(|(a, b)| *a != b).count();
    convection + usize::from(a.correction != b.correction) + usize::from(a.viscous_work != b.viscous_work)
}
