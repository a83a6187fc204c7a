//! What the twin makes of the run's features and hints: what it refuses, and what it takes for granted.

use graytwin_sdk::abi::{Feature, FeatureKind, FieldRole, Hints};
use graytwin_sdk::{Assumption, Error, Result, Solution, Stake};

use crate::fluid::Fluid;
use crate::run::Run;
use crate::settings::TwinSettings;
use crate::turbulence::Model;

/// A solver that stopped at larger residuals has left a misfit that matters.
const SMALL_RESIDUAL: f64 = 1e-7;
/// A solver divides a residual by sums of the equation's own terms, which are at most this share of the twin's scales.
const TERMS_IN_SCALE: f64 = 0.5;

/// A run in time is steady if its last two frames of the velocity differ by less than this share.
const SETTLED: f64 = 1e-6;

fn refuse_unsteady(solution: &Solution) -> Result<()> {
    let velocity = solution.fields.iter().find(|field| field.role == Some(FieldRole::Velocity));
    let has_settled = velocity.is_some_and(|field| {
        let [.., before, last] = &field.frames[..] else { return false };
        let largest = last.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        before.iter().zip(last.iter()).all(|(a, b)| (a - b).abs() <= (SETTLED + 2.0 * field.precision) * largest)
    });
    if has_settled || solution.hints.as_ref().is_none_or(|hints| hints.is_steady != Some(false)) {
        return Ok(());
    }
    let signs = solution.features.iter().filter(|feature| feature.kind == FeatureKind::Equations);
    let signs = String::from_iter(signs.map(|feature| format!(" {}.", feature.what)));
    let cure = "Give the output of a steady solver, or two last frames that agree";
    Err(Error::data(format!(
        "the run is unsteady: it steps in time, and `flow` has only steady equations.{signs} {cure}"
    )))
}

/// The twin models turbulence that no file names, and passes over the schemes of equations that it does not solve. `run` is
/// that of the twin for values in cells, which alone has zones, scalars and buoyancy.
pub fn of_features(
    solution: &Solution,
    twin: &TwinSettings,
    (fluid, model): (Fluid, Model),
    run: Option<&Run<'_>>,
) -> Result<Vec<Assumption>> {
    let is_solved = |field: FieldRole| match field {
        FieldRole::Velocity | FieldRole::Pressure => true,
        FieldRole::Enthalpy | FieldRole::InternalEnergy | FieldRole::KineticEnergy => fluid.is_gas(),
        FieldRole::WallDistance => model.needs_distance(),
        _ => model.fields().contains(&field) || run.is_some_and(|run| run.scalars.contains(&field)),
    };
    let is_transonic = run.and_then(|run| run.hints.equation(FieldRole::Pressure)?.convection).is_some();
    let is_lacking = |feature: &&Feature| match feature.kind {
        FeatureKind::UnnamedTurbulence => model == Model::Laminar && twin.turbulence.is_none(),
        FeatureKind::Scheme | FeatureKind::DiffusionScheme => feature.field.is_none_or(is_solved),
        FeatureKind::Zone => run.is_none(),
        FeatureKind::Buoyancy => run.is_none_or(|run| run.buoyancy.is_none()),
        FeatureKind::SolverOption if feature.field == Some(FieldRole::Density) => !is_transonic,
        _ => true,
    };
    let of_schemes = solution.hints.iter().flat_map(|hints| &hints.others);
    let assumptions = Feature::all_unmodelled(solution.features.iter().chain(of_schemes).filter(is_lacking))?;
    refuse_unsteady(solution).map(|()| assumptions)
}

pub fn of_turbulence(hints: &Hints, twin: &TwinSettings, model: Model) -> Option<Assumption> {
    let (named, own) = (hints.turbulence.as_ref(), model.name());
    let name = named.filter(|it| !it.name.is_empty()).map_or("the run's".into(), |it| format!("the `{}`", it.name));
    match (model, named) {
        (Model::Frozen, _) => Some(Assumption::new(
            Stake::Decides,
            format!("The twin lacks {name} turbulence model or its fields, and holds the eddy viscosity as it is."),
            "That is often a fifth wrong, can be more than all of the gradient, and can turn a control's sign.",
            Assumption::MEASURE,
        )),
        (model, Some(named)) if Model::named(named.model) != Some(model) => Some(Assumption::new(
            Stake::Bends,
            format!("The twin takes {own} in place of {name} turbulence model."),
            "The two models may respond differently to the controls.",
            Assumption::MEASURE,
        )),
        (model, None) if model != Model::Laminar && twin.turbulence.is_none() => Some(Assumption::new(
            Stake::ShowsInFit,
            format!("The output names no turbulence model, so the twin takes {own}, which fits its fields best."),
            "With another model of the same fields, the twin misses the data.",
            "Give the solver's own case, or set twin.turbulence.",
        )),
        _ => None,
    }
}

