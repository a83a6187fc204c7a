//! `graytwin simulate`

use graytwin_study::study::Study;
use graytwin_study::{Context, Request, Result, files, simulation};
use serde_json::json;

use crate::answer::{Answer, Draft};

pub fn run(request: &Request, context: &Context) -> Result<Answer> {
    let study = Study::of(request, context)?;
    let (simulation, mut draft) = (simulation::simulate(&study)?, Draft::new(&study));
    match &simulation.fitted {
        Some(fitted) => draft.twin(fitted),
        None => draft.scheme(&simulation.scheme),
    }
    draft.objective(study.twin().description(), simulation.objective);
    draft.wrote(&simulation.files);
    draft.json["solution"] = json!(files::text(&simulation.folder));
    Ok(draft.finish())
}
