//! The twin of a run whose laws are all stated, which needs no training if it fits as it is.

use graytwin_abi::{Breadth, ClosureSpec, Result, Scheme};

use crate::data::Data;
use crate::expansion::Expansion;
use crate::identify::Identification;
use crate::settings::Dictionary;
use crate::trained::{Ranked, Stage, Trained};
use crate::unknowns::Unknowns;
use crate::{rivals, standing};

/// The closures at their bases with the one scheme on offer; `None` if there is more to choose, or that misses the data.
pub(crate) fn twin(
    data: &Data<'_>,
    specs: &[ClosureSpec],
    progress: &(dyn Fn(&str) + Sync),
) -> Result<Option<Trained>> {
    let (description, is_adaptive) = (data.description(), data.settings.dictionary == Dictionary::Adaptive);
    let sufficient = description.sufficient_error;
    if description.has_start || description.intervals < 2 || sufficient <= 0.0 || !is_adaptive {
        return Ok(None);
    }
    let bare = Unknowns { scheme: Scheme::default(), closures: specs.iter().cloned().map(Expansion::new).collect() };
    let [scheme] = &data.runs[0].twin.schemes(&bare.model(), Breadth::All)?[..] else { return Ok(None) };
    let unknowns = bare.with_scheme(scheme.clone());
    if !unknowns.columns().is_empty() {
        return Ok(None);
    }
    let Some((linear, figures)) = standing::measure(data, &unknowns, Vec::new())? else { return Ok(None) };
    let truncation_error = figures.truncation_error;
    if truncation_error.max(figures.mismatch.unwrap_or(f64::INFINITY)) >= sufficient {
        return Ok(None);
    }
    let mut history = Vec::new();
    Identification { data, progress, history: &mut history }.log(Stage::new(
        "pre-training",
        &unknowns,
        truncation_error,
    ));
    Ok(Some(Trained {
        figures,
        ranking: vec![Ranked { scheme: scheme.name.clone(), error: truncation_error, fitted: true }],
        rivals: rivals::folds(&unknowns, &linear),
        unknowns,
        history,
        has_suspects: true,
        forebears_error: None,
        warnings: Vec::new(),
    }))
}
