//! `graytwin train`

use graytwin_study::results::Results;
use graytwin_study::study::Study;
use graytwin_study::{Context, Request, Result, export};

use crate::answer::{Answer, Draft};

pub fn run(request: &Request, context: &Context) -> Result<Answer> {
    let study = Study::of(request, context)?;
    let mut draft = Draft::new(&study);
    let fitted = study.train(None)?;
    draft.twin(&fitted);
    if study.config.report {
        draft.wrote(&export::closures(&Results::of(&study.config)?, &fitted.trained().closures)?);
    }
    Ok(draft.finish())
}
