//! The twin of a run whose laws are all stated, which needs no training if it fits as it is.

use graytwin_abi::{Breadth, ClosureSpec, Loss, Result, Scheme};

use crate::data::{Data, share, shared_squares, sum_of_squares, unless_diverged};
use crate::expansion::Expansion;
use crate::identify::Identification;
use crate::rivals;
use crate::settings::Dictionary;
use crate::trained::{Figures, Ranked, Stage, Trained};
use crate::unknowns::Unknowns;

/// The closures at their bases with the one scheme on offer; `None` if there is more to choose, or that misses the data.
///
/// It takes no tangent. Its two runs of the twin are those that the gradient's adjoints need, so they are rehearsals.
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
    let (linear, blocks) = data.rehearsing(|| {
        rayon::join(
            || unless_diverged(data.linearize(&unknowns, &data.whole(Loss::Truncation), Vec::new())),
            || unless_diverged(data.blocks(&unknowns.model(), &data.whole(Loss::Mismatch), &[])),
        )
    });
    let Some((linear, blocks)) = linear?.zip(blocks?) else { return Ok(None) };
    let (rows, loss) = (blocks.iter().map(|block| block.residuals.len()).sum::<usize>(), sum_of_squares(&blocks));
    let (truncation_error, mismatch) = (linear.rms_of(linear.loss), (loss / rows.max(1) as f64).sqrt());
    if truncation_error.max(mismatch) >= sufficient {
        return Ok(None);
    }
    let mut history = Vec::new();
    Identification { data, progress, history: &mut history }.log(Stage::new(
        "pre-training",
        &unknowns,
        truncation_error,
    ));
    Ok(Some(Trained {
        figures: Figures {
            truncation_error,
            mismatch: Some(mismatch),
            systematic_share: share(shared_squares(&blocks), loss),
            data_precision: data.precision(),
            bases: 0,
            twin_solves: data.twin_solves(),
        },
        ranking: vec![Ranked { scheme: scheme.name.clone(), error: truncation_error, fitted: true }],
        rivals: rivals::folds(&unknowns, &linear),
        unknowns,
        history,
        has_suspects: true,
        forebears_error: None,
        warnings: Vec::new(),
    }))
}
