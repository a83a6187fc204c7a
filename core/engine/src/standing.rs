//! How well a twin fits as it stands, with no fit.

use graytwin_abi::{Loss, Result};

use crate::data::{Data, share, shared_squares, sum_of_squares, unless_diverged};
use crate::linear::Linearization;
use crate::trained::Figures;
use crate::unknowns::{Column, Unknowns};

/// The truncation error linearized in `columns`, and the twin's figures; `None` if it diverges.
///
/// Its two runs of the twin go side by side. They are those that the gradient's adjoints need, so they are rehearsals.
pub(crate) fn measure(
    data: &Data<'_>,
    unknowns: &Unknowns,
    columns: Vec<Column>,
) -> Result<Option<(Linearization, Figures)>> {
    let (blocks, linear) = data.rehearsing(|| {
        rayon::join(
            || unless_diverged(data.blocks(&unknowns.model(), &data.whole(Loss::Mismatch), &[])),
            || unless_diverged(data.linearize(unknowns, &data.whole(Loss::Truncation), columns)),
        )
    });
    let Some((linear, blocks)) = linear?.zip(blocks?) else { return Ok(None) };
    let (rows, loss) = (blocks.iter().map(|block| block.residuals.len()).sum::<usize>(), sum_of_squares(&blocks));
    let figures = Figures {
        truncation_error: linear.rms_of(linear.loss),
        mismatch: Some((loss / rows.max(1) as f64).sqrt()),
        systematic_share: share(shared_squares(&blocks), loss),
        data_precision: data.precision(),
        bases: unknowns.bases(),
        twin_solves: data.twin_solves(),
    };
    Ok(Some((linear, figures)))
}
