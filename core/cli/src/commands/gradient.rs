//! `graytwin gradient`

use std::path::Path;

use graytwin_abi::{Control, Mesh};
use graytwin_engine::{Gradient, Verdict};
use serde_json::json;

use super::{Answer, Report};
use crate::arguments::ConfigArguments;
use crate::config::Config;
use crate::failure::Result;
use crate::job::{Fitted, Job};
use crate::{console, dakota, export, files};

/// The summary lists this many controls at most.
const SHOWN: usize = 10;

pub fn run(arguments: &ConfigArguments, controls: Option<&Path>, dakota: Option<&Path>) -> Result<Answer> {
    let mut config = Config::load(arguments)?;
    if let Some(path) = controls {
        config.runs[0].controls = Some(path.into());
    }
    let job = Job::open(config)?;
    answer_with(&job, &job.stored_or_trained()?, |report, fitted, gradient| {
        if controls.or(dakota).is_none() {
            return Ok(());
        }
        // Another optimizer is calling, which must judge its steps by the simulator's value.
        let measured = graytwin_engine::measured_objective(job.twin(), fitted.trained());
        let measured = measured.map_err(|error| job.explain(error))?;
        report.json["simulator_objective"] = json!(measured);
        let Some(path) = dakota else { return Ok(()) };
        if gradient.verdict != Verdict::Trusted {
            console::warn(format_args!("the gradient is {}, which Dakota's format cannot say", gradient.verdict));
        }
        let (request, known) = (job.config.runs[0].controls.as_deref(), &job.twin().description().controls);
        files::write_atomically(path, dakota::results(request, known, measured, &gradient.controls)?.as_bytes())?;
        report.wrote(&[path.into()]);
        Ok(())
    })
}

/// Computes and writes the gradient. The watcher's jobs end here too.
pub fn answer(job: &Job, fitted: &Fitted) -> Result<Answer> {
    answer_with(job, fitted, |_, _, _| Ok(()))
}

fn answer_with(
    job: &Job,
    fitted: &Fitted,
    add: impl FnOnce(&mut Report, &Fitted, &Gradient) -> Result<()>,
) -> Result<Answer> {
    let (twin, trained) = (job.twin(), fitted.trained());
    let gradient = graytwin_engine::gradient(twin, trained, job.assumptions()).map_err(|error| job.explain(error))?;
    let controls = &twin.description().controls;

    let mut report = Report::new(job);
    report.twin(fitted);
    report.objective(job, gradient.objective);
    let estimate = gradient.estimated_error.map_or("no error estimate".into(), |e| format!("estimated error {e:.0e}"));
    report.row("verdict", format!("{} ({estimate})", gradient.verdict));
    gradient.reasons.iter().for_each(|reason| report.row("", reason));
    report.wrote(&export::gradient(&job.config.out, controls, &gradient)?);
    if let Some(solution) = gradient.solution.as_ref().filter(|solution| matches!(solution.mesh, Mesh::Polygons(_))) {
        let path = job.config.out.join("twin.vtu");
        graytwin_adapters::write_vtu(solution, &path).map_err(|error| job.explain(error))?;
        report.wrote(&[path]);
    }
    if let Some(run) = job.drawn() {
        report.wrote(&export::closures(&job.config.out, &trained.closures)?);
        report.wrote(&crate::report::write(job, fitted, &gradient, run)?);
    }

    let entry = |(at, control): (usize, &Control)| {
        let (slope, error) = (gradient.controls[at], gradient.error_bars.get(at));
        json!({"name": control.name, "value": control.value, "gradient": slope, "error": error})
    };
    report.json["controls"] = controls.iter().enumerate().map(entry).collect();
    report.json["estimated_error"] = json!(gradient.estimated_error);
    report.json["verdict"] = json!(gradient.verdict);
    report.json["reasons"] = json!(gradient.reasons);
    add(&mut report, fitted, &gradient)?;
    let mut answer = report.finish();
    answer.summary += &format!("\n\n{}", table(controls, &gradient));
    Ok(answer)
}

fn table(controls: &[Control], gradient: &Gradient) -> String {
    let slopes = &gradient.controls;
    let norm = slopes.iter().fold(0.0, |norm: f64, &slope| norm.hypot(slope));
    let mut title = format!("The gradient has norm {}.", console::number(norm));
    let mut shown: Vec<usize> = (0..controls.len()).collect();
    if shown.len() > SHOWN {
        title += &format!(" The {SHOWN} largest of its {} entries:", shown.len());
        shown.sort_by(|&a, &b| slopes[b].abs().total_cmp(&slopes[a].abs()));
        shown.truncate(SHOWN);
    }
    let mut rows = vec![["control", "value", " gradient", "error"].map(String::from)];
    for at in shown {
        let Control { name, value, unit, .. } = &controls[at];
        let error = gradient.error_bars.get(at).map_or("unknown".into(), |error| format!("{error:.1e}"));
        rows.push([name.clone(), console::quantity(*value, unit), format!("{:+.6e}", slopes[at]), error]);
    }
    format!("{title}\n{}", console::columns(&rows))
}
