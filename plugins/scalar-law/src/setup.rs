//! Translates the config and the run for `conservation-law`, and refuses what this plugin does not model.

use graytwin_conservation_law::parts::{Profile, even_line, open_as};
use graytwin_sdk::abi::{Location, Twin};
use graytwin_sdk::serde_json::{Value, json};
use graytwin_sdk::{Description, Error, Facts, Field, Formula, Mesh, Observed, Result, Setup, Solution};

use crate::settings::{Boundary, Family, Integrator, Limiter, Quantity, Riemann, Settings, TwinSettings};

pub const PROFILE: Profile = Profile {
    name: "buckley-leverett",
    method_name: crate::schemes::name,
    domains: ["x", "x and t"],
    cure_of_sides: "Set twin.boundary to \"periodic\" or \"open\", and twin.inflow_left or twin.inflow_right where a value \
                    flows in.",
    by_shocks: true,
    has_same_step_count: true,
    is_dense: true,
};

fn state_field<'a>(solution: &'a Solution, name: Option<&str>) -> Result<&'a Field> {
    let is_scalar = |field: &&Field| field.components == 1 && field.location == Location::Cell;
    let scalars: Vec<&Field> = solution.fields.iter().filter(is_scalar).collect();
    let named = |name: &str| scalars.iter().copied().find(|field| field.name.eq_ignore_ascii_case(name));
    let found = match (name, &scalars[..]) {
        (None, [only]) => Some(*only),
        _ => named(name.unwrap_or("u")),
    };
    found.ok_or_else(|| {
        let names: Vec<&str> = scalars.iter().map(|field| field.name.as_str()).collect();
        Error::config("twin.field", format!("must name one of the output's scalar cell fields: {}", names.join(", ")))
    })
}

/// Sources on a few blocks, and the square of u at the end.
pub fn propose(solution: &Solution) -> Option<Value> {
    let cells = even_line(&solution.mesh).map_or(1, |edges| edges.len() - 1);
    let shape = [solution.times.len().saturating_sub(1).clamp(1, 5), cells.min(10)];
    matches!(solution.mesh, Mesh::Grid { .. })
        .then(|| json!({"controls": {"shape": shape}, "objective": {"final": "u^2"}}))
}

/// Refuses the first key that the scheme has no use for.
fn check_scheme(twin: &TwinSettings) -> Result<()> {
    use Family::*;
    let TwinSettings { scheme, limiter, riemann, integrator, steps, courant, first_step, .. } = *twin;
    let mut families = vec![Godunov, Rusanov, LaxWendroff, Muscl, Weno5, ImplicitUpwind];
    families.retain(|&family| scheme == Auto || family == scheme);
    // The families that take each key's value.
    let with_limiter: &[Family] = match limiter {
        Some(Limiter::None | Limiter::BoundedLinear) => &[LaxWendroff],
        _ => &[LaxWendroff, Muscl],
    };
    let with_integrator: &[Family] = if integrator == Some(Integrator::Ssp104) { &[Weno5] } else { &[Muscl, Weno5] };
    let with_riemann: &[Family] = match riemann {
        Some(Riemann::Rusanov) => &[Rusanov, Muscl, Weno5],
        Some(Riemann::Roe) => &[Godunov, LaxWendroff, Muscl, Weno5],
        _ => &[Godunov, LaxWendroff, Muscl, Weno5, ImplicitUpwind],
    };
    let with_courant: &[Family] = if steps.is_some() { &[] } else { &[Godunov, Rusanov, LaxWendroff, Muscl, Weno5] };
    let keys = [
        ("limiter", limiter.is_some(), with_limiter),
        ("integrator", integrator.is_some(), with_integrator),
        ("riemann", riemann.is_some(), with_riemann),
        ("courant", courant.is_some(), with_courant),
        ("first_step", first_step.is_some(), with_courant),
    ];
    for (key, _, users) in keys.into_iter().filter(|key| key.1) {
        families.retain(|family| users.contains(family));
        if families.is_empty() {
            return Err(Error::config(format!("twin.{key}"), "does not go with the scheme that is named; remove it"));
        }
    }
    Ok(())
}

