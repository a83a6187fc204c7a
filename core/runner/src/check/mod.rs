//! Tests a gradient against the simulator itself, by central differences along a few directions.

mod finite_differences;

use std::collections::BTreeMap;
use std::path::PathBuf;

use graytwin_abi::Control;
use graytwin_engine::Gradient;
use graytwin_study::config::Config;
use graytwin_study::failure::{Failure, Result, nearest};
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{control_values, files};

use self::finite_differences::Direction;
pub use self::finite_differences::{Comparison, Finding};
use crate::host::Host;
use crate::simulator::{Order, Simulator};

pub struct Check {
    pub fitted: Fitted,
    pub gradient: Gradient,
    /// The simulator's, at the main run's controls.
    pub objective: f64,
    pub comparisons: Vec<Comparison>,
    /// The worst of the comparisons.
    pub result: Finding,
    /// The folders of the simulator's runs, and how many of them the cache held.
    pub runs: Vec<PathBuf>,
    pub cached_runs: usize,
}

pub fn check(study: &Study, host: &Host) -> Result<Check> {
    let (config, controls) = (&study.config, &study.twin().description().controls);
    let mut simulator = Simulator::new(config, host)?;
    simulator.learn(study.twin().description());
    let replays = simulator.prepare_differences(study.ministep_ends());
    let values = controls.iter().map(|control| (control.name.clone(), control.value)).collect();
    let unmoved = Order { values, ..Order::default() };
    simulator.vet(&unmoved)?;
    let further = further_directions(config, controls)?;

    let fitted = study.stored_or_trained()?;
    let gradient = study.gradient(&fitted)?;
    let scaled: Vec<f64> = gradient.controls.iter().zip(controls).map(|(g, control)| g * control.scale).collect();
    let directions: Vec<Direction> = Direction::new("gradient", scaled.clone()).into_iter().chain(further).collect();
    if directions.is_empty() {
        return Err(config.source.fault("check.random", "the gradient gives no direction; ask for another"));
    }

    let mut batch = orders(controls, &directions, config.check.step);
    // The main run has no such file, and the simulator's own sum may differ from the twin's by a constant. Nor
    // does it have the tolerances of a replay.
    let reruns_centre = replays || config.simulator.objective_file.is_some();
    if reruns_centre {
        batch.push(unmoved);
    }
    let runs = simulator.run_all(&batch)?;
    let objectives = runs.iter().map(|run| run.objective(study, fitted.trained()));
    let objectives = objectives.collect::<std::result::Result<Vec<f64>, _>>().map_err(Failure::simulator)?;
    let objective = match objectives.last().filter(|_| reruns_centre) {
        Some(&objective) => objective,
        None => study.measured_objective(&fitted)?,
    };
    let points = objectives.chunks_exact(2).map(|pair| [pair[0], objective, pair[1]]);
    let lines: Vec<_> = directions.iter().zip(points).collect();
    let comparisons = finite_differences::compare(&scaled, &lines, config.check.step, config.check.tolerance);
    let result = comparisons.iter().map(|comparison| comparison.result).max().unwrap_or(Finding::Inconclusive);
    let cached_runs = runs.iter().filter(|run| run.was_cached).count();
    let runs = runs.into_iter().map(|run| run.folder).collect();
    Ok(Check { fitted, gradient, objective, comparisons, result, runs, cached_runs })
}

/// The random directions, the named controls and the files.
fn further_directions(config: &Config, controls: &[Control]) -> Result<Vec<Direction>> {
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

/// For each direction, a step back and a step forward.
fn orders(controls: &[Control], directions: &[Direction], step: f64) -> Vec<Order> {
    let order = |direction: &Direction, step: f64| {
        let moved =
            |(control, entry): (&Control, &f64)| (control.name.clone(), control.value + step * entry * control.scale);
        Order { values: controls.iter().zip(&direction.entries).map(moved).collect(), ..Order::default() }
    };
    directions.iter().flat_map(|direction| [order(direction, -step), order(direction, step)]).collect()
}

impl Check {
    /// What to do about a check that does not agree.
    pub fn complaint(&self) -> Option<String> {
        let (result, comparisons) = (self.result, &self.comparisons);
        let worst = || comparisons.iter().filter(|comparison| comparison.result == result);
        let names = worst().map(|comparison| comparison.name.as_str()).collect::<Vec<_>>().join(", ");
        let is_unmoved = worst().all(|comparison| comparison.objectives[0] == comparison.objectives[2]);
        match result {
            Finding::Agrees => None,
            Finding::Disagrees => Some(format!(
                "the simulator disagrees with the gradient along: {names}. If its input holds the controls as the twin \
             means them, the twin is wrong: try `twin.scheme = \"auto\"`, or output with more frames and digits"
            )),
            Finding::Inconclusive if is_unmoved => Some(format!(
                "the check is inconclusive along: {names}. Both runs gave the same objective: see that the controls reach \
             the simulator's input, or raise `check.step`"
            )),
            Finding::Inconclusive => Some(format!(
                "the check is inconclusive along: {names}. The three objectives lie on no line. Lower `check.step` against \
             curvature or raise it against noise, and see that [simulator] reproduces the main run"
            )),
        }
    }
}
