//! `graytwin gradient`

use std::path::Path;

use graytwin_abi::Description;
use graytwin_engine::Gradient;
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{Context, Control, Request, Result, Verdict, dakota, export, files, implied_config, text};
use serde_json::json;

use crate::answer::{Answer, Draft};
use crate::console;

/// The summary lists this many controls at most.
const SHOWN: usize = 10;

pub fn run(request: &Request, context: &Context, controls: Option<&Path>, dakota: Option<&Path>) -> Result<Answer> {
    let mut config = implied_config::load(request, context)?.with_data()?;
    if let Some(path) = controls {
        config.runs[0].controls = Some(path.into());
    }
    let asked = dakota::request(dakota.and(config.runs[0].controls.as_deref()))?;
    let study = Study::open(config)?;
    let fitted = study.stored_or_trained()?;
    let gradient = study.gradient(&fitted)?;
    let (mut draft, _) = draft(&study, study.twin().description(), &fitted, &gradient)?;
    if controls.or(dakota).is_some() {
        // Another optimizer is calling, which must judge its steps by the simulator's value.
        let measured = study.measured_objective(&fitted)?;
        draft.json["simulator_objective"] = json!(measured);
        if let Some(path) = dakota {
            let results = dakota::results(asked.as_ref(), &study.twin().description().controls, measured, &gradient)?;
            files::write_atomically(path, results.as_bytes())?;
            draft.wrote(&[path.into()]);
            warn_dakota(context, &gradient, asked.is_some_and(|asked| asked.asks_for_trust()));
        }
    }
    Ok(draft.finish())
}

fn warn_dakota(context: &Context, gradient: &Gradient, is_told: bool) {
    if gradient.verdict != Verdict::Trusted {
        let advice = if is_told { "" } else { " Dakota hears of it only if its responses have metadata 'verdict'." };
        let reason = gradient.reasons.first().map_or("", String::as_str);
        context.warn(format_args!("the gradient is {}. {reason}{advice}", gradient.verdict));
    }
}

/// Writes the gradient's files, and gives the answer and the report's page. `description` is that of the twin which gave
/// the gradient.
pub fn draft(
    study: &Study,
    description: &Description,
    fitted: &Fitted,
    gradient: &Gradient,
) -> Result<(Draft, Option<String>)> {
    let mut draft = Draft::new(study);
    draft.twin(fitted);
    draft.diagnosis(gradient.diagnosis.as_ref());
    draft.objective(description, gradient.objective);
    draft.judgement(gradient);
    let page = graytwin_report::twin_page(study, description, fitted, gradient);
    if study.config.writes_files {
        draft.wrote(&export::results(study, fitted, gradient)?);
        if let Some(page) = &page {
            draft.wrote(&graytwin_report::write_twin_page(study, fitted, page)?);
        }
    }
    let entry = |(at, control): (usize, &Control)| {
        let (slope, error) = (gradient.controls[at], gradient.error_bars.get(at));
        json!({"name": control.name, "value": control.value, "gradient": slope, "error": error})
    };
    draft.json["controls"] = study.twin().description().controls.iter().enumerate().map(entry).collect();
    draft.table = Some(table(&study.twin().description().controls, gradient));
    Ok((draft, page))
}

fn table(controls: &[Control], gradient: &Gradient) -> String {
    let slopes = &gradient.controls;
    let norm = slopes.iter().fold(0.0, |norm: f64, &slope| norm.hypot(slope));
    let mut title = format!("The gradient has norm {}.", text::number(norm));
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
        rows.push([name.clone(), text::quantity(*value, unit), format!("{:+.6e}", slopes[at]), error]);
    }
    format!("{title}\n{}", console::columns(&rows))
}
