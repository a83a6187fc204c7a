//! The discretizations on offer, and the one that `fvSchemes` names.

use graytwin_sdk::{Assumption, Solution};
use serde::{Deserialize, Serialize};

use crate::evidence::Dictionaries;
use crate::settings::{Correction, SchemeChoice, TwinSettings};

/// The coefficient of `cellLimited`; zero for a plain Gauss gradient.
pub type Limit = f64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convection {
    Upwind,
    Central,
    LinearUpwind(Limit),
    LinearUpwindV(Limit),
    Lust(Limit),
    /// With its coefficient.
    LimitedLinear(f64),
    LimitedLinearV(f64),
}

/// How one equation is discretized.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transport {
    pub convection: Convection,
    /// That of the field's own gradient.
    pub limit: Limit,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Discretization {
    pub velocity: Transport,
    /// For each field of the turbulence model.
    pub turbulence: [Transport; 2],
    pub pressure_limit: Limit,
    pub correction: Correction,
    /// The coefficient of a `limited` correction; 1 leaves it whole.
    pub correction_limit: f64,
    /// Whether the momentum equation is relaxed at all, which also makes its diagonal dominant.
    pub relaxed: bool,
}

impl Transport {
    fn name(&self) -> String {
        let limited =
            |limit: Limit| if limit > 0.0 { format!(" on a gradient limited by {limit}") } else { String::new() };
        let convection = match self.convection {
            Convection::Upwind => "upwind".into(),
            Convection::Central => "central".into(),
            Convection::LinearUpwind(limit) => format!("linear-upwind{}", limited(limit)),
            Convection::LinearUpwindV(limit) => format!("linear-upwind-V{}", limited(limit)),
            Convection::Lust(limit) => format!("LUST{}", limited(limit)),
            Convection::LimitedLinear(coefficient) => format!("limited-linear {coefficient}"),
            Convection::LimitedLinearV(coefficient) => format!("limited-linear-V {coefficient}"),
        };
        if self.limit > 0.0 { format!("{convection} (own gradient limited by {})", self.limit) } else { convection }
    }
}

fn coefficient(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number| (0.0..=1.0).contains(number))
}

fn gradient_limit(dictionaries: &mut Dictionaries<'_>, term: &str) -> Limit {
    let parse = |words: &[&str]| match *words {
        ["Gauss", "linear"] => Some(0.0),
        ["cellLimited", "Gauss", "linear", limit] => coefficient(limit),
        _ => None,
    };
    dictionaries.scheme("gradSchemes", term, parse).unwrap_or(0.0)
}

fn transport(dictionaries: &mut Dictionaries<'_>, field: &str, usual: Convection) -> Transport {
    let named = dictionaries.scheme("divSchemes", &format!("div(phi,{field})"), |words| match *words {
        ["Gauss", "upwind", ..] => Some((Convection::Upwind, "")),
        ["Gauss", "linear"] => Some((Convection::Central, "")),
        ["Gauss", "linearUpwind", gradient] => Some((Convection::LinearUpwind(0.0), gradient)),
        ["Gauss", "linearUpwindV", gradient] => Some((Convection::LinearUpwindV(0.0), gradient)),
        ["Gauss", "LUST", gradient] => Some((Convection::Lust(0.0), gradient)),
        ["Gauss", "limitedLinear", word] => Some((Convection::LimitedLinear(coefficient(word)?), "")),
        ["Gauss", "limitedLinearV", word] => Some((Convection::LimitedLinearV(coefficient(word)?), "")),
        _ => None,
    });
    let (mut convection, gradient) = named.unwrap_or((usual, ""));
    if let Convection::LinearUpwind(limit) | Convection::LinearUpwindV(limit) | Convection::Lust(limit) =
        &mut convection
    {
        *limit = gradient_limit(dictionaries, gradient);
    }
    Transport { convection, limit: gradient_limit(dictionaries, &format!("grad({field})")) }
}

