//! `graytwin history`

use graytwin_study::config::Config;
use graytwin_study::store::{Store, Stored};
use graytwin_study::{Context, Request, Result, files, text};
use serde_json::{Value, json};

use crate::answer::Answer;
use crate::console;

pub fn run(request: &Request, context: &Context) -> Result<Answer> {
    let out = if request.path.is_dir() { request.path.clone() } else { Config::out_of(request)? };
    let mut rows =
        vec![["created", "plugin", "run", "mismatch", "bases", "solves", "scheme", "twin"].map(String::from)];
    let mut twins = Vec::new();
    for stored in Store::at(&out, context).all()? {
        rows.push(row(&stored));
        twins.push(entry(&stored));
    }
    let summary = match twins.len() {
        0 => format!("{} holds no twin yet.", out.display()),
        _ => format!("The twins in {}, with paths from there:\n{}", out.display(), console::columns(&rows)),
    };
    Ok(Answer::new(summary, json!({"out": files::text(&out), "twins": twins})))
}

fn row(Stored { path, record }: &Stored) -> [String; 8] {
    let (origin, figures) = (&record.origin, &record.trained.figures);
    let main = origin.runs.first().map_or("", |run| &run.path);
    [
        text::date(record.created),
        format!("{} {}", graytwin_study::plugins::title(&origin.plugin), origin.plugin_version),
        if origin.runs.len() > 1 { format!("{main} and {} more", origin.runs.len() - 1) } else { main.into() },
        figures.mismatch.map_or("diverges".into(), |rms| format!("{rms:.1e}")),
        figures.bases.to_string(),
        format!("{:.0}", figures.twin_solves),
        record.trained.scheme.name.clone(),
        format!("twins/{}", path.file_name().unwrap_or_default().display()),
    ]
}

fn entry(Stored { path, record }: &Stored) -> Value {
    let (origin, trained) = (&record.origin, &record.trained);
    let runs = origin.runs.iter().map(|run| json!({"path": run.path, "digest": run.digest, "weight": run.weight}));
    json!({
        "twin": files::text(path),
        "created": text::date(record.created),
        "plugin": {"name": origin.plugin, "version": origin.plugin_version, "digest": origin.library_digest},
        "config": {"path": origin.config_path, "text": origin.config_text, "overrides": origin.overrides},
        "runs": runs.collect::<Value>(),
        "started_from": origin.started_from,
        "scheme": trained.scheme.name,
        "figures": trained.figures,
        "warnings": trained.warnings,
    })
}
