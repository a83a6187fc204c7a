//! Measures how well a twin fits, without changing its unknowns.

use graytwin_abi::{ErrorKind, Loss, Result};

use super::data::{Data, Run, root_mean_square, systematic_share, unless_diverged};
use super::linearization::Linearization;
use crate::closures::unknowns::{Column, Unknowns};
use crate::settings::TrainingSettings;
use crate::trained::{Figures, Trained};
use crate::trust::defect;

/// A stored twin's mismatch may come out larger by this factor, since solvers stop anywhere within their tolerances.
const SAME_FIT: f64 = 1.2;

/// Whether a stored twin follows the data as closely as its figures say. Its plugin's equations may have changed since,
/// and no version number is sure to tell. A steady twin with the same truncation error gets its mismatch anew, since
/// earlier releases left a local defect out of that.
pub fn still_fits(runs: &[Run<'_>], settings: &TrainingSettings, trained: &mut Trained) -> Result<bool> {
    let (data, stored) = (Data::new(runs, settings)?, trained.figures.clone());
    let is_same = |error: f64, stored: f64| error <= SAME_FIT * stored + data.precision();
    let measure = || {
        let truncation_error = match data.plan.is_steady {
            true => root_mean_square(&data.blocks(&trained.unknowns.model(), &data.whole(Loss::Truncation), &[])?),
            false => stored.truncation_error,
        };
        mismatch(&data, trained, truncation_error).map(|found| (truncation_error, found))
    };
    match measure() {
        Ok((_, (mismatch, _))) if stored.mismatch.is_none_or(|stored| is_same(mismatch, stored)) => Ok(true),
        Ok((error, (mismatch, share))) if data.plan.is_steady && is_same(error, stored.truncation_error) => {
            (trained.figures.mismatch, trained.figures.systematic_share) = (Some(mismatch), share);
            Ok(true)
        }
        Ok(_) => Ok(false),
        // Any other error comes from a scheme or a closure that the plugin no longer has.
        Err(error) => Ok(error.kind == ErrorKind::Diverged && stored.mismatch.is_none()),
    }
}

/// The twin's mismatch, and the share of it that is not noise. The twin keeps its steps for an adjoint.
pub(crate) fn mismatch(data: &Data<'_>, unknowns: &Unknowns, truncation_error: f64) -> Result<(f64, f64)> {
    let (plan, mut model) = (&data.plan, unknowns.model());
    if plan.is_steady && defect::is_solved(truncation_error, plan.solver_error) {
        return Ok((truncation_error, 1.0));
    }
    model.corrects_defect =
        plan.is_steady && defect::is_of_equations(truncation_error, plan.solver_error, data.precision());
    let blocks = data.before_adjoint(|| data.blocks(&model, &data.whole(Loss::Mismatch), &[]))?;
    // A steady twin does not leave data that solves its equations to within its tolerance.
    let mismatch = Some(root_mean_square(&blocks)).filter(|&mismatch| mismatch > 0.0).unwrap_or(truncation_error);
    Ok((mismatch, systematic_share(&blocks)))
}

/// The truncation error linearized in `columns`, and the twin's figures; `None` if it diverges.
///
/// Its two runs of the twin go side by side. They are those that the gradient's adjoints need.
pub(crate) fn measure(
    data: &Data<'_>,
    unknowns: &Unknowns,
    columns: Vec<Column>,
) -> Result<Option<(Linearization, Figures)>> {
    let (blocks, linear) = data.before_adjoint(|| {
        rayon::join(
            || data.residuals(&unknowns.model(), &data.whole(Loss::Mismatch)),
            || unless_diverged(data.linearize(unknowns, &data.whole(Loss::Truncation), columns)),
        )
    });
    let Some((linear, blocks)) = linear?.zip(blocks?) else { return Ok(None) };
    let figures = Figures {
        truncation_error: linear.rms_of(linear.loss),
        mismatch: Some(root_mean_square(&blocks)),
        systematic_share: systematic_share(&blocks),
        data_precision: data.precision(),
        ..Figures::default()
    };
    Ok(Some((linear, figures)))
}
