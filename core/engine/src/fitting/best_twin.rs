//! Holds the end of training against its beginnings, and against the best twin that it has met.

use graytwin_abi::{Loss, Result};

use super::data::{Data, root_mean_square};
use crate::closures::unknowns::Unknowns;

/// Meets a twin whose error on all the data is not known yet.
pub(crate) fn measure(data: &Data<'_>, unknowns: &Unknowns) -> Result<()> {
    if let Some(blocks) = data.residuals(&unknowns.model(), &data.whole(Loss::Truncation))? {
        data.incumbent.meet(data.settings.l1, unknowns, root_mean_square(&blocks));
    }
    Ok(())
}

/// The best of the twins met and of `beginnings`, if it is better than `last`, whose error is `error`.
pub(crate) fn better_twin(
    data: &Data<'_>,
    beginnings: &[Unknowns],
    last: &Unknowns,
    error: f64,
) -> Result<Option<Unknowns>> {
    // Below these, a smaller error is no sign of a better twin.
    let floors = [data.plan.target_error, data.plan.conclusive_error, data.plan.solver_error, 2.0 * data.precision()];
    if floors.iter().any(|&floor| error < floor) {
        return Ok(None);
    }
    for beginning in beginnings.iter().filter(|&beginning| beginning != last) {
        measure(data, beginning)?;
    }
    Ok(data.incumbent.better_than(data.settings.l1, last, error))
}
