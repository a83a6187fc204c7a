//! The conditions of output that names none, such as VTK: what the values suggest, and what else they may be.

use graytwin_sdk::{Assumption, Stake};

use super::PatchReader;

/// Whether values of a field are all the same, but for its rounding.
fn is_uniform(patch: &PatchReader<'_>, name: &str, value: impl Fn(usize) -> f64) -> bool {
    let precision = patch.run.field(name).map_or(0.0, |field| field.precision);
    let (low, high) =
        patch.faces().map(value).fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
    high - low <= (4.0 * precision + 1e-8) * high.abs().max(low.abs())
}

fn is_even(patch: &PatchReader<'_>, name: &str) -> bool {
    is_uniform(patch, name, |face| if name == "U" { patch.velocity(face).norm() } else { patch.value(name, face)[0] })
}

pub fn has_uniform_total(patch: &PatchReader<'_>) -> bool {
    is_uniform(patch, "p", |face| patch.total_pressure(face))
}

pub fn word(patch: &PatchReader<'_>, name: &str) -> &'static str {
    let follows_cells = patch.faces().all(|face| patch.value(name, face) == patch.inside(name, face));
    let has_inflow = || patch.direction() != 0 && patch.faces().any(|face| patch.run.flux[face] < 0.0);
    match name {
        _ if follows_cells && !(name == "T" && has_inflow() && is_even(patch, name)) => "zeroGradient",
        "p" if !is_even(patch, name) && has_uniform_total(patch) => "totalPressure",
        _ => "fixedValue",
    }
}

/// What is at stake where a value that is guessed to be fixed may also follow the flow; and that other condition, if the
/// twin has it.
pub fn doubt(patch: &PatchReader<'_>, name: &str) -> Option<(Assumption, Option<&'static str>)> {
    if !patch.stated(name).is_empty() || patch.word(name) != "fixedValue" {
        return None;
    }
    let is_even = is_even(patch, name);
    let (stake, other, rival) = match (name, patch.direction()) {
        ("U", -1 | 1) => (Stake::Decides, "a fixed mass flow", Some("massFlowRate")),
        ("U", _) if !is_even => (Stake::Decides, "a slip wall", None),
        ("p", -1) if !is_even => (Stake::Decides, "a pressure that follows the flow", None),
        ("p", -1) if has_uniform_total(patch) => (Stake::Decides, "a fixed total pressure", Some("totalPressure")),
        ("p", _) if !is_even => (Stake::Bends, "a pressure that follows the flow", None),
        ("T" | "h", _) if !is_even => (Stake::Bends, "a fixed heat flux", None),
        _ => return None,
    };
    let (patch, key) = (&patch.patch().name, if name == "h" { "T" } else { name });
    let assumption = Assumption::new(
        stake,
        format!("On patch `{patch}`, {name} is guessed to be fixed, but its values are also those of {other}."),
        "That fits as well, and responds otherwise to the controls.",
        format!("Name the OpenFOAM case as the data, or set twin.boundaries.{patch}.{key}."),
    );
    Some((assumption, rival))
}

/// All that was guessed of these fields, as one assumption.
pub fn summary<'a>(patches: impl Iterator<Item = PatchReader<'a>>, names: &[&str]) -> Option<Assumption> {
    let guess = |patch: PatchReader<'_>| {
        let guessed: Vec<&str> = names.iter().copied().filter(|name| patch.stated(name).is_empty()).collect();
        let held = guessed.iter().filter_map(|&name| match patch.word(name) {
            "zeroGradient" => None,
            "totalPressure" => Some("the total pressure"),
            _ => Some(name),
        });
        let held = held.collect::<Vec<_>>().join(" and ");
        let held = if held.is_empty() { "no more" } else { &held };
        (!guessed.is_empty()).then(|| format!("`{}` fixes {held}", patch.patch().name))
    };
    let guesses = patches.filter_map(guess).collect::<Vec<_>>().join(", ");
    (!guesses.is_empty()).then(|| {
        Assumption::new(
            Stake::ShowsInFit,
            format!("The output holds no boundary conditions, so they are guessed from its values: {guesses}."),
            "A value that is even over its patch is taken as fixed, so one that a fan's curve sets would be missed.",
            "Name the OpenFOAM case as the data, or give the conditions in twin.boundaries.",
        )
    })
}
