//! The settings of what a flow of constant density carries: passive scalars, and a temperature that drives it.
//!
//! Each has `scalar/NAME/schemes`, the name under which fvSchemes lists it, and the parts of its diffusivity.

use std::path::Path;

use graytwin_abi::Solution;

use super::dictionary::Dictionary;
use super::parser::open;

/// Each function that solves for a scalar, with that field's name.
fn functions(controls: &Dictionary) -> impl Iterator<Item = (&str, &Dictionary)> {
    let all = controls.child("functions").into_iter().flat_map(Dictionary::children).map(|(_, function)| function);
    all.filter(|function| function.word("type") == Some("scalarTransport") && !function.is_off("enabled"))
        .map(|function| (function.word("field").unwrap_or("s"), function))
}

pub fn names(controls: &Dictionary) -> Vec<&str> {
    functions(controls).map(|(name, _)| name).collect()
}

/// The diffusivity is the first of `parts`, plus the second times ν and the third times ν_t.
fn add(name: &str, schemes: &str, parts: [f64; 3], solution: &mut Solution) {
    solution.settings.insert(format!("scalar/{name}/schemes"), schemes.into());
    let parts = ["D", "alphaD", "alphaDt"].into_iter().zip(parts);
    solution.settings.extend(parts.map(|(key, part)| (format!("scalar/{name}/{key}"), format!("{part:e}"))));
}

pub fn add_passive(controls: &Dictionary, solution: &mut Solution) {
    for (name, function) in functions(controls) {
        let parts = match (function.number("D"), function.word("nut")) {
            (Some(constant), _) => [constant, 0.0, 0.0],
            (None, Some("nut")) => [0.0, 0.0, 1.0],
            _ => [0.0, function.number("alphaD").unwrap_or(1.0), function.number("alphaDt").unwrap_or(1.0)],
        };
        add(name, function.word("schemesField").unwrap_or(name), parts, solution);
    }
}

/// Adds nothing unless the case has the constants of Boussinesq's approximation.
pub fn add_buoyancy(case: &Path, solution: &mut Solution) -> Option<()> {
    let file = |name: &str| Some(open(case, &format!("constant/{name}"))?.ok()?.0);
    let (fluid, [x, y, z]) = (file("transportProperties")?, file("g")?.vector("value")?);
    let (expansion, height) = (fluid.number("beta")?, file("hRef").and_then(|it| it.number("value")).unwrap_or(0.0));
    let share = |key: &str| Some(fluid.number(key)?.recip()).filter(|share| share.is_finite() && *share > 0.0);
    add("T", "T", [0.0, share("Pr")?, share("Prt")?], solution);
    let numbers = [("gx", x), ("gy", y), ("gz", z), ("hRef", height), ("beta", expansion)];
    solution.settings.extend(numbers.map(|(key, number)| (format!("buoyancy/{key}"), format!("{number:e}"))));
    Some(())
}