/// The formulas in t of what flows in on the left and on the right.
fn inflows(twin: &TwinSettings) -> Result<Vec<Formula>> {
    let parse = |key: &str, value: &Quantity| match twin.boundary {
        Some(Boundary::Open) => value.parse(key, &["t"]),
        _ => Err(Error::config(key, "needs `boundary = \"open\"`")),
    };
    let keys = [("twin.inflow_left", &twin.inflow_left), ("twin.inflow_right", &twin.inflow_right)];
    keys.into_iter().filter_map(|(key, value)| Some(parse(key, value.as_ref()?))).collect()
}

/// The same config for `conservation-law`.
fn translated(Settings { twin, controls, objective }: &Settings) -> Value {
    let side =
        |inflow: &Option<Quantity>| inflow.as_ref().map_or(json!("outflow"), |value| json!({"value": value.text()}));
    let boundary = twin.boundary.map(|boundary| match boundary {
        Boundary::Periodic => json!("periodic"),
        Boundary::Open => json!({"left": side(&twin.inflow_left), "right": side(&twin.inflow_right)}),
    });
    let (space, integrator, riemann) = twin.scheme.parts();
    let mut without = Vec::new();
    without.extend((twin.scheme != Family::Auto || twin.limiter.is_some()).then_some("learned-viscosity"));
    without.extend(matches!(twin.scheme, Family::Godunov | Family::LaxWendroff).then_some("rusanov"));
    json!({
        "twin": {
            "equations": {"u": {"flux": "F(u)"}},
            "boundary": boundary,
            "nodes": false,
            "start": twin.start,
            "scheme": space,
            "limiter": twin.limiter,
            "riemann": twin.riemann.map_or(json!(riemann), |named| json!(named)),
            "integrator": twin.integrator.map_or(json!(integrator), |named| json!(named)),
            "source_timing": "stages",
            "without": without,
            "steps": twin.steps,
            "courant": twin.courant,
            "first_step": twin.first_step,
        },
        "controls": {"shape": controls.shape, "source": controls.source.as_ref().map(Quantity::text), "initial": controls.initial},
        "objective": {"final": objective.r#final, "integral": objective.integral},
    })
}

/// Says how this plugin learns F. `entering` are the values that flow in.
fn restate(description: &mut Description, field: &Field, entering: impl Iterator<Item = f64>) {
    // F is the whole law and seldom a polynomial, so it starts with sigmoids and is never dropped.
    let flux = &mut description.closures[0];
    (flux.polynomial, flux.may_drop) = (false, false);
    let u = &mut flux.arguments[0];
    (u.low, u.high) = entering.fold((u.low, u.high), |(low, high), value| (low.min(value), high.max(value)));
    u.unit = field.unit.clone();
    // With one closure and kernels, training can afford to go on to the data's precision.
    let facts = &mut description.facts;
    if facts.distinct_states >= Some(Facts::MANY_STATES) {
        description.observed =
            vec![Observed::rounded("u", field.precision, u.low.abs().max(u.high.abs()), u.high - u.low)];
        (facts.noise_floor, facts.scheme_resolution, facts.work_per_interval) = (0.0, 0.0, 0);
    }
}

pub fn open(solution: &Solution, settings: &Settings, setup: &Setup) -> Result<Box<dyn Twin>> {
    let edges = even_line(&solution.mesh).map_err(|what| Error::data(format!("scalar-law needs {what}")))?;
    let field = state_field(solution, settings.twin.field.as_deref())?;
    let inflows = inflows(&settings.twin)?;
    check_scheme(&settings.twin)?;

    let mut run = Solution::new(&solution.format, Mesh::Grid { edges: vec![edges] }, solution.times.clone());
    (run.length_unit, run.time_unit) = (solution.length_unit.clone(), solution.time_unit.clone());
    run.fields = vec![field.clone()];
    let mut setup = setup.clone();
    setup.settings = translated(settings);
    let entering = inflows.iter().flat_map(|formula| run.times.iter().map(|&time| formula.evaluate(&[time])));
    open_as(&PROFILE, &run, &setup, &|description| restate(description, field, entering.clone()))
}