impl Discretization {
    /// What the config and the dictionaries name, or else the usual; and what the twin lacks of that.
    pub fn named(
        solution: &Solution,
        settings: &TwinSettings,
        fields: &[&str],
        relaxed: bool,
    ) -> (Self, Vec<Assumption>) {
        let mut dictionaries = Dictionaries::of(solution);
        let mut velocity = transport(&mut dictionaries, "U", Convection::LinearUpwind(0.0));
        velocity.convection = match settings.scheme {
            Some(SchemeChoice::Central) => Convection::Central,
            Some(SchemeChoice::Upwind) => Convection::Upwind,
            Some(SchemeChoice::LinearUpwind) => Convection::LinearUpwind(0.0),
            _ => velocity.convection,
        };
        let mut turbulence = [Transport { convection: Convection::Upwind, limit: 0.0 }; 2];
        for (scheme, field) in turbulence.iter_mut().zip(fields) {
            *scheme = transport(&mut dictionaries, field, Convection::Upwind);
        }
        let pressure_limit = gradient_limit(&mut dictionaries, "grad(p)");
        let laplacian = |words: &[&str]| match *words.strip_prefix(&["Gauss", "linear"])? {
            ["limited", word] | ["limited", "corrected", word] => Some((Correction::Corrected, coefficient(word)?)),
            ref words => Some((crate::evidence::correction(words)?, 1.0)),
        };
        let terms = dictionaries.terms("laplacianSchemes");
        let corrections: Vec<_> =
            terms.into_iter().filter_map(|term| dictionaries.scheme("laplacianSchemes", term, laplacian)).collect();
        let named = settings.correction.map(|correction| (correction, 1.0)).or(corrections.first().copied());
        let (correction, correction_limit) = named.unwrap_or((Correction::Corrected, 1.0));
        dictionaries.expect_the_rest_plain();
        (
            Self { velocity, turbulence, pressure_limit, correction, correction_limit, relaxed },
            dictionaries.assumptions(),
        )
    }

    /// Those that differ from it in one choice that the config leaves open. `fields` counts the turbulence model's.
    pub fn neighbours(self, (convects, corrects): (bool, bool), fields: usize) -> Vec<Self> {
        use Convection::*;
        let limit = self.velocity.limit;
        let mut all = Vec::new();
        if convects {
            let schemes =
                [Upwind, Central, LinearUpwind(limit), LinearUpwindV(limit), Lust(limit), LimitedLinearV(1.0)];
            all.extend(schemes.map(|convection| Self { velocity: Transport { convection, limit }, ..self }));
            let other = if limit > 0.0 { 0.0 } else { 1.0 };
            all.push(Self { velocity: Transport { convection: LinearUpwind(other), limit: other }, ..self });
        }
        for convection in [Upwind, LinearUpwind(0.0), LimitedLinear(1.0)].into_iter().filter(|_| fields > 0) {
            let mut turbulence = self.turbulence;
            turbulence[..fields].iter_mut().for_each(|transport| transport.convection = convection);
            all.push(Self { turbulence, ..self });
        }
        let corrections = [(Correction::Corrected, 1.0), (Correction::Corrected, 0.5), (Correction::Uncorrected, 1.0)];
        all.extend(corrections.into_iter().filter(|_| corrects).map(|(correction, correction_limit)| Self {
            correction,
            correction_limit,
            ..self
        }));
        all.retain(|other| *other != self);
        all
    }

    pub fn name(&self, fields: &[&str]) -> String {
        let mut words = vec![format!("{} for U", self.velocity.name())];
        words.extend(
            self.turbulence.iter().zip(fields).map(|(transport, field)| format!("{} for {field}", transport.name())),
        );
        words.extend((self.pressure_limit > 0.0).then(|| format!("gradient of p limited by {}", self.pressure_limit)));
        words.push(match self.correction_limit < 1.0 {
            true => format!("correction limited by {}", self.correction_limit),
            false => format!("{:?}", self.correction).to_lowercase(),
        });
        words.join(", ")
    }
}