/// Whether nothing but the lack of a density says that the pressure is per density.
pub fn guesses_pressure_unit(solution: &Solution, fluid: Fluid) -> bool {
    fluid == Fluid::Kinematic && has(solution, FieldRole::Pressure)
}

/// The error for a pressure that is not per density after all. The momentum suggests this density, or with `more` a larger one.
pub fn lacks_density(density: f64, more: &str) -> Error {
    let cause = "the output has no density, and its pressure is too large to be per density";
    let guess = format!("If it is in Pa, the momentum suggests {density:.*} kg/m^3{more}", usize::from(density < 2.0));
    Error::config("twin.density", format!("is needed: {cause}. {guess}"))
}

fn has(solution: &Solution, role: FieldRole) -> bool {
    solution.fields.iter().any(|field| field.role == Some(role))
}

/// `reads_pressure` is false for a gas of which only the conserved fields are known.
pub fn of_fluid(solution: &Solution, fluid: Fluid, reads_pressure: bool) -> Option<Assumption> {
    let has_heat = has(solution, FieldRole::Temperature) || has(solution, FieldRole::Enthalpy);
    let (what, effect, cure) = match fluid {
        Fluid::Gas if !reads_pressure => (
            "With no p and T, walls are taken as adiabatic, and each open patch has one fixed pressure, which is inferred.",
            "Other conditions make the twin miss the data.",
            "Write p and T too.",
        ),
        Fluid::ConstantDensity(_) if has_heat => (
            "The density is constant, so the temperature is taken not to act on the flow.",
            "Buoyancy, or a viscosity that follows the temperature, makes the twin miss the data.",
            Assumption::MEASURE,
        ),
        _ if guesses_pressure_unit(solution, fluid) => (
            "The output has no density, and p has no unit, so p is taken to be per density.",
            "If it is in Pa, the twin misses the data, but for a creeping flow, whose results are then in Pa and N.",
            "In that case, set twin.density.",
        ),
        _ => return None,
    };
    Some(Assumption::new(Stake::ShowsInFit, what, effect, cure))
}

/// Adds an early stop of the solver to `assumptions`, and returns [`graytwin_sdk::Description::solver_error`].
pub fn of_convergence(run: &Run<'_>, assumptions: &mut Vec<Assumption>) -> f64 {
    // The stop is blamed for a misfit only if nothing else is in doubt.
    let is_clear = assumptions.is_empty() && run.solution.assumptions.is_empty();
    let residual = run.hints.final_residual;
    assumptions.extend(residual.filter(|&residual| residual > SMALL_RESIDUAL).map(|residual| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The run has not converged: the solver stopped at residuals of {residual:e}."),
            "If that explains the misfit, the twin converges by itself, and the gradient is that of the converged flow.",
            "For a closer estimate, let the solver run on to residuals of 1e-8.",
        )
    }));
    residual.filter(|_| is_clear).map_or(0.0, |residual| TERMS_IN_SCALE * residual)
}

/// The error for the features that no run may have, whatever its fields are.
pub fn refusal(solution: &Solution, twin: &TwinSettings) -> Option<Error> {
    let has_buoyancy = twin.buoyancy.is_some() || solution.hints.as_ref().is_some_and(|hints| hints.buoyancy.is_some());
    let is_lacking = |feature: &&Feature| match feature.kind {
        FeatureKind::UnnamedTurbulence | FeatureKind::Zone => false,
        kind => kind != FeatureKind::Buoyancy || !has_buoyancy,
    };
    Feature::all_unmodelled(solution.features.iter().filter(is_lacking)).err().or(refuse_unsteady(solution).err())
}
