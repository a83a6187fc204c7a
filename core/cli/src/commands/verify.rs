//! `graytwin plugins --verify`

use std::path::Path;

use graytwin_abi::{Kind, Plugin, Setup, Solution};
use graytwin_sdk::verify::{self, Check};
use graytwin_study::config::Config;
use graytwin_study::plugins::{Loaded, Search};
use graytwin_study::study::Study;
use graytwin_study::{Context, Failure, Request, Result, files};
use serde_json::json;

use super::init;
use crate::answer::Answer;
use crate::console;

/// So much of an example's run is enough to pass derivatives from one interval to the next.
const FRAMES: usize = 3;

#[derive(Default)]
struct Findings {
    rows: Vec<[String; 4]>,
    entries: Vec<serde_json::Value>,
    failed: Vec<String>,
}

pub fn run(config: Option<&Path>, context: &Context) -> Result<Answer> {
    let mut findings = Findings::default();
    if let Some(path) = config {
        let study = Study::of(&Request::new(path), context)?;
        findings.add(&study.plugin, &files::text(path), Some(on_own_data(&study)));
    } else {
        for plugin in Search::new(context).used(Kind::Physics) {
            let checks = init::smallest(&plugin.manifest.name).map(|example| on_example(&plugin, example, context));
            findings.add(&plugin, "its example", checks);
        }
    }
    let cure = "Where a check failed, look for a wrong slope in `chain`, or arithmetic on `value()`";
    let complaint =
        (!findings.failed.is_empty()).then(|| format!("{} did not pass. {cure}", findings.failed.join(", ")));
    Ok(Answer { summary: console::columns(&findings.rows), json: json!({"plugins": findings.entries}), complaint })
}

fn on_own_data(study: &Study) -> Result<Vec<Check>> {
    let trained = study.stored_or_trained();
    let model = trained.map(|fitted| fitted.trained().model_for(study.twin().description())).or_else(|failure| {
        // Wrong derivatives are a likely reason why training fails.
        study.config.context.warn(format_args!("verifying with untrained closures, since training failed: {failure}"));
        verify::trial_model(study.twin())
    });
    model.and_then(|model| verify::check(study.twin(), &model)).map_err(|error| study.explain(error))
}

fn on_example(plugin: &Loaded, example: &init::Example, context: &Context) -> Result<Vec<Check>> {
    context.remark(format_args!("verifying {}", plugin.title()));
    let folder = tempfile::tempdir().map_err(|error| Failure::file("write in", &std::env::temp_dir(), error))?;
    init::write(example, folder.path())?;
    let mut config = Config::read(&Request::new(folder.path().join("twin.toml")), context)?;
    config.read_options.wanted.clone_from(&plugin.manifest.fields);
    let mut solution = graytwin_adapters::read(&config.runs[0].path, &config.read_options).map_err(Failure::failed)?;
    // A steady twin has no solution near the data unless its closures fit.
    if solution.times.len() == 1 {
        return on_own_data(&Study::open(config)?);
    }
    graytwin_adapters::translate(&mut solution);
    let twin = plugin.connection.open(&first_frames(solution), &Setup::new(config.settings));
    twin.and_then(|twin| verify::check(&*twin, &verify::trial_model(&*twin)?)).map_err(Failure::failed)
}

fn first_frames(mut solution: Solution) -> Solution {
    solution.times.truncate(FRAMES);
    solution.fields.iter_mut().for_each(|field| field.frames.truncate(FRAMES));
    if let Some(reservoir) = &mut solution.reservoir {
        reservoir.ministeps.truncate(FRAMES - 1);
        reservoir.wells.truncate(FRAMES - 1);
    }
    solution
}

impl Findings {
    /// `outcome` is `None` if there was no data.
    fn add(&mut self, plugin: &Loaded, data: &str, outcome: Option<Result<Vec<Check>>>) {
        let checks = outcome.iter().flatten().flatten();
        let failures: Vec<&Check> = checks.clone().filter(|check| !check.passed).collect();
        let (status, remark) = match &outcome {
            None => ("not verified", "it has no example; run `graytwin plugins --verify CONFIG`".into()),
            Some(Err(failure)) => ("failed", format!("the checks cannot run on {data}: {failure}")),
            Some(Ok(all)) if failures.is_empty() => ("passed", format!("{} checks on {data}", all.len())),
            Some(Ok(all)) => ("failed", format!("{} of {} checks on {data}", failures.len(), all.len())),
        };
        let manifest = &plugin.manifest;
        let mut summary = remark.clone();
        summary.extend(failures.iter().map(|check| format!("\n  {}: measured {:.2e}", check.name, check.measured)));
        self.rows.push([format!("{} {}", plugin.title(), manifest.version), plugin.origin(), status.into(), summary]);
        let entry = |check: &Check| json!({"name": check.name, "measured": check.measured, "passed": check.passed});
        self.entries.push(json!({
            "name": manifest.name, "version": manifest.version, "library": plugin.library.as_deref().map(files::text),
            "status": status, "remark": remark, "checks": checks.map(entry).collect::<Vec<_>>(),
        }));
        self.failed.extend((status == "failed").then(|| plugin.title().into()));
    }
}
