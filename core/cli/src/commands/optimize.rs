//! `graytwin optimize`

use graytwin_runner::optimize::Optimization;
use graytwin_runner::optimize::history::COLUMNS;
use graytwin_runner::{Host, with_first_run};
use graytwin_study::config::Config;
use graytwin_study::{Request, Result, files, implied_config, text};
use serde_json::json;

use crate::answer::{Answer, Draft};
use crate::console;

/// `prepare` is called before anything is started.
pub fn run(request: &Request, host: &Host, prepare: fn(&Config, &Host) -> Result<()>) -> Result<Answer> {
    let request = &with_first_run(request, host, prepare)?;
    let config = implied_config::load(request, &host.context)?;
    let mut optimization = Optimization::start(&config, host)?;
    let written = optimization.run(graytwin_report::optimization_page)?;
    let (history, study) = (&optimization.history, &optimization.study);
    let new_runs = history.all_runs().filter(|run| run.is_new).count();

    let mut draft = Draft::new(study);
    draft.row("start", text::quantity(history.start_objective, &study.twin().description().objective_unit));
    draft.objective(study.twin().description(), history.best_objective);
    draft.row("runs", format!("{}, of which {new_runs} finished in this call", history.runs()));
    if !history.violations.is_empty() {
        optimization.constraints_in_words().into_iter().for_each(|words| draft.row("constraint", words));
        draft.json["violations"] = json!(history.violations);
    }
    if !history.left_out.is_empty() {
        draft.row("left out", history.left_out.join(", "));
        draft.json["left_out"] = json!(history.left_out);
    }
    if !history.idle_controls.is_empty() {
        draft.json["idle_controls"] = json!(history.idle_controls);
    }
    draft.row("stopped", history.ending());
    if let Some(trust) = history.trust() {
        draft.diagnosis(trust.diagnosis.as_deref());
        draft.verdict(trust.verdict, trust.estimated_error, &trust.reasons, &trust.assumptions);
    }
    for log in history.all_runs().filter_map(|run| run.log.as_ref()) {
        draft.row("failed", files::text(&config.out.join(log)));
    }
    draft.wrote(&written);
    let controls = optimization.best_controls().map(|(name, value)| json!({"name": name, "value": value}));
    draft.json["controls"] = controls.collect();
    draft.json["trained"] = json!(optimization.has_trained());
    draft.json["start_objective"] = json!(history.start_objective);
    draft.json["stop"] = json!(history.stop);
    draft.json["runs"] = json!(history.runs());
    draft.json["new_runs"] = json!(new_runs);
    draft.json["steps"] = json!(history.steps);
    draft.table = Some(console::columns(&[vec![COLUMNS.map(String::from)], history.rows(text::number)].concat()));
    Ok(draft.finish())
}
