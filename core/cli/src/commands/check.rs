//! `graytwin check`

use std::collections::BTreeMap;

use graytwin_abi::Control;
use serde_json::json;

use super::{Answer, Report};
use crate::arguments::ConfigArguments;
use crate::config::Config;
use crate::failure::{Failure, Result, nearest};
use crate::job::Job;
use crate::simulator::{Order, Simulator};
use crate::slopes::{self, Comparison, Direction, Finding};
use crate::{console, controls, files};

/// This has an answer even when it fails, so it prints the answer itself in that case.
pub fn run(arguments: &ConfigArguments, as_json: bool) -> Result<Answer> {
    let job = Job::open(Config::load(arguments)?)?;
    let (settings, controls) = (&job.config.check, &job.twin().description().controls);
    let simulator = Simulator::new(&job.config)?;
    let values = controls.iter().map(|control| (control.name.clone(), control.value)).collect();
    let unmoved = Order { values, ..Order::default() };
    simulator.vet(&unmoved)?;
    let further = further_directions(&job.config, controls)?;

    let fitted = job.stored_or_trained()?;
    let gradient = graytwin_engine::gradient(job.twin(), fitted.trained(), job.assumptions())
        .map_err(|error| job.explain(error))?;
    let scaled: Vec<f64> = gradient.controls.iter().zip(controls).map(|(g, control)| g * control.scale).collect();
    let directions: Vec<Direction> = Direction::new("gradient", scaled.clone()).into_iter().chain(further).collect();
    if directions.is_empty() {
        return Err(job.config.source.fault("check.random", "the gradient gives no direction; ask for another"));
    }

    let mut batch = orders(controls, &directions, settings.step);
    // The main run has no such file, and the simulator's own sum may differ from the twin's by a constant.
    let reruns_centre = job.config.simulator.objective_file.is_some();
    if reruns_centre {
        batch.push(unmoved);
    }
    let runs = simulator.run_all(&batch)?;
    let objectives = runs.iter().map(|run| run.objective(&job, fitted.trained()));
    let objectives = objectives.collect::<std::result::Result<Vec<f64>, _>>().map_err(Failure::failed)?;
    let centre = match objectives.last().filter(|_| reruns_centre) {
        Some(&objective) => objective,
        None => {
            graytwin_engine::measured_objective(job.twin(), fitted.trained()).map_err(|error| job.explain(error))?
        }
    };
    let points = objectives.chunks_exact(2).map(|pair| [pair[0], centre, pair[1]]);
    let lines: Vec<_> = directions.iter().zip(points).collect();
    let comparisons = slopes::compare(&scaled, &lines, settings.step, settings.tolerance);
    let result = comparisons.iter().map(|comparison| comparison.result).max().unwrap_or(Finding::Inconclusive);

    let mut report = Report::new(&job);
    report.twin(&fitted);
    report.objective(&job, centre);
    let (cached, folder) = (runs.iter().filter(|run| run.was_cached).count(), job.config.out.join("runs"));
    report.row("runs", format!("{} in {}, {cached} of them from the cache", runs.len(), folder.display()));
    report.row("result", format!("{} (step {:e}, tolerance {:e})", result.word(), settings.step, settings.tolerance));
    report.json["result"] = json!(result);
    report.json["directions"] = json!(comparisons);
    report.json["step"] = json!(settings.step);
    report.json["tolerance"] = json!(settings.tolerance);
    report.json["runs"] = runs.iter().map(|run| files::text(&run.folder)).collect();
    report.json["cached_runs"] = json!(cached);
    let mut answer = report.finish();
    answer.summary += &format!("\n\n{}", table(&comparisons));
    let Some(complaint) = complaint(result, &comparisons) else { return Ok(answer) };
    if as_json { console::print(&answer.json) } else { console::print(&answer.summary) }?;
    Err(Failure::failed(complaint))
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
        add(format!("check.directions.{index}"), files::text(path), controls::read(path, controls)?)?;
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

fn table(comparisons: &[Comparison]) -> String {
    let mut rows = vec![["direction", " predicted", " measured", "gap", "uncertainty", "result"].map(String::from)];
    rows.extend(comparisons.iter().map(|row| {
        let [predicted, measured] = [row.predicted, row.measured].map(|slope| format!("{slope:+.6e}"));
        let [gap, uncertainty] = [row.gap, row.uncertainty].map(|share| format!("{share:.1e}"));
        [row.name.clone(), predicted, measured, gap, uncertainty, row.result.word().into()]
    }));
    console::columns(&rows)
}

fn complaint(result: Finding, comparisons: &[Comparison]) -> Option<String> {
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
