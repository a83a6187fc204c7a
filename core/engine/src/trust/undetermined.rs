//! What each unknown that the data leaves undetermined may cost the gradient, and what would settle it.

use graytwin_abi::{Result, Sensitivity, Twin};

use super::adjoints::job;
use super::assumptions::{LARGEST_DISTANCE, WeighedAssumption};
use super::kinds::Norm;
use crate::closures::unknowns::Unknowns;
use crate::fitting::data::unless_diverged;
use crate::parallel;
use crate::trained::{EqualFit, Trained, Undetermined};

/// A twin whose adjoint is so many times the trained one's is unstable. Data that lacks the growing mode cannot show that.
const UNSTABLE: f64 = 1e3;
/// An unstable twin is tried again at these shares of its distance from the trained one.
const SHORTER_DISTANCES: [f64; 4] = [0.3, 0.1, 0.03, 0.01];

fn largest_adjoint(sensitivity: &Sensitivity) -> f64 {
    sensitivity.frames.iter().map(|frame| frame.size).fold(0.0, f64::max)
}

/// How far an equal fit's gradient lies from the twin's `own`: as a share of the smaller, and in each control. `None` if
/// it is unstable however near it comes.
fn distance(twin: &dyn Twin, trained: &Trained, own: &Sensitivity, fit: &EqualFit) -> Result<Option<(f64, Vec<f64>)>> {
    let near = trained.with_scheme(fit.unknowns.scheme.clone());
    let has_moved = near.closures != fit.unknowns.closures || trained.has_scheme(&near.scheme);
    let start = if trained.has_scheme(&near.scheme) { &trained.unknowns } else { &near };
    for share in [1.0].into_iter().chain(SHORTER_DISTANCES.into_iter().filter(|_| has_moved)) {
        let model = trained.model_like(&start.toward(&fit.unknowns, share), twin.description());
        let (model, query) = job(model, true);
        let other = unless_diverged(twin.adjoint(&model, &query))?;
        let is_stable = |other: &Sensitivity| {
            Norm::Plain.of(&other.controls).is_finite() && largest_adjoint(other) <= UNSTABLE * largest_adjoint(own)
        };
        let Some(other) = other.filter(is_stable) else { continue };
        let gap = |(other, own): (&f64, &f64)| (other - own) * fit.weight / share;
        let gaps: Vec<f64> = other.controls.iter().zip(own.controls.iter()).map(gap).collect();
        let smaller = Norm::Plain.of(&own.controls).min(Norm::Plain.of(&other.controls)).max(f64::MIN_POSITIVE);
        return Ok(Some(((Norm::Plain.of(&gaps) / smaller).min(LARGEST_DISTANCE), gaps)));
    }
    Ok(None)
}

/// The value of the parameter or the constant of that name; `None` for a function.
fn value(unknowns: &Unknowns, name: &str) -> Option<f64> {
    let constant = unknowns.closures.iter().find(|closure| closure.spec.name == name && closure.spans.is_empty());
    let parameter = unknowns.scheme.parameters.iter().find(|parameter| parameter.name == name);
    constant.map(|closure| closure.value(&[])).or(parameter.map(|parameter| parameter.value))
}

fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

fn quoted(names: &[impl AsRef<str>], joint: &str) -> String {
    names.iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(joint)
}

fn what(names: &[String], trained: &Unknowns, other: &Unknowns) -> String {
    let scheme = &other.scheme.name;
    let Some((name, followers)) = names.split_first() else {
        return format!("The data cannot tell the twin's scheme from \"{scheme}\".");
    };
    let is_dropped = trained.closures.iter().any(|it| it.spec.name == *name && it.spec.may_drop && it.bases.is_empty());
    let change = match value(trained, name).zip(value(other, name)) {
        Some((own, other)) => format!("{} in place of {}", number(other), number(own)),
        None if is_dropped => "that term as without it".into(),
        None => "another such function".into(),
    };
    let mut what = match followers {
        [] => format!("The data does not determine `{name}`: the twin fits as well with {change}"),
        _ => format!(
            "The data cannot tell `{name}` from {}: the twin fits as well with {change}, and the rest changed to match",
            quoted(followers, " and ")
        ),
    };
    if !trained.has_scheme(&other.scheme) {
        what += &format!(", under the scheme \"{scheme}\"");
    }
    what + "."
}

fn cure(names: &[String], trained: &Unknowns, control: &str) -> String {
    // Polynomials are how a closure starts that one of the config's formulas names.
    let in_formulas = |is_constant: bool| -> Vec<&String> {
        let is_meant = |name: &&String| {
            let mut specs = trained.closures.iter().map(|closure| &closure.spec);
            specs.any(|spec| spec.name == **name && spec.polynomial && spec.arguments.is_empty() == is_constant)
        };
        names.iter().filter(is_meant).collect()
    };
    let key = match (&in_formulas(true)[..], &in_formulas(false)[..]) {
        _ if names.is_empty() => "Name the simulator's choice under [twin]".into(),
        ([], []) => "Set it under [twin] if the plugin has a key for it".into(),
        ([], functions) => format!("Write {} out in twin.equations", quoted(functions, " or ")),
        (constants, _) => format!("Give {} under twin.definitions", quoted(constants, " or ")),
    };
    format!("{key}, or add a run under data.more in which the control `{control}` has another value.")
}

/// Each of [`Trained::undetermined`] that moves the gradient, with its change of each entry. `own` is the twin's adjoint,
/// with its details.
pub(crate) fn weigh(
    twin: &dyn Twin,
    trained: &Trained,
    own: &Sensitivity,
) -> Result<Vec<(WeighedAssumption, Vec<f64>)>> {
    let open: Vec<&Undetermined> = trained.undetermined.iter().flatten().collect();
    let fits: Vec<&EqualFit> = open.iter().flat_map(|open| &open.fits).collect();
    let mut distances = parallel::try_map(&fits, |fit| distance(twin, trained, own, fit))?.into_iter();
    let (controls, mut weighed) = (&twin.description().controls, Vec::new());
    for Undetermined { names, fits } in open {
        let stable = fits.iter().zip(distances.by_ref()).filter_map(|(fit, found)| Some((fit, found?)));
        let farthest = stable.max_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let Some((fit, (error, gaps))) = farthest.filter(|(_, (error, _))| *error > 0.0) else { continue };
        // The control whose effect is most in doubt is the one that would show the unknown best.
        let doubt = |at: usize| (gaps[at] * controls[at].scale).abs();
        let control = (0..controls.len()).max_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));
        let assumption = WeighedAssumption {
            what: what(names, trained, &fit.unknowns),
            effect: "The gradient depends on it.".into(),
            cure: cure(names, trained, control.map_or("", |at| &controls[at].name)),
            error,
            sized: true,
        };
        weighed.push((assumption, gaps));
    }
    Ok(weighed)
}
