//! The directions that a config asks for, and the runs along them.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_study::config::Config;
use graytwin_study::failure::{Result, nearest};
use graytwin_study::{control_values, files};

use super::finite_differences::Direction;
use crate::simulator::RunRequest;

/// The random directions, the named controls and the files.
pub fn further(config: &Config, controls: &[Control]) -> Result<Vec<Direction>> {
    let (settings, mut directions) = (&config.check, Vec::new());
    let mut random = fastrand::Rng::with_seed(settings.seed);
    for number in 1..=settings.random {
        let entries = controls.iter().map(|_| random.f64() - 0.5).collect();
        directions.extend(Direction::new(format!("random {number}"), entries));
    }
    let mut add = |key: String, name: String, changes: BTreeMap<String, f64>| {
        let scaled = |control: &Control| changes.get(&control.name).map_or(0.0, |change| change / control.scale);
        let direction = Direction::new(name, controls.iter().map(scaled).collect());
        direction
            .map(|direction| directions.push(direction))
            .ok_or_else(|| config.source.fault(&key, "moves no control"))
    };
    for (index, name) in settings.controls.iter().enumerate() {
        let (key, names) = (format!("check.controls.{index}"), controls.iter().map(|control| control.name.as_str()));
        if !names.clone().any(|known| known == name) {
            let best = nearest(name, names).unwrap_or_default();
            return Err(config.source.fault(&key, format!("there is no control `{name}`; the nearest is `{best}`")));
        }
        add(key, name.clone(), [(name.clone(), 1.0)].into())?;
    }
    for (index, path) in settings.directions.iter().enumerate() {
        add(format!("check.directions.{index}"), files::text(path), control_values::read(path, controls)?)?;
    }
    Ok(directions)
}

/// The run at the controls that lie a step along `entries`.
pub fn request(controls: &[Control], entries: &[f64], step: f64) -> RunRequest {
    let moved =
        |(control, entry): (&Control, &f64)| (control.name.clone(), control.value + step * entry * control.scale);
    RunRequest { values: controls.iter().zip(entries).map(moved).collect(), ..RunRequest::default() }
}
