//! From the config's `steps` and `spread` to the variables that a search moves.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_engine::{Design, Feasible, RandomField};
use graytwin_study::config::{Config, ControlsEntry};
use graytwin_study::failure::Result;

use super::bounds;

const DEFAULT_LENGTH: f64 = 3.0;
/// The most sites in the box around a prior's controls.
const MOST_SITES: usize = 100_000_000;

/// A name without the whole numbers at its end, of which up to `most` are taken, and those from the last to the first.
fn numbers_of(name: &str, most: usize) -> (&str, Vec<usize>) {
    let (mut stem, mut numbers) = (name, Vec::new());
    while let Some((before, Ok(number))) = stem.rsplit_once('/').map(|(before, last)| (before, last.parse()))
        && numbers.len() < most
    {
        stem = before;
        numbers.push(number);
    }
    (stem, numbers)
}

/// `controls` stand at the start.
pub fn of(config: &Config, controls: &[Control], feasible: &Feasible) -> Result<Design> {
    let (entries, mut ruled_by) = (&config.optimize.controls, vec![None; controls.len()]);
    for index in (0..entries.len()).filter(|&index| entries[index].steps.is_some() || entries[index].spread.is_some()) {
        bounds::chosen(config, index, controls)?.into_iter().for_each(|at| ruled_by[at] = Some(index));
    }
    let (mut variables, mut variable_of, mut lattices) = (BTreeMap::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for (at, (Control { name, value, .. }, index)) in controls.iter().zip(ruled_by).enumerate() {
        let mut identity = (name.as_str(), None);
        if let Some(index) = index {
            let ControlsEntry { steps, .. } = entries[index];
            let key = format!("optimize.controls.{index}.{}", if steps.is_some() { "steps" } else { "spread" });
            let fault = |what: &str| Err(config.source.fault(&key, format!("`{name}` {what}; narrow `name`")));
            let (stem, mut numbers) = numbers_of(name, if steps.is_some() { 1 } else { 3 });
            let is_constrained =
                || feasible.constraints.iter().any(|it| it.terms.binary_search_by_key(&at, |term| term.0).is_ok());
            match (steps, numbers.first()) {
                (_, None) => return fault("does not end in a number"),
                (Some(steps), Some(step)) => identity = (stem, Some((index, step / steps))),
                (None, _) if *value <= 0.0 => return fault("does not start above zero, so it has no logarithm"),
                (None, _) if is_constrained() => return fault("stands in a sum of `optimize.constraints` too"),
                (None, _) => {
                    numbers.resize(3, 0);
                    lattices.entry((index, stem)).or_default().push((at, *value, [numbers[0], numbers[1], numbers[2]]));
                }
            }
        }
        let next = variables.len();
        variable_of.push(*variables.entry(identity).or_insert(next));
    }
    let field = |((index, _), members): ((usize, _), Vec<_>)| {
        let ControlsEntry { spread, length, .. } = entries[index];
        RandomField::new(&members, spread.unwrap_or(1.0), length.unwrap_or(DEFAULT_LENGTH), MOST_SITES).ok_or_else(
            || {
                config
                    .source
                    .fault(&format!("optimize.controls.{index}"), format!("its controls span over {MOST_SITES} sites"))
            },
        )
    };
    let design = Design::new(feasible, variable_of, lattices.into_iter().map(field).collect::<Result<_>>()?);
    match design.feasible.bounds.iter().all(|(low, high)| low <= high) {
        true => Ok(design),
        false => Err(config.source.fault(
            "optimize.controls",
            "controls that share a value by `steps` have bounds that do not overlap; widen them",
        )),
    }
}
