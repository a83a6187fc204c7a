//! The report on a twin and its gradient.

use std::path::PathBuf;

use graytwin_abi::Description;
use graytwin_engine::Gradient;
use graytwin_study::failure::Result;
use graytwin_study::results::Results;
use graytwin_study::store::Stored;
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{files, text};

use crate::page::{Section, page};
use crate::{closures, diagnosis, fields, gradient, training, verdict};

/// Writes OUT/report.html and the twin's own copy of it, and returns their paths.
pub fn write_twin_page(study: &Study, fitted: &Fitted, html: &str) -> Result<Vec<PathBuf>> {
    let (latest, own) =
        (Results::of(&study.config)?.write("report.html", html.as_bytes())?, fitted.stored.report_path());
    files::write_atomically(&own, html.as_bytes())?;
    Ok(vec![latest, own])
}

/// The page; `None` if the config wants no report.
pub fn twin_page(study: &Study, description: &Description, fitted: &Fitted, gradient: &Gradient) -> Option<String> {
    let run = study.drawn()?;
    let trained = fitted.trained();
    let twin = gradient.solution.as_ref().ok_or_else(|| "the plugin gives none".to_string());
    let ((slopes, closures), fields) = rayon::join(
        || (gradient::section(description, gradient, &run.mesh), closures::section(description, trained)),
        || fields::section(run, twin, gradient.diagnosis.as_ref().map_or(0, |_| diagnosis::KILOBYTES)),
    );
    let mut verdict = verdict::section(gradient.verdict, gradient.estimated_error, &gradient.reasons);
    for kind in gradient.kinds.iter().filter(|_| gradient.kinds.len() > 1) {
        verdict.paragraph(&format!("By kind of control: {}.", text::kind_of_control(kind)));
    }
    trained.warnings.iter().for_each(|warning| verdict.paragraph(&format!("Warning: {warning}")));
    let sections = [
        slopes,
        closures,
        fields,
        training::dictionary(trained),
        training::history(trained),
        training::ranking(trained),
        origin(study, &fitted.stored),
    ];
    let title = format!("graytwin report: {}", file_name(&study.config.source.path));
    let assumptions = verdict::assumptions(&gradient.assumptions);
    let diagnosis = gradient.diagnosis.as_ref().map(|found| diagnosis::section(found, description, run));
    Some(page(&title, [verdict].into_iter().chain(diagnosis).chain(assumptions).chain(sections)))
}

fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

fn origin(study: &Study, stored: &Stored) -> Section {
    let mut section = Section::new("origin", "Origin", 20);
    let (record, source) = (&stored.record, &study.config.source);
    let mut rows = vec![
        ("twin", file_name(&stored.path)),
        ("trained", format!("{} by graytwin {}", text::date(record.created), record.graytwin)),
        (
            "plugin",
            format!("{} {}", graytwin_study::plugins::title(&record.origin.plugin), record.origin.plugin_version),
        ),
        ("config", if source.is_implied() { source.text.clone() } else { files::text(&source.path) }),
    ];
    rows.extend(source.overrides.iter().map(|setting| ("--set", setting.clone())));
    rows.extend(study.config.runs.iter().map(|run| ("run", files::text(&run.path))));
    section.table(["what", "which"], rows.into_iter().map(|(what, which)| [what.into(), which]));
    section
}
