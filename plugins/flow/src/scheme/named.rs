//! The discretization that the config and the dictionaries name.

use graytwin_sdk::Assumption;

use super::{Convection, Discretization, Gradient, TURBULENCE, Transport};
use crate::evidence::Dictionaries;
use crate::run::Run;
use crate::settings::{Correction, SchemeChoice};
use crate::turbulence::Model;

fn coefficient(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number| (0.0..=1.0).contains(number))
}

fn gradient(dictionaries: &mut Dictionaries<'_>, term: &str) -> Gradient {
    let is_least_squares = |words: &[&str]| match *words {
        ["Gauss", "linear"] => Some(false),
        ["leastSquares"] => Some(true),
        _ => None,
    };
    let parse = |words: &[&str]| match words {
        ["cellLimited", plain @ .., limit] => {
            Some(Gradient { least_squares: is_least_squares(plain)?, limit: coefficient(limit)? })
        }
        plain => Some(Gradient { least_squares: is_least_squares(plain)?, limit: 0.0 }),
    };
    dictionaries.scheme("gradSchemes", term, parse).unwrap_or_default()
}

pub fn transport(dictionaries: &mut Dictionaries<'_>, [flux, field]: [&str; 2], usual: Convection) -> Transport {
    let named = dictionaries.scheme("divSchemes", &format!("div({flux},{field})"), |words| match *words {
        ["Gauss", "upwind", ..] => Some((Convection::Upwind, None)),
        ["Gauss", "linear"] => Some((Convection::Central, None)),
        ["Gauss", "linearUpwind", guide] => Some((Convection::LinearUpwind, Some(guide))),
        ["Gauss", "linearUpwindV", guide] => Some((Convection::LinearUpwindVector, Some(guide))),
        ["Gauss", "LUST", guide] => Some((Convection::Blended, Some(guide))),
        ["Gauss", "limitedLinear", word] => Some((Convection::LimitedLinear(coefficient(word)?), None)),
        ["Gauss", "limitedLinearV", word] => Some((Convection::LimitedLinearVector(coefficient(word)?), None)),
        _ => None,
    });
    let ((convection, guide), own) =
        (named.unwrap_or((usual, None)), gradient(dictionaries, &format!("grad({field})")));
    Transport { convection, own, reconstruction: guide.map_or(own, |term| gradient(dictionaries, term)) }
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

/// What is not named is the usual. The assumptions are what the twin lacks.
pub fn of(run: &Run<'_>, relaxed: bool) -> (Discretization, Vec<Assumption>) {
    let (mut dictionaries, setting) = (Dictionaries::of(run.solution), |key: &str| run.solution.settings.get(key));
    let has_scheme = |field: &str| setting(&format!("divSchemes/div(phi,{field})")).is_some();
    let names_energy = setting("fluid/energy").map(|energy| energy.ends_with("InternalEnergy"));
    let mut scheme = Discretization {
        relaxed,
        viscous_work: run.is_gas && run.twin.viscous_work == Some(true),
        internal_energy: run.is_gas && names_energy.unwrap_or(has_scheme("e") && !has_scheme("h")),
        pressure_gradient: gradient(&mut dictionaries, "grad(p)"),
        ..Discretization::default()
    };
    for (of, field) in scheme.fields(run.is_gas, run.model.fields()) {
        let usual = match of {
            TURBULENCE.. => Convection::Upwind,
            _ if run.is_gas && run.model == Model::Laminar => Convection::Central,
            _ => Convection::LinearUpwind,
        };
        let mut transport = transport(&mut dictionaries, ["phi", field], usual);
        transport.convection = match run.twin.scheme.filter(|_| of < TURBULENCE) {
            Some(SchemeChoice::Central) => Convection::Central,
            Some(SchemeChoice::Upwind) => Convection::Upwind,
            Some(SchemeChoice::LinearUpwind) => Convection::LinearUpwind,
            _ => transport.convection,
        };
        scheme = scheme.with(of, transport);
    }
    let terms = dictionaries.terms("laplacianSchemes");
    let named: Vec<_> =
        terms.into_iter().filter_map(|term| dictionaries.scheme("laplacianSchemes", term, correction)).collect();
    let named = run.twin.correction.map(|correction| (correction, None)).or(named.first().copied());
    (scheme.correction, scheme.correction_limit) = named.unwrap_or_default();
    dictionaries.expect_the_rest_plain();
    if run.model.needs_distance() {
        dictionaries
            .scheme("wallDist", "method", |words| matches!(words, ["meshWave" | "advectionDiffusion"]).then_some(()));
    }
    (scheme, dictionaries.assumptions())
}
