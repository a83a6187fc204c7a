//! `graytwin check`

use graytwin_runner::check::{Comparison, check};
use graytwin_runner::{Host, with_first_run};
use graytwin_study::config::Config;
use graytwin_study::study::Study;
use graytwin_study::{Request, Result, files};
use serde_json::json;

use crate::answer::{Answer, Draft};
use crate::console;

/// `prepare` is called before anything is started.
pub fn run(request: &Request, host: &Host, prepare: fn(&Config, &Host) -> Result<()>) -> Result<Answer> {
    let request = &with_first_run(request, host, prepare)?;
    let study = Study::of(request, &host.context)?;
    let (check, settings) = (check(&study, host)?, &study.config.check);
    let (result, gradient, folder) = (check.result, &check.gradient, study.config.out.join("runs"));

    let mut draft = Draft::new(&study);
    draft.twin(&check.fitted);
    draft.diagnosis(gradient.diagnosis.as_ref());
    draft.objective(study.twin().description(), check.objective);
    draft.judgement(gradient);
    let (runs, cached) = (check.runs.len(), check.cached_runs);
    draft.row("runs", format!("{runs} in {}, {cached} of them from the cache", folder.display()));
    if let Some(run) = &check.proof {
        draft.row("proof", format!("{} gives your run again", run.display()));
    }
    draft.row("result", format!("{} (step {:e}, tolerance {:e})", result.word(), settings.step, settings.tolerance));
    draft.json["result"] = json!(result);
    draft.json["directions"] = json!(check.comparisons);
    draft.json["step"] = json!(settings.step);
    draft.json["tolerance"] = json!(settings.tolerance);
    draft.json["runs"] = check.runs.iter().map(|folder| files::text(folder)).collect();
    draft.json["cached_runs"] = json!(cached);
    draft.json["proof"] = json!(check.proof.as_deref().map(files::text));
    draft.json["idle_controls"] = json!(check.idle_controls);
    draft.table = Some(table(&check.comparisons));
    Ok(Answer { complaint: check.complaint(), ..draft.finish() })
}

fn table(comparisons: &[Comparison]) -> String {
    let mut rows =
        vec![["direction", " predicted", " measured", "gap", "uncertainty", "result", "step"].map(String::from)];
    rows.extend(comparisons.iter().map(|row| {
        let [predicted, measured] = [row.predicted, row.measured].map(|slope| format!("{slope:+.6e}"));
        let [gap, uncertainty] = [row.gap, row.uncertainty].map(|share| format!("{share:.1e}"));
        [row.name.clone(), predicted, measured, gap, uncertainty, row.result.word().into(), format!("{:.1e}", row.step)]
    }));
    console::columns(&rows)
}
