//! From the config's names and patterns to the set of controls that may be chosen.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_engine::{Constraint, Feasible};
use graytwin_study::config::Config;
use graytwin_study::failure::{Result, nearest};

/// Stands for a whole number between slashes. A constraint holds for each such number on its own.
const STEP: &str = "{step}";

/// `controls` stand at the start.
pub fn feasible(config: &Config, controls: &[Control]) -> Result<Feasible> {
    let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); controls.len()];
    let mut scales = vec![None; controls.len()];
    for (index, entry) in config.optimize.controls.iter().enumerate() {
        let key = format!("optimize.controls.{index}");
        for at in chosen(config, index, controls)? {
            let Control { name, value, .. } = &controls[at];
            let reaches = [entry.max_change, entry.max_relative_change.map(|share| share * value.abs())];
            let reach = reaches.into_iter().flatten().reduce(f64::min);
            let low = entry.min.into_iter().chain(reach.map(|reach| value - reach)).reduce(f64::max);
            let high = entry.max.into_iter().chain(reach.map(|reach| value + reach)).reduce(f64::min);
            let (low, high) = (low.unwrap_or(bounds[at].0), high.unwrap_or(bounds[at].1));
            if low > high {
                let message = format!("`{name}` would have to be at least {low} and at most {high}; loosen one");
                return Err(config.source.fault(&key, message));
            }
            (bounds[at], scales[at]) = ((low, high), entry.scale.or(scales[at]));
        }
    }
    let scale = |at: usize| {
        let choices = scales[at].into_iter().chain([bounds[at].1 - bounds[at].0, controls[at].scale]);
        choices.into_iter().find(|scale| (1e-100..=1e100).contains(scale)).unwrap_or(1.0)
    };
    let scales = (0..controls.len()).map(scale).collect();
    Ok(Feasible { bounds, scales, constraints: constraints(config, controls)? })
}

/// The controls for which that entry of `optimize.controls` holds.
pub fn chosen(config: &Config, index: usize, controls: &[Control]) -> Result<Vec<usize>> {
    let Some(pattern) = &config.optimize.controls[index].name else { return Ok((0..controls.len()).collect()) };
    let found = matching(config, &format!("optimize.controls.{index}.name"), pattern, controls)?;
    Ok(found.into_iter().map(|(at, _)| at).collect())
}

fn constraints(config: &Config, controls: &[Control]) -> Result<Vec<Constraint>> {
    let mut all = Vec::new();
    for (index, entry) in config.optimize.constraints.iter().enumerate() {
        let key = format!("optimize.constraints.{index}");
        let mut by_step: BTreeMap<Option<u64>, BTreeMap<usize, f64>> = BTreeMap::new();
        for (pattern, &factor) in entry.sum.iter().map(|pattern| (pattern, &1.0)).chain(&entry.terms) {
            for (at, step) in matching(config, &key, pattern, controls)? {
                if by_step.entry(step).or_default().insert(at, factor).is_some() {
                    let message = format!("`{}` stands in it twice; narrow a pattern", controls[at].name);
                    return Err(config.source.fault(&key, message));
                }
            }
        }
        if by_step.len() > 1 && by_step.contains_key(&None) {
            return Err(config.source.fault(&key, format!("write {STEP} in all of its patterns, or in none")));
        }
        let (lower, upper) = (entry.min.unwrap_or(f64::NEG_INFINITY), entry.max.unwrap_or(f64::INFINITY));
        all.extend(by_step.into_values().map(|terms| Constraint { terms: terms.into_iter().collect(), lower, upper }));
    }
    Ok(all)
}

/// The index and the step of each control that fits the pattern. At least one must.
fn matching(config: &Config, key: &str, pattern: &str, controls: &[Control]) -> Result<Vec<(usize, Option<u64>)>> {
    let fitting = |(at, control): (usize, &Control)| Some((at, fit(pattern, &control.name)?));
    let found: Vec<_> = controls.iter().enumerate().filter_map(fitting).collect();
    if found.is_empty() {
        let best = nearest(pattern, controls.iter().map(|control| control.name.as_str())).unwrap_or_default();
        let message = format!("no control fits `{pattern}`; the nearest is `{best}`. A * stands for no slash");
        return Err(config.source.fault(key, message));
    }
    Ok(found)
}

/// `None` unless the name fits, and then its step if the pattern has one.
fn fit(pattern: &str, name: &str) -> Option<Option<u64>> {
    let (mut parts, mut step) = (name.split('/'), None);
    for wanted in pattern.split('/') {
        let part = parts.next()?;
        if wanted == STEP {
            let number = part.parse().ok()?;
            (*step.get_or_insert(number) == number).then_some(())?;
        } else {
            graytwin_adapters::fits_wildcards(wanted, part).then_some(())?;
        }
    }
    parts.next().is_none().then_some(step)
}

#[cfg(test)]
mod tests {
    use super::fit;

    #[test]
    fn a_star_stays_between_slashes_and_a_step_is_a_number() {
        assert_eq!(fit("I*/{step}", "I12/7"), Some(Some(7)));
        assert_eq!(fit("*1*2/*", "I1x2/7"), Some(None));
        for (pattern, name) in [("I*/*", "I1/bhp/7"), ("I*/{step}", "I1/x"), ("a*a", "a"), ("I1/1", "I1/12")] {
            assert_eq!(fit(pattern, name), None, "{pattern} {name}");
        }
    }
}
